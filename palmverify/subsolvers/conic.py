"""The subsolver for sets given as CVXPY constraints."""

from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from palmverify.arrays import Array
from palmverify.errors import InputError
from palmverify.sets import ConvexSet, CvxpySet
from palmverify.sets.criterion import admissible
from palmverify.sets.programs import solve_program
from palmverify.subsolvers.base import Ending, InexactProjection, Iterative, Subproblem
from palmverify.subsolvers.lagrangian import AugmentedLagrangian

_PROGRAMS: WeakKeyDictionary[ConvexSet, tuple[Any, Any, Any]] = WeakKeyDictionary()
# The polish differences a Jacobian, with one evaluation of the constraints for each unknown.
_MAX_POLISHED = 400


@dataclass(frozen=True)
class Conic(Iterative):
    """An interior point solve through CVXPY, then Powell's method on the optimality conditions.

    A warm start tries Powell's method first. A set of affine constraints goes to `AugmentedLagrangian`.

    Examples
    --------
    >>> import cvxpy as cp, palmverify as pv
    >>> x = cp.Variable(2)
    >>> disc = pv.sets.CvxpySet(x, [cp.sum_squares(x) <= 1])
    >>> pv.project(disc, [3, 4], 1e-5, subsolver=Conic()).point.round(6).tolist()
    [0.6, 0.8]
    """

    def __call__(self, task: Subproblem) -> InexactProjection:
        region = self.require(task.set, CvxpySet)
        if region.polyhedron is not None:
            return AugmentedLagrangian(self.max_iterations)(replace(task, set=region.polyhedron))
        violation = region.violation(task.target)
        if not violation.any():
            return InexactProjection(task.target.copy(), np.zeros(len(violation)), 0.0)
        if task.warm is not None:
            answer = self._polish(task, task.warm.point, task.warm.multiplier, 0)
            if answer.status is not Ending.LIMIT:
                return answer
        return self._polish(task, *_interior_point(region, task.target))

    def _polish(self, task: Subproblem, point: Array, multiplier: Array, steps: int) -> InexactProjection:
        from scipy.optimize import root

        region, rough = task.set, task.answer(point, multiplier, steps, Ending.LIMIT)
        active = multiplier > -region.constraints(point)
        active[: region.equalities] = True
        if rough.status is Ending.MET or region.size + active.sum() > _MAX_POLISHED:
            return rough

        def unpack(unknowns: Array) -> tuple[Array, Array]:
            whole = np.zeros(len(multiplier))
            whole[active] = unknowns[region.size :]
            return unknowns[: region.size].reshape(region.shape), whole

        def conditions(unknowns: Array) -> Array:
            x, whole = unpack(unknowns)
            stationarity = x - task.target + region.normal(x, whole)
            return np.concatenate([stationarity.ravel(), region.constraints(x)[active]])

        def differences(unknowns: Array) -> Array:
            # MINPACK's own step is relative to each unknown, which is lost in rounding near zero.
            step, base = 1e-7 * max(np.abs(point).max(), 1e-7), conditions(unknowns)
            return np.array([conditions(unknowns + e) - base for e in step * np.eye(len(unknowns))]).T / step

        start = np.concatenate([point.ravel(), multiplier[active]])
        found = root(
            conditions, start, jac=differences, options={"xtol": 1e-15, "maxfev": self.max_iterations}
        )
        if not np.isfinite(found.x).all():
            return rough
        x, whole = unpack(found.x)
        whole = admissible(region, whole)
        short = Ending.FLOOR if task.is_rounding(x, whole) else Ending.LIMIT
        polished = task.answer(x, whole, steps + found.nfev, short)
        return polished if polished.residual <= rough.residual or short is Ending.FLOOR else rough


def _interior_point(region: CvxpySet, target: Array) -> tuple[Array, Array, int]:
    import cvxpy as cp

    if region not in _PROGRAMS:
        x, pull = cp.Variable(region.size), cp.Parameter(region.size)
        objective = cp.Minimize(cp.sum_squares(x) / 2 - pull @ x)
        _PROGRAMS[region] = cp.Problem(objective, region.cvxpy_constraints(x)), x, pull
    program, x, pull = _PROGRAMS[region]
    pull.value = target.ravel()
    status = solve_program(program)
    if status not in cp.settings.SOLUTION_PRESENT:
        raise InputError(f"CVXPY could not project onto {region!r} ({status}); try rescaling the constraints")
    duals = np.concatenate([np.ravel(constraint.dual_value) for constraint in program.constraints])
    return x.value.reshape(region.shape), admissible(region, duals), program.solver_stats.num_iters or 0
