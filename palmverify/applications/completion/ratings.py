"""The observed entries of a partly known matrix."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray

from palmverify.applications.factors.data_matrix import LARGEST_SIDE
from palmverify.arrays import Array, real_array
from palmverify.errors import InputError, count
from palmverify.gaps import nan_for_gaps, stored_entries

if TYPE_CHECKING:
    from palmverify.kernels.sparse_rows import SparseRows


def _indices(given: ArrayLike, name: str, size: int) -> NDArray[np.int32]:
    indices = np.asarray(nan_for_gaps(given))
    if indices.dtype.kind not in "iu":
        indices = real_array(indices, name)
        if (fractional := np.flatnonzero(indices % 1)).size:
            raise InputError(f"{name} holds {indices.flat[fractional[0]]}, which is not a whole number")
    if indices.size and not 0 <= indices.min() <= indices.max() < size:
        outside = indices.min() if indices.min() < 0 else indices.max()
        raise InputError(f"{name} holds {outside}, outside 0 to {size - 1}; indices count from 0")
    return indices.astype(np.int32)


class Ratings:
    """Entries of an m × n matrix, each observed once. Zero is a rating like any other.

    Parameters
    ----------
    rows, columns
        Where each rating lies, counted from 0.
    values
        The ratings. One that is NaN or masked is not observed, and is left out.
    shape
        (m, n), each below 2³¹.

    Attributes
    ----------
    rows, columns, values
        Read-only copies, in the order given.
    matrix
        The same ratings as a CSR array that stores zero ratings too.

    Examples
    --------
    >>> ratings = Ratings([0, 1], [1, 0], [3.0, 0.0], shape=(2, 2))
    >>> len(ratings), ratings.rmse((np.ones((2, 1)), np.array([[1.0, 2.0]])))
    (2, 1.0)
    """

    def __init__(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike, shape: Sequence[int]) -> None:
        if np.shape(shape) != (2,):
            raise InputError(f"shape must be a pair (rows, columns), not {shape!r}")
        m, n = (count(side, "each side of shape", least=1) for side in shape)
        if max(m, n) > LARGEST_SIDE:
            raise InputError(f"shape {(m, n)} has a side above the limit of {LARGEST_SIDE}")
        self.shape = (m, n)
        self.rows, self.columns = _indices(rows, "rows", m), _indices(columns, "columns", n)
        self.values: Array = real_array(nan_for_gaps(values), "values", finite=False).copy()
        if self.values.ndim != 1 or not self.rows.shape == self.columns.shape == self.values.shape:
            raise InputError(
                "rows, columns and values must be vectors of one length, not of shapes "
                f"{self.rows.shape}, {self.columns.shape} and {self.values.shape}"
            )
        if not np.isfinite(self.values).all():
            self._drop_unobserved()
        if not len(self):
            raise InputError("there are no ratings: no entry is observed")
        self.matrix = scipy.sparse.csr_array((self.values, (self.rows, self.columns)), shape=self.shape)
        if self.matrix.nnz < len(self):
            pairs = np.sort(self.rows.astype(np.int64) * n + self.columns)
            pair = divmod(int(pairs[np.argmax(pairs[1:] == pairs[:-1])]), n)
            raise InputError(f"the pair (row, column) = {pair} is rated more than once")
        for array in (self.rows, self.columns, self.values):
            array.flags.writeable = False

    def _drop_unobserved(self) -> None:
        if (infinite := np.flatnonzero(np.isinf(self.values))).size:
            k = infinite[0]
            raise InputError(f"the rating at ({self.rows[k]}, {self.columns[k]}) is {self.values[k]}")
        seen = ~np.isnan(self.values)
        self.rows, self.columns, self.values = self.rows[seen], self.columns[seen], self.values[seen]

    @classmethod
    def from_matrix(cls, matrix: Any) -> "Ratings":
        """The stored entries of a sparse matrix, or the entries of a dense one that are not NaN or masked.

        The formats DIA and BSR pad with zeros, so such a matrix is refused if it stores any.

        Examples
        --------
        >>> len(Ratings.from_matrix([[1.0, np.nan], [0.0, 2.0]]))
        3
        """
        if not scipy.sparse.issparse(matrix):
            matrix = real_array(nan_for_gaps(matrix), "the matrix of ratings", finite=False)
        if matrix.ndim != 2:
            raise InputError(f"the matrix of ratings must have 2 dimensions, not the shape {matrix.shape}")
        if scipy.sparse.issparse(matrix):
            stored = stored_entries(matrix)
            return cls(stored.row, stored.col, stored.data, matrix.shape)
        rows, columns = np.nonzero(~np.isnan(matrix))
        return cls(rows, columns, matrix[rows, columns], matrix.shape)

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        return f"<{len(self)} ratings of a {self.shape[0]} × {self.shape[1]} matrix>"

    def take(self, positions: ArrayLike) -> "Ratings":
        """The ratings at these positions, or where a mask is true, in a matrix of the same shape."""
        chosen = np.asarray(positions)
        return Ratings(self.rows[chosen], self.columns[chosen], self.values[chosen], self.shape)

    @cached_property
    def by_row(self) -> "SparseRows":
        """The ratings as the compiled kernels read them, row by row."""
        from palmverify.kernels.sparse_rows import SparseRows

        return SparseRows(self.matrix)

    @cached_property
    def by_column(self) -> "SparseRows":
        """The same for the transposed matrix."""
        from palmverify.kernels.sparse_rows import SparseRows

        return SparseRows(self.matrix.T.tocsr())

    def rmse(self, z: Sequence[ArrayLike]) -> float:
        """The root mean squared error of UV on these ratings, for z = (U, V)."""
        U, V = (real_array(factor, name, finite=False) for factor, name in zip(z, "UV", strict=True))
        return math.sqrt(self.by_row.squared_residual(U, V.T) / len(self))
