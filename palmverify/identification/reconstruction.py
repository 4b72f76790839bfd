"""Each update under a claimed method: with the step and weight that the claim gives, or leaves open."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from palmverify.arrays import Point
from palmverify.identification import gradient
from palmverify.identification.account import Account, rejection
from palmverify.identification.fitting import FIVE_DIGITS
from palmverify.identification.found import Family
from palmverify.identification.gradient import Habit
from palmverify.identification.minimisation import PROXIMAL, Optimality
from palmverify.identification.momentum import CappedWeights, FistaWeights
from palmverify.identification.steps import Steps
from palmverify.identification.subproblems import Euclidean, Subproblem
from palmverify.identification.surrogate_steps import SUBPROBLEMS, Proximal
from palmverify.parameters import surrogates
from palmverify.parameters.case import Case, Free
from palmverify.parameters.palm import FISTA, Exact
from palmverify.problem import Problem, is_usable
from palmverify.stream.sweeps import Sweep, Transition

LAST_SHIFT_TRIAL = 6


@dataclass
class _Memory:
    habit: Habit = field(default_factory=Habit)
    capped: CappedWeights = field(default_factory=CappedWeights)
    form: gradient.Form = gradient.NESTEROV
    rounding: float = 1.0  # the step that was taken over the claimed one
    common_steps: tuple[float, float] = (0.0, math.inf)  # the steps that fit every update so far

    @property
    def searches(self) -> bool:
        """Whether the step has changed."""
        return self.common_steps[0] > self.common_steps[1]


class Reconstruction(Steps):
    """Restates each update by the claim. What the claim leaves open is fitted to the iterate.

    Parameters
    ----------
    own
        Whether `solve` made the run, so that the method's defaults are what it used.

    Attributes
    ----------
    inferred_steps, inferred_weights
        How many were not given by the claim or the trace.
    rounding
        The largest relative difference between a claimed step and the one that was taken.
    """

    def __init__(self, problem: Problem, start: Point, method: Exact, own: bool = False) -> None:
        super().__init__(problem)
        self.method, self._own = method, own
        fixed = Free.STEP | Free.WEIGHT | Free.FORM | Free.NU if own else Free.NOTHING
        cases = [method.case(problem, index, x) for index, x in enumerate(start)]
        self.cases = [replace(case, free=case.free & ~fixed) for case in cases]
        self.inferred_steps = self.inferred_weights = 0
        self.rounding = 0.0
        self._shift = 0 if own else None  # what is added to k in a weight's formula, once a sweep tells
        self._memories = [_Memory() for _ in cases]
        self._fista = FistaWeights(method.restart) if isinstance(method, FISTA) else None

    def accounts(self, sweep: Sweep) -> Iterator[Account]:
        may_reject = self.method.restarts and sweep.is_undone
        if self._shift is None and 1 < sweep.iteration <= LAST_SHIFT_TRIAL:
            self._shift = self._find_shift(sweep)
        return (self._account(t, may_reject) for t in sweep.transitions)

    def _find_shift(self, sweep: Sweep) -> int | None:
        """1 if weights that are a function of k fit better with k from 1, and None if it is all the same."""

        def fits(t: Transition, k: int) -> bool:
            case = self.cases[t.block].at(k)
            blank = Euclidean(t, case, t.before)
            step = self.claimed_step(blank)
            steps, known = ([], ["weight"]) if step is None else ([step], ["weight", "step"])
            return self._explain(blank, steps, [case.weight or 0.0], known).explained

        k = sweep.iteration
        varying = [t for t in sweep.transitions if self.cases[t.block].at(k - 1) != self.cases[t.block].at(k)]
        lead = sum(fits(t, k) - fits(t, k - 1) for t in varying)
        return int(lead > 0) if lead else None

    @property
    def is_of_a_family(self) -> bool:
        """Whether the claimed update is one of those that `Family` names."""
        case = self.cases[0]
        known = isinstance(case.surrogate, surrogates.Lipschitz | surrogates.Proximal)
        return known and not (case.composite or case.ratios.damping or case.ratios.force)

    def may_measure(self, found: Account) -> bool:
        # A γ without a modulus describes a backtracking test. A step that never changes has been through
        # none.
        case, memory = found.subproblem.case, self._memories[found.transition.block]
        is_open = case.step is not None or bool(case.free & (Free.STEP | Free.ANALYSIS))
        return is_open or not (self._own or memory.searches)

    def claimed_step(self, blank: Subproblem) -> float | None:
        """The step that the claim or the trace gives, if any."""
        case, modulus = blank.case, blank.stated_modulus()
        if case.step is not None:
            return case.step
        # With a modulus of 0 any step is allowed, so the solver's own choice is taken.
        if is_usable(modulus) and Free.STEP not in case.free:
            return step_for(case, modulus)
        return blank.transition.update.step

    def _account(self, t: Transition, may_reject: bool) -> Account:
        case, memory = self.cases[t.block].at(t.iteration - 1 + (self._shift or 0)), self._memories[t.block]
        kind = SUBPROBLEMS[type(case.surrogate)]
        if kind is Proximal and self.problem.blocks[t.block].minimiser is None:
            kind = Optimality
        blank = kind(t, case, t.before, relaxation=case.relaxation)
        memory.capped.advance(blank)
        claimed, modulus = self.claimed_step(blank), blank.stated_modulus()
        if claimed is not None:
            steps = list(dict.fromkeys([claimed * memory.rounding, claimed]))
        else:
            steps = memory.habit.steps(modulus)
            steps += [step_for(case, modulus)] if is_usable(modulus) and not steps else []
        known = ["step"] if claimed is not None else []
        weights = self._weights(blank.varied(step=steps[0] if steps else gradient.first_step(blank)), known)
        found = self._explain(blank, steps, weights, known)
        if not found.explained:
            found = replace(found, subproblem=found.subproblem.varied(weight=weights[0], lookahead=None))
        if found.explained and isinstance(blank, Proximal):
            found = replace(
                found, family=Family.BLOCK_MINIMISATION, detail=PROXIMAL * (found.subproblem.step < math.inf)
            )
        # An open step could shrink to nothing, and so explain any sweep that was thrown away.
        if may_reject and (not found.explained or "step" in found.fitted):
            found = rejection(found.subproblem)
        if self._fista is not None:
            found = self._with_restarts(self._fista, found, steps, known)
        self._remember(found, claimed, modulus, weights)
        return found

    def _weights(self, guess: Subproblem, known: list[str]) -> list[float]:
        """The weights to try. If the claim allows no others, "weight" is added to `known`."""
        case, t = guess.case, guess.transition
        memory, reported = self._memories[t.block], t.update.extrapolation
        if t.previous is None or not any(case.ratios):
            return [0.0]
        if self._fista is not None:
            known.append("weight")
            return self._fista.weights()
        if case.weight is not None and Free.WEIGHT not in case.free:
            # A fixed weight binds the solver whatever it reports, unless a restart has dropped it.
            known.append("weight")
            return [case.weight, 0.0] if self.method.restarts else [case.weight]
        if reported is not None:
            known.append("weight")
            return [reported]
        ruled = memory.capped.weight(guess) if case.weight is None else case.weight
        return list(dict.fromkeys([ruled, *memory.habit.next_weights()]))

    def _explain(
        self, blank: Subproblem, steps: list[float], weights: list[float], known: list[str]
    ) -> Account:
        case, memory = blank.case, self._memories[blank.block]

        def attempt(form: gradient.Form) -> Account:
            return gradient.explain(blank, form, steps, weights, memory.habit, _solves, known)

        if not any(case.ratios):
            return attempt(gradient.PLAIN)
        found = attempt(memory.form)
        if not found.explained and Free.FORM in case.free:
            for form in (gradient.NESTEROV, gradient.HEAVY_BALL, gradient.TWO_POINT):
                if form != memory.form and (other := attempt(form)).evidence:
                    memory.form = form
                    return other
        if found.explained and "weight" not in known and found.subproblem.weight not in (0.0, weights[0]):
            return self._within_rule(found)
        return found

    def _within_rule(self, found: Account) -> Account:
        """Another weight than the rule's passes, unless the user named the rule and (14) forbids it."""
        subproblem, case = found.subproblem, found.subproblem.case
        weight = subproblem.weight
        if weight >= -found.doubt("weight"):
            if Free.WEIGHT in case.free or "step" in found.errors:
                return found
            # What a statement of convexity would allow is left to the theory, which then gives advice.
            best = replace(case, convex_f=True, convex_term=case.convex_term or subproblem.term.foreign)
            best = replace(best, nu=best.best_nu) if Free.NU in case.free else best
            smallest = max(weight - found.doubt("weight"), 0.0)
            gamma = best.gamma(subproblem.curvature, smallest, subproblem.measured_force)
            eta = self._memories[subproblem.block].capped.eta / case.eta(subproblem.curvature)
            if gamma <= (1 if Free.CONTRACTION in case.free else case.contraction) * eta * best.eta(
                subproblem.curvature
            ):
                return found
        return Account(subproblem, Family.UNIDENTIFIED, explained=False)

    def _with_restarts(
        self, fista: FistaWeights, found: Account, steps: list[float], known: list[str]
    ) -> Account:
        """A step that meets the restart test may be thrown away, or be made again without inertia."""
        trial, t, restarted = found.subproblem, found.transition, False
        if not found.explained and any(weights := fista.weights()):
            trials = (trial.varied(weight=weight, step=(steps or [trial.step])[0]) for weight in weights)
            if any(other.weight and fista.may_restart(other, other.solution) for other in trials):
                plain = self._explain(trial, steps, [0.0], known) if t.length else rejection(trial)
                found, restarted = (plain, True) if plain.explained else (found, False)
        fista.advance(found, restarted)
        return found

    def _remember(
        self, found: Account, claimed: float | None, modulus: float | None, weights: list[float]
    ) -> None:
        subproblem, memory = found.subproblem, self._memories[found.transition.block]
        if found.rejected:
            return
        eta = subproblem.case.eta(subproblem.curvature)
        memory.capped.eta = eta if eta > 0 else 0.0
        self.inferred_steps += claimed is None
        if not found.explained:
            return
        memory.habit.learn(found, modulus)
        self.inferred_weights += subproblem.weight != weights[0] and self._fista is None
        if claimed is not None and claimed < math.inf:
            memory.rounding = subproblem.step / claimed
            self.rounding = max(self.rounding, abs(memory.rounding - 1))
        self.rounding = max(self.rounding, abs(subproblem.prox_factor - 1))
        if (doubt := max(found.doubt("step"), FIVE_DIGITS)) < 0.01:
            low, high = subproblem.step * (1 - doubt), subproblem.step * (1 + doubt)
            memory.common_steps = max(memory.common_steps[0], low), min(memory.common_steps[1], high)


def step_for(case: Case, modulus: float) -> float:
    """1/(κL)."""
    return 1 / (case.kappa * modulus) if case.kappa else math.inf


def _solves(subproblem: Subproblem) -> bool:
    # A prox that cannot bound its own error convicts nobody.
    return subproblem.matches or subproblem.reference_error == math.inf
