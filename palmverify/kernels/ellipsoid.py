"""Iterations that project onto ‖√b ∘ x‖ ≤ radius: an ellipsoid about its centre, along its axes.

`shift` is the centre in those axes, which the term ⟨x, g⟩ of the residual (3.2) needs. If `rotated` is
set, ‖g‖∞ is replaced by ‖g‖₂, which bounds it in any axes.
"""

import math

import numpy as np
from numba import types

from palmverify.arrays import EPSILON, Array
from palmverify.kernels.compiling import compiled, reads, writes

# Why an iteration ended, in the order of palmverify.subsolvers.Ending.
MET, FLOOR, LIMIT = 0, 1, 2

# The types of b, radius, shift, rotated and target.
_PROJECTION = (reads(), types.float64, reads(), types.boolean, reads())

# A residual within its rounding error is at the floor once it has not fallen for this many steps.
_PATIENCE = 5
_SAFE_EVERY = 8


@compiled(*_PROJECTION, reads(), types.float64)
def measure(
    b: Array, radius: float, shift: Array, rotated: bool, target: Array, x: Array, multiplier: float
) -> tuple:
    """The residual (3.2), the norm of its stationarity vector g, and whether both g and h are rounding."""
    level, along, squares, sizes = 0.0, 0.0, 0.0, 0.0
    for j in range(len(b)):
        g = x[j] - target[j] + multiplier * b[j] * x[j]
        level += b[j] * x[j] * x[j]
        along += (x[j] + shift[j]) * g
        squares += g * g
        sizes += target[j] * target[j]
    largest = math.sqrt(squares)
    if not rotated:
        largest = 0.0
        for j in range(len(b)):
            largest = max(largest, abs(x[j] - target[j] + multiplier * b[j] * x[j]))
    h = 0.5 * (level - radius * radius)
    residual = max(along, 0.0) + largest + max(h, 0.0) + max(-multiplier * h, 0.0)
    noise = 64 * EPSILON
    return residual, math.sqrt(squares), squares <= noise**2 * sizes and abs(h) <= noise * radius * radius


@compiled(*_PROJECTION, writes(), types.float64, types.float64, types.float64, types.int64)
def admm(
    b: Array,
    radius: float,
    shift: Array,
    rotated: bool,
    target: Array,
    y: Array,
    multiplier: float,
    penalty: float,
    goal: float,
    limit: int,
) -> tuple:
    """Self-adaptive ADMM on y = √b ∘ x, ‖y‖ ≤ radius. It updates `y`; the dual vector is multiplier · y.

    Returns x, the multiplier, the penalty, the steps and why they ended.
    """
    root, x, moved = np.sqrt(b), np.empty(len(b)), np.empty(len(b))
    best, stalled = np.inf, 0
    for step in range(1, limit + 1):
        length = 0.0
        for j in range(len(b)):
            x[j] = (target[j] + (penalty - multiplier) * root[j] * y[j]) / (1 + penalty * b[j])
            moved[j] = root[j] * x[j] + multiplier / penalty * y[j]
            length += moved[j] * moved[j]
        stretch = max(math.sqrt(length) / radius, 1.0)
        multiplier = penalty * (stretch - 1)
        primal, dual = 0.0, 0.0
        for j in range(len(b)):
            new = moved[j] / stretch
            primal += (root[j] * x[j] - new) ** 2
            dual += (new - y[j]) ** 2
            y[j] = new
        residual, _, rounding = measure(b, radius, shift, rotated, target, x, multiplier)
        if residual <= goal:
            return x, multiplier, penalty, step, MET
        best, stalled = (residual, 0) if residual < best else (best, stalled + 1)
        if stalled >= (_PATIENCE if rounding else 100 * _PATIENCE):
            return x, multiplier, penalty, step, FLOOR if rounding else LIMIT
        if primal > 4 * dual and primal > (4 * EPSILON * radius) ** 2:
            penalty *= 2
        elif dual > 4 * primal and dual > (4 * EPSILON * radius) ** 2:
            penalty /= 2
    return x, multiplier, penalty, limit, LIMIT


@compiled(reads(), types.float64, reads(), reads())
def _crossing(b: Array, radius: float, base: Array, heading: Array) -> float:
    """The larger t at which base + t · heading meets the boundary, or NaN if the line misses it."""
    quadratic, linear, constant = 0.0, 0.0, 0.0
    for j in range(len(b)):
        quadratic += b[j] * heading[j] * heading[j]
        linear += b[j] * heading[j] * base[j]
        constant += b[j] * base[j] * base[j]
    constant -= radius * radius
    discriminant = linear * linear - quadratic * constant
    if discriminant < 0:
        return np.nan
    root = math.sqrt(discriminant)
    return -constant / (linear + root) if linear > 0 else (root - linear) / quadratic


@compiled(*_PROJECTION, writes(), reads(), types.float64, types.float64, types.int64)
def hybrid(
    b: Array,
    radius: float,
    shift: Array,
    rotated: bool,
    target: Array,
    x: Array,
    previous: Array,
    relative: float,
    goal: float,
    limit: int,
) -> tuple:
    """The hybrid projection from the boundary point `x`, in place.

    It stops on r ≤ goal or, if `relative` is positive, on ‖g‖ ≤ relative/2 · ‖x − previous‖∞.
    Returns the multiplier, the steps and why they ended.
    """
    safe = 1 / b.max()
    depth, best, stalled = safe, np.inf, 0
    base, heading = np.empty(len(b)), np.empty(len(b))
    spread = math.sqrt(len(b))
    step = 0
    while True:
        pull, size = 0.0, 0.0
        for j in range(len(b)):
            pull += (target[j] - x[j]) * b[j] * x[j]
            size += (b[j] * x[j]) ** 2
        multiplier = max(pull / size, 0.0)
        residual, error, rounding = measure(b, radius, shift, rotated, target, x, multiplier)
        if relative > 0:
            # In rotated axes only ‖·‖₂/√m is known to lie below the maximum norm.
            moved = math.sqrt(((x - previous) ** 2).sum()) / spread if rotated else np.abs(x - previous).max()
            residual, goal = error, 0.5 * relative * moved
        if residual <= goal:
            return multiplier, step, MET
        best, stalled = (residual, 0) if residual < best else (best, stalled + 1)
        if rounding and stalled >= _PATIENCE:
            return multiplier, step, FLOOR
        if step == limit:
            return multiplier, step, LIMIT
        step += 1
        while True:
            # The line from the inner point x − depth · Bx to the target, from its point nearest to x.
            share = depth / (multiplier + depth)
            for j in range(len(b)):
                base[j] = x[j] - share * (x[j] - target[j] + multiplier * b[j] * x[j])
                heading[j] = target[j] - x[j] + depth * b[j] * x[j]
            along = _crossing(b, radius, base, heading)
            if along + share >= 0 or depth == safe:
                break
            depth = max(depth / 4, safe)
        if math.isnan(along):
            return multiplier, step, LIMIT
        squares, weighted, twice = 0.0, 0.0, 0.0
        for j in range(len(b)):
            change = base[j] + along * heading[j] - x[j]
            squares += change * change
            weighted += b[j] * change * change
            twice += (b[j] * change) ** 2
            x[j] = base[j] + along * heading[j]
        depth = safe
        if twice > 0 and step % _SAFE_EVERY:
            depth = weighted / twice if step % 2 else squares / weighted
