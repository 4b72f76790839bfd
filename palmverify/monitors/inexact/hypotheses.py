"""PALM-I's hypotheses: σ ≥ γL with γ > 1, Condition 4.1, and the stated L of Assumption 4.1."""

import math
from contextlib import suppress
from functools import partial

from palmverify.arrays import Point, norm
from palmverify.monitors.base import Monitor
from palmverify.monitors.check import Cause, Evidence, Kind, Subject, Tally, Verdict
from palmverify.monitors.inexact.exact import ExactStep, ExactSweeps
from palmverify.parameters.inexact import InexactPALM
from palmverify.stream.position import DOMAIN_ERRORS, Position
from palmverify.stream.sweeps import Sweep, distance

NO_LIPSCHITZ = "It needs the L of Assumption 4.1: state it as Problem(joint_lipschitz=...)."
ONCE = "The result is for sweeps that update each block once."
_POWER_STEPS = 4
# The probe's length, as a share of the norm of z. A secant of any length bounds L from below.
_PROBE = 2.0**-17


def small_sigma(sigma: float, lipschitz: float) -> str:
    """Why σ is outside the theory, or nothing."""
    if sigma > lipschitz:
        return ""
    return f"The theory needs σ ≥ γL with γ > 1, but sigma = {sigma:.6g} and L = {lipschitz:.6g}."


def not_square_summable(method: InexactPALM) -> str:
    """Why the tolerances miss Condition 4.1(a), or nothing."""
    if method.relative is not None:
        return "PALM-F's relative rule has no schedule of tolerances, so Condition 4.1 does not cover it."
    if method.tolerances.meets_a:
        return ""
    known = "known to be " if method.tolerances.meets_adaptive else ""
    return f"The schedule {method.tolerances} is not {known}square summable."


class Hypotheses(Monitor):
    """The paper's conditions on the parameters. They count toward `holds` only in sweeps that move."""

    def __init__(self, exact: ExactSweeps) -> None:
        tally = partial(Tally, subject=Subject.PROBLEM)
        self._sigma = tally("proximal parameter", "palm-i/proposition-4.2", "L < σ", hypothesis=True)
        self._parts = {
            2: tally("Condition 4.1(a)", "palm-i/proposition-4.4", "Σ ε² so far ≤ its finite limit"),
            1: tally("Condition 4.1(b)", "palm-i/theorem-4.1", "Σ ε so far ≤ its finite limit"),
        }
        super().__init__(self._sigma, *self._parts.values())
        self._exact, schedule = exact, exact.method.tolerances
        self._sums, self._limits = {1: 0.0, 2: 0.0}, {power: schedule.total(power) for power in (1, 2)}
        self._cyclic = True
        if reason := not_square_summable(exact.method):
            for part in self._parts.values():
                part.exclude(reason)
        elif not schedule.meets_b:
            self._parts[1].exclude(
                f"The schedule {schedule} meets part (a) only. Accumulation points are stationary, but the "
                "convergence of the iterates is not covered."
            )

    def observe(self, sweep: Sweep) -> None:
        exact, k = self._exact(sweep), sweep.iteration
        self._cyclic &= sweep.cyclic
        size = math.inf if any(t.moved for t in sweep.transitions) else 0.0
        sigma = min(step.sigma for step in exact.steps)
        if exact.lipschitz is None:
            self._sigma.undecided = NO_LIPSCHITZ
        else:
            outside = small_sigma(sigma, exact.lipschitz)
            self._sigma.add(k, None, exact.lipschitz, sigma, 0.0, outside=outside, size=size)
        for power, tally in self._parts.items():
            self._sums[power] += exact.tolerance**power
            rounding = sweep.transitions[0].evaluation_allowance(k * self._sums[power])
            tally.add(k, None, self._sums[power], self._limits[power], rounding, size=size)

    def covered_by(self) -> list[str]:
        """Theorem 4.1 also assumes the Łojasiewicz property, which no run can show."""
        if self._sigma.check().verdict != Verdict.HOLDS or not self._cyclic:
            return []
        if self._exact.unbounded or self._exact.beyond_the_paper:
            return []
        return [part.claim for part in self._parts.values() if part.check().verdict == Verdict.HOLDS]


class JointLipschitz(Monitor):
    """‖∇ᵢf(z) − ∇ᵢf(z′)‖ ≤ L‖z − z′‖, on the pairs that the proofs use and in the worst direction found."""

    def __init__(self, exact: ExactSweeps) -> None:
        statement = "‖∇ᵢf(z) − ∇ᵢf(z′)‖ ≤ L‖z − z′‖"
        self._tally = Tally(
            "stated joint modulus", "palm-i/assumption-4.1", statement, subject=Subject.PROBLEM
        )
        super().__init__(self._tally)
        self._exact = exact
        self._directions: dict[int, Point] = {}

    def observe(self, sweep: Sweep) -> None:
        exact = self._exact(sweep)
        for step in exact.steps:
            # L is only stated near the sets, and the start may be far from them.
            if sweep.iteration > 1:
                self._compare(step, step.transition.before, exact.end, exact.lipschitz)
            if step.transition.sampled:
                with suppress(*DOMAIN_ERRORS):
                    self._compare(step, exact.end, self._worst_neighbour(step, exact.end), exact.lipschitz)

    def _compare(self, step: ExactStep, first: Position, second: Position, stated: float | None) -> None:
        t, apart = step.transition, distance(first.z, second.z)
        gradients = first.gradient(t.block), second.gradient(t.block)
        change, size = norm(gradients[0] - gradients[1]), math.hypot(*map(norm, second.z))
        scale = sum(map(norm, gradients)) + 2 * (t.gradient_magnitude + (stated or 0.0) * size)
        allowance = t.evaluation_allowance(scale)
        if apart == 0 or not math.isfinite(change):
            return
        seen = max(self._tally.values.get("least L", 0.0), (change - allowance) / apart)
        self._tally.values["least L"] = seen
        if stated is None:
            self._tally.undecided = f"{NO_LIPSCHITZ} The run shows L ≥ {seen:.6g}."
        # A modulus that is stated for given norms may grow over the length of the probe.
        elif self._tally.add(
            t.iteration,
            t.block,
            change,
            stated * apart,
            allowance + _PROBE * change,
            size=None if t.moved else 0.0,
        ):
            message = (
                f"This block's gradient changes at the rate {change / apart:.6g}, but joint_lipschitz is "
                f"{stated:.6g}. It must bound the change under moves of all blocks together."
            )
            self.blame(Cause(Kind.LIPSCHITZ, t.block, t.iteration, message, Evidence.STATEMENT))

    def _worst_neighbour(self, step: ExactStep, at: Position) -> Position:
        """Power iteration on this block's rows of the Hessian, whose transpose is its columns."""
        i, length = step.transition.block, _PROBE * (math.hypot(*map(norm, at.z)) or 1.0)
        generator = step.transition.random(3)

        def along(direction: Point) -> Position:
            scale = length / math.hypot(*map(norm, direction))
            return Position(at.problem, tuple(x + scale * d for x, d in zip(at.z, direction, strict=True)))

        direction = self._directions.get(i) or tuple(generator.standard_normal(x.shape) for x in at.z)
        for _ in range(_POWER_STEPS):
            image = along(direction).gradient(i) - at.gradient(i)
            if not 0 < norm(image) < math.inf:
                break
            nudged = at.moved(i, at.z[i] + length / norm(image) * image)
            direction = tuple(nudged.gradient(j) - at.gradient(j) for j in range(len(at.z)))
        neighbour = along(direction)
        self._directions[i] = direction
        return neighbour
