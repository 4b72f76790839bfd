"""The curvature of f in one block, measured from its gradient."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from palmverify.arrays import Array, norm
from palmverify.stream.position import Position
from palmverify.stream.sweeps import Transition

KRYLOV_STEPS = 8


def probe_share(t: Transition) -> float:
    """The probe's length over the block's norm. A secant is the curvature up to about this share."""
    return math.cbrt(t.evaluation_allowance.epsilon)


def probe_length(t: Transition) -> float:
    return probe_share(t) * (t.size or 1.0)


def secant(t: Transition, direction: Array, at: Position | None = None) -> Array:
    """The Hessian times a unit vector, before the update or at another position."""
    at, length = at or t.before, probe_length(t)
    ahead = at.moved(t.block, at.z[t.block] + length * direction)
    return (ahead.gradient(t.block) - at.gradient(t.block)) / length


def largest_curvature(t: Transition, at: Position | None = None) -> float:
    """An estimate of the block's modulus from below. It is exact for a Hessian with few eigenvalues."""
    product = partial(secant, t, at=at)
    return norm(product(extreme_directions(product, t.random(2).standard_normal(t.old.shape))[1]))


def extreme_directions(product: Callable[[Array], Array], start: Array) -> tuple[Array, Array]:
    """Unit vectors of the lowest curvature and of the largest in size, in a short Krylov space."""
    basis, images = np.empty((2, min(KRYLOV_STEPS, start.size), start.size))
    rest = start.ravel()
    for size in range(1, len(basis) + 1):
        basis[size - 1] = rest / norm(rest)
        images[size - 1] = product(basis[size - 1].reshape(start.shape)).ravel()
        rest, vectors, length = images[size - 1], basis[:size], norm(images[size - 1])
        if not math.isfinite(length):
            raise FloatingPointError
        for _ in range(2):  # once does not keep the basis orthogonal
            rest = rest - (vectors @ rest) @ vectors
        if norm(rest) <= 1e-8 * length:
            break
    projected = vectors @ images[:size].T
    values, mixes = np.linalg.eigh(projected + projected.T)
    lowest, steepest = (mixes[:, k] @ vectors for k in (0, np.argmax(np.abs(values))))
    return (lowest / norm(lowest)).reshape(start.shape), (steepest / norm(steepest)).reshape(start.shape)
