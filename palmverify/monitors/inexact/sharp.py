"""Our own decrease inequalities (docs/beyond.md), with each block's curvature ℓ, inertia and any terms."""

import math
from dataclasses import dataclass
from functools import cached_property, partial

from palmverify.arrays import norm
from palmverify.monitors.base import Monitor
from palmverify.monitors.check import Cause, Check, Evidence, Kind, Subject, Tally, Verdict
from palmverify.monitors.inexact.exact import ExactStep, ExactSweep, ExactSweeps, SetStep
from palmverify.monitors.inexact.hypotheses import ONCE
from palmverify.monitors.inexact.measured import Inequality, Number, Vector, total, with_median_ratio
from palmverify.monitors.inexact.surrogate import SurrogatePoint, show_surrogate
from palmverify.problem import evaluate
from palmverify.stream.sweeps import Sweep

THEOREM = "palmverify/stationary-limits"
NO_CURVATURE = "It needs the curvature ℓ of each block: state it as Block(lipschitz=...)."


@dataclass(frozen=True, eq=False)
class SharpStep:
    """An exact step, with the curvature ℓ of its block and the block's σ⁺ in the next sweep."""

    step: ExactStep
    curvature: float
    sigma_next: float

    @property
    def gain(self) -> float:
        """κσ − ℓ/2."""
        return (1.0 if self.step.reference.term.convex else 0.5) * self.step.sigma - self.curvature / 2

    @property
    def margin(self) -> float:
        """m = κσ − ℓ/2 − β(σ + σ⁺)/2."""
        return self.gain - self.step.inertia * (self.step.sigma + self.sigma_next) / 2

    @cached_property
    def gradient(self) -> Vector:
        """∇ᵢf(w)."""
        t, value = self.step.transition, self.step.before.gradient(self.step.transition.block)
        return Vector(
            value, t.allowance(norm(value) + t.gradient_magnitude, self.curvature * self.step.old.doubt)
        )

    @cached_property
    def pull(self) -> Vector:
        """∇ᵢf(p) − ∇ᵢf(w) + σ(x̄ − y)."""
        step, t = self.step, self.step.transition
        return Vector(t.before.gradient(t.block)) - self.gradient + step.sigma * (step.old - step.centre)

    @cached_property
    def force(self) -> Number:
        """‖ξ‖: the part of the pull that comes from errors, and not from inertia."""
        return (self.pull + self.step.sigma * self.step.inertia * self.step.last_move).norm

    @property
    def charge(self) -> float:
        """‖ξ‖, and the force σ‖Δ⁺‖ that this update's own error leaves to the next sweep."""
        return self.force.value + self.step.sigma * self.step.error.value

    @cached_property
    def smooth_fall(self) -> Number:
        """f(w) − f(w⁺)."""
        step, t = self.step, self.step.transition
        slope = self.gradient.norm.value + self.curvature * step.move.norm.value
        size = max(step.before.norm(t.block), step.after.norm(t.block))
        scale = abs(step.before.smooth) + abs(step.after.smooth) + 2 * (t.value_magnitude + slope * size)
        return Number(step.before.smooth - step.after.smooth, t.allowance(scale, slope * step.move.doubt))

    @cached_property
    def fall(self) -> Number:
        """F(w) − F(w⁺). A set adds nothing, since the exact points lie in it."""
        step, t = self.step, self.step.transition
        if isinstance(step, SetStep):
            return self.smooth_fall
        before, after = step.before.term(t.block), step.after.term(t.block)
        slope = step.sigma * (step.target - step.new).norm.value  # that of the term at x̄⁺
        doubt = t.allowance(abs(before) + abs(after), 2 * slope * step.new.doubt)
        return self.smooth_fall + Number(before - after, doubt)


def descent(u: SharpStep) -> Inequality:
    """The definition of ℓ: f(w⁺) − f(w) − ⟨∇ᵢf(w), d⟩ ≤ ℓ‖d‖²/2."""
    d = u.step.move
    return Inequality(-1 * u.smooth_fall - u.gradient @ d, u.curvature / 2 * (d @ d))


def block_decrease(u: SharpStep) -> Inequality:
    """palmverify/block-decrease: (κσ − ℓ/2)‖d‖² + ⟨∇ᵢf(p) − ∇ᵢf(w) + σ(x̄ − y), d⟩ ≤ F(w) − F(w⁺)."""
    d = u.step.move
    return Inequality(u.gain * (d @ d) + u.pull @ d, u.fall, counts=u.charge < u.gain * d.norm.value)


def energy(u: SharpStep) -> tuple[Number, Number]:
    """The block's share βσ‖d⁻‖²/2 of the energy Φ, before and after."""
    step, half = u.step, u.step.inertia / 2
    return half * step.sigma * step.last_move.norm.squared, half * u.sigma_next * step.move.norm.squared


def credit(updates: list[SharpStep]) -> Number:
    """c = Σ ‖ξ‖²/(2m)."""
    return total(1 / (2 * u.margin) * u.force.squared for u in updates)


def surrogate_decrease(updates: list[SharpStep]) -> Inequality:
    """palmverify/surrogate-decrease: Σ m‖d‖²/2 ≤ Φ − Φ⁺ + c, which is v − v⁺."""
    claimed = total(u.margin / 2 * u.step.move.norm.squared for u in updates)
    fall = total(u.fall for u in updates) + total(before - after for before, after in map(energy, updates))
    charged = sum(u.charge * u.charge / (2 * u.margin) for u in updates)
    return Inequality(claimed, fall + credit(updates), counts=charged < claimed.value)


