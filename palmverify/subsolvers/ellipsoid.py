"""The two subsolvers for ellipsoids: an infeasible one and a feasible one."""

import math
from dataclasses import dataclass, replace

import numpy as np

from palmverify.arrays import EPSILON, Array, norm
from palmverify.sets import Ellipsoid
from palmverify.subsolvers.base import ENDINGS, Ending, InexactProjection, Iterative, Subproblem

_NEWTON_STEPS, _REFINEMENTS = 100, 8


@dataclass(frozen=True)
class SelfAdaptiveADMM(Iterative):
    """ADMM on y = B^{1/2}(x − centre), ‖y‖ ≤ radius, with a penalty that balances its residuals.

    Its points may lie outside the ellipsoid. If it ends short of the tolerance, as it can on a very long
    ellipsoid, Newton's method takes over unless `finish` is false.

    Examples
    --------
    >>> import palmverify as pv
    >>> disc = pv.sets.Ellipsoid([2, 2])
    >>> pv.project(disc, [3, 4], 1e-6, subsolver=SelfAdaptiveADMM()).point.round(6).tolist()
    [0.6, 0.8]
    """

    max_iterations: int = 2000
    finish: bool = True

    def __call__(self, task: Subproblem) -> InexactProjection:
        from palmverify.kernels.ellipsoid import admm, measure

        region = self.require(task.set, Ellipsoid)
        if region.constraints(task.target)[0] <= 0:
            return InexactProjection(task.target.copy(), np.zeros(1), 0.0)
        target, geometry = region.to_axes(task.target - region.centre), _geometry(region)
        if task.warm is not None and isinstance(task.warm.state, tuple):
            y, multiplier, penalty = task.warm.state[0].copy(), task.warm.multiplier[0], task.warm.state[1]
        else:
            root = np.sqrt(region.eigenvalues)
            y, multiplier = root * _onto_boundary(region, target), 0.0
            penalty = 1 / (root.min() * root.max())
        x, multiplier, penalty, steps, ending = admm(
            *geometry, target, y, multiplier, penalty, task.goal, self.max_iterations
        )
        if ENDINGS[ending] is Ending.MET and region.is_standard:
            reached = measure(*geometry, target, x, multiplier)[0]
            if reached <= task.goal:
                return InexactProjection(x, np.array([multiplier]), reached, steps, state=(y, penalty))
        point = region.centre + region.from_axes(x)
        answer = task.answer(point, np.array([multiplier]), steps, _short(ending), (y, penalty))
        if answer.status is Ending.MET or not self.finish:
            return answer
        finished = _finish(task, region, answer)
        # The state of a stalled iteration is no start for the next one.
        return finished if answer.status is Ending.LIMIT else replace(finished, state=answer.state)


@dataclass(frozen=True)
class HybridProjection(Iterative):
    """Steps along the boundary of the ellipsoid, with safe and Barzilai–Borwein lengths in turn.

    Its points are feasible. It stops on the residual (3.2) or, if the task has a `relative` η, on PALM-F's
    rule ‖x − x̃ + λ(Bx + c)‖ ≤ η/2 · ‖x − previous‖∞. `finish` is as for `SelfAdaptiveADMM`.

    Examples
    --------
    >>> import palmverify as pv
    >>> ellipse = pv.sets.Ellipsoid([2, 8])
    >>> ellipse.contains(pv.project(ellipse, [3, 4], 0.3, subsolver=HybridProjection()).point)
    True
    """

    max_iterations: int = 20_000
    finish: bool = True

    def __call__(self, task: Subproblem) -> InexactProjection:
        from palmverify.kernels.ellipsoid import hybrid

        region = self.require(task.set, Ellipsoid)
        if region.constraints(task.target)[0] <= 0:
            return InexactProjection(task.target.copy(), np.zeros(1), 0.0)
        target = region.to_axes(task.target - region.centre)
        x = _onto_boundary(region, target)
        if task.warm is not None and task.warm.multiplier[0] > 0:
            warm = _onto_boundary(region, region.to_axes(task.warm.point - region.centre))
            # The iteration needs a point that the target can see.
            x = warm if (target - warm) @ (region.eigenvalues * warm) > 0 else x
        previous, relative = target, 0.0
        if task.relative is not None and task.previous is not None:
            previous, relative = region.to_axes(task.previous - region.centre), task.relative
        multiplier, steps, ending = hybrid(
            *_geometry(region), target, x, previous, relative, task.goal, self.max_iterations
        )
        point = _inside(region, region.centre + region.from_axes(x))
        answer = task.answer(point, np.array([multiplier]), steps, _short(ending))
        if relative and ENDINGS[ending] is not Ending.LIMIT:
            return replace(answer, status=ENDINGS[ending])
        if answer.status is Ending.MET or not self.finish:
            return answer
        answer = _finish(task, region, answer)
        return task.answer(_inside(region, answer.point), answer.multiplier, answer.iterations, Ending.FLOOR)


