"""The rows, tables and notes that several items on §6 share."""

from collections.abc import Sequence

import numpy as np

from palmverify.arrays import Array
from palmverify.reproductions.experiment import Results, Setup
from palmverify.reproductions.items import Table
from palmverify.reproductions.palm_i.histories import CASES
from palmverify.reproductions.palm_i.plans import Batch, batch
from palmverify.reproductions.palm_i.runs import Family, Regime
from palmverify.reproductions.published import published
from palmverify.reproductions.verdicts import (
    RATIO_FACTOR,
    Row,
    about,
    bound_row,
    statement_row,
    unexplained,
)


def convergence_row(setup: Setup, runs: Batch) -> Row:
    """Whether PALM-I met the stopping rule from every start."""
    met = runs.column("PALM-I", "converged")
    found = f"from {met.sum():.0f} of {met.size} starts"
    label = f"{runs.family}: PALM-I meets the stopping rule"
    row = statement_row(label, "it converges", found, bool(met.all()), runs.support(setup))
    return about(unexplained(row, "no more sweeps than the budget's"), "convergence", CASES[runs.family])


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
            round(float(runs.column(method, "sweeps").mean()), 1),
            round(float(runs.column(method, "inner_iterations").mean())),
            float(f"{runs.column(method, 'seconds').mean():.3g}"),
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
