"""What an experiment hands to the report."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from palmverify.reproductions.verdicts import Row

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from palmverify.reporting.report import Report

Cell = str | int | float | None


@dataclass(frozen=True)
class Table:
    """Measurements that get no verdict. `name` is a slug for the file names; floats show six digits."""

    name: str
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]


@dataclass(frozen=True)
class Plot:
    """A figure. `name` is a slug for the file names. One with images from a data set is not published."""

    name: str
    caption: str
    figure: Figure
    shows_data: bool = False


@dataclass(frozen=True)
class AuditedCheck:
    """One line of an audit: the check, its ledger id, and how it ended."""

    name: str
    claim: str
    verdict: str


@dataclass(frozen=True)
class Audit:
    """The verdicts of `pv.audit` on one run, small enough for a job to return."""

    label: str
    checks: tuple[AuditedCheck, ...]
    causes: tuple[str, ...]

    @classmethod
    def of(cls, label: str, report: Report) -> Audit:
        """Summarise a report. The label says which run it is, and how many sweeps were audited."""
        checks = tuple(AuditedCheck(c.name, c.claim or "", str(c.verdict)) for c in report.checks)
        return cls(label, checks, tuple(cause.message for cause in report.causes))

    @property
    def violated(self) -> bool:
        """Whether any check failed."""
        return any(check.verdict == "violated" for check in self.checks)


@dataclass(frozen=True)
class Item:
    """One table or figure of a paper, as measured. All of its text is plain Unicode.

    Parameters
    ----------
    budget, paper_budget
        What was run here, and what the paper ran.
    notes
        Short paragraphs: the choices made, each difference, and whether the paper's conclusion survives.
    rows
        The comparisons, whose verdicts give the item's. An item without any is an illustration.
    data
        `real` if any row uses the paper's data, `generated` if the paper generates its problems too.
    summary
        A sentence for the report's first screen. By default the topics of the reproduced rows stand there.
    """

    budget: str
    paper_budget: str
    notes: Sequence[str] = ()
    rows: Sequence[Row] = ()
    plots: Sequence[Plot] = ()
    tables: Sequence[Table] = ()
    audits: Sequence[Audit] = ()
    data: Literal["real", "generated", "stand-in"] = "generated"
    summary: str = ""
