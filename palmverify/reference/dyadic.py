"""Exact arithmetic on arrays of binary floating-point numbers."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from palmverify.arrays import Array


@dataclass(frozen=True, eq=False)
class Dyadic:
    """The array integers · 2^exponent, in Python's unbounded integers. Sums and products do not round.

    Examples
    --------
    >>> (Dyadic.of([0.1]) + Dyadic.of([0.2]) - Dyadic.of([0.3])).rounded()
    array([2.77555756e-17])
    """

    integers: Any
    exponent: int

    @classmethod
    def of(cls, values: Any) -> "Dyadic":
        """Finite floats, exactly. A number becomes an array of one entry."""
        fractions, exponents = np.frexp(np.atleast_1d(values))
        least = int(exponents[fractions != 0].min(initial=1024))
        shifts = np.maximum(exponents - least, 0).astype(object)
        return cls(np.ldexp(fractions, 53).astype(np.int64).astype(object) << shifts, least - 53)

    def rounded(self) -> Array:
        """The nearest floats."""
        if self.exponent >= 0:
            return (self.integers << self.exponent).astype(np.float64)
        return (self.integers / (1 << -self.exponent)).astype(np.float64)

    def half(self) -> "Dyadic":
        return Dyadic(self.integers, self.exponent - 1)

    def __add__(self, other: "Dyadic") -> "Dyadic":
        low, high = sorted((self, other), key=lambda term: term.exponent)
        return Dyadic(low.integers + (high.integers << (high.exponent - low.exponent)), low.exponent)

    def __sub__(self, other: "Dyadic") -> "Dyadic":
        return self + Dyadic(-other.integers, other.exponent)

    def __mul__(self, other: "Dyadic") -> "Dyadic":
        return Dyadic(self.integers * other.integers, self.exponent + other.exponent)

    def __matmul__(self, other: "Dyadic") -> "Dyadic":
        product = np.array(self.integers @ other.integers, dtype=object, ndmin=1)
        return Dyadic(product, self.exponent + other.exponent)
