"""`exact_projection`: CVXPY, then a polish, then a true bound on the error."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from palmverify.arrays import Array, norm
from palmverify.reference import cutting, ellipsoid, marginals, polyhedron
from palmverify.reference.base import Projection
from palmverify.reference.starting_points import rough_projection
from palmverify.sets import Bounds, ConvexSet, CvxpySet, Ellipsoid, MarginalPolytope, Polyhedron
from palmverify.sets.base import require_set

_POLISHERS: tuple[tuple[type, Callable[[Any, Array, Array, Array], Projection]], ...] = (
    (Ellipsoid, ellipsoid.polish),
    (MarginalPolytope, marginals.polish),
    (Polyhedron, polyhedron.polish),
    (ConvexSet, cutting.polish),
)
# A polish from a nearby answer is kept if its bound is within this share of the size of the data.
_NEAR_ENOUGH = 1e-12


def exact_projection(region: ConvexSet, x: Any, *, near: Projection | None = None) -> Projection:
    """The projection of x onto a set, with a bound on its error that includes rounding.

    CVXPY gives a rough answer, which is polished and then certified. The certificate does not depend on
    how the answer was found. It is a few roundings for the built-in sets, and about 1e-7 for a `CvxpySet`
    with nonlinear constraints.

    Parameters
    ----------
    near
        The projection of a nearby point. The polish starts from it, and CVXPY is called only if the
        bound then is not tight.

    Examples
    --------
    >>> import palmverify as pv
    >>> found = pv.exact_projection(pv.sets.Ellipsoid([2, 2]), [3, 4])
    >>> found.point.tolist(), found.error_bound < 1e-15
    ([0.6, 0.8], True)
    """
    target = require_set(region).target(x)
    region = plain(region)
    if isinstance(region, Bounds):
        point = np.clip(target, region.lower, region.upper)
        return Projection(point, 0.0, region.multiplier(target - point))
    polish = next(function for kind, function in _POLISHERS if isinstance(region, kind))
    answers = []
    if near is not None and polish is not cutting.polish:
        answers.append(polish(region, target, region.point(near.point, "near.point"), near.multiplier))
        if answers[0].error_bound <= _NEAR_ENOUGH * (norm(target) + norm(answers[0].point)):
            return answers[0]
    point, multiplier, status = rough_projection(region, target)
    answers.append(replace(polish(region, target, point, multiplier), solver_status=status))
    return min(answers, key=lambda answer: answer.error_bound)


def unmoved(region: ConvexSet, x: Array) -> Projection:
    """The guess that x is its own projection. As `near`, it spares CVXPY for a point close to the set."""
    return Projection(x, math.inf, np.zeros(len(region.constraints(x))))


def plain(region: ConvexSet) -> ConvexSet:
    """The set itself, or the polyhedron behind a `CvxpySet` of affine constraints."""
    return region.polyhedron if isinstance(region, CvxpySet) and region.polyhedron else region
