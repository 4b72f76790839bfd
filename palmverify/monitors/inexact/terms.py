"""Sets as terms, for the audit of a method that needs exact proxes."""

import math

import numpy as np

from palmverify.arrays import Array, norm
from palmverify.parameters.inexact import replace_sets
from palmverify.problem import Problem
from palmverify.reference import Projection, exact_projection
from palmverify.sets import ConvexSet
from palmverify.sets.base import MAX_ENTRY
from palmverify.terms import Term

# A subsolver is at its floor within 64 roundings, and `ConvexSet.roundings` is at least 9 of them.
_FLOOR = 8


class _Certified(Term):
    """A set whose prox is the reference projection."""

    convex = True

    def __init__(self, region: ConvexSet) -> None:
        self._region = region
        self._last: tuple[Array, Projection] | None = None

    def value(self, x: Array) -> float:
        return self._region.value(x)

    def prox(self, x: Array, step: float) -> Array:
        found = self._project(x)
        return np.full(x.shape, np.nan) if found is None else found.point.copy()

    def prox_error(self, x: Array, step: float) -> float:
        """The reference's bound, and the floor of an iterative projection, which grows as normals cancel."""
        found = self._project(x)
        if found is None:
            return 0.0
        if found.error_bound == math.inf:
            return math.inf
        normals = norm(self._region.normal_magnitude(found.point, found.multiplier))
        normal = max(norm(x - found.point), found.error_bound)
        cancellation = normals / normal if normal else 0.0  # a target inside the set has no normal
        scale = norm(x) + normals + (1 + cancellation) * norm(found.point)
        return found.error_bound + _FLOOR * self._region.roundings * scale

    def _project(self, x: Array) -> Projection | None:
        if not np.abs(x).max() <= MAX_ENTRY:
            return None
        if self._last is None or not np.array_equal(self._last[0], x):
            self._last = np.array(x), exact_projection(self._region, x, near=self._last and self._last[1])
        return self._last[1]


def with_reference(problem: Problem) -> Problem:
    """The problem with the reference projection as the prox of each set, for one audit."""
    return replace_sets(problem, _Certified)
