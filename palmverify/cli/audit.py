"""`palmverify audit`."""

import sys
from contextlib import redirect_stdout
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from palmverify.cli.options import (
    AsJson,
    Decimal,
    Encoding,
    Header,
    Html,
    Name,
    check_output,
    found_claim,
    print_json,
    report_json,
    split_list,
)
from palmverify.errors import InputError
from palmverify.files.guards import STANDARD_INPUT, source_name
from palmverify.files.tables.text import TextOptions

if TYPE_CHECKING:
    from palmverify.log_auditing import Log
    from palmverify.reporting.report import Report


def audit(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="A log, - for standard input, or with --problem a file of iterates."
        ),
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
            help="Iterates: hold the run to a method, like 'FISTA(step=0.01)'. "
            "Default: MODEL.py's `method`; without one, the audit finds the rule.",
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
    variable: Name = None,
    flattened: Annotated[
        str | None,
        typer.Option(metavar="columns|rows", help="Iterates: how matrices were made vectors, if in doubt."),
    ] = None,
    keep_zeros: Annotated[
        bool, typer.Option("--keep-zeros", help="Iterates: those at the end that are all zeros are real.")
    ] = False,
    max_iterations: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Audit the run only up to iteration N.")
    ] = None,
) -> None:
    """Judge any solver's run from its log or its iterates.

    A log is what a solver printed, or a table or vector of its objective, perhaps with step norms. It shows
    monotonicity, the decrease constant and the rate. Iterates (.npz, .mat, Octave or HDF5, the start first)
    show which rule the solver follows, and whether the theory covers it. With --method they are held to that
    claim. The exit status is 0 only if the report is ok.

    \b
    Example: palmverify audit log.csv --columns objective=H
    Example: ./solver | palmverify audit -
    Example: palmverify audit iterates.mat --problem model.py:problem
    Example: palmverify audit iterates.mat --problem model.py:problem --method 'FISTA(step=0.01)'
    """
    check_output(html, file)
    arrangement = {"blocks": split_list(blocks), "layout": layout, "flattened": flattened}
    if problem is None:
        from palmverify.files.logs import read_accounted_log
        from palmverify.log_auditing import audit_log

        _refuse_unused("need --problem", method=method, keep_zeros=keep_zeros or None, **arrangement)
        text = TextOptions(encoding, decimal, header)
        log, subject = read_accounted_log(file, _column_names(columns or []), text, variable)
        report = audit_log(
            log if max_iterations is None else _until(log, max_iterations), decrease_constant, single=single
        )
    else:
        _refuse_unused(
            "apply to a log, not to iterates",
            columns=columns,
            decrease_constant=decrease_constant,
            single=single or None,
            encoding=encoding,
            decimal=decimal,
            header=header,
            variable=variable,
        )
        with redirect_stdout(sys.stderr):  # what the model prints must not mix with the JSON
            subject, report = _audit_iterates(
                file, problem, method, arrangement, keep_zeros, html, max_iterations
            )
    if html is not None:
        report.to_html(html)
    typer.echo(f"{source_name(file)}: {subject}", err=as_json)
    if as_json:
        print_json(report_json(report))
    else:
        typer.echo(str(report))
        if not report.title and (claim := found_claim(report)):
            typer.echo(f'To hold a run to this rule, add --method "{claim}"')
    raise typer.Exit(0 if report.ok else 1)


def _refuse_unused(reason: str, **options: object) -> None:
    given = [f"--{name.replace('_', '-')}" for name, value in options.items() if value is not None]
    if given:
        raise InputError(f"these options {reason}: {', '.join(given)}")


def _until(log: "Log", iteration: int) -> "Log":
    kept = log.iterations <= iteration
    if not kept.any():
        raise InputError(f"the log begins at iteration {log.iterations[0]}, after --max-iterations")
    return replace(log, **{field.name: getattr(log, field.name)[kept] for field in fields(log)})


def _column_names(settings: list[str]) -> dict[str, str]:
    pairs = [entry.partition("=") for setting in settings for entry in setting.split(",")]
    if not all(name for _, _, name in pairs):
        raise InputError("write --columns like iteration=k,objective=F,step_norm=dx")
    return {role.strip().lower().replace("-", "_"): name.strip() for role, _, name in pairs}


def _audit_iterates(
    file: Path,
    problem: str,
    method: str | None,
    arrangement: dict[str, Any],
    keep_zeros: bool,
    html: Path | None,
    limit: int | None,
) -> tuple[str, "Report"]:
    import palmverify as pv
    from palmverify.cli.progress import Meter
    from palmverify.files.iterates.models import blaming, load_model
    from palmverify.files.settings import parse_method
    from palmverify.files.storage import UnsavedMethod, is_saved

    stated = None if method is None else parse_method(method)
    model = load_model(problem)
    check_output(html, model.file)
    if str(file) != STANDARD_INPUT and is_saved(file):
        _refuse_unused("do not apply to a saved run", keep_zeros=keep_zeros or None, **arrangement)
        saved = pv.load(file)
        if not isinstance(saved, pv.Run):
            raise InputError(f"{file} holds a report, not a run; open it with palmverify.load")
        fallback = model.method if isinstance(saved.method, UnsavedMethod) else None
        run = pv.load(file, model.problem, stated or fallback)
        with blaming(model.file):
            return "a saved run", pv.audit(run, max_iterations=limit)
    with blaming(model.file):
        with Meter() as meter, meter.waiting("reading"):
            iterates = pv.files.read_iterates(file, model.problem, **arrangement, keep_zeros=keep_zeros)
        source = f"; held to the method in {model.file}" if model.method and not stated else ""
        trace = pv.Trace(model.problem, iterates, stated or model.method)
        return f"{iterates}{source}", pv.audit(trace, max_iterations=limit)
