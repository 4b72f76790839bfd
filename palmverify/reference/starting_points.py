"""What the reference starts from: a rough projection and a Slater point, both found with CVXPY."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from palmverify.arrays import Array
from palmverify.sets import ConvexSet
from palmverify.sets.cvxpy_solve import solve_program
from palmverify.sets.outer import find_slater_point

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

    x, depth = cp.Variable(region.size), cp.Variable()
    tightened = [
        constraint.expr + depth <= 0 if isinstance(constraint, cp.constraints.Inequality) else constraint
        for constraint in region.cvxpy_constraints(x)
    ]
    solve_program(cp.Problem(cp.Maximize(depth), [*tightened, depth <= 1]))
    guess = np.zeros(region.size) if x.value is None else np.nan_to_num(x.value)
    return find_slater_point(region, guess.reshape(region.shape))
