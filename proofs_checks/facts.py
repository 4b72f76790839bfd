"""What a check asserts about one case, and how that is decided in each kind of arithmetic."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import mpmath
import numpy as np

from palmverify.errors import InputError
from palmverify.proofs_checks.models.numbers import real

DIGITS = 50
# A check chains far fewer than 10**10 operations on numbers near 1, so rounding stays in these last digits.
GUARD_DIGITS = 10


class Arithmetic(StrEnum):
    """What a fact rests on, from the most reliable to the least."""

    EXACT = "exact"
    MULTIPLE = f"{DIGITS} digits"
    FLOAT = "float64"


@dataclass(frozen=True)
class Fact:
    """One assertion about one case. Make it with `at_most`, `equal` or `holds`."""

    label: str
    left: Any
    right: Any
    is_bound: bool
    allowance: float = 0.0

    @property
    def arithmetic(self) -> Arithmetic:
        """The less reliable arithmetic of the two sides. An infinite side is exact."""
        sides = (self.left, self.right)
        if any(isinstance(side, float | np.floating) and not math.isinf(side) for side in sides):
            return Arithmetic.FLOAT
        if any(isinstance(side, mpmath.mpf) for side in sides):
            return Arithmetic.MULTIPLE
        return Arithmetic.EXACT

    @property
    def is_trivial(self) -> bool:
        """Whether this is 0 ≤ 0 or a bound by infinity, which tests nothing."""
        return self.is_bound and (self.left == self.right == 0 or self.right == math.inf)

    @property
    def fails(self) -> bool:
        """Whether the assertion is false by more than the rounding of its arithmetic."""
        if self.arithmetic is Arithmetic.EXACT:
            return bool(self.left > self.right if self.is_bound else self.left != self.right)
        left, right = real(self.left), real(self.right)
        if mpmath.isnan(left) or mpmath.isnan(right):
            raise InputError(f"a side of {self.label!r} is not a number")
        excess = left - right if self.is_bound else abs(left - right)
        if self.arithmetic is Arithmetic.FLOAT or mpmath.isinf(excess):
            return bool(excess > self.allowance)
        return bool(excess > max(abs(left), abs(right), 1) * mpmath.mpf(10) ** (GUARD_DIGITS - mpmath.mp.dps))

    @property
    def slack(self) -> float:
        """(right − left) / max(|left|, |right|), cut to [−1, 1]. Zero is tight; 0.999 is 1000 times loose."""
        left, right = real(self.left), real(self.right)
        if mpmath.isinf(left) or mpmath.isinf(right):
            return 1.0 if left < right else -1.0
        relative = float((right - left) / max(abs(left), abs(right)))
        # An excess that rounding explains is a tight bound.
        return max(-1.0 if relative < 0 and self.fails else 0.0, min(1.0, relative))


Facts = Iterator[Fact]


def at_most(left: Any, right: Any, label: str = "bound", *, allowance: float = 0.0) -> Fact:
    """The assertion left ≤ right.

    Parameters
    ----------
    left, right
        Integers, fractions, mpmath numbers or floats.
    label
        Names the inequality. The smallest slack is reported for each label.
    allowance
        The error of whatever computed a float side. Exact and mpmath sides do not use it.

    Examples
    --------
    >>> at_most(1, 4).slack
    0.75
    """
    return Fact(label, left, right, is_bound=True, allowance=allowance)


def equal(left: Any, right: Any, label: str = "identity", *, allowance: float = 0.0) -> Fact:
    """The assertion left = right, for numbers, sets or SymPy expressions.

    Examples
    --------
    >>> equal({1, 2}, {2}).fails
    True
    """
    return Fact(label, left, right, is_bound=False, allowance=allowance)


def holds(condition: object, label: str = "condition") -> Fact:
    """The assertion that a condition, decided without floats, is true.

    Examples
    --------
    >>> holds(3 in {1, 2, 3}).fails
    False
    """
    return equal(bool(condition), True, label)
