"""TITAN's NSDP, Condition 4, and the bound that they give together (Hien, Phan and Gillis, §2, §3 and §5)."""

import math
from dataclasses import dataclass

from palmverify.identification.steps import UNSTATED_CONVEXITY, Step, Steps
from palmverify.monitors.base import Monitor
from palmverify.monitors.check import Cause, Check, Kind, Tally, Verdict, apart
from palmverify.parameters.case import Free
from palmverify.stream.sweeps import Sweep


class Nsdp(Monitor):
    """F falls by η‖x⁺ − x‖²/2, less γ‖d‖²/2 for the inertia; and each γ is paid for by the η before it."""

    def __init__(self, steps: Steps) -> None:
        self._nsdp = Tally("NSDP", "titan/theorem-3", "η‖x⁺ − x‖²/2 ≤ F(z) − F(z⁺) + γ‖x − x⁻‖²/2")
        self._condition = Tally(
            "Condition 4",
            "titan/proposition-5",
            "γ ≤ C·η of the block's last update, and η > 0",
            hypothesis=True,
        )
        self._sum = Tally("summed decrease", "titan/proposition-5", "(1 − C)Σ η‖x⁺ − x‖²/2 ≤ F(z⁰) − F(zᴷ)")
        super().__init__(self._nsdp, self._condition, self._sum)
        self._steps = steps
        self._budget, self._spent, self._allowance, self._outside = math.inf, 0.0, 0.0, ""
        self._credit: dict[int, float] = {}  # η‖x⁺ − x‖²/2 of each block's last update
        self._contraction = 0.0
        self._steps_seen: dict[int, _StepsSeen] = {}

    def observe(self, sweep: Sweep) -> None:
        steps = self._steps(sweep)
        self._contraction = self._contraction or steps[0].case.contraction
        # Count from the first iterate in the domain, with the inertia that it inherits.
        if self._budget == math.inf:
            self._budget = sweep.start.objective + sum(self._credit.values())
            self._spent = self._allowance = 0.0
        for step in steps:
            if not step.account.rejected:
                self._observe_update(step)
        if len(steps) > len(sweep.end.z) or [s.transition.block for s in steps] != list(range(len(steps))):
            self._sum.claim = self._condition.claim = "titan/proposition-13"
        left, right = (1 - self._contraction) * self._spent, self._budget - sweep.end.objective
        self._sum.add(sweep.iteration, None, left, right, self._allowance, outside=self._outside)
        self._sum.values["C"] = self._contraction

    def checks(self) -> list[Check]:
        for block, seen in self._steps_seen.items():
            if seen.grew and seen.excused:
                self._outside = self._outside or seen.excused[1]
                self._condition.exclude(seen.excused[1])
                self.blame(Cause(Kind.EXTRAPOLATION, block, *seen.excused))
            elif seen.excused:
                self._condition.note = (
                    "It is waived where the step shrank, which happens only finitely often."
                )
        if self._outside and self._outside not in self._condition.check().note:
            self._condition.note = self._outside
        return super().checks()

    def _observe_update(self, step: Step) -> None:
        ruled, t, case = step.subproblem, step.transition, step.case
        eta, outside = case.eta(step.curvature), ""
        gamma = case.gamma(step.curvature, abs(ruled.weight), ruled.measured_force)
        if eta <= 0 or not case.majorises:
            outside = (
                f"Block {t.block} steps by {step.length_in_words} with the weight {ruled.weight:.4g}, "
                "too much for a positive η or for a majorising surrogate."
            )
            self._condition.exclude(outside)
            if step.account.explained:
                advice = step.advice or "Take a shorter step."
                self.blame(Cause(Kind.STEP, t.block, t.iteration, f"{outside} {advice}"))
        elif not case.analysed:
            pair = f"{type(case.surrogate).__name__} surrogate with {type(case.extrapolation).__name__}"
            outside = f"§4 does not cover the {pair}; the constants shown are those of Theorem 3."
        if step.assumes_convexity:
            self._nsdp.note = UNSTATED_CONVEXITY
        earlier = t.previous_length
        paid = 0.5 * gamma * earlier * earlier if earlier else 0.0
        self._credit[t.block] = earned = 0.5 * eta * t.length * t.length
        # d carries the rounding of two iterates, which moves the inertial term too.
        allowance = step.allowance + (gamma * earlier * ruled.tolerance if 0 < paid < math.inf else 0.0)
        self._nsdp.add(t.iteration, t.block, earned, step.drop + paid, allowance, outside=outside)
        self._spent += earned
        self._allowance += allowance
        self._outside = self._outside or outside
        shrank = self._steps_seen.setdefault(t.block, _StepsSeen()).shrinks(step)
        if step.previous_eta is not None:
            self._check_condition(
                step, gamma, step.previous_eta, shrank, blames=not outside and step.account.explained
            )

    def _check_condition(self, step: Step, gamma: float, eta: float, shrank: bool, blames: bool) -> None:
        t, weight = step.transition, abs(step.subproblem.weight)
        doubt = step.account.doubt("step") + (step.account.doubt("weight") / weight if weight else 0.0)
        least = gamma * (1 - min(3 * doubt, 1.0)) if gamma < math.inf else gamma
        if Free.CONTRACTION in step.case.free and self._contraction * eta < least < eta * (1 - 1e-9):
            self._contraction = least / eta  # any C below 1 serves
        limit = self._contraction * eta
        allowance = t.allowance(abs(limit)) + (gamma - least if gamma < math.inf else 0.0)
        unpaid = 0.5 * (gamma - limit) * t.previous_length**2 if limit < gamma < math.inf else 0.0
        message = ""
        if gamma > max(limit, 0.0) + allowance:
            taken, largest = apart(weight, weight * math.sqrt(max(limit, 0.0) / gamma))
            advice = step.advice or "Lower the weight, or restart."
            message = (
                f"Block {t.block} has the weight {taken}, but (14) allows only about {largest}. {advice}"
            )
            if shrank and step.measured:
                seen = self._steps_seen[t.block]
                seen.excused, message, allowance = seen.excused or (t.iteration, message), "", math.inf
        if not message:
            self._allowance += unpaid
        self._condition.add(
            t.iteration, t.block, gamma, max(limit, 0.0), allowance, size=limit if t.moved else 0.0
        )
        if message and blames:
            self._outside = self._outside or message
            self.blame(Cause(Kind.EXTRAPOLATION, t.block, t.iteration, message))


