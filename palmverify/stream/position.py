"""A point of a run, with the problem's values at it computed on demand and once."""

import math
from functools import cached_property

from palmverify.arrays import Array, Point, norm, with_block
from palmverify.problem import Problem

# With a step this short, a prox only moves its argument into the domain.
VANISHING_STEP = 1e-30
# What a user's function may raise at a probe point outside its domain.
DOMAIN_ERRORS = (ValueError, ArithmeticError)


class Position:
    """A point z, with the problem's values at it."""

    def __init__(
        self, problem: Problem, z: Point, origin: "Position | None" = None, changed: int = 0
    ) -> None:
        self.problem, self.z, self._changed = problem, z, changed
        self._gradients: dict[int, Array] = {}
        self._terms: dict[int, float] = {}
        self._norms: dict[int, float] = {}
        # The distance to the domain, of blocks that `term` found outside it.
        self.outside: dict[int, float] = {}
        if origin is not None:
            self._norms = {i: v for i, v in origin._norms.items() if i != changed}
            self._terms = {
                i: v for i, v in origin._terms.items() if i != changed and problem.coupling is None
            }

    @classmethod
    def start(cls, problem: Problem, z: Point) -> "Position":
        """The start of a run. No prox made it, so even just outside the domain its value is infinite."""
        position = cls(problem, z)
        position._terms = {block: position.exact_term(block) for block in range(len(z))}
        return position

    def moved(self, block: int, value: Array) -> "Position":
        """The position with one block replaced."""
        return Position(self.problem, with_block(self.z, block, value), self, block)

    @cached_property
    def smooth(self) -> float:
        """f(z)."""
        return self.problem.smooth_value(self.z)

    @cached_property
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

    def norm(self, block: int) -> float:
        if block not in self._norms:
            self._norms[block] = norm(self.z[block])
        return self._norms[block]

    def term(self, block: int) -> float:
        """A block's term, or the coupling. Just outside the domain it is the value just inside.

        The feasibility check judges how far outside an iterate may be.
        """
        if block not in self._terms:
            value = self.exact_term(block)
            if value == math.inf:
                inside = self.into_domain(block)
                self.outside[block] = norm(inside - self.z[block])
                if self.outside[block] <= 1e-3 * self.norm(block):
                    value = self.moved(block, inside).exact_term(block)
            self._terms[block] = value
        return self._terms[block]

    def exact_term(self, block: int) -> float:
        if self.problem.coupling is not None:
            return self.problem.nonsmooth_value(self.z)
        return self.problem.blocks[block].term.value(self.z[block])

    def into_domain(self, block: int) -> Array:
        """The nearest value of a block at which the nonsmooth part is finite."""
        return self.problem.prox(block, self.z[block], VANISHING_STEP, self.z)
