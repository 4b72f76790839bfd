"""Figures 1 to 3 of the paper, and Figures 3 to 5 of the slides, which show the same runs."""

import numpy as np

from palmverify.reproductions import style
from palmverify.reproductions.experiment import Results, Setup
from palmverify.reproductions.items import Item, Plot
from palmverify.reproductions.palm_i import comparisons
from palmverify.reproductions.palm_i.drawing import SMALLEST_SHOWN, draw_gaps, draw_history
from palmverify.reproductions.palm_i.merit import merit_note, merit_plot
from palmverify.reproductions.palm_i.plans import AUDITED, PAPER_STARTS, batch, budget, inspections
from palmverify.reproductions.palm_i.runs import Family, Regime
from palmverify.reproductions.published import published
from palmverify.reproductions.verdicts import Row, bound_row, statement_row

TRANSPORT = (Family.RANDOM, Family.GOOD)
TRANSPORT_BUDGET = f"K = 36, {PAPER_STARTS} starts of each kind, as printed"
ELLIPSOID_BUDGET = f"n = 5, m = 500, {PAPER_STARTS} starts, as printed"
CLIPPED = f"Values below {SMALLEST_SHOWN:g} are drawn there."
ELLIPSOID_NOTE = (
    "The paper does not say how A is made symmetric. Here A = (G + Gᵀ)/2 for one standard normal G, with "
    "seed 0. Inside the theory PALM-F stops its feasible subsolver on the residual (3.2), with PALM-I's "
    "tolerances."
)


def transport_histories(setup: Setup, results: Results) -> Item:
    """Figure 1, with the times in the text."""
    figure, panels = style.panels(4)
    for axes, (regime, family) in zip(panels, [(r, f) for r in AUDITED for f in TRANSPORT], strict=True):
        draw_history(axes, batch(results, family, regime), best_so_far=family is Family.GOOD)
    return Item(
        budget=". ".join(budget(setup, results, family) for family in TRANSPORT),
        paper_budget=TRANSPORT_BUDGET,
        notes=[
            *(comparisons.time_note(results, family) for family in TRANSPORT),
            comparisons.SUBSOLVER_NOTE,
            comparisons.regime_note(results, Family.RANDOM),
            _short_steps_note(results),
            merit_note(inspections(results)),
            comparisons.KKT_NOTE,
        ],
        rows=[row for family in TRANSPORT for row in _speed_rows(setup, results, family)],
        plots=[
            Plot("history", "The mean KKT violation over time.", figure),
            merit_plot(inspections(results)),
        ],
        tables=[comparisons.effort_table(results, TRANSPORT)],
        audits=[found.audit for found in inspections(results).values()],
    )


def transport_gaps(setup: Setup, results: Results) -> Item:
    """Figure 2, with the gaps in the text."""
    figure, panels = style.panels(4)
    for axes, (regime, family) in zip(panels, [(r, f) for r in AUDITED for f in TRANSPORT], strict=True):
        draw_gaps(axes, batch(results, family, regime))
    rows = [comparisons.quality_row(setup, batch(results, Family.RANDOM))]
    for regime in AUDITED:
        rows += comparisons.gap_rows(setup, batch(results, Family.GOOD, regime))
    optimal = np.sum(batch(results, Family.RANDOM).column("PALM-I", "gap") < 1e-5)
    note = (
        "The optimum is the pair of cyclic shifts by a third and two thirds of the cells. A good start "
        f"adds noise uniform on [0, 0.001] to it. From random starts, {optimal} of PALM-I's runs as printed "
        "end within 1e-05 of it: the problem has many other KKT points."
    )
    return Item(
        budget=". ".join(budget(setup, results, family) for family in TRANSPORT),
        paper_budget=TRANSPORT_BUDGET,
        notes=[note, _short_steps_note(results)],
        rows=rows,
        plots=[Plot("gaps", f"The final objective's distance from the optimum. {CLIPPED}", figure)],
        audits=[found.audit for found in inspections(results).values()],
    )


