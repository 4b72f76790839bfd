"""Turns what a `Trace` holds into a start and groups of checked float64 updates, one group a sweep."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice, repeat
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from palmverify.adapting import RealView, guarded
from palmverify.arrays import EPSILON, Point, real_array
from palmverify.errors import InputError, positive
from palmverify.parameters.orders import Cyclic
from palmverify.problem import shaped_like
from palmverify.stream.allowance import epsilon_of
from palmverify.trace import Trace
from palmverify.updates import Update

# A stream in which some block never moves is cut into sweeps of this many updates for each block.
LONGEST_VISIT = 1000


class Group(NamedTuple):
    """The updates of one sweep, the machine epsilon of their type, and whether the trace gave their order."""

    updates: list[Update]
    epsilon: float
    ordered: bool = True


class Reading:
    """A trace over real float64 arrays.

    Attributes
    ----------
    problem, start
        The problem and the start, with complex blocks as real ones.
    notes
        What was left out of the trace, for the report. They are complete once the sweeps are read.
    hides_updates
        Whether the trace has one iterate a sweep, though its method updates a block more than once in a
        sweep.
    aliased
        The blocks that are one and the same array in every item of a list.
    """

    def __init__(self, trace: Trace) -> None:
        self._trace, self._items = trace, iter(trace.iterates)
        first = next(self._items, None) if trace.start is None else trace.start
        if first is None:
            raise InputError("the trace is empty; a generator can be read only once")
        if isinstance(first, Update):
            raise InputError(
                "the trace begins with an update: put the start first, or pass Trace(..., start=...)"
            )
        parts = [x.copy("K") if isinstance(x, np.ndarray) else x for x in trace.problem.parts(first)]
        self._second = list(islice(self._items, 1))  # only now, since a generator may write to the start
        self._by_updates = any(isinstance(item, Update) for item in self._second)
        self._view = self._real_view(parts)
        self.problem = guarded(self._view.problem(trace.problem))
        self.start = self.problem.point(self._view.real(parts))
        self.notes: list[str] = []
        self._order = Cyclic() if trace.method is None else trace.method.order
        visits = self._order.visits(1, len(parts))
        self.hides_updates = (
            bool(self._second) and not self._by_updates and sum(n for _, n in visits) > len(parts)
        )
        self.aliased = [] if self._by_updates else _aliased(trace)

    def groups(self) -> Iterator[Group]:
        """The sweeps, as they are read."""
        items = chain([self._second.pop()], self._items) if self._second else self._items
        stated = self._trace.precision
        least = EPSILON if stated is None else epsilon_of(np.empty(0, stated))
        if self._by_updates:
            groups = _from_updates(self.start, map(self._real_update, items))
        else:
            groups = self._from_iterates(self._without_repeats(self._points(items)))
        return (group._replace(epsilon=max(group.epsilon, least)) for group in groups)

    def _real_view(self, start: Sequence[Any]) -> RealView:
        """A block is complex if its start is, or if its next value and its gradient both are."""
        problem, view = self._trace.problem, RealView.of(start)
        if not self._second or self._by_updates:
            return view
        later = RealView.of(problem.parts(self._second[0], "iterate 1")).blocks
        if set(later) <= set(view.blocks):
            return view
        z = tuple(np.array(x) for x in start)
        gradients = {i: problem.blocks[i].gradient for i in later}
        return RealView({*view.blocks, *(i for i, g in gradients.items() if g and np.iscomplexobj(g(z)))})

    def _real_update(self, item: Any) -> Any:
        if isinstance(item, Update) and item.block in self._view.blocks:
            return replace(item, value=self._view.real_block(item.block, item.value))
        return item

    def _points(self, items: Iterator[Any]) -> Iterator[tuple[Point, float]]:
        for number, item in enumerate(items, 1):
            if isinstance(item, Update):
                raise InputError(f"the trace mixes iterates and updates, at item {number}")
            parts = self._view.real(self.problem.parts(item, f"iterate {number}"))
            z = self.problem.point(parts, f"iterate {number}", finite=False)
            for i, x in enumerate(z):
                shaped_like(x, self.start[i], f"block {i} of iterate {number}", copy=False)
            yield z, max(map(epsilon_of, parts))

    def _without_repeats(self, points: Iterator[tuple[Point, float]]) -> Iterator[tuple[Point, float]]:
        """Drop further copies of the start, and a second one of the last iterate, as callbacks leave them."""

        def same(z: Point, other: Point) -> bool:
            return all(np.array_equal(x, y) for x, y in zip(z, other, strict=True))

        copies, point = 0, next(points, None)
        while point is not None and same(point[0], self.start):
            copies, still, point = copies + 1, point, next(points, None)
        if point is None:
            yield from repeat(still, copies) if copies else ()  # a run that never moves is judged as one
            return
        if copies:
            self.notes.append(f"The start stood {copies + 1} times in the trace, and is read once.")
        yield point
        held, last, moved = None, point[0], True
        for point in points:
            if held is not None:
                yield held
            held = point if moved and same(point[0], last) else None
            last, moved = point[0], held is None and (moved or not same(point[0], last))
            if held is None:
                yield point
        if held is not None:
            self.notes.append("The last iterate stood twice in the trace, and is read once.")

    def _from_iterates(self, points: Iterator[tuple[Point, float]]) -> Iterator[Group]:
        for iteration, (z, epsilon) in enumerate(points, 1):
            blocks = dict.fromkeys(block for block, _ in self._order.visits(iteration, len(z)))
            yield Group([Update(block, z[block]) for block in blocks], epsilon, ordered=False)


def _aliased(trace: Trace) -> list[int]:
    items = trace.iterates
    if not isinstance(items, list | tuple) or len(items) < 3 or any(isinstance(i, Update) for i in items):
        return []
    points = [trace.problem.parts(items[k], f"iterate {k % len(items)}") for k in (1, 2, -1)]
    return [
        block
        for block, (first, *others) in enumerate(zip(*points, strict=True))
        if isinstance(first, np.ndarray) and all(_same_array(first, other) for other in others)
    ]


def _same_array(x: Any, y: Any) -> bool:
    return isinstance(y, np.ndarray) and x.__array_interface__ == y.__array_interface__


def _from_updates(start: Point, items: Iterator[Any]) -> Iterator[Group]:
    updates: list[Update] = []
    seen: set[int] = set()
    epsilon = EPSILON
    for number, item in enumerate(items, 1):
        update = _checked(item, start, number)
        if updates and _begins_sweep(update, updates, len(seen), len(start)):
            yield Group(updates, epsilon)
            updates, seen = [], set()
        updates.append(update)
        seen.add(update.block)
        epsilon = max(epsilon, epsilon_of(item.value))
    yield Group(updates, epsilon)


def _begins_sweep(update: Update, sweep: list[Update], blocks_seen: int, blocks: int) -> bool:
    if len(sweep) >= LONGEST_VISIT * blocks:
        return True
    if update.iteration is not None:
        return update.iteration != sweep[-1].iteration
    return blocks_seen == blocks and (update.block != sweep[-1].block or blocks == 1)


def _checked(item: Any, start: Point, number: int) -> Update:
    if not isinstance(item, Update):
        raise InputError(f"the trace mixes updates and iterates, at item {number}")
    if not isinstance(item.block, Integral) or not 0 <= item.block < len(start):
        raise InputError(f"update {number} is of block {item.block!r}; blocks run from 0 to {len(start) - 1}")
    multiplier, weight = item.multiplier, item.extrapolation
    return replace(
        item,
        block=int(item.block),
        value=shaped_like(item.value, start[item.block], f"update {number}, of block {item.block},"),
        step=None if item.step is None else positive(item.step, f"the step of update {number}"),
        extrapolation=None
        if weight is None
        else positive(weight, f"the weight of update {number}", or_zero=True),
        multiplier=None
        if multiplier is None
        else np.array(real_array(multiplier, "a multiplier", finite=False)),
    )
