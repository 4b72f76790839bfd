"""Projections in 80-digit arithmetic, by methods that share nothing with the package."""

from itertools import combinations

import mpmath as mp
import numpy as np
from scipy import sparse

DIGITS = 80


def _exact(values):
    return np.vectorize(mp.mpf, otypes=[object])(np.asarray(values, float))


def distance(point, truth):
    with mp.workdps(DIGITS):
        return float(mp.norm(list(_exact(point).ravel() - truth)))


def onto_ellipsoid(B, c, alpha, target):
    """Bisection on the multiplier, in the exact eigenvectors of B."""
    with mp.workdps(DIGITS):
        B = _exact(np.diag(B) if np.ndim(B) == 1 else B)
        values, axes = mp.eigsy(mp.matrix(((B + B.T) / 2).tolist()))
        b, axes = np.array(values.tolist()).ravel(), np.array(axes.tolist())
        c, t = _exact(c) @ axes, _exact(target) @ axes

        def point(weight):
            return (t - c * weight) / (b * weight + 1)

        def outside(weight):
            return point(weight) @ (b * point(weight) / 2 + c) > alpha

        if not outside(0):
            return _exact(target)
        low, high = mp.mpf(10) ** -70, mp.mpf(10) ** 70
        for _ in range(180):
            middle = mp.sqrt(low * high)
            low, high = (middle, high) if outside(middle) else (low, middle)
        return axes @ point(high)


def onto_polytope(region, target):
    """The nearest feasible one among the projections onto the affine hulls of all subsets of the rows."""
    origin, k = np.zeros(region.shape), region.equalities
    with mp.workdps(DIGITS):
        A = _exact(sparse.csr_array(region.jacobian(origin)).toarray())
        b, t, tiny = _exact(-region.constraints(origin)), _exact(target).ravel(), mp.mpf(10) ** -55
        # A zero trace with nonnegative entries fixes the diagonal, which leaves far fewer subsets.
        hollow = getattr(region, "zero_diagonal", False)
        fixed = [*range(k), *(range(k, len(b), region.shape[0] + 1) if hollow else ())]
        base, found = _restrict((t, []), A[fixed], b[fixed]), []
        for size in range(len(t) - len(base[1]) + 1):
            for rows in map(list, combinations(range(k, len(b)), size)):
                x, _ = _restrict(base, A[rows], b[rows])
                values = A @ x - b
                if max([*abs(values[:k]), *values[k:]]) < tiny:
                    found.append(x)
        return min(found, key=lambda x: (x - t) @ (x - t))


def _restrict(state, rows, levels):
    """Gram–Schmidt: move x onto one hyperplane after another, within the earlier ones."""
    x, basis = state[0], list(state[1])
    for row, level in zip(rows, levels, strict=True):
        rest = row
        for vector in basis:
            rest = rest - vector * (vector @ rest)
        if rest @ rest > mp.mpf(10) ** -100:
            x = x - rest * ((row @ x - level) / (row @ rest))
            basis.append(rest / mp.sqrt(rest @ rest))
    return x, basis


def rotated(eigenvalues, rng):
    axes = np.linalg.qr(rng.standard_normal((len(eigenvalues),) * 2))[0]
    return (axes * eigenvalues) @ axes.T
