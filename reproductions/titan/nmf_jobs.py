"""The runs of sparse NMF (Hien, Phan and Gillis, §6.1)."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.sparse.linalg import svds

import palmverify as pv
from palmverify.arrays import Array, Point
from palmverify.parameters.base import Method
from palmverify.problem import Problem
from palmverify.reproductions.data.known import title
from palmverify.reproductions.data.loading import load_matrix
from palmverify.reproductions.items import Audit
from palmverify.reproductions.sources import Source
from palmverify.reproductions.titan.histories import History, record
from palmverify.updates import Update

METHODS = {
    "titan": "TITAN",
    "palm": "PALM",
    "palm-repeats": "PALM with repeats",
    "titan-cyclic": "TITAN without repeats",
}
# Other readings of a set of images, each with its rank.
GUESSES: dict[str, tuple[Callable[[Any], Any], int]] = {
    "rank 20": (lambda images: images, 20),
    "one image a row": (lambda images: images.T, 25),
    "images of unit norm": (lambda images: images / np.linalg.norm(images, axis=0), 25),
    "images stretched to [0, 1]": (lambda images: (images - images.min(axis=0)) / np.ptp(images, axis=0), 25),
}


def factorise(
    source: Source, method: str, rank: int, seed: int, sweeps: int | None, seconds: float | None
) -> History:
    """One run, with its relative `error`."""
    matrix = load_matrix(source)
    size = _norm(matrix)

    def measure(z: Point, objective: float) -> dict[str, float]:
        # The start is not sparse, so its objective is infinite.
        feasible = math.isfinite(objective)
        error = math.sqrt(2 * objective) / size if feasible else pv.applications.relative_error(matrix, z)
        return {"error": error}

    price = sweep_price(matrix, rank)
    return record(*_setting(matrix, method, rank, seed), measure, sweeps=sweeps, seconds=seconds, price=price)


def sweep_price(matrix: Any, rank: int) -> Callable[[Sequence[Update]], float]:
    """The multiplications of a sweep over those of one without repeats, as the authors' code counts them.

    For an m × n matrix with K stored entries, the products for U cost (K + nr)r, once in a sweep, and each
    update of U costs (mr + m)r. The same holds for V, with m and n exchanged.
    """
    products = 2 * matrix.size + sum(matrix.shape) * rank
    steps = [side * (rank + 1) for side in matrix.shape]
    return lambda updates: (products + sum(steps[u.block] for u in updates)) / (products + sum(steps))


def guessed_error(source: Source, guess: str, seed: int, sweeps: int | None, seconds: float | None) -> float:
    """TITAN's final relative error under one of the `GUESSES`."""
    read, rank = GUESSES[guess]
    matrix = read(load_matrix(source))
    setting = _setting(matrix, "titan", rank, seed)
    run = pv.solve(*setting, sweeps, tolerance=0, max_seconds=seconds, clock=time.process_time)
    return pv.applications.relative_error(matrix, run.z)


def audit_factorisation(source: Source, method: str, rank: int, seed: int, sweeps: int) -> Audit:
    """The audit of the first sweeps of that run."""
    run = pv.solve(*_setting(load_matrix(source), method, rank, seed), sweeps, tolerance=0)
    label = f"{METHODS[method]} on {title(source)}, seed {seed}, first {sweeps} sweeps"
    return Audit.of(label, pv.audit(run, progress=False))


def svd_errors(source: Source, rank: int) -> Array:
    """The relative errors of the truncated SVD at ranks 0 to `rank`. No factorisation has a smaller one."""
    matrix = load_matrix(source)
    values = svds(matrix, rank, return_singular_vectors=False, rng=np.random.default_rng(0))
    captured = np.cumsum([0, *np.sort(values)[::-1] ** 2])
    return np.sqrt(np.maximum(1 - captured / _norm(matrix) ** 2, 0))


def _norm(matrix: Any) -> float:
    return math.sqrt((matrix * matrix).sum())


def _setting(matrix: Any, method: str, rank: int, seed: int) -> tuple[Problem, Point, Method]:
    repeats = pv.applications.nmf_repeats(matrix, rank)
    methods = {
        "titan": pv.TITAN(order=repeats),
        "palm": pv.PALM(gamma=1.0),
        "palm-repeats": pv.PALM(gamma=1.0, order=repeats),
        "titan-cyclic": pv.TITAN(),
    }
    # A quarter of the rows, with halves rounded up as in the authors' Matlab code.
    problem = pv.applications.sparse_nmf(matrix, rank, nonzeros=(matrix.shape[0] + 2) // 4)
    return problem, pv.applications.nmf_start(matrix, rank, seed), methods[method]
