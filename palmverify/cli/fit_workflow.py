"""What both `fit` commands do once the problem is built: solve, save, audit and print."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import typer

from palmverify.arrays import Point
from palmverify.auditing import audit
from palmverify.cli.options import check_output, print_json, report_json
from palmverify.cli.progress import Meter
from palmverify.errors import InputError
from palmverify.files.guards import STANDARD_INPUT, source_name
from palmverify.files.results.factors import SUFFIXES, save_factors
from palmverify.monitors.check import Verdict
from palmverify.parameters.base import Method
from palmverify.problem import Problem
from palmverify.reporting.report import Report
from palmverify.run import Run, Status
from palmverify.solving import solve

DEFAULT_SWEEPS = 300
SWEEPS_AUDITED_AFTER_INTERRUPT = 5
_ERROR_NAMES = {
    "relative_error": "Relative error",
    "rmse": "RMSE on the fitted ratings",
    "test_rmse": "Test RMSE",
}


def exit_status(run: Run, report: Report | None) -> int:
    """1 if a command's own run broke, or its audit found a fault. An inconclusive audit is no failure."""
    objects = report is not None and report.verdict in (Verdict.VIOLATED, Verdict.OUTSIDE_HYPOTHESES)
    return int(objects or run.status in (Status.DIVERGED, Status.STALLED))


@dataclass(frozen=True)
class Fit:
    """A problem made from a user's file, with what to say about it."""

    subject: str
    facts: dict[str, Any]
    problem: Problem
    start: Point
    method: Method
    errors: Callable[[Point], dict[str, float]]
    ids: tuple[np.ndarray, np.ndarray]


@dataclass
class Workflow:
    """The limits and outputs of one command. The outputs are checked at once."""

    file: Path
    out: Path | None
    html: Path | None
    as_json: bool
    max_iterations: int | None
    max_seconds: float | None
    tolerance: float
    audit_sweeps: int | None

    def __post_init__(self) -> None:
        stem = "input" if str(self.file) == STANDARD_INPUT else self.file.resolve().stem
        self.factors = self.out or Path(f"{stem}-factors.npz")
        check_output(self.factors, self.file)
        check_output(self.html, self.file, self.factors)
        if self.factors.suffix.lower() not in SUFFIXES:
            raise InputError(f"--out must end in {' or '.join(SUFFIXES)}")
        if self.html is not None and self.audit_sweeps == 0:
            raise InputError("--html shows the audit, which --audit-sweeps 0 turns off")

    def run(self, fit: Fit) -> None:
        """Solve, save and audit, and exit with the status that this earns."""
        typer.echo(f"{source_name(self.file)}: {fit.subject}", err=self.as_json)
        run = self._solve(fit)
        save_factors(self.factors, run, *fit.ids)
        errors = fit.errors(run.z)
        lines = [
            f"{type(run.method).__name__}, {run.iterations} sweeps in {run.seconds[-1]:.1f} s. {run.message}",
            *(f"{_ERROR_NAMES[name]}: {value:.6g}" for name, value in errors.items()),
            f"Saved U and V to {self.factors}",
        ]
        typer.echo("\n".join(lines), err=self.as_json)
        sweeps, report = self._audit(run)
        if report is not None and self.html is not None:
            report.to_html(self.html)
        if self.as_json:
            outcome = {"status": str(run.status), "iterations": run.iterations, "factors": str(self.factors)}
            verdict = {
                "ok": report and report.ok,
                "audited_sweeps": sweeps,
                "audit": report and report_json(report),
            }
            print_json({**fit.facts, **errors, **outcome, **verdict})
        elif report is not None:
            typer.echo(str(report))
        raise typer.Exit(exit_status(run, report))

    def _solve(self, fit: Fit) -> Run:
        limit = self.max_iterations or (DEFAULT_SWEEPS if self.max_seconds is None else None)
        with Meter() as meter:
            return solve(
                fit.problem,
                fit.start,
                fit.method,
                limit,
                self.tolerance,
                max_seconds=self.max_seconds,
                callback=meter.sweeps(limit),
                keep_on_interrupt=True,
            )

    def _audit(self, run: Run) -> tuple[int, Report | None]:
        """The audit of the run or of its first sweeps, and their number. Ctrl-C skips it."""
        usual = SWEEPS_AUDITED_AFTER_INTERRUPT if run.status is Status.INTERRUPTED else run.iterations
        sweeps = min(usual if self.audit_sweeps is None else self.audit_sweeps, run.iterations)
        if sweeps == 0:
            return 0, None
        try:
            advice = "--audit-sweeps shortens this, and Ctrl-C skips it"
            typer.echo(f"Auditing {sweeps} of {run.iterations} sweeps; {advice}.", err=True)
            return sweeps, audit(run, max_iterations=sweeps)
        except KeyboardInterrupt:
            typer.echo("The audit was skipped.", err=True)
            return 0, None
