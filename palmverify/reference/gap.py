"""A bound from the duality gap, for any set with a Slater point.

If y is feasible, the half-spaces Ax ≤ b contain the set, and λ ≥ 0, then

    ‖y − x̄‖² ≤ ‖y − x̃‖² − ‖x̄ − x̃‖² ≤ ‖y − x̃ + A'λ‖² + 2⟨λ, b − Ay⟩.

Rounding in the last term limits the bound to about the square root of the machine precision.
"""

import math

import numpy as np

from palmverify.arrays import EPSILON, Array
from palmverify.reference.base import norm_above, round_up
from palmverify.reference.halfspaces import least_singular_value
from palmverify.reference.starting_points import slater_point
from palmverify.sets import ConvexSet
from palmverify.sets.base import dense

# A, b, and how much each entry of b may be too small through rounding.
Cuts = tuple[Array, Array, Array]


def gap_bound(region: ConvexSet, target: Array, point: Array, cuts: Cuts, weights: Array) -> float:
    """A bound on the distance from `point` to the projection of `target`."""
    found = _feasible_neighbour(region, point)
    if found is None:
        return math.inf
    (A, b, slack), (y, doubt), flat = cuts, found, target.ravel()
    size = np.abs(y) + np.abs(flat) + np.abs(A.T) @ weights
    shift = norm_above(np.abs(y - flat + A.T @ weights) + (len(b) + 3) * EPSILON * size) + doubt
    noise = (len(y) + len(b) + 3) * EPSILON * (np.abs(A) @ np.abs(y) + np.abs(b))
    room = float(weights @ (b - A @ y + noise + slack)) + doubt * norm_above(np.abs(A.T) @ weights)
    return round_up(math.sqrt(shift**2 + 2 * max(room, 0.0)) + doubt + norm_above(y - point.ravel()))


def _feasible_neighbour(region: ConvexSet, point: Array) -> tuple[Array, float] | None:
    """A point on the way to the Slater point, and a distance within which a feasible one is sure to lie."""
    inner, k = slater_point(region), region.equalities
    if inner is None:
        return None
    inner_values, rows = region.constraints(inner)[k:], region.independent_equalities(inner)
    normals = dense(region.jacobian(inner)[rows])
    lengths = np.linalg.norm(normals, axis=1)
    least, share = least_singular_value(normals / lengths[:, np.newaxis]), 0.0
    y = point = region.onto_equalities(point)
    while least > 0:
        values, noise = region.constraints(y), region.noise(y)
        doubt = round_up(norm_above((np.abs(values[rows]) + noise[rows]) / lengths) / least)
        with np.errstate(all="ignore"):
            slopes = np.linalg.norm(dense(region.jacobian(y)[k:]), axis=1)
            excess = values[k:] + noise[k:] + 2 * doubt * slopes
        if np.all(excess <= 0):
            return y.ravel(), doubt
        if share == 1:
            break
        # By convexity this share is enough, but near the edge of a domain far less may do.
        missed = np.isfinite(excess) & (excess > 0)
        enough = (excess[missed] / (excess[missed] - inner_values[missed])).max(initial=0.0)
        growth = 16 if np.isinf(excess).any() else 2
        share = min(growth * share + EPSILON + min(enough, 1e3 * share + 1e-12), 1.0)
        y = point + share * (inner - point)
    return None
