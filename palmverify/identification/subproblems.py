"""The audit's own statement of what one update should minimise.

Every exact method here is a case of TITAN's (6): minimise u(x) − ⟨G, x⟩ + g(x). The diagnosis changes one
field of a subproblem at a time, to see which change gives the iterate that the solver produced.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import numpy as np

from palmverify.arrays import Array, inner, norm
from palmverify.parameters.case import Case, Curvature
from palmverify.stream.once import once
from palmverify.stream.position import Position
from palmverify.stream.sweeps import Transition
from palmverify.terms import Term

# The costly values of a subproblem, with the fields that each depends on.
_PLACE = frozenset({"transition", "case", "source"})
_INERTIA = _PLACE | {"weight", "lookahead"}
_INPUTS = {
    "term": _PLACE | {"other_term"},
    "parts": _PLACE,
    "centre": _INERTIA,
    "lookahead_point": _INERTIA,
    "_lookahead_position": _INERTIA,
    "slope": _INERTIA | {"slope_factor"},
}


@cache
def _kept(kind: type["Subproblem"], *changed: str) -> list[str]:
    unaffected = [name for name, inputs in _INPUTS.items() if inputs.isdisjoint(changed)]
    return [*kind.__dataclass_fields__, *unaffected]


@dataclass(frozen=True, eq=False)
class Subproblem(ABC):
    """One update's subproblem.

    Attributes
    ----------
    source
        The point at which the other blocks are read.
    step, weight
        1/(κL), and β.
    other_term
        A term to take the prox of, in place of the block's own.
    slope_factor, prox_factor
        Factors on the gradient and on the prox's step. Both are 1 in a correct update.
    lookahead
        The weight of the point at which the gradient is taken, where the case's ratio does not give it.
    relaxation, floor
        The share of the move that is taken, and a number below which no entry may end.
    """

    transition: Transition
    case: Case
    source: Position
    step: float = 1.0
    weight: float = 0.0
    other_term: Term | None = None
    slope_factor: float = 1.0
    prox_factor: float = 1.0
    lookahead: float | None = None
    relaxation: float = 1.0
    floor: float | None = None

    def varied(self, **changes: Any) -> Self:
        """The subproblem with some fields changed. It keeps what it has computed from the others alone."""
        known = vars(self)
        changes = {name: value for name, value in changes.items() if known[name] != value}
        if not changes:
            return self
        kept = _kept(type(self), *changes)
        other = object.__new__(type(self))
        vars(other).update({name: known[name] for name in kept if name in known}, **changes)
        return other

    @property
    def block(self) -> int:
        return self.transition.block

    @property
    def x(self) -> Array:
        return self.transition.old

    @property
    def modulus(self) -> float:
        return 1 / (self.case.kappa * self.step) if self.case.kappa else 1.0

    def stated_modulus(self) -> float | None:
        """What the problem says the modulus is, at the source. None if it is left to backtracking."""
        return 1.0

    @property
    def curvature(self) -> Curvature:
        return Curvature(self.modulus, self.modulus)

    @property
    def unique(self) -> bool:
        """Whether the minimiser is unique and no more sensitive to rounding than `reach` says."""
        return self.case.convex_term

    @once
    def term(self) -> Term:
        term = self.other_term or self.source.problem.blocks[self.block].term
        return term.majoriser(self.x) if self.case.composite else term

    @once
    def centre(self) -> Array:
        return self._ahead(self.weight * self.case.ratios.centre)

    @once
    def lookahead_point(self) -> Array:
        """Where the gradient is taken."""
        if self.lookahead is None and self.case.ratios.lookahead == self.case.ratios.centre:
            return self.centre
        return self._ahead(
            self.weight * self.case.ratios.lookahead if self.lookahead is None else self.lookahead
        )

    @property
    def lead(self) -> float:
        """The distance from x to the farther of the centre and the gradient's point."""
        weight = max(abs(self.weight) * max(self.case.ratios), abs(self.lookahead or 0.0))
        return weight * self.transition.previous_length

    @once
    def _lookahead_position(self) -> Position:
        return (
            self.source
            if self.lookahead_point is self.x
            else self.source.moved(self.block, self.lookahead_point)
        )

    @once
    def slope(self) -> Array:
        """The linear part: the gradient, less the parts of G that do not move the centre."""
        damping, force = self.weight * self.case.ratios.damping, self.weight * self.case.ratios.force
        slope = self._gradient_at(self._lookahead_position)
        if damping:
            slope = slope + damping * (self._gradient(0.0) - self._gradient(-1.0))
        if force and self.transition.previous is not None:
            slope = slope - force * self.transition.previous
        return slope if self.slope_factor == 1 else self.slope_factor * slope

    @once
    def force(self) -> Array:
        """G."""
        pull = self.mirror(self.centre) - self.mirror(self.x)
        if (any(self.case.ratios[1:]) and self.weight) or self.lookahead:
            return pull + (self._gradient(0.0) - self.slope)
        return pull

    @property
    def force_allowance(self) -> float:
        """The allowance of ‖G‖, which is a difference of gradients."""
        mirrored = max(norm(self.mirror(u)) for u in (self.x, self.centre))
        return self.transition.allowance(mirrored + self.slope_scale)

    @property
    def measured_force(self) -> float:
        """‖G‖/‖d‖, for a case that has no formula for the A of Condition 1."""
        length = self.transition.previous_length
        if not (self.weight and length) or self.case.force_bound(self.curvature) is not None:
            return 0.0
        return max(norm(self.force) - self.force_allowance, 0.0) / length

    def bend(self, start: Array, end: Array, *, upper: bool = False) -> float:
        """The L with equality in the descent lemma from `start` to `end`: the least that rounding allows."""
        origin, move = self.at(start), end - start
        length, allowance = norm(move), self.value_allowance * (0.5 if upper else -0.5)
        excess = self.at(end).smooth - origin.smooth - inner(origin.gradient(self.block), move)
        return 2 * (excess + allowance) / length / length if length else 0.0

    def mirror(self, u: Array) -> Array:
        """The gradient of the function whose Bregman distance the surrogate adds."""
        return u / self.step

    def distance(self, u: Array, v: Array) -> float:
        """That distance, with κL in it."""
        length = norm(u - v)
        return 0.5 * length * length / self.step

    def smooth_surrogate(self, u: Array) -> float:
        """uᵢ(u, y), the surrogate of f."""
        return self.source.smooth + inner(self._gradient(0.0), u - self.x) + self.distance(u, self.x)

    def nonsmooth(self, u: Array) -> float:
        """The block's term at u, its majoriser in a composite surrogate, or the coupling."""
        if self.source.problem.coupling is None and (self.case.composite or self.other_term):
            return self.term.value(u)
        return self.at(u).term(self.block)

    def value(self, u: Array) -> float:
        """The objective of the subproblem, up to a constant."""
        return inner(self.slope, u - self.x) + self.distance(u, self.centre) + self.nonsmooth(u)

    @property
    @abstractmethod
    def solution(self) -> Array:
        """The minimiser, by the prox or the minimiser that the problem states."""

    @property
    def reference_error(self) -> float:
        """How far an iterative prox may be from the exact one."""
        return 0.0

    @once
    def slope_scale(self) -> float:
        """The size of the terms in the slope."""
        return norm(self.slope) + self.transition.gradient_magnitude

    @once
    def reach(self) -> float:
        """The size of the terms that the solution is computed from."""
        return self.transition.size + self.slope_scale * self.step

    @property
    def span(self) -> float:
        """How far a relative error of 1 in the step or in a weight could move the solution."""
        return self.transition.length + self.lead + self.shrinkage

    @property
    def shrinkage(self) -> float:
        """How far the prox moves its argument, where that is known."""
        return 0.0

    @once
    def tolerance(self) -> float:
        """The allowance of the distance between the solution and the iterate."""
        return self.transition.allowance(self.reach, self.reference_error)

    @once
    def value_allowance(self) -> float:
        """The allowance of a difference of objective values over this update.

        It has two parts: the rounding of the values, and their slope times the rounding of the iterate.
        """
        t = self.transition
        values = (t.before.smooth, t.after.smooth, t.before.share(t.block), t.after.share(t.block))
        size = sum(abs(v) for v in values if math.isfinite(v)) + 2 * t.value_magnitude
        return t.allowance(size) + self._iterate_effect()

    def _iterate_effect(self) -> float:
        return self.tolerance * (norm(self.slope) + self.stiffness * self.transition.size)

    @property
    def stiffness(self) -> float:
        """The curvature of the surrogate near x."""
        return 1 / self.step

    @once
    def miss(self) -> float:
        """The distance from the solution to the iterate."""
        return norm(self.transition.new - self.solution)

    @property
    def reproduces(self) -> bool:
        """Whether the solution is the iterate, to rounding."""
        return self.miss <= self.tolerance < math.inf

    @once
    def matches(self) -> bool:
        """Whether the iterate is a minimiser. Where there may be several, any that is as low is accepted."""
        if self.reproduces:
            return True
        if self.unique or self.relaxation != 1 or not math.isfinite(self.miss):
            return False
        return abs(self.value(self.transition.new) - self.value(self.solution)) <= self.value_allowance

    def at(self, u: Array) -> Position:
        """The source with this block set to u."""
        if self.source is self.transition.before and u is self.transition.new:
            return self.transition.after
        if u is self.lookahead_point:
            return self._lookahead_position
        return self.source if u is self.x else self.source.moved(self.block, u)

    def floored(self, u: Array) -> Array:
        return u if self.floor is None else np.maximum(u, self.floor)

    def prox(self, target: Array, step: float) -> Array:
        if self.other_term is not None:
            return self.term.prox(target, self.prox_factor * step)
        return self.source.problem.prox(self.block, target, self.prox_factor * step, self.source.z, self.term)

    def _ahead(self, weight: float) -> Array:
        previous = self.transition.previous
        return self.x + weight * previous if weight and previous is not None else self.x

    def _gradient(self, weight: float) -> Array:
        return self._gradient_at(self.at(self._ahead(weight)))

    def _gradient_at(self, position: Position) -> Array:
        if self.source.problem.blocks[self.block].gradient is None:
            return np.zeros_like(self.x)  # it cancels in the one update that is defined without it
        return position.gradient(self.block)


class Euclidean(Subproblem):
    """The proximal gradient step."""

    def stated_modulus(self) -> float | None:
        return self.source.modulus(self.block)

    @once
    def target(self) -> Array:
        return self.centre - self.step * self.slope

    @once
    def solution(self) -> Array:
        point = self.floored(self.prox(self.target, self.step))
        return point if self.relaxation == 1 else self.x + self.relaxation * (point - self.x)

    @once
    def shrinkage(self) -> float:
        return norm(self.solution - self.target)

    @property
    def reference_error(self) -> float:
        return self.term.prox_error(self.target, self.step)
