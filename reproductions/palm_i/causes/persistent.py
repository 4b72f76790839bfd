"""The built-in subsolvers without their stop at the rounding floor: they go on to a limit on iterations."""

import math
from dataclasses import dataclass, replace

import numpy as np

from palmverify.sets import Ellipsoid, MarginalPolytope
from palmverify.subsolvers import Ending, InexactProjection, SelfAdaptiveADMM, SemismoothNewton, Subproblem

# The Hessian of the dual is singular. This damping is what the built-in method has at its floor.
DAMPING, ACCURACY = 1e-3, 1e-6


@dataclass(frozen=True)
class Persistent:
    """Iterates until √r ≤ ε, or for `limit` iterations, even where rounding keeps r above ε²."""

    limit: int

    def __call__(self, task: Subproblem) -> InexactProjection:
        if isinstance(task.set, Ellipsoid):
            return self._admm(task)
        answer = SemismoothNewton(self.limit)(task)
        if answer.status is Ending.FLOOR and isinstance(task.set, MarginalPolytope):
            return self._newton(task, task.set, answer)
        return answer

    def _admm(self, task: Subproblem) -> InexactProjection:
        """Each call takes up the iteration where the last one stopped."""
        answer = SelfAdaptiveADMM(self.limit, finish=False)(task)
        while answer.status is not Ending.MET and (done := answer.iterations) < self.limit:
            answer = SelfAdaptiveADMM(self.limit - done, finish=False)(replace(task, warm=answer))
            answer = replace(answer, iterations=done + answer.iterations)
        return answer if answer.status is Ending.MET else replace(answer, status=Ending.LIMIT)

    def _newton(
        self, task: Subproblem, region: MarginalPolytope, last: InexactProjection
    ) -> InexactProjection:
        """Full Newton steps from the floor, where the support no longer changes."""
        from palmverify.kernels import newton

        cells, target = len(region.mass), np.ascontiguousarray(task.target)
        unit = 2.0 ** math.frexp(region.mass.max())[1]
        weights, scales = region.mass / unit, np.repeat([1.0, unit], cells)
        dual, steps = last.multiplier[: 2 * cells] * scales, last.iterations
        plan, support = np.empty(region.shape), np.empty((region.size, 2), np.uint32)
        while True:
            edges, gradient, _ = newton.evaluate(target, weights, region.zero_diagonal, dual, plan, support)
            reached = float(np.abs(scales * gradient).max() + max(-(dual @ gradient), 0.0))
            if reached <= task.goal or steps >= self.limit:
                break
            dual += newton.direction(weights, support[:edges], gradient, DAMPING, ACCURACY)
            steps += 1
        multiplier = region.multiplier(target, dual[:cells], dual[cells:] / unit)
        status = Ending.MET if reached <= task.goal else Ending.LIMIT
        return InexactProjection(plan, multiplier, reached, steps, status)
