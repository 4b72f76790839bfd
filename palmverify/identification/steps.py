"""Each update with the constants under which the theory looks at it.

A result such as "c > L gives a decrease" leaves its constants to the reader. Where the user has not fixed
one, it is chosen here so that the result covers the update if any choice does.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from palmverify.arrays import inner, norm
from palmverify.identification.account import Account
from palmverify.identification.fitting import FIVE_DIGITS
from palmverify.identification.history import History
from palmverify.identification.subproblems import Euclidean, Subproblem
from palmverify.parameters import surrogates
from palmverify.parameters.case import Case, Curvature, Free, InertialPalmCase
from palmverify.parameters.extrapolations import Ratios
from palmverify.problem import Problem, is_usable
from palmverify.stream.allowance import term_noise
from palmverify.stream.once import once
from palmverify.stream.sweeps import Sweep, Transition

UNSTATED_CONVEXITY = (
    "This rests on a convexity that the problem does not state, and that held wherever the proof uses it. "
    "With convex=True it is probed elsewhere too."
)


@dataclass(frozen=True, eq=False)
class Step:
    """An update as the monitors see it.

    Attributes
    ----------
    modulus
        The modulus that the problem states here, or None.
    case, curvature
        The constants that the theory is applied with. c is `case.kappa` times the curvature.
    measured
        Whether that curvature was measured along the update, for want of a modulus.
    assumes_convexity
        Whether the constants rest on a convexity that nobody stated, and that held along this update.
    previous_eta
        The η of the block's last update, or None in its first.
    """

    account: Account
    modulus: float | None
    case: Case
    curvature: Curvature
    previous_eta: float | None
    measured: bool = False
    assumes_convexity: bool = False

    @property
    def subproblem(self) -> Subproblem:
        return self.account.subproblem

    @property
    def transition(self) -> Transition:
        return self.account.subproblem.transition

    @property
    def drop(self) -> float:
        """By how much the objective fell."""
        t = self.transition
        return (t.before.smooth - t.after.smooth) + (t.before.share(t.block) - t.after.share(t.block))

    @property
    def length_in_words(self) -> str:
        """The step as a multiple of 1/L, with what L is if the user has not said."""
        if not isinstance(self.subproblem, Euclidean):
            return f"1/κ with κ = {self.case.kappa:g}"
        where = (
            f" (L = {self.curvature.low:.4g} is the curvature of f along its move)" if self.measured else ""
        )
        return f"{1 / self.case.kappa:.6g}/L{where}"

    @property
    def advice(self) -> str:
        """The statement of convexity that would widen what the theory allows, if one is missing."""
        case, missing = self.case, []
        if not isinstance(self.subproblem, Euclidean) or not (
            case.convex_term or self.subproblem.term.foreign
        ):
            return ""
        if not case.convex_term:
            missing.append("if the term is convex, say so with terms.Custom(..., convex=True)")
        if self.subproblem.weight and not case.convex_f and Free.ANALYSIS not in case.free:
            missing.append("if f is convex in this block, say so with Block(convex=True)")
        return f"Convexity allows more: {'; '.join(missing)}." if missing else ""

    @property
    def rounding(self) -> float:
        """How far the c that the theory is given lies from the inverse of the step that was fitted."""
        found = self.subproblem
        if not isinstance(found, Euclidean):
            return 0.0
        return abs(self.case.kappa * self.curvature.low - 1 / (found.step * found.relaxation))

    @once
    def allowance(self) -> float:
        """The allowance of a difference of objective values over this update."""
        found, t = self.subproblem, self.transition
        allowance = found.value_allowance + self.term_noise
        if not self.account.explained or self.account.rejected:
            return allowance
        if found.floor is not None or (found.miss > found.tolerance and not found.matches):
            lift = found.miss + (found.floor or 0.0) * math.sqrt(t.new.size)
            allowance += lift * (found.slope_scale + found.stiffness * t.size)
        if isinstance(found, Euclidean):
            # The theory's c may be a rounded one, and so may the prox's step.
            allowance += self.rounding * (t.length + found.lead) ** 2
            allowance += abs(found.prox_factor - 1) * found.shrinkage / found.step * t.length * 2
        return allowance

    @once
    def term_noise(self) -> float:
        """The noise in the value of a user's term. It is measured only if the term's values look wrong."""
        found, t = self.subproblem, self.transition
        if not (found.term.foreign and self.account.explained):
            return 0.0
        if isinstance(found, Euclidean):
            slack = 0.0 if self.case.convex_term else 0.5 * t.length * t.length / found.step
            suspect = _convexity_gap(found) + slack < -0.5 * found.value_allowance
        else:
            suspect = self.drop < -0.5 * found.value_allowance
        return sum(term_noise(found.term.value, x) for x in (t.old, t.new)) if suspect else 0.0


class Steps(ABC):
    """Gives the monitors of one audit the steps of the current sweep, worked out once."""

    def __init__(self, problem: Problem, history: History | None = None) -> None:
        self.problem, self.history = problem, history or History(problem)
        self._etas: dict[int, float] = {}
        self._latest: tuple[int, list[Step]] = (0, [])

    def arrange(self, sweep: Sweep) -> Sweep:
        """The sweep with its updates in the order in which they were made. It is called before all else."""
        return sweep

    @abstractmethod
    def accounts(self, sweep: Sweep) -> Iterator[Account]:
        """The account of each update."""

    def __call__(self, sweep: Sweep) -> list[Step]:
        if self._latest[0] != sweep.iteration:
            self._latest = (sweep.iteration, [self._step(found) for found in self.accounts(sweep)])
        return self._latest[1]

    def may_measure(self, found: Account) -> bool:
        """Whether the claim leaves the modulus of an update open, if the problem states none."""
        return True

    def _step(self, found: Account) -> Step:
        subproblem, block = found.subproblem, found.transition.block
        modulus = subproblem.stated_modulus()
        step = Step(found, modulus, subproblem.case, subproblem.curvature, self._etas.get(block))
        if found.explained and not found.rejected:
            if isinstance(subproblem, Euclidean):
                step = _covered(step, not is_usable(modulus) and self.may_measure(found))
            elif isinstance(step.case.surrogate, surrogates.Proximal):
                step = replace(
                    step, case=replace(step.case, kappa=1 / subproblem.step), curvature=Curvature(1, 1)
                )
        elif "step" in found.fitted and isinstance(subproblem, Euclidean) and is_usable(modulus):
            step = replace(step, curvature=Curvature(modulus, modulus))  # the nearest miss has no real step
        if not found.rejected:
            self._etas[block] = step.case.eta(step.curvature)
        self.history.add(found, modulus, step.drop < -step.allowance)
        return step


def _covered(step: Step, measure: bool) -> Step:
    """The step with the constants that cover a proximal gradient update best."""
    found, case, doubt = step.subproblem, step.case, step.account.doubt("step")
    c = 1 / (found.step * found.relaxation)
    ruled = is_usable(step.modulus) and abs(c / (case.kappa * step.modulus) - 1) < 1e-14
    as_claimed = (ruled or not (measure or is_usable(step.modulus))) and found.lookahead is None and not doubt
    has_choice = Free.ANALYSIS in case.free or (Free.NU in case.free and case.best_nu != case.nu)
    if as_claimed and not has_choice:
        return step
    if found.lookahead is not None and found.weight:
        case = replace(case, ratios=Ratios(1.0, found.lookahead / found.weight))
    if doubt > FIVE_DIGITS:
        c *= 1 + min(doubt, 1e3)  # the shortest step that gives this iterate
    assumes = Free.ANALYSIS in case.free and not case.convex_term and _term_looks_convex(found)
    case = replace(case, convex_term=True) if assumes else case

    def with_modulus(case: Case, needed: float) -> Step:
        modulus = (
            step.modulus if is_usable(step.modulus) else max(needed, c / 100) if measure else c / case.kappa
        )
        kappa = c / modulus
        kappa = next((edge for edge in (0.5, 1.0) if abs(kappa / edge - 1) <= FIVE_DIGITS >= doubt), kappa)
        case = replace(case, kappa=kappa)
        return replace(
            step,
            case=replace(case, nu=case.best_nu) if Free.NU in case.free else case,
            curvature=Curvature(modulus, modulus),
            measured=measure,
            assumes_convexity=assumes or case.convex_f != step.case.convex_f,
        )

    beyond_titan = Free.ANALYSIS in case.free
    candidates = []
    if not beyond_titan or found.weight:
        convex = case.convex_f or (
            beyond_titan and found.bend(found.lookahead_point, found.x, upper=True) >= 0
        )
        titan = _as(Case, case, convex_f=convex, weight=None if beyond_titan else case.weight)
        anchored = titan.doubly_convex and found.weight
        needed = 0.0
        if measure:
            needed = found.bend(found.lookahead_point, found.transition.new) if anchored else _needed(found)
        candidates.append(with_modulus(titan, needed))
    if beyond_titan and not (
        candidates and case.ratios.centre == case.ratios.lookahead and _serves(candidates[0])
    ):
        inertial = _as(InertialPalmCase, case, weight=abs(found.weight))
        candidates.append(with_modulus(inertial, _needed(found) if measure else 0.0))
    return min(candidates, key=_strain)


def _as(kind: type[Case], case: Case, **changes: Any) -> Case:
    return kind(**{name: getattr(case, name) for name in Case.__dataclass_fields__} | changes)


def _needed(found: Subproblem) -> float:
    """The least modulus with the descent lemma from x, and with the gradient's growth up to the lookahead."""
    t, ahead = found.transition, found.lookahead_point
    needed = found.bend(found.x, t.new)
    if ahead is not found.x and (length := norm(ahead - found.x)):
        turn = norm(found.at(ahead).gradient(t.block) - found.source.gradient(t.block))
        needed = max(needed, (turn - t.allowance(2 * found.slope_scale)) / length)
    return needed


def _serves(step: Step) -> bool:
    return step.case.doubly_convex and step.case.majorises


def _strain(step: Step) -> float:
    """γ/η: the share of an update's decrease that its inertia uses up."""
    eta = step.case.eta(step.curvature)
    if eta <= 0 or not step.case.majorises:
        return math.inf
    return step.case.gamma(step.curvature, abs(step.subproblem.weight)) / eta


def _convexity_gap(found: Subproblem) -> float:
    """g(x) − g(x⁺) − ⟨v, x − x⁺⟩ for the subgradient v that the prox gives.

    A convex g has no negative one.
    """
    t = found.transition
    move = t.move / found.relaxation
    slope = found.slope + (found.x + move - found.centre) / found.step
    return t.before.share(t.block) - t.after.share(t.block) - inner(slope, t.move)


def _term_looks_convex(found: Subproblem) -> bool:
    if not found.term.foreign or found.case.composite:
        return False  # our own terms know whether they are convex
    return not _convexity_gap(found) < -0.5 * found.value_allowance
