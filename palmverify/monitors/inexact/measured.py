"""Numbers and vectors with a bound on their own error, so that a monitor reads like its inequality.

The bound is called a doubt. It comes from rounding, and from the certified error of the reference.
"""

import math
import statistics
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from palmverify.arrays import Array, inner, norm
from palmverify.monitors.check import Check, Tally

UNCERTIFIED = "The reference found no finite bound on its own error, so some rows cannot be decided."


@dataclass(frozen=True, slots=True)
class Number:
    """A number that lies within `doubt` of `value`."""

    value: float
    doubt: float = 0.0

    def __add__(self, other: "Number") -> "Number":
        return Number(self.value + other.value, self.doubt + other.doubt)

    def __sub__(self, other: "Number") -> "Number":
        return Number(self.value - other.value, self.doubt + other.doubt)

    def __mul__(self, other: "Number") -> "Number":
        doubt = abs(self.value) * other.doubt + self.doubt * (abs(other.value) + other.doubt)
        return Number(self.value * other.value, doubt)

    def __rmul__(self, factor: float) -> "Number":
        return Number(factor * self.value, abs(factor) * self.doubt)

    @property
    def squared(self) -> "Number":
        return self * self


@dataclass(frozen=True, eq=False)
class Vector:
    """An array that lies within the Euclidean distance `doubt` of `value`. `@` is the inner product."""

    value: Array
    doubt: float = 0.0

    def __add__(self, other: "Vector") -> "Vector":
        return Vector(self.value + other.value, self.doubt + other.doubt)

    def __sub__(self, other: "Vector") -> "Vector":
        return Vector(self.value - other.value, self.doubt + other.doubt)

    def __rmul__(self, factor: float) -> "Vector":
        return Vector(factor * self.value, abs(factor) * self.doubt)

    def __matmul__(self, other: "Vector") -> Number:
        return Number(inner(self.value, other.value), (self.norm * other.norm).doubt)

    @cached_property
    def norm(self) -> Number:
        return Number(norm(self.value), self.doubt)


def total(numbers: Iterable[Number]) -> Number:
    """The sum."""
    return sum(numbers, Number(0.0))


def joint_norm(norms: Iterable[Number]) -> Number:
    """The norm of a point, from those of its blocks."""
    parts = list(norms)
    return Number(math.hypot(*(part.value for part in parts)), math.hypot(*(part.doubt for part in parts)))


class Inequality(NamedTuple):
    """One row, left ≤ right. It `counts` toward `holds` only if a wrong run could have broken it."""

    left: Number
    right: Number
    counts: bool = True

    @property
    def allowance(self) -> float:
        doubt = self.left.doubt + self.right.doubt
        return doubt if math.isfinite(doubt) else math.inf

    def add_to(
        self,
        tally: Tally,
        iteration: int,
        block: int | None = None,
        outside: str = "",
        size: float | None = None,
    ) -> bool:
        """Add this row, and say whether it fails. An infinite allowance leaves the check undecided."""
        allowance = self.allowance
        if allowance == math.inf:
            tally.undecided = UNCERTIFIED
        sides = self.left.value, self.right.value
        return tally.add(iteration, block, *sides, allowance, outside=outside, size=size, counts=self.counts)


def with_median_ratio(check: Check) -> Check:
    """The check, with the median of left/right over the rows whose right side is well above the allowance."""
    clear = check.right > 10 * check.allowance
    if not clear.any():
        return check
    ratio = statistics.median((check.left[clear] / check.right[clear]).tolist())
    return replace(
        check, values={**check.values, "median of left/right": ratio, "rows in it": int(clear.sum())}
    )
