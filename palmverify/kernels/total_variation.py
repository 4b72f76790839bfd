"""Minimising capacity · Σ |xⱼ − xᵢ| + ‖x − target‖²/2 over the pairs (i, j) of a grid.

The dual variable is a flow from j to i along each pair, of size at most `capacity`. It leaves the levels
v = target − D'flow, and its own point is v, or max(v, 0) under the constraint x ≥ 0. The dual is solved by
Beck and Teboulle's fast gradient projection, with O'Donoghue and Candès's gradient restart.
"""

import math

import numpy as np
from numba import types

from palmverify.arrays import EPSILON, Array
from palmverify.kernels.compiling import compiled, reads, writes

_PAIRS = reads(2, types.uint32)
# ‖D‖² is below twice the number of neighbours of an entry.
_STEP = 1 / 8
# A gap costs about five steps, so it is measured ever more rarely, and at least this often.
_LONGEST_WAIT = 30


@compiled(reads(), _PAIRS, reads(), writes())
def _drain(target: Array, pairs: np.ndarray, flow: Array, levels: Array) -> None:
    for i in range(len(target)):
        levels[i] = target[i]
    for e in range(len(flow)):
        levels[pairs[e, 0]] += flow[e]
        levels[pairs[e, 1]] -= flow[e]


@compiled(reads(), reads(), _PAIRS, reads(), types.float64, types.float64)
def _gap(x: Array, levels: Array, pairs: np.ndarray, flow: Array, capacity: float, least: float) -> float:
    """The duality gap, as a sum of terms that are each nonnegative, so that nothing cancels."""
    gap = 0.0
    for e in range(len(flow)):
        jump = x[pairs[e, 1]] - x[pairs[e, 0]]
        gap += abs(jump) * (capacity - flow[e] if jump > 0 else capacity + flow[e])
    for i in range(len(x)):
        own = max(levels[i], least)
        gap += (x[i] - own) ** 2 / 2 + x[i] * (own - levels[i])
    return gap


@compiled(types.int64[::1], types.int64)
def _root(parent: np.ndarray, i: int) -> int:
    while parent[i] != i:
        parent[i] = parent[parent[i]]
        i = parent[i]
    return i


@compiled(reads(), _PAIRS, reads(), types.float64, types.float64)
def _flatten(levels: Array, pairs: np.ndarray, flow: Array, capacity: float, noise: float) -> Array:
    """The mean level of each flat piece. A piece ends where a full flow runs down a jump.

    The gap of the levels themselves is linear in their error, and that of these means is quadratic.
    """
    parent = np.arange(len(levels))
    for e in range(len(flow)):
        i, j = pairs[e, 0], pairs[e, 1]
        if abs(flow[e]) < capacity or math.copysign(1.0, flow[e]) * (levels[j] - levels[i]) <= noise:
            parent[_root(parent, j)] = _root(parent, i)
    excess, sizes, means = np.zeros(len(levels)), np.zeros(len(levels)), np.empty(len(levels))
    for i in range(len(levels)):
        parent[i] = _root(parent, i)
        excess[parent[i]] += levels[i] - levels[parent[i]]
        sizes[parent[i]] += 1
    for i in range(len(levels)):
        means[i] = levels[parent[i]] + excess[parent[i]] / sizes[parent[i]]
    return means


@compiled(reads(), _PAIRS, types.float64, types.boolean, types.float64, types.int64, writes(), writes())
def denoise(
    target: Array,
    pairs: np.ndarray,
    capacity: float,
    nonnegative: bool,
    goal: float,
    limit: int,
    flow: Array,
    point: Array,
) -> tuple:
    """Improve `flow` and write `point`. Gives the gap, the steps, and whether the goal or floor was met."""
    least = 0.0 if nonnegative else -math.inf
    levels, ahead = np.empty(len(target)), flow.copy()
    steps, momentum, move, last_gap = 0, 1.0, math.inf, math.inf
    while True:
        size = 0.0
        for i in range(len(target)):
            size = max(size, abs(target[i]))
        for e in range(len(flow)):
            size = max(size, 4 * abs(flow[e]))
        _drain(target, pairs, flow, levels)
        gap = math.inf
        for candidate in (levels, _flatten(levels, pairs, flow, capacity, 16 * EPSILON * size)):
            x = np.maximum(candidate, least)
            own_gap = _gap(x, levels, pairs, flow, capacity, least)
            if own_gap < gap:
                gap = own_gap
                for i in range(len(x)):
                    point[i] = x[i]
        stalled = move <= EPSILON * size and gap >= last_gap
        finished = gap <= max(goal, len(target) * (EPSILON * size) ** 2) or stalled
        if finished or steps >= limit:
            return gap, steps, finished
        last_gap = gap
        for _ in range(min(1 + steps // 4, _LONGEST_WAIT, limit - steps)):
            _drain(target, pairs, ahead, levels)
            following = (1 + math.sqrt(1 + 4 * momentum**2)) / 2
            inertia, uphill, move = (momentum - 1) / following, 0.0, 0.0
            for e in range(len(flow)):
                jump = max(levels[pairs[e, 1]], least) - max(levels[pairs[e, 0]], least)
                new = min(max(ahead[e] + _STEP * jump, -capacity), capacity)
                uphill += (ahead[e] - new) * (new - flow[e])
                move = max(move, abs(new - ahead[e]))
                ahead[e], flow[e] = new + inertia * (new - flow[e]), new
            steps, momentum = steps + 1, 1.0 if uphill > 0 else following
