"""How near the last iterate is to a stationary point, and whether the run has stopped short of one."""

import math
from contextlib import suppress
from typing import NamedTuple

from palmverify.arrays import norm
from palmverify.identification.curvature import largest_curvature
from palmverify.identification.minimisation import NONCONVEX_SHARE
from palmverify.monitors.base import Monitor
from palmverify.monitors.check import Check, Tally, Verdict
from palmverify.problem import Problem, is_usable
from palmverify.stream.position import DOMAIN_ERRORS, Position
from palmverify.stream.sweeps import Sweep, Transition

# An iterate is near a stationary point once its residual is below this share of the start's.
NEAR = 1e-4
# A run has stopped if it moves by less than this share of what a step of 1/L would, or by a thousandth of the
# share with which it began.
STOPPED = 1e-6


class Residual(NamedTuple):
    """The norm of L(x − prox(x − ∇f/L)) over the blocks, its allowance, and the length of that step."""

    size: float
    allowance: float
    move: float


class Stationarity(Monitor):
    """The proximal gradient residual at the last iterate, over that at the start.

    No paper bounds it on a finite run, so it accuses nobody. But a run that has stopped far from a stationary
    point is not `ok`, however well its vanishing steps obey every inequality.

    Parameters
    ----------
    problem
        The problem with a prox for every term.
    euclidean
        Whether the method's fixed points are those of that step. With a kernel they need not be.

    Attributes
    ----------
    ratio
        That quotient; None if it cannot be had, or if the start is stationary already.
    stalled
        Whether the run has stopped far from a stationary point.
    """

    def __init__(self, problem: Problem, euclidean: bool = True) -> None:
        self._tally = Tally("stationarity", "", f"the last iterate's residual ≤ {NEAR:g} times the start's")
        self._tally.on_failure = Verdict.INCONCLUSIVE
        super().__init__(self._tally)
        self._problem, self._euclidean = problem, euclidean
        self._first: Residual | None = None
        self._last: Sweep | None = None
        self._first_move = self._earlier_move = 0.0
        self.ratio: float | None = None
        self.stalled = False

    def observe(self, sweep: Sweep) -> None:
        if self._last is None:
            self._first, self._first_move = self._residual(sweep, sweep.start), sweep.step_norm
        self._earlier_move, self._last = self._last.step_norm if self._last else 0.0, sweep

    def checks(self) -> list[Check]:
        first, sweep, tally = self._first, self._last, self._tally
        last = self._residual(sweep, sweep.end) if first and sweep else None
        if first is None or last is None or sweep is None:
            return []
        if first.size <= first.allowance:
            tally.undecided = "The start is stationary already."
            return super().checks()
        self.ratio = tally.values["residual over the start's"] = last.size / first.size
        # Two sweeps, since a restart may throw one away.
        moved = max(sweep.step_norm, self._earlier_move)
        stopped = moved < last.move * max(STOPPED, 1e-3 * min(self._first_move / first.move, 1.0))
        # Values of f cannot place a point more finely than this, so a line search may well stop there.
        resolution = math.sqrt(sweep.allowance.epsilon) * math.hypot(*sweep.radii)
        far = self.ratio > NEAR and last.size > 1e3 * last.allowance and last.move > resolution
        self.stalled = tally.required = stopped and far and self._euclidean
        if self.stalled:
            tally.undecided = (
                f"The run has stopped far from a stationary point: it moves by {moved:.2g} where a step of "
                f"1/L would move by {last.move:.2g}, and the residual is still {self.ratio:.2g} of the "
                "start's. Look for a step that has collapsed, a stale gradient, or a solver of another "
                "problem."
            )
        elif self.ratio > NEAR and last.size > last.allowance:
            tally.undecided = (
                f"The residual is {self.ratio:.2g} of the start's, so the run has not converged."
            )
        else:
            tally.add(sweep.iteration, None, last.size, NEAR * first.size, last.allowance, size=first.size)
        return super().checks()

    def _residual(self, sweep: Sweep, at: Position) -> Residual | None:
        if any(block.gradient is None for block in self._problem.blocks):
            return None
        with suppress(*DOMAIN_ERRORS):
            parts = [self._of_block(t, at) for t in {t.block: t for t in sweep.transitions}.values()]
            whole = Residual(*(math.hypot(*column) for column in zip(*parts, strict=True)))
            return whole if math.isfinite(sum(whole)) else None
        return None

    def _of_block(self, t: Transition, at: Position) -> Residual:
        x, gradient, term = at.z[t.block], at.gradient(t.block), self._problem.blocks[t.block].term
        modulus = at.modulus(t.block)
        if not is_usable(modulus):
            modulus = largest_curvature(t, at)
            linear = norm(gradient) / (t.size or 1.0)
            modulus = modulus if modulus > 1e-4 * linear else linear or 1.0
        # With a nonconvex term a shorter step has more fixed points, and each of them is stationary.
        shares = [1.0] if self._problem.nonsmooth_is_convex(t.block) else [1.0, NONCONVEX_SHARE]
        residuals = []
        for step in (share / modulus for share in shares):
            target = x - step * gradient
            size = norm(x - self._problem.prox(t.block, target, step, at.z)) / step
            scale = t.size / step + norm(gradient) + t.gradient_magnitude
            residuals.append(
                Residual(size, t.allowance(scale, term.prox_error(target, step) / step), size / modulus)
            )
        return min(residuals)
