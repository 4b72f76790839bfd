"""Is each iterate the one that the rule gives, and does it lie in its set?"""

import math

from palmverify.errors import listed
from palmverify.identification.fitting import FIVE_DIGITS
from palmverify.identification.reconstruction import Reconstruction
from palmverify.identification.search import Search
from palmverify.identification.steps import Step, Steps
from palmverify.monitors.base import Monitor
from palmverify.monitors.check import Cause, Check, Kind, Tally, Verdict, apart
from palmverify.stream.sweeps import Sweep


class UpdateRule(Monitor):
    """Each iterate solves its subproblem. Every result on the method assumes that."""

    def __init__(self, steps: Reconstruction, claim: str) -> None:
        self._rule = Tally("update rule", claim, "‖x⁺ − the minimiser of the claimed subproblem‖ = 0")
        super().__init__(self._rule)
        self._steps = steps
        self._unvisited = set(range(len(steps.cases)))
        self._rejected: set[int] = set()

    def observe(self, sweep: Sweep) -> None:
        for step in self._steps(sweep):
            ruled, t, found = step.subproblem, step.transition, step.account
            self._unvisited.discard(t.block)
            miss = ruled.miss if math.isfinite(ruled.miss) else math.inf
            if found.rejected:
                self._rejected.add(t.iteration)
                continue
            if ruled.reference_error == math.inf:
                self._rule.required = True
                self._rule.undecided = f"The reference cannot bound its own error in block {t.block}."
                continue
            if found.explained:
                miss = min(miss, ruled.tolerance) + self._misreported(step)  # a tie is no miss
            tolerance = ruled.tolerance if math.isfinite(ruled.tolerance) else 0.0
            self._rule.add(t.iteration, t.block, miss, 0.0, tolerance, size=t.length, counts=found.evidence)

    def checks(self) -> list[Check]:
        steps = self._steps
        counts = {"steps": steps.inferred_steps, "weights": steps.inferred_weights}
        notes = [f"{n} {what} were inferred from the iterates." for what, n in counts.items() if n]
        if steps.rounding > 1e-13:
            notes.append(
                f"The step differs from the claimed one by {steps.rounding:.1e} of it, which is taken as "
                "rounding."
            )
        if self._rejected:
            notes.append(f"{len(self._rejected)} sweeps were rejected, each of which is a restart.")
        self._rule.note = " ".join(notes)
        # Without a modulus the claim is backtracking, which may take any step that the decrease allows.
        blocks = steps.problem.blocks
        _require_evidence(
            self._rule, [i for i in steps.history.untested_blocks if blocks[i].lipschitz is not None]
        )
        if self._unvisited and len(self._rule) > 2 * len(steps.cases):
            message = (
                f"Block {min(self._unvisited)} is never updated, so the order is not essentially cyclic."
            )
            self._rule.exclude(message)
            self.blame(Cause(Kind.ORDER, min(self._unvisited), 1, message))
        return super().checks()

    def _misreported(self, step: Step) -> float:
        """How far the step that the trace reports would have moved the block from where it went."""
        t, ruled = step.transition, step.subproblem
        if t.update.step is None or not math.isfinite(ruled.step):
            return 0.0
        share = abs(t.update.step / ruled.step - 1)
        if share <= 2 * FIVE_DIGITS or share * t.length <= ruled.tolerance:
            return 0.0
        reported, taken = apart(t.update.step, ruled.step)
        message = f"The trace reports the step {reported}, but the iterate is that of {taken}."
        self.blame(Cause(Kind.STEP, t.block, t.iteration, message))
        return share * t.length


class FoundRule(Monitor):
    """Some known rule gives each iterate. Nobody claimed that, so where none does the audit cannot tell."""

    def __init__(self, steps: Search) -> None:
        self._rule = Tally("update rule", "", "‖x⁺ − what the identified rule gives‖ = 0", required=True)
        super().__init__(self._rule)
        self._steps = steps

    def observe(self, sweep: Sweep) -> None:
        for step in self._steps(sweep):
            found, t = step.account, step.transition
            if not found.explained:
                self._rule.undecided = self._rule.undecided or (
                    f"No known rule gives block {t.block} of iterate {t.iteration}, so no theory can be "
                    "checked for the run. That is no sign of a fault."
                )
            elif not found.rejected:
                miss = step.subproblem.miss
                allowance = max(miss, step.subproblem.tolerance)
                self._rule.add(
                    t.iteration, t.block, miss, 0.0, allowance, size=t.length, counts=found.evidence
                )

    def checks(self) -> list[Check]:
        _require_evidence(self._rule, self._steps.history.untested_blocks)
        return super().checks()


def _require_evidence(rule: Tally, untested: list[int]) -> None:
    if untested and not rule.undecided:
        rule.required = True
        rule.undecided = (
            f"In {listed(untested, 'block')} some step gives any iterate, since too few entries move, and "
            "the fitted steps show no pattern. Claim the step, as in PALM(gamma=...) or PALM(step=...)."
        )


class Feasibility(Monitor):
    """Each iterate lies in the domain of its term. Without a claim it need not, as in a splitting method."""

    def __init__(self, steps: Steps, claim: str) -> None:
        self._tally = Tally("feasibility", claim, "dist(x⁺, the domain of its term) = 0")
        super().__init__(self._tally)
        self._steps, self._claimed = steps, isinstance(steps, Reconstruction)
        self._tally.on_failure = Verdict.VIOLATED if self._claimed else Verdict.INCONCLUSIVE

    def observe(self, sweep: Sweep) -> None:
        if not self._claimed:
            self.found.clear()  # then only an end outside the set is worth a cause
        for step in self._steps(sweep):
            t, ruled = step.transition, step.subproblem
            outside = t.after.outside(t.block)
            if t.after.misses_by_rounding(t.block):
                self._tally.note = (
                    f"The term of block {t.block} calls the result of its own prox infinite, and a point a "
                    "few roundings away finite. That is taken as rounding; give its test a tolerance."
                )
            # Over-relaxation leaves the set by design.
            beyond = (
                "The claimed relaxation is above 1."
                if self._claimed and ruled.relaxation > 1 and outside
                else ""
            )
            fails = self._tally.add(
                t.iteration, t.block, outside, 0.0, ruled.tolerance, size=t.length, outside=beyond
            )
            if fails and ruled.relaxation <= 1 and (self._claimed or outside > 1e-2 * t.size):
                self.blame(Cause(Kind.INFEASIBLE, t.block, t.iteration, _outside(outside)))


def _outside(distance: float) -> str:
    if distance < math.inf:
        return f"The iterate lies outside its set, at a distance of {distance:.3g}. Check the projection."
    return (
        "The term is infinite at the iterate, and at the prox of the iterate too. Either the prox misses "
        "the set, or the term tests an equality and allows no rounding."
    )
