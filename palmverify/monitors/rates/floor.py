"""Where a decaying sequence meets its floor, and whether it got there in one jump."""

import math

import numpy as np

from palmverify.arrays import Array
from palmverify.monitors.rates.bins import Bins, noise_level

SMALLEST_JUMP = math.log(1e4)
FLAT_EXPONENT = 0.05  # a tail that falls more slowly than k**-0.05 is flat


def slope(x: Array, y: Array) -> tuple[float, float]:
    """The least-squares slope of `y` against `x`, and its standard error."""
    x, y = x - x.mean(), y - y.mean()
    spread = float(x @ x)
    value = float(x @ y) / spread
    return value, math.sqrt(float(np.sum((y - value * x) ** 2)) / max(x.size - 2, 1) / spread)


def plateau(k: Array, logs: Array) -> tuple[float, float] | None:
    """The logarithm of the level at which the sequence stops falling, and its scatter; None if it goes on."""
    for share in (0.1, 0.02):
        tail = logs[-max(4, int(share * logs.size)) :]
        level, scatter = float(np.median(tail)), noise_level(tail)
        if _stops_at(level, scatter, k, logs):
            return level, scatter
    return None


def _stops_at(level: float, scatter: float, k: Array, logs: Array) -> bool:
    bins = Bins.of(k, logs)
    margin = 0.25 + scatter
    above = np.flatnonzero(bins.mean > level + margin + math.log(4))
    if not above.size:
        return False
    near = np.flatnonzero(bins.mean[above[-1] :] <= level + margin)
    if not near.size:
        return False
    before, arrival = above[-1], above[-1] + near[0]
    time = np.log1p(bins.centre)
    pace = (bins.mean[before] - bins.mean[arrival]) / (time[arrival] - time[before])
    if pace * (math.log1p(k[-1]) - time[arrival]) < 3 * margin:
        return False  # at its earlier pace it would not be much lower by now
    rest = k >= (2 * bins.first[arrival] + k[-1]) / 3
    if rest.sum() < 3:
        return False
    trend, error = slope(np.log1p(k[rest]), logs[rest])
    return -trend < max(FLAT_EXPONENT, 0.01 * pace) + 2.5 * error


def ends_in_a_jump(logs: Array, level: float) -> bool:
    """Whether the step from the last of `logs` down to `level` dwarfs the steps that led there.

    Quadratic convergence only doubles its step, so it is not taken for finite termination.
    """
    jump = logs[-1] - level
    previous = logs[-2] - logs[-1] if logs.size > 1 else 0.0
    return bool(jump > SMALLEST_JUMP and jump > 2.5 * previous)
