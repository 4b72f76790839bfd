"""The stream that monitors fold over: sweeps of block updates, with values computed on demand and once."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from palmverify.arrays import EPSILON, Array, Point, norm, with_block
from palmverify.monitors.allowance import Allowance, epsilon_of, hidden_magnitude
from palmverify.monitors.check import Cause, Check, Tally
from palmverify.monitors.reading import Group
from palmverify.problem import Problem, evaluate
from palmverify.updates import Update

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


@dataclass(frozen=True, eq=False)
class Transition:
    """One block update.

    Attributes
    ----------
    previous
        The block's move in its last update, or None in its first.
    sampled
        Whether the costly probes look at it: a block's first update in sweeps 1, 2, 3, 4, 8, 16 and so on.
    allowance, evaluation_allowance
        The allowance for the type of the iterates, and that for the type that f and its gradient compute in.
    value_magnitude, gradient_magnitude
        The size of the terms that cancel inside f and inside the block's gradient.
    """

    iteration: int
    update: Update
    before: Position
    after: Position
    previous: Array | None
    sampled: bool
    allowance: Allowance
    evaluation_allowance: Allowance
    value_magnitude: float
    gradient_magnitude: float

    @property
    def block(self) -> int:
        return self.update.block

    @property
    def old(self) -> Array:
        return self.before.z[self.block]

    @property
    def new(self) -> Array:
        return self.update.value

    @cached_property
    def move(self) -> Array:
        return self.new - self.old

    @cached_property
    def length(self) -> float:
        return norm(self.move)

    @property
    def size(self) -> float:
        """The larger norm of the block before and after."""
        return max(self.before.norm(self.block), self.after.norm(self.block))

    @property
    def moved(self) -> bool:
        """Whether the block moved by more than its own rounding."""
        return self.length > self.allowance(self.size)

    def random(self, purpose: int) -> np.random.Generator:
        """A generator that is the same in every audit of this update."""
        return np.random.default_rng([self.iteration, self.block, purpose])


@dataclass(frozen=True, eq=False)
class Sweep:
    """The updates that lead from iterate `iteration − 1` to iterate `iteration`."""

    iteration: int
    transitions: list[Transition]

    @property
    def start(self) -> Position:
        return self.transitions[0].before

    @property
    def end(self) -> Position:
        return self.transitions[-1].after

    @property
    def allowance(self) -> Allowance:
        return self.transitions[0].allowance

    @property
    def cyclic(self) -> bool:
        """Whether each block was updated exactly once."""
        return sorted(t.block for t in self.transitions) == list(range(len(self.end.z)))

    @property
    def radii(self) -> list[float]:
        """The largest norm of each block during the sweep."""
        radii = [self.start.norm(block) for block in range(len(self.start.z))]
        for t in self.transitions:
            radii[t.block] = max(radii[t.block], t.size)
        return radii

    @cached_property
    def step_norm(self) -> float:
        """‖zᵏ − zᵏ⁻¹‖."""
        if self.cyclic:
            return math.hypot(*(t.length for t in self.transitions))
        return distance(self.start.z, self.end.z)


class Monitor(ABC):
    """A fold over the sweeps. It fills its `tallies`, and appends to `found` the causes that it sees."""

    def __init__(self, *tallies: Tally) -> None:
        self.tallies = list(tallies)
        self.found: list[Cause] = []

    @abstractmethod
    def observe(self, sweep: Sweep) -> None:
        """Take in one sweep."""

    def checks(self) -> list[Check]:
        """The verdicts, after the last sweep."""
        return [tally.check() for tally in self.tallies]

    def causes(self) -> list[Cause]:
        """The likely faults, after the last sweep."""
        return self.found

    def blame(self, cause: Cause) -> None:
        """Keep a cause, unless its kind is already known for its block."""
        if not any((known.kind, known.block) == (cause.kind, cause.block) for known in self.found):
            self.found.append(cause)


class NonfiniteError(Exception):
    """An iterate, or f at it, is NaN or infinite. The stream ends here."""

    def __init__(self, iteration: int, block: int, what: str) -> None:
        super().__init__(what)
        self.iteration, self.block = iteration, block


def distance(first: Point, second: Point) -> float:
    """The Euclidean distance of two points."""
    return math.hypot(*(norm(x - y) for x, y in zip(first, second, strict=True) if x is not y))


def sweeps(problem: Problem, start: Point, groups: Iterator[Group]) -> Iterator[Sweep]:
    """The sweeps of a trace. Before a `NonfiniteError`, the finite part of the last one is still yielded."""
    position, entries = Position.start(problem, start), sum(x.size for x in start)
    magnitudes = _Magnitudes(problem, start)
    evaluation = Allowance(magnitudes.epsilon, entries)
    previous: dict[int, Array] = {}
    for iteration, (updates, epsilon) in enumerate(groups, 1):
        allowance = Allowance(max(epsilon, magnitudes.coarsest_epsilon), entries)
        unsampled = set(range(len(start))) if iteration < 4 or iteration.bit_count() == 1 else set()
        if unsampled:
            magnitudes.measure_value(position.z)
        transitions: list[Transition] = []
        for update in updates:
            block = update.block
            after, sampled = position.moved(block, update.value), block in unsampled
            if fault := _nonfinite(after, block):
                if transitions:
                    yield Sweep(iteration, transitions)
                raise NonfiniteError(iteration, block, fault)
            if sampled:
                unsampled.remove(block)
                magnitudes.measure_gradient(position.z, block)
            sizes = magnitudes.at(position.z, block)
            transitions.append(
                Transition(
                    iteration,
                    update,
                    position,
                    after,
                    previous.get(block),
                    sampled,
                    allowance,
                    evaluation,
                    *sizes,
                )
            )
            previous[block], position = transitions[-1].move, after
        yield Sweep(iteration, transitions)


def _nonfinite(position: Position, block: int) -> str:
    if not math.isfinite(position.norm(block)):
        bad = np.argwhere(~np.isfinite(position.z[block]))
        if len(bad) == 0:
            return "its norm overflows"
        return f"it holds {position.z[block][tuple(bad[0])]} at index {tuple(bad[0].tolist())}"
    return "" if math.isfinite(position.smooth) else f"f is {position.smooth} there"


class _Magnitudes:
    """The latest measured sizes of what cancels inside the problem's functions."""

    def __init__(self, problem: Problem, start: Point) -> None:
        self._problem = problem
        self._value = 0.0
        self._gradients = [0.0] * len(start)
        # Functions that answer in float32 were computed in it, whatever the type of the iterates.
        self.epsilon = max([EPSILON, *(epsilon_of(b.gradient(start)) for b in problem.blocks if b.gradient)])
        moduli = (b.lipschitz(start) if callable(b.lipschitz) else b.lipschitz for b in problem.blocks)
        self.coarsest_epsilon = max(self.epsilon, *map(epsilon_of, moduli))

    def measure_value(self, z: Point) -> None:
        if self._problem.magnitude is None:
            with suppress(*DOMAIN_ERRORS):
                self._value = hidden_magnitude(self._problem.smooth_value, z, self.epsilon)

    def measure_gradient(self, z: Point, block: int) -> None:
        if self._problem.blocks[block].gradient is not None:
            with suppress(*DOMAIN_ERRORS):
                self._gradients[block] = hidden_magnitude(
                    partial(self._problem.gradient, block), z, self.epsilon
                )

    def at(self, z: Point, block: int) -> tuple[float, float]:
        return evaluate(self._problem.magnitude, z, "magnitude") or self._value, self._gradients[block]
