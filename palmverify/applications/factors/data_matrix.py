"""The matrix that a factorisation approximates, dense or sparse, and its products with a factor.

Factors are handled in wide form, with one row for each component: Uᵀ for side 0 and V for side 1.
"""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse

from palmverify.arrays import Array, inner, real_array
from palmverify.errors import InputError
from palmverify.gaps import nan_for_gaps
from palmverify.kernels.recycling import Empty

if TYPE_CHECKING:
    from palmverify.kernels.sparse_rows import SparseRows
    from palmverify.kernels.thin import Panels

LARGEST_SIDE = 2**31 - 1
LEAST_SQUARED_NORM = 1e-290

# ‖M‖² − 2⟨M, UV⟩ + ‖UV‖² has lost four digits once it falls below this share of ‖M‖².
CANCELLATION = 1e-4

# Where compiled products pay for a dense M. A smaller one does not earn the import of Numba, a larger one
# should not be stored twice more, and at a higher rank BLAS is as fast.
PACKED_ENTRIES = range(2**16, 2**25)
PACKED_LEAST_SIDE = 32
PACKED_RANKS = range(2, 65)


class DataMatrix:
    """A private float64 copy of M. A sparse M stays sparse."""

    def __init__(self, M: Any) -> None:
        self.is_sparse = scipy.sparse.issparse(M)
        M = M if self.is_sparse else real_array(nan_for_gaps(M), "M")
        if M.ndim != 2 or 0 in M.shape or max(M.shape) > LARGEST_SIDE:
            raise InputError(
                f"M must be a matrix with 1 to {LARGEST_SIDE} rows and columns, not of shape {M.shape}"
            )
        self.matrix: Any = _sparse_copy(M) if self.is_sparse else np.array(M, order="C")
        self.shape: tuple[int, int] = M.shape
        self.entries: Array = np.asarray(self.matrix.data if self.is_sparse else self.matrix)
        self.squared_norm = inner(self.entries, self.entries)
        if not LEAST_SQUARED_NORM < self.squared_norm < np.inf and self.entries.any():
            largest = np.abs(self.entries).max()
            raise InputError(
                f"with entries up to {largest:.3g}, the squares of M vanish or overflow; rescale it"
            )
        self._is_packed = self.entries.size in PACKED_ENTRIES and min(self.shape) >= PACKED_LEAST_SIDE

    @cached_property
    def _sparse_sides(self) -> tuple["SparseRows", "SparseRows"]:
        from palmverify.kernels.sparse_rows import SparseRows

        return SparseRows(self.matrix), SparseRows(self.matrix.T.tocsr())

    @cached_property
    def _dense_sides(self) -> tuple["Panels", "Panels"]:
        from palmverify.kernels.thin import Panels

        return Panels(self.matrix), Panels(self.matrix.T)

    def uses_kernels(self, rank: int) -> bool:
        """Whether products with a factor of this rank are compiled ones."""
        return self.is_sparse or (self._is_packed and rank in PACKED_RANKS)

    def cross(self, side: int, wide: Array, empty: Empty = np.empty) -> Array:
        """UᵀM for the factor of side 0, and VMᵀ for that of side 1."""
        if self.is_sparse:
            return self._sparse_sides[1 - side].times(wide.T, empty).T
        if self.uses_kernels(len(wide)):
            return self._dense_sides[side].after(wide)
        return wide @ (self.matrix.T if side else self.matrix)

    def misfit(self, expanded: float, U: Array, V: Array) -> float:
        """‖M − UV‖²/2, given its value by expansion. Near an exact fit of a dense M it is summed anew."""
        if not expanded < 0.5 * CANCELLATION * self.squared_norm:
            return expanded
        if self.is_sparse:
            return max(expanded, 0.0)
        residual = U @ V
        residual -= self.matrix
        return 0.5 * inner(residual, residual)


def _sparse_copy(M: Any) -> Any:
    # Converted before duplicates are summed, so that counts stored as uint8 cannot overflow.
    stored = M.tocoo()
    values = real_array(stored.data, "M", finite=False)
    if (bad := np.flatnonzero(~np.isfinite(values))).size:
        raise InputError(f"M holds {values[bad[0]]} at index ({stored.row[bad[0]]}, {stored.col[bad[0]]})")
    return scipy.sparse.csr_array((values, (stored.row, stored.col)), shape=M.shape)
