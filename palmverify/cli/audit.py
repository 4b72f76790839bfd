"""`palmverify audit`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from palmverify.cli.options import (
    AsJson,
    Decimal,
    Encoding,
    Header,
    Html,
    check_output,
    print_json,
    split_list,
)
from palmverify.errors import InputError

if TYPE_CHECKING:
    from palmverify.monitors.report import Report


def audit(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A log, or with --problem a file of iterates.")
    ],
    problem: Annotated[
        str | None,
        typer.Option(
            metavar="MODEL.py:NAME", help="The problem that the iterates solve. This runs MODEL.py."
        ),
    ] = None,
    method: Annotated[
        str | None,
        typer.Option(
            metavar="CALL",
            help="Iterates: the method, like 'PALM(gamma=2)'. Default: MODEL.py's `method`, or else PALM.",
        ),
    ] = None,
    blocks: Annotated[
        str | None, typer.Option(metavar="U,V", help="Iterates: the variable of each block, in order.")
    ] = None,
    layout: Annotated[
        str | None,
        typer.Option(metavar="first|last|reversed", help="Iterates: which axis counts the iterations."),
    ] = None,
    columns: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ROLE=NAME,...", help="Log: its own column names, like iteration=k,objective=F."
        ),
    ] = None,
    decrease_constant: Annotated[
        float | None,
        typer.Option(
            metavar="RHO", help="Log: check that each decrease is at least RHO/2 times step_norm^2."
        ),
    ] = None,
    single: Annotated[bool, typer.Option("--single", help="Log: the solver works in float32.")] = False,
    encoding: Encoding = None,
    decimal: Decimal = None,
    header: Header = None,
    as_json: AsJson = False,
    html: Html = None,
) -> None:
    """Judge any solver's run from its log or its iterates.

    A log is a CSV or TSV file with the columns iteration, objective and, optionally, step_norm. It shows
    monotonicity, the decrease constant and the rate. Iterates (.npz, .mat or HDF5, one variable a block, the
    start first) get every check, and a diagnosis. The exit status is 0 only if the report is ok.

    \b
    Example: palmverify audit log.csv --columns objective=F
    Example: palmverify audit iterates.mat --problem model.py:problem --method 'PALM(gamma=1.1)'
    """
    check_output(html, file)
    if problem is None:
        _refuse_unused("need --problem", method=method, blocks=blocks, layout=layout)
        from palmverify.files import TextOptions, read_log
        from palmverify.monitors.logs import audit_log

        log = read_log(file, _column_names(columns or []), text=TextOptions(encoding, decimal, header))
        subject = f"{len(log.iterations)} rows, iterations {log.iterations[0]} to {log.iterations[-1]}"
        report = audit_log(log, decrease_constant, single=single)
    else:
        unused = {"columns": columns, "decrease-constant": decrease_constant, "single": single or None}
        _refuse_unused("apply to a log, not to iterates", **unused)
        with redirect_stdout(sys.stderr):  # what the model prints must not mix with the JSON
            subject, report = _audit_iterates(file, problem, method, split_list(blocks), layout, html)
    if html is not None:
        report.to_html(html)
    if as_json:
        print_json(report.to_dict())
    else:
        typer.echo(f"{file}: {subject}\n{report}")
    raise typer.Exit(0 if report.ok else 1)


def _refuse_unused(reason: str, **options: object) -> None:
    given = [f"--{name}" for name, value in options.items() if value is not None]
    if given:
        raise InputError(f"these options {reason}: {', '.join(given)}")


def _column_names(settings: list[str]) -> dict[str, str]:
    pairs = [entry.partition("=") for setting in settings for entry in setting.split(",")]
    if not all(name for _, _, name in pairs):
        raise InputError("write --columns like iteration=k,objective=F,step_norm=dx")
    return {role.strip().lower().replace("-", "_"): name.strip() for role, _, name in pairs}


def _audit_iterates(
    file: Path,
    problem: str,
    method: str | None,
    blocks: list[str] | None,
    layout: str | None,
    html: Path | None,
) -> tuple[str, "Report"]:
    import palmverify as pv
    from palmverify.files.models import blaming, load_model
    from palmverify.files.settings import parse_method
    from palmverify.files.storage import is_saved

    stated = None if method is None else parse_method(method)
    model = load_model(problem)
    check_output(html, model.file)
    if is_saved(file):
        run = pv.load(file, model.problem, stated or model.method)
        if not isinstance(run, pv.Run):
            raise InputError(f"{file} holds a report, not a run; open it with palmverify.load")
        with blaming(model.file):
            return "a saved run", pv.audit(run)
    chosen = stated or model.method or pv.PALM()
    if not (stated or model.method):
        typer.echo(f"No method was named, so {chosen} is assumed; name yours with --method.", err=True)
    with blaming(model.file):
        iterates = pv.files.read_iterates(file, model.problem, blocks, layout)
        return str(iterates), pv.audit(pv.Trace(model.problem, iterates, chosen))
