"""The stream that monitors fold over: sweeps of block updates, with values computed on demand and once."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from palmverify.arrays import EPSILON, Array, Point, norm
from palmverify.problem import Problem, evaluate
from palmverify.stream.allowance import Allowance, Line, epsilon_of, hidden_magnitude
from palmverify.stream.once import once
from palmverify.stream.position import DOMAIN_ERRORS, Position
from palmverify.stream.reading import Group
from palmverify.updates import Update

MANY_BLOCKS = 8


@dataclass(frozen=True, eq=False)
class Transition:
    """One block update.

    Attributes
    ----------
    previous, previous_length
        The block's move in its last update, or None in its first; and the norm of that move.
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
    previous_length: float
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

    @once
    def move(self) -> Array:
        return self.new - self.old

    @once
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

    def starting_at(self, position: Position) -> "Transition":
        """The same update, made while the other blocks stood as in `position`."""
        if position is self.before:
            return self
        return replace(self, before=position, after=position.taking(self.block, self.after))

    def random(self, purpose: int) -> np.random.Generator:
        """A generator that is the same in every audit of this update."""
        return np.random.default_rng([self.iteration, self.block, purpose])


@dataclass(frozen=True, eq=False)
class Sweep:
    """The updates that lead from iterate `iteration − 1` to iterate `iteration`.

    Attributes
    ----------
    ordered
        Whether the trace gave the order of the updates. From one iterate a sweep it is only assumed.
    """

    iteration: int
    transitions: list[Transition]
    ordered: bool = True

    def reordered(self, order: Sequence[int]) -> "Sweep":
        """The sweep with its blocks updated in another order."""
        by_block, position, transitions = {t.block: t for t in self.transitions}, self.start, []
        for block in order:
            transitions.append(by_block[block].starting_at(position))
            position = transitions[-1].after
        return replace(self, transitions=transitions)

    @property
    def is_undone(self) -> bool:
        """Whether it ends exactly where it began, although the sweep before it moved."""
        firsts = {t.block: t for t in reversed(self.transitions)}.values()
        return self.step_norm == 0 and any(t.previous_length for t in firsts)

    @property
    def start(self) -> Position:
        return self.transitions[0].before

    @property
    def end(self) -> Position:
        return self.transitions[-1].after

    @property
    def allowance(self) -> Allowance:
        return self.transitions[0].allowance

    @once
    def cyclic(self) -> bool:
        """Whether each block was updated exactly once."""
        return sorted(t.block for t in self.transitions) == list(range(len(self.end.z)))

    @once
    def radii(self) -> list[float]:
        """The largest norm of each block during the sweep."""
        radii = [self.start.norm(block) for block in range(len(self.start.z))]
        for t in self.transitions:
            radii[t.block] = max(radii[t.block], t.size)
        return radii

    @once
    def step_norm(self) -> float:
        """‖zᵏ − zᵏ⁻¹‖."""
        if self.cyclic:
            return math.hypot(*(t.length for t in self.transitions))
        return distance(self.start.z, self.end.z)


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
    magnitudes, many = _Magnitudes(problem, start), len(start) > MANY_BLOCKS
    evaluation = Allowance(magnitudes.epsilon, entries)
    previous: dict[int, tuple[Array, float]] = {}
    for iteration, (updates, epsilon, ordered) in enumerate(groups, 1):
        allowance = Allowance(max(epsilon, magnitudes.coarsest_epsilon), entries)
        unsampled = set(range(len(start))) if iteration < 4 or iteration.bit_count() == 1 else set()
        if unsampled:
            magnitudes.measure_value(position.z)
        if unsampled and many:
            magnitudes.measure_gradients(position.z, updates)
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
                if not many:
                    magnitudes.measure_gradient(position.z, block)
            value_size, gradient_size = magnitudes.at(position.z, block)
            move, length = previous.get(block, (None, 0.0))
            transitions.append(
                Transition(
                    iteration,
                    update,
                    position,
                    after,
                    move,
                    length,
                    sampled,
                    allowance,
                    evaluation,
                    value_size,
                    gradient_size,
                )
            )
            previous[block], position = (transitions[-1].move, transitions[-1].length), after
        yield Sweep(iteration, transitions, ordered)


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

    def measure_gradients(self, z: Point, updates: list[Update]) -> None:
        """All blocks on one line, halfway through a sweep: to lay a line costs a step for every block."""
        middle = list(z)
        for update in updates:
            middle[update.block] = (z[update.block] + update.value) / 2
        line = Line(tuple(middle), keep=True)
        for index, block in enumerate(self._problem.blocks):
            with suppress(*DOMAIN_ERRORS):
                if block.gradient is not None:
                    gradient = partial(self._problem.gradient, index)
                    self._gradients[index] = hidden_magnitude(gradient, line, self.epsilon)

    def at(self, z: Point, block: int) -> tuple[float, float]:
        return evaluate(self._problem.magnitude, z, "magnitude") or self._value, self._gradients[block]
