"""Smooth regularisers Σᵢ ψ(‖Aᵢx‖): the F and G of Nikolova and Tan's family (14)."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from palmverify.applications.bilinear.potentials import Potential
from palmverify.arrays import EPSILON, Array, real_array
from palmverify.errors import InputError, count, positive

LARGEST_DENSE = 4_000_000  # entries of an operator that is written out to find its norm
LARGEST_EXACT_SPARSE = 250_000


def _checked(operator: Any) -> Any:
    """A real operator with `@` and `.T`."""
    if isinstance(operator, LinearOperator):
        if np.issubdtype(operator.dtype, np.complexfloating):
            raise InputError("the operator is complex; stack its real and imaginary parts")
        return operator
    if sparse.issparse(operator):
        matrix = sparse.csr_array(operator)
        matrix.data = real_array(matrix.data, "the operator's stored entries")
    else:
        matrix = real_array(operator, "the operator")
    if matrix.ndim != 2:
        raise InputError(f"the operator must be a matrix, not of shape {matrix.shape}")
    return matrix


def norm_bound(operator: Any) -> float:
    """An upper bound on the spectral norm of a matrix, a sparse matrix or a SciPy `LinearOperator`.

    It is the norm itself, rounded up, for a dense or small operator. For a large sparse one it is the smaller
    of √(‖A‖₁‖A‖∞) and the Frobenius norm. An iterative estimate would lie below the norm, so a
    `LinearOperator` with more than four million entries is refused.

    Examples
    --------
    >>> round(norm_bound([[3, 0], [4, 0]]), 9)
    5.0
    """
    operator = _checked(operator)
    rows, columns = operator.shape
    margin = 1 + 8 * (rows + columns) * EPSILON
    if isinstance(operator, LinearOperator):
        if rows * columns > LARGEST_DENSE:
            raise InputError(f"a {rows} × {columns} LinearOperator is too large to bound: state its `norm`")
        operator = operator @ np.eye(columns) if columns <= rows else operator.T @ np.eye(rows)
    elif sparse.issparse(operator) and rows * columns > LARGEST_EXACT_SPARSE:
        size = abs(operator)
        mixed = math.sqrt(size.sum(axis=0).max()) * math.sqrt(size.sum(axis=1).max())
        return margin * min(mixed, float(np.linalg.norm(size.data)))
    return margin * float(np.linalg.svdvals(real_array(operator, "the operator")).max(initial=0))


def differences(shape: Sequence[int]) -> sparse.csr_array:
    """Forward differences of a flattened array along each axis, stacked, and zero at the far edges.

    With `groups=len(shape)` in a `PotentialSum` they give the isotropic total variation.

    Examples
    --------
    >>> (differences((2, 2)) @ np.array([1, 2, 4, 8])).tolist()
    [3.0, 6.0, 0.0, 0.0, 1.0, 0.0, 4.0, 0.0]
    """
    sizes = [count(size, "each size of the shape", least=1) for size in shape]
    parts = []
    for axis, size in enumerate(sizes):
        inner = np.append(np.ones(size - 1), 0)
        step = sparse.diags_array(-inner) + sparse.eye_array(size, k=1)
        before, after = (sparse.eye_array(math.prod(rest)) for rest in (sizes[:axis], sizes[axis + 1 :]))
        parts.append(sparse.kron(sparse.kron(before, step, "csr"), after, "csr"))
    return sparse.vstack(parts, format="csr")


class PotentialSum:
    """weight · Σᵢ ψ(‖Aᵢ(x − centre)‖), a smooth function of one block.

    Parameters
    ----------
    potential
        ψ, one of `palmverify.applications.bilinear.potentials`. Its derivative must be Lipschitz.
    operator
        A matrix, a sparse matrix or a SciPy `LinearOperator` on the flattened block; None is the identity.
    groups
        The operator's output is cut into this many equal parts, and Aᵢx holds entry i of each.
    norm
        An upper bound on the operator's norm, where one is known. The default is `norm_bound`.

    Attributes
    ----------
    lipschitz
        A Lipschitz constant of the gradient: weight · sup |ψ″| · ‖A‖² (their Lemma 2.1).

    Examples
    --------
    >>> from palmverify.applications.bilinear.potentials import Huber
    >>> variation = PotentialSum(Huber(1.0), differences((3,)))
    >>> variation.value(np.array([0.0, 2.0, 2.5])), round(variation.lipschitz, 6)
    (1.625, 3.0)
    """

    def __init__(
        self,
        potential: Potential,
        operator: Any = None,
        *,
        weight: float = 1.0,
        groups: int = 1,
        centre: float = 0.0,
        norm: float | None = None,
    ) -> None:
        if not isinstance(potential, Potential):
            raise InputError(f"{potential!r} is not one of palmverify.applications.bilinear.potentials")
        self.potential = potential
        self.weight = positive(weight, "weight", or_zero=True)
        self.groups = count(groups, "groups", least=1)
        self.centre = float(real_array(centre, "centre"))
        self._operator = None if operator is None else _checked(operator)
        self._adjoint = None if self._operator is None else self._operator.T
        if norm is None:
            norm = 1.0 if operator is None else norm_bound(operator)
        self.lipschitz = self.weight * potential.lipschitz * positive(norm, "norm", or_zero=True) ** 2

    def _parts(self, x: Array) -> tuple[Array, Array]:
        """The vectors Aᵢx as columns, and their norms up to sign."""
        image = np.ravel(x) - self.centre if self.centre else np.ravel(x)
        if self._operator is not None:
            if self._operator.shape[1] != image.size:
                raise InputError(f"the operator takes {self._operator.shape[1]} entries, not {image.size}")
            image = self._operator @ image
        if image.size % self.groups:
            raise InputError(f"{image.size} entries cannot be cut into {self.groups} equal groups")
        parts = image.reshape(self.groups, -1)
        return parts, parts[0] if self.groups == 1 else np.sqrt(np.einsum("gi,gi->i", parts, parts))

    def value(self, x: Array) -> float:
        """The sum at x."""
        return self.weight * float(np.sum(self.potential.value(self._parts(x)[1])))

    def gradient(self, x: Array) -> Array:
        """Its gradient, in the shape of x."""
        parts, sizes = self._parts(x)
        pull = (parts * self.potential.weight(sizes)).ravel()
        return self.weight * (pull if self._adjoint is None else self._adjoint @ pull).reshape(np.shape(x))


class Regulariser:
    """A sum of `PotentialSum`s, which may be empty.

    Examples
    --------
    >>> from palmverify.applications.bilinear.potentials import Square, Welsch
    >>> Regulariser([PotentialSum(Square()), PotentialSum(Welsch(0.5))]).lipschitz
    6.0
    """

    def __init__(self, parts: PotentialSum | Sequence[PotentialSum]) -> None:
        self.parts = tuple(parts) if isinstance(parts, Sequence) else (parts,)
        if not all(isinstance(part, PotentialSum) for part in self.parts):
            raise InputError("a regulariser is a PotentialSum or a list of them")
        self.lipschitz = float(sum(part.lipschitz for part in self.parts))
        self.convex = all(part.potential.convex for part in self.parts)

    def value(self, x: Array) -> float:
        """The sum at x."""
        return float(sum(part.value(x) for part in self.parts))

    def gradient(self, x: Array) -> Array:
        """Its gradient, in the shape of x."""
        gradients = [part.gradient(x) for part in self.parts] or [np.zeros(np.shape(x))]
        return sum(gradients[1:], gradients[0])
