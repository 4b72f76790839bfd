"""The nonnegative factorisations of Bolte, Sabach and Teboulle, §4, each in the two blocks (U, V)."""

from typing import Any

from palmverify.applications.nmf.least_squares import factorisation
from palmverify.errors import InputError, positive
from palmverify.problem import Problem
from palmverify.terms import L1, NonNegative, NonNegativeL0, SparseNonNegative


def plain_nmf(M: Any, rank: int) -> Problem:
    """Minimise ‖M − UV‖²/2 over U, V ≥ 0 (their Example 4.1). `column_nmf` solves it sooner.

    Examples
    --------
    >>> plain_nmf([[1.0, 2.0]], 1).shapes
    ((1, 1), (1, 2))
    """
    return factorisation(M, rank, NonNegative(), NonNegative())


def palm_sparse_nmf(M: Any, rank: int, left_nonzeros: int, right_nonzeros: int) -> Problem:
    """The problem of PALM-Sparse NMF (§4.2), with the Frobenius moduli printed there.

    Parameters
    ----------
    M, rank
        As for `factorisation`.
    left_nonzeros, right_nonzeros
        Their α and β: the most positive entries in all of U, and in all of V.

    Examples
    --------
    >>> import numpy as np, palmverify as pv
    >>> M = np.arange(12.0).reshape(3, 4)
    >>> run = pv.solve(palm_sparse_nmf(M, 2, 3, 4), pv.applications.nmf_start(M, 2), pv.PALM(1.1))
    >>> [int(np.count_nonzero(factor)) for factor in run.z]
    [3, 4]
    """
    left, right = (SparseNonNegative(s, per_column=False) for s in (left_nonzeros, right_nonzeros))
    return factorisation(M, rank, left, right, moduli="frobenius")


def penalised_nmf(M: Any, rank: int, left_weight: float, right_weight: float, penalty: str = "l1") -> Problem:
    """Minimise ‖M − UV‖²/2 + μ₁R(U) + μ₂R(V) over U, V ≥ 0, their (P-MF).

    Parameters
    ----------
    M, rank
        As for `factorisation`.
    left_weight, right_weight
        μ₁ and μ₂. If just one is 0 there may be no minimiser, since scale can move into the free factor.
    penalty
        R: `"l1"` sums the entries, and `"l0"` counts those that are not zero.

    Examples
    --------
    >>> import numpy as np
    >>> penalised_nmf([[6.0]], 1, 0.5, 0.25, "l0").objective((np.array([[2.0]]), np.array([[3.0]])))
    0.75
    """
    if penalty not in ("l1", "l0"):
        raise InputError(f'penalty must be "l1" or "l0", not {penalty!r}')
    weights = (
        positive(left_weight, "left_weight", or_zero=True),
        positive(right_weight, "right_weight", or_zero=True),
    )
    left, right = (L1(w, nonnegative=True) if penalty == "l1" else NonNegativeL0(w) for w in weights)
    return factorisation(M, rank, left, right)
