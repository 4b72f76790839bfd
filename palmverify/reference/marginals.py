"""The certified projection onto a transport or Birkhoff polytope.

Any W ≥ 0 is the exact projection of a nearby target x̃ + δ onto the polytope with W's own marginals. Two
facts then bound its error. A projection is nonexpansive, which costs ‖δ‖. And ϱᵢWᵢⱼ is a flow with a
strictly convex separable cost, so the optimal flows for two sets of marginals differ by a flow without
cycles. That is a sum of paths with a total weight s, half the ℓ₁ difference of the marginals, and a path
meets each row at most twice, which costs s √(2 Σ ϱᵢ⁻²). Neither fact needs the solution to be regular.
"""

import math

import numpy as np
from numpy.typing import NDArray

from palmverify.arrays import EPSILON, Array
from palmverify.reference.base import Projection, norm_above, round_up
from palmverify.sets import MarginalPolytope

_NEWTON_STEPS, _BISECTIONS = 400, 60


def path_constant(region: MarginalPolytope) -> float:
    """The largest norm of a change in W that sends one unit of mass along a path."""
    return round_up(math.sqrt(2) * norm_above(1 / region.mass))


def hoffman_above(region: MarginalPolytope) -> float:
    """A Hoffman constant, from rounding a matrix to a plan.

    Drop the negative part N of W and its diagonal. What is left is its own projection onto the polytope with
    its own marginals, so paths carry it into the set. Cauchy–Schwarz collects the costs of the four kinds of
    constraint.
    """
    path, root, mass = path_constant(region), math.sqrt(len(region.mass)), norm_above(region.mass)
    trace = (1 + path * region.mass.max()) * region.zero_diagonal
    negative = 1 + path * root * mass + trace * root
    return round_up(math.hypot(path * mass / 2, path * root / 2, trace, negative))


def polish(region: MarginalPolytope, target: Array, point: Array, multiplier: Array) -> Projection:
    """The projection of `target`, by damped Newton steps on the dual from a rough multiplier."""
    mass, cells = region.mass, len(region.mass)
    allowed = ~np.eye(cells, dtype=bool) if region.zero_diagonal else np.ones(region.shape, bool)
    rows, columns = _least_gauge(mass, multiplier[:cells], multiplier[cells : 2 * cells])
    # Stepping this matrix, and not recomputing it, gives W full precision however far the target is.
    reduced = np.where(allowed, target - rows[:, np.newaxis] - np.outer(mass, columns), -np.inf)
    last = math.inf
    for _ in range(_NEWTON_STEPS):
        excess = _excess(mass, np.maximum(reduced, 0.0))
        size = float(np.abs(excess).sum() / mass.sum())
        if size <= EPSILON or last / 2 < size <= 4 * cells * EPSILON:
            break
        last = size
        row_step, column_step = _newton_direction(mass, reduced > 0, excess, size)
        change = row_step[:, np.newaxis] + np.outer(mass, column_step)
        length = _line_search(mass, reduced, change, np.concatenate([row_step / mass, column_step]))
        reduced -= length * change
        rows, columns = rows + length * row_step, columns + length * column_step
    rows, columns = _least_gauge(mass, rows, columns)
    plan = np.maximum(reduced, 0.0)
    error = _error_above(region, target, plan, rows, columns, allowed)
    return Projection(plan, error, region.multiplier(target, rows, columns))


def _excess(mass: Array, plan: Array) -> Array:
    """The mass by which each row and each column is too heavy."""
    return np.concatenate([mass * (plan.sum(axis=1) - 1), mass @ plan - mass])


def _newton_direction(
    mass: Array, support: NDArray[np.bool_], excess: Array, size: float
) -> tuple[Array, Array]:
    """Solve with the Laplacian of the support, damped, after eliminating the rows."""
    cells, damping = len(mass), 1e-3 * min(max(size, 1e-9), 1.0)
    links = support * mass[:, np.newaxis]
    degrees = support.sum(axis=1) + damping
    schur = np.diag(mass @ links + damping * mass**2) - links.T @ (links / degrees[:, np.newaxis])
    row_excess = excess[:cells] / mass
    scale = 1 / np.sqrt(mass @ links + damping * mass**2)
    right = scale * (excess[cells:] - links.T @ (row_excess / degrees))
    column_step = scale * np.linalg.solve(schur * np.outer(scale, scale), right)
    return (row_excess - links @ column_step) / degrees, column_step


def _line_search(mass: Array, reduced: Array, change: Array, step: Array) -> float:
    """A length at which the dual's slope has fallen to a tenth. It is monotone, so bisection finds one."""

    def slope(length: float) -> float:
        return float(step @ _excess(mass, np.maximum(reduced - length * change, 0.0)))

    first, low, high, length = slope(0.0), 0.0, math.inf, 1.0
    noise = 4 * EPSILON * float(np.abs(step) @ np.tile(mass, 2))
    for _ in range(_BISECTIONS):
        value = slope(length)
        if abs(value) <= max(0.1 * first, noise):
            break
        low, high = (length, high) if value > 0 else (low, length)
        length = 4 * low if high == math.inf else high / 8 if low == 0 else (low + high) / 2
    return length


def _least_gauge(mass: Array, rows: Array, columns: Array) -> tuple[Array, Array]:
    """The multipliers are unique only up to (u + cϱ, v − c). A weighted median makes their ℓ₁ norm least."""
    kinks, weights = np.concatenate([-rows / mass, columns]), np.concatenate([mass, np.ones(len(mass))])
    shift = np.quantile(kinks, 0.5, weights=weights, method="inverted_cdf")
    return rows + shift * mass, columns - shift


def _error_above(
    region: MarginalPolytope,
    target: Array,
    plan: Array,
    rows: Array,
    columns: Array,
    allowed: NDArray[np.bool_],
) -> float:
    mass, weighted = region.mass, np.outer(region.mass, columns)
    reduced = target - rows[:, np.newaxis] - weighted
    noise = 2 * EPSILON * (np.abs(target) + np.abs(rows[:, np.newaxis]) + np.abs(weighted) + plan)
    shift = np.where(plan > 0, np.abs(reduced - plan) + noise, np.maximum(reduced + noise, 0.0))
    # fsum rounds once, so only the products ϱᵢWᵢⱼ add an error.
    flows = mass[:, np.newaxis] * plan
    missed = [weight * abs(math.fsum([*row, -1.0])) for weight, row in zip(mass, plan.tolist(), strict=True)]
    missed += [
        abs(math.fsum([*column, -weight])) for weight, column in zip(mass, flows.T.tolist(), strict=True)
    ]
    carried = (math.fsum(missed) + EPSILON * flows.sum()) / 2
    return round_up(norm_above(shift[allowed]) + carried * path_constant(region))