class SharpDecrease(Monitor):
    """The hypotheses and the inequalities behind palmverify/stationary-limits.

    Like the paper's, the inequalities are true of any iterates, and test only the problem's statements. A
    row counts only if the errors are charged with less than the decrease that it claims.
    """

    def __init__(self, exact: ExactSweeps) -> None:
        tally = partial(Tally, subject=Subject.PROBLEM)
        self._margin = tally("step margin", THEOREM, "ℓ/2 + β(σ + σ⁺)/2 < κσ")
        self._descent = tally(
            "stated curvature",
            "palm/lemma-3.1",
            "f(w⁺) − f(w) − ⟨∇f(w), d⟩ ≤ ℓ‖d‖²/2, along the exact points",
        )
        self._block = tally(
            "sharp block decrease",
            "palmverify/block-decrease",
            "(κσ − ℓ/2)‖d‖² + ⟨∇f(p) − ∇f(w) + σ(x̄ − y), d⟩ ≤ F(w) − F(w⁺)",
        )
        self._surrogate = tally(
            "sharp surrogate decrease", "palmverify/surrogate-decrease", "Σ m‖d‖²/2 ≤ v − v⁺"
        )
        super().__init__(self._margin, self._descent, self._block, self._surrogate)
        self._exact = exact
        self._points: list[SurrogatePoint] = []

    def observe(self, sweep: Sweep) -> None:
        exact = self._exact(sweep)
        updates = [u for step in exact.steps if (u := self._sharpen(step, exact))]
        for u in updates:
            self._check_margin(u)
            self._check_block(u)
        if len(updates) < len(exact.steps):
            for tally in self.tallies:
                tally.undecided = NO_CURVATURE
        elif not sweep.cyclic:
            self._margin.exclude(ONCE)
            self._surrogate.exclude(ONCE)
        elif min(u.margin for u in updates) <= 0:
            self._surrogate.exclude("It needs a positive step margin.")
        else:
            self._check_surrogate(updates, sweep)

    def checks(self) -> list[Check]:
        show_surrogate(self._surrogate, self._points)
        margin, stated, block, surrogate = super().checks()
        return [margin, stated, with_median_ratio(block), surrogate]

    def covered_by(self) -> list[str]:
        method = self._exact.method
        tolerances = method.relative is None and method.tolerances.meets_adaptive
        return [THEOREM] if tolerances and self._margin.check().verdict == Verdict.HOLDS else []

    def _sharpen(self, step: ExactStep, exact: ExactSweep) -> SharpStep | None:
        """The joint L bounds the curvature too, so ℓ is the less of the two that are stated."""
        t, z = step.transition, step.before.z
        own = evaluate(step.before.problem.blocks[t.block].lipschitz, z, f"the modulus of block {t.block}")
        stated = [modulus for modulus in (own, exact.lipschitz) if modulus is not None]
        sigma_next = self._exact.method.sigma_at(t.iteration, t.block, len(z))
        return SharpStep(step, min(stated), sigma_next) if stated else None

    def _check_margin(self, u: SharpStep) -> None:
        step, t, outside = u.step, u.step.transition, ""
        room = u.gain + u.curvature / 2
        if not u.margin > 0:
            needed = "σ(1 − β) > ℓ/2" if step.reference.term.convex else "σ(1 − 2β) > ℓ for a nonconvex term"
            rising = (
                f", and its next σ is {u.sigma_next:.6g}"
                if step.inertia and u.sigma_next > step.sigma
                else ""
            )
            outside = (
                f"The result needs {needed}, but in iteration {t.iteration} block {t.block} has "
                f"sigma = {step.sigma:.6g}, β = {step.inertia:.6g} and ℓ = {u.curvature:.6g}{rising}."
            )
        self._margin.add(t.iteration, t.block, room - u.margin, room, 0.0, outside=outside)

    def _check_block(self, u: SharpStep) -> None:
        t, bend = u.step.transition, descent(u)
        too_curved = bend.add_to(self._descent, t.iteration, t.block, size=abs(u.smooth_fall.value))
        fails = block_decrease(u).add_to(self._block, t.iteration, t.block)
        if too_curved:
            squared = u.step.move.norm.squared.value
            curvature = 2 * bend.left.value / squared if squared else math.inf
            message = (
                f"Along the exact step f has the curvature {curvature:.6g}, but the block's lipschitz and "
                f"joint_lipschitz allow only {u.curvature:.6g}. State upper bounds, and check the gradient."
            )
            self.blame(Cause(Kind.LIPSCHITZ, t.block, t.iteration, message, Evidence.STATEMENT))
        elif fails and not isinstance(u.step, SetStep):
            message = (
                "The stated prox lowers the term less than a minimiser would. Check that it belongs to this "
                "term, and that the term is convex if it says so."
            )
            self.blame(Cause(Kind.PROX, t.block, t.iteration, message, Evidence.STATEMENT))

    def _check_surrogate(self, updates: list[SharpStep], sweep: Sweep) -> None:
        decrease, end = surrogate_decrease(updates), updates[-1].step.after
        decrease.add_to(self._surrogate, sweep.iteration)
        terms = [u.step.transition.block for u in updates if not isinstance(u.step, SetStep)]
        actual, exact = (p.smooth + sum(map(p.term, terms)) for p in (sweep.end, end))
        objective = Number(actual, max(u.fall.doubt for u in updates))
        level = exact + sum(energy(u)[1].value for u in updates)
        self._points.append(
            SurrogatePoint(sweep.iteration, objective, level, credit(updates).value, decrease)
        )
