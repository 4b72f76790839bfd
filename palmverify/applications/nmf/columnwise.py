"""Plain NMF with one block for each column of U and each row of V.

In such a block f has the Hessian ‖vₖ‖²I or ‖uₖ‖²I, so a step of 1/L minimises exactly. PALM with γ = 1 is
then hierarchical alternating least squares, and a smaller γ over-relaxes it.
"""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from palmverify.applications.factors import factor_bounds
from palmverify.applications.factors.data_matrix import DataMatrix
from palmverify.applications.nmf.least_squares import LeastSquares
from palmverify.arrays import Array, Point, inner, real_array, with_block
from palmverify.errors import InputError, count
from palmverify.fusing import FusedRestriction
from palmverify.parameters.orders import Pattern
from palmverify.parameters.palm import PALM
from palmverify.problem import Block, Problem
from palmverify.terms import NonNegative, Term


def split_columns(z: Sequence[ArrayLike]) -> Point:
    """(U, V) as the blocks of `column_nmf`: the columns of U, then the rows of V.

    Examples
    --------
    >>> split_columns(([[1.0], [2.0]], [[3.0]]))
    (array([1., 2.]), array([3.]))
    """
    factors = [real_array(factor, "a factor") for factor in z]
    if [factor.ndim for factor in factors] != [2, 2] or factors[0].shape[1] != len(factors[1]):
        raise InputError(f"z must be (U, V) of shapes (m, r) and (r, n), not {[x.shape for x in factors]}")
    return (*factors[0].T.copy(), *factors[1].copy())


def join_columns(z: Sequence[Array]) -> tuple[Array, Array]:
    """The factors (U, V) from the blocks of `column_nmf`.

    Examples
    --------
    >>> [factor.shape for factor in join_columns([np.ones(4), np.ones(3)])]
    [(4, 1), (1, 3)]
    """
    rank, odd = divmod(len(z), 2)
    if odd or not rank or np.ndim(z[0]) != 1:
        raise InputError("z must hold r columns of U and then r rows of V, each a vector")
    return np.array(z[:rank]).T, np.array(z[rank:])


def _modulus(partner: int, z: Point) -> float:
    return inner(z[partner], z[partner])


