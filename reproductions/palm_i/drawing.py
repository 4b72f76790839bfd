"""The panels of the figures on §6."""

from __future__ import annotations

from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from palmverify.reproductions import style
from palmverify.reproductions.curves import Curve
from palmverify.reproductions.items import Plot
from palmverify.reproductions.overlay import add_legend, draw_over
from palmverify.reproductions.palm_i import histories
from palmverify.reproductions.palm_i.comparisons import differences
from palmverify.reproductions.palm_i.plans import Batch
from palmverify.reproductions.palm_i.runs import Case

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SMALLEST_SHOWN = 1e-16
HISTORY_CAPTION = (
    "the four panels of the slides, whose first is the paper's figure. Each run is divided by its first "
    "value before the mean is taken. Time is in units of PALM-I's mean time, on each side's own clock; its "
    "axis is linear up to 1 and logarithmic beyond. Our curves are cut at three times the published sweeps."
)


def history_plot(name: str, case: Case, runs: Batch) -> Plot:
    """The KKT violation and the objective, against time and against the sweeps, over the published ones."""
    figure, panels = style.panels(4)
    family, unit = case.family, histories.total_work(case, runs.runs("PALM-I")).mean()
    for axes, (against, quantity) in zip(
        panels, product(("seconds", "sweeps"), histories.QUANTITIES), strict=True
    ):
        lowest, longest = 1.0, 0.0
        for index, method in enumerate(runs.methods):
            values = histories.relative_values(case, runs, method, quantity)
            theirs = histories.slide_curve(family, quantity, against, method)
            if against == "sweeps":
                ours = histories.mean_by_sweep(values)
            else:
                ours = histories.mean_by_work(case, runs.runs(method), values).in_units(unit)
                theirs = theirs.in_units(histories.printed_seconds(family, "PALM-I"))
            draw_over(axes, index, method, Curve(ours.x, np.maximum(ours.y, SMALLEST_SHOWN)), theirs)
            lowest, longest = min(lowest, theirs.y.min()), max(longest, theirs.x[-1])
        axes.set(yscale="log", ylabel=histories.QUANTITIES[quantity], xlabel="sweep")
        axes.set_ylim(lowest / 10, 2 * max(np.max(line.get_ydata()) for line in axes.lines))
        if against == "seconds":
            axes.set_xscale("symlog", linthresh=1, linscale=0.7)
            axes.set_xlim(left=0)
            axes.set_xlabel("time / PALM-I's mean time")
        else:
            axes.set_xlim(-0.03 * longest, min(axes.get_xlim()[1], 3 * longest))
            axes.locator_params(axis="x", integer=True)
    figure.suptitle(str(family))
    add_legend(figure)
    return Plot(name, f"{str(family).capitalize()}: {HISTORY_CAPTION}", figure)


def draw_gaps(axes: Axes, batches: list[Batch]) -> None:
    """Each start's final distance from the optimal value or, where that is unknown, from PALM-E's."""
    known = batches[0].runs("PALM-E")[0].gap is not None
    for marker, runs in zip("o^", batches, strict=False):
        for index, method in enumerate(runs.methods):
            if known or method != "PALM-E":
                gaps = runs.column(method, "gap") if known else differences(runs, method)
                label = f"{method}, {histories.CASES[runs.family]}" if known else method
                look = style.points(index) | (
                    {"marker": marker, "markersize": 6 - 2.5 * index} if known else {}
                )
                axes.semilogy(np.maximum(gaps, SMALLEST_SHOWN), label=label, **look)
    axes.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)  # type: ignore[call-arg]
    axes.set(
        xlabel="start", ylabel="|f − f*|" if known else "|f − f of PALM-E|", title=str(batches[0].regime)
    )
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2, frameon=False, fontsize=8)
