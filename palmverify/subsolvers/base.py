"""What a subsolver is given, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, TypeVar

import numpy as np

from palmverify.arrays import Array
from palmverify.errors import InputError, count
from palmverify.sets import ConvexSet, residual


class Ending(StrEnum):
    """Why a subsolver stopped."""

    MET = "met"  # its stopping rule holds
    FLOOR = "floor"  # what is left of the residual is rounding error
    LIMIT = "limit"  # it ran out of iterations, or stalled


ENDINGS = tuple(Ending)


@dataclass(frozen=True, eq=False)
class InexactProjection:
    """A subsolver's answer.

    Attributes
    ----------
    point
        The approximate projection, which may lie outside the set.
    multiplier
        λ, with an entry for each component of the set's h.
    residual
        The r of (3.2) that was reached. √r is at most the tolerance if `status` is `met`.
    iterations, status
        The work done, and why it ended.
    state
        Whatever else the subsolver wants back at its next warm start.
    """

    point: Array
    multiplier: Array
    residual: float
    iterations: int = 0
    status: Ending = Ending.MET
    state: Any = field(default=None, repr=False)


@dataclass(frozen=True, eq=False)
class Subproblem:
    """The task of projecting `target` onto `set` until √r ≤ `tolerance`.

    Attributes
    ----------
    previous
        The block's value before this update, if the task comes from a run.
    warm
        The answer to the block's last task, or None for a cold start.
    relative
        PALM-F's η, if its relative rule is to replace the tolerance.
    """

    set: ConvexSet
    target: Array
    tolerance: float
    previous: Array | None = None
    warm: InexactProjection | None = None
    relative: float | None = None

    @property
    def goal(self) -> float:
        """The largest residual allowed, ε²."""
        return self.tolerance * self.tolerance

    def answer(
        self, point: Array, multiplier: Array, iterations: int, short: Ending, state: Any = None
    ) -> InexactProjection:
        """An answer with its residual measured. `short` is its status if the tolerance is missed."""
        reached = residual(self.set, point, multiplier, self.target)
        status = Ending.MET if reached <= self.goal else short
        return InexactProjection(point, multiplier, reached, iterations, status, state)

    def is_rounding(self, point: Array, multiplier: Array) -> bool:
        """Whether the optimality conditions hold to rounding."""
        region = self.set
        size = np.abs(point) + np.abs(self.target) + region.normal_magnitude(point, multiplier)
        stationarity = np.abs(point - self.target + region.normal(point, multiplier))
        values, noise = region.constraints(point), region.roundings * region.magnitudes(point)
        missed = np.where(multiplier != 0, np.abs(values), region.positive_part(values))
        return bool(stationarity.max() <= region.roundings * size.max() and np.all(missed <= noise))


# It returns an InexactProjection, a pair (point, multiplier), or a point alone.
Subsolver = Callable[[Subproblem], Any]

_Set = TypeVar("_Set")


@dataclass(frozen=True)
class Iterative:
    """A subsolver with a limit on its iterations."""

    max_iterations: int = 1000

    def __post_init__(self) -> None:
        count(self.max_iterations, "max_iterations", least=1)

    def require(self, region: ConvexSet, kind: type[_Set]) -> _Set:
        """`region`, if it is of the kind that this subsolver projects onto."""
        if not isinstance(region, kind):
            raise InputError(f"{type(self).__name__} projects onto a {kind.__name__}, not onto {region!r}")
        return region
