"""Finding the rule and the block order of a run for which no method is claimed."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from palmverify.identification import gradient
from palmverify.identification.account import Account, rejection
from palmverify.identification.history import History
from palmverify.identification.rules import Rule, Rules
from palmverify.identification.steps import Steps
from palmverify.identification.subproblems import Euclidean
from palmverify.problem import Problem
from palmverify.stream.sweeps import Sweep

Reading = list[tuple[Rule, Account]]

# The search ends after this many sweeps that nothing explains, and one more for every ten sweeps.
PATIENCE = 3
# Finding an order that changes costs a trial for every pair of blocks.
MOST_SHUFFLED_BLOCKS = 64


class Search(Steps):
    """Explains each update by the rule that explained the block's last one, or else by any that it can.

    Unless it is `patient`, it gives up after the first sweep that nothing explains.
    """

    def __init__(self, problem: Problem, history: History | None = None, patient: bool = True) -> None:
        super().__init__(problem, history)
        self._patient = patient
        self.rules = [Rules(problem, index) for index in range(len(problem.blocks))]
        self._order: Sequence[int] | None = range(len(self.rules))  # None for all blocks at once
        self._failures = 0
        self._accounts: list[Account] = []

    def arrange(self, sweep: Sweep) -> Sweep:
        self._accounts = []
        allowed = PATIENCE + sweep.iteration // 10 if self._patient else 0
        if self._failures <= allowed and not self.history.abandoned:
            self._accounts = self._rejected(sweep) or self._explain(sweep)
            self._failures += not all(found.explained for found in self._accounts)
        else:
            self.history.abandoned = True
        self._accounts = self._accounts or [self.rules[t.block].unexplained(t) for t in sweep.transitions]
        return replace(sweep, transitions=[found.transition for found in self._accounts])

    @property
    def reorders(self) -> bool:
        """Whether the last sweep had another order than the cyclic one."""
        return self._order is None or list(self._order) != list(range(len(self.rules)))

    def accounts(self, sweep: Sweep) -> Iterator[Account]:
        return iter(self._accounts)

    def _rejected(self, sweep: Sweep) -> list[Account]:
        rules = [self.rules[t.block] for t in sweep.transitions]
        if not (sweep.is_undone and any(r.memory.habit.weights[1] for r in rules)):
            return []
        pairs = zip(sweep.transitions, rules, strict=True)
        return [rejection(Euclidean(t, r.stepping, t.before, r.memory.habit.step or 1.0)) for t, r in pairs]

    def _explain(self, sweep: Sweep) -> list[Account]:
        if sweep.ordered or len(self.rules) == 1:
            return self._in_turn(sweep)
        reading = self._read(sweep, self._order)
        unsure = reading is not None and sweep.iteration <= PATIENCE and not _convincing(reading)
        if reading is None or unsure:
            for other in self._other_readings(sweep):
                if other is not None and (_convincing(other) or reading is None):
                    reading = other
                    simultaneous = any(a.subproblem.source is not a.transition.before for _, a in other)
                    self._order = None if simultaneous else [found.transition.block for _, found in other]
                    if _convincing(other):
                        break
        if reading is None:
            return self._in_turn(sweep, search=False)
        for rule, found in reading:
            self._learn(rule, found)
        return [found for _, found in reading]

    def _in_turn(self, sweep: Sweep, search: bool = True) -> list[Account]:
        """The updates in the order in which they stand. One may learn from the one before."""
        accounts = []
        for t in sweep.transitions:
            rules = self.rules[t.block]
            explained = (
                rules.explain(t, t.before) if search or len(self.rules) <= MOST_SHUFFLED_BLOCKS else None
            )
            if explained is not None:
                self._learn(*explained)
            accounts.append(rules.unexplained(t) if explained is None else explained[1])
        return accounts

    def _learn(self, rule: Rule, found: Account) -> None:
        modulus = found.subproblem.stated_modulus() if isinstance(rule, gradient.Form) else None
        self.rules[found.transition.block].learn(rule, found, modulus)

    def _read(self, sweep: Sweep, order: Sequence[int] | None) -> Reading | None:
        reading = []
        for t in (sweep if order is None else sweep.reordered(order)).transitions:
            explained = self.rules[t.block].explain(t, sweep.start if order is None else t.before)
            if explained is None:
                return None
            reading.append(explained)
        return reading

    def _other_readings(self, sweep: Sweep) -> Iterator[Reading | None]:
        blocks = len(self.rules)
        for order in (range(blocks), range(blocks)[::-1], None):
            if (order and list(order)) != (self._order and list(self._order)):
                yield self._read(sweep, order)
        if 2 < blocks <= MOST_SHUFFLED_BLOCKS:
            yield self._one_by_one(sweep)

    def _one_by_one(self, sweep: Sweep) -> Reading | None:
        """Any order: the next block is one whose update is explained from where the others have got to."""
        # A block that stands still may be optimal only before any other moves, so it is tried first.
        position, left, reading = sweep.start, sorted(sweep.transitions, key=lambda t: t.moved), []
        while left:
            options = []
            for t in left:
                trial = t.starting_at(position)
                if explained := self.rules[t.block].explain(trial, position, search=False):
                    options.append((_rank(explained[1]), t, explained))
                    if options[-1][0] == 0:
                        break
            if not options:
                return None
            _, t, explained = min(options, key=lambda option: option[0])
            left.remove(t)
            reading.append(explained)
            position = explained[1].transition.after
        return reading


def _rank(found: Account) -> int:
    """How safely an update can be put next.

    One that changes nothing is safe, and one that is clamped is not.
    """
    t = found.transition
    if not t.moved or (found.evidence and t.new.any()):
        return 0
    return 1 if found.evidence else 2


def _convincing(reading: Reading) -> bool:
    return all(found.evidence or not found.transition.moved for _, found in reading)