def _geometry(region: Ellipsoid) -> tuple[Array, float, Array, bool]:
    return region.eigenvalues, region.radius, region.to_axes(region.centre), region.axes is not None


def _onto_boundary(region: Ellipsoid, x: Array) -> Array:
    return x * (region.radius / norm(np.sqrt(region.eigenvalues) * x))


def _inside(region: Ellipsoid, x: Array) -> Array:
    """A boundary point, moved along the inward normal until h ≤ 0 in floating point."""
    point, normal, reach = x, region.jacobian(x)[0], 1.0
    excess = region.constraints(x)[0]
    while region.constraints(point)[0] > 0:
        if reach >= 1 / EPSILON:
            return _toward_centre(region, x, excess)
        point, reach = x - reach * excess / (normal @ normal) * normal, 2 * reach
    return point


def _toward_centre(region: Ellipsoid, x: Array, excess: float) -> Array:
    """The way in where the normal cuts so short a chord, as near a needle's tip, that rounding hides it."""
    share = max(excess / region.radius**2, EPSILON)
    while share < 1:
        point = x + share * (region.centre - x)
        if region.constraints(point)[0] <= 0:
            return point
        share *= 2
    return region.centre.copy()


def _finish(task: Subproblem, region: Ellipsoid, rough: InexactProjection) -> InexactProjection:
    """Newton's method on the multiplier, then on the optimality conditions in the set's own coordinates."""
    b, offset = region.eigenvalues, region.to_axes(task.target - region.centre)
    weight, steps = float(rough.multiplier[0]), rough.iterations
    for _ in range(_NEWTON_STEPS):
        squares = b * (offset / (1 + weight * b)) ** 2
        stretch, steps = math.sqrt(squares.sum()) / region.radius - 1, steps + 1
        if abs(stretch) <= 8 * EPSILON or (weight == 0 and stretch < 0):
            break
        weight = max(weight + stretch / np.average(b / (1 + weight * b), weights=squares), 0.0)
    # Going through the centre would lose the digits of a point that lies far from it.
    x = region.from_axes(region.to_axes(task.target - weight * region.c) / (1 + weight * b))
    best = task.answer(x, np.array([weight]), steps, Ending.FLOOR)
    for refinement in range(_REFINEMENTS):
        normal = region.jacobian(x)[0]
        pull, gap = (region.to_axes(v) for v in (normal, task.target - x - weight * normal))
        soft = pull / (1 + weight * b)
        change = max((region.constraints(x)[0] + soft @ gap) / (soft @ pull), -weight)
        x, weight = x + region.from_axes(gap / (1 + weight * b) - change * soft), weight + change
        trial, steps = task.answer(x, np.array([weight]), steps, Ending.FLOOR), steps + 1
        if best.status is Ending.MET or (refinement > 0 and not trial.residual < best.residual / 2):
            break
        best = trial
    return replace(best, iterations=steps)


def _short(ending: int) -> Ending:
    """The status of a missed tolerance. If the kernel met it, the change of axes lost it to rounding."""
    return Ending.LIMIT if ENDINGS[ending] is Ending.LIMIT else Ending.FLOOR
