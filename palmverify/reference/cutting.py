"""The certified projection onto a set of nonlinear CVXPY constraints.

Each linearisation of h is a half-space that contains the set. Projecting onto more and more of them improves
the point and closes the duality gap, also at kinks. The bound assumes that CVXPY evaluates h and its
gradient to a few roundings.
"""

import math

import numpy as np

from palmverify.arrays import EPSILON, Array, norm
from palmverify.reference.base import Projection
from palmverify.reference.gap import gap_bound
from palmverify.reference.halfspaces import least_distance, one_sided, two_sided
from palmverify.sets import ConvexSet

_ROUNDS, _PATIENCE = 60, 12


def polish(region: ConvexSet, target: Array, point: Array, multiplier: Array) -> Projection:
    """The projection of `target`, by cutting planes from a rough one."""
    k, noise = region.equalities, region.roundings * region.magnitudes(target)
    if k == 0 and np.all(region.constraints(target) + noise < 0):
        return Projection(target.copy(), 0.0, np.zeros(len(noise)))
    A, b, slack, owners = np.zeros((0, region.size)), np.zeros(0), np.zeros(0), np.zeros(0, int)
    best, x, stalled = Projection(point, math.inf, multiplier), point, 0
    for _ in range(_ROUNDS):
        normals = region.jacobian(x)
        normals, levels = one_sided(normals, normals @ x.ravel() - region.constraints(x), k)
        noise = 2 * region.roundings * region.magnitudes(x)
        usable = np.flatnonzero(np.isfinite(levels))
        A, b = np.vstack([A, normals[usable]]), np.append(b, levels[usable])
        slack, owners = np.append(slack, np.append(noise, noise[:k])[usable]), np.append(owners, usable)
        flat, weights = least_distance(A, b, target.ravel())
        x, stalled = flat.reshape(region.shape), stalled + 1
        multiplier = two_sided(np.bincount(owners, weights, len(levels)).astype(np.float64), k)
        for candidate in (best.point, x):
            error = gap_bound(region, target, candidate, (A, b, slack), weights)
            if error < best.error_bound:
                stalled = 0 if error < 0.9 * best.error_bound else stalled
                best = Projection(candidate, error, multiplier)
        floor = math.sqrt(8 * float(weights @ slack)) + EPSILON * norm(x)
        if best.error_bound <= 2 * floor or stalled >= _PATIENCE:
            break
    return best
