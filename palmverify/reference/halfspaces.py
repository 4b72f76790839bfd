"""Floating-point tools for systems Ax ≤ b."""

import numpy as np

from palmverify.arrays import EPSILON, Array


def one_sided(A: Array, b: Array, equalities: int) -> tuple[Array, Array]:
    """The system with each leading equality repeated at the end, with the other sign."""
    return np.vstack([A, -A[:equalities]]), np.concatenate([b, -b[:equalities]])


def two_sided(multiplier: Array, equalities: int) -> Array:
    """The multiplier of a system, from that of its `one_sided` form."""
    rows = len(multiplier) - equalities
    return multiplier[:rows] - np.pad(multiplier[rows:], (0, rows - equalities))


def least_singular_value(A: Array) -> float:
    """A lower bound on min ‖A'v‖/‖v‖, which is zero for dependent rows."""
    if len(A) > A.shape[1]:
        return 0.0
    values = np.linalg.svd(A, compute_uv=False)
    return max(float(values[-1] - 4 * max(A.shape) * EPSILON * values[0]), 0.0) if len(A) else np.inf


def least_distance(A: Array, b: Array, target: Array) -> tuple[Array, Array]:
    """The projection onto Ax ≤ b and its multiplier, by Lawson and Hanson's reduction to NNLS, refined."""
    from scipy.optimize import nnls

    lengths = np.linalg.norm(A, axis=1)
    lengths[lengths == 0] = 1.0
    A, b = A / lengths[:, np.newaxis], b / lengths
    excess, x, multiplier = A @ target - b, target, np.zeros(len(b))
    if excess.max(initial=0.0) <= 0:
        return target.copy(), multiplier
    try:
        system = np.vstack([A.T, excess / excess.max()])
        active = nnls(system, np.append(np.zeros(len(target)), 1.0), maxiter=30 * len(b))[0] > 0
    except RuntimeError:  # it cycled on a degenerate system; the certificate judges this guess
        active = excess > 0
    inverse = np.linalg.pinv(A[active])
    for _ in range(3):
        x = x - inverse @ (A[active] @ x - b[active])
        multiplier[active] += inverse.T @ (target - x - A.T @ multiplier)
    return x, np.maximum(multiplier, 0.0) / lengths
