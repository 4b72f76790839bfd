"""What the criterion compares with ε²: the residual (3.2) on a set, and ‖x⁺ − x̄⁺‖² for any other term."""

import math
from typing import NamedTuple

import numpy as np

from palmverify.arrays import Array, inner, norm
from palmverify.monitors.inexact.exact import ExactStep, SetStep
from palmverify.monitors.inexact.measured import Vector
from palmverify.sets import residual
from palmverify.terms import IterativeTerm


class Residual(NamedTuple):
    """r, its allowance, and on a set the multiplier that gave it."""

    value: float
    allowance: float
    multiplier: Array | None = None

    def meets(self, tolerance: float) -> bool:
        return self.value <= tolerance * tolerance + self.allowance

    def root_allowance(self, tolerance: float) -> float:
        """The allowance of √r ≤ ε."""
        return math.sqrt(tolerance * tolerance + self.allowance) - tolerance


def entry_noise(step: SetStep) -> Array:
    """The size that the rounding of each entry of x⁺ follows: its own and the target's, unless it is 0."""
    x = step.transition.new
    return np.where(x != 0, np.abs(x) + np.abs(step.target.value), 0.0)


def constraint_noise(step: SetStep) -> Array:
    """The size that the rounding of each constraint at x⁺ follows."""
    x = step.transition.new
    return step.region.magnitudes(x) + step.reference.jacobian_size(x) @ entry_noise(step).ravel()


def measure(step: SetStep, multiplier: Array, target: Array) -> Residual:
    """r(x⁺, λ, target). The allowance follows the four terms of (3.2) in turn."""
    t, region = step.transition, step.region
    x, values = t.new, region.constraints(t.new)
    if not np.isfinite(values).all():
        # h is infinite outside its domain, however near, so a point at the projection is left undecided.
        near = step.error.value <= step.tolerance + step.error.doubt
        return Residual(math.inf, math.inf if near else 0.0)
    normals = region.normal_magnitude(x, multiplier)
    stationarity = np.abs(x) + np.abs(target) + normals
    scale = (
        inner(np.abs(x), stationarity)
        + stationarity.max()
        + constraint_noise(step).max(initial=0.0)
        + inner(normals, entry_noise(step))
        + np.abs(multiplier) @ np.abs(values)
    )
    allowance = t.allowance(scale, (1 + norm(x)) * step.target.doubt)
    return Residual(residual(region, x, multiplier, target), allowance, multiplier)


def measure_distance(step: ExactStep, solution: Array) -> Residual:
    """‖x⁺ − solution‖², which a duality gap of σε²/2 keeps below ε² (palmverify/gap-error)."""
    t, doubt = step.transition, step.new.doubt
    distance, allowance = norm(t.new - solution), doubt * (2 * step.tolerance + doubt)
    if isinstance(step.reference.term, IterativeTerm):
        # An iterative prox sees only its gap, and the rounding of that follows the subproblem's value.
        pull = norm(step.target.value - step.new.value)
        value = abs(step.after.term(t.block)) / step.sigma + pull * (t.size + norm(step.target.value))
        allowance += t.allowance(2 * value)
    return Residual(distance * distance, allowance)


def rejects(step: ExactStep, rival: Vector, allowance: float) -> bool:
    """Whether the criterion would surely have failed at a feasible `rival` (palmverify/rival-residual).

    It never does where the tolerance is as large as the set.
    """
    apart = step.new - rival
    distance = max(apart.norm.value - apart.doubt, 0.0)
    weight = max(1.0, float(np.abs(apart.value).sum())) if isinstance(step, SetStep) else 1.0
    return distance * distance > weight * (step.tolerance * step.tolerance + allowance)


def uphill(step: ExactStep) -> Vector:
    """The exact point of a solver that has the gradient's sign wrong."""
    target = 2 * step.centre - step.target
    found = step.reference.solve(target.value, 1 / step.sigma, step.solution)
    return Vector(found.point, found.error_bound + target.doubt)
