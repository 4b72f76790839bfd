"""One extrapolated, projected gradient step on a factor, in a single pass over it."""

import math

import numpy as np
from numba import types

from palmverify.arrays import Array
from palmverify.errors import InputError
from palmverify.kernels.compiling import compiled, reads, writes
from palmverify.kernels.recycling import Empty
from palmverify.kernels.rows import add_row, copy_positive_part, copy_row, prefetch_row, scratch_row
from palmverify.kernels.selection import keep_largest, keep_largest_in_rows
from palmverify.kernels.thin import PANEL, TILE, aligned, multiply_panel

# Rows of a tall factor that are stepped together, few enough to stay in the first cache.
CHUNK = 8 * TILE

_STEP = (reads(2), reads(2), reads(2), reads(2), types.float64, types.float64, writes(2))


@compiled(*_STEP, variant=PANEL)
def _step_wide(
    gram: Array, cross: Array, x: Array, previous: Array, weight: float, step: float, out: Array
) -> None:
    rank, length = x.shape
    centre, product = aligned(rank * PANEL), aligned(rank * PANEL).reshape(rank, PANEL)
    for first in range(0, length, PANEL):
        column = min(first, length - PANEL)
        for k in range(rank):
            start, row = k * length + column, scratch_row(PANEL)
            prefetch_row(PANEL, out, start + PANEL)  # a new array is not in cache
            prefetch_row(PANEL, cross, start)
            copy_row(PANEL, row, 0, x, start)
            if weight:
                move = scratch_row(PANEL)
                copy_row(PANEL, move, 0, row, 0)
                add_row(PANEL, move, 0, previous, start, -1.0)
                add_row(PANEL, row, 0, move, 0, weight)
            copy_row(PANEL, centre, k * PANEL, row, 0)
        multiply_panel(gram, centre, product, 0, 0)
        for k in range(rank):
            start, row, slope = k * length + column, scratch_row(PANEL), scratch_row(PANEL)
            copy_row(PANEL, slope, 0, product, k * PANEL)
            add_row(PANEL, slope, 0, cross, start, -1.0)
            copy_row(PANEL, row, 0, centre, k * PANEL)
            add_row(PANEL, row, 0, slope, 0, -step)
            copy_positive_part(PANEL, out, start, row, 0)


@compiled(*_STEP, variant=PANEL)
def _step_tall(
    gram: Array, cross: Array, x: Array, previous: Array, weight: float, step: float, out: Array
) -> None:
    length, rank = x.shape
    panels = np.zeros((-(-rank // PANEL), rank * PANEL))
    for j in range(rank):
        for k in range(rank):
            panels[k // PANEL, j * PANEL + k % PANEL] = gram[j, k]
    centres, products = np.empty(CHUNK * rank), np.empty(CHUNK * rank + PANEL)
    for first in range(0, length, CHUNK):
        rows = min(CHUNK, length - first)
        size, part = rows * rank, slice(first, first + rows)
        here, before, pull, result = (
            x[part].ravel(),
            previous[part].ravel(),
            cross[part].ravel(),
            out[part].ravel(),
        )
        centre = here
        if weight:
            for j in range(size):
                centres[j] = here[j] + weight * (here[j] - before[j])
            centre = centres[:size]
        # The last panel's padding spills into the next row, which the earlier panels then overwrite.
        for p in range(len(panels) - 1, -1, -1):
            multiply_panel(
                centre.reshape(rows, rank), panels[p], products[:size].reshape(rows, rank), p * PANEL, 0
            )
        for j in range(size):
            target = centre[j] - step * (products[j] - pull[j])
            result[j] = 0.0 if target < 0 else target


@compiled(reads(2), reads(2))
def _distance(x: Array, y: Array) -> float:
    first, second, total = x.ravel(), y.ravel(), 0.0
    for j in range(len(first)):
        total += (first[j] - second[j]) ** 2
    return math.sqrt(total)


@compiled(*_STEP, types.intp, variant=PANEL)
def _sparse_step_wide(
    gram: Array, cross: Array, x: Array, previous: Array, weight: float, step: float, out: Array, kept: int
) -> float:
    _step_wide(gram, cross, x, previous, weight, step, out)
    if kept < x.shape[1]:
        keep_largest_in_rows(out, kept, False)
    return _distance(out, x)


def projected_step(
    gram: Array,
    cross: Array,
    x: Array,
    previous: Array,
    weight: float,
    step: float,
    kept: int | None = None,
    empty: Empty = np.empty,
) -> tuple[Array, float]:
    """max(x̄ − step · (gram · x̄ − cross), 0) at x̄ = x + weight · (x − previous), and its distance from x.

    `gram` is symmetric and r × r, and the other arrays are r × n. They are best in one memory order. Only
    the `kept` largest entries of each row stay, if that is given. NaN stays NaN.
    """
    rank, length = shape = x.shape
    if not shape == previous.shape == cross.shape or gram.shape != (rank, rank):
        raise InputError(f"shapes {gram.shape}, {cross.shape}, {shape} and {previous.shape} do not fit")
    packed, kept = np.ascontiguousarray, length if kept is None else min(kept, length)
    if cross.flags.c_contiguous and length >= PANEL:
        x, out = packed(x), empty(shape)
        return out, _sparse_step_wide(
            gram, cross, x, packed(previous) if weight else x, weight, step, out, kept
        )
    x, out = packed(x.T), empty((length, rank))
    _step_tall(gram, packed(cross.T), x, packed(previous.T) if weight else x, weight, step, out)
    if kept < length:
        out = keep_largest(out, kept, False)
    return out.T, _distance(packed(out), x)


@compiled(reads(2), reads(2), reads(2), types.intp, reads(), types.float64, writes())
def step_row(gram: Array, cross: Array, wide: Array, k: int, x: Array, step: float, out: Array) -> float:
    """Row k of `projected_step` without extrapolation, with x in place of that row. It gives ‖out − x‖."""
    length = len(x)
    if not (wide.shape == cross.shape == (len(gram), length) and len(out) == length and 0 <= k < len(gram)):
        raise ValueError("the shapes do not fit")
    for j in range(length):
        out[j] = gram[k, k] * x[j] - cross[k, j]
    for other in range(len(wide)):
        if other != k:
            weight, row = gram[k, other], wide[other]
            for j in range(length):
                out[j] += weight * row[j]
    total = 0.0
    for j in range(length):
        target = x[j] - step * out[j]
        out[j] = 0.0 if target < 0 else target
        total += (out[j] - x[j]) ** 2
    return math.sqrt(total)
