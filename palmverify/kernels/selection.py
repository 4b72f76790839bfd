"""Keeping the largest entries of each column."""

import numpy as np

from palmverify.arrays import Array


def keep_largest(columns: Array, kept: int, nonnegative: bool) -> Array:
    """Zero all but the `kept` largest entries of each column."""
    columns = np.maximum(columns, 0.0) if nonnegative else columns
    result = columns.copy()
    np.put_along_axis(result, np.argsort(-np.abs(columns), axis=0, kind="stable")[kept:], 0.0, axis=0)
    return result
