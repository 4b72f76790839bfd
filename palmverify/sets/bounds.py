"""Boxes as sets, so that PALM-I's criterion and constants apply to them."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from palmverify.arrays import Array, real_array
from palmverify.errors import InputError
from palmverify.sets.base import ConvexSet, frozen
from palmverify.terms import Box, NonNegative, Term, Zero


class Bounds(ConvexSet):
    """The box lower ≤ x ≤ upper on arrays of one shape.

    h lists x − upper and then lower − x, for the finite bounds only.

    Examples
    --------
    >>> from palmverify.sets import Bounds
    >>> Bounds(-1, 1, (1,)).constraints(np.array([3.0])).tolist()
    [2.0, -4.0]
    """

    def __init__(self, lower: Any, upper: Any, shape: int | tuple[int, ...]) -> None:
        box, self.shape = Box(lower, upper), np.broadcast_shapes(shape)
        box.prox(np.zeros(self.shape), 1.0)  # refuses bounds that do not fit the shape
        self.lower = frozen(np.broadcast_to(box.lower, self.shape))
        self.upper = frozen(np.broadcast_to(box.upper, self.shape))
        levels = np.concatenate([self.upper.ravel(), -self.lower.ravel()])
        rows = np.flatnonzero(np.isfinite(levels))
        self._entries, self._levels = rows % self.size, levels[rows]
        self._signs = np.where(rows < self.size, 1.0, -1.0)

    def constraints(self, x: Array) -> Array:
        return self._signs * x.ravel()[self._entries] - self._levels

    def jacobian(self, x: Array) -> Any:
        rows = len(self._levels)
        return sparse.csr_array((self._signs, self._entries, np.arange(rows + 1)), shape=(rows, self.size))

    def normal(self, x: Array, multiplier: Array) -> Array:
        return self._gather(self._signs * multiplier)

    def normal_magnitude(self, x: Array, multiplier: Array) -> Array:
        return self._gather(np.abs(multiplier))

    def _gather(self, values: Array) -> Array:
        return np.bincount(self._entries, values, self.size).astype(np.float64).reshape(self.shape)

    def multiplier(self, normal: Array) -> Array:
        """The least multiplier λ for which ∇h λ is nearest to `normal`."""
        return np.maximum(self._signs * normal.ravel()[self._entries], 0.0)

    def magnitudes(self, x: Array) -> Array:
        return np.abs(x).max() + np.abs(self._levels)

    def cvxpy_constraints(self, x: Any) -> list[Any]:
        return [self.jacobian(self.lower) @ x <= self._levels]

    @property
    def l1_radius(self) -> float:
        return float(np.maximum(-self.lower, self.upper).sum())

    def prox(self, x: Array, step: float) -> Array:
        return np.clip(real_array(x, "x", finite=False), self.lower, self.upper)


def as_set(term: Term, shape: tuple[int, ...], name: str = "the block") -> ConvexSet:
    """The set whose indicator is `term`, for a block of this shape."""
    if isinstance(term, ConvexSet):
        if term.shape != shape:
            raise InputError(f"{name} has shape {shape}, but its set {term!r} needs {term.shape}")
        return term
    if isinstance(term, Box):
        return Bounds(term.lower, term.upper, shape)
    if isinstance(term, NonNegative | Zero):
        return Bounds(0.0 if isinstance(term, NonNegative) else -math.inf, math.inf, shape)
    raise InputError(
        f"inexact PALM minimises over sets, but the term of {name} is {term!r}. "
        "Give it one of palmverify.sets or a Box, or use pv.PALM"
    )
