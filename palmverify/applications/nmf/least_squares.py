"""f(U, V) = ‖M − UV‖²/2 as a problem in two blocks, evaluated through products of rank-sized factors.

With one factor fixed, f is the quadratic ‖M‖²/2 − ⟨C, X⟩ + ⟨G, XXᵀ⟩/2 in the wide form X of the other.
G is the fixed factor's Gram matrix and C its product with M, so only a new fixed factor costs a pass over M.
"""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from palmverify.applications.factors import factor_bounds
from palmverify.applications.factors.data_matrix import DataMatrix
from palmverify.arrays import Array, Point, inner
from palmverify.errors import count
from palmverify.fusing import FusedRestriction
from palmverify.kernels.recycling import Empty, Recycler
from palmverify.problem import Block, Problem, usable_modulus
from palmverify.terms import NonNegative, SparseNonNegative, Term


def _wide(side: int, block: Array) -> Array:
    """A block in wide form, or a wide array as a block."""
    return block if side else block.T


class Factor:
    """One factor, and those of its products that have been asked for."""

    def __init__(self, fit: "LeastSquares", side: int, block: Array, empty: Empty = np.empty) -> None:
        self.fit, self.side, self.block, self.wide = fit, side, block, _wide(side, block)
        self.empty = empty

    @cached_property
    def gram(self) -> Array:
        return self.wide @ self.wide.T

    @cached_property
    def modulus(self) -> float:
        return self.fit.gram_norm(self.gram)

    @cached_property
    def cross(self) -> Array:
        return self.fit.data.cross(self.side, self.wide, self.empty)

    def gradient(self, free: Array) -> Array:
        """The gradient of f in the other block, in the memory order of `cross`."""
        result = np.matmul(self.gram, _wide(1 - self.side, free), out=np.empty_like(self.cross))
        result -= self.cross
        return _wide(1 - self.side, result)

    def value(self, free: "Factor") -> float:
        """f at this factor and the other."""
        data = self.fit.data
        expanded = 0.5 * (data.squared_norm + inner(self.gram, free.gram)) - inner(self.cross, free.wide)
        U, V = (free, self) if self.side else (self, free)
        return data.misfit(expanded, U.block, V.block)


class LeastSquares:
    """f, its gradients and its moduli, as pure functions of z.

    They recognise the last two values of each factor by their entries, which spares an audit most of its
    products. The solver keeps its own, so the audit never reads a product that the solver made.
    """

    def __init__(self, data: DataMatrix, moduli: str) -> None:
        self.data, self.gram_norm = data, factor_bounds.gram_norm(moduli)
        self._recent: list[list[Factor]] = [[], []]

    def factor(self, side: int, z: Point) -> Factor:
        """One factor of z, with whatever is known of its products."""
        for factor in self._recent[side]:
            if np.array_equal(factor.block, z[side]):
                return factor
        wide = np.array(_wide(side, z[side]), dtype=np.float64, order="F" if self.data.is_sparse else "C")
        factor = Factor(self, side, _wide(side, wide))
        self._recent[side] = [factor, *self._recent[side][:1]]
        return factor

    def value(self, z: Point) -> float:
        # Always through the longer factor, so that rounding does not depend on earlier calls.
        fixed = int(self.data.shape[1] >= self.data.shape[0])
        return self.factor(fixed, z).value(self.factor(1 - fixed, z))

    def gradient(self, side: int, z: Point) -> Array:
        return self.factor(1 - side, z).gradient(z[side])

    def modulus(self, side: int, z: Point) -> float:
        return self.factor(1 - side, z).modulus

    def curvature(self, side: int, z: Point) -> Array:
        """A diagonal above the Hessian: by Gershgorin's theorem, the row sums of |G|."""
        sums = [usable_modulus(total) for total in np.abs(self.factor(1 - side, z).gram).sum(axis=1)]
        return np.broadcast_to(_wide(side, np.array(sums)[:, None]), z[side].shape)

    def magnitude(self, z: Point) -> float:
        return factor_bounds.magnitude(math.sqrt(self.data.squared_norm), *z)


