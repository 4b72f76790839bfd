"""Exact rational functions of a lemma's numbers and of the inner products of its vectors."""

from collections.abc import Mapping
from fractions import Fraction
from itertools import combinations_with_replacement
from typing import Any

import flint
import numpy as np

from palmverify.proofs_checks.proving.expressions import Expression

Polynomial = Any


class Ratio:
    """A quotient of two of FLINT's polynomials over the rationals, in lowest terms."""

    __slots__ = ("bottom", "top")

    def __init__(self, top: Polynomial, bottom: Polynomial = None) -> None:
        if bottom is None or bottom.is_one():
            self.top, self.bottom = top, top.context().constant(1)
            return
        if bottom.is_zero():
            raise ZeroDivisionError("a divisor is 0 for all values")
        common = top.gcd(bottom) * bottom.leading_coefficient()
        self.top, self.bottom = top / common, bottom / common

    def _lifted(self, other: "Ratio | Fraction | int") -> "Ratio":
        if isinstance(other, Ratio):
            return other
        return Ratio(self.top.context().constant(flint.fmpq(other.numerator, other.denominator)))

    def __add__(self, other: Any) -> "Ratio":
        other = self._lifted(other)
        if self.bottom == other.bottom:
            return Ratio(self.top + other.top, self.bottom)
        return Ratio(self.top * other.bottom + other.top * self.bottom, self.bottom * other.bottom)

    def __mul__(self, other: Any) -> "Ratio":
        if isinstance(other, np.ndarray):
            return NotImplemented
        other = self._lifted(other)
        return Ratio(self.top * other.top, self.bottom * other.bottom)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Ratio":
        return self * -1

    def __sub__(self, other: Any) -> "Ratio":
        return self + -other

    def __truediv__(self, other: Any) -> "Ratio":
        other = self._lifted(other)
        return Ratio(self.top * other.bottom, self.bottom * other.top)

    def __pow__(self, exponent: int) -> "Ratio":
        return Ratio(self.top**exponent, self.bottom**exponent)

    def __bool__(self) -> bool:
        """Whether this is any function but 0."""
        return not self.top.is_zero()

    def __repr__(self) -> str:
        return f"({self.top})/({self.bottom})"


class Algebra:
    """One variable for each number and each inner product, and `spare` more for a finder's unknowns.

    A vector is the array of its coefficients. Nothing ties the inner products to one another, so an
    identity here holds in every dimension.
    """

    def __init__(self, symbols: Mapping[str, Expression], spare: int = 0) -> None:
        self.numbers = [symbol for symbol in symbols.values() if not symbol.is_vector]
        self.vectors = [symbol for symbol in symbols.values() if symbol.is_vector]
        pairs = list(combinations_with_replacement(range(len(self.vectors)), 2))
        self.meanings = [*self.numbers, *(self.vectors[i] @ self.vectors[j] for i, j in pairs)]
        self.ring = flint.fmpq_mpoly_ctx.get(("x", len(self.meanings) + spare + 1), "degrevlex")
        self.variables = [Ratio(variable) for variable in self.ring.gens()]
        self.products = {pair: index for index, pair in enumerate(pairs, len(self.numbers))}
        self.zero = self.constant(Fraction(0))
        units = np.eye(len(self.vectors), dtype=object) * self.constant(Fraction(1))
        values = [*self.variables[: len(self.numbers)], *units]
        self.values = {s.parts[0]: v for s, v in zip(self.numbers + self.vectors, values, strict=True)}

    def constant(self, value: Fraction) -> Ratio:
        return Ratio(self.ring.constant(flint.fmpq(value.numerator, value.denominator)))

    def inner(self, a: Any, b: Any) -> Ratio:
        terms = (
            a[i] * b[j] * self.variables[self.products[min(i, j), max(i, j)]]
            for i in np.flatnonzero(a).tolist()
            for j in np.flatnonzero(b).tolist()
        )
        return sum(terms, self.zero)
