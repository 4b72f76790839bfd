"""Products and residuals of a sparse matrix with thin factors, compiled for each rank."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numba import types

from palmverify.arrays import Array
from palmverify.errors import InputError
from palmverify.kernels.compiling import compiled, reads, writes
from palmverify.kernels.recycling import Empty
from palmverify.kernels.rows import add_row, copy_row, dot_rows, prefetch_row, scratch_row
from palmverify.kernels.threads import over_rows

# A factor larger than the cache is read at random, so its rows are asked for this many entries early.
LOOK_AHEAD = 64

# Unsigned indices spare each look-up the test for a negative one.
_ROW_RANGE = (types.intp, types.intp, reads(1, types.uint64), reads(1, types.uint32), reads())


@cache
def _product(width: int) -> Callable[..., None]:
    @compiled(*_ROW_RANGE, reads(2), writes(2), variant=width)
    def product(
        first: int, last: int, starts: Any, columns: Any, values: Array, other: Array, out: Array
    ) -> None:
        end = len(columns) - 1
        for i in range(first, last):
            total = scratch_row(width)
            for entry in range(starts[i], starts[i + 1]):
                prefetch_row(width, other, columns[min(np.intp(entry) + LOOK_AHEAD, end)] * width)
                add_row(width, total, 0, other, columns[entry] * width, values[entry])
            copy_row(width, out, i * width, total, 0)

    return product


@cache
def _gradient(width: int) -> Callable[..., None]:
    @compiled(*_ROW_RANGE, reads(2), reads(2), writes(2), variant=width)
    def gradient(
        first: int, last: int, starts: Any, columns: Any, values: Array, own: Array, other: Array, out: Array
    ) -> None:
        for i in range(first, last):
            row, total = scratch_row(width), scratch_row(width)
            copy_row(width, row, 0, own, i * width)
            for entry in range(starts[i], starts[i + 1]):
                residual = dot_rows(width, row, 0, other, columns[entry] * width) - values[entry]
                add_row(width, total, 0, other, columns[entry] * width, residual)
            copy_row(width, out, i * width, total, 0)

    return gradient


@cache
def _squares(width: int) -> Callable[..., None]:
    @compiled(*_ROW_RANGE, reads(2), reads(2), writes(), variant=width)
    def squares(
        first: int, last: int, starts: Any, columns: Any, values: Array, own: Array, other: Array, out: Array
    ) -> None:
        for i in range(first, last):
            row, total = scratch_row(width), 0.0
            copy_row(width, row, 0, own, i * width)
            for entry in range(starts[i], starts[i + 1]):
                total += (dot_rows(width, row, 0, other, columns[entry] * width) - values[entry]) ** 2
            out[i] = total

    return squares


def _padded(factor: Array) -> Array:
    """The factor with zero columns up to a multiple of four, so that its rows fill whole registers."""
    padded = np.zeros((len(factor), -(-factor.shape[1] // 4) * 4))
    padded[:, : factor.shape[1]] = factor
    return padded


class SparseRows:
    """A float64 CSR matrix A with fewer than 2³¹ columns. P keeps the entries that it stores.

    Factors have one row for each row of A (`own`) or for each of its columns (`other`).
    """

    def __init__(self, matrix: Any) -> None:
        self.shape: tuple[int, int] = matrix.shape
        columns = np.ascontiguousarray(matrix.indices, dtype=np.int32).view(np.uint32)
        self._arrays = (matrix.indptr.astype(np.uint64), columns, np.ascontiguousarray(matrix.data))

    def times(self, other: Array, empty: Empty = np.empty) -> Array:
        """A · other."""
        out = empty((self.shape[0], other.shape[-1]))
        self._check(out, other)
        over_rows(_product(out.shape[1]), *self._arrays, np.ascontiguousarray(other, dtype=np.float64), out)
        return out

    def residual_gradient(self, own: Array, other: Array) -> Array:
        """P(own · otherᵀ − A) · other, in one pass that never stores the residual."""
        self._check(own, other)
        padded = _padded(own)
        out = np.empty_like(padded)
        over_rows(_gradient(out.shape[1]), *self._arrays, padded, _padded(other), out)
        return np.ascontiguousarray(out[:, : own.shape[1]])

    def squared_residual(self, own: Array, other: Array) -> float:
        """‖P(own · otherᵀ − A)‖²."""
        self._check(own, other)
        padded, out = _padded(own), np.empty(len(own))
        over_rows(_squares(padded.shape[1]), *self._arrays, padded, _padded(other), out)
        return float(out.sum())

    def _check(self, own: Array, other: Array) -> None:
        # The kernels do not check their indices.
        if own.ndim != 2 or other.shape != (self.shape[1], own.shape[1]) or len(own) != self.shape[0]:
            raise InputError(
                f"factors of shapes {own.shape} and {other.shape[::-1]} do not fit the shape {self.shape}"
            )