def ellipsoid_figure(setup: Setup, results: Results) -> Item:
    """Figure 3, with the times in the text."""
    family = Family.ELLIPSOIDS
    return Item(
        budget=budget(setup, results, family),
        paper_budget=ELLIPSOID_BUDGET,
        notes=[
            comparisons.time_note(results, family),
            comparisons.SUBSOLVER_NOTE,
            comparisons.regime_note(results, family),
            ELLIPSOID_NOTE,
            merit_note(inspections(results)),
            comparisons.KKT_NOTE,
        ],
        rows=[*_speed_rows(setup, results, family), _closeness_row(setup, results)],
        plots=[_history_and_gaps(results, family, AUDITED), merit_plot(inspections(results))],
        tables=[comparisons.effort_table(results, [family])],
        audits=[found.audit for found in inspections(results).values()],
    )


def slide(family: Family, setup: Setup, results: Results) -> Item:
    """One family as printed: its history beside its final objectives."""
    runs, rows = batch(results, family), _speed_rows(setup, results, family)
    if family is Family.RANDOM:
        rows.append(comparisons.quality_row(setup, runs))
    elif family is Family.GOOD:
        rows.append(comparisons.gap_rows(setup, runs)[0])
    else:
        rows += [_closeness_row(setup, results), _lower_row(setup, results)]
    twin = "Figure 3" if family is Family.ELLIPSOIDS else "Figures 1 and 2"
    return Item(
        budget=budget(setup, results, family),
        paper_budget=ELLIPSOID_BUDGET if family is Family.ELLIPSOIDS else TRANSPORT_BUDGET,
        notes=[
            f"These are the runs of the paper's {twin}.",
            comparisons.time_note(results, family),
            comparisons.SUBSOLVER_NOTE,
        ],
        rows=rows,
        plots=[_history_and_gaps(results, family, (Regime.PRINTED,))],
        audits=[found.audit for found in inspections(results).values()],
    )


def _history_and_gaps(results: Results, family: Family, regimes: tuple[Regime, ...]) -> Plot:
    figure, panels = style.panels(2 * len(regimes))
    for regime, left, right in zip(regimes, panels[::2], panels[1::2], strict=True):
        draw_history(left, batch(results, family, regime), best_so_far=family is Family.GOOD)
        draw_gaps(right, batch(results, family, regime))
    return Plot(
        "history", f"The mean KKT violation over time, and each start's final objective. {CLIPPED}", figure
    )


def _speed_rows(setup: Setup, results: Results, family: Family) -> list[Row]:
    runs = batch(results, family)
    times = [comparisons.time_row(setup, results, family, name) for name in runs.methods if name != "PALM-I"]
    return [comparisons.convergence_row(setup, runs), *times]


def _closeness_row(setup: Setup, results: Results) -> Row:
    runs = batch(results, Family.ELLIPSOIDS)
    inexact, feasible = (comparisons.differences(runs, name) for name in ("PALM-I", "PALM-F"))
    closer = inexact < feasible / 10
    return statement_row(
        "final objectives beside PALM-E's",
        "PALM-I is much closer than PALM-F",
        f"median differences {np.median(inexact):.2g} (PALM-I) and {np.median(feasible):.2g} (PALM-F)",
        bool(np.median(inexact) < np.median(feasible) / 10),
        runs.support(setup, unanimous=bool(closer.all() or not closer.any())),
        note="Taken to mean a tenth of the median difference or less.",
    )


def _lower_row(setup: Setup, results: Results) -> Row:
    runs = batch(results, Family.ELLIPSOIDS)
    lower = runs.column("PALM-I", "objective") < runs.column("PALM-F", "objective")
    return bound_row(
        "share of starts on which PALM-I ends below PALM-F",
        published("palm-i", "ellipsoids", "share_below_palm_f").value,
        float(lower.mean()),
        runs.support(setup, unanimous=bool(lower.all() or not lower.any())),
        at_most=False,
        note="PALM-I's last iterate may be infeasible, which can lower its objective.",
    )


def _short_steps_note(results: Results) -> str:
    printed, inside = (batch(results, Family.RANDOM, regime) for regime in AUDITED)
    shorter = inside.runs("PALM-I")[0].sigma_over_lipschitz / printed.runs("PALM-I")[0].sigma_over_lipschitz
    return (
        f"Inside the theory the steps are {shorter:.0f} times shorter. From random starts, "
        f"{inside.column('PALM-I', 'converged').sum():.0f} of {len(inside.starts)} such runs of PALM-I met "
        "the stopping rule within the sweeps allowed."
    )
