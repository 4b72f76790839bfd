"""Exact numbers and vectors, and strategies for them."""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import mpmath
import numpy as np
from hypothesis import strategies as st
from numpy.typing import NDArray

Vector = NDArray[Any]
ZERO, HALF, ONE = Fraction(0), Fraction(1, 2), Fraction(1)


def rationals(low: Fraction | int, high: Fraction | int, denominator: int = 4) -> st.SearchStrategy[Fraction]:
    """Multiples of 1/denominator in [low, high]. A coarse grid meets ties and boundaries often.

    Examples
    --------
    >>> eighths_up_to_one = rationals(0, 1, denominator=8)
    """
    numerators = st.integers(math.ceil(low * denominator), math.floor(high * denominator))
    return numerators.map(lambda numerator: Fraction(numerator, denominator))


def positives(high: int, denominator: int = 4) -> st.SearchStrategy[Fraction]:
    """Multiples of 1/denominator in (0, high]."""
    return rationals(Fraction(1, denominator), high, denominator)


def real(value: Any) -> Any:
    """A number in mpmath at the current precision, for roots and powers that fractions cannot hold.

    Examples
    --------
    >>> float(real(Fraction(1, 4)) ** real(Fraction(1, 2)))
    0.5
    """
    if isinstance(value, Fraction):
        return mpmath.mpf(value.numerator) / value.denominator
    return mpmath.mpf(value.item() if isinstance(value, np.generic) else value)


def root(value: Any) -> Any:
    """The square root, in mpmath."""
    return mpmath.sqrt(real(value))


def vector(entries: Iterable[Any]) -> Vector:
    """A vector of fractions."""
    return np.array([Fraction(entry) for entry in entries], dtype=object)


def vectors(size: int, entries: st.SearchStrategy[Fraction]) -> st.SearchStrategy[Vector]:
    """Vectors with the given entries."""
    return st.tuples(*[entries] * size).map(vector)


def squared(v: Vector) -> Any:
    """The squared Euclidean norm."""
    return v @ v


UNIT = rationals(-1, 1)
SMALL = rationals(-2, 2)
# Strictly between 0 and 1, as ν, C and ρ̃ are.
SHARES = rationals(Fraction(1, 8), Fraction(7, 8), 8)
# Above 1, starting at the edge of what the theory allows.
ABOVE_ONE = st.sampled_from([Fraction(1001, 1000), Fraction(9, 8), Fraction(3, 2), Fraction(2), Fraction(5)])
# From 1 down to 2⁻⁴⁰, so that no fixed constant hides a wrong exponent.
TINY = st.integers(0, 40).map(lambda power: HALF**power)
