"""The rows, tables and notes that several items on §6 share."""

from collections.abc import Sequence

import numpy as np

from palmverify.arrays import Array
from palmverify.reproductions.experiment import Results, Setup
from palmverify.reproductions.items import Table
from palmverify.reproductions.palm_i.plans import Batch, batch
from palmverify.reproductions.palm_i.runs import Family, Regime
from palmverify.reproductions.published import published
from palmverify.reproductions.verdicts import RATIO_FACTOR, Row, bound_row, ratio_row, statement_row

_KEYS = {
    Family.RANDOM: ("transport", "random"),
    Family.GOOD: ("transport", "good"),
    Family.ELLIPSOIDS: ("ellipsoids",),
}

KKT_NOTE = (
    "The paper does not define its relative KKT violation. Here it is ‖z − P(z − ∇f)‖ / (1 + ‖z‖ + ‖∇f‖), "
    "with P the projection onto the sets, and measuring it is off the clock. A finished run keeps its last "
    "value in the mean."
)
SUBSOLVER_NOTE = (
    "A ratio of times depends on the subsolvers as much as on the methods, and the authors' were not at "
    "hand. Ours are compiled, so the rest of a sweep takes much of its time. They also stop once rounding "
    "keeps the residual above ε², where one that went on to an iteration limit would slow PALM-E alone. So "
    "a smaller ratio here does not contradict the printed times; it shows that their size is not a "
    "property of the methods alone."
)


def time_row(setup: Setup, results: Results, family: Family, method: str) -> Row:
    """The mean CPU time of `method` over that of PALM-I."""
    warm, cold = batch(results, family), batch(results, family, Regime.COLD)
    slow, fast = (
        published("palm-i", *_KEYS[family], "seconds", name.lower()).value for name in (method, "PALM-I")
    )
    each = warm.seconds(method) / warm.seconds("PALM-I") / (slow / fast)
    unanimous = bool(np.all(each < 1 / RATIO_FACTOR) or np.all(each > RATIO_FACTOR))
    note = f"Inner iterations: {_work_ratio(warm, method):.3g} ×."
    if cold.starts:
        note += f" With cold subsolvers: time {_time_ratio(cold, method):.3g} ×,"
        note += f" iterations {_work_ratio(cold, method):.3g} ×."
    label = f"{family}: time of {method} over PALM-I"
    return ratio_row(
        label, slow / fast, _time_ratio(warm, method), warm.support(setup, unanimous=unanimous), note=note
    )


def _time_ratio(runs: Batch, method: str) -> float:
    return float(runs.seconds(method).sum() / runs.seconds("PALM-I").sum())


def _work_ratio(runs: Batch, method: str) -> float:
    return float(
        runs.column(method, "inner_iterations").sum() / runs.column("PALM-I", "inner_iterations").sum()
    )


def convergence_row(setup: Setup, runs: Batch) -> Row:
    """Whether PALM-I met the stopping rule from every start."""
    met = runs.column("PALM-I", "converged")
    found = f"from {met.sum():.0f} of {met.size} starts"
    label = f"{runs.family}: PALM-I meets the stopping rule"
    return statement_row(label, "it converges", found, bool(met.all()), runs.support(setup))


def quality_row(setup: Setup, runs: Batch) -> Row:
    """Whether PALM-E and PALM-I end equally far from the optimum."""
    exact, inexact = (float(np.median(runs.column(name, "gap"))) for name in ("PALM-E", "PALM-I"))
    return statement_row(
        f"{runs.family}: final objectives",
        "of similar quality",
        f"median gaps {exact:.3g} (PALM-E) and {inexact:.3g} (PALM-I)",
        exact / RATIO_FACTOR <= inexact <= exact * RATIO_FACTOR,
        runs.support(setup),
        note=f"Taken to mean medians within a factor of {RATIO_FACTOR}.",
    )


def gap_rows(setup: Setup, runs: Batch) -> list[Row]:
    """The share of good starts that end near the optimum, and the largest gap."""
    small, share, largest = (
        published("palm-i", "transport", "good", name).value
        for name in ("small_gap", "share_with_small_gap", "largest_gap")
    )
    gaps, support, name = runs.column("PALM-I", "gap"), runs.support(setup), f"good starts, {runs.regime}"
    return [
        bound_row(
            f"{name}: share of PALM-I's gaps below {small:g}",
            share,
            float(np.mean(gaps < small)),
            support,
            at_most=False,
        ),
        bound_row(f"{name}: PALM-I's largest gap", largest, float(gaps.max()), support, at_most=True),
    ]


def differences(runs: Batch, method: str) -> Array:
    """The absolute differences of the final objectives from PALM-E's."""
    return np.abs(runs.column(method, "objective") - runs.column("PALM-E", "objective"))


def effort_table(results: Results, families: Sequence[Family]) -> Table:
    """Sweeps, inner iterations and time for each method in each regime."""
    rows = [
        (
            str(family),
            str(regime),
            method,
            f"{runs.column(method, 'converged').sum():.0f} of {len(runs.starts)}",
            round(float(np.mean([run.seconds.size - 1 for run in runs.runs(method)])), 1),
            round(float(runs.column(method, "inner_iterations").mean())),
            float(f"{runs.seconds(method).mean():.3g}"),
            f"{runs.column(method, 'at_floor').mean():.0%}",
            float(runs.column(method, "objective").mean()),
        )
        for family in families
        for regime in Regime
        for runs in [batch(results, family, regime)]
        for method in runs.methods
    ]
    header = ("problem", "parameters", "method", "converged", "sweeps", "inner iterations", "CPU seconds")
    return Table(
        "effort", "Means over the starts.", (*header, "subproblems at the rounding floor", "objective"), rows
    )


def regime_note(results: Results, family: Family) -> str:
    """Why the printed parameters lie outside the theory, and what runs inside it."""
    ratio = batch(results, family).runs("PALM-I")[0].sigma_over_lipschitz
    return (
        f"The printed σ is {ratio:.2g} L, where the theory needs σ > L. The printed tolerances have a "
        "floor, so they are not square summable, and without it the exponent 0.75 meets Condition 4.1(a) "
        "but not (b). So each experiment is run again inside the theory, with σ = 1.1 L and ε = 0.1/(k + "
        "1)^1.5; there PALM-E solves to the rounding floor."
    )


def time_note(results: Results, family: Family) -> str:
    """The measured lead of PALM-I, in work and in time."""
    runs = batch(results, family)
    sweeps = np.mean([run.seconds.size - 1 for run in runs.runs("PALM-E")])
    return (
        f"On {family}, PALM-E takes {sweeps:.3g} sweeps on average, with {_work_ratio(runs, 'PALM-E'):.2g} "
        f"times PALM-I's inner iterations and {_time_ratio(runs, 'PALM-E'):.2g} times its time. Rounding "
        f"stops its subsolver short of the tolerance in {runs.column('PALM-E', 'at_floor').mean():.0%} of "
        "the subproblems."
    )