class _Products:
    """The solver's factors. The driver never writes to an array, so it knows them by identity."""

    def __init__(self, fit: LeastSquares) -> None:
        self._fit, self._empty = fit, Recycler()
        self._last: dict[int, Factor] = {}

    def factor(self, side: int, block: Array) -> Factor:
        if side not in self._last or self._last[side].block is not block:
            self._last[side] = Factor(self._fit, side, block, self._empty)
        return self._last[side]

    def __call__(self, side: int, z: Point) -> "_Restriction":
        fixed = self.factor(1 - side, z[1 - side])
        kind = _CompiledRestriction if self._fit.data.uses_kernels(len(fixed.wide)) else _Restriction
        return kind(fixed, partial(self.factor, side))


class _Restriction(FusedRestriction):
    def __init__(self, fixed: Factor, free: Callable[[Array], Factor]) -> None:
        self._fixed, self._free = fixed, free

    def value(self, x: Array) -> float:
        return self._fixed.value(self._free(x))

    def gradient(self, x: Array) -> Array:
        return self._fixed.gradient(x)

    def modulus(self, x: Array) -> float:
        return self._fixed.modulus

    def leave(self, x: Array) -> None:
        # The objective reads this Gram matrix first, but the next visit needs it, so it belongs on the clock.
        _ = self._free(x).gram


class _CompiledRestriction(_Restriction):
    def __init__(self, fixed: Factor, free: Callable[[Array], Factor]) -> None:
        from palmverify.kernels.steps import projected_step

        super().__init__(fixed, free)
        self._step, self._empty = partial(projected_step, fixed.gram, fixed.cross), fixed.empty

    def proximal_gradient(
        self, term: Term, step: float, x: Array, previous: Array, weight: float
    ) -> Array | None:
        # The exact types, since a subclass may have another prox.
        if type(term) not in (NonNegative, SparseNonNegative):
            return None
        side, sparse = 1 - self._fixed.side, term if isinstance(term, SparseNonNegative) else None
        # The kernel counts in the rows of the wide form, which are the columns of U.
        kept = sparse.nonzeros if sparse and sparse.per_column and side == 0 else None
        wide, moved = self._step(_wide(side, x), _wide(side, previous), weight, step, kept, self._empty)
        value = _wide(side, wide)
        self.last_step = value, x, moved
        return term.prox(value, step) if sparse and kept is None else value


def factorisation(M: Any, rank: int, left: Any, right: Any, moduli: str = "spectral") -> Problem:
    """Minimise ‖M − UV‖²/2 + left(U) + right(V), for any two terms (Bolte, Sabach and Teboulle, §4.1).

    Parameters
    ----------
    M
        An m × n matrix, dense or sparse, with m and n below 2³¹. It is copied, and never made dense.
    rank
        The r of the blocks' shapes (m, r) and (r, n).
    left, right
        The terms of U and of V.
    moduli
        `"spectral"` or `"frobenius"`: the norm of VVᵀ and UᵀU that sets the steps.

    Examples
    --------
    >>> from palmverify.terms import L1, Zero
    >>> factorisation(np.eye(2), 1, Zero(), L1(0.5)).objective((np.ones((2, 1)), np.ones((1, 2))))
    2.0
    """
    fit, rank = LeastSquares(DataMatrix(M), moduli), count(rank, "rank", least=1)
    m, n = fit.data.shape
    return Problem(
        fit.value,
        [
            Block(
                partial(fit.gradient, side),
                partial(fit.modulus, side),
                term,
                convex=True,
                curvature=partial(fit.curvature, side),
            )
            for side, term in enumerate((left, right))
        ],
        joint_lipschitz=partial(factor_bounds.joint_lipschitz, math.sqrt(fit.data.squared_norm)),
        magnitude=fit.magnitude,
        accelerator=partial(_Products, fit),
        shapes=((m, rank), (rank, n)),
    )
