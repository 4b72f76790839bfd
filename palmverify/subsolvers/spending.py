"""A subsolver that is as inexact as the criterion allows."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from palmverify.arrays import Array, norm
from palmverify.errors import InputError, positive
from palmverify.sets import Bounds
from palmverify.subsolvers.base import Ending, InexactProjection, Subproblem
from palmverify.subsolvers.choice import solve_subproblem

_DIRECTIONS = ("worst", "outward", "inward", "backward")
# Refitting the multiplier is a dense least-squares problem, so large polytopes keep the exact one.
_MAX_REFITTED = 100_000
_MAX_TRIALS = 60


@dataclass(frozen=True, eq=False)
class SpendTolerance:
    """Project exactly, then move away until the residual (3.2) uses up the tolerance.

    A practical subsolver overshoots its tolerance, which hides the rates of Theorems 5.2 and 5.3. The move
    is of order ε where the multiplier of an active constraint vanishes and the move is inward, and of
    order ε² otherwise. On a transport or Birkhoff polytope it keeps the exact projection's multiplier, so
    another multiplier may certify a smaller residual.

    Parameters
    ----------
    direction
        "outward" is toward the target and "inward" is away from it. "backward" is toward the block's last
        value. "worst" tries all three and takes the farthest point. An array, or a function of the
        `Subproblem` and its exact projection, gives any other direction.
    share
        √r ends within 0.1% below `share` · ε. A share above 1 breaks the criterion while claiming to meet it.

    Examples
    --------
    >>> import palmverify as pv
    >>> interval = pv.sets.Bounds(-1, 1, (1,))
    >>> pv.project(interval, [1], 0.01, subsolver=SpendTolerance([-1])).point.round(4).tolist()
    [0.99]
    """

    direction: str | Callable[[Subproblem, Array], Any] | Any = "worst"
    share: float = 1.0

    def __post_init__(self) -> None:
        positive(self.share, "share")
        if isinstance(self.direction, str) and self.direction not in _DIRECTIONS:
            raise InputError(f"a direction is an array or one of {_DIRECTIONS}, not {self.direction!r}")

    def __call__(self, task: Subproblem) -> InexactProjection:
        state = None if task.warm is None else task.warm.state
        warm = state if isinstance(state, InexactProjection) else None
        exact = solve_subproblem(replace(task, tolerance=0.0, warm=warm, relative=None))
        task = replace(task, tolerance=self.share * task.tolerance)
        answers = [task.answer(exact.point, exact.multiplier, 0, Ending.FLOOR)]
        if answers[0].residual < task.goal:
            answers += [_farthest(task, exact, heading) for heading in self._headings(task, exact.point)]
        farthest = max(answers, key=lambda answer: norm(answer.point - exact.point))
        return replace(farthest, iterations=exact.iterations, state=exact)

    def _headings(self, task: Subproblem, projection: Array) -> list[Array]:
        if isinstance(self.direction, str):
            normal = task.target - projection
            back = np.zeros_like(normal) if task.previous is None else task.previous - projection
            # An interior target has no normal, so it moves along the last step instead.
            out = normal if normal.any() else -back if back.any() else np.ones_like(normal)
            named = {"outward": out, "inward": -out, "backward": back if back.any() else -out}
            headings = list(named.values()) if self.direction == "worst" else [named[self.direction]]
        else:
            given = self.direction(task, projection) if callable(self.direction) else self.direction
            headings = [task.set.point(given, "the direction")]
        return [heading / norm(heading) for heading in headings if norm(heading) > 0]


def _farthest(task: Subproblem, exact: InexactProjection, heading: Array) -> InexactProjection:
    """Search a ray for a point whose residual is just below the goal, by secants on a logarithmic scale."""
    best = task.answer(exact.point, exact.multiplier, 0, Ending.FLOOR)
    near, far, length = 0.0, math.inf, task.goal
    power, last = 1.0, None
    for _ in range(_MAX_TRIALS):
        trial = _certify(task, exact.point + length * heading, exact.multiplier)
        if trial.status is Ending.MET:
            best, near = trial, length
        else:
            far = length
        if best.residual >= 0.998 * task.goal or far <= near * (1 + 1e-6):
            break
        level = max(trial.residual / task.goal, 1e-12)
        if last is not None and level != last[1]:
            power = min(max(math.log(level / last[1]) / math.log(length / last[0]), 1.0), 2.0)
        last, length = (length, level), length * (0.999 / level) ** (1 / power)
        if not near < length < far:
            length = math.sqrt(near * far)
    return best


def _certify(task: Subproblem, point: Array, multiplier: Array) -> InexactProjection:
    """The better of two multipliers: the exact projection's, and a refit on the nearly active constraints."""
    from scipy.optimize import nnls

    region, kept = task.set, task.answer(point, multiplier, 0, Ending.LIMIT)
    if isinstance(region, Bounds):
        refit = region.multiplier(task.target - point)
        refit[(region.constraints(point) < -1) & (multiplier == 0)] = 0.0
    elif region.equalities or region.size * len(multiplier) > _MAX_REFITTED:
        return kept
    else:
        normals = sparse.csr_array(region.jacobian(point)).toarray()
        close = region.constraints(point) >= -2 * task.tolerance * np.linalg.norm(normals, axis=1)
        close |= multiplier > 0
        if not close.any():
            return kept
        refit = np.zeros(len(multiplier))
        refit[close] = nnls(normals[close].T, (task.target - point).ravel())[0]
    return min(kept, task.answer(point, refit, 0, Ending.LIMIT), key=lambda answer: answer.residual)
