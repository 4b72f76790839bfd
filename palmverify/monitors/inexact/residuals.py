"""The residual (3.2) of an update, with its rounding error, and the faults that would explain a large one."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from palmverify.arrays import Array, inner, norm
from palmverify.monitors.check import Kind
from palmverify.monitors.inexact.exact import ExactStep
from palmverify.monitors.misreadings import misreadings
from palmverify.monitors.stream import Sweep
from palmverify.sets import find_multiplier, residual
from palmverify.sets.criterion import fit_target


class Residual(NamedTuple):
    """r and its allowance."""

    value: float
    allowance: float

    def meets(self, tolerance: float) -> bool:
        return self.value <= tolerance * tolerance + self.allowance


class Explanation(NamedTuple):
    """A fault under which an update meets the criterion. `ratio` is the step taken over the stated one."""

    kind: Kind
    message: str
    ratio: float = 1.0


def entry_noise(step: ExactStep) -> Array:
    """The size that the rounding of each entry of x⁺ follows: its own and the target's, unless it is 0."""
    x = step.transition.new
    return np.where(x != 0, np.abs(x) + np.abs(step.target), 0.0)


def constraint_noise(step: ExactStep) -> Array:
    """The size that the rounding of each constraint at x⁺ follows."""
    x = step.transition.new
    return step.region.magnitudes(x) + abs(step.region.jacobian(x)) @ entry_noise(step).ravel()


def measure(step: ExactStep, multiplier: Array, target: Array) -> Residual:
    """r(x⁺, λ, target). The allowance follows the four terms of (3.2) in turn."""
    t, region = step.transition, step.region
    x, normals = t.new, region.normal_magnitude(t.new, multiplier)
    stationarity = np.abs(x) + np.abs(target) + normals
    scale = (
        inner(np.abs(x), stationarity)
        + stationarity.max()
        + constraint_noise(step).max(initial=0.0)
        + inner(normals, entry_noise(step))
        + np.abs(multiplier) @ np.abs(region.constraints(x))
    )
    allowance = t.allowance(scale, (1 + norm(x)) * step.target_doubt)
    return Residual(residual(region, x, multiplier, target), allowance)


def explanations(step: ExactStep, sweep: Sweep) -> Iterator[Explanation]:
    """The other subproblems that x⁺ solves to the stated tolerance."""
    t, region = step.transition, step.region
    if norm(t.new - step.target) <= step.target_doubt:
        yield Explanation(Kind.INFEASIBLE, "The iterate is the plain gradient step: it was not projected.")
        return
    for message, source in misreadings(t, sweep):
        target = t.old - source.gradient(t.block) / step.sigma
        if math.isfinite(norm(target)):
            multiplier = find_multiplier(region, t.new, target)
            if measure(step, multiplier, target).meets(step.tolerance):
                yield Explanation(Kind.ORDER, message)
    heading = step.target - t.old
    multiplier, extra = fit_target(region, t.new, step.target, heading)
    ratio = 1 + extra
    if t.moved and ratio and measure(step, multiplier, step.target + extra * heading).meets(step.tolerance):
        if ratio < 0:
            yield Explanation(
                Kind.GRADIENT, "The solver steps up the stated gradient. Check its sign.", ratio
            )
        else:
            message = (
                f"The iterate solves the subproblem for σ ≈ {step.sigma / ratio:.3g}, not for the stated "
                f"sigma = {step.sigma:.6g}. Check the step 1/σ, and any factor in the solver's gradient."
            )
            yield Explanation(Kind.STEP, message, ratio)
