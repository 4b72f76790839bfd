"""The outcome of an audit."""

import os
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from palmverify.atomic import atomic_path, write_text
from palmverify.identification.found import Identified
from palmverify.monitors.check import CAVEAT, Cause, Check, Evidence, Kind, Subject, Verdict
from palmverify.monitors.rates import Rate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Fields are only ever added within a format.
FORMAT = 1

# A fault earlier in this list can bring about the later ones, and not the other way round.
_UPSTREAM_FIRST = (
    *(Kind.GRADIENT, Kind.PROX, Kind.ORDER, Kind.EXTRAPOLATION, Kind.TOLERANCE),
    *(Kind.INFEASIBLE, Kind.LIPSCHITZ, Kind.STEP, Kind.METHOD, Kind.NONFINITE),
)


def most_likely_first(causes: Iterable[Cause]) -> tuple[Cause, ...]:
    """One cause for each kind and block, by the strength of its evidence. NaN is last, as it is a symptom."""

    def rank(cause: Cause) -> tuple[int, ...]:
        strength, kind = list(Evidence).index(cause.evidence), _UPSTREAM_FIRST.index(cause.kind)
        place = (cause.iteration or 0, cause.block or 0)
        # The kind of a guess is weak evidence, so among guesses the first wrong update leads.
        within = (*place, kind) if cause.evidence == Evidence.GUESSED else (kind, *place)
        return cause.kind == Kind.NONFINITE, cause.block is None, strength, *within

    unique: dict[tuple[Kind, int | None], Cause] = {}
    for cause in sorted(causes, key=rank):
        unique.setdefault((cause.kind, cause.block), cause)
    return tuple(unique.values())


@dataclass(frozen=True, eq=False)
class Report:
    """What `audit` found.

    Attributes
    ----------
    checks
        Each inequality with its verdict. `report["NSDP"]` finds one by name or by ledger id.
    causes
        The likely faults, the most likely first.
    rate
        The decay of the step norms ‖zᵏ − zᵏ⁻¹‖.
    title, iterations
        What was audited, and over how many sweeps.
    covered_by
        The ids of the convergence results whose hypotheses the run meets, as far as a finite run shows them.
    identified
        The rule that gives the iterates. It is None for inexact PALM and for surrogates that no family names.
    stationarity
        The proximal gradient residual at the last iterate, over that at the first; None if there is none.
    notes
        What was left out of the trace.
    """

    checks: Sequence[Check]
    causes: Sequence[Cause] = ()
    rate: Rate | None = None
    title: str = ""
    iterations: int = 0
    covered_by: Sequence[str] = ()
    identified: Identified | None = None
    stationarity: float | None = None
    notes: Sequence[str] = ()

    @property
    def ok(self) -> bool:
        """Whether the verdict is `holds`."""
        return self.verdict == Verdict.HOLDS

    @property
    def verdict(self) -> Verdict:
        """The verdict of the whole.

        A check outside its hypotheses decides it only if no other result covers the run. To hold, the report
        needs a check of the solver that holds, and every required check.
        """
        verdicts = {check.verdict for check in self.checks}
        if Verdict.VIOLATED in verdicts:
            return Verdict.VIOLATED
        if Verdict.OUTSIDE_HYPOTHESES in verdicts and not self.covered_by:
            return Verdict.OUTSIDE_HYPOTHESES
        if any(check.required and check.verdict == Verdict.INCONCLUSIVE for check in self.checks):
            return Verdict.INCONCLUSIVE
        tested = any(c.verdict == Verdict.HOLDS and c.subject == Subject.SOLVER for c in self.checks)
        return Verdict.HOLDS if tested else Verdict.INCONCLUSIVE

    @property
    def heading(self) -> str:
        """One line: what was audited, and the verdict."""
        return f"{self.title or 'Audit'}, {self.iterations} sweeps: {self.verdict}"

    def __getitem__(self, key: str) -> Check:
        for check in sorted(self.checks, key=lambda check: check.name != key):
            if key in (check.name, check.claim):
                return check
        raise KeyError(f"no check {key!r}; there are {', '.join(check.name for check in self.checks)}")

    def __str__(self) -> str:
        lines = [self.heading]
        if self.identified is not None:
            lines.append(_wrap(str(self.identified), "  rule: ", 4))
        lines += [_wrap(note, "  note: ", 4) for note in self.notes]
        for cause in self.causes:
            lines.append(_wrap(str(cause), "  cause: ", 4))
        width = max((len(check.name) for check in self.checks), default=0)
        verdicts = max((len(check.verdict) for check in self.checks), default=0)
        for check in self.checks:
            about = f"{check.verdict:<{verdicts}}  {check.name:<{width}}  {check.subject:<7}  {check.claim}"
            lines.append(f"  {about}".rstrip())
            if check.note:
                lines.append(_wrap(check.note, " " * (verdicts + 6), verdicts + 6))
        if self.covered_by:
            lines.append(f"  covered by: {', '.join(self.covered_by)}")
        if self.rate is not None:
            lines.append(f"  rate: {self.rate}")
        return "\n".join([*lines, CAVEAT])

    def __repr__(self) -> str:
        return f"<Report: {self.heading}>"

    def to_dict(self) -> dict[str, Any]:
        """The report without its series, as plain JSON values."""
        return {
            "format": FORMAT,
            "ok": self.ok,
            "verdict": str(self.verdict),
            "title": self.title,
            "iterations": self.iterations,
            "covered_by": list(self.covered_by),
            "identified": None if self.identified is None else self.identified.to_dict(),
            "stationarity": self.stationarity,
            "notes": list(self.notes),
            "checks": [check.to_dict() for check in self.checks],
            "causes": [cause.to_dict() for cause in self.causes],
            "rate": None if self.rate is None else self.rate.to_dict(),
        }

    def plot(
        self, path: str | os.PathLike[str] | None = None, names: Sequence[str] | None = None
    ) -> "Figure":
        """Draw both sides of each check, or of the named ones: into the file `path`, or else with pyplot."""
        from palmverify.reporting.plots import draw

        checks = self.checks if names is None else [self[name] for name in names]
        figure = draw(checks, self.heading, managed=path is None)
        if path is not None:
            with atomic_path(path) as scratch:
                figure.savefig(scratch)
        return figure

    def to_html(self, path: str | os.PathLike[str] | None = None) -> str:
        """The report as one self-contained page, which is also written to `path` if that is given."""
        from palmverify.reporting.page import render

        page = render(self, whole=True)
        if path is not None:
            write_text(path, page)
        return page

    def _repr_html_(self) -> str:
        from palmverify.reporting.page import render

        return render(self, whole=False)


def _wrap(text: str, first: str, indent: int) -> str:
    return textwrap.fill(text, 100, initial_indent=first, subsequent_indent=" " * indent)
