"""The one loop. It owns the block order and restarts, and yields the updates sweep by sweep."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from palmverify.arrays import Array, Point, norm, with_block
from palmverify.fusing import FusedRestriction
from palmverify.parameters.base import Method
from palmverify.problem import Problem, Restriction, evaluate
from palmverify.run import Status
from palmverify.updates import Update

_GIVEN_UP = np.empty(0)


class BreakdownError(Exception):
    """A sweep cannot be finished. The run ends with this status and message, at its last whole sweep."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(message)
        self.status = status
        self.block: int | None = None


class Visit(NamedTuple):
    """One or more updates in a row of one block. `z` is the point at which the visit began."""

    block: int
    iteration: int
    z: Point
    restriction: Restriction
    with_inertia: bool


class BlockState(NamedTuple):
    """A block's value, the one before it, and what the rule keeps for it. The last two are None at first."""

    value: Array
    previous: Array | None = None
    move_norm: float = 0.0
    memory: Any = None

    @property
    def move(self) -> Array:
        """The last move, which is zero at first."""
        return self.value - (self.value if self.previous is None else self.previous)


# A rule makes one update and gives the block's next memory. It writes to no array that it is handed.
Rule = Callable[[Visit, BlockState], tuple[Update, Any]]


class PlainRestriction:
    """f in one block, through the problem's own functions. It remembers its last few answers."""

    def __init__(self, problem: Problem, index: int, z: Point) -> None:
        self._problem, self._index, self._z = problem, index, z
        self._values: list[tuple[Array, float]] = []
        self._gradients: list[tuple[Array, Array]] = []

    def value(self, x: Array) -> float:
        return self._recall(self._values, x, self._problem.smooth_value)

    def gradient(self, x: Array) -> Array:
        return self._recall(self._gradients, x, self._finite_gradient)

    def modulus(self, x: Array) -> float | None:
        stated = self._problem.blocks[self._index].lipschitz
        return evaluate(stated, with_block(self._z, self._index, x), f"the modulus of block {self._index}")

    def _finite_gradient(self, z: Point) -> Array:
        gradient = self._problem.gradient(self._index, z)
        # Checked here because a projection can turn an infinite gradient into a finite iterate.
        if not np.isfinite(gradient).all():
            raise BreakdownError(Status.DIVERGED, f"the gradient of block {self._index} is NaN or infinite")
        return gradient

    def _recall(self, known: list[tuple[Array, Any]], x: Array, function: Callable[[Point], Any]) -> Any:
        for argument, answer in known:
            if argument is x:
                return answer
        answer = function(with_block(self._z, self._index, x))
        known[:] = [*known[-3:], (x, answer)]
        return answer


@dataclass(frozen=True, eq=False)
class Sweep:
    """The outcome of one sweep. Its objective is computed on demand, from the last visit's products."""

    problem: Problem
    method: Method
    z: Point
    states: tuple[BlockState, ...]
    updates: tuple[Update, ...]
    last_visit: Visit

    @cached_property
    def smooth_value(self) -> float:
        with np.errstate(all="ignore"):
            return self.last_visit.restriction.value(self.z[self.last_visit.block])

    @cached_property
    def objective(self) -> float:
        return self.smooth_value + self.method.nonsmooth_value(self.problem, self.z)


def sweeps(
    problem: Problem, start: Point, method: Method, rule: Rule, keep_repeats: bool = True
) -> Iterator[Sweep]:
    """Yield sweep after sweep, without end. Raise `BreakdownError` where one cannot be finished.

    Without `keep_repeats`, an update that a repeat follows gives up its value, whose memory is then reused
    while it is still in cache.
    """
    restrict = problem.accelerator() if problem.accelerator else partial(PlainRestriction, problem)

    def run(iteration: int, before: tuple[BlockState, ...], with_inertia: bool) -> Sweep:
        states, updates = list(before), []
        z = tuple(state.value for state in states)
        for block, repeats in method.order.visits(iteration, len(states)):
            visit = Visit(block, iteration, z, restrict(block, z), with_inertia)
            try:
                states[block], made = _visit(
                    rule, visit, states[block], repeats, method.order.stop, keep_repeats
                )
            except BreakdownError as error:
                error.block = block
                raise
            updates += made
            z = with_block(z, block, states[block].value)
        return Sweep(problem, method, z, tuple(states), tuple(updates), visit)

    states, objective = tuple(BlockState(x) for x in start), math.inf
    for iteration in itertools.count(1):
        with np.errstate(all="ignore"):  # overflow is reported by a status
            sweep = run(iteration, states, True)
            if method.restarts:
                if not sweep.objective < objective and any(update.extrapolation for update in sweep.updates):
                    sweep = run(iteration, states, False)
                objective = sweep.objective
        states = sweep.states
        yield sweep


def _visit(
    rule: Rule, visit: Visit, state: BlockState, repeats: int, stop: float, keep_repeats: bool
) -> tuple[BlockState, list[Update]]:
    updates: list[Update] = []
    threshold = stop * state.move_norm
    fused = visit.restriction if isinstance(visit.restriction, FusedRestriction) else None
    for _ in range(repeats):
        last = state.move_norm < threshold
        update, memory = rule(visit, state)
        moved = fused.distance(update.value, state.value) if fused else norm(update.value - state.value)
        state = BlockState(update.value, state.value, moved, memory)
        if not math.isfinite(state.move_norm):
            raise BreakdownError(Status.DIVERGED, f"block {visit.block} became NaN or overflowed")
        if updates and not keep_repeats:
            updates[-1] = replace(updates[-1], value=_GIVEN_UP)
        updates.append(update)
        if last:
            break
    if fused:
        fused.leave(state.value)
    return state, updates