def _gradient(fit: LeastSquares, index: int, z: Point) -> Array:
    side, k = divmod(index, len(z) // 2)
    U, V = factors = join_columns(z)
    fixed = fit.factor(1 - side, factors)
    return fixed.gram[k] @ (V if side else U.T) - fixed.cross[k]


def _minimiser(fit: LeastSquares, index: int, z: Point, centre: Array, weight: float) -> Array:
    curvature = _modulus((index + len(z) // 2) % len(z), z) + weight
    # From the gradient at zero, so that an entry which should vanish keeps no rounding error of the old one.
    pull = weight * centre - _gradient(fit, index, with_block(z, index, np.zeros_like(centre)))
    return np.maximum(pull / curvature if curvature else z[index], 0.0)


class _Stack:
    """One factor in wide form. Only rows that changed are multiplied with M anew."""

    def __init__(self, data: DataMatrix, side: int, rank: int) -> None:
        self._data, self._side = data, side
        self.wide = np.empty((rank, data.shape[side]))
        self.stale: set[int] = set()
        self._gram, self._cross = np.empty((rank, rank)), np.empty((rank, data.shape[1 - side]))

    def products(self) -> tuple[Array, Array]:
        """Its Gram matrix and its product with M."""
        if self.stale:
            self._gram = self.wide @ self.wide.T
            if len(self.stale) == len(self.wide):
                self._cross = np.ascontiguousarray(self._data.cross(self._side, self.wide))
            else:
                for k in self.stale:
                    self._cross[k] = self._data.cross(self._side, self.wide[k : k + 1])
            self.stale.clear()
        return self._gram, self._cross


class _Products:
    """The solver's two factors, kept in step with the blocks, which it knows by identity."""

    def __init__(self, data: DataMatrix, rank: int) -> None:
        self._data, self._rank = data, rank
        self._stacks = _Stack(data, 0, rank), _Stack(data, 1, rank)
        self._known: list[Array | None] = [None] * (2 * rank)
        self.step_row: Callable[..., float] | None = None
        if data.uses_kernels(rank):
            from palmverify.kernels.steps import step_row

            self.step_row = step_row

    def store(self, index: int, block: Array) -> None:
        side, k = divmod(index, self._rank)
        self._stacks[side].wide[k] = self._known[index] = block
        self._stacks[side].stale.add(k)

    def _at(self, index: int, z: Point) -> tuple[Array, Array, Array]:
        """The wide factor that holds a block, and the other factor's products."""
        for changed in compress(range(len(z)), map(operator.is_not, z, self._known)):
            self.store(changed, z[changed])
        side = index // self._rank
        return self._stacks[side].wide, *self._stacks[1 - side].products()

    def value(self, index: int, z: Point) -> float:
        wide, gram, cross = self._at(index, z)
        expanded = 0.5 * (self._data.squared_norm + inner(gram, wide @ wide.T)) - inner(cross, wide)
        return self._data.misfit(expanded, self._stacks[0].wide.T, self._stacks[1].wide)

    def __call__(self, index: int, z: Point) -> "_Restriction":
        return _Restriction(self, index, z, index % self._rank, *self._at(index, z))


@dataclass
class _Restriction(FusedRestriction):
    """f in one block, row k of `wide`: a quadratic with the Hessian gram[k, k] · I."""

    products: _Products
    index: int
    z: Point
    k: int
    wide: Array
    gram: Array
    cross: Array

    def value(self, x: Array) -> float:
        return self.products.value(self.index, with_block(self.z, self.index, x))

    def gradient(self, x: Array) -> Array:
        k = self.k
        return self.gram[k].dot(self.wide) - self.cross[k] + self.modulus(x) * (x - self.wide[k])

    def modulus(self, x: Array) -> float:
        return self.gram.item(self.k, self.k)

    def proximal_gradient(
        self, term: Term, step: float, x: Array, previous: Array, weight: float
    ) -> Array | None:
        if weight or type(term) is not NonNegative or self.products.step_row is None:
            return None
        value = np.empty(len(x))
        moved = self.products.step_row(self.gram, self.cross, self.wide, self.k, x, step, value)
        self.last_step = value, x, moved
        return value


def column_nmf(M: Any, rank: int) -> Problem:
    """Minimise ‖M − UV‖²/2 over U, V ≥ 0, in 2·rank blocks. With `column_palm` it is the fast plain NMF.

    Each block has a `minimiser` too, so the Gauss–Seidel methods and the proximal surrogate apply.

    Parameters
    ----------
    M
        An m × n matrix, dense or sparse, with m and n below 2³¹. It is copied, and never made dense.
    rank
        The number of columns of U.

    Examples
    --------
    >>> import palmverify as pv
    >>> from palmverify.applications import nmf_start, relative_error
    >>> M = np.outer([1.0, 2.0], [3.0, 4.0, 5.0])
    >>> run = pv.solve(column_nmf(M, 1), split_columns(nmf_start(M, 1)), column_palm(1))
    >>> round(relative_error(M, join_columns(run.z)), 6)
    0.0
    """
    fit, rank = LeastSquares(DataMatrix(M), "spectral"), count(rank, "rank", least=1)
    data_norm, (m, n) = math.sqrt(fit.data.squared_norm), fit.data.shape
    blocks = [
        Block(
            partial(_gradient, fit, index),
            partial(_modulus, (index + rank) % (2 * rank)),
            NonNegative(),
            convex=True,
            minimiser=partial(_minimiser, fit, index),
        )
        for index in range(2 * rank)
    ]
    return Problem(
        lambda z: fit.value(join_columns(z)),
        blocks,
        joint_lipschitz=lambda radii: factor_bounds.joint_lipschitz(
            data_norm, (math.hypot(*radii[:rank]), math.hypot(*radii[rank:]))
        ),
        magnitude=lambda z: fit.magnitude(join_columns(z)),
        accelerator=partial(_Products, fit.data, rank),
        shapes=((m,),) * rank + ((n,),) * rank,
    )


def column_palm(rank: int, gamma: float = 0.7, passes: int = 2) -> PALM:
    """Fast settings for `column_nmf`: long steps, and several passes over a factor for each product with M.

    The terms are convex, so any γ > 1/2 keeps PALM's guarantees (Bolte, Sabach and Teboulle, Remark 3.2).
    Nesterov's extrapolation would not help here: an exact step lands on the same point from anywhere.

    Examples
    --------
    >>> column_palm(2).order.sequence
    (0, 1, 0, 1, 2, 3, 2, 3)
    """
    rank, passes = count(rank, "rank", least=1), count(passes, "passes", least=1)
    return PALM(gamma, order=Pattern([*range(rank)] * passes + [*range(rank, 2 * rank)] * passes))
