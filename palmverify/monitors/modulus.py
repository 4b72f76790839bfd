"""Is the modulus one? The descent lemma along the run, and the gradient's growth in the worst direction."""

import math
from contextlib import suppress
from functools import partial

from palmverify.arrays import Array, inner, norm
from palmverify.identification.curvature import extreme_directions, probe_length, probe_share, secant
from palmverify.identification.minimisation import Optimality
from palmverify.identification.steps import Step, Steps
from palmverify.identification.subproblems import Euclidean
from palmverify.identification.surrogate_steps import Bregman, Quadratic
from palmverify.monitors.base import Monitor
from palmverify.monitors.check import Cause, Check, Evidence, Kind, Subject, Tally, apart
from palmverify.stream.position import DOMAIN_ERRORS
from palmverify.stream.sweeps import Sweep, Transition


class ModulusCheck(Monitor):
    """The hypotheses of Bolte, Sabach and Teboulle's Lemma 3.1 and its conclusion, block by block."""

    def __init__(self, steps: Steps) -> None:
        claim = "palm/lemma-3.1"
        self._descent = Tally("descent lemma", claim, "f(x⁺) − f(x) − ⟨∇f(x), x⁺ − x⟩ ≤ L‖x⁺ − x‖²/2")
        self._worst = Tally(
            "stated modulus", claim, "‖∇f(x + v) − ∇f(x)‖/‖v‖ ≤ L in the worst direction found"
        )
        self._convex = Tally(
            "stated convexity", claim, "−⟨∇f(x + v) − ∇f(x), v⟩/‖v‖² ≤ 0 in the worst direction found"
        )
        self._relative = Tally(
            "stated relative modulus",
            "titan/theorem-3",
            "⟨∇²f v, v⟩ ≤ L⟨∇²φ v, v⟩ in the worst direction found",
        )
        super().__init__(self._descent, self._worst, self._convex, self._relative)
        for tally in (self._worst, self._convex, self._relative):
            tally.subject = Subject.PROBLEM
        self._steps = steps
        self._directions: dict[int, Array] = {}

    def observe(self, sweep: Sweep) -> None:
        for step in self._steps(sweep):
            ruled, t = step.subproblem, step.transition
            if not isinstance(ruled, Euclidean | Bregman | Quadratic):
                if t.sampled and isinstance(ruled, Optimality):
                    with suppress(*DOMAIN_ERRORS):
                        self._check_curvature(step, t.before.modulus(t.block))
                continue
            # An extrapolated update never needs the gradient at x, so only sampled ones pay for it.
            if t.sampled or not ruled.weight * ruled.case.ratios.lookahead:
                self._check_descent(step)
            if not t.sampled:
                continue
            with suppress(*DOMAIN_ERRORS):
                if not isinstance(ruled, Euclidean):
                    self._check_relative_curvature(step)
                else:
                    self._check_curvature(step, t.before.modulus(t.block))

    def checks(self) -> list[Check]:
        return [tally.check() for tally in self.tallies if len(tally)]

    def _check_descent(self, step: Step) -> None:
        ruled, t = step.subproblem, step.transition
        if step.modulus is None and (step.measured or not step.account.explained or step.account.rejected):
            return  # no modulus is claimed, or the solver's own is unknown
        if ruled.source is not t.before:
            return
        modulus = step.curvature.low if isinstance(ruled, Euclidean) else ruled.modulus
        modulus = modulus if step.modulus is None else step.modulus
        self._descent.subject = Subject.SOLVER if step.modulus is None else Subject.PROBLEM
        excess = t.after.smooth - t.before.smooth - inner(t.before.gradient(t.block), t.move)
        euclidean = isinstance(ruled, Euclidean)
        distance = 0.5 * t.length * t.length if euclidean else ruled.step * ruled.distance(t.new, t.old)
        if not self._descent.add(t.iteration, t.block, excess, modulus * distance, step.allowance):
            return
        curvature = excess / distance if distance else math.inf
        found, given = apart(curvature, modulus)
        needed = f"Along the run's own step f has the {'' if euclidean else 'relative '}curvature {found}"
        if step.modulus is None:
            message = (
                f"{needed}, but the step {ruled.step:.6g} with the claimed γ = {step.case.kappa:.6g} stands "
                f"for a modulus of {given}. "
                "Check the backtracking test."
            )
            self.blame(Cause(Kind.STEP, t.block, t.iteration, message))
        else:
            self._blame_modulus(t, needed, given)

    def _check_curvature(self, step: Step, modulus: float | None) -> None:
        t = step.transition
        if modulus is None and not step.subproblem.case.convex_f:
            return
        product = partial(secant, t)
        start = t.random(2).standard_normal(t.old.shape)
        start = start / norm(start) + self._directions.get(t.block, 0.0)
        lowest, steepest = extreme_directions(product, start)
        self._directions[t.block] = steepest
        # Of the two sides the milder is kept: a modulus need not hold beyond the edge of the block's set.
        growth = min(norm(product(steepest)), norm(product(-steepest)))
        allowance, size = _secant_allowance(t, growth), growth if t.moved else 0.0
        if modulus is not None and self._worst.add(
            t.iteration, t.block, growth, modulus, allowance, size=size
        ):
            found, given = apart(growth, modulus)
            self._blame_modulus(t, f"In one direction the gradient grows at the rate {found}", given)
        if step.subproblem.case.convex_f:
            bend = max(inner(product(lowest), lowest), -inner(product(-lowest), lowest))
            if self._convex.add(t.iteration, t.block, -bend, 0.0, allowance, size=size):
                message = (
                    f"f is stated to be convex in this block, but has the curvature {bend:.6g}. "
                    "Drop convex=True."
                )
                self.blame(Cause(Kind.LIPSCHITZ, t.block, t.iteration, message, Evidence.STATEMENT))

    def _check_relative_curvature(self, step: Step) -> None:
        """Lφ − f must be convex, where φ is the kernel, or the quadratic form of H with L = 1."""
        ruled, t, modulus = step.subproblem, step.transition, step.modulus
        if not modulus:
            return
        length, dual = probe_length(t), ruled.mirror(t.old)

        def bound(direction: Array) -> Array:
            return modulus * ruled.step * (ruled.mirror(t.old + length * direction) - dual) / length

        start = t.random(2).standard_normal(t.old.shape)
        worst, _ = extreme_directions(lambda v: bound(v) - secant(t, v), start)
        if not all(math.isfinite(ruled.distance(t.old + length * v, t.old)) for v in (worst, -worst)):
            return  # the probe left the kernel's domain
        sides = [(inner(secant(t, v), v), inner(bound(v), v)) for v in (worst, -worst)]
        bend, limit = min(sides, key=lambda side: side[0] - side[1])
        allowance = _secant_allowance(t, abs(bend) + limit, modulus * ruled.step * norm(dual))
        if self._relative.add(t.iteration, t.block, bend, limit, allowance, size=limit if t.moved else 0.0):
            found, allowed = apart(bend, limit)
            message = (
                f"In one direction f has the curvature {found}, but the stated kernel and its modulus, or "
                f"the stated curvature, allow only {allowed}. State an upper bound."
            )
            self.blame(Cause(Kind.LIPSCHITZ, t.block, t.iteration, message, Evidence.STATEMENT))

    def _blame_modulus(self, t: Transition, finding: str, modulus: str) -> None:
        message = (
            f"{finding}, but the stated modulus is {modulus}. State an upper bound, such as a spectral "
            "norm and not an early power iterate, or None to backtrack."
        )
        self.blame(Cause(Kind.LIPSCHITZ, t.block, t.iteration, message, Evidence.STATEMENT))


def _secant_allowance(t: Transition, growth: float, other_terms: float = 0.0) -> float:
    terms = t.gradient_magnitude + norm(t.before.gradient(t.block)) + growth * t.size + other_terms
    return t.evaluation_allowance(2 * terms) / probe_length(t) + probe_share(t) * growth
