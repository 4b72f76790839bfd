"""TITAN's NSDP, Condition 4, and the bound that they give together (Hien, Phan and Gillis, §2, §3 and §5)."""

import math

from palmverify.arrays import norm
from palmverify.identification.reconstruction import Reconstruction, Step, nsdp_gamma
from palmverify.monitors.base import Monitor
from palmverify.monitors.check import Cause, Check, Kind, Tally
from palmverify.stream.sweeps import Sweep


class Nsdp(Monitor):
    """F falls by η‖x⁺ − x‖²/2, less γ‖d‖²/2 for the inertia; and each γ is paid for by the η before it."""

    def __init__(self, steps: Reconstruction) -> None:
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

    def observe(self, sweep: Sweep) -> None:
        steps = self._steps(sweep)
        contraction = steps[0].subproblem.case.contraction
        # Count from the first iterate in the domain, with the inertia that it inherits.
        if self._budget == math.inf:
            self._budget = sweep.start.objective + contraction * sum(self._credit.values())
            self._spent = self._allowance = 0.0
        for step in steps:
            self._observe_update(step)
        if len(steps) > len(sweep.end.z) or [s.transition.block for s in steps] != list(range(len(steps))):
            self._sum.claim = self._condition.claim = "titan/proposition-13"
        left, right = (1 - contraction) * self._spent, self._budget - sweep.end.objective
        self._sum.add(sweep.iteration, None, left, right, self._allowance, outside=self._outside)

    def checks(self) -> list[Check]:
        if self._outside:
            self._condition.note = self._outside
        return super().checks()

    def _observe_update(self, step: Step) -> None:
        stated, t = step.subproblem, step.transition
        case = stated.case
        eta, gamma, outside = case.eta(stated.curvature), nsdp_gamma(stated), ""
        if eta <= 0 or not case.majorises:
            outside = (
                f"Block {t.block} has κ = {case.kappa:g}, "
                "too small for a positive η or for a majorising surrogate."
            )
            self._condition.exclude(outside)
            self.blame(Cause(Kind.STEP, t.block, t.iteration, f"{outside} Take a shorter step."))
        elif not case.analysed:
            pair = f"{type(case.surrogate).__name__} surrogate with {type(case.extrapolation).__name__}"
            outside = f"§4 does not cover the {pair}; the constants shown are those of Theorem 3."
        earlier = 0.0 if t.previous is None else norm(t.previous)
        paid = 0.5 * gamma * earlier * earlier if earlier else 0.0
        self._credit[t.block] = earned = 0.5 * eta * t.length * t.length
        # d carries the rounding of two iterates, which moves the inertial term too.
        allowance = stated.value_allowance + (
            gamma * earlier * stated.tolerance if 0 < paid < math.inf else 0.0
        )
        self._nsdp.add(t.iteration, t.block, earned, step.drop + paid, allowance, outside=outside)
        self._spent += earned
        self._allowance += allowance
        self._outside = self._outside or outside
        if step.previous_eta is None:
            return
        limit = case.contraction * step.previous_eta
        size = limit if t.moved else 0.0
        if (
            self._condition.add(t.iteration, t.block, gamma, limit, t.allowance(abs(limit)), size=size)
            and not outside
        ):
            largest = stated.weight * math.sqrt(max(limit, 0.0) / gamma)
            message = (
                f"Block {t.block} has the weight {stated.weight:.6g}, "
                f"but (14) allows only about {largest:.6g}."
            )
            self._outside = self._outside or message
            self.blame(
                Cause(
                    Kind.EXTRAPOLATION, t.block, t.iteration, f"{message} Lower it, or use the default rule."
                )
            )


class Monotone(Monitor):
    """No sweep raises the objective: what restarts and exact minimisation promise."""

    def __init__(self, steps: Reconstruction, name: str, claim: str) -> None:
        self._tally = Tally(name, claim, "0 ≤ F(zᵏ⁻¹) − F(zᵏ)")
        super().__init__(self._tally)
        self._steps = steps

    def observe(self, sweep: Sweep) -> None:
        steps = self._steps(sweep)
        if len({t.block for t in sweep.transitions}) < len(sweep.end.z):
            return
        allowance = sum(step.subproblem.value_allowance for step in steps)
        drop = sweep.start.objective - sweep.end.objective
        outside = (
            "" if all(step.subproblem.case.majorises for step in steps) else "A surrogate does not majorise."
        )
        fails = self._tally.add(sweep.iteration, None, 0.0, drop, allowance, outside=outside)
        if fails and any(step.subproblem.weight for step in steps):
            message = f"The objective rose by {-drop:.4g}, and the sweep was not redone without inertia."
            self.blame(Cause(Kind.EXTRAPOLATION, None, sweep.iteration, message))
