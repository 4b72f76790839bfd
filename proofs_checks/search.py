"""Runs one check: tries its cases, keeps the smallest slacks, and rechecks what looks false."""

from dataclasses import dataclass, field
from typing import Any

import mpmath
from hypothesis.strategies import SearchStrategy

from palmverify.proofs_checks.cases import describe, made_exact
from palmverify.proofs_checks.claim import Check, Evidence
from palmverify.proofs_checks.climbing import climb
from palmverify.proofs_checks.facts import DIGITS, Arithmetic, Fact

SLACK_DIGITS = 6


class UnsettledError(Exception):
    """A fact fails in float64, and the check cannot be repeated in better arithmetic."""


@dataclass(frozen=True)
class Counterexample:
    """A case, the fact that fails on it, and the two sides of that fact."""

    case: str
    fact: str
    left: str
    right: str
    arithmetic: str


@dataclass
class Outcome:
    """What one check found. `slacks` has the smallest slack of each labelled inequality."""

    evidence: Evidence
    cases: int = 0
    failures: int = 0
    arithmetic: Arithmetic = Arithmetic.EXACT
    slacks: dict[str, float] = field(default_factory=dict)
    counterexample: Counterexample | None = None


def run_check(check: Check, examples: int, *, shrink: bool = True) -> Outcome:
    """Try the known cases, then all worked examples or about `examples` / cost drawn ones."""
    tally = _Tally(check)
    listed = () if isinstance(check.cases, SearchStrategy) else check.cases
    with mpmath.workdps(DIGITS):
        for case in (*check.known, *listed):
            found = tally.try_case(case)[1]
            tally.outcome.counterexample = tally.outcome.counterexample or found
        if isinstance(check.cases, SearchStrategy) and tally.outcome.counterexample is None:
            count = max(3, round(examples / check.cost))
            tally.outcome.counterexample = climb(check.cases, tally.try_case, count, shrink)
    return tally.outcome


class _Tally:
    """Judges cases one by one and keeps the outcome up to date. A case drawn twice counts once."""

    def __init__(self, check: Check) -> None:
        self.check = check
        self.outcome = Outcome(check.kind)
        self.seen: set[str] = set()

    def try_case(self, case: Any) -> tuple[dict[str, float] | None, Counterexample | None]:
        facts, failed = self._settled_facts(case)
        slacks: dict[str, float] = {}
        for fact in facts:
            self.outcome.arithmetic = max(
                self.outcome.arithmetic, fact.arithmetic, key=list(Arithmetic).index
            )
            if fact.is_bound:
                slacks[fact.label] = min(slacks.get(fact.label, 1.0), round(fact.slack, SLACK_DIGITS) + 0.0)
        for label, slack in slacks.items():
            self.outcome.slacks[label] = min(self.outcome.slacks.get(label, 1.0), slack)
        text = describe(case)
        if facts and text not in self.seen:
            self.seen.add(text)
            self.outcome.cases += 1
            self.outcome.failures += failed is not None
        if failed is None:
            return slacks if facts else None, None
        sides = describe(failed.left), describe(failed.right)
        return slacks, Counterexample(text, failed.label, *sides, str(failed.arithmetic))

    def _facts(self, case: Any) -> tuple[list[Fact], Fact | None]:
        facts = list(self.check.test(case))
        if not all(isinstance(fact, Fact) for fact in facts):
            raise TypeError("a test must yield facts made by at_most, equal or holds")
        facts = [fact for fact in facts if not fact.is_trivial]
        return facts, next((fact for fact in facts if fact.fails), None)

    def _settled_facts(self, case: Any) -> tuple[list[Fact], Fact | None]:
        facts, failed = self._facts(case)
        if failed is not None and failed.arithmetic is Arithmetic.FLOAT:
            facts, failed = self._facts(case := made_exact(case))
        if failed is not None and failed.arithmetic is Arithmetic.MULTIPLE:
            with mpmath.workdps(2 * DIGITS):
                facts, failed = self._facts(case)
        if failed is not None and failed.arithmetic is Arithmetic.FLOAT:
            raise UnsettledError(
                f"{failed.label!r} fails in float64 ({failed.left} against {failed.right}) on "
                f"{describe(case)}, and the test gives floats even for a case of fractions"
            )
        return facts, failed
