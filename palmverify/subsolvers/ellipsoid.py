"""The two subsolvers for ellipsoids: an infeasible one and a feasible one."""

import math
from dataclasses import dataclass, replace

import numpy as np

from palmverify.arrays import EPSILON, Array, norm
from palmverify.sets import Ellipsoid
from palmverify.subsolvers.base import ENDINGS, Ending, InexactProjection, Iterative, Subproblem


@dataclass(frozen=True)
class SelfAdaptiveADMM(Iterative):
    """ADMM on y = B^{1/2}(x − centre), ‖y‖ ≤ radius, with a penalty that balances its residuals.

    Its points may lie outside the ellipsoid.

    Examples
    --------
    >>> import palmverify as pv
    >>> disc = pv.sets.Ellipsoid([2, 2])
    >>> pv.project(disc, [3, 4], 1e-6, subsolver=SelfAdaptiveADMM()).point.round(6).tolist()
    [0.6, 0.8]
    """

    max_iterations: int = 100_000

    def __call__(self, task: Subproblem) -> InexactProjection:
        from palmverify.kernels.ellipsoid import admm

        region = self.require(task.set, Ellipsoid)
        if region.constraints(task.target)[0] <= 0:
            return InexactProjection(task.target.copy(), np.zeros(1), 0.0)
        target, root = region.to_axes(task.target - region.centre), np.sqrt(region.eigenvalues)
        if task.warm is not None and task.warm.state is not None:
            y, multiplier, penalty = task.warm.state[0].copy(), task.warm.multiplier[0], task.warm.state[1]
        else:
            y, multiplier = root * _onto_boundary(region, target), 0.0
            penalty = 1 / (root.min() * root.max())
        x, multiplier, penalty, steps, ending = admm(
            *_geometry(region), target, y, multiplier, penalty, task.goal, self.max_iterations
        )
        point = region.centre + region.from_axes(x)
        return task.answer(point, np.array([multiplier]), steps, _short(ending), (y, penalty))


@dataclass(frozen=True)
class HybridProjection(Iterative):
    """Steps along the boundary of the ellipsoid, with safe and Barzilai–Borwein lengths in turn.

    Its points are feasible. It stops on the residual (3.2) or, if the task has a `relative` η, on PALM-F's
    rule ‖x − x̃ + λ(Bx + c)‖ ≤ η/2 · ‖x − previous‖∞.

    Examples
    --------
    >>> import palmverify as pv
    >>> ellipse = pv.sets.Ellipsoid([2, 8])
    >>> ellipse.contains(pv.project(ellipse, [3, 4], 0.3, subsolver=HybridProjection()).point)
    True
    """

    max_iterations: int = 100_000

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
        answer = task.answer(_inside(region, x), np.array([multiplier]), steps, _short(ending))
        return replace(answer, status=ENDINGS[ending]) if relative else answer


def _geometry(region: Ellipsoid) -> tuple[Array, float, Array, bool]:
    return region.eigenvalues, region.radius, region.to_axes(region.centre), region.axes is not None


def _onto_boundary(region: Ellipsoid, x: Array) -> Array:
    return x * (region.radius / norm(np.sqrt(region.eigenvalues) * x))


def _inside(region: Ellipsoid, x: Array) -> Array:
    """The point with these coordinates, drawn in by as many roundings as make h ≤ 0 in floating point."""
    offset, shrink = region.from_axes(x), EPSILON
    point = region.centre + offset
    while region.constraints(point)[0] > 0 and shrink < math.sqrt(0.5):
        point, shrink = region.centre + (1 - shrink) * offset, 2 * shrink
    return point


def _short(ending: int) -> Ending:
    """The status of a missed tolerance. If the kernel met it, the change of axes lost it to rounding."""
    return Ending.LIMIT if ENDINGS[ending] is Ending.LIMIT else Ending.FLOOR