@dataclass
class _StepsSeen:
    """One block's steps.

    If they never grow, they shrink finitely often, and the analysis starts after that.
    """

    last: float | None = None
    grew: bool = False
    excused: tuple[int, str] | None = None

    def shrinks(self, step: Step) -> bool:
        """Take in an update, and say whether its step is shorter than the last."""
        now, before = step.subproblem.step, self.last
        if not step.account.doubt("step") < 1e-3:
            return False
        self.last = now
        self.grew |= before is not None and now > 1.003 * before
        return before is not None and now < before / 1.003


class Monotone(Monitor):
    """No sweep raises the objective: what exact minimisation and majorisation promise."""

    def __init__(self, steps: Steps, name: str, claim: str) -> None:
        self._tally = Tally(name, claim, "0 ≤ F(zᵏ⁻¹) − F(zᵏ)")
        super().__init__(self._tally)
        self._steps = steps

    def expect(self, promised: bool) -> None:
        """For a run without a claim: a rise leaves the theory of its rule, or says nothing if it has none."""
        self._tally.on_failure = Verdict.OUTSIDE_HYPOTHESES if promised else Verdict.INCONCLUSIVE
        self._tally.claim = self._tally.claim if promised else ""

    def observe(self, sweep: Sweep) -> None:
        self._rise(sweep)

    def _rise(self, sweep: Sweep, outside: str = "") -> float:
        """Add the sweep's row, and give the rise of the objective if the row fails."""
        if len({t.block for t in sweep.transitions}) < len(sweep.end.z):
            return 0.0
        allowance = sum(step.allowance for step in self._steps(sweep))
        drop = sweep.start.objective - sweep.end.objective
        if sweep.end.objective == math.inf:
            return 0.0  # that is for the check of feasibility
        return -drop if self._tally.add(sweep.iteration, None, 0.0, drop, allowance, outside=outside) else 0.0


class Restarts(Monotone):
    """TITAN's restart redoes a sweep that raises the objective, so that none does."""

    def __init__(self, steps: Steps) -> None:
        super().__init__(steps, "restarts", "titan/theorem-8")
        self._inertial = self._resets = False

    def observe(self, sweep: Sweep) -> None:
        steps = self._steps(sweep)
        outside = "" if all(step.case.majorises for step in steps) else "A surrogate does not majorise."
        inertial = any(step.subproblem.weight for step in steps)
        self._resets |= self._inertial and not inertial and all(step.account.evidence for step in steps)
        self._inertial = inertial
        if (rise := self._rise(sweep, outside)) and inertial:
            message = f"The objective rose by {rise:.4g}, and the sweep was not redone without inertia."
            self.blame(Cause(Kind.EXTRAPOLATION, None, sweep.iteration, message))

    def checks(self) -> list[Check]:
        if self._resets and self.found:
            self.found.clear()
            self._tally.on_failure = Verdict.INCONCLUSIVE
            self._tally.note = (
                "Here restart=True means redoing a sweep that raises the objective. This run keeps that "
                "sweep and resets its weights, as FISTA(restart=...) does, so it is judged as if without "
                "the flag."
            )
        return super().checks()
