"""The certified projection onto a polyhedron.

If the active rows are independent, a point y that meets them exactly lies within d = ‖residual‖/σ_min of the
computed x. If the other rows have room for that move, y is the exact projection of y + A'λ, and so
‖x − x̄‖ ≤ 2d + ‖x + A'λ − x̃‖. Degenerate and ill-conditioned cases are solved in rational arithmetic, and
those too large for that are bounded by a duality gap.
"""

import math
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from palmverify.arrays import EPSILON, Array, norm
from palmverify.reference.base import Projection, norm_above, round_up
from palmverify.reference.gap import gap_bound
from palmverify.reference.halfspaces import least_distance, least_singular_value, one_sided, two_sided
from palmverify.reference.rational import project_exactly
from palmverify.sets import Polyhedron

# Elimination takes seconds at this many active rows of dense data.
MAX_RATIONAL_ROWS = 80
# A floating-point certificate is kept if it is within this share of the size of the answer.
_GOOD_ENOUGH = 1e-11

_Part = tuple[Polyhedron, NDArray[np.intp]]
_PARTS: WeakKeyDictionary[Polyhedron, _Part | None] = WeakKeyDictionary()


def polish(region: Polyhedron, target: Array, point: Array, multiplier: Array) -> Projection:
    """The projection of `target`, from the rows that a rough one shows to matter."""
    if (essential := _without_redundant_equalities(region)) is not None:
        smaller, rows = essential
        found = polish(smaller, target, point, multiplier[rows])
        whole = np.zeros(len(region.b))
        whole[rows] = found.multiplier
        return replace(found, multiplier=whole)
    A, b = one_sided(region.A, region.b, region.equalities)
    flat = target.ravel()
    working = np.append(multiplier != 0, np.ones(region.equalities, bool))
    while True:
        weights = np.zeros(len(b))
        x, weights[working] = least_distance(A[working], b[working], flat)
        violated = ~working & (A @ x > b)
        if not violated.any():
            break
        working |= violated
    point, multiplier = x.reshape(region.shape), two_sided(weights, region.equalities)
    error = _regular_bound(region, flat, x, multiplier)
    if error <= _GOOD_ENOUGH * norm(x):
        return Projection(point, error, multiplier)
    guess = np.flatnonzero(weights).tolist()
    if len(guess) <= MAX_RATIONAL_ROWS and (exact := project_exactly(A, b, flat, guess)) is not None:
        rounding = norm_above(EPSILON / 2 * exact[0])
        return Projection(exact[0].reshape(region.shape), rounding, two_sided(exact[1], region.equalities))
    if error == math.inf:
        error = gap_bound(region, target, point, (A, b, np.zeros(len(b))), weights)
    return Projection(point, error, multiplier)


def _without_redundant_equalities(region: Polyhedron) -> _Part | None:
    """The same set from fewer rows, and those rows. None if every equality is needed."""
    if region not in _PARTS:
        A, b, k = region.A, region.b, region.equalities
        kept, _PARTS[region] = region.independent_equalities(np.zeros(region.shape)), None
        if len(kept) < k and len(kept) + len(b) > k:
            smaller = Polyhedron(A[k:], b[k:], A[kept], b[kept], shape=region.shape)
            _PARTS[region] = smaller, np.concatenate([kept, np.arange(k, len(b))])
    return _PARTS[region]


def _regular_bound(region: Polyhedron, target: Array, x: Array, multiplier: Array) -> float:
    A, lengths = region.A, region.row_norms
    values = (A @ x - region.b) / lengths
    noise = (len(x) + 3) * EPSILON * (np.abs(A) @ np.abs(x) + np.abs(region.b)) / lengths
    held = (multiplier != 0) | (np.arange(len(values)) < region.equalities)
    while True:
        least = least_singular_value(A[held] / lengths[held, np.newaxis])
        if least == 0:
            return math.inf
        move = round_up(norm_above(np.abs(values[held]) + noise[held]) / least)
        # A row without room for the move is held too, with the multiplier zero.
        tight = ~held & (values + noise + 2 * move > 0)
        if not tight.any():
            break
        held |= tight
    size = np.abs(x) + np.abs(target) + np.abs(A.T) @ np.abs(multiplier)
    shift = np.abs(x - target + A.T @ multiplier) + (held.sum() + 3) * EPSILON * size
    return round_up(2 * move + norm_above(shift))
