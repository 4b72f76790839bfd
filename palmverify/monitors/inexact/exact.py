"""The exact counterpart z̄ of each iterate, computed once for all the monitors."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from palmverify.arrays import Array, norm
from palmverify.monitors.stream import NonfiniteError, Position, Sweep, Transition
from palmverify.parameters.inexact import InexactPALM
from palmverify.problem import evaluate
from palmverify.reference import Projection, exact_projection
from palmverify.sets import ConvexSet, as_set
from palmverify.sets.base import MAX_ENTRY


@dataclass(frozen=True, eq=False)
class ExactStep:
    """One update beside the solution x̄ of its subproblem (3.1).

    Attributes
    ----------
    target, target_doubt
        The gradient step x̃, and how far another correct computation of it may lie.
    before, after
        z̄ before and after this block takes the value x̄.
    """

    transition: Transition
    region: ConvexSet
    sigma: float
    tolerance: float
    target: Array
    target_doubt: float
    projection: Projection
    before: Position
    after: Position

    @property
    def doubt(self) -> float:
        """How far the computed x̄ may lie from the true one."""
        return self.projection.error_bound + self.target_doubt

    @cached_property
    def error(self) -> float:
        """‖Δx‖ = ‖x̄⁺ − x⁺‖."""
        return norm(self.projection.point - self.transition.new)

    @cached_property
    def advance(self) -> Array:
        """x̄⁺ − x."""
        return self.projection.point - self.transition.old


@dataclass(frozen=True, eq=False)
class ExactSweep:
    """The exact steps of one sweep.

    Attributes
    ----------
    errors_before, errors
        ‖Δxᵢ‖ for each block, before and after the sweep.
    doubt
        How far z̄ may lie from the true one, before and after together.
    lipschitz
        The stated L on the points of this sweep, or None.
    """

    steps: list[ExactStep]
    errors_before: tuple[float, ...]
    errors: tuple[float, ...]
    doubt: float
    lipschitz: float | None

    @property
    def end(self) -> Position:
        return self.steps[-1].after


class ExactSweeps:
    """Gives the `ExactSweep` of each sweep in turn. The paper leaves z̄⁰ undefined; it is P(z⁰) here.

    Attributes
    ----------
    regions, first
        Each block's set, and the projection of its start. Both are known from the first sweep on.
    """

    def __init__(self, method: InexactPALM) -> None:
        self.method = method
        self.regions: list[ConvexSet] = []
        self.first: list[Projection] = []
        self._latest: list[Projection] = []
        self._doubts: list[float] = []
        self._last: tuple[Sweep, ExactSweep] | None = None

    def __call__(self, sweep: Sweep) -> ExactSweep:
        if self._last is None or self._last[0] is not sweep:
            self._last = sweep, self._solve(sweep)
        return self._last[1]

    @cached_property
    def unbounded(self) -> str:
        """Why Assumption 4.2 fails, or nothing."""
        blocks = [i for i, region in enumerate(self.regions) if region.l1_radius == math.inf]
        return (
            f"Assumption 4.2 needs compact sets, but that of block {blocks[0]} is unbounded."
            if blocks
            else ""
        )

    def _begin(self, start: Position) -> tuple[Position, list[float]]:
        for i, (block, x) in enumerate(zip(start.problem.blocks, start.z, strict=True)):
            self.regions.append(as_set(block.term, x.shape, f"block {i}"))
            self.first.append(exact_projection(self.regions[i], x))
        self._latest, self._doubts = list(self.first), [found.error_bound for found in self.first]
        position = Position(start.problem, tuple(found.point for found in self.first))
        return position, [norm(x - y) for x, y in zip(position.z, start.z, strict=True)]

    def _solve(self, sweep: Sweep) -> ExactSweep:
        if self._last is None:
            position, errors = self._begin(sweep.start)
        else:
            position, errors = self._last[1].end, list(self._last[1].errors)
        errors_before, doubt_before, steps = tuple(errors), math.hypot(*self._doubts), []
        radii = [max(radius, position.norm(i)) for i, radius in enumerate(sweep.radii)]
        for transition in sweep.transitions:
            step, i = self._step(transition, position), transition.block
            steps.append(step)
            position, errors[i], radii[i] = step.after, step.error, max(radii[i], step.after.norm(i))
            self._latest[i], self._doubts[i] = step.projection, step.doubt
        lipschitz = evaluate(position.problem.joint_lipschitz, radii, "joint_lipschitz")
        doubt = doubt_before + math.hypot(*self._doubts)
        return ExactSweep(steps, errors_before, tuple(errors), doubt, lipschitz)

    def _step(self, t: Transition, before: Position) -> ExactStep:
        k, region, gradient = t.iteration - 1, self.regions[t.block], t.before.gradient(t.block)
        sigma = self.method.sigma_at(k, t.block, len(self.regions))
        target = t.old - gradient / sigma
        if not max(np.abs(target).max(), np.abs(t.new).max()) <= MAX_ENTRY:
            raise NonfiniteError(t.iteration, t.block, "it or its gradient step is NaN or overflows")
        doubt = t.allowance(t.size + (norm(gradient) + t.gradient_magnitude) / sigma)
        found = exact_projection(region, target, near=self._latest[t.block])
        after = before.moved(t.block, found.point)
        return ExactStep(t, region, sigma, self.method.tolerances(k), target, doubt, found, before, after)
