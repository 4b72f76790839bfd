"""How long several methods take to the same levels, on our curves and on the published ones."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from palmverify.reproductions.curves import Curve
from palmverify.reproductions.items import Cell, Table
from palmverify.reproductions.titan.budgets import PAPER_RUNS, Budget
from palmverify.reproductions.verdicts import (
    RATIO_FACTOR,
    Row,
    explained,
    ratio_row,
    unexplained,
    within_factor,
)

SHAPE_FACTOR = 1.5
SAME_SHAPE = "Each curve has the published shape, so only the cost of a sweep differs from the authors'."
SHAPE_NOTE = (
    "Where a ratio of times differs, the shapes are tested. Each of our curves is stretched in time to meet "
    "its published one at the level of the row. If the two then reach three other levels at times within a "
    f"factor of {SHAPE_FACTOR}, the methods progress as published, and the ratio differs only by what a "
    "sweep costs."
)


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
        # A few starts decide only a ratio that misses by twice the allowed factor.
        decisive = given.runs >= PAPER_RUNS or not within_factor(printed, measured, 2 * RATIO_FACTOR)
        starts = f"{given.runs} start{'s' * (given.runs > 1)}"
        row = ratio_row(label, printed, measured, given.support_given(decisive), note=starts)
        if all(self.misfit(method) <= SHAPE_FACTOR for method in (slow, fast)):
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
