"""Which entries of a user's matrix are observed, whatever container holds it."""

from typing import Any

import numpy as np

from palmverify.errors import InputError


def nan_for_gaps(values: Any) -> Any:
    """`values` with NaN for each entry that NumPy masks or that pandas calls missing."""
    if isinstance(values, list | tuple) and any(map(np.ma.isMaskedArray, values)):
        return [nan_for_gaps(part) for part in values]
    if np.ma.isMaskedArray(values):
        return np.where(np.ma.getmaskarray(values), np.nan, values.data)
    if hasattr(values, "isna") and np.asarray(values.isna()).any():
        return np.where(values.isna(), np.nan, np.asarray(values, dtype=object))
    return values


def stored_entries(matrix: Any) -> Any:
    """A sparse matrix as COO, with its stored zeros. It is refused if a zero may be its format's padding."""
    entries = matrix.tocoo()
    is_padded = matrix.format == "dia" or (matrix.format == "bsr" and matrix.blocksize != (1, 1))
    if is_padded and (zeros := matrix.nnz - np.count_nonzero(entries.data)):
        raise InputError(
            f"the matrix is in {matrix.format.upper()} format, which pads with zeros, so its {zeros} stored "
            "zeros may or may not be ratings. Build it as COO or CSR, or, if no rating is 0, convert it with "
            "tocsr() and then call eliminate_zeros()"
        )
    return entries
