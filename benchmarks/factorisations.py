"""The cases on the TITAN paper's data sets. A set that is missing is replaced by its stand-in."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse

import palmverify as pv
from benchmarks import peers
from benchmarks.timing import Case, Reference, iterate_gap
from palmverify.applications import (
    Ratings,
    completion_start,
    matrix_completion,
    nmf_repeats,
    nmf_start,
    relative_error,
    sparse_nmf,
)
from palmverify.applications.nmf.columnwise import column_nmf, column_palm, join_columns, split_columns
from palmverify.errors import require
from palmverify.reproductions.data.loading import load_matrix, load_ratings
from palmverify.reproductions.data.locating import locate

RANK = 25
GAMMA = 1.1


class Factorisation:
    """Sparse NMF of one data set as the paper poses it: a quarter of each column of U is kept."""

    def __init__(self, name: str) -> None:
        source = locate([name])[name]
        M = load_matrix(source)
        self.M = M if scipy.sparse.issparse(M) else np.ascontiguousarray(M)
        self.real, self.nonzeros = source.real, round(M.shape[0] / 4)
        self.problem, self.start = sparse_nmf(M, RANK, self.nonzeros), nmf_start(M, RANK)

    def solver(self, method: Any, sweeps: int) -> Callable[[], pv.Run]:
        return partial(pv.solve, self.problem, self.start, method, sweeps, 0)

    def peer(
        self, label: str, function: Callable[..., Any], setting: Any, sweeps: int, target: float | None
    ) -> Reference:
        call = partial(function, self.M, self.start, self.nonzeros, setting, sweeps)
        return Reference(label, "peer", call, target, iterate_gap)


def _repeat(sweeps: int, *products: Callable[[], Any]) -> None:
    for _ in range(sweeps):
        for product in products:
            product()


def palm_dense() -> Case:
    """PALM on CBCL."""
    data, sweeps = Factorisation("cbcl"), 100
    M, (U, V) = data.M, data.start
    return Case(
        "PALM sweep, CBCL, rank 25",
        data.solver(pv.PALM(GAMMA), sweeps),
        [
            Reference(
                "MVᵀ and UᵀM in BLAS",
                "floor",
                partial(_repeat, sweeps, lambda: M @ V.T, lambda: U.T @ M),
                1.3,
            ),
            data.peer("PyProximal", peers.pyproximal_palm, GAMMA, sweeps, 3.5),
        ],
        sweeps,
        data.real,
    )


def titan_dense() -> Case:
    """TITAN with repeated updates on CBCL."""
    data, sweeps = Factorisation("cbcl"), 50
    order = nmf_repeats(data.M, RANK)
    references = [data.peer("NumPy", peers.numpy_titan, order, sweeps, 2.5)]
    call = data.solver(pv.TITAN(order=order), sweeps)
    return Case("TITAN sweep with repeats, CBCL", call, references, sweeps, data.real)


def palm_sparse() -> Case:
    """PALM on the documents of classic. The floor's operands are laid out as SciPy wants them."""
    data, sweeps = Factorisation("classic"), 40
    M, U, W = data.M, data.start[0], data.start[1].T.copy()
    products = (lambda: M @ W, lambda: M.T @ U, lambda: U @ (W.T @ W), lambda: W @ (U.T @ U))
    return Case(
        "PALM sweep, classic, rank 25",
        data.solver(pv.PALM(GAMMA), sweeps),
        [
            Reference("MVᵀ, UᵀM, U(VVᵀ) and (UᵀU)V", "floor", partial(_repeat, sweeps, *products), 1.5),
            data.peer("NumPy", peers.numpy_palm, GAMMA, sweeps, None),
        ],
        sweeps,
        data.real,
    )


def plain_nmf() -> Case:
    """Plain NMF on CBCL, from the matrix to the factors, until it is as good as scikit-learn's."""
    factorise = require("sklearn.decomposition", "peers").non_negative_factorization
    data = Factorisation("cbcl")
    M, (U, V) = data.M, data.start

    def theirs() -> Any:
        with warnings.catch_warnings(action="ignore"):  # it warns that 200 iterations did not converge
            return factorise(M, U.copy(), V.copy(), RANK, init="custom", solver="cd", tol=0, max_iter=200)[:2]

    error = relative_error(M, theirs())
    goal = 0.5 * (error * np.linalg.norm(M)) ** 2

    def ours() -> pv.Run:
        start, method = split_columns(data.start), column_palm(RANK)
        return pv.solve(
            column_nmf(M, RANK), start, method, 2000, 0, callback=lambda now: now.objective <= goal
        )

    def excess(run: pv.Run, _: Any) -> float:
        return max(relative_error(M, join_columns(run.z)) / error - 1, 0.0)

    reference = Reference("scikit-learn `cd`, 200 iterations", "peer", theirs, 2.0, excess)
    return Case(f"Plain NMF, CBCL, to the error {error:.5f}", ours, [reference], real_data=data.real)


def completion() -> Case:
    """TITAN with extrapolation on all of MovieLens 1M, standardised."""
    source, sweeps = locate(["movielens1m"])["movielens1m"], 20
    stars = load_ratings(source)
    ratings = Ratings(
        stars.rows, stars.columns, (stars.values - stars.values.mean()) / stars.values.std(), stars.shape
    )
    problem, start = matrix_completion(ratings, 5, 0.1, 5.0), completion_start(ratings, 5)
    A, transposed, U, W = ratings.matrix, ratings.matrix.T.tocsr(), start[0].copy(), start[1].T.copy()
    products = partial(_repeat, sweeps, lambda: A @ W, lambda: transposed @ U)
    peer = partial(peers.numpy_completion, ratings, start, 0.1, 5.0, sweeps)
    return Case(
        "TITAN sweep, MovieLens 1M, rank 5",
        partial(pv.solve, problem, start, pv.TITAN(pv.surrogates.Composite()), sweeps, 0),
        [
            Reference("two CSR products in SciPy", "floor", products, 1.2),
            Reference("NumPy", "peer", peer, 10.0, iterate_gap),
        ],
        sweeps,
        source.real,
    )
