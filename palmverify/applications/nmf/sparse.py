"""Sparse nonnegative matrix factorisation, as in Hien, Phan and Gillis, §6.1."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from palmverify.applications.factors.data_matrix import DataMatrix
from palmverify.applications.nmf.least_squares import factorisation
from palmverify.arrays import Array, inner, real_array
from palmverify.errors import InputError, count
from palmverify.parameters.orders import Repeated
from palmverify.problem import Problem
from palmverify.terms import NonNegative, SparseNonNegative


def sparse_nmf(M: Any, rank: int, nonzeros: int) -> Problem:
    """Minimise ‖M − UV‖²/2 over U, V ≥ 0 with at most `nonzeros` entries in each column of U.

    Parameters
    ----------
    M
        An m × n matrix, dense or sparse, with m and n below 2³¹. It is copied, and never made dense.
    rank
        The r of the blocks' shapes (m, r) and (r, n).
    nonzeros
        The most positive entries in a column of U. From m on, this is plain NMF.

    Examples
    --------
    >>> import palmverify as pv
    >>> M = np.outer([1.0, 0.1, 2.0], [1.0, 2.0, 3.0])
    >>> run = pv.solve(sparse_nmf(M, 1, nonzeros=2), nmf_start(M, 1), pv.TITAN(order=nmf_repeats(M, 1)))
    >>> run.z[0].ravel() > 0, round(relative_error(M, run.z), 4)
    (array([ True, False,  True]), 0.0447)
    """
    return factorisation(M, rank, SparseNonNegative(nonzeros), NonNegative())


def nmf_start(M: Any, rank: int, seed: int = 0) -> tuple[Array, Array]:
    """The start of TITAN's authors: uniform U, then uniform V, and U times the scalar that best fits M.

    This U is dense, so under a sparsity constraint the objective is infinite until the first sweep.

    Examples
    --------
    >>> [factor.shape for factor in nmf_start(np.ones((4, 3)), 2, seed=1)]
    [(4, 2), (2, 3)]
    """
    data, rank = DataMatrix(M), count(rank, "rank", least=1)
    generator = np.random.default_rng(count(seed, "seed"))
    U = generator.random((data.shape[0], rank))
    V = generator.random((rank, data.shape[1]))
    scale = inner(data.matrix @ V.T, U) / inner(U.T @ U, V @ V.T)
    return max(scale, 0.0) * U, V


def nmf_repeats(M: Any, rank: int) -> Repeated:
    """The block order of TITAN's authors, after Gillis and Glineur.

    A factor is updated until its repeats have cost half as much as the products that they reuse, or until
    its move falls below 0.01 of the one before the first repeat.

    Examples
    --------
    >>> nmf_repeats(np.ones((361, 2429)), 25)
    Repeated(counts=(50, 8), stop=0.01)
    """
    data, rank = DataMatrix(M), count(rank, "rank", least=1)
    (m, n), positives = data.shape, int(np.count_nonzero(data.entries > 0))
    counts = [1 + (positives + fixed * rank) // (2 * free * (rank + 1)) for free, fixed in ((m, n), (n, m))]
    return Repeated(counts, stop=0.01)


def relative_error(M: Any, z: Sequence[ArrayLike]) -> float:
    """‖M − UV‖ / ‖M‖ for z = (U, V). For a sparse M it is accurate to about 1e-8, as UV is never formed.

    Examples
    --------
    >>> relative_error([[3.0, 4.0]], ([[1.0]], [[3.0, 0.0]]))
    0.8
    """
    data = DataMatrix(M)
    if len(z) != 2:
        raise InputError(f"z must be the two factors (U, V), not {len(z)} arrays")
    U, V = real_array(z[0], "U"), real_array(z[1], "V")
    if U.ndim != 2 or len(U) != data.shape[0] or V.shape != (U.shape[1], data.shape[1]):
        raise InputError(f"factors of shapes {U.shape} and {V.shape} do not fit M, of shape {data.shape}")
    squared = 2 * data.misfit(
        0.5 * (data.squared_norm + inner(U.T @ U, V @ V.T)) - inner(data.matrix @ V.T, U), U, V
    )
    if data.squared_norm == 0:
        return math.inf if squared else 0.0
    return math.sqrt(squared / data.squared_norm)
