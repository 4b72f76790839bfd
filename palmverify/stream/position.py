"""A point of a run, with the problem's values at it computed on demand and once."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from palmverify.arrays import EPSILON, Array, Point, norm, with_block
from palmverify.problem import Problem, evaluate
from palmverify.stream.once import once

# With a step this short, a prox only moves its argument into the domain.
VANISHING_STEP = 1e-30
# What a user's function may raise at a probe point outside its domain.
DOMAIN_ERRORS = (ValueError, ArithmeticError)
# The points, a few roundings away, at which an indicator that allows no rounding is tried.
NEIGHBOURS = 40


@dataclass(slots=True)
class _Known:
    """What has been computed for one value of a block. Positions that share the value share this."""

    norm: float | None = None
    term: float | None = None
    outside: float = 0.0
    by_rounding: bool = False


class Position:
    """A point z, with the problem's values at it."""

    def __init__(
        self, problem: Problem, z: Point, origin: "Position | None" = None, changed: int = 0
    ) -> None:
        self.problem, self.z, self._changed = problem, z, changed
        self._gradients: dict[int, Array] = {}
        self._moduli: dict[int, float | None] = {}
        if origin is None:
            self._known = [_Known() for _ in z]
        elif problem.coupling is None:
            self._known = origin._known.copy()
        else:
            self._known = [_Known(known.norm) for known in origin._known]
        self._known[changed] = _Known()

    @classmethod
    def start(cls, problem: Problem, z: Point) -> "Position":
        """The start of a run. No prox made it, so even just outside the domain its value is infinite."""
        position = cls(problem, z)
        position._known = [_Known(term=position._term_at_start(block)) for block in range(len(z))]
        return position

    def moved(self, block: int, value: Array) -> "Position":
        """The position with one block replaced."""
        return Position(self.problem, with_block(self.z, block, value), self, block)

    def taking(self, block: int, other: "Position") -> "Position":
        """The position with one block as in another, and with what is known of it there."""
        position = self.moved(block, other.z[block])
        if self.problem.coupling is None:
            position._known[block] = other._known[block]
        return position

    @once
    def smooth(self) -> float:
        """f(z)."""
        return self.problem.smooth_value(self.z)

    @once
    def nonsmooth(self) -> float:
        """The nonsmooth part at z."""
        if self.problem.coupling is not None:
            return self.term(self._changed)
        return sum(self.term(i) for i in range(len(self.z)))

    @property
    def objective(self) -> float:
        return self.smooth + self.nonsmooth

    def gradient(self, block: int) -> Array:
        if block not in self._gradients:
            self._gradients[block] = self.problem.gradient(block, self.z)
        return self._gradients[block]

    def modulus(self, block: int) -> float | None:
        """The modulus that the problem states here, if any."""
        if block not in self._moduli:
            stated = self.problem.blocks[block].lipschitz
            self._moduli[block] = evaluate(stated, self.z, f"the modulus of block {block}")
        return self._moduli[block]

    def norm(self, block: int) -> float:
        known = self._known[block]
        if known.norm is None:
            known.norm = norm(self.z[block])
        return known.norm

    def term(self, block: int) -> float:
        """A block's term, or the coupling. Just outside the domain it is the value just inside.

        The feasibility check judges how far outside an iterate may be.
        """
        known = self._known[block]
        if known.term is None:
            known.term = self.exact_term(block)
            if known.term == math.inf:
                known.term = self._term_nearby(block, known)
        return known.term

    def share(self, block: int) -> float:
        """The part of the nonsmooth value that depends on a block."""
        return self.term(block) if self.problem.coupling is None else self.nonsmooth

    def outside(self, block: int) -> float:
        """A block's distance from its domain. It is infinite if the prox does not lead into the domain."""
        self.term(block)
        return self._known[block].outside

    def misses_by_rounding(self, block: int) -> bool:
        """Whether the term calls the prox's own result infinite, and a point a few roundings away finite."""
        return self._known[block].by_rounding

    def exact_term(self, block: int) -> float:
        if self.problem.coupling is not None:
            return self.problem.nonsmooth_value(self.z)
        return self.problem.blocks[block].term.value(self.z[block])

    def into_domain(self, block: int) -> Array:
        """The nearest value of a block at which the nonsmooth part is finite."""
        return self.problem.prox(block, self.z[block], VANISHING_STEP, self.z)

    def _term_at_start(self, block: int) -> float:
        value, size = self.exact_term(block), self.norm(block)
        # An indicator forgives a few roundings of 1, which is no rounding in a block that is far smaller.
        if value == 0 and 0 < size < 1e-3 and self.problem.blocks[block].term.entrywise:
            return math.inf if norm(self.into_domain(block) - self.z[block]) > 8 * EPSILON * size else value
        return value

    def _term_nearby(self, block: int, known: _Known) -> float:
        inside = self.into_domain(block)
        known.outside = norm(inside - self.z[block])
        if not known.outside <= 1e-3 * self.norm(block):
            return math.inf
        value = self.moved(block, inside).exact_term(block)
        if value < math.inf or self.problem.coupling is not None:
            return value
        values = (self.moved(block, x).exact_term(block) for x in self._neighbours(block, inside))
        value = next((value for value in values if value < math.inf), math.inf)
        known.by_rounding = value < math.inf
        known.outside = known.outside if known.by_rounding else math.inf
        return value

    def _neighbours(self, block: int, x: Array) -> Iterator[Array]:
        rng = np.random.default_rng(0)
        yield x * (1 - 8 * EPSILON)
        for _ in range(NEIGHBOURS // 2):
            shaken = x * (1 + 4 * EPSILON * rng.uniform(-1, 1, x.shape))
            yield shaken
            yield self.moved(block, shaken).into_domain(block)
