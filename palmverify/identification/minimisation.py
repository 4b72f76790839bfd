"""Exact minimisation in a block, recognised by its optimality condition: no minimiser is needed."""

import math

from palmverify.arrays import Array, inner, norm
from palmverify.identification.curvature import secant
from palmverify.identification.surrogate_steps import Proximal
from palmverify.stream.once import once
from palmverify.stream.position import DOMAIN_ERRORS

EXACT, PROXIMAL = "exact", "with a proximal term"
# A minimiser with a nonconvex term is a fixed point only of steps below 1/L, and a secant may lie far below
# L.
NONCONVEX_SHARE = 1e-3


class Optimality(Proximal):
    """The new value minimises f + term + ‖· − centre‖²/(2·step): one more proximal gradient step leaves it.

    With an infinite step that is plain Gauss–Seidel. In a nonconvex block it shows a stationary point only.
    """

    @once
    def stiffness(self) -> float:
        """The curvature of f along the move, or along the gradient if the move is too short to tell."""
        t, end = self.transition, self.at(self.transition.new)
        gradient = end.gradient(t.block)
        bend = slope = norm(gradient)
        if t.length > 1e3 * t.evaluation_allowance(t.size):
            bend = norm(gradient - self.source.gradient(t.block)) / t.length
        elif slope:
            try:
                bend = norm(secant(t, gradient / slope, end))
            except DOMAIN_ERRORS:
                bend = 0.0
        floor = max(1e-6 * slope, 1e-3 * t.gradient_magnitude) / (t.size or 1.0)
        return (max(bend if math.isfinite(bend) else 0.0, floor) or 1.0) + 1 / self.step

    @once
    def residual_slope(self) -> Array:
        """The gradient of the smooth part of the subproblem, at the iterate."""
        new = self.transition.new
        gradient = self.at(new).gradient(self.block)
        return gradient if self.step == math.inf else gradient + (new - self.x) / self.step - self.force

    @property
    def share(self) -> float:
        return 1.0 if self.case.convex_term else NONCONVEX_SHARE

    def correction(self, x: Array, slope: Array) -> Array:
        """The move of a step of 1/stiffness from x."""
        step = self.share / self.stiffness
        return (self.floored(self.prox(x - step * slope, step)) - x) / self.share

    @once
    def solution(self) -> Array:
        return self.transition.new + self.correction(self.transition.new, self.residual_slope)

    @once
    def slope_scale(self) -> float:
        return norm(self.residual_slope) + self.transition.gradient_magnitude

    @once
    def reach(self) -> float:
        return self.transition.size / self.share + self.slope_scale / self.stiffness

    @property
    def reference_error(self) -> float:
        return self.term.prox_error(self.transition.new, self.share / self.stiffness) / self.share

    @once
    def matches(self) -> bool:
        """As with a user's minimiser, the iterate passes if the further step gains nothing but rounding."""
        return self.reproduces or 0.5 * self.stiffness * self.miss * self.miss <= self.value_allowance

    @property
    def proximal_step(self) -> float:
        """The step that would make the iterate optimal along its own move, as the start of a fit."""
        t = self.transition
        descent = inner(self.solution - t.new, t.move) * self.stiffness
        return t.length * t.length / descent if descent > 0 else math.inf
