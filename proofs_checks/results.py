"""Runs all the checks of a claim and derives its status from what they found."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from typing import Any

from palmverify.errors import InputError
from palmverify.proofs_checks.claim import Check, Claim, Evidence, Severity
from palmverify.proofs_checks.search import Counterexample, Outcome, run_check
from palmverify.proofs_checks.theorem import COST, ProofRecord, examine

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
    severity, fixed_in
        For an entry that is wrong as printed: how much that matters, and where its authors have it right.
    slacks
        The least slack of each inequality. `slack` is the least of these.
    proofs
        The proofs that were checked, as a reader would follow them.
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
    severity: Severity | None = None
    fixed_in: str = ""
    slacks: Mapping[str, float] = field(default_factory=dict)
    proofs: tuple[ProofRecord, ...] = ()

    @property
    def ok(self) -> bool:
        """Whether the entry can be trusted. A finding about a paper is ok."""
        return not self.problems

    def to_dict(self) -> dict[str, Any]:
        """The row as it stands in `palmverify claims --json`."""
        checks = [{"role": role, **asdict(outcome)} for role, outcome in self.checks]
        lists = {"problems": list(self.problems), "checks": checks, "proofs": list(map(asdict, self.proofs))}
        return {**asdict(self), "ok": self.ok, **lists}


def judge(claim: Claim, effort: str) -> ClaimResult:
    """Run a claim's checks. One that raises gives the status `broken`, so that the other rows still run."""
    if effort not in EXAMPLES:
        raise InputError(f"effort must be one of {', '.join(EXAMPLES)}, not {effort!r}")
    texts = (claim.title, claim.statement, claim.hypotheses, claim.note)
    if not claim.checks and not claim.proofs:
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
        # Where there is a proof, the search only guards what was written down.
        self.searched = max(examples // COST, EXAMPLES["smoke"]) if claim.proofs else examples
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
        standing = self.attempt("printed", claim.checks, self.hunt if claim.repair else self.searched)
        counterexample = _first_counterexample(standing)
        is_empty = claim.empty_if is not None and not _first_counterexample(
            self.attempt("emptiness", claim.empty_if.checks, self.hunt)
        )
        status, repair = Status.REFUTED if counterexample or is_empty else Status.CONFIRMED, None
        if status is Status.REFUTED and claim.repair is not None:
            repaired = self.attempt("repair", claim.repair.checks, self.searched)
            if _first_counterexample(repaired):
                self.problems.append("the repaired statement has a counterexample too")
            else:
                status, repair, standing = Status.CORRECTED, claim.repair.statement, repaired
        if claim.solver and _first_counterexample(self.attempt("solver", [claim.solver], self.examples)):
            self.problems.append("palmverify's solver departs from the exact run")
        is_wrong = status is not Status.CONFIRMED
        records, runs, is_proved = self.examine_proofs()
        if claim.proofs and status is Status.REFUTED:
            self.problems.append("the statement is proved and yet refuted, so the proof is of something else")
        twin, standing = self.refute_twin(), [*standing, *runs]
        cases, slacks = sum(outcome.cases for outcome in standing), dict[str, float]()
        for label, slack in (pair for outcome in standing for pair in outcome.slacks.items()):
            slacks[label] = min(slack, slacks.get(label, slack))
        searched = min((outcome.evidence for outcome in standing), key=list(Evidence).index)
        # The proofs of an entry with a repair are proofs of that repair.
        is_proved &= status is (Status.CORRECTED if claim.repair else Status.CONFIRMED)
        return status if cases else Status.BROKEN, {
            "evidence": Evidence.PROOF if is_proved else searched,
            "cases": cases,
            "slack": min(slacks.values(), default=None),
            "counterexample": counterexample,
            "repair": repair,
            "twin": twin,
            "problems": tuple(self.problems),
            "checks": tuple(self.outcomes),
            "severity": Severity(claim.severity) if is_wrong else None,
            "fixed_in": claim.fixed_in if is_wrong else "",
            "slacks": slacks,
            "proofs": tuple(records),
        }

    def examine_proofs(self) -> tuple[list[ProofRecord], list[Outcome], bool]:
        """The printed proofs, the runs on which the entry's own were tried, and whether all are sound."""
        found = [
            examine(theorem, self.examples) for theorem in (*self.claim.proofs, *self.claim.partial_proofs)
        ]
        self.outcomes += [("proof", outcome) for _, outcome, _ in found]
        faults = [fault for *_, faults in found for fault in faults]
        self.problems += faults
        runs = [outcome for _, outcome, _ in found[: len(self.claim.proofs)]]
        return [record for record, *_ in found], runs, bool(runs) and not faults

    def refute_twin(self) -> TwinResult | None:
        tight = (theorem.best.twin for theorem in self.claim.proofs if theorem.best)
        if (twin := self.claim.twin or next(filter(None, tight), None)) is None:
            return None
        outcomes = self.attempt("twin", twin.checks, self.hunt)
        refuted = all(outcome.counterexample for outcome in outcomes)
        if not refuted:
            self.problems.append("the false twin survived, so the search is too weak to trust")
        cases = sum(outcome.cases for outcome in outcomes)
        return TwinResult(twin.statement, refuted, cases, _first_counterexample(outcomes))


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


def tally(rows: Iterable[Mapping[str, Any]]) -> str:
    """The counts in words, for rows as `ClaimResult.to_dict` gives them or as an older version stored them.

    Examples
    --------
    >>> tally([{"status": "corrected", "evidence": "proof", "severity": "minor"}])
    '1 corrected (1 minor); 1 with the evidence proof'
    """
    rows, parts = list(rows), []
    for status in Status:
        own = [row for row in rows if row["status"] == status]
        kinds = {
            severity.replace("_", " "): sum(r.get("severity") == severity for r in own)
            for severity in Severity
        }
        if status is Status.CONFIRMED:
            kinds["on examples only"] = sum(row["evidence"] == Evidence.EXAMPLES for row in own)
        details = ", ".join(f"{count} {kind}" for kind, count in kinds.items() if count)
        parts += (
            [f"{len(own)} {status.replace('_', ' ')}" + (f" ({details})" if details else "")] if own else []
        )
    proved = sum(row["evidence"] == Evidence.PROOF for row in rows)
    return ", ".join(parts) + (f"; {proved} with the evidence proof" if proved else "")
