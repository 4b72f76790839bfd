"""ASAP's decrease and subgradients (Nikolova and Tan, Propositions 5.2, 5.4 and 5.13, and Corollary 5.3)."""

import math

from palmverify.arrays import Array, norm
from palmverify.identification.steps import Step, Steps
from palmverify.monitors.base import Monitor
from palmverify.monitors.check import Cause, Kind, Tally, apart
from palmverify.problem import Problem, evaluate
from palmverify.stream.sweeps import Sweep


class AsapDecrease(Monitor):
    """Each half step lowers J by ρ‖x⁺ − x‖², with the block's own ρ = (Q/τ − L)/2.

    Corollary 5.3 is checked with the minimum over k ≤ K, and with J(zᴷ) in place of its lower bound J*.

    Attributes
    ----------
    constant
        The ρ of (27), over the sweeps so far.
    """

    def __init__(self, steps: Steps) -> None:
        self._half = Tally("decrease over a half step", "asap/proposition-5.2", "ρ‖x⁺ − x‖² ≤ J(z) − J(z⁺)")
        self._best = Tally("smallest step so far", "asap/corollary-5.3", "ρK·min‖zᵏ − zᵏ⁻¹‖² ≤ J(z⁰) − J(zᴷ)")
        super().__init__(self._half, self._best)
        self._steps = steps
        self.constant = self._smallest = self._first = math.inf
        self._sweeps, self._allowance, self.outside = 0, 0.0, ""

    def observe(self, sweep: Sweep) -> None:
        steps = self._steps(sweep)
        for step in steps:
            case, t, outside = step.case, step.transition, ""
            factor = 2 if case.convex_term else 1
            rho = 0.5 * (factor * case.kappa - 1) * step.curvature.low
            if rho <= 0:
                outside = (
                    f"Block {t.block} steps by {step.length_in_words}, "
                    f"and the theory needs less than {factor}/L."
                )
                self.outside = self.outside or outside
                self.blame(Cause(Kind.STEP, t.block, t.iteration, f"{outside} Take gamma above 1."))
            self._half.add(
                t.iteration,
                t.block,
                rho * t.length * t.length,
                step.drop,
                step.allowance,
                outside=outside,
            )
            self.constant = min(self.constant, rho)
        if self._first == math.inf:  # count from the first iterate in the domain
            self._first, self._sweeps, self._smallest, self._allowance = (
                sweep.start.objective,
                0,
                math.inf,
                0.0,
            )
        self._sweeps += 1
        self._smallest = min(self._smallest, sum(t.length * t.length for t in sweep.transitions))
        self._allowance += sum(step.allowance for step in steps)
        left, drop = self.constant * self._sweeps * self._smallest, self._first - sweep.end.objective
        self._best.add(sweep.iteration, None, left, drop, self._allowance, outside=self.outside)
        self._best.values["ρ"] = self.constant


class AsapSubgradient(Monitor):
    """The partial subgradients pᵢ of (34), and the whole one, qᵢ = pᵢ + ∇ᵢh(zᵏ) − ∇ᵢh(z after block i).

    With bᵢ = Lᵢ + 1/τᵢ and N blocks, ‖qᵢ‖² ≤ 2bᵢ²‖Δᵢ‖² + 2ξ²Σⱼ₌ᵢ₊₁‖Δⱼ‖², and the last block has q = p. So β²
    is the largest of 2bᵢ² + 2(i − 1)ξ² for i < N, and b_N² + 2(N − 1)ξ². For N = 2 that is the printed β.

    Attributes
    ----------
    constant
        The largest β so far; infinite if the problem does not state what it needs.
    """

    def __init__(self, problem: Problem, steps: Steps) -> None:
        self._partial = Tally("partial subgradients", "asap/proposition-5.4", "‖p‖ ≤ (L + 1/τ)‖x⁺ − x‖")
        self._whole = Tally("subgradient bound", "asap/proposition-5.13", "‖q‖ ≤ β‖zᵏ − zᵏ⁻¹‖")
        super().__init__(self._partial, self._whole)
        self._problem, self._steps = problem, steps
        self._needed = self.constant = 0.0
        self._entangled = ""

    def observe(self, sweep: Sweep) -> None:
        steps, partials = self._steps(sweep), []
        for step in steps:
            t, ruled = step.transition, step.subproblem
            partials.append(t.after.gradient(t.block) - t.before.gradient(t.block) - t.move / ruled.step)
            if step.modulus is None:
                self._partial.undecided = (
                    f"Block {t.block} states no modulus, "
                    "and backtracking does not bound the gradient's growth."
                )
                continue
            right = (step.modulus + 1 / ruled.step) * t.length
            self._partial.add(t.iteration, t.block, norm(partials[-1]), right, _allowance(step))
            if (
                t.sampled
                and sweep.cyclic
                and norm(sweep.end.gradient(t.block) - t.after.gradient(t.block)) > _allowance(step)
            ):
                self._entangled = (
                    f"The gradient of block {t.block} depends on other blocks, "
                    "but ASAP's f is a sum over blocks."
                )
        coupling = self._problem.coupling
        if not sweep.cyclic or (coupling is not None and coupling.gradient is None and len(steps) > 1):
            self._whole.undecided = (
                "It needs each block once a sweep, and Coupling(gradient=..., lipschitz=...)."
            )
            self.constant = math.inf
        else:
            self._observe_whole(sweep, steps, partials)

    def _observe_whole(self, sweep: Sweep, steps: list[Step], partials: list[Array]) -> None:
        coupling, xi = self._problem.coupling, 0.0
        allowance = sum(map(_allowance, steps))
        if coupling is not None and coupling.gradient is not None:
            for place, step in enumerate(steps[:-1]):
                t = step.transition
                now, then = coupling.gradient(t.block, sweep.end.z), coupling.gradient(t.block, t.after.z)
                partials[place] = partials[place] + (now - then)
                allowance += sweep.allowance(norm(now) + norm(then))
            stated = evaluate(coupling.lipschitz, sweep.radii, "the coupling's lipschitz")
            xi = math.inf if stated is None else stated
            allowance += sweep.allowance((stated or 0.0) * math.hypot(*sweep.radii))
        size = math.hypot(*map(norm, partials))
        if sweep.step_norm > 0:
            self._needed = max(self._needed, (size - allowance) / sweep.step_norm)
        own = [(math.inf if s.modulus is None else s.modulus) + 1 / s.subproblem.step for s in steps]
        beta = max(
            math.hypot((math.sqrt(2) if i + 1 < len(own) else 1) * b, math.sqrt(2 * i) * xi if i else 0.0)
            for i, b in enumerate(own)
        )
        self.constant = max(self.constant, beta)
        self._whole.values["smallest β needed"] = self._needed
        bound = beta * sweep.step_norm
        if beta == math.inf:
            beta, bound = self._needed, max(self._needed * sweep.step_norm, size)
            self._whole.undecided = (
                f"A modulus or ξ is not stated, and a fitted β always passes. This run needs β ≥ {beta:.4g}."
            )
        if self._whole.add(sweep.iteration, None, size, bound, allowance, outside=self._entangled):
            given, needed = apart(beta, self._needed)
            message = f"The stated moduli and ξ give β = {given}, but this run needs {needed}."
            self.blame(Cause(Kind.LIPSCHITZ, None, sweep.iteration, message))


def _allowance(step: Step) -> float:
    return 2 * step.subproblem.tolerance / step.subproblem.step
