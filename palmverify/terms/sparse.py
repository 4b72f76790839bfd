"""Terms that count nonzero entries: sparsity constraints and the ℓ₀ penalty."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import ClassVar

import numpy as np

from palmverify.arrays import Array, real_array, real_or_complex_array
from palmverify.errors import count, positive
from palmverify.terms.base import Term, indicator


@cache
def _selection() -> Callable[[Array, int, bool], Array]:
    from palmverify.kernels.selection import keep_largest

    return keep_largest


def _sign_constraint(x: Array) -> float:
    return indicator(-float(np.min(x, initial=0.0)), x)


@dataclass(frozen=True)
class Sparse(Term):
    """The constraint that at most `nonzeros` entries are not zero.

    Its prox is the operator T_s of Bolte, Sabach and Teboulle's Definition 4.1: it keeps the entries of
    largest size. Of equal entries it keeps the first, so never more than `nonzeros` survive.

    Parameters
    ----------
    nonzeros
        The number s of entries that may differ from zero.
    per_column
        Count in each column of a matrix, or over the whole array. A vector is one column.

    Examples
    --------
    >>> Sparse(2).prox(np.array([1.0, -3.0, 1.0, 0.5]), 1.0)
    array([ 1., -3.,  0.,  0.])
    """

    nonzeros: int
    per_column: bool = True
    nonnegative: ClassVar[bool] = False

    def __post_init__(self) -> None:
        count(self.nonzeros, "nonzeros")

    def _columns(self, x: Array) -> Array:
        """`x` as a matrix whose columns are the groups that are counted."""
        return x.reshape(len(x), -1) if self.per_column and x.ndim and x.size else x.reshape(-1, 1)

    def _is_complex(self, x: Array) -> bool:
        return not self.nonnegative and np.iscomplexobj(x)

    def value(self, x: Array) -> float:
        x = real_array(np.abs(x) if self._is_complex(x) else x, "x", finite=False)
        sign = _sign_constraint(x) if self.nonnegative else 0.0
        columns = self._columns(x)
        if np.count_nonzero(columns, axis=0).max() <= self.nonzeros:
            return sign
        first_too_many = -np.partition(-np.abs(columns), self.nonzeros, axis=0)[self.nonzeros]
        return sign + indicator(float(first_too_many.max()), x)

    def prox(self, x: Array, step: float) -> Array:
        if self._is_complex(x):
            return np.where(self.prox(np.abs(x), step) != 0, x, 0)
        x = real_array(x, "x", finite=False)
        return _selection()(self._columns(x), self.nonzeros, self.nonnegative).reshape(x.shape)


@dataclass(frozen=True)
class SparseNonNegative(Sparse):
    """The constraint that no entry is negative and at most `nonzeros` are positive.

    Its prox is T_s(P₊(x)), by Bolte, Sabach and Teboulle's Proposition 4.1. They count over the whole matrix
    (`per_column=False`); Hien, Phan and Gillis count in each column. Of equal entries the first are kept.

    Examples
    --------
    >>> SparseNonNegative(1).prox(np.array([[2.0, -5.0], [2.0, 1.0]]), 1.0)
    array([[2., 0.],
           [0., 1.]])
    """

    nonnegative: ClassVar[bool] = True


@dataclass(frozen=True)
class L0(Term):
    """`weight` times the number of nonzero entries. Its prox is hard thresholding, and a tie goes to zero.

    Examples
    --------
    >>> L0(0.5).prox(np.array([0.9, -1.1]), 1.0)
    array([ 0. , -1.1])
    """

    weight: float
    entrywise = True

    def __post_init__(self) -> None:
        positive(self.weight, "weight", or_zero=True)

    def value(self, x: Array) -> float:
        return self.weight * float(np.count_nonzero(real_or_complex_array(x, "x")))

    def prox(self, x: Array, step: float) -> Array:
        x = real_or_complex_array(x, "x")
        return np.where(np.abs(x) <= np.sqrt(2 * self.weight * step), 0.0, x)


@dataclass(frozen=True)
class NonNegativeL0(L0):
    """The ℓ₀ penalty on nonnegative arrays, for Bolte, Sabach and Teboulle's penalised factorisations.

    Examples
    --------
    >>> NonNegativeL0(0.5).prox(np.array([0.9, -1.1, 1.1]), 1.0)
    array([0. , 0. , 1.1])
    """

    def value(self, x: Array) -> float:
        x = real_array(x, "x", finite=False)
        return super().value(x) + _sign_constraint(x)

    def prox(self, x: Array, step: float) -> Array:
        x = real_array(x, "x", finite=False)
        return super().prox(np.maximum(x, 0.0), step)
