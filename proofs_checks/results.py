"""Runs all the checks of a claim and derives its status from what they found."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from enum import StrEnum
from typing import Any

from palmverify.errors import InputError
from palmverify.proofs_checks.claim import Check, Claim, Evidence
from palmverify.proofs_checks.search import Counterexample, Outcome, run_check

EXAMPLES = {"smoke": 8, "default": 200, "thorough": 2400}


class Status(StrEnum):
    """How an entry ended. `broken` is a fault of the check, and says nothing about the paper."""

    CONFIRMED = "confirmed"
    CORRECTED = "corrected"
    REFUTED = "refuted"
    NOT_CHECKABLE = "not_checkable"
    BROKEN = "broken"


@dataclass(frozen=True)
class TwinResult:
    """The false twin, whether the search refuted it, and after how many cases."""

    statement: str
    refuted: bool
    cases: int
    counterexample: Counterexample | None


@dataclass(frozen=True)
class ClaimResult:
    """One row of the ledger.

    Attributes
    ----------
    status, evidence, cases, slack
        For a corrected entry the last three describe the repaired statement.
    counterexample
        Against the printed statement.
    problems
        Faults of the entry itself: a check that raised, a twin that survived, a check with no case.
    checks
        The role and the outcome of each check that ran.
    """

    id: str
    status: Status
    title: str
    statement: str
    hypotheses: str
    note: str
    evidence: Evidence = Evidence.NONE
    cases: int = 0
    slack: float | None = None
    counterexample: Counterexample | None = None
    repair: str | None = None
    twin: TwinResult | None = None
    problems: tuple[str, ...] = ()
    checks: tuple[tuple[str, Outcome], ...] = ()

    @property
    def ok(self) -> bool:
        """Whether the entry can be trusted. A finding about a paper is ok."""
        return not self.problems

    def to_dict(self) -> dict[str, Any]:
        """The row as it stands in `palmverify claims --json`."""
        checks = [{"role": role, **asdict(outcome)} for role, outcome in self.checks]
        return {**asdict(self), "ok": self.ok, "problems": list(self.problems), "checks": checks}


def judge(claim: Claim, effort: str) -> ClaimResult:
    """Run a claim's checks. One that raises gives the status `broken`, so that the other rows still run."""
    if effort not in EXAMPLES:
        raise InputError(f"effort must be one of {', '.join(EXAMPLES)}, not {effort!r}")
    texts = (claim.title, claim.statement, claim.hypotheses, claim.note)
    if not claim.checks:
        return ClaimResult(claim.id, Status.NOT_CHECKABLE, *texts)
    try:
        status, details = _Trial(claim, EXAMPLES[effort]).run()
    except Exception as error:
        problem = f"a check raised {type(error).__name__}: {error}"
        return ClaimResult(claim.id, Status.BROKEN, *texts, problems=(problem,))
    return ClaimResult(claim.id, status, *texts, **details)


class _Trial:
    """The checks of one claim, in the order in which they settle its status."""

    def __init__(self, claim: Claim, examples: int) -> None:
        self.claim = claim
        self.examples = examples
        # A search that should find something stops when it does, so it never gets less than the default.
        self.hunt = max(examples, EXAMPLES["default"])
        self.outcomes: list[tuple[str, Outcome]] = []
        self.problems: list[str] = []

    def attempt(self, role: str, checks: Sequence[Check], examples: int) -> list[Outcome]:
        outcomes = [run_check(check, examples, shrink=role != "twin") for check in checks]
        self.outcomes += [(role, outcome) for outcome in outcomes]
        if any(outcome.cases == 0 for outcome in outcomes):
            self.problems.append(f"a {role} check had no case that met its hypotheses")
        return outcomes

    def run(self) -> tuple[Status, dict[str, Any]]:
        claim = self.claim
        standing = self.attempt("printed", claim.checks, self.hunt if claim.repair else self.examples)
        counterexample = _first_counterexample(standing)
        is_empty = claim.empty_if is not None and not _first_counterexample(
            self.attempt("emptiness", claim.empty_if.checks, self.hunt)
        )
        status, repair = Status.REFUTED if counterexample or is_empty else Status.CONFIRMED, None
        if status is Status.REFUTED and claim.repair is not None:
            repaired = self.attempt("repair", claim.repair.checks, self.examples)
            if _first_counterexample(repaired):
                self.problems.append("the repaired statement has a counterexample too")
            else:
                status, repair, standing = Status.CORRECTED, claim.repair.statement, repaired
        if claim.solver and _first_counterexample(self.attempt("solver", [claim.solver], self.examples)):
            self.problems.append("palmverify's solver departs from the exact run")
        twin = self.refute_twin()
        cases = sum(outcome.cases for outcome in standing)
        return status if cases else Status.BROKEN, {
            "evidence": min((outcome.evidence for outcome in standing), key=list(Evidence).index),
            "cases": cases,
            "slack": min((slack for outcome in standing for slack in outcome.slacks.values()), default=None),
            "counterexample": counterexample,
            "repair": repair,
            "twin": twin,
            "problems": tuple(self.problems),
            "checks": tuple(self.outcomes),
        }

    def refute_twin(self) -> TwinResult | None:
        if self.claim.twin is None:
            return None
        outcomes = self.attempt("twin", self.claim.twin.checks, self.hunt)
        refuted = all(outcome.counterexample for outcome in outcomes)
        if not refuted:
            self.problems.append("the false twin survived, so the search is too weak to trust")
        cases = sum(outcome.cases for outcome in outcomes)
        return TwinResult(self.claim.twin.statement, refuted, cases, _first_counterexample(outcomes))


def _first_counterexample(outcomes: Iterable[Outcome]) -> Counterexample | None:
    return next((outcome.counterexample for outcome in outcomes if outcome.counterexample), None)


def scoreboard(results: Iterable[ClaimResult]) -> dict[str, int]:
    """How many entries have each status. Those confirmed on worked examples alone are counted apart.

    Examples
    --------
    >>> from palmverify.proofs_checks import check_claim
    >>> scoreboard([check_claim("palm/lemma-3.1", effort="smoke")])["confirmed"]
    1
    """
    counts = Counter(
        "confirmed_on_examples"
        if (result.status, result.evidence) == (Status.CONFIRMED, Evidence.EXAMPLES)
        else result.status.value
        for result in results
    )
    names = [status.value for status in Status]
    return {name: counts[name] for name in [names[0], "confirmed_on_examples", *names[1:]]}
