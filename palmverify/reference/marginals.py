"""The certified projection onto a transport or Birkhoff polytope.

Any W ≥ 0 is the exact projection of a nearby target x̃ + δ onto the polytope with W's own marginals. Two
facts then bound its error. A projection is nonexpansive, which costs ‖δ‖. And ϱᵢWᵢⱼ is a flow with a
strictly convex separable cost, so the optimal flows for two sets of marginals differ by a flow without
cycles. That is a sum of paths with a total weight s, half the ℓ₁ difference of the marginals, and a path
meets each row at most twice, which costs s √(2 Σ ϱᵢ⁻²). Neither fact needs the solution to be regular.
"""

import math

import numpy as np

from palmverify.arrays import EPSILON, Array
from palmverify.reference.base import Projection, norm_above, round_up
from palmverify.sets import MarginalPolytope


def path_constant(region: MarginalPolytope) -> float:
    """The largest norm of a change in W that sends one unit of mass along a path."""
    return round_up(math.sqrt(2) * norm_above(1 / region.mass))


def polish(region: MarginalPolytope, target: Array, point: Array, multiplier: Array) -> Projection:
    """The projection of `target`, by damped Newton steps on the dual from a rough multiplier."""
    from palmverify.reference.marginal_newton import balance

    mass, cells = region.mass, len(region.mass)
    multipliers = _least_gauge(mass, multiplier[: 2 * cells])
    reduced = _reduced(region, target, multipliers)
    balance(mass, reduced, multipliers)
    plan, multipliers = np.maximum(reduced, 0.0), _least_gauge(mass, multipliers)
    error = _error_above(region, target, plan, multipliers)
    return Projection(plan, error, region.multiplier(target, multipliers[:cells], multipliers[cells:]))


def _reduced(region: MarginalPolytope, target: Array, multipliers: Array) -> Array:
    """The target less the normal of the row and column sums, and −∞ where the plan must vanish."""
    cells = len(region.mass)
    shifted = np.subtract(target, multipliers[:cells, np.newaxis], order="C")
    shifted -= region.mass[:, np.newaxis] * multipliers[cells:]
    if region.zero_diagonal:
        shifted.ravel()[:: cells + 1] = -np.inf
    return shifted


def _least_gauge(mass: Array, multipliers: Array) -> Array:
    """The multipliers are unique only up to (u + cϱ, v − c). A weighted median makes their ℓ₁ norm least."""
    gauge = np.concatenate([-mass, np.ones(len(mass))])
    kinks = multipliers / gauge
    order = kinks.argsort()
    weights = np.abs(gauge)[order].cumsum()
    return multipliers - kinks[order[weights.searchsorted(weights[-1] / 2)]] * gauge


def _error_above(region: MarginalPolytope, target: Array, plan: Array, multipliers: Array) -> float:
    mass, cells = region.mass[:, np.newaxis], len(region.mass)
    reduced, sizes = _reduced(region, target, multipliers), np.abs(multipliers)
    noise = 2 * EPSILON * (np.abs(target) + sizes[:cells, np.newaxis] + mass * sizes[cells:] + plan)
    shift = np.where(plan > 0, np.abs(reduced - plan) + noise, np.maximum(reduced + noise, 0.0))
    # The sums are as good as exact, so only the products ϱᵢWᵢⱼ add an error.
    flows = mass * plan
    missed = region.mass @ _misses_above(plan, np.ones(cells)) + _misses_above(flows.T, region.mass).sum()
    carried = (missed + EPSILON * flows.sum()) / 2
    return round_up(norm_above(shift) + carried * path_constant(region), cells + 16)


def _misses_above(parts: Array, totals: Array) -> Array:
    """Upper bounds on |Σⱼ partsᵢⱼ − totalsᵢ| for nonnegative parts, without the rounding of a plain sum.

    Adding and subtracting a power of two above every sum rounds each part to a grid on which sums are
    exact. What is left of a part is exact too, and so small that its sum's rounding is of second order.
    """
    ones = np.ones(parts.shape[1])
    top = 2.0 ** math.frexp(2 * max((parts @ ones).max(), totals.max()))[1]
    coarse = (parts + top) - top
    difference, rest = coarse @ ones - totals, (parts - coarse) @ ones
    return np.abs(difference + rest) + EPSILON * np.abs(difference) + top * (len(ones) * EPSILON) ** 2
