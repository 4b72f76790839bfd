"""Products of a thin factor with a dense matrix."""

from typing import Any

import numpy as np
from numba import config, types
from numba.core.codegen import get_host_cpu_features

from palmverify.arrays import Array
from palmverify.errors import InputError
from palmverify.kernels.compiling import compiled, reads, writes
from palmverify.kernels.rows import add_row, copy_row, scratch_row
from palmverify.kernels.threads import over_rows

_FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES

# A tile of TILE × PANEL sums stays in registers: 20 of the 32 that AVX-512 has, or 10 of the 16 of AVX2.
TILE = 5
PANEL = 32 if "+avx512f" in _FEATURES else 8


@compiled(reads(2), reads(), writes(2), types.intp, variant=PANEL)
def multiply_panel(left: Array, panel: Array, out: Array, column: int) -> None:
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
        multiply_panel(left, panels[starts[p] : starts[p + 1]], out, min(p * PANEL, out.shape[1] - PANEL))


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
