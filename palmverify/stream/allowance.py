"""How far rounding can move a comparison. Every check takes its allowance from here."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count, islice, pairwise
from typing import Any

import numpy as np

from palmverify.arrays import EPSILON, Array, Point, norm
from palmverify.stream.once import once

# The roundings that one entry passes through in an update and its check, sums aside: extrapolate (2),
# step size (2), scale and subtract the gradient (2), prox (1), difference (1).
ENTRYWISE_ROUNDINGS = 8
MANY_ENTRIES = 1000


@dataclass(frozen=True)
class Allowance:
    """allowance = (8 + √n) · ε · scale + (8 + √n) · underflow + the certified error of a reference.

    A sum of n terms errs by about √n · ε times the sum of their sizes, when the single roundings behave like
    independent errors (Higham and Mary, 2019). Below a type's smallest normal number the error is absolute,
    and a float64 norm, which sums squares, reaches that range at its square root.

    Attributes
    ----------
    epsilon
        The machine epsilon of the type that the iterates came in.
    entries
        n, the number of variables.
    """

    epsilon: float = EPSILON
    entries: int = 1

    def __call__(self, scale: float, reference_error: float = 0.0) -> float:
        """The allowance of a quantity whose terms have sizes that add up to `scale`."""
        return self._roundings * (self.epsilon * scale + self.underflow) + reference_error

    @once
    def underflow(self) -> float:
        """The absolute error of one rounding near zero."""
        narrow = [info for info in (np.finfo(np.float16), np.finfo(np.float32)) if info.eps <= self.epsilon]
        return float(narrow[0].tiny) if narrow else math.sqrt(sys.float_info.min)

    @once
    def _roundings(self) -> float:
        return ENTRYWISE_ROUNDINGS + math.sqrt(self.entries)


def epsilon_of(values: Any) -> float:
    """The machine epsilon of an array's type. Anything but a narrower float counts as float64."""
    dtype = getattr(values, "dtype", None)
    if isinstance(dtype, np.dtype) and dtype.kind == "f":
        return max(float(np.finfo(dtype).eps), EPSILON)
    return EPSILON


class Line:
    """Evenly spaced points from z on, in a seeded direction that scales each entry and keeps zeros."""

    def __init__(self, z: Point, keep: bool = False) -> None:
        rng = np.random.default_rng(0)
        self._z, self._direction = z, [x * rng.uniform(-1, 1, x.shape) for x in z]
        self._kept: dict[float, Point] | None = {} if keep else None

    def point(self, distance: float) -> Point:
        if self._kept is not None and distance in self._kept:
            return self._kept[distance]
        point = tuple(x + distance * d for x, d in zip(self._z, self._direction, strict=True))
        return point if self._kept is None else self._kept.setdefault(distance, point)


def hidden_magnitude(
    function: Callable[[Point], Array | float], z: Point | Line, epsilon: float = EPSILON
) -> float:
    """The size of the terms that cancel inside a function, measured from its values on a short line near z.

    It has two parts. First differences give what the rounding of z itself does to the value. Fourth
    differences remove the smooth part and leave the function's own noise (after Moré and Wild, 2011). Where
    the values do not change at all, the line is made longer. `epsilon` is that of the type that the function
    computes in.
    """
    points = z if isinstance(z, Line) else Line(z)
    for spacing in np.minimum(math.sqrt(epsilon) * np.array([2.0**-1, 2.0**6, 2.0**13]), 2.0**-8):
        line = (points.point(j * spacing) for j in count())
        values = [np.asarray(function(next(line)))]
        # Many entries are many samples of the noise, so one fourth difference is then enough.
        values += [np.asarray(function(p)) for p in islice(line, 4 if values[0].size >= MANY_ENTRIES else 7)]
        values = _differences(values)
        changes = [norm(step) for step in values]
        if 2 * np.count_nonzero(changes) > len(changes):
            break
    # A fourth difference of independent errors has √70 times their size.
    noise = max(map(norm, _differences(_differences(_differences(values))))) / math.sqrt(70)
    size = float(noise / epsilon + max(changes) / spacing)
    return size if math.isfinite(size) else 0.0


def term_noise(value: Callable[[Array], float], x: Array) -> float:
    """The error in a term's value at x, from its values at multiples of x, which keep x's zeros and rank.

    A jump is no noise, so anything above a 100,000th of the value counts as none.
    """
    values = np.array([value(x * (1 - j * 2.0**-30)) for j in range(24)])
    noise = 2 * float(np.abs(np.diff(values, 2)).max())
    return noise if noise <= 1e-5 * abs(values[0]) < math.inf else 0.0


def _differences(values: list[Array]) -> list[Array]:
    return [np.asarray(second - first) for first, second in pairwise(values)]
