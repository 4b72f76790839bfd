"""A curve, published or ours, and what is measured on it."""

import math
from dataclasses import dataclass

import numpy as np

from palmverify.arrays import Array


@dataclass(frozen=True, eq=False)
class Curve:
    """The values `y` at the rising places `x`, joined by straight lines.

    Examples
    --------
    >>> curve = Curve(np.array([0.0, 1, 2]), np.array([100.0, 1, 3]))
    >>> curve.reach(50.5), curve.reach(10, logarithmic=True), curve.reach(0.5), curve.at(1.5)
    (0.5, 0.5, nan, 2.0)
    """

    x: Array
    y: Array

    @property
    def end(self) -> float:
        """The last value."""
        return float(self.y[-1])

    def at(self, x: float) -> float:
        """The value at a place. Past its last place a curve keeps its last value."""
        return float(np.interp(x, self.x, self.y))

    def reach(self, level: float, *, logarithmic: bool = False) -> float:
        """The place where the curve first falls to a level, or NaN if it never does.

        With `logarithmic`, the points are joined by the lines that look straight on a logarithmic y axis.
        """
        below = np.flatnonzero(self.y <= level)
        if not below.size:
            return math.nan
        if (k := below[0]) == 0:
            return float(self.x[0])
        heights = np.array([self.y[k], level, self.y[k - 1]])
        low, wanted, high = np.log(np.maximum(heights, 1e-300)) if logarithmic else heights
        return float(np.interp(wanted, [low, high], [self.x[k], self.x[k - 1]]))

    def in_units(self, unit: float) -> "Curve":
        """The same curve with x divided by `unit`."""
        return Curve(self.x / unit, self.y)
