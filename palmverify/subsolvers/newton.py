"""The subsolver for transport and Birkhoff polytopes."""

import math
from dataclasses import dataclass

import numpy as np

from palmverify.arrays import Array
from palmverify.sets import MarginalPolytope
from palmverify.subsolvers.base import ENDINGS, Ending, InexactProjection, Iterative, Subproblem

# Newton's method is quick while the target's entries differ by about this much or less.
_EASY_SPREAD = 8.0
# A warm start that has not finished in this many steps was not near, so a far target starts again cold.
_WARM_STEPS = 40
_STAGE_GOAL, _STAGE_STEPS = 1e-3, 200


@dataclass(frozen=True)
class SemismoothNewton(Iterative):
    """Semismooth Newton-CG on the dual of the projection (PALM-I, §6.1).

    Its points are nonnegative and have the zero diagonal, but miss the row and column sums.

    Examples
    --------
    >>> import palmverify as pv
    >>> answer = pv.project(pv.sets.Birkhoff(2), [[1, 0], [0, 0]], 1e-6, subsolver=SemismoothNewton())
    >>> answer.point.round(9).tolist()
    [[0.75, 0.25], [0.25, 0.75]]
    """

    def __call__(self, task: Subproblem) -> InexactProjection:
        from palmverify.kernels import newton

        region = self.require(task.set, MarginalPolytope)
        cells, hollow = len(region.mass), region.zero_diagonal
        # A power of two scales the masses without rounding them.
        unit = 2.0 ** math.frexp(region.mass.max())[1]
        weights, target = region.mass / unit, np.ascontiguousarray(task.target)
        steps = 0

        def run(target: Array, dual: Array, goal: float, limit: int) -> tuple[Array, float, Ending]:
            nonlocal steps
            limit = min(limit, self.max_iterations - steps)
            plan, reached, taken, ending = newton.solve(target, weights, hollow, unit, dual, goal, limit)
            steps += taken
            return plan, reached, ENDINGS[ending]

        ending = Ending.LIMIT
        if task.warm is not None:
            dual = task.warm.multiplier[: 2 * cells] * np.repeat([1.0, unit], cells)
            plan, reached, ending = run(target, dual, task.goal, min(_WARM_STEPS, self.max_iterations // 2))
        if ending is Ending.LIMIT:
            # A far target is nearly a linear program. It is reached in stages, each 4 times as far.
            stages = math.ceil(math.log(max(np.ptp(target) / _EASY_SPREAD, 1.0), 4))
            dual = newton.cold_start(target / 4.0**stages, weights, hollow)
            earlier = None
            for stage in range(stages, 0, -1):
                run(target / 4.0**stage, dual, _STAGE_GOAL, _STAGE_STEPS)
                # While the support stays the same, the multiplier is affine in the target's scale.
                earlier, dual = dual, 4 * dual if earlier is None else dual + 4 * (dual - earlier)
            plan, reached, ending = run(target, dual, task.goal, self.max_iterations)
        multiplier = region.multiplier(target, dual[:cells], dual[cells:] / unit)
        return InexactProjection(plan, multiplier, reached, steps, ending)
