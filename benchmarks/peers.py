"""The same iterations in plain NumPy and in PyProximal. None of them evaluates the objective."""

import math
from typing import Any

import numpy as np
import scipy.sparse

from palmverify.applications import Ratings
from palmverify.arrays import Array, Point
from palmverify.errors import require
from palmverify.parameters.orders import Repeated

ROOT_C = 0.9999


def _largest(U: Array, nonzeros: int) -> Array:
    U = np.maximum(U, 0)
    threshold = np.partition(U, -nonzeros, axis=0)[-nonzeros]
    kept = threshold <= U
    # Equal documents give equal entries. The runs stay together only if both keep the first of them.
    for k in np.flatnonzero((kept.sum(axis=0) > nonzeros) & (threshold > 0)):
        kept[np.flatnonzero(U[:, k] == threshold[k])[nonzeros - kept[:, k].sum() :], k] = False
    return U * kept


def _spectral(gram: Array) -> float:
    return float(np.linalg.eigvalsh(gram)[-1])


def _advance(mu: float) -> float:
    return (1 + math.sqrt(1 + 4 * mu * mu)) / 2


def numpy_palm(M: Any, start: Point, nonzeros: int, gamma: float, sweeps: int) -> Point:
    """PALM on sparse NMF."""
    U, V = start
    for _ in range(sweeps):
        gram = V @ V.T
        U = _largest(U - (U @ gram - M @ V.T) / (gamma * _spectral(gram)), nonzeros)
        gram = U.T @ U
        V = np.maximum(V - (gram @ V - U.T @ M) / (gamma * _spectral(gram)), 0)
    return U, V


def numpy_titan(M: Array, start: Point, nonzeros: int, order: Repeated, sweeps: int) -> Point:
    """TITAN on sparse NMF, with repeated updates that reuse their products."""
    now, before, mu, last = list(start), list(start), [1.0, 1.0], [0.0, 0.0]
    kappas, caps = (1.0001, 1.0), (0.5 * ROOT_C * (1 - 1 / 1.0001), ROOT_C)
    for _ in range(sweeps):
        for i, repeats in order.visits(1, 2):
            U, V = now
            gram, cross = (U.T @ U, U.T @ M) if i else (V @ V.T, M @ V.T)
            modulus, threshold = _spectral(gram), order.stop * np.linalg.norm(now[i] - before[i])
            for _ in range(repeats):
                move, following = now[i] - before[i], _advance(mu[i])
                ahead = now[i] + min((mu[i] - 1) / following, caps[i] * math.sqrt(last[i] / modulus)) * move
                target = ahead - ((gram @ ahead if i else ahead @ gram) - cross) / (kappas[i] * modulus)
                before[i], now[i] = now[i], np.maximum(target, 0) if i else _largest(target, nonzeros)
                mu[i], last[i] = following, modulus
                if np.linalg.norm(move) < threshold:
                    break
    return tuple(now)


def numpy_completion(ratings: Ratings, start: Point, weight: float, theta: float, sweeps: int) -> Point:
    """TITAN with extrapolation on matrix completion."""
    A = ratings.matrix
    rows = np.repeat(np.arange(A.shape[0]), np.diff(A.indptr))
    now = [start[0], start[1].T.copy()]
    before, mu, last = list(now), 1.0, [0.0, 0.0]
    for _ in range(sweeps):
        offered, mu = (mu - 1) / _advance(mu), _advance(mu)
        for i in (0, 1):
            other = now[1 - i]
            modulus = _spectral(other.T @ other)
            ahead = now[i] + min(offered, ROOT_C * math.sqrt(last[i] / modulus)) * (now[i] - before[i])
            left, right = (other, ahead) if i else (ahead, other)
            fitted = np.einsum("ek,ek->e", left[rows], right[A.indices])
            residual = scipy.sparse.csr_array((fitted - A.data, A.indices, A.indptr), shape=A.shape)
            target = ahead - (residual.T if i else residual) @ other / modulus
            threshold = weight * theta * np.exp(-theta * np.abs(now[i])) / modulus
            before[i], now[i] = now[i], np.sign(target) * np.maximum(np.abs(target) - threshold, 0)
            last[i] = modulus
    return now[0], now[1].T


def pyproximal_palm(M: Array, start: Point, nonzeros: int, gamma: float, sweeps: int) -> Point:
    """PyProximal's PALM, given our moduli and the sparse prox, which it lacks."""
    pyproximal = require("pyproximal", "peers")
    U, V = start
    coupling = pyproximal.utils.bilinear.LowRankFactorizedMatrix(U.copy(), V.copy(), M.ravel())
    coupling.lx = lambda x: _spectral(x.reshape(U.shape).T @ x.reshape(U.shape))
    coupling.ly = lambda y: _spectral(y.reshape(V.shape) @ y.reshape(V.shape).T)
    sparse = pyproximal.ProxOperator()
    sparse.prox = lambda x, step: _largest(x.reshape(U.shape), nonzeros).ravel()
    x, y = pyproximal.optimization.palm.PALM(
        coupling, sparse, pyproximal.Box(lower=0), U.ravel(), V.ravel(), gamma, gamma, niter=sweeps
    )
    return x.reshape(U.shape), y.reshape(V.shape)
