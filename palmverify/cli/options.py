"""Options and output rules that the commands share."""

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from palmverify.errors import InputError

if TYPE_CHECKING:
    from palmverify.reporting.report import Report

JSON_FORMAT = 1

AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Html = Annotated[Path | None, typer.Option(metavar="FILE", help="Also write the audit as a page with plots.")]
Encoding = Annotated[
    str | None, typer.Option(metavar="NAME", help="A text file's encoding, if not Unicode: cp1252, gbk, ...")
]
Decimal = Annotated[
    str | None, typer.Option(metavar=".|,", help="A text file's decimal mark, if 1,234 leaves it in doubt.")
]
Header = Annotated[
    bool | None,
    typer.Option("--header/--no-header", help="Whether a table's first row holds names, if in doubt."),
]
Ids = Annotated[
    str | None,
    typer.Option(
        metavar="COLUMN,...|none", help="A table's columns that hold ids, by name or number, if in doubt."
    ),
]
Name = Annotated[
    str | None, typer.Option(metavar="NAME", help="The array or the sheet to read, if the file has several.")
]


def split_list(text: str | None) -> list[str] | None:
    """The entries of an option such as `--blocks U,V`."""
    return None if text is None else [entry.strip() for entry in text.split(",")]


def check_output(output: Path | None, *others: Path | None) -> None:
    """Refuse, before any work is done, an output that would replace an input or cannot be written."""
    if output is None:
        return
    for other in filter(None, others):
        if output.resolve() == other.resolve() or (
            output.exists() and other.exists() and output.samefile(other)
        ):
            raise InputError(f"writing {output} would overwrite {other}; choose another name")
    folder = next(parent for parent in output.resolve().parents if parent.exists())
    if output.is_dir():
        raise InputError(f"{output} is a folder; give the name of a file")
    if output.exists() and not output.is_file():
        raise InputError(f"{output} is a pipe or a device; give the name of a file")
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"{output} cannot be written: {folder} is not a folder that you may write to")


def found_claim(report: "Report") -> str | None:
    """The rule that an audit found, as `--method` takes it, if a method of this package has that rule."""
    from palmverify.files.settings import as_call

    found = report.identified
    return None if found is None or found.method is None else as_call(found.method)


def report_json(report: "Report") -> dict[str, Any]:
    """A report for `--json`."""
    described = report.to_dict()
    if described["identified"]:
        described["identified"]["method"] = found_claim(report)
    return described


def print_json(result: dict[str, Any]) -> None:
    """Print strict JSON with its format number. NaN and infinity become null."""
    finite = json.loads(json.dumps({"format": JSON_FORMAT, **result}), parse_constant=lambda _: None)
    typer.echo(json.dumps(finite, indent=2))
