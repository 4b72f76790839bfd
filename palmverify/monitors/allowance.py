"""How far rounding can move a comparison. Every check takes its allowance from here."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from palmverify.arrays import EPSILON, Array, Point, norm

# The roundings that one entry passes through in an update and its check, sums aside: extrapolate (2),
# step size (2), scale and subtract the gradient (2), prox (1), difference (1).
ENTRYWISE_ROUNDINGS = 8


@dataclass(frozen=True)
class Allowance:
    """allowance = (8 + √n) · ε · scale + (8 + √n) · underflow + the certified error of a reference.

    A sum of n terms errs by about √n · ε times the sum of their sizes, when the single roundings behave like
    independent errors (Higham and Mary, 2019). Below a type's smallest normal number the error is absolute, and
    a float64 norm, which sums squares, reaches that range at its square root.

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

    @cached_property
    def underflow(self) -> float:
        """The absolute error of one rounding near zero."""
        narrow = [info for info in (np.finfo(np.float16), np.finfo(np.float32)) if info.eps <= self.epsilon]
        return float(narrow[0].tiny) if narrow else math.sqrt(sys.float_info.min)

    @cached_property
    def _roundings(self) -> float:
        return ENTRYWISE_ROUNDINGS + math.sqrt(self.entries)


def epsilon_of(values: Any) -> float:
    """The machine epsilon of an array's type. Anything but a narrower float counts as float64."""
    dtype = getattr(values, "dtype", None)
    if isinstance(dtype, np.dtype) and dtype.kind == "f":
        return max(float(np.finfo(dtype).eps), EPSILON)
    return EPSILON


def hidden_magnitude(function: Callable[[Point], Array | float], z: Point, epsilon: float = EPSILON) -> float:
    """The size of the terms that cancel inside a function, measured from its rounding noise near z.

    Fourth differences along a short line remove the smooth part and leave the noise (after Moré and Wild,
    2011). Where the values do not change at all, the line is made longer. `epsilon` is that of the
    type that the function computes in.
    """
    rng = np.random.default_rng(0)
    direction = [x * rng.uniform(-1, 1, x.shape) for x in z]
    for spacing in np.minimum(math.sqrt(epsilon) * np.array([2.0**-1, 2.0**6, 2.0**13]), 2.0**-8):
        line = (tuple(x + j * spacing * d for x, d in zip(z, direction, strict=True)) for j in range(8))
        values = np.array([function(point) for point in line])
        if sum(np.any(step != 0) for step in np.diff(values, axis=0)) >= 4:
            break
    # A fourth difference of independent errors has √70 times their size.
    noise = max(norm(np.asarray(d)) for d in np.diff(values, 4, axis=0)) / math.sqrt(70)
    return noise / epsilon if math.isfinite(noise) else 0.0
