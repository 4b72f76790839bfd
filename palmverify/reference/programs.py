"""The reference's CVXPY problems. Each is built once for a set, and lives as long as the set."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from palmverify.arrays import Array
from palmverify.sets import ConvexSet
from palmverify.sets.programs import solve_program

_PROJECTIONS: WeakKeyDictionary[ConvexSet, tuple[Any, ...]] = WeakKeyDictionary()
_SLATER_POINTS: WeakKeyDictionary[ConvexSet, Array | None] = WeakKeyDictionary()


def rough_projection(region: ConvexSet, target: Array) -> tuple[Array, Array, str]:
    """CVXPY's projection, its multiplier and its status.

    The set is known not to be empty and the objective is bounded, so a status without a solution is a
    numerical failure. The polish then starts from the target, and the certificate judges the outcome.
    """
    import cvxpy as cp

    if region not in _PROJECTIONS:
        x, pull, weight = cp.Variable(region.size), cp.Parameter(region.size), cp.Parameter(nonneg=True)
        objective = cp.Minimize(weight * cp.sum_squares(x) / 2 - pull @ x)
        _PROJECTIONS[region] = cp.Problem(objective, region.cvxpy_constraints(x)), x, pull, weight
    program, x, pull, weight = _PROJECTIONS[region]
    scale = max(float(np.abs(target).max()), 1.0)
    pull.value, weight.value = target.ravel() / scale, 1 / scale
    status = solve_program(program)
    if status in cp.settings.SOLUTION_PRESENT and np.isfinite(x.value).all():
        duals = scale * np.concatenate(
            [np.ravel(constraint.dual_value) for constraint in program.constraints]
        )
        return x.value.reshape(region.shape), np.nan_to_num(duals), status
    return target, np.zeros(len(region.constraints(target))), status


def slater_point(region: ConvexSet) -> Array | None:
    """A point that meets the equalities and has room in every inequality, or None if none is found."""
    if region not in _SLATER_POINTS:
        _SLATER_POINTS[region] = _deepest_point(region)
    return _SLATER_POINTS[region]


def _deepest_point(region: ConvexSet) -> Array | None:
    import cvxpy as cp

    x, depth, k = cp.Variable(region.size), cp.Variable(), region.equalities
    tightened = [
        constraint.expr + depth <= 0 if isinstance(constraint, cp.constraints.Inequality) else constraint
        for constraint in region.cvxpy_constraints(x)
    ]
    if (
        solve_program(cp.Problem(cp.Maximize(depth), [*tightened, depth <= 1]))
        not in cp.settings.SOLUTION_PRESENT
    ):
        return None
    point = np.nan_to_num(x.value).reshape(region.shape)
    if k:
        move = np.linalg.lstsq(region.jacobian(point)[:k], region.constraints(point)[:k])[0]
        point = point - move.reshape(region.shape)
    room = region.constraints(point) + 2 * region.roundings * region.magnitudes(point)
    return point if np.all(room[k:] < 0) else None
