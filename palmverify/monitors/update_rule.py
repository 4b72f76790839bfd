"""Is each iterate the one that the method's rule gives, and does it lie in its set?"""

import math

from palmverify.identification.reconstruction import Reconstruction, Step, is_usable
from palmverify.monitors.base import Monitor
from palmverify.monitors.check import Cause, Check, Kind, Tally
from palmverify.stream.sweeps import Sweep


class UpdateRule(Monitor):
    """Each iterate solves its subproblem. Every result on the method assumes that."""

    def __init__(self, steps: Reconstruction, claim: str) -> None:
        self._rule = Tally("update rule", claim, "‖x⁺ − the minimiser of the stated subproblem‖ = 0")
        self._feasible = Tally("feasibility", claim, "dist(x⁺, the domain of its term) = 0")
        super().__init__(self._rule, self._feasible)
        self._steps = steps
        self._unvisited = set(range(len(steps.cases)))
        self._updates = 0

    def observe(self, sweep: Sweep) -> None:
        for step in self._steps(sweep):
            stated, t = step.subproblem, step.transition
            self._unvisited.discard(t.block)
            self._updates += 1
            self._check_domain(step)
            miss = stated.miss if math.isfinite(stated.miss) else math.inf
            if stated.matches:
                miss = min(miss, stated.tolerance) + self._misreported(step)  # a tie is no miss
            tolerance = stated.tolerance if math.isfinite(stated.tolerance) else 0.0
            self._rule.add(t.iteration, t.block, miss, 0.0, tolerance, size=t.length)

    def checks(self) -> list[Check]:
        counts = {"steps": self._steps.inferred_steps, "weights": self._steps.inferred_weights}
        self._rule.note = " ".join(
            f"{n} {what} were inferred from the iterates." for what, n in counts.items() if n
        )
        if self._unvisited and self._updates > 2 * len(self._steps.cases):
            message = (
                f"Block {min(self._unvisited)} is never updated, so the order is not essentially cyclic."
            )
            self._rule.exclude(message)
            self.blame(Cause(Kind.ORDER, min(self._unvisited), 1, message))
        return super().checks()

    def _check_domain(self, step: Step) -> None:
        t, tolerance = step.transition, step.subproblem.tolerance
        value = t.after.term(t.block)
        outside = t.after.outside.get(t.block, 0.0)
        if value == math.inf and outside <= tolerance and t.after.problem.coupling is None:
            outside = (
                math.inf
                if t.after.moved(t.block, t.after.into_domain(t.block)).exact_term(t.block) == value
                else outside
            )
        if self._feasible.add(t.iteration, t.block, outside, 0.0, tolerance, size=t.length):
            message = (
                f"The iterate lies outside its set, at a distance of {outside:.3g}. Check the projection."
            )
            self.blame(Cause(Kind.INFEASIBLE, t.block, t.iteration, message))

    def _misreported(self, step: Step) -> float:
        """How far the step that the trace reports would have moved the block from where it went."""
        t, stated = step.transition, step.subproblem
        if t.update.step is None or not is_usable(step.modulus) or not math.isfinite(stated.step):
            return 0.0
        gap = abs(t.update.step / stated.step - 1) * t.length
        if gap <= stated.tolerance:
            return 0.0
        message = (
            f"The trace reports the step {t.update.step:.6g}, but the iterate is that of {stated.step:.6g}."
        )
        self.blame(Cause(Kind.STEP, t.block, t.iteration, message))
        return gap
