"""A lemma of the ledger: its stored proof, the exact runs that its hypotheses must fit, and its sharpness."""

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import mpmath
import numpy as np
from hypothesis.strategies import SearchStrategy

from palmverify.errors import InputError
from palmverify.proofs_checks.claim import Check, Variant, too_strong
from palmverify.proofs_checks.facts import Facts, at_most, equal, holds
from palmverify.proofs_checks.models.numbers import real
from palmverify.proofs_checks.proving import certificate, printing
from palmverify.proofs_checks.proving.checker import RejectedError, check_proofs
from palmverify.proofs_checks.proving.expressions import Statement, evaluate
from palmverify.proofs_checks.proving.lemma import Lemma
from palmverify.proofs_checks.search import Outcome, run_check

CERTIFICATES = Path(__file__).with_name("certificates")
# The runs only guard the transcription, so they get fewer cases than a search for a counterexample.
COST = 5
Values = Iterable[Mapping[str, Any]]


@dataclass(frozen=True)
class Sharpness:
    """What is known of the best constant, and a run on which the smaller side is `reach` of the larger."""

    text: str
    instance: Check | None = None
    reach: float = 0

    @property
    def twin(self) -> Variant | None:
        """The lemma made 1% too strong, if the run is tight enough to refute that."""
        return too_strong(self.instance) if self.instance and self.reach >= 0.995 else None


@dataclass(frozen=True, eq=False)
class Theorem:
    """A lemma with a certificate under `name`.

    Parameters
    ----------
    scope
        What is proved, for how many blocks, and what is assumed.
    cases, values
        Exact runs, and the values that the lemma's symbols take on one of them.
    """

    name: str
    title: str
    scope: str
    goal: Statement
    given: Sequence[Statement]
    cases: SearchStrategy[Any] | Sequence[Any]
    values: Callable[[Any], Values]
    hints: Sequence[Any] | None = None
    best: Sharpness | None = None

    @functools.cached_property
    def lemma(self) -> Lemma:
        return Lemma(self.goal, tuple(self.given))

    @property
    def path(self) -> Path:
        return CERTIFICATES / f"{self.name}.json"

    def on(self, cases: SearchStrategy[Any], values: Callable[[Any], Values]) -> "Theorem":
        """The same lemma and certificate, held to other runs."""
        return replace(self, cases=cases, values=values)

    def attained(self, text: str, case: Any, reach: float = 1) -> "Theorem":
        """The same theorem, with a run that attains its bound, or at least the share `reach` of it."""
        return replace(self, best=Sharpness(text, Check([case], self.facts), reach))

    def loose(self, text: str) -> "Theorem":
        """The same theorem, with a remark on where its sharp form is."""
        return replace(self, best=Sharpness(text))

    def twin(self) -> Variant:
        """The lemma made 1% too strong, for the search to refute on its runs."""
        return too_strong(Check(self.cases, self.facts))

    def facts(self, case: Any) -> Facts:
        """The goal on each step of a run, and every hypothesis that the step fails to meet."""
        lemma = self.lemma
        for given in self.values(case):
            entries = {name: np.array(given[name], object).ravel() for name in lemma.symbols}
            has_roots = any(isinstance(entry, mpmath.mpf) for row in entries.values() for entry in row)
            lift = real if has_roots else _exactly
            values = {
                name: np.array([*map(lift, entries[name])]) if symbol.is_vector else lift(given[name])
                for name, symbol in lemma.symbols.items()
            }
            signs = {name: symbol > 0 for name, symbol in lemma.symbols.items() if symbol.kind == "positive"}
            for label, statement in (signs | lemma.facts).items():
                if _fails(statement, values, lift):
                    yield holds(False, f"the hypothesis {statement!r} ({label.strip('[]')})")
                    return
            smaller, larger = (evaluate(side, values, lift) for side in self.goal.sides)
            yield (equal if self.goal.relation == "==" else at_most)(smaller, larger, self.title)


def _exactly(value: Any) -> Fraction:
    if not isinstance(value, Fraction | int):
        raise TypeError(f"a run gave {value!r}, which is not exact")
    return Fraction(value)


def _fails(statement: Statement, values: Mapping[str, Any], lift: Callable[[Any], Any]) -> bool:
    if statement.slack.is_vector:
        statement = statement.slack**2 == 0
    smaller, larger = (evaluate(side, values, lift) for side in statement.sides)
    if "=" not in statement.relation:
        return not smaller < larger
    return (equal if statement.relation == "==" else at_most)(smaller, larger).fails


@dataclass(frozen=True)
class ProofRecord:
    """One checked proof of a row. `text` is empty if its certificate was rejected."""

    name: str
    title: str
    scope: str
    text: str
    sharpness: str


def checked_text(theorem: Theorem) -> str:
    """The stored proof as a reader would follow it. A wrong one raises `RejectedError`."""
    stored, proofs = certificate.from_text(theorem.path.read_text("utf-8"))
    # The stored lemma is only a copy. The proof must fit the one that the runs are held to.
    check_proofs(theorem.lemma, proofs)
    check_proofs(stored, proofs)
    return printing.proof_text(theorem.lemma, proofs)


@functools.cache
def _on_runs(theorem: Theorem, examples: int) -> Outcome:
    return run_check(Check(theorem.cases, theorem.facts, cost=COST), examples)


def examine(theorem: Theorem, examples: int) -> tuple[ProofRecord, Outcome, list[str]]:
    """Check the certificate exactly, try the lemma on exact runs, and list whatever is wrong."""
    faults = []
    try:
        text = checked_text(theorem)
    except (OSError, UnicodeError, InputError, RejectedError) as error:
        text = ""
        faults.append(f"its certificate is rejected: {error}")
    outcome = _on_runs(theorem, examples)
    if found := outcome.counterexample:
        faults.append(f"{found.fact} fails on the exact run {found.case}")
    elif not outcome.cases:
        faults.append("no run meets its hypotheses")
    if (best := theorem.best) and best.instance:
        extreme = run_check(best.instance, 1)
        slack = extreme.slacks.get(theorem.title, 1)
        if extreme.counterexample or 1 - slack < best.reach:
            faults.append(f"its extreme run does not reach {best.reach:g} of the bound")
        outcome = replace(outcome, slacks={theorem.title: min(slack, outcome.slacks.get(theorem.title, 1))})
    record = ProofRecord(
        theorem.name, theorem.title, theorem.scope, text, theorem.best.text if theorem.best else ""
    )
    return record, outcome, [f"the proof {theorem.name}: {fault}" for fault in faults]
