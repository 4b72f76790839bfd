"""The few numbers of each sweep that the paper's decrease inequalities need. No iterate is kept."""

import math
from dataclasses import dataclass

from palmverify.arrays import inner, norm
from palmverify.monitors.inexact.exact import ExactStep, ExactSweep
from palmverify.monitors.inexact.measured import Number, joint_norm, total
from palmverify.parameters.inexact import InexactPALM
from palmverify.stream.sweeps import Sweep


@dataclass(frozen=True, slots=True)
class UpdateRecord:
    """One update: the fall of f(z̄), ‖x̄⁺ − x‖ and ‖Δx‖."""

    block: int
    sigma: float
    fall: float
    advance: Number
    error_before: Number

    @classmethod
    def of(cls, step: ExactStep) -> "UpdateRecord":
        fall = step.before.smooth - step.after.smooth
        return cls(step.transition.block, step.sigma, fall, step.advance.norm, step.error_before)


@dataclass(frozen=True, slots=True)
class SweepRecord:
    """One sweep that updates each block once.

    Attributes
    ----------
    objective, exact_objective, fall
        f(z⁺) with the rounding of a difference of two values of f; f(z̄⁺); and f(z̄) − f(z̄⁺).
    advance, error_before, error
        ‖z̄⁺ − z‖, ‖Δz‖ and ‖Δz⁺‖.
    slope, subgradient
        A bound on ‖∇f‖, and ‖w‖ for the proof's w in ∂F(z̄⁺).
    sigma_low, sigma_high, sigma_next
        The least and the largest σ, and the largest of the next sweep.
    beta1, beta2
        The least constants for which the older hypothesis (1.4) holds.
    """

    iteration: int
    updates: tuple[UpdateRecord, ...]
    objective: Number
    exact_objective: float
    fall: float
    advance: Number
    error_before: Number
    error: Number
    slope: float
    subgradient: Number
    sigma_low: float
    sigma_high: float
    sigma_next: float
    beta1: float
    beta2: float

    @classmethod
    def of(cls, sweep: Sweep, exact: ExactSweep, method: InexactPALM) -> "SweepRecord":
        steps, end, n = exact.steps, exact.end, len(exact.steps)
        updates = tuple(map(UpdateRecord.of, steps))
        slope = math.hypot(*(norm(p.gradient(t.block)) for t in sweep.transitions for p in (t.before, end)))
        values = max(abs(p.smooth) for step in steps for p in (step.before, step.after))
        scale = (
            values + max(t.value_magnitude for t in sweep.transitions) + slope * math.hypot(*map(norm, end.z))
        )
        hidden = math.hypot(*(t.gradient_magnitude for t in sweep.transitions))
        beta1, beta2 = _older_hypothesis(exact)
        return cls(
            iteration=sweep.iteration,
            updates=updates,
            objective=Number(sweep.end.smooth, sweep.allowance(2 * scale)),
            exact_objective=end.smooth,
            fall=steps[0].before.smooth - end.smooth,
            advance=joint_norm(u.advance for u in updates),
            error_before=joint_norm(u.error_before for u in updates),
            error=exact.error,
            slope=slope,
            subgradient=Number(_subgradient(exact), sweep.allowance(2 * (slope + hidden))),
            sigma_low=min(step.sigma for step in steps),
            sigma_high=max(step.sigma for step in steps),
            sigma_next=max(method.sigma_at(sweep.iteration, i, n) for i in range(n)),
            beta1=beta1,
            beta2=beta2,
        )

    def value_doubt(self, lipschitz: float) -> float:
        """The error of a difference of two values of f along z̄."""
        doubt = self.error_before.doubt + self.error.doubt
        reach = self.advance.value + self.error_before.value + doubt
        return (
            self.objective.doubt + 2 * (self.slope + lipschitz * math.sqrt(len(self.updates)) * reach) * doubt
        )


def _subgradient(exact: ExactSweep) -> float:
    """‖w‖ for wᵢ = ∇ᵢf(z̄⁺) − ∇ᵢf(where the step began) − σᵢ(x̄ᵢ⁺ − xᵢ), which lies in ∂F(z̄⁺)."""
    parts = []
    for step in exact.steps:
        t = step.transition
        change = exact.end.gradient(t.block) - t.before.gradient(t.block)
        parts.append(norm(change - step.sigma * step.advance.value))
    return math.hypot(*parts)


def _older_hypothesis(exact: ExactSweep) -> tuple[float, float]:
    """The least β₁ and β₂ for which (1.4) holds in this sweep. β₁ is infinite where x̄ stands still."""
    errors, first, second = [step.error_before for step in exact.steps], 0.0, 0.0
    for place, step in enumerate(exact.steps):
        length, error = step.move.norm, total(errors)
        if length.value > length.doubt:
            first = max(first, error.value / length.value)
            lead = inner(step.transition.old - step.old.value, step.move.value)
            second = max(second, lead / length.squared.value)
        elif error.value > error.doubt:
            first = math.inf
        errors[place] = step.error
    return first, second
