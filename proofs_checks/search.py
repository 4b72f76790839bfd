"""Runs one check: draws cases, steers toward the smallest slack, and rechecks what looks false."""

import contextlib
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from unittest import mock

import hypothesis
import mpmath
from hypothesis import strategies as st
from hypothesis.internal import constants_ast
from hypothesis.internal.conjecture import providers
from hypothesis.strategies import SearchStrategy

from palmverify.proofs_checks.cases import describe, made_exact
from palmverify.proofs_checks.claim import Check, Evidence
from palmverify.proofs_checks.facts import DIGITS, Arithmetic, Fact

SLACK_DIGITS = 6
# At a local optimum over lists, Hypothesis spends a hundred abandoned draws on each finished one.
DRAWS_PER_EXAMPLE = 3


class UnsettledError(Exception):
    """A fact fails in float64, and the check cannot be repeated in better arithmetic."""


class _Spent(KeyboardInterrupt):
    """Ends a search. An interrupt is the one exception that Hypothesis lets through untouched."""


class _FoundError(Exception):
    """Tells Hypothesis that a case is a counterexample."""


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
            _search(check.cases, tally, max(3, round(examples / check.cost)), shrink)
    return tally.outcome


class _Tally:
    """Judges cases one by one and keeps the outcome up to date. A case drawn twice counts once."""

    def __init__(self, check: Check) -> None:
        self.check = check
        self.outcome = Outcome(check.kind)
        self.seen: set[str] = set()

    def try_case(self, case: Any) -> tuple[dict[str, float], Counterexample | None]:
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
            return slacks, None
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


def _search(cases: SearchStrategy[Any], tally: _Tally, examples: int, shrink: bool) -> None:
    draws = itertools.count()
    phases = [hypothesis.Phase.generate, hypothesis.Phase.target] + [hypothesis.Phase.shrink] * shrink

    @hypothesis.seed(0)
    @hypothesis.settings(
        hypothesis.settings.get_profile("default"),
        max_examples=examples,
        phases=phases,
        database=None,
        deadline=None,
        derandomize=False,
        report_multiple_bugs=False,
        print_blob=False,
        verbosity=hypothesis.Verbosity.quiet,
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    @hypothesis.given(st.data())
    def attempt(data: st.DataObject) -> None:
        if next(draws) > DRAWS_PER_EXAMPLE * examples and tally.outcome.cases and not tally.outcome.failures:
            raise _Spent
        slacks, found = tally.try_case(data.draw(cases))
        if found is not None:
            # Hypothesis replays its smallest counterexample last, so that one stays.
            tally.outcome.counterexample = found
            raise _FoundError
        for label, slack in slacks.items():
            hypothesis.target(-slack, label=label)

    with (
        _without_local_constants(),
        contextlib.suppress(_FoundError, _Spent, hypothesis.errors.Unsatisfiable),
    ):
        attempt()


@contextlib.contextmanager
def _without_local_constants() -> Iterator[None]:
    """Stop Hypothesis from drawing the literals of whatever modules are loaded.

    They would make the cases depend on import order, and Hypothesis caches them in the working directory.
    It has no setting for this. Should it rename these two, the search still runs, on other cases.
    """
    with (
        mock.patch.object(providers, "_get_local_constants", constants_ast.Constants, create=True),
        mock.patch.object(providers, "CONSTANTS_CACHE", {}, create=True),
    ):
        yield
