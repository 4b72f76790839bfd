"""Turns what a `Trace` holds into a start and groups of checked float64 updates, one group a sweep."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from palmverify.arrays import EPSILON, Point, real_array
from palmverify.errors import InputError, positive
from palmverify.problem import shaped_like
from palmverify.stream.allowance import epsilon_of
from palmverify.trace import Trace
from palmverify.updates import Update

# A stream in which some block never moves is cut into sweeps of this many updates for each block.
LONGEST_VISIT = 1000


class Group(NamedTuple):
    """The updates of one sweep, and the machine epsilon of the type that they came in."""

    updates: list[Update]
    epsilon: float


class HiddenUpdatesError(Exception):
    """The trace has one iterate a sweep, but its method updates a block more than once in a sweep."""


def read(trace: Trace) -> tuple[Point, Iterator[Group]]:
    """The start, and the sweeps as they are read."""
    items = iter(trace.iterates)
    first = next(items, None) if trace.start is None else trace.start
    if first is None:
        raise InputError("the trace is empty; a generator can be read only once")
    if isinstance(first, Update):
        raise InputError(
            "the trace begins with an update: put the start first, or pass Trace(..., start=...)"
        )
    start = trace.problem.point(first)
    stated = EPSILON if trace.precision is None else epsilon_of(np.empty(0, trace.precision))
    return start, (Group(updates, max(epsilon, stated)) for updates, epsilon in _groups(trace, start, items))


def _groups(trace: Trace, start: Point, items: Iterator[Any]) -> Iterator[Group]:
    for second in items:
        reader = _from_updates if isinstance(second, Update) else _from_iterates
        yield from reader(trace, start, chain([second], items))


def _from_iterates(trace: Trace, start: Point, items: Iterator[Any]) -> Iterator[Group]:
    for iteration, item in enumerate(items, 1):
        if isinstance(item, Update):
            raise InputError(f"the trace mixes iterates and updates, at item {iteration}")
        visits = trace.method.order.visits(iteration, len(start))
        if sum(repeats for _, repeats in visits) > len(start):
            raise HiddenUpdatesError
        z = trace.problem.point(item, f"iterate {iteration}", finite=False)
        updates = [
            Update(i, shaped_like(z[i], start[i], f"block {i} of iterate {iteration}", copy=False))
            for i, _ in visits
        ]
        yield Group(updates, max(map(epsilon_of, item if isinstance(item, tuple | list) else [item])))


def _from_updates(trace: Trace, start: Point, items: Iterator[Any]) -> Iterator[Group]:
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
