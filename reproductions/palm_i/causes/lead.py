"""PALM-I's lead in time, and the test of a cause: a subsolver that cannot stop at the rounding floor."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from palmverify.reproductions import style
from palmverify.reproductions.experiment import Results, Setup
from palmverify.reproductions.items import Cell, Plot, Table
from palmverify.reproductions.palm_i import histories
from palmverify.reproductions.palm_i.histories import CASES, PRICE, printed_seconds, total_work
from palmverify.reproductions.palm_i.plans import Batch, batch, by_seed, case_of, persistence
from palmverify.reproductions.palm_i.runs import Case, Family, History, Regime
from palmverify.reproductions.verdicts import (
    RATIO_FACTOR,
    Row,
    Support,
    about,
    explained,
    ratio_row,
    unexplained,
    within_factor,
)

LIMITS = (1000, 10_000, 100_000)
CAUSE = (
    "The printed lead comes out if rounding errors keep PALM-E's subsolver from its tolerance, so that it "
    "runs to an iteration limit."
)
CLOCK_NOTE = (
    f"Our time is counted work: the multiplications of the gradients, and {PRICE} for each entry of a block "
    "in each inner iteration. That price is rough, so a ratio is inconclusive if halving or doubling it "
    "would change the verdict. A row's note gives the inner iterations alone, and the CPU time, which "
    "decides nothing."
)
TEST_NOTE = (
    "The tolerance ε asks for a residual r ≤ ε², which is near the least that rounding allows, the “rounding "
    "floor”. To test whether that "
    "explains the printed lead, PALM-E is run at several tolerances with subsolvers that do not stop at the "
    "rounding floor. A subproblem that is still unsolved after {} iterations counts as stuck, and is charged "
    "the limit. Once any is stuck, some limit gives any lead, so that alone would show nothing. The cause is "
    "accepted only if, at a tolerance within a factor of 10 of the printed one, the limit that gives the "
    f"printed lead also puts the published share of PALM-E's time into its first sweep, within a factor of "
    f"{RATIO_FACTOR}. The published share is the area under a curve that falls from 1 to about 0 in that "
    "sweep, over the printed time. This shows that the mechanism suffices. The authors' code is not at hand, "
    "so it cannot show that this is what their code did."
)


@dataclass(frozen=True)
class Trial:
    """PALM-E's runs at one tolerance without a stop at the floor, and PALM-I's from the same starts."""

    case: Case
    tolerance: float
    exact: Sequence[History]
    inexact: Sequence[History]

    def stuck(self, sweeps: slice = slice(None)) -> float:
        """The share of the subproblems in these sweeps that did not meet the tolerance."""
        inner = np.concatenate([run.inner[sweeps] for run in self.exact])
        return float(np.mean(inner >= persistence(self.case.family))) if inner.size else math.nan

    def work(self, limit: float, sweeps: slice = slice(None)) -> float:
        """PALM-E's work in these sweeps, if each stuck subproblem goes on to the limit."""
        inner = np.concatenate([run.inner[sweeps] for run in self.exact])
        charged = np.where(inner >= persistence(self.case.family), limit, inner)
        return float(histories.work(self.case, charged).sum())

    def lead(self, limit: float) -> float:
        return self.work(limit) / float(total_work(self.case, self.inexact).sum())

    @property
    def needed_limit(self) -> float:
        """The limit that gives the printed lead, or NaN if none of those that were run through does."""
        slope = self.lead(1) - self.lead(0)
        limit = (printed_lead(self.case.family) - self.lead(0)) / slope if slope > 0 else math.nan
        return limit if limit >= persistence(self.case.family) else math.nan

    @property
    def first_share(self) -> float:
        """The first sweep's share of the work at that limit."""
        if math.isnan(limit := self.needed_limit):
            return math.nan
        return self.work(limit, slice(1)) / self.work(limit)

    @property
    def passes(self) -> bool:
        return within_factor(published_share(self.case.family), self.first_share)


def printed_lead(family: Family, method: str = "PALM-E") -> float:
    """The printed time of a method over PALM-I's."""
    return printed_seconds(family, method) / printed_seconds(family, "PALM-I")


def published_share(family: Family) -> float:
    """The share of PALM-E's printed time that its first sweep took, from the curve that falls most in it."""
    quantity = min(
        histories.QUANTITIES, key=lambda q: histories.slide_curve(family, q, "sweeps", "PALM-E").at(1)
    )
    curve = histories.slide_curve(family, quantity, "seconds", "PALM-E")
    area = np.diff(curve.x) @ (curve.y[1:] + curve.y[:-1]) / 2
    return float(area) / printed_seconds(family, "PALM-E")


def trials(setup: Setup, results: Results, family: Family) -> list[Trial]:
    """The results of `persist`, from the loosest tolerance down."""
    printed, found = by_seed(results, family, Regime.PRINTED), []
    for tolerance in sorted(
        {k[1] for k in results if k[0] is family and isinstance(k[1], float)}, reverse=True
    ):
        runs = {seed: run for seed, run in by_seed(results, family, tolerance).items() if seed in printed}
        inexact = [printed[seed]["PALM-I"] for seed in runs]
        found.append(Trial(case_of(setup, family), tolerance, list(runs.values()), inexact))
    return [trial for trial in found if trial.exact]


