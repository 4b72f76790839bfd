"""Keeping the largest entries of each column, the operator T_s."""

import numpy as np
from numba import types

from palmverify.arrays import Array
from palmverify.kernels.compiling import compiled, writes

# Without its sign bit, a float64 read as an integer keeps its order, and NaN comes last.
SIZE_BITS = 2**63 - 1


@compiled(writes(2), types.intp, types.boolean)
def keep_largest_in_rows(rows: Array, kept: int, nonnegative: bool) -> None:
    """Zero all but the `kept` largest entries of each row, in place. Of equal entries the first stay.

    The threshold is found by bisection, at most 63 counts of the row and usually about 12. A count has no
    branch and runs in vector registers, which makes this several times faster than a quickselect.
    """
    length = rows.shape[1]
    bits = rows.view(np.int64)
    for i in range(len(rows)):
        row, keys = rows[i], bits[i]
        if nonnegative:
            for j in range(length):
                row[j] = 0.0 if row[j] < 0 else row[j]
        low, high, nonzeros = SIZE_BITS, 0, 0
        for j in range(length):
            size = keys[j] & SIZE_BITS
            nonzeros += size > 0
            low = min(low, size - 1 if size > 0 else SIZE_BITS)
            high = max(high, size)
        if nonzeros <= kept:
            continue

        # More than `kept` sizes exceed `low`, and `above`, at most `kept`, exceed `high`.
        above = 0
        while above < kept and high - low > 1:
            middle = low + (high - low) // 2
            found = 0
            for j in range(length):
                found += (keys[j] & SIZE_BITS) > middle
            if found > kept:
                low = middle
            else:
                high, above = middle, found

        past_ties = 0
        while above < kept:
            size = keys[past_ties] & SIZE_BITS
            above += size == high
            if size < high:
                keys[past_ties] = 0
            past_ties += 1
        rest = keys[past_ties:]
        for j in range(len(rest)):
            rest[j] = rest[j] if (rest[j] & SIZE_BITS) > high else 0


def keep_largest(columns: Array, kept: int, nonnegative: bool) -> Array:
    """A copy of a matrix with only the `kept` largest entries of each column, in the same memory order."""
    rows = np.array(columns.T, order="C")
    keep_largest_in_rows(rows, min(kept, len(columns)), nonnegative)
    return rows.T if columns.flags.f_contiguous else np.ascontiguousarray(rows.T)
