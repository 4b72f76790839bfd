"""The certified projection onto a set of nonlinear CVXPY constraints.

Each linearisation of h is a half-space that contains the set. Projecting onto more and more of them improves
the point and closes the duality gap, also at kinks. The bound assumes that CVXPY evaluates each atom and
its gradient to a few roundings.
"""

import math

import numpy as np

from palmverify.arrays import EPSILON, Array, norm
from palmverify.reference.base import Projection
from palmverify.reference.gap import gap_bound
from palmverify.reference.halfspaces import least_distance
from palmverify.reference.starting_points import slater_point
from palmverify.sets import ConvexSet
from palmverify.sets.outer import OuterPolyhedron, boundary_point

_ROUNDS, _PATIENCE = 100, 12


def polish(region: ConvexSet, target: Array, point: Array, multiplier: Array) -> Projection:
    """The projection of `target`, by cutting planes from a rough one."""
    if region.equalities == 0 and np.all(region.constraints(target) + region.noise(target) < 0):
        return Projection(target.copy(), 0.0, np.zeros(len(multiplier)))
    outer, inner = OuterPolyhedron(region), slater_point(region)
    best, x, stalled = Projection(point, math.inf, multiplier), point, 0
    if inner is None:
        return best
    for _ in range(_ROUNDS):
        outer.cut(x)
        if stalled:
            # Far outside, or near a pole, the tangents at x itself cut off little.
            outer.cut(boundary_point(region, inner, x))
        flat, weights = least_distance(outer.A, outer.b, target.ravel())
        x, stalled = flat.reshape(region.shape), stalled + 1
        multiplier = outer.multiplier(weights, len(multiplier))
        for candidate in (best.point, x):
            error = gap_bound(region, target, candidate, (outer.A, outer.b, outer.slack), weights)
            if error < best.error_bound:
                stalled = 0 if error < 0.9 * best.error_bound else stalled
                best = Projection(candidate, error, multiplier)
        floor = math.sqrt(8 * float(weights @ outer.slack)) + 64 * EPSILON * max(norm(x), 1.0)
        if best.error_bound <= 2 * floor or stalled >= _PATIENCE:
            break
    return best
