"""PALM-I's residual (3.2), and the linear program of its Remark 3.1."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from palmverify.arrays import Array, inner, real_array
from palmverify.errors import InputError
from palmverify.sets.base import ConvexSet

# HiGHS is accurate to about 1e-7 of its data, so three rounds reach the rounding floor.
_REFINEMENTS = 3


def residual(region: ConvexSet, x: Array, multiplier: Array, target: Array) -> float:
    """The r(x, λ, x̃) of (3.2), for a point x offered as the projection of x̃.

    With g = x − x̃ + ∇h(x)λ it is max(⟨x, g⟩, 0) + ‖g‖∞ + ‖max(h(x), 0)‖∞ + max(−⟨λ, h(x)⟩, 0).

    Examples
    --------
    >>> import numpy as np
    >>> from palmverify.sets import Polyhedron, residual
    >>> residual(Polyhedron([[1]], [1]), np.array([0.5]), np.array([0.5]), np.array([1.0]))
    0.25
    """
    values = region.constraints(x)
    if np.shape(multiplier) != values.shape:
        raise InputError(
            f"the multiplier has shape {np.shape(multiplier)}, but {region!r} has {len(values)} constraints"
        )
    if not np.isfinite(values).all():
        return math.inf  # x lies outside the domain of h
    stationarity = x - target + region.normal(x, multiplier)
    return (
        max(inner(x, stationarity), 0.0)
        + float(np.abs(stationarity).max())
        + float(region.positive_part(values).max(initial=0.0))
        + max(-float(multiplier @ values), 0.0)
    )


def admissible(region: ConvexSet, multiplier: Any) -> Array:
    """A multiplier as a vector, with the negative entries of its inequalities raised to zero."""
    vector = np.array(real_array(multiplier, "the multiplier")).ravel()
    vector[region.equalities :] = np.maximum(vector[region.equalities :], 0.0)
    return vector


def find_multiplier(region: ConvexSet, x: Any, target: Any, *, evenly: bool = False) -> Array:
    """The multiplier that makes the residual (3.2) of x least, by the linear program of Remark 3.1.

    Parameters
    ----------
    evenly
        Minimise the largest of the three terms that depend on λ, not their sum. The remark's program,
        which bounds each by ε²/4, is feasible exactly when this multiplier meets those bounds.

    Examples
    --------
    >>> from palmverify.sets import Polyhedron, find_multiplier
    >>> find_multiplier(Polyhedron([[1], [-1]], [1, 1]), [1], [3]).round(12).tolist()
    [2.0, 0.0]
    """
    x, target = region.point(x), region.point(target, "the target")
    return fit_target(region, x, target, np.zeros(region.shape), evenly=evenly)[0]


def fit_target(
    region: ConvexSet, x: Array, target: Array, heading: Array, *, evenly: bool = False
) -> tuple[Array, float]:
    """The multiplier and the number s that make x the best projection of target + s · heading."""
    from scipy.optimize import linprog

    # s enters as the multiplier of one more equality, which comes first.
    values, flat, free = np.append(0.0, region.constraints(x)), x.ravel(), region.equalities + 1
    rows = len(values)
    if not np.isfinite(values).all():
        return np.zeros(rows - 1), 0.0  # outside the domain of h no multiplier helps
    normals = sparse.vstack(
        [sparse.csr_array(-heading.reshape(1, -1)), sparse.csr_array(region.jacobian(x))]
    ).T
    lengths = np.asarray(abs(normals).max(axis=0).todense()).ravel()
    lengths[lengths == 0] = 1.0
    # Each row of `terms` is linear in λ and lies below one of three slack variables.
    terms = sparse.vstack([(flat @ normals)[np.newaxis], normals, -normals, -values[np.newaxis]]).tocsr()
    gap = flat - target.ravel()
    offsets = np.concatenate([[flat @ gap], gap, -gap, [0.0]])
    owner = np.zeros(len(offsets), int) if evenly else np.repeat([0, 1, 2], [1, 2 * len(flat), 1])
    slacks = sparse.csr_array((-np.ones(len(owner)), (np.arange(len(owner)), owner)), (len(owner), 3))
    matrix = sparse.hstack([terms @ sparse.diags_array(1 / lengths), slacks])
    cost = np.concatenate([np.zeros(rows), np.ones(3)])

    def size(multiplier: Array) -> float:
        levels = terms @ multiplier + offsets
        return sum(float(levels[owner == slack].max(initial=0.0)) for slack in range(3))

    best = np.zeros(rows)
    for _ in range(_REFINEMENTS):
        unit = size(best)
        if unit == 0:
            break
        lower = np.concatenate([-best * lengths / unit, np.zeros(3)])
        lower[:free] = -np.inf
        bounds = np.column_stack([lower, np.full(len(lower), np.inf)])
        answer = linprog(cost, matrix, -(terms @ best + offsets) / unit, bounds=bounds)
        if answer.x is None:
            break
        candidate = best + unit * answer.x[:rows] / lengths
        candidate[free:] = np.maximum(candidate[free:], 0.0)
        if size(candidate) < unit:
            best = candidate
        if answer.fun > 1e-3:
            break  # the optimum is far above the solver's tolerance
    return best[1:], float(best[0])
