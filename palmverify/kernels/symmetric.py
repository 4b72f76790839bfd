"""The product of a symmetric matrix with a vector, reading half of the matrix."""

import numpy as np

from palmverify.arrays import Array
from palmverify.kernels.compiling import compiled, reads


@compiled(reads(2), reads())
def symmetric_times(matrix: Array, x: Array) -> Array:
    """matrix · x, from the lower triangle. SciPy's `dsymv` would wake the threads of a second BLAS."""
    if matrix.shape != (len(x), len(x)):
        raise ValueError("the shapes do not fit")
    out = np.zeros(len(x))
    for i in range(len(x)):
        row, weight, total = matrix[i], x[i], 0.0
        for j in range(i):
            total += row[j] * x[j]
            out[j] += weight * row[j]
        out[i] += total + weight * row[i]
    return out
