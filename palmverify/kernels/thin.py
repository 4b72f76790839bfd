"""Products of a thin factor with a dense matrix, and the gradient step that reuses them."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from llvmlite.binding import get_host_cpu_features
from numba import config, types

from palmverify.arrays import Array
from palmverify.errors import InputError
from palmverify.kernels.compiling import compiled, reads, writes
from palmverify.kernels.rows import add_row, copy_row, scratch_row
from palmverify.kernels.threads import over_rows

# A tile of TILE × PANEL sums stays in registers: 20 of the 32 that AVX-512 has, or 10 of the 16 of AVX2.
TILE = 5
PANEL = 32 if "+avx512f" in (config.CPU_FEATURES or get_host_cpu_features().flatten()) else 8


@compiled(reads(2), reads(), writes(2), types.intp, variant=PANEL)
def _multiply_panel(left: Array, panel: Array, out: Array, column: int) -> None:
    """Write left · panel into PANEL columns of `out`. A last tile that is short repeats its last row."""
    last = len(left) - 1
    for i in range(0, len(left), TILE):
        rows = (i, min(i + 1, last), min(i + 2, last), min(i + 3, last), min(i + 4, last))
        sums = (
            scratch_row(PANEL),
            scratch_row(PANEL),
            scratch_row(PANEL),
            scratch_row(PANEL),
            scratch_row(PANEL),
        )
        for j in range(left.shape[1]):
            add_row(PANEL, sums[0], 0, panel, j * PANEL, left[rows[0], j])
            add_row(PANEL, sums[1], 0, panel, j * PANEL, left[rows[1], j])
            add_row(PANEL, sums[2], 0, panel, j * PANEL, left[rows[2], j])
            add_row(PANEL, sums[3], 0, panel, j * PANEL, left[rows[3], j])
            add_row(PANEL, sums[4], 0, panel, j * PANEL, left[rows[4], j])
        copy_row(PANEL, out, rows[0] * out.shape[1] + column, sums[0], 0)
        copy_row(PANEL, out, rows[1] * out.shape[1] + column, sums[1], 0)
        copy_row(PANEL, out, rows[2] * out.shape[1] + column, sums[2], 0)
        copy_row(PANEL, out, rows[3] * out.shape[1] + column, sums[3], 0)
        copy_row(PANEL, out, rows[4] * out.shape[1] + column, sums[4], 0)


@compiled(types.intp, types.intp, reads(1, types.uint64), reads(), reads(2), writes(2), variant=PANEL)
def _multiply(first: int, last: int, starts: Any, panels: Array, left: Array, out: Array) -> None:
    for p in range(first, last):
        _multiply_panel(left, panels[starts[p] : starts[p + 1]], out, min(p * PANEL, out.shape[1] - PANEL))


def _aligned(size: int) -> Array:
    """An empty vector that starts on a cache line, so that no load straddles two."""
    buffer = np.empty(size + 8)
    return buffer[-buffer.ctypes.data % 64 // 8 :][:size]


class Panels:
    """A dense matrix of at least PANEL columns, stored once in the order in which products read it.

    BLAS packs its operands anew in every call. With a thin factor that takes about as long as the arithmetic.
    The last panel overlaps the one before it, so that all are full.
    """

    def __init__(self, matrix: Array) -> None:
        self._shape = rows, columns = matrix.shape
        if columns < PANEL:
            raise InputError(f"a matrix of {columns} columns does not fill a panel of {PANEL}")
        firsts = [min(first, columns - PANEL) for first in range(0, columns, PANEL)]
        self._panels = _aligned(len(firsts) * rows * PANEL)
        for panel, first in zip(self._panels.reshape(-1, rows, PANEL), firsts, strict=True):
            panel[:] = matrix[:, first : first + PANEL]
        self._starts = np.arange(0, self._panels.size + 1, rows * PANEL, dtype=np.uint64)

    def after(self, left: Array) -> Array:
        """left · matrix."""
        if left.shape[1:] != self._shape[:1]:
            raise InputError(f"a factor of shape {left.shape} does not fit a matrix of shape {self._shape}")
        out = np.empty((len(left), self._shape[1]))
        over_rows(_multiply, self._starts, self._panels, np.ascontiguousarray(left, dtype=np.float64), out)
        return out


_STEP = (reads(2), reads(2), reads(2), reads(2), types.float64, types.float64, writes(2))


@compiled(*_STEP, variant=PANEL)
def _forward_wide(
    gram: Array, cross: Array, x: Array, move: Array, weight: float, step: float, out: Array
) -> None:
    rank, length = x.shape
    centre, slope = np.empty(rank * PANEL), np.empty((rank, PANEL))
    for first in range(0, length, PANEL):
        column = min(first, length - PANEL)
        for k in range(rank):
            copy_row(PANEL, centre, k * PANEL, x, k * length + column)
            if weight:
                add_row(PANEL, centre, k * PANEL, move, k * length + column, weight)
        _multiply_panel(gram, centre, slope, 0)
        for k in range(rank):
            add_row(PANEL, slope, k * PANEL, cross, k * length + column, -1.0)
            add_row(PANEL, centre, k * PANEL, slope, k * PANEL, -step)
            copy_row(PANEL, out, k * length + column, centre, k * PANEL)


@cache
def _forward_tall(rank: int) -> Callable[..., None]:
    @compiled(*_STEP, variant=rank)
    def forward(
        gram: Array, cross: Array, x: Array, move: Array, weight: float, step: float, out: Array
    ) -> None:
        for i in range(len(x)):
            centre, slope = scratch_row(rank), scratch_row(rank)
            copy_row(rank, centre, 0, x, i * rank)
            if weight:
                add_row(rank, centre, 0, move, i * rank, weight)
            # The sums below read single entries, which is quicker from memory than from registers.
            copy_row(rank, out, i * rank, centre, 0)
            add_row(rank, slope, 0, cross, i * rank, -1.0)
            for k in range(rank):
                add_row(rank, slope, 0, gram, k * rank, out[i, k])
            add_row(rank, centre, 0, slope, 0, -step)
            copy_row(rank, out, i * rank, centre, 0)

    return forward


def forward_step(gram: Array, cross: Array, x: Array, move: Array, weight: float, step: float) -> Array:
    """x̄ − step · (gram · x̄ − cross) at x̄ = x + weight · move, in one pass and in the memory order of `cross`.

    `gram` is symmetric and r × r, and the other arrays are r × n.
    """
    if not x.shape == move.shape == cross.shape or gram.shape != (len(x), len(x)):
        raise InputError(f"shapes {gram.shape}, {cross.shape}, {x.shape} and {move.shape} do not fit")
    out, packed = np.empty_like(cross), np.ascontiguousarray
    if cross.flags.c_contiguous and x.shape[1] >= PANEL:
        _forward_wide(gram, cross, packed(x), packed(move), weight, step, out)
        return out
    out = np.asfortranarray(out)
    _forward_tall(len(x))(gram, packed(cross.T), packed(x.T), packed(move.T), weight, step, out.T)
    return out
