"""The command line: argument parsing and printing only.

These modules import NumPy and the library inside their functions, so that `--help` is quick.
"""

import io
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from palmverify import __version__
from palmverify.cli import audit, claims, data, fit_commands, fringes, reproduce
from palmverify.errors import InputError, MissingExtraError

app = typer.Typer(
    name="palmverify",
    help="Reproduce the PALM, PALM-I, ASAP and TITAN papers, check their results, and audit your own solver.",
    epilog="Example: palmverify audit log.csv\n\n"
    "Exit status: 0 fine, 1 a check failed or a run broke, 2 bad input.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for command in (reproduce.reproduce, claims.claims, audit.audit, data.data, fringes.fringes):
    app.command()(command)
app.add_typer(fit_commands.fit, name="fit")


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"palmverify {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Hold the options that come before a command."""


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command and exit. Bad input gives one line on standard error and the status 2."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # reports have Greek letters, which a legacy code page lacks
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="palmverify")
    except (InputError, MissingExtraError, OSError, MemoryError) as error:
        message = str(error) or "there is not enough memory"
        if isinstance(error, OSError) and error.filename is not None:
            message = f"{error.filename}: {error.strerror}"
        typer.echo(f"palmverify: {' '.join(message.splitlines())}", err=True)
        sys.exit(2)
