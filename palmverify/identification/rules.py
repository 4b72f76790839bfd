"""The rules that the search knows, each as a way to explain one update."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from palmverify.arrays import Array
from palmverify.identification import gradient
from palmverify.identification.account import Account, account
from palmverify.identification.coordinates import Coordinatewise, Grouping, groupings
from palmverify.identification.fitting import fit
from palmverify.identification.found import Family
from palmverify.identification.gradient import Form, Habit
from palmverify.identification.minimisation import EXACT, PROXIMAL, Optimality
from palmverify.identification.multiplicative import SPLITS, Multiplicative
from palmverify.identification.subproblems import Euclidean, Subproblem
from palmverify.identification.surrogate_steps import Proximal
from palmverify.parameters import surrogates
from palmverify.parameters.case import Case, Free
from palmverify.parameters.extrapolations import Nesterov, Ratios
from palmverify.problem import Problem
from palmverify.stream.position import DOMAIN_ERRORS, Position
from palmverify.stream.sweeps import Transition

Rule = Form | Grouping | str

# Without a claim nobody is accused, so a rule may miss by more than rounding: by this many allowances, as
# where a solver updates its residual in place, or by this share of the move, as where it guards a division.
ALLOWANCES, SHARE_OF_MOVE = 16, 1e-6
# Some solvers keep entries above a tiny positive number, in place of zero.
LARGEST_FLOOR = 1e-6


@dataclass
class Memory:
    """What the search has learned of one block.

    Attributes
    ----------
    rule
        The last rule for which there was evidence.
    noise
        The largest miss of that rule so far.
    numbers
        The fitted numbers of a rule outside the gradient family.
    """

    rule: Rule | None = None
    habit: Habit = field(default_factory=Habit)
    noise: float = 0.0
    numbers: dict[str, float] = field(default_factory=dict)


class Rules:
    """Tries rules on the updates of one block."""

    def __init__(self, problem: Problem, index: int) -> None:
        block, convex = problem.blocks[index], problem.nonsmooth_is_convex(index)
        self.memory = Memory()
        self.has_gradient = block.gradient is not None
        self.stepping = Case(
            surrogate=surrogates.Lipschitz(),
            kappa=1.0,
            convex_f=block.convex,
            convex_term=convex,
            extrapolation=Nesterov(),
            ratios=Ratios(1.0, 1.0),
            free=~Free.NOTHING,
        )
        self._minimising = Case(
            surrogate=surrogates.Proximal(0.0), kappa=0.0, convex_f=block.convex, convex_term=convex
        )

    def explain(self, t: Transition, source: Position, *, search: bool = True) -> tuple[Rule, Account] | None:
        """The block's known rule if it explains the update; else the simplest rule with evidence for it."""
        known, tentative = self.memory.rule, None
        if known is not None and (found := self._attempt(known, t, source)):
            return known, found
        for rule in self._candidates(t) if search or known is None else ():
            if rule != known and (found := self._attempt(rule, t, source)):
                if found.evidence:
                    return rule, found
                # A first fit to too few entries stands until the next update confirms or refutes its step.
                tentative = tentative or ((rule, found) if known is None and len(found.fitted) < 2 else None)
                if tentative and not t.moved:
                    break
        return tentative

    def learn(self, rule: Rule, found: Account, modulus: float | None) -> None:
        memory, subproblem = self.memory, found.subproblem
        if isinstance(rule, Form):
            memory.habit.learn(found, modulus)
        if found.evidence:
            memory.rule = rule
            memory.numbers |= {name: getattr(subproblem, name) for name in found.fitted}
            if subproblem.miss <= SHARE_OF_MOVE * found.transition.length:
                memory.noise = max(memory.noise, subproblem.miss)

    def unexplained(self, t: Transition) -> Account:
        """The account that carries the allowances of an update that no rule explains."""
        kind = Optimality if self.has_gradient else Proximal
        return Account(kind(t, self._minimising, t.before, math.inf), Family.UNIDENTIFIED, explained=False)

    def _candidates(self, t: Transition) -> Iterator[Rule]:
        yield EXACT
        if not self.has_gradient:
            return
        if self.memory.rule in (None, gradient.PLAIN) and self.memory.habit.step:
            yield gradient.PLAIN
        yield from gradient.FORMS[: 1 if t.previous is None or t.new.size == 1 else 3]
        yield from groupings(t.new.shape)
        if min(t.old.min(), t.new.min()) >= 0:
            yield from SPLITS
        yield from gradient.FORMS[3 : 3 if t.new.size < 3 else 4 if t.previous is None else 5]
        yield PROXIMAL

    def _level(self, found: Subproblem) -> float:
        return max(ALLOWANCES * found.tolerance, 10 * self.memory.noise)

    def _accepts(self, found: Subproblem) -> bool:
        level = max(self._level(found), SHARE_OF_MOVE * found.transition.length)
        return found.miss <= level < math.inf

    def _attempt(self, rule: Rule, t: Transition, source: Position) -> Account | None:
        try:
            found = self._step(rule, t, source) if isinstance(rule, Form) else self._other(rule, t, source)
        except DOMAIN_ERRORS:
            return None
        return found if found is not None and found.explained else None

    def _step(self, form: Form, t: Transition, source: Position) -> Account:
        habit, blank = self.memory.habit, Euclidean(t, self.stepping, source, floor=_floor(t.new))
        modulus = blank.stated_modulus()
        steps = [t.update.step] if t.update.step else []
        weights = [t.update.extrapolation] if t.update.extrapolation is not None else []
        steps, weights = steps + habit.steps(modulus), weights + habit.next_weights()
        # A guess must be exact, since one that is nearly right would pass for a step that it is not.
        found = gradient.explain(blank, form, steps, weights, habit, lambda s: s.reproduces)
        near = found.subproblem
        if not found.explained and (self._accepts(near) or near.matches):
            return account(near, gradient.family_of(near), found.fitted, found.fitted)
        return found

    def _other(self, rule: Grouping | str, t: Transition, source: Position) -> Account | None:
        arguments, floor = (t, self._minimising, source, math.inf), _floor(t.new)
        family, unknown = Family.BLOCK_MINIMISATION, list[str]()
        found: Subproblem
        if not self.has_gradient:
            found = Proximal(*arguments)
            return account(found, family) if found.matches else None
        if isinstance(rule, Grouping):
            family, found = Family.COORDINATE_DESCENT, Coordinatewise(*arguments, floor=floor, grouping=rule)
            if rule != self.memory.rule and not found.is_plausible(1e3 * SHARE_OF_MOVE * t.length):
                return None
        elif rule in SPLITS:
            family, found = Family.MULTIPLICATIVE, Multiplicative(*arguments, floor=floor, split=rule)
            unknown = ["exponent", "shift"]
        else:
            found = Optimality(*arguments, floor=floor)
            if rule == PROXIMAL:
                unknown, found = ["step"], found.varied(step=found.proximal_step)
        detail = "" if rule == EXACT or rule in SPLITS else str(rule)
        held = {name: value for name, value in self.memory.numbers.items() if name in unknown}
        if self._accepts(guess := found.varied(**held)):
            return account(guess, family, [] if held or rule != PROXIMAL else unknown, detail=detail)
        for names in [[name] for name in unknown] + [unknown] * (len(unknown) > 1):
            if self._accepts(fitted := fit(found, names)):
                return account(fitted, family, names, detail=detail)
        return None


def _floor(x: Array) -> float | None:
    lowest = float(np.min(x, initial=math.inf))
    return lowest if lowest > 0 and lowest <= LARGEST_FLOOR * float(np.max(x)) else None
