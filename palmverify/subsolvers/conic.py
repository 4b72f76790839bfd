"""The subsolver for sets given as CVXPY constraints."""

import math
from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from palmverify.arrays import Array
from palmverify.errors import InputError
from palmverify.sets import ConvexSet, CvxpySet, Polyhedron
from palmverify.sets.criterion import admissible
from palmverify.sets.cvxpy_solve import solve_program
from palmverify.sets.outer import OuterPolyhedron, boundary_point, find_slater_point
from palmverify.subsolvers.base import Ending, InexactProjection, Iterative, Subproblem
from palmverify.subsolvers.lagrangian import AugmentedLagrangian

_PROGRAMS: WeakKeyDictionary[ConvexSet, tuple[Any, Any, Any]] = WeakKeyDictionary()
# The polish differences a Jacobian, with one evaluation of the constraints for each unknown.
_MAX_POLISHED = 400
_CUTTING_ROUNDS = 100

# A point, its multiplier, and the steps taken so far.
_Start = tuple[Array, Array, int]


@dataclass(frozen=True)
class Conic(Iterative):
    """An interior point solve through CVXPY, then Powell's method on the optimality conditions.

    A warm start tries Powell's method first. Where CVXPY fails, as on a set of size 1e10, cutting planes
    take its place. A set of affine constraints goes to `AugmentedLagrangian`.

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
        rough, is_accurate = _interior_point(region, task.target)
        first = None if rough is None else self._polish(task, *rough)
        if first is None or (first.status is Ending.LIMIT and not is_accurate):
            return self._polish(task, *_cutting_planes(region, task.target, first))
        return first

    def _polish(self, task: Subproblem, point: Array, multiplier: Array, steps: int) -> InexactProjection:
        from scipy.optimize import root

        region, rough = task.set, task.answer(point, multiplier, steps, Ending.LIMIT)
        if rough.status is Ending.MET:
            return rough
        # Each constraint is scaled to a gradient of length 1, so that all unknowns and equations are lengths.
        lengths = np.linalg.norm(region.jacobian(point), axis=1)
        active = (multiplier * lengths**2 > -region.constraints(point)) & (lengths > 0)
        active[: region.equalities] = False
        active[region.independent_equalities(point)] = True
        n, lengths = region.size, lengths[active]
        if n + len(lengths) > _MAX_POLISHED:
            return rough

        def unpack(unknowns: Array) -> tuple[Array, Array]:
            whole = np.zeros(len(multiplier))
            whole[active] = unknowns[n:] / lengths
            return unknowns[:n].reshape(region.shape), whole

        def conditions(unknowns: Array) -> Array:
            x, whole = unpack(unknowns)
            stationarity = x - task.target + region.normal(x, whole)
            return np.concatenate([stationarity.ravel(), region.minorant(x)[active] / lengths])

        def derivative(unknowns: Array) -> Array:
            (x, whole), step = unpack(unknowns), 1e-7 * max(np.abs(point).max(), 1e-7)
            normals, base = region.jacobian(x)[active] / lengths[:, np.newaxis], region.normal(x, whole)
            bends = [region.normal(x + e.reshape(x.shape), whole) - base for e in step * np.eye(n)]
            hessian = np.eye(n) + np.reshape(bends, (n, n)).T / step
            return np.block([[hessian, normals.T], [normals, np.zeros((len(lengths),) * 2)]])

        start = np.concatenate([point.ravel(), multiplier[active] * lengths])
        with np.errstate(all="ignore"):
            options = {"xtol": 1e-15, "maxfev": self.max_iterations}
            found = root(conditions, start, jac=derivative, options=options)
        if not np.isfinite(found.x).all():
            return rough
        x, whole = unpack(found.x)
        whole = admissible(region, whole)
        short = Ending.FLOOR if task.is_rounding(x, whole) else Ending.LIMIT
        polished = task.answer(x, whole, steps + found.nfev, short)
        # At a kink no multiplier fits, and a smaller residual does not mean a better point.
        is_better = polished.residual <= 1e-3 * rough.residual and math.isfinite(polished.residual)
        return polished if is_better or polished.status is not Ending.LIMIT else rough


def _interior_point(region: CvxpySet, target: Array) -> tuple[_Start | None, bool]:
    """CVXPY's answer if it has one, and whether it calls that answer accurate."""
    import cvxpy as cp

    if region not in _PROGRAMS:
        x, pull = cp.Variable(region.size), cp.Parameter(region.size)
        objective = cp.Minimize(cp.sum_squares(x) / 2 - pull @ x)
        _PROGRAMS[region] = cp.Problem(objective, region.cvxpy_constraints(x)), x, pull
    program, x, pull = _PROGRAMS[region]
    pull.value = target.ravel()
    status = solve_program(program)
    if status not in cp.settings.SOLUTION_PRESENT:
        return None, False
    duals = np.concatenate([np.ravel(constraint.dual_value) for constraint in program.constraints])
    start = x.value.reshape(region.shape), admissible(region, duals), program.solver_stats.num_iters or 0
    return start, status == cp.OPTIMAL


def _cutting_planes(region: CvxpySet, target: Array, rough: InexactProjection | None) -> _Start:
    """Project onto ever more tangents of the set. This is slow, but it does not depend on the scale."""
    outer, x, steps = OuterPolyhedron(region), target, 0
    inner, last = find_slater_point(region, np.zeros(region.shape)), None
    if rough is not None:
        x, steps = rough.point, rough.iterations
    for _ in range(_CUTTING_ROUNDS):
        outer.cut(x)
        if inner is not None:
            outer.cut(boundary_point(region, inner, x))
        if len(outer.b) == 0:
            raise InputError(f"the constraints of {region!r} overflow at the target; try rescaling them")
        warm = last and replace(
            last, multiplier=np.pad(last.multiplier, (0, len(outer.b) - len(last.multiplier)))
        )
        tangents = Polyhedron(outer.A, outer.b + outer.slack, shape=region.shape)
        last = AugmentedLagrangian()(Subproblem(tangents, target, 0.0, warm=warm))
        x, steps = last.point, steps + 1
        if np.all(region.violation(x) <= 1e-6 * region.magnitudes(x)):
            break  # Powell's method does the rest
    assert last is not None
    return x, outer.multiplier(last.multiplier, len(region.constraints(x))), steps
