"""Figure 3 and Table 5: the objective and the test error of matrix completion against time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from palmverify.reproductions import style
from palmverify.reproductions.curves import Curve
from palmverify.reproductions.data.known import DATA_SETS, marked, title
from palmverify.reproductions.experiment import Results, Setup
from palmverify.reproductions.items import Item, Plot
from palmverify.reproductions.overlay import add_legend, draw_over
from palmverify.reproductions.published import published, published_curve
from palmverify.reproductions.titan.budgets import budget
from palmverify.reproductions.titan.completion_jobs import METHODS
from palmverify.reproductions.titan.histories import History
from palmverify.reproductions.titan.plans import CODE, COMPLETION_METHODS, Measured
from palmverify.reproductions.titan.race import SERIES, SHAPE_NOTE, Race, shapes_table
from palmverify.reproductions.verdicts import Row, Support, about, bound_row, statement_row, unexplained

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Our series, its label, and the published quantity that it answers.
PANELS = (
    ("authors", "RMSE, authors' split", "rmse"),
    ("objective", "objective", "objective"),
    ("disjoint", "RMSE, disjoint split", None),
)
CAPTION = (
    "Means over the runs, in the paper's frame. Time is in units of what TITAN-NO takes to its last "
    "published objective, on each side's own clock. The last panel is ours alone: its test ratings were not "
    "trained on. The RMSE is of standardised ratings."
)
CLOCK = (
    "Our time is the number of sweeps, since the three methods form the same products in a sweep. That "
    "leaves out the extrapolation, and PALM's dearer prox. The setting is that of Table 4."
)


def figure_3(setup: Setup, results: Results) -> Item:
    """A row of panels for each data set."""
    measured, rows, races = Measured(setup, results), [], []
    figure, panels = style.panels(len(PANELS) * len(setup.sources), len(PANELS))
    for place, (name, source) in enumerate(setup.sources.items()):
        if means := measured.paired(name, METHODS, CODE):
            races.append(race := _race(setup, name, means, "palm"))
            label = marked(f"{name}: PALM's time over TITAN-NO's", source)
            lead = race.row(label, "palm", "titan-no", budget(setup, name, "palm"))
            rows.append(about(lead, "TITAN-NO's lead over PALM", DATA_SETS[name].title))
            clock = _race(setup, name, means, "titan-no")
            rows += [_lowest_row(setup, name, means, clock, s, q) for s, _, q in PANELS if q]
            _draw(panels[len(PANELS) * place :], setup, name, means, clock)
    add_legend(figure, published=any(source.real for source in setup.sources.values()))
    measures = (
        "The times of PALM and TITAN-NO are compared at PALM's last published objective. The lowest curve is "
        "read at time 1, where the published ones end. TITAN-EXTRA's lead is judged under Table 5."
    )
    return Item(
        rows=rows,
        plots=[Plot("curves", CAPTION, figure)],
        tables=[shapes_table(races)],
        notes=[measures, CLOCK, SHAPE_NOTE],
        **measured.common(COMPLETION_METHODS),
    )


def table_5(setup: Setup, results: Results) -> Item:
    """How much sooner TITAN-EXTRA reaches TITAN-NO's objective."""
    measured, rows, races = Measured(setup, results), [], []
    least = published("titan", "lead", "least_factor").value
    for name, source in setup.sources.items():
        if means := measured.paired(name, COMPLETION_METHODS[1:], CODE):
            races.append(race := _race(setup, name, means, "titan-no"))
            given, printed = budget(setup, name, "titan-no"), published("titan", "lead", name, "factor").value
            factor = race.row(
                marked(f"{name} acceleration", source), "titan-no", "titan-extra", given, printed
            )
            label, ratio = marked(f"{name}, “at least 4 times”", source), factor.measured or np.nan
            bound = unexplained(bound_row(label, least, ratio, given.support, at_most=False), "nothing more")
            rows += [about(row, "TITAN-EXTRA's lead", DATA_SETS[name].title) for row in (factor, bound)]
    notes = [
        "The factor depends on how far TITAN-NO is run. It is taken at the objective where TITAN-NO's curve "
        "ends in the published Figure 3, at about the table's total time.",
        CLOCK,
        SHAPE_NOTE,
        "The text says “at least 4 times faster”, and its table has 3.94 for MovieLens 1M.",
    ]
    return Item(
        rows=rows, tables=[shapes_table(races)], notes=notes, **measured.common(COMPLETION_METHODS[1:])
    )


def _race(setup: Setup, name: str, means: Mapping[str, History], slowest: str) -> Race:
    """The race to the last published objective of `slowest`. The other levels lie above it, in the frame."""
    ours = {method: Curve(mean["work"][1:], mean["objective"][1:]) for method, mean in means.items()}
    theirs = {method: published_curve("titan", "objective", name, method) for method in means}
    level, top = theirs[slowest].end, float(theirs[slowest].y[0])
    others = [level + (top - level) / share for share in (2, 4, 8)]
    return Race(title(setup.sources[name]), ours, theirs, level, others)


def _lowest_row(
    setup: Setup, name: str, means: Mapping[str, History], clock: Race, series: str, quantity: str
) -> Row:
    work, support = clock.ours["titan-no"].reach(clock.level), budget(setup, name, "palm").support
    if np.isnan(work) and support is not Support.STAND_IN:
        support = Support.REDUCED
    sides = (
        {method: published_curve("titan", quantity, name, method).end for method in means},
        {method: mean.at("work", clock.units("titan-no")[0], series) for method, mean in means.items()},
    )
    ranked = [sorted(side, key=side.__getitem__) for side in sides]
    words = [
        ", ".join(f"{METHODS[m]} {s[m]:.6g}" for m in order) for s, order in zip(sides, ranked, strict=True)
    ]
    shown = "RMSE" if quantity == "rmse" else quantity
    label = marked(f"{name}: lowest {shown}", setup.sources[name])
    row = statement_row(label, words[0], words[1], ranked[0][0] == ranked[1][0], support)
    return about(unexplained(row, "nothing more"), f"the lowest {shown}", DATA_SETS[name].title)


def _draw(panels: Sequence[Axes], setup: Setup, name: str, means: Mapping[str, History], clock: Race) -> None:
    source, (work, seconds) = setup.sources[name], clock.units("titan-no")
    for axes, (series, label, quantity) in zip(panels, PANELS, strict=False):
        theirs = {m: published_curve("titan", quantity or "rmse", name, m).in_units(seconds) for m in means}
        for method, mean in means.items():
            ours = Curve(mean["work"][1:] / work, mean[series][1:])
            draw_over(
                axes,
                SERIES[method],
                METHODS[method],
                ours,
                theirs[method] if quantity and source.real else None,
            )
        axes.set(title=title(source), xlabel="time / TITAN-NO's time", ylabel=label)
        if quantity == "objective":
            axes.set_yscale("log")
        if source.real and clock.ours["titan-no"].end <= clock.level:
            top, bottom = theirs["palm"].y[0], theirs["titan-extra"].end
            axes.set(xlim=(0, 1.05), ylim=(bottom - 0.08 * (top - bottom), top))
