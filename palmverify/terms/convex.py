"""Convex terms with a closed-form prox."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from palmverify.arrays import Array, real_array, real_or_complex_array
from palmverify.errors import InputError
from palmverify.terms.base import Term, indicator


class _ConvexEntrywise(Term):
    convex = True
    entrywise = True


@dataclass(frozen=True)
class Zero(_ConvexEntrywise):
    """No term: g = 0.

    Examples
    --------
    >>> Zero().prox(np.array([1.0, -2.0]), 0.5)
    array([ 1., -2.])
    """

    def value(self, x: Array) -> float:
        return 0.0

    def prox(self, x: Array, step: float) -> Array:
        return real_or_complex_array(x, "x")


@dataclass(frozen=True)
class NonNegative(_ConvexEntrywise):
    """The indicator of x ≥ 0.

    Examples
    --------
    >>> NonNegative().prox(np.array([1.0, -2.0]), 0.5)
    array([1., 0.])
    """

    def value(self, x: Array) -> float:
        x = real_array(x, "x", finite=False)
        return indicator(-float(x.min(initial=0.0)), x)

    def prox(self, x: Array, step: float) -> Array:
        return np.maximum(real_array(x, "x", finite=False), 0.0)


class Box(_ConvexEntrywise):
    """The indicator of lower ≤ x ≤ upper. A bound is a number or an array, and may be infinite.

    Examples
    --------
    >>> Box(-1, 1).prox(np.array([0.5, -2.0]), 0.5)
    array([ 0.5, -1. ])
    """

    def __init__(self, lower: ArrayLike = -math.inf, upper: ArrayLike = math.inf) -> None:
        self.lower = real_array(lower, "the lower bound", finite=False).copy()
        self.upper = real_array(upper, "the upper bound", finite=False).copy()
        _check_fit(self.lower, self.upper.shape, "the lower bound", both_ways=True)
        if not np.all((self.lower <= self.upper) & (self.lower < math.inf) & (self.upper > -math.inf)):
            raise InputError("the box is empty: a lower bound is NaN or lies above its upper bound")

    def __repr__(self) -> str:
        return f"Box({self.lower}, {self.upper})"

    def value(self, x: Array) -> float:
        x = real_array(x, "x", finite=False)
        return indicator(float(np.abs(x - self.prox(x, 1.0)).max(initial=0.0)), x)

    def prox(self, x: Array, step: float) -> Array:
        x = real_array(x, "x", finite=False)
        _check_fit(self.lower, x.shape, "the lower bound")
        _check_fit(self.upper, x.shape, "the upper bound")
        return np.clip(x, self.lower, self.upper)


class L1(_ConvexEntrywise):
    """The weighted sum offset + Σ weight·|x|, on x ≥ 0 only if `nonnegative`.

    |x| of a complex entry is its modulus.

    Examples
    --------
    >>> L1(2.0).prox(np.array([0.5, 3.0]), 0.5)
    array([0., 2.])
    """

    def __init__(self, weight: ArrayLike = 1.0, nonnegative: bool = False, offset: float = 0.0) -> None:
        self.weight = real_array(weight, "the weight of L1").copy(order="K")
        if self.weight.min(initial=0.0) < 0:
            raise InputError("the weight of L1 must not be negative")
        self.nonnegative = nonnegative
        self.offset = offset

    def __repr__(self) -> str:
        return f"L1({self.weight}, nonnegative={self.nonnegative})"

    def value(self, x: Array) -> float:
        x = real_array(x, "x", finite=False) if self.nonnegative else real_or_complex_array(x, "x")
        _check_fit(self.weight, x.shape, "the weight of L1")
        outside = NonNegative().value(x) if self.nonnegative else 0.0
        return self.offset + float(np.sum(self.weight * np.abs(x))) + outside

    def prox(self, x: Array, step: float) -> Array:
        x = real_array(x, "x", finite=False) if self.nonnegative else real_or_complex_array(x, "x")
        _check_fit(self.weight, x.shape, "the weight of L1")
        threshold = step * self.weight
        if self.nonnegative:
            return np.maximum(x - threshold, 0.0)
        if x.dtype.kind == "c":
            return np.sign(x) * np.maximum(np.abs(x) - threshold, 0.0)
        return x - np.minimum(np.maximum(x, -threshold), threshold)


def _check_fit(parameter: Array, shape: tuple[int, ...], name: str, *, both_ways: bool = False) -> None:
    if parameter.ndim == 0 or parameter.shape == shape:
        return
    try:
        fits = np.broadcast_shapes(parameter.shape, shape) == shape or both_ways
    except ValueError:
        fits = False
    if not fits:
        raise InputError(f"{name} has shape {parameter.shape}, which does not fit shape {shape}")
