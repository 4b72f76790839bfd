"""Products of a thin factor with a dense matrix."""

from typing import Any

import numpy as np
from numba import config, types
from numba.core.codegen import get_host_cpu_features

from palmverify.arrays import Array
from palmverify.errors import InputError
from palmverify.kernels.compiling import compiled, reads, writes
from palmverify.kernels.rows import add_row, copy_row, prefetch_row, scratch_row
from palmverify.kernels.threads import over_rows

_FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES

# A tile of TILE × PANEL sums stays in registers: 20 of the 32 that AVX-512 has, or 10 of the 16 of AVX2.
TILE = 5
PANEL = 32 if "+avx512f" in _FEATURES else 8
# The entries in a cache line, and the rows of a panel that are multiplied while they are in the first cache.
LINE = 8
SLAB = 96
# A factor with at most this share of nonzero entries is multiplied faster by skipping its zeros.
SPARSE_SHARE = 0.3

_PRODUCT = (types.intp, types.intp, reads(1, types.uint64), reads(), reads(2), writes(2))


@compiled(types.intp)
def aligned(size: int) -> Array:
    """An empty vector that starts on a cache line, so that no load straddles two."""
    buffer = np.empty(size + LINE)
    skipped = LINE - np.intp(buffer.ctypes.data) // 8 % LINE
    return buffer[skipped : skipped + size]


@compiled(reads(2), reads(), writes(2), types.intp, types.intp, variant=PANEL)
def multiply_panel(left: Array, panel: Array, out: Array, column: int, first: int) -> None:
    """Write left · panel into PANEL columns of `out`. A last tile that is short repeats its last row.

    A deep panel is given in slabs: this one meets the columns of `left` from `first` on, and adds to the sums
    of those before. Meanwhile the memory behind a whole slab is fetched, since the next one lies there.
    """
    last, depth, width = len(left) - 1, len(panel) // PANEL, out.shape[1]
    ahead = len(panel)
    for i in range(0, len(left), TILE):
        rows = (i, min(i + 1, last), min(i + 2, last), min(i + 3, last), min(i + 4, last))
        sums = (
            scratch_row(PANEL),
            scratch_row(PANEL),
            scratch_row(PANEL),
            scratch_row(PANEL),
            scratch_row(PANEL),
        )
        if first:
            copy_row(PANEL, sums[0], 0, out, rows[0] * width + column)
            copy_row(PANEL, sums[1], 0, out, rows[1] * width + column)
            copy_row(PANEL, sums[2], 0, out, rows[2] * width + column)
            copy_row(PANEL, sums[3], 0, out, rows[3] * width + column)
            copy_row(PANEL, sums[4], 0, out, rows[4] * width + column)
        for j in range(depth):
            if depth < left.shape[1]:
                prefetch_row(LINE, panel, ahead)
                ahead += LINE
            place = np.uintp(first + j)
            add_row(PANEL, sums[0], 0, panel, j * PANEL, left[rows[0], place])
            add_row(PANEL, sums[1], 0, panel, j * PANEL, left[rows[1], place])
            add_row(PANEL, sums[2], 0, panel, j * PANEL, left[rows[2], place])
            add_row(PANEL, sums[3], 0, panel, j * PANEL, left[rows[3], place])
            add_row(PANEL, sums[4], 0, panel, j * PANEL, left[rows[4], place])
        copy_row(PANEL, out, rows[0] * width + column, sums[0], 0)
        copy_row(PANEL, out, rows[1] * width + column, sums[1], 0)
        copy_row(PANEL, out, rows[2] * width + column, sums[2], 0)
        copy_row(PANEL, out, rows[3] * width + column, sums[3], 0)
        copy_row(PANEL, out, rows[4] * width + column, sums[4], 0)


@compiled(*_PRODUCT, variant=PANEL)
def _multiply(first: int, last: int, starts: Any, panels: Array, left: Array, out: Array) -> None:
    rank, depth = left.shape
    sums = aligned(rank * PANEL).reshape(rank, PANEL)
    for p in range(first, last):
        panel, column = panels[starts[p] : starts[p + 1]], min(p * PANEL, out.shape[1] - PANEL)
        for j in range(0, depth, SLAB):
            multiply_panel(left, panel[j * PANEL : (j + SLAB) * PANEL], sums, 0, j)
        for k in range(rank):
            copy_row(PANEL, out, k * out.shape[1] + column, sums, k * PANEL)


@compiled(*_PRODUCT, variant=PANEL)
def _multiply_skipping(first: int, last: int, starts: Any, panels: Array, left: Array, out: Array) -> None:
    rank, depth = left.shape
    offsets, values = np.empty((rank, depth), np.uint64), np.empty((rank, depth))
    counts = np.zeros(rank, np.intp)
    for k in range(rank):
        found = 0
        for j in range(depth):
            offsets[k, found], values[k, found] = j * PANEL, left[k, j]
            found += left[k, j] != 0
        counts[k] = found
    for p in range(first, last):
        panel, column = panels[starts[p] : starts[p + 1]], min(p * PANEL, out.shape[1] - PANEL)
        ahead = len(panel)
        for k in range(rank):
            total = scratch_row(PANEL)
            for entry in range(counts[k]):
                prefetch_row(LINE, panel, ahead)  # the next panel, whose rows will be read in no order
                ahead += LINE
                add_row(PANEL, total, 0, panel, offsets[k, entry], values[k, entry])
            copy_row(PANEL, out, k * out.shape[1] + column, total, 0)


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
        self._panels = aligned(len(firsts) * rows * PANEL)
        for panel, first in zip(self._panels.reshape(-1, rows, PANEL), firsts, strict=True):
            panel[:] = matrix[:, first : first + PANEL]
        self._starts = np.arange(0, self._panels.size + 1, rows * PANEL, dtype=np.uint64)

    def after(self, left: Array) -> Array:
        """left · matrix."""
        if left.shape[1:] != self._shape[:1]:
            raise InputError(f"a factor of shape {left.shape} does not fit a matrix of shape {self._shape}")
        out = np.empty((len(left), self._shape[1]))
        kernel = _multiply_skipping if np.count_nonzero(left != 0) <= SPARSE_SHARE * left.size else _multiply
        over_rows(kernel, self._starts, self._panels, np.ascontiguousarray(left, dtype=np.float64), out)
        return out
