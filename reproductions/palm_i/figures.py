"""Figures 1 to 3 of the paper, with the further panels and numbers of the slides' Figures 3 to 5."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from palmverify.reproductions import style
from palmverify.reproductions.experiment import Results, Setup
from palmverify.reproductions.items import Item, Plot
from palmverify.reproductions.palm_i import comparisons
from palmverify.reproductions.palm_i.causes import curve_fit, kkt_fit, lead
from palmverify.reproductions.palm_i.drawing import SMALLEST_SHOWN, draw_gaps, history_plot
from palmverify.reproductions.palm_i.histories import CASES
from palmverify.reproductions.palm_i.merit import merit_note, merit_plot
from palmverify.reproductions.palm_i.plans import (
    AUDITED,
    PAPER_STARTS,
    Batch,
    batch,
    budget,
    case_of,
    inspections,
    persistence,
)
from palmverify.reproductions.palm_i.runs import DEVIATION, Family
from palmverify.reproductions.published import published
from palmverify.reproductions.verdicts import Row, about, bound_row, statement_row, unexplained

TRANSPORT = (Family.RANDOM, Family.GOOD)
TRANSPORT_BUDGET = f"K = 36, {PAPER_STARTS} starts of each kind, as printed"
ELLIPSOID_BUDGET = f"n = 5, m = 500, {PAPER_STARTS} starts, as printed"
CLIPPED = f"Values below {SMALLEST_SHOWN:g} are drawn there."
ELLIPSOID_NOTE = (
    "The paper does not say how A is made symmetric. Here A = (G + Gᵀ)/2 for one standard normal G, with "
    "seed 0. Inside the theory PALM-F stops its feasible subsolver on the residual (3.2), with PALM-I's "
    "tolerances."
)
CONCLUSION = (
    "For a user: inexactness saves inner iterations and no sweeps, so the ratio of inner iterations bounds "
    "its gain. It pays where the projections cost far more than the gradients, and little where they do not. "
    "A tolerance near the rounding floor can cost far more than that, unless the subsolver stops there."
)


def transport_histories(setup: Setup, results: Results) -> Item:
    """Figure 1, with the times in the text."""
    item = _histories(setup, results, TRANSPORT, TRANSPORT_BUDGET)
    return replace(item, notes=[*item.notes, _short_steps_note(results)])


def transport_gaps(setup: Setup, results: Results) -> Item:
    """Figure 2, with the gaps in the text."""
    figure, panels = style.panels(len(AUDITED))
    for axes, regime in zip(panels, AUDITED, strict=True):
        draw_gaps(axes, [batch(results, family, regime) for family in TRANSPORT])
    from_random, from_good = (batch(results, family) for family in TRANSPORT)
    rows = [about(comparisons.quality_row(setup, from_random), "the final objectives", CASES[Family.RANDOM])]
    rows += [
        about(row, "the final objectives", CASES[Family.GOOD])
        for row in comparisons.gap_rows(setup, from_good)
    ]
    note = (
        "The optimum is the pair of cyclic shifts by a third and two thirds of the cells. A good start adds "
        f"noise uniform on [−{DEVIATION}, {DEVIATION}] to it. From random starts, "
        f"{np.sum(from_random.column('PALM-I', 'gap') < 1e-5)} of PALM-I's runs as printed end within "
        "1e-05 of it: the problem has many other KKT points."
    )
    caption = (
        "The final objective's distance from the optimum, with the paper's bullets and triangles. The "
        f"paper's own points are not at hand. {CLIPPED}"
    )
    return Item(
        budget=". ".join(budget(setup, results, family) for family in TRANSPORT),
        paper_budget=TRANSPORT_BUDGET,
        notes=[note, _short_steps_note(results)],
        rows=[unexplained(row, "the parameters of the theory", "gaps") for row in rows],
        plots=[Plot("gaps", caption, figure)],
    )


def ellipsoid_figure(setup: Setup, results: Results) -> Item:
    """Figure 3, with the times in the text."""
    item = _histories(setup, results, (Family.ELLIPSOIDS,), ELLIPSOID_BUDGET)
    printed, inside = (batch(results, Family.ELLIPSOIDS, regime) for regime in AUDITED)
    figure, panels = style.panels(len(AUDITED))
    for axes, runs in zip(panels, (printed, inside), strict=True):
        draw_gaps(axes, [runs])
    gaps = Plot("gaps", f"Each start's final objective beside PALM-E's. {CLIPPED}", figure)
    rows = [
        unexplained(row, "the parameters of the theory", "gaps")
        for row in (_closeness_row(setup, printed), _lower_row(setup, printed))
    ]
    return replace(
        item,
        rows=[*item.rows, *rows],
        plots=[item.plots[0], gaps, *item.plots[1:]],
        notes=[*item.notes, ELLIPSOID_NOTE],
    )


def _histories(setup: Setup, results: Results, families: Sequence[Family], paper_budget: str) -> Item:
    rows, plots, cause = [], [], curve_fit.fitting_reading(setup, results, families)
    for family in families:
        runs = batch(results, family)
        rows += [
            comparisons.convergence_row(setup, runs),
            *curve_fit.curve_rows(setup, results, family, cause),
        ]
        rows += [lead.time_row(setup, results, family, name) for name in runs.methods if name != "PALM-I"]
        name = "history-good" if family is Family.GOOD else "history"
        plots.append(history_plot(name, case_of(setup, family), runs))
    trials = [lead.trials(setup, results, family) for family in families]
    return Item(
        budget=". ".join(budget(setup, results, family) for family in families),
        paper_budget=paper_budget,
        notes=[
            " ".join([*(lead.advice(setup, results, family) for family in families), CONCLUSION]),
            lead.TEST_NOTE.format(persistence(families[0])),
            curve_fit.MEASURES_NOTE,
            curve_fit.READINGS_NOTE,
            lead.CLOCK_NOTE,
            kkt_fit.fit_note(results, families),
            comparisons.regime_note(results, families[0]),
            merit_note(inspections(results)),
        ],
        rows=rows,
        plots=[
            *plots,
            lead.floor_plot(trials),
            curve_fit.readings_plot(setup, results, families),
            merit_plot(inspections(results)),
        ],
        tables=[
            lead.floor_table([trial for found in trials for trial in found]),
            curve_fit.readings_table(setup, results, families),
            kkt_fit.fit_table(results, families),
            comparisons.effort_table(results, families),
        ],
        audits=[found.audit for found in inspections(results).values()],
    )


def _closeness_row(setup: Setup, runs: Batch) -> Row:
    inexact, feasible = (comparisons.differences(runs, name) for name in ("PALM-I", "PALM-F"))
    closer = inexact < feasible / 10
    row = statement_row(
        "final objectives beside PALM-E's",
        "PALM-I is much closer than PALM-F",
        f"median differences {np.median(inexact):.2g} (PALM-I) and {np.median(feasible):.2g} (PALM-F)",
        bool(np.median(inexact) < np.median(feasible) / 10),
        runs.support(setup, unanimous=bool(closer.all() or not closer.any())),
        note="Taken to mean a tenth of the median difference or less.",
    )
    return about(row, "PALM-I ending nearer to PALM-E than PALM-F does")


def _lower_row(setup: Setup, runs: Batch) -> Row:
    lower = runs.column("PALM-I", "objective") < runs.column("PALM-F", "objective")
    row = bound_row(
        "share of starts on which PALM-I ends below PALM-F",
        published("palm-i", "ellipsoids", "share_below_palm_f").value,
        float(lower.mean()),
        runs.support(setup, unanimous=bool(lower.all() or not lower.any())),
        at_most=False,
        note="From the slides. PALM-I's last iterate may be infeasible, which can lower its objective.",
    )
    return about(row, "PALM-I ending below PALM-F")


def _short_steps_note(results: Results) -> str:
    printed, inside = (batch(results, Family.RANDOM, regime) for regime in AUDITED)
    shorter = inside.runs("PALM-I")[0].sigma_over_lipschitz / printed.runs("PALM-I")[0].sigma_over_lipschitz
    return (
        f"Inside the theory the steps are {shorter:.0f} times shorter. From random starts, "
        f"{inside.column('PALM-I', 'converged').sum():.0f} of {len(inside.starts)} such runs of PALM-I met "
        "the stopping rule within the sweeps allowed."
    )