def time_row(setup: Setup, results: Results, family: Family, method: str) -> Row:
    """The mean work of `method` over that of PALM-I."""
    case, warm, cold = case_of(setup, family), batch(results, family), batch(results, family, Regime.COLD)
    printed = printed_lead(family, method)
    each = total_work(case, warm.runs(method)) / total_work(case, warm.runs("PALM-I")) / printed
    support = warm.support(
        setup, unanimous=bool(np.all(each < 1 / RATIO_FACTOR) or np.all(each > RATIO_FACTOR))
    )
    note = f"Inner iterations: {_ratio(warm, method, 'inner_iterations'):.3g} ×."
    note += f" CPU time: {_ratio(warm, method, 'seconds'):.2g} ×."
    if cold.starts:
        note += f" With cold subsolvers: {work_ratio(case, cold, method):.3g} ×."
    priced = [work_ratio(case, warm, method, price) for price in (PRICE / 2, PRICE * 2)]
    if len({within_factor(printed, ratio) for ratio in priced}) > 1:
        support = Support.REDUCED
        note += (
            f" Half and twice the price of an inner iteration give {priced[0]:.3g} × and {priced[1]:.3g} ×."
        )
    label = f"{family}: time of {method} over PALM-I"
    row = ratio_row(label, printed, work_ratio(case, warm, method), support, note=note)
    row = about(row, f"PALM-I's lead over {method}", CASES[family])
    if method != "PALM-E":
        return unexplained(row, "cold subsolvers; the two methods have different subsolvers", "effort")
    return _with_cause(row, trials(setup, results, family))


def work_ratio(case: Case, runs: Batch, method: str, price: float = PRICE) -> float:
    """The work of a method over PALM-I's."""
    slow, fast = (total_work(case, runs.runs(name), price).sum() for name in (method, "PALM-I"))
    return float(slow / fast)


def _ratio(runs: Batch, method: str, field: str) -> float:
    return float(runs.column(method, field).sum() / runs.column("PALM-I", field).sum())


def _with_cause(row: Row, found: Sequence[Trial]) -> Row:
    """The row with the trial nearest the printed tolerance, among those that pass if any does."""
    giving = [trial for trial in found if not math.isnan(trial.needed_limit)]
    if not giving:
        return unexplained(row, "subsolvers that do not stop at the rounding floor", "floor")
    best = min(giving, key=lambda t: (not t.passes, abs(math.log(t.tolerance / t.case.tolerance))))
    detail = (
        f"Without the stop at the floor, at ε = {best.tolerance:g} (printed: {best.case.tolerance:g}), a "
        f"limit of about {_two_digits(best.needed_limit):,} gives the printed lead, with "
        f"{best.first_share:.1%} of the time in the first sweep (published: "
        f"{published_share(best.case.family):.0%})."
    )
    row = replace(row, note=f"{row.note} {detail}")
    if best.passes:
        return explained(row, CAUSE, "floor")
    tried = "subsolvers that run to a limit give the lead, but not the published cost of the first sweep"
    return unexplained(row, tried, "floor")


def _two_digits(number: float) -> int:
    return round(float(f"{number:.2g}"))


def floor_table(found: Sequence[Trial]) -> Table:
    """The lead against the exact tolerance and the limit on iterations."""
    rows: list[list[Cell]] = []
    for trial in found:
        family, limited = trial.case.family, not math.isnan(trial.needed_limit)
        row: list[Cell] = [
            CASES[family],
            f"{trial.tolerance:g}" + " (printed)" * (trial.tolerance == trial.case.tolerance),
        ]
        row += [len(trial.exact), f"{trial.stuck(slice(1)):.0%}", f"{trial.stuck(slice(1, None)):.0%}"]
        row += [float(f"{trial.lead(limit):.3g}") for limit in LIMITS]
        share = f"{trial.first_share:.1%} (published: {published_share(family):.0%})"
        rows.append(row + ([_two_digits(trial.needed_limit), share] if limited else [None, None]))
    header = ["problem", "PALM-E's ε", "starts", "stuck in the first sweep", "stuck later"]
    header += [
        *(f"lead at a limit of {limit:,}" for limit in LIMITS),
        "limit for the printed lead",
        "first sweep's share there",
    ]
    return Table(
        "floor",
        "PALM-I's lead over a PALM-E whose subsolver does not stop at the rounding floor.",
        header,
        rows,
    )


def floor_plot(by_family: Sequence[Sequence[Trial]]) -> Plot:
    """That table as curves."""
    figure, panels = style.panels(len(by_family))
    for axes, found in zip(panels, by_family, strict=True):
        tolerances, case = [trial.tolerance for trial in found], found[0].case
        for index, limit in enumerate(LIMITS):
            leads = [trial.lead(limit) for trial in found]
            axes.loglog(tolerances, leads, marker=".", label=f"limit {limit:,}", **style.line(index))
        axes.plot(case.tolerance, printed_lead(case.family), "k*", markersize=12, label="printed")
        axes.set(xlabel="PALM-E's tolerance ε", ylabel="time of PALM-E over PALM-I", title=str(case.family))
        axes.legend(loc="lower left" if case.family is Family.RANDOM else "upper right")
    return Plot(
        "lead", "PALM-I's lead jumps where PALM-E's tolerance falls below the rounding floor.", figure
    )


def advice(setup: Setup, results: Results, family: Family) -> str:
    """What inexactness saves beside an exact subsolver that stops at the floor."""
    runs = batch(results, family)
    sweeps = [runs.column(method, "sweeps").mean() for method in ("PALM-E", "PALM-I")]
    return (
        f"On {family}, PALM-E takes {sweeps[0]:.3g} sweeps on average and PALM-I {sweeps[1]:.3g}. PALM-E has "
        f"{_ratio(runs, 'PALM-E', 'inner_iterations'):.2g} times PALM-I's inner iterations, and "
        f"{work_ratio(case_of(setup, family), runs, 'PALM-E'):.2g} times its work."
    )
