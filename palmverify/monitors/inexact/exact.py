"""The exact counterpart z̄ of each iterate, computed once for all the monitors."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from palmverify.arrays import norm
from palmverify.monitors.inexact.measured import Number, Vector, joint_norm
from palmverify.monitors.inexact.solutions import BlockReference, Solution, break_tie
from palmverify.parameters.inexact import InexactPALM
from palmverify.problem import evaluate
from palmverify.reference import Projection
from palmverify.sets import ConvexSet
from palmverify.sets.base import MAX_ENTRY, require_set
from palmverify.stream.position import Position
from palmverify.stream.sweeps import NonfiniteError, Sweep, Transition


@dataclass(frozen=True, eq=False)
class ExactStep:
    """One update beside the solution x̄⁺ of its subproblem. The symbols are those of docs/beyond.md.

    Attributes
    ----------
    tolerance
        ε, or 0 for a term with an exact prox.
    centre, target
        y = x + β(x − x⁻), and x̃ = y − ∇f/σ. The target's doubt is how far another correct one may lie.
    old, last_move
        The block's exact point x̄ before this update, and the move d⁻ that led to it.
    before, after
        w and w⁺: z̄ before and after this block takes the value x̄⁺.
    """

    transition: Transition
    reference: BlockReference
    sigma: float
    inertia: float
    tolerance: float
    centre: Vector
    target: Vector
    solution: Solution
    old: Vector
    last_move: Vector
    before: Position
    after: Position

    @cached_property
    def new(self) -> Vector:
        """x̄⁺."""
        return Vector(self.solution.point, self.solution.error_bound + self.target.doubt)

    @cached_property
    def move(self) -> Vector:
        """d = x̄⁺ − x̄."""
        return self.new - self.old

    @cached_property
    def advance(self) -> Vector:
        """x̄⁺ − x."""
        return self.new - Vector(self.transition.old)

    @cached_property
    def error(self) -> Number:
        """‖Δx⁺‖ = ‖x̄⁺ − x⁺‖."""
        return (self.new - Vector(self.transition.new)).norm

    @cached_property
    def error_before(self) -> Number:
        """‖Δx‖ = ‖x̄ − x‖."""
        return (self.old - Vector(self.transition.old)).norm


class SetStep(ExactStep):
    """An update of a block whose term is a set."""

    solution: Projection

    @property
    def region(self) -> ConvexSet:
        return require_set(self.reference.region)


@dataclass(frozen=True, eq=False)
class ExactSweep:
    """The exact steps of one sweep. `lipschitz` is the stated L on its points, or None."""

    steps: list[ExactStep]
    tolerance: float
    lipschitz: float | None

    @property
    def end(self) -> Position:
        return self.steps[-1].after

    @cached_property
    def error(self) -> Number:
        """‖Δz⁺‖, if each block was updated once."""
        return joint_norm(step.error for step in self.steps)


class ExactSweeps:
    """Gives the `ExactSweep` of each sweep in turn.

    Attributes
    ----------
    references
        One for each block, from the first sweep on.
    """

    def __init__(self, method: InexactPALM) -> None:
        self.method = method
        self.references: list[BlockReference] = []
        self._latest: dict[int, ExactStep] = {}
        self._last: tuple[Sweep, ExactSweep] | None = None

    def __call__(self, sweep: Sweep) -> ExactSweep:
        if self._last is None or self._last[0] is not sweep:
            self._last = sweep, self._solve(sweep)
        return self._last[1]

    @cached_property
    def unbounded(self) -> str:
        """Why Assumption 4.2 fails, or nothing."""
        for i, reference in enumerate(self.references):
            if reference.region is not None and reference.region.l1_radius == math.inf:
                return f"Assumption 4.2 needs compact sets, but that of block {i} is unbounded."
        return ""

    @cached_property
    def beyond_the_paper(self) -> str:
        """Why the run is not one of Hu and Liu's Algorithm 2, or nothing."""
        for i, reference in enumerate(self.references):
            if reference.region is None:
                return f"The paper's results are for sets, but block {i} has another term."
        return "The paper's results are for runs without inertia." if np.any(self.method.inertia) else ""

    def _solve(self, sweep: Sweep) -> ExactSweep:
        if self._last is None:
            self.references = [BlockReference(sweep.start, i) for i in range(len(sweep.start.z))]
            position = Position(sweep.start.problem, tuple(r.first.point for r in self.references))
            last_length = math.inf
        else:
            position, last_length = self._last[1].end, self._last[0].step_norm
        tolerance, steps = self.method.tolerances.after(sweep.iteration - 1, last_length), []
        radii = [max(radius, position.norm(i)) for i, radius in enumerate(sweep.radii)]
        for t in sweep.transitions:
            step = self._latest[t.block] = self._step(t, position, tolerance)
            steps.append(step)
            position, radii[t.block] = step.after, max(radii[t.block], step.after.norm(t.block))
        return ExactSweep(
            steps, tolerance, evaluate(position.problem.joint_lipschitz, radii, "joint_lipschitz")
        )

    def _step(self, t: Transition, before: Position, tolerance: float) -> ExactStep:
        i, blocks, gradient = t.block, len(self.references), t.before.gradient(t.block)
        sigma, beta = self.method.sigma_at(t.iteration - 1, i, blocks), self.method.inertia_of(i, blocks)
        centre = Vector(t.old, t.allowance(t.size))
        if beta and t.previous is not None:
            centre += beta * Vector(t.previous, t.allowance(2 * t.size + norm(t.previous)))
        target = centre - (1 / sigma) * Vector(gradient, t.allowance(norm(gradient) + t.gradient_magnitude))
        if not max(np.abs(target.value).max(), np.abs(t.new).max()) <= MAX_ENTRY:
            raise NonfiniteError(t.iteration, i, "it or its gradient step is NaN or overflows")

        reference, last = self.references[i], self._latest.get(i)
        near = last.solution if last else reference.first
        if (own := reference.own_multiplier(t)) is not None:
            near = Projection(t.new, math.inf, own)  # only a start: the certificate does not rest on it
        found = reference.solve(target.value, 1 / sigma, near)
        if not reference.term.convex:
            found = break_tie(t, found, target.value, sigma)
        return (ExactStep if reference.region is None else SetStep)(
            transition=t,
            reference=reference,
            sigma=sigma,
            inertia=beta,
            tolerance=0.0 if reference.closed_form else tolerance,
            centre=centre,
            target=target,
            solution=found,
            old=last.new if last else Vector(reference.first.point, reference.first.error_bound),
            last_move=last.move if last else Vector(np.zeros_like(t.old)),
            before=before,
            after=before.moved(i, found.point),
        )
