"""Matrix completion with the exponential penalty, as in Hien, Phan and Gillis, §6.2."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from palmverify.applications.completion.ratings import Ratings
from palmverify.applications.factors import factor_bounds
from palmverify.arrays import Array, Point, norm
from palmverify.errors import InputError, count
from palmverify.problem import Block, Problem
from palmverify.terms import ExponentialPenalty

# The change of the basis at which the paper's power method stops.
POWER_TOLERANCE = 1e-6


def _as_ratings(ratings: Any) -> Ratings:
    return ratings if isinstance(ratings, Ratings) else Ratings.from_matrix(ratings)


def _misfit(ratings: Ratings, z: Point) -> float:
    return 0.5 * ratings.by_row.squared_residual(z[0], z[1].T)


def _gradient(ratings: Ratings, side: int, z: Point) -> Array:
    if side == 0:
        return ratings.by_row.residual_gradient(z[0], z[1].T)
    return np.ascontiguousarray(ratings.by_column.residual_gradient(z[1].T, z[0]).T)


def _modulus(gram_norm: Callable[[Array], float], side: int, z: Point) -> float:
    U, V = z
    return gram_norm(U.T @ U if side else V @ V.T)


def matrix_completion(
    ratings: Any, rank: int, weight: float = 0.1, theta: float = 5.0, moduli: str = "spectral"
) -> Problem:
    """Minimise ‖P(A − UV)‖²/2 + λ Σ (1 − exp(−θ|x|)) over the entries x of U and V.

    P keeps the observed entries of A. `TITAN(surrogates.Composite())` solves it by soft thresholding, and
    `PALM` with the penalty's exact prox. Time and memory are linear in the number of ratings.

    Parameters
    ----------
    ratings
        A `Ratings`, or a matrix that `Ratings.from_matrix` takes.
    rank
        The r of the blocks' shapes (m, r) and (r, n).
    weight, theta
        λ and θ; the defaults are the paper's.
    moduli
        The norm of VVᵀ and UᵀU that sets the steps: `"spectral"` as in the paper, or `"frobenius"` as in its
        authors' code.

    Examples
    --------
    >>> import palmverify as pv
    >>> A = np.array([[1.0, 2.0], [2.0, np.nan], [3.0, 6.0]])
    >>> problem = matrix_completion(A, 1, weight=0.0)
    >>> U, V = pv.solve(problem, completion_start(A, 1), pv.TITAN(pv.surrogates.Composite())).z
    >>> round(float((U @ V)[1, 1]), 3)
    4.0
    """
    ratings, rank = _as_ratings(ratings), count(rank, "rank", least=1)
    penalty, gram_norm = ExponentialPenalty(weight, theta), factor_bounds.gram_norm(moduli)
    data_norm = norm(ratings.values)
    return Problem(
        partial(_misfit, ratings),
        [
            Block(partial(_gradient, ratings, side), partial(_modulus, gram_norm, side), penalty, convex=True)
            for side in (0, 1)
        ],
        joint_lipschitz=partial(factor_bounds.joint_lipschitz, data_norm),
        magnitude=lambda z: factor_bounds.magnitude(data_norm, *z),
        shapes=((ratings.shape[0], rank), (rank, ratings.shape[1])),
    )


def completion_start(ratings: Any, rank: int, seed: int = 0) -> tuple[Array, Array]:
    """The paper's start: an orthonormal U whose range is near that of P(A), and orthonormal rows V.

    U comes from at most `rank` power iterations on a seeded Gaussian matrix. V holds the right singular
    vectors of UᵀP(A).

    Examples
    --------
    >>> U, V = completion_start([[1.0, 2.0, np.nan], [2.0, 1.0, 3.0]], 2)
    >>> np.allclose(U.T @ U, np.eye(2)), V.shape
    (True, (2, 3))
    """
    ratings, rank = _as_ratings(ratings), count(rank, "rank", least=1)
    if rank > min(ratings.shape):
        raise InputError(f"rank {rank} is above the smaller side of the ratings' shape {ratings.shape}")
    by_row, by_column = ratings.by_row.times, ratings.by_column.times
    sketch = np.random.default_rng(count(seed, "seed")).standard_normal((ratings.shape[1], rank))
    U = np.linalg.qr(by_row(sketch)).Q
    for _ in range(rank):
        previous, U = U, np.linalg.qr(by_row(np.linalg.qr(by_column(U)).Q)).Q
        if norm(U - previous @ (previous.T @ U)) <= POWER_TOLERANCE:
            break
    return U, np.linalg.svd(by_column(U).T, full_matrices=False).Vh
