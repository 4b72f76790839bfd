"""Symmetric NMF: a quartic f with no global Lipschitz gradient, which a Bregman kernel handles."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from palmverify.applications.factors import factor_bounds
from palmverify.applications.factors.data_matrix import DataMatrix
from palmverify.arrays import EPSILON, Array, Point, inner
from palmverify.errors import InputError, count
from palmverify.problem import Block, Kernel, Problem
from palmverify.terms import NonNegative


@dataclass(frozen=True)
class _Quartic:
    """φ(X) = (3/2)‖X‖⁴ + (σ/2)‖X‖², whose Hessian is at least 6‖X‖² + σ."""

    sigma: float

    def value(self, X: Array) -> float:
        squared = inner(X, X)
        return (1.5 * squared + 0.5 * self.sigma) * squared

    def gradient(self, X: Array) -> Array:
        return (6 * inner(X, X) + self.sigma) * X

    def prox(self, dual: Array, step: float) -> Array:
        """The X ≥ 0 with ∇φ(X) = dual₊. It is dual₊/(σs), where s³ − s² = c, solved by Cardano's formula."""
        direction = np.maximum(dual, 0.0) / self.sigma
        c = 6 * inner(direction, direction) / self.sigma
        root = math.cbrt(1 / 27 + c / 2 + math.sqrt(c) * math.sqrt(c / 4 + 1 / 27))
        return direction / (1 / 3 + root + 1 / (9 * root))


def _symmetric(M: Any) -> DataMatrix:
    data = DataMatrix(M)
    if data.shape[0] != data.shape[1]:
        raise InputError(f"M must be square, not of shape {data.shape}")
    asymmetry = abs(data.matrix - data.matrix.T)
    if asymmetry.max() > 64 * EPSILON * abs(data.matrix).max():
        i, j = divmod(int(asymmetry.argmax()), data.shape[1])
        raise InputError(f"M is not symmetric: M[{i}, {j}] differs from M[{j}, {i}]; use (M + M.T) / 2")
    return data


def symmetric_nmf(M: Any, rank: int) -> Problem:
    """Minimise ‖M − XXᵀ‖²/2 over one block X ≥ 0 of shape (n, rank).

    The second derivative of f is at most 6‖X‖² + 2‖M‖₂, so no global modulus exists. The block carries the
    kernel φ = (3/2)‖X‖⁴ + (σ/2)‖X‖² with σ ≥ 2‖M‖₂, which makes φ − f convex. TITAN's Bregman surrogate
    uses it; methods that need a Lipschitz modulus backtrack.

    Parameters
    ----------
    M
        A symmetric matrix, dense or sparse. It is copied, and never made dense.
    rank
        The number of columns of X.

    Examples
    --------
    >>> import palmverify as pv
    >>> M = np.outer([1.0, 2.0], [1.0, 2.0])
    >>> run = pv.solve(symmetric_nmf(M, 1), symmetric_start(M, 1), pv.TITAN(pv.surrogates.Bregman()))
    >>> run.z[0].ravel().round(5)
    array([1., 2.])
    """
    data, rank = _symmetric(M), count(rank, "rank", least=1)
    data_norm = math.sqrt(data.squared_norm)
    # Both the Frobenius norm and the largest row sum bound the spectral norm of a symmetric matrix.
    kernel = _Quartic(2 * min(data_norm, float(abs(data.matrix).sum(axis=1).max())) or 1.0)

    def f(z: Point) -> float:
        (X,) = z
        gram = X.T @ X
        expanded = 0.5 * (data.squared_norm + inner(gram, gram)) - inner(data.cross(0, X.T), X.T)
        return data.misfit(expanded, X, X.T)

    def gradient(z: Point) -> Array:
        (X,) = z
        return 2 * (X @ (X.T @ X) - data.cross(0, X.T).T)

    bregman = Kernel(kernel.value, kernel.gradient, kernel.prox, strong_convexity=kernel.sigma, modulus=1.0)
    return Problem(
        f,
        [Block(gradient, term=NonNegative(), kernel=bregman)],
        joint_lipschitz=lambda radii: 6 * radii[0] * radii[0] + kernel.sigma,
        magnitude=lambda z: factor_bounds.magnitude(data_norm, z[0], z[0].T),
        shapes=((data.shape[0], rank),),
    )


def symmetric_start(M: Any, rank: int, seed: int = 0) -> tuple[Array]:
    """A seeded uniform X, scaled so that XXᵀ has the norm of M.

    Examples
    --------
    >>> (X,) = symmetric_start(np.eye(4), 2)
    >>> X.shape, round(float(np.linalg.norm(X @ X.T)), 12)
    ((4, 2), 2.0)
    """
    data, rank = _symmetric(M), count(rank, "rank", least=1)
    X = np.random.default_rng(count(seed, "seed")).random((data.shape[0], rank))
    return (X * (data.squared_norm / inner(X.T @ X, X.T @ X)) ** 0.25,)
