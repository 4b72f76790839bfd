"""Finite length (Bolte, Sabach and Teboulle, Theorem 3.1, and its counterparts for the other methods)."""

import math
from collections.abc import Callable

from palmverify.monitors.base import Monitor
from palmverify.monitors.check import Check, Tally
from palmverify.problem import Problem
from palmverify.stream.sweeps import Sweep

# The a and b of a‖Δz‖² ≤ F(z) − F(z⁺) and dist(0, ∂F(z⁺)) ≤ b‖Δz‖ so far, and the hypothesis not met, if any.
Constants = Callable[[], tuple[float, float, str]]


class FiniteLength(Monitor):
    """The path after z¹ is no longer than ‖z¹ − z⁰‖ + (b/a)·φ(F(z¹) − F*), with φ(s) = c·s^(1−θ)/(1 − θ).

    That needs the Łojasiewicz constants c and θ. Without them no finite run can contradict a finite length,
    so the check shows the length and ends `inconclusive`.
    """

    def __init__(self, problem: Problem, claim: str, constants: Constants | None = None) -> None:
        self._tally = Tally("finite length", claim, "Σₖ₌₂ ‖zᵏ − zᵏ⁻¹‖ ≤ ‖z¹ − z⁰‖ + (b/a)·φ(F(z¹) − F*)")
        super().__init__(self._tally)
        self._known, self._constants = problem.lojasiewicz, constants
        self._length = self._first_step = self._height = self._scale = 0.0

    def observe(self, sweep: Sweep) -> None:
        self._scale += math.hypot(*sweep.radii)
        if sweep.iteration == 1:
            self._first_step = sweep.step_norm
            if self._known is not None and self._constants is not None:
                power, gap = 1 - self._known.exponent, sweep.end.objective - self._known.minimum
                rounding = sweep.allowance(abs(self._known.minimum) + sweep.transitions[-1].value_magnitude)
                self._height = self._known.constant * (max(gap, 0.0) + rounding) ** power / power
            return
        self._length += sweep.step_norm
        bound, outside = math.inf, ""
        if self._known is not None and self._constants is not None and sweep.cyclic:
            decrease, subgradient, outside = self._constants()
            if decrease > 0 and subgradient < math.inf:
                bound = self._first_step + subgradient / decrease * self._height
        if bound == math.inf:
            needs = (
                "the problem's lojasiewicz and joint constants"
                if self._constants
                else "constants that the paper does not give"
            )
            self._tally.undecided = f"A bound needs {needs}; the rate shows whether the steps look summable."
        self._tally.add(
            sweep.iteration, None, self._length, bound, sweep.allowance(self._scale), outside=outside
        )

    def checks(self) -> list[Check]:
        self._tally.values["length"] = self._first_step + self._length
        return super().checks()
