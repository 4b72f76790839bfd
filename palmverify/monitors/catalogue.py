"""Which monitors judge which method."""

from collections.abc import Sequence
from dataclasses import replace

from palmverify.identification.found import Family
from palmverify.identification.reconstruction import Reconstruction
from palmverify.identification.search import Search
from palmverify.identification.steps import Steps
from palmverify.identification.subproblems import Euclidean
from palmverify.monitors.asap import AsapDecrease, AsapSubgradient
from palmverify.monitors.base import Monitor
from palmverify.monitors.check import Cause, Check, Subject, Verdict
from palmverify.monitors.length import FiniteLength
from palmverify.monitors.modulus import ModulusCheck
from palmverify.monitors.palm import PalmDecrease, PalmSubgradient
from palmverify.monitors.statements import GradientProbe, ProxProbe
from palmverify.monitors.surrogate import SurrogateCheck
from palmverify.monitors.titan import Monotone, Nsdp, Restarts
from palmverify.monitors.update_rule import Feasibility, FoundRule, UpdateRule
from palmverify.parameters.palm import ASAP, PALM, GaussSeidel
from palmverify.parameters.titan import TITAN
from palmverify.stream.sweeps import Sweep


class Theory(Monitor):
    """Monitors whose checks are the hypotheses of a convergence result, as far as a run shows them."""

    def __init__(self, result: str | None, monitors: Sequence[Monitor]) -> None:
        super().__init__()
        self._result, self._monitors = result, monitors
        self._checks: list[Check] = []

    def observe(self, sweep: Sweep) -> None:
        for monitor in self._monitors:
            monitor.observe(sweep)

    def checks(self) -> list[Check]:
        self._checks = [check for monitor in self._monitors for check in monitor.checks()]
        return self._checks

    def causes(self) -> list[Cause]:
        return [cause for monitor in self._monitors for cause in monitor.causes()]

    def covered_by(self) -> list[str]:
        verdicts = {check.verdict for check in self._checks} - {Verdict.INCONCLUSIVE}
        return [self._result] if self._result and verdicts == {Verdict.HOLDS} else []


def claimed_monitors(steps: Reconstruction) -> list[Monitor]:
    """The monitors of a run under a claim."""
    problem, method, claim = steps.problem, steps.method, "titan/theorem-3"
    theory: list[Monitor]
    result: str | None
    if isinstance(method, PALM):
        claim, result = "palm/lemma-3.2", "palm/theorem-3.1" if method.relaxation == 1 else None
        theory = _palm(steps) if result else [PalmDecrease(steps)]
    elif isinstance(method, ASAP):
        claim, result = "asap/proposition-5.2", "asap/theorem-5.15"
        decrease, slope = AsapDecrease(steps), AsapSubgradient(problem, steps)
        theory = [decrease, slope, _length(steps, result, decrease, slope)]
    else:
        result = None if isinstance(method, GaussSeidel) else "titan/theorem-6"
        theory = [Nsdp(steps) if result else Monotone(steps, "monotone objective", claim)]
        theory += [Restarts(steps)] if method.restarts else []
        theory += [SurrogateCheck(steps)] if isinstance(method, TITAN) else []
        theory.append(FiniteLength(problem, "titan/theorem-8"))
    return [Theory(result, [*theory, UpdateRule(steps, claim), Feasibility(steps, claim), *_probes(steps)])]


class FoundTheory(Monitor):
    """The theory of a run without a claim.

    Each one is followed for as long as the updates are of its kind.
    """

    def __init__(self, steps: Search) -> None:
        super().__init__()
        self._steps = steps
        decrease, *rest = _palm(steps)
        self._decrease, self._rest, self._nsdp = decrease, rest, Nsdp(steps)
        self._monotone = Monotone(steps, "monotone objective", "titan/theorem-3")
        self._always = [FoundRule(steps), Feasibility(steps, ""), *_probes(steps)]
        self._families: set[Family] = set()
        self._stepping = True
        self._chosen = Theory(None, [])

    def observe(self, sweep: Sweep) -> None:
        for step in self._steps(sweep):
            found = step.account
            self._families.add(found.family)
            self._stepping &= (
                isinstance(found.subproblem, Euclidean) and found.subproblem.source is found.transition.before
            )
        for monitor in {*self._theory(), self._monotone}:
            monitor.observe(sweep)
        if self._stepping and self._nsdp not in self._theory():
            self._nsdp.observe(sweep)  # inertia may yet show
        for monitor in self._always:
            monitor.observe(sweep)

    def checks(self) -> list[Check]:
        theory, result = self._theory(), None
        if self._stepping and Family.RELAXED not in self._families:
            result = "titan/theorem-6" if self._nsdp in theory else "palm/theorem-3.1"
        self._monotone.expect(promised=Family.UNIDENTIFIED not in self._families)
        self._chosen = Theory(result, [*theory, *self._always])
        return [_without_blame(check) for check in self._chosen.checks()]

    def causes(self) -> list[Cause]:
        return self._chosen.causes()

    def covered_by(self) -> list[str]:
        return self._chosen.covered_by()

    def _theory(self) -> list[Monitor]:
        if not self._stepping or {Family.RELAXED, Family.ACCELERATED} <= self._families:
            return [self._monotone]
        if Family.ACCELERATED in self._families:
            return [self._nsdp]
        return [self._decrease, *([] if Family.RELAXED in self._families else self._rest)]


def _without_blame(check: Check) -> Check:
    """Nothing was claimed of the solver, so only what the problem states can be contradicted."""
    if check.verdict == Verdict.VIOLATED and check.subject == Subject.SOLVER:
        return replace(check, verdict=Verdict.INCONCLUSIVE, required=True)
    return check


def _palm(steps: Steps) -> list[Monitor]:
    decrease, slope = PalmDecrease(steps), PalmSubgradient(steps.problem, steps)
    return [decrease, slope, _length(steps, "palm/theorem-3.1", decrease, slope)]


def _length(
    steps: Steps, claim: str, decrease: PalmDecrease | AsapDecrease, slope: PalmSubgradient | AsapSubgradient
) -> Monitor:
    return FiniteLength(steps.problem, claim, lambda: (decrease.constant, slope.constant, decrease.outside))


def _probes(steps: Steps) -> list[Monitor]:
    return [GradientProbe(), ModulusCheck(steps), ProxProbe(steps)]
