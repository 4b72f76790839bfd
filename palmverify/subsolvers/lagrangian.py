"""The subsolver for general polyhedra."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from palmverify.arrays import EPSILON, Array
from palmverify.sets import Polyhedron
from palmverify.subsolvers.base import Ending, InexactProjection, Iterative, Subproblem

# The penalty is the condition number of the Newton system, so it stops well short of 1/eps.
_FIRST_PENALTY, _LAST_PENALTY = 10.0, 1e11
_INNER_STEPS, _PATIENCE = 50, 25


@dataclass(frozen=True)
class AugmentedLagrangian(Iterative):
    """The proximal point method on the dual, with semismooth Newton and dense solves for each step.

    After each step it also tries the plain Newton step of the dual, which is exact once the active rows
    are right. Its points may lie outside the polyhedron.

    Examples
    --------
    >>> import palmverify as pv
    >>> half_plane = pv.sets.Polyhedron([[1, 1]], [1])
    >>> pv.project(half_plane, [1, 1], 1e-6, subsolver=AugmentedLagrangian()).point.round(9).tolist()
    [0.5, 0.5]
    """

    def __call__(self, task: Subproblem) -> InexactProjection:
        region = self.require(task.set, Polyhedron)
        lengths, target = region.row_norms, task.target.ravel()
        rows = _Rows(region.A / lengths[:, np.newaxis], region.b / lengths, region.equalities, target)

        def answer(x: Array, dual: Array) -> InexactProjection:
            return task.answer(x.reshape(region.shape), dual / lengths, 0, Ending.LIMIT)

        inside = not region.violation(task.target).any()
        dual = np.zeros(len(lengths)) if task.warm is None or inside else task.warm.multiplier * lengths
        x = target - rows.A.T @ dual
        best, penalty, steps, stalled = answer(x, dual), _FIRST_PENALTY, 0, 0
        while best.status is Ending.LIMIT and steps < self.max_iterations and stalled < _PATIENCE:
            x, dual, taken = rows.proximal_step(x, dual, penalty)
            steps, penalty, stalled = steps + taken, min(10 * penalty, _LAST_PENALTY), stalled + 1
            trial = answer(x, dual)
            if trial.status is not Ending.MET:
                exact, steps = answer(*rows.newton_step(x, dual)), steps + 1
                if exact.status is not Ending.MET and task.is_rounding(exact.point, exact.multiplier):
                    return replace(exact, iterations=steps, status=Ending.FLOOR)
                trial = min(trial, exact, key=lambda candidate: candidate.residual)
            if trial.residual < best.residual:
                best, stalled = trial, 0
        return replace(best, iterations=steps)


@dataclass(frozen=True)
class _Rows:
    """A projection onto a polyhedron whose rows have length 1."""

    A: Array
    b: Array
    equalities: int
    target: Array

    def _active(self, dual: Array) -> NDArray[np.bool_]:
        return (dual > 0) | (np.arange(len(dual)) < self.equalities)

    def _clip(self, dual: Array) -> Array:
        return np.where(self._active(dual), dual, 0.0)

    def proximal_step(self, x: Array, dual: Array, penalty: float) -> tuple[Array, Array, int]:
        """Minimise ‖x − target‖²/2 + ‖max(dual + penalty (Ax − b), 0)‖² / (2 penalty)."""
        steps, finished = 0, False
        while not finished and steps < _INNER_STEPS:
            x, finished = self._descend(x, dual + penalty * (self.A @ x - self.b), penalty)
            steps += 1
        return x, self._clip(dual + penalty * (self.A @ x - self.b)), steps

    def _descend(self, x: Array, shifted: Array, penalty: float) -> tuple[Array, bool]:
        """One Newton step with an exact line search, and whether it ended at the minimiser."""
        from scipy.optimize import brentq

        active, gap = self._active(shifted), x - self.target
        hessian = np.eye(len(x)) + penalty * self.A[active].T @ self.A[active]
        direction = -np.linalg.solve(hessian, gap + self.A.T @ self._clip(shifted))
        image = self.A @ direction

        def slope(length: float) -> float:
            multiplier = self._clip(shifted + length * penalty * image)
            return float((gap + length * direction) @ direction + multiplier @ image)

        if np.array_equal(self._active(shifted + penalty * image), active):
            return x + direction, True
        if slope(0) >= 0:
            return x, True
        length = 1.0 if slope(1) <= 0 else brentq(slope, 0, 1, xtol=EPSILON**2, rtol=1e-10, disp=False)
        return x + length * direction, False

    def newton_step(self, x: Array, dual: Array) -> tuple[Array, Array]:
        """Solve the optimality conditions with the active rows as equalities, and refine twice."""
        active, dual = self._active(dual), dual.copy()
        A, b = self.A[active], self.b[active]
        inverse = np.linalg.pinv(A, rtol=max(A.shape) * EPSILON)
        for _ in range(3):
            gap = self.target - x - A.T @ dual[active]
            x = x + gap - inverse @ (A @ gap)
            x = x - inverse @ (A @ x - b)
            dual[active] += inverse.T @ (self.target - x - A.T @ dual[active])
        return x, self._clip(dual)
