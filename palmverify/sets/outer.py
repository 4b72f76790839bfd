"""A polyhedron of tangents around a set, and what it proves about the set.

An interior point solver has absolute tolerances, and on a set of size 1e10 it may report anything. A tangent
is true at every scale, so CVXPY's answers serve only as places at which to take one.
"""

import math

import numpy as np

from palmverify.arrays import EPSILON, Array
from palmverify.sets.base import ConvexSet, dense

_SEARCH_ROUNDS, _SUPPORT_ROUNDS = 200, 40


class OuterPolyhedron:
    """The half-spaces Ax ≤ b that have been cut so far. Each contains the set.

    Attributes
    ----------
    A, b
        The rows have length 1. An equality gives two of them.
    slack
        How much each entry of b may be too small through rounding.
    owners, scales
        The component of h behind each row, and the factor that turns the row's multiplier into its own.
    """

    def __init__(self, region: ConvexSet) -> None:
        self.region, self.A = region, np.zeros((0, region.size))
        self.b, self.slack, self.scales = np.zeros((3, 0))
        self.owners = np.zeros(0, int)

    def cut(self, x: Array) -> None:
        """Add the tangents at x that are new."""
        region = self.region
        normals, heights, noise = dense(region.jacobian(x)), region.minorant(x), region.noise(x)
        equal = np.arange(region.equalities) if len(self.b) == 0 else np.zeros(0, int)
        rows = np.concatenate([equal, equal, np.arange(region.equalities, len(heights))])
        with np.errstate(all="ignore"):
            scales = 1 / np.linalg.norm(normals[rows], axis=1)
            scales[: len(equal)] *= -1
            A = scales[:, np.newaxis] * normals[rows]
            b = A @ x.ravel() - scales * heights[rows]
            slack = 2 * np.abs(scales) * noise[rows]
        new = np.isfinite(b + slack) & (scales != 0)
        for row in np.flatnonzero(new):
            own = self.owners == rows[row]
            repeats = np.all(self.A[own] == A[row], axis=1)
            new[row] = not np.any(repeats & (self.b[own] + self.slack[own] <= b[row] + 1.5 * slack[row]))
        self.A, self.b = np.vstack([self.A, A[new]]), np.append(self.b, b[new])
        self.slack, self.scales = np.append(self.slack, slack[new]), np.append(self.scales, scales[new])
        self.owners = np.append(self.owners, rows[new])

    def multiplier(self, weights: Array, constraints: int) -> Array:
        """The multiplier of h that stands for weights on the rows."""
        return np.bincount(self.owners, weights * self.scales, constraints).astype(np.float64)

    def room(self, x: Array) -> Array:
        """How far x lies inside each half-space."""
        return self.b + self.slack - self.A @ x.ravel()


def is_slater_point(region: ConvexSet, x: Array) -> bool:
    """Whether x meets the equalities to rounding, and has room beyond rounding in every inequality."""
    values, noise, k = region.constraints(x), region.noise(x), region.equalities
    return bool(np.all(values[k:] + 2 * noise[k:] < 0) and np.all(np.abs(values[:k]) <= noise[:k]))


def find_slater_point(region: ConvexSet, start: Array) -> Array | None:
    """Move to the nearest point that lies some margin inside every tangent so far, until it is in the set."""
    from scipy.optimize import linprog

    outer, x, share, n = OuterPolyhedron(region), start, 0.1, region.size
    for _ in range(_SEARCH_ROUNDS):
        x = region.onto_equalities(x)
        if is_slater_point(region, x):
            return x
        outer.cut(x)
        room = outer.room(x)
        margin = share * max(-room.min(initial=0.0), np.abs(x).max(), 1.0)
        room -= margin * (outer.owners >= region.equalities)
        unit = -room.min(initial=0.0)
        if unit == 0 or share < EPSILON:
            break
        answer = linprog(np.ones(2 * n), np.hstack([outer.A, -outer.A]), room / unit)
        if answer.success:
            x = x + unit * (answer.x[:n] - answer.x[n:]).reshape(region.shape)
        else:
            share /= 8
    return None


def boundary_point(region: ConvexSet, inner: Array, x: Array) -> Array:
    """About where the segment from a Slater point to x leaves the set."""
    low, high = 0.0, 1.0
    while high - low > 1e-9 * high and high > 1e-100:
        share = (low + high) / 2 if low or high > 0.1 else high / 64
        if np.all(region.constraints(inner + share * (x - inner))[region.equalities :] <= 0):
            low = share
        else:
            high = share
    return inner + low * (x - inner)


def l1_radius_above(region: ConvexSet, extremes: list[Array], centre: Array) -> float:
    """The ℓ₁ radius of a box around the set, from guesses of its farthest point along each axis and back."""
    outer, is_inner = OuterPolyhedron(region), is_slater_point(region, centre)
    if is_inner:
        extremes = [
            boundary_point(region, centre, x) if np.any(region.violation(x) > 1e6 * region.noise(x)) else x
            for x in extremes
        ]
    for point in extremes:
        outer.cut(point)
    width = max(np.abs(point - centre).max() for point in extremes) or 1.0
    axes, levels = np.eye(region.size), []
    for direction, near in zip([*axes, *-axes], extremes, strict=True):
        for _ in range(_SUPPORT_ROUNDS):
            level, far = _farthest(outer, direction, centre, width)
            if far is None or level <= direction @ near.ravel() + 1e-3 * width:
                break
            near = boundary_point(region, centre, far) if is_inner else far
            outer.cut(near)
            width = max(width, np.abs(near - centre).max()) if is_inner else width
        if level == math.inf:
            return math.inf
        levels.append(level)
    return float(np.reshape(levels, (2, -1)).max(axis=0).sum())


def _farthest(
    outer: OuterPolyhedron, direction: Array, centre: Array, width: float
) -> tuple[float, Array | None]:
    """An upper bound on ⟨direction, x⟩ over the polyhedron, and its farthest point within 100 widths."""
    from scipy.optimize import linprog

    answer = linprog(-direction, outer.A, outer.room(centre) / width, bounds=(-100, 100))
    if not answer.success:
        return math.inf, None
    far = centre + width * answer.x.reshape(centre.shape)
    if np.abs([answer.lower.marginals, answer.upper.marginals]).max() > 1e-12:
        return math.inf, far  # the optimum rests on the box, and says nothing of the set
    return float(direction @ far.ravel()) + 1e-6 * width, far  # HiGHS's tolerance is 1e-7
