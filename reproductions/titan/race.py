"""How long several methods take to the same levels, on our curves and on the published ones."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from palmverify.reproductions import style
from palmverify.reproductions.curves import Curve
from palmverify.reproductions.items import Cell, Plot, Table
from palmverify.reproductions.overlay import add_legend, draw_over
from palmverify.reproductions.titan.budgets import PAPER_RUNS, Budget
from palmverify.reproductions.verdicts import (
    RATIO_FACTOR,
    Row,
    Support,
    explained,
    ratio_row,
    unexplained,
    within_factor,
)

SHAPE_FACTOR = 1.5
FEWEST_STARTS = 3
# The place of each method in `style`, which is the same in every figure.
SERIES = {"titan": 0, "titan-extra": 0, "palm": 1, "titan-no": 2}
SAME_SHAPE = (
    "The curves have the published shapes on another scale of time, as if a sweep cost the authors' code "
    "another amount than we count."
)
SHAPE_NOTE = (
    "Where a ratio of times differs, the shapes are tested. Each of our curves is stretched in time to meet "
    "its published one at the level of the row. If the two then reach three other levels at times within a "
    f"factor of {SHAPE_FACTOR}, they differ only in the scale of time. The test alone cannot tell dearer "
    "sweeps from more sweeps. For NMF on CBCL, where our errors match those of the authors' code for 50 "
    "sweeps, it is the cost. "
    f"Fewer than {PAPER_RUNS} starts make a ratio differ only if it misses by a factor of "
    f"{2 * RATIO_FACTOR}. Fewer than {FEWEST_STARTS} decide nothing else, and that only if the shapes agree."
)


def support_of(given: Budget, decisive: bool = False) -> Support:
    """The support of a measure of mean curves. One or two starts can agree with anything by accident."""
    support = given.support_given(decisive)
    return Support.REDUCED if support is Support.CUT_SHORT and given.runs < FEWEST_STARTS else support


@dataclass(frozen=True)
class Race:
    """Falling curves by method: ours against counted work, and the published ones against seconds.

    Times are compared at `level`, and shapes at the `others`.
    """

    title: str
    ours: Mapping[str, Curve]
    published: Mapping[str, Curve]
    level: float
    others: Sequence[float]

    def units(self, method: str) -> tuple[float, float]:
        """Our work and the published seconds of a method to the level. A run that misses it counts whole."""
        work = self.ours[method].reach(self.level)
        return work if work > 0 else float(self.ours[method].x[-1]), self.published[method].reach(self.level)

    def ratio(self, curves: Mapping[str, Curve], slow: str, fast: str) -> float:
        """The time of `slow` to the level over that of `fast`."""
        longer, shorter = (curves[method].reach(self.level) for method in (slow, fast))
        return longer / shorter if shorter > 0 else math.nan

    def misfit(self, method: str) -> float:
        """The largest factor between our times and the published ones, once they are equal at the level."""
        levels = (self.level, *self.others)
        work, seconds = (np.array([c[method].reach(y) for y in levels]) for c in (self.ours, self.published))
        if not np.all(work > 0):
            return math.nan
        return float(np.exp(np.abs(np.log(work / work[0] * seconds[0] / seconds)).max()))

    def row(self, label: str, slow: str, fast: str, given: Budget, printed: float | None = None) -> Row:
        """The ratio of two methods' times to the level, with the test of shapes as its cause."""
        printed = self.ratio(self.published, slow, fast) if printed is None else printed
        measured = self.ratio(self.ours, slow, fast)
        same_shape = all(self.misfit(method) <= SHAPE_FACTOR for method in (slow, fast))
        far = not within_factor(printed, measured, 2 * RATIO_FACTOR)
        decisive = given.runs >= PAPER_RUNS or (far and (same_shape or given.runs >= FEWEST_STARTS))
        starts = f"{given.runs} start{'s' * (given.runs > 1)}"
        row = ratio_row(label, printed, measured, support_of(given, decisive), note=starts)
        if same_shape:
            row = explained(row, SAME_SHAPE, "shapes")
        else:
            row = unexplained(row, "another cost of a sweep, but the curves' shapes differ too", "shapes")
        if row.cause:
            cost = f"the authors' times price {fast.upper()}'s work {measured / printed:.2g} times as high"
            row = replace(row, note=f"{starts}; beside {slow.upper()}'s, {cost}")
        return row


def shapes_table(races: Sequence[Race]) -> Table:
    """The times behind the rows, and the test of shapes."""
    rows: list[list[Cell]] = [
        [race.title, method.upper()]
        + [
            float(f"{number:.3g}")
            for number in (
                curve.reach(race.level),
                race.published[method].reach(race.level),
                race.misfit(method),
            )
        ]
        for race in races
        for method, curve in race.ours.items()
    ]
    header = ("data set", "method", "our work to the level", "published seconds to it", "misfit of the shape")
    caption = f"The test of shapes. A misfit of 1 is a perfect match, and one up to {SHAPE_FACTOR} passes."
    return Table("shapes", caption, header, rows)


def shapes_plot(races: Sequence[Race], quantity: str) -> Plot:
    """Each curve on its own clock, on which it reaches the level at time 1."""
    figure, panels = style.panels(max(len(races), 1), columns=3)
    for axes, race in zip(panels, races, strict=False):
        for method, curve in race.ours.items():
            work, seconds = race.units(method)
            draw_over(
                axes,
                SERIES[method],
                method.upper(),
                curve.in_units(work),
                race.published[method].in_units(seconds),
            )
        for level in (race.level, *race.others):
            axes.axhline(level, color="grey", linewidth=0.6)
        low, high = min(race.level, *race.others), max(race.others)
        axes.set(title=race.title, xlabel="time / the curve's own time to the level", ylabel=quantity)
        axes.set(
            xlim=(0, 3 if low < race.level else 1.1),
            ylim=(low - 0.12 * (high - low), high + 0.2 * (high - low)),
        )
        axes.grid(False)
        axes.ticklabel_format(axis="y", scilimits=(-2, 4))
    add_legend(figure)
    return Plot("shapes", "The test of shapes. The grey lines are the four levels.", figure)
