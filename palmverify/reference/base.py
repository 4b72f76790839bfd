"""A certified projection, and the arithmetic of upper bounds."""

import math
from dataclasses import dataclass

from palmverify.arrays import EPSILON, Array, norm

# Squares of smaller numbers underflow, so no bound claims less than this unless it is exactly zero.
TINY = 1e-150


@dataclass(frozen=True, eq=False)
class Projection:
    """A projection with a bound on its own error.

    Attributes
    ----------
    point
        The computed projection.
    error_bound
        An upper bound on its Euclidean distance from the true one, rounding included. It is infinite
        where nothing could be certified.
    multiplier
        The multiplier λ of the set's constraints.
    solver_status
        CVXPY's status, or None if CVXPY was not needed. The bound does not rest on it.
    """

    point: Array
    error_bound: float
    multiplier: Array
    solver_status: str | None = None


def round_up(value: float, operations: int = 16) -> float:
    """An upper bound on a nonnegative quantity that was computed without cancellation in so many steps."""
    return float(value) * (1 + operations * EPSILON) + TINY if math.isfinite(value) else math.inf


def norm_above(x: Array) -> float:
    """An upper bound on the Euclidean norm."""
    return round_up(norm(x), x.size + 4)
