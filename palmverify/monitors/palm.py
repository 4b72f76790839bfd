"""PALM's decrease and subgradient bound (Bolte, Sabach and Teboulle, Lemmas 3.2 to 3.4 and Remark 3.2)."""

import math

from palmverify.arrays import norm
from palmverify.identification.steps import UNSTATED_CONVEXITY, Step, Steps
from palmverify.monitors.base import Monitor
from palmverify.monitors.check import Cause, Check, Kind, Tally, apart
from palmverify.problem import Problem, evaluate
from palmverify.stream.sweeps import Sweep, distance
from palmverify.terms import Zero


class PalmDecrease(Monitor):
    """With c = γL, each update lowers Ψ by (c − L)‖x⁺ − x‖²/2, or (c − L/2)‖x⁺ − x‖² if its term is convex.

    Attributes
    ----------
    constant
        The ρ₁/2 of Lemma 3.3, over the sweeps so far.
    """

    def __init__(self, steps: Steps) -> None:
        self._block = Tally("sufficient decrease", "palm/lemma-3.2", "(c − L)‖x⁺ − x‖²/2 ≤ Ψ(z) − Ψ(z⁺)")
        self._convex = Tally(
            "decrease with a convex term", "palm/remark-3.2", "(c − L/2)‖x⁺ − x‖² ≤ Ψ(z) − Ψ(z⁺)"
        )
        self._sweep = Tally("decrease over a sweep", "palm/lemma-3.3", "ρ₁‖zᵏ − zᵏ⁻¹‖²/2 ≤ Ψ(zᵏ⁻¹) − Ψ(zᵏ)")
        super().__init__(self._block, self._convex, self._sweep)
        self._steps = steps
        self.constant = math.inf
        self.outside = ""

    def observe(self, sweep: Sweep) -> None:
        steps = self._steps(sweep)
        for step in steps:
            self.constant = min(self.constant, self._observe_update(step))
        squares = sum(t.length * t.length for t in sweep.transitions)
        allowance = sum(step.allowance for step in steps)
        drop = sweep.start.objective - sweep.end.objective
        self._sweep.add(sweep.iteration, None, self.constant * squares, drop, allowance, outside=self.outside)
        self._sweep.values["ρ₁"] = 2 * self.constant

    def checks(self) -> list[Check]:
        return [tally.check() for tally in self.tallies if len(tally) or tally is self._sweep]

    def _observe_update(self, step: Step) -> float:
        t, relaxation = step.transition, step.subproblem.relaxation
        gamma, convex, modulus = step.case.kappa, step.case.convex_term, step.curvature.low
        least, outside = 0.5 if convex else 1.0, ""
        if gamma <= least:
            term = "a convex term" if convex else "a term that is not known to be convex"
            limit = f"{term} needs less than {1 / least:g}/L"
            outside = f"Block {t.block} steps by {step.length_in_words}, and {limit}."
            self.blame(
                Cause(Kind.STEP, t.block, t.iteration, f"{outside} {step.advice or 'Take a shorter step.'}")
            )
        elif relaxation != 1 and not (convex and (relaxation < 1 or step.subproblem.term == Zero())):
            outside = f"The relaxation is {relaxation:.6g}. The decrease needs a convex term, and at most 1."
        self.outside = self.outside or outside
        if step.assumes_convexity:
            self._convex.note = UNSTATED_CONVEXITY

        def add(tally: Tally, constant: float) -> float:
            tally.add(
                t.iteration,
                t.block,
                constant * t.length * t.length,
                step.drop,
                step.allowance,
                outside=outside,
            )
            return constant

        constants = [add(self._convex, (gamma - 0.5) * modulus)] if convex else []
        if gamma > 1 or not convex:
            constants.append(add(self._block, 0.5 * (gamma - 1) * modulus))
        return constants[-1]


class PalmSubgradient(Monitor):
    """Lemma 3.4 for p blocks.

    Aᵢ = cᵢ(xᵢᵏ⁻¹ − xᵢᵏ) + ∇ᵢf(zᵏ) − ∇ᵢf(the point before that update) is a subgradient, with
    ‖Aᵢ‖ ≤ cᵢ‖xᵢᵏ − xᵢᵏ⁻¹‖ + M‖zᵏ − zᵏ⁻¹‖. Summing, by Cauchy–Schwarz, gives the constant pM + √p·ρ₂ with
    ρ₂ = max cᵢ. For p = 2 that is below the printed 2M + 3ρ₂. With repeats, each block's last update is used.

    Attributes
    ----------
    constant
        The largest pM + √p·ρ₂ so far; infinite if the problem states no M.
    """

    def __init__(self, problem: Problem, steps: Steps) -> None:
        self._tally = Tally("subgradient bound", "palm/lemma-3.4", "Σ‖Aᵢ‖ ≤ (pM + √p·ρ₂)‖zᵏ − zᵏ⁻¹‖")
        super().__init__(self._tally)
        self._problem, self._steps = problem, steps
        self._needed = self.constant = 0.0

    def observe(self, sweep: Sweep) -> None:
        last = {step.transition.block: step for step in self._steps(sweep)}
        blocks, end = len(self._problem.blocks), sweep.end
        if len(last) < blocks:
            return
        total = scale = 0.0
        for block, step in last.items():
            t, ruled = step.transition, step.subproblem
            total += norm(end.gradient(block) - t.before.gradient(block) - t.move / ruled.step)
            scale += 2 * ruled.reach / ruled.step
        length = sweep.step_norm
        if not sweep.cyclic:
            moves = math.hypot(*(step.transition.length for step in last.values()))
            length = max(moves, *(distance(step.transition.before.z, end.z) for step in last.values()))
        own = math.sqrt(blocks) * max(1 / step.subproblem.step for step in last.values())
        allowance = sweep.allowance(scale)
        if length > 0:
            self._needed = max(self._needed, ((total - allowance) / length - own) / blocks)
        self._tally.values["smallest M needed"] = self._needed
        joint = self._joint_modulus(sweep, list(last.values()))
        if joint is None:
            need = (
                f"This run needs M ≥ {self._needed:.4g}."
                if self._needed
                else "On this run √p·ρ₂ alone bounds it."
            )
            self._tally.undecided = (
                f"The problem states no joint_lipschitz, and a fitted M always passes. {need}"
            )
        constant = blocks * (self._needed if joint is None else joint) + own
        self.constant = math.inf if joint is None else max(self.constant, constant)
        outside = "" if self._problem.coupling is None else "The lemma needs a separable nonsmooth part."
        bound = constant * length if joint is not None else max(constant * length, total)
        if self._tally.add(sweep.iteration, None, total, bound, allowance, outside=outside) and not outside:
            given, needed = apart(joint or 0.0, self._needed)
            name = "modulus" if self._problem.joint_lipschitz is None else "joint_lipschitz"
            message = f"The stated {name} is {given}, but this run needs {needed}."
            self.blame(Cause(Kind.LIPSCHITZ, None, sweep.iteration, message))

    def _joint_modulus(self, sweep: Sweep, steps: list[Step]) -> float | None:
        if self._problem.joint_lipschitz is None and len(steps) == 1:
            return steps[0].modulus
        return evaluate(self._problem.joint_lipschitz, sweep.radii, "joint_lipschitz")
