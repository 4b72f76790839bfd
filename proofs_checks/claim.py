"""How an entry of the ledger is written down. Its status is no part of it: the search decides that."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any

from hypothesis.strategies import SearchStrategy

from palmverify.errors import InputError, positive
from palmverify.proofs_checks.facts import Fact

if TYPE_CHECKING:
    from palmverify.proofs_checks.theorem import Theorem


class Evidence(StrEnum):
    """What kind of evidence a check gives, from the strongest to the weakest."""

    PROOF = "proof"
    WORST_CASE = "worst_case"
    SEARCH = "search"
    ALGEBRA = "algebra"
    EXAMPLES = "examples"
    NONE = "none"


class Severity(StrEnum):
    """How much a correction matters."""

    SUBSTANTIVE = "substantive"
    MINOR = "minor"
    TEXT_ONLY = "text_only"


@dataclass(frozen=True)
class Check:
    """Cases that meet a result's hypotheses, and the facts that must then hold.

    Parameters
    ----------
    cases
        A Hypothesis strategy, or a list of worked examples.
    test
        Takes one case and yields facts. A case that yields none is not counted.
    known
        Cases tried before the search, such as a small counterexample.
    cost
        The search tries this many times fewer cases than usual.
    evidence
        By default `search` for a strategy and `examples` for a list.

    Examples
    --------
    >>> from palmverify.proofs_checks import at_most, rationals
    >>> def square(x, factor=2):
    ...     yield at_most(factor * x, x * x + 1)
    >>> check = Check(rationals(-2, 2), square)
    >>> twin = check.but(factor=3)
    """

    cases: SearchStrategy[Any] | Sequence[Any]
    test: Callable[..., Iterable[Fact]]
    known: Sequence[Any] = ()
    cost: float = 1.0
    evidence: Evidence | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.cases, SearchStrategy | Sequence):
            raise InputError(f"cases must be a Hypothesis strategy or a list, not {self.cases!r}")
        positive(self.cost, "cost")
        if self.evidence == Evidence.PROOF:
            raise InputError("a check tries cases, so its evidence cannot be a proof")

    @property
    def kind(self) -> Evidence:
        """The kind of evidence that this check gives."""
        default = Evidence.SEARCH if isinstance(self.cases, SearchStrategy) else Evidence.EXAMPLES
        return default if self.evidence is None else Evidence(self.evidence)

    def but(self, **changes: Any) -> "Check":
        """The same cases, with these keyword arguments given to the test: a stronger constant, say."""
        return replace(self, test=partial(self.test, **changes))

    def on(self, cases: SearchStrategy[Any] | Sequence[Any]) -> "Check":
        """The same test on other cases: those that ignore a hypothesis, say."""
        return replace(self, cases=cases, known=())

    def first(self, *known: Any) -> "Check":
        """The same check, trying these cases before any other."""
        return replace(self, known=known)

    def tightened(self, label: str | None = None) -> "Check":
        """The same check of one inequality, or of all, with the smaller side made 1% larger."""

        def test(case: Any) -> Iterable[Fact]:
            for fact in self.test(case):
                if fact.is_bound and label in (None, fact.label) and fact.left > 0:
                    yield replace(fact, left=fact.left * Fraction(101, 100))

        return replace(self, test=test)


class Variant:
    """Another form of a claim, such as its repair or its false twin: a statement and its checks."""

    def __init__(self, statement: str, *checks: Check) -> None:
        if not checks or not all(isinstance(check, Check) for check in checks):
            raise InputError(f"the variant {statement!r} needs one Check or more")
        self.statement = statement
        self.checks = checks


def too_strong(check: Check, label: str | None = None) -> Variant:
    """The false twin of a tight inequality."""
    name = "The inequality" if label is None else f"“{label}”"
    return Variant(f"{name} holds with its smaller side 1% larger.", check.tightened(label))


@dataclass(frozen=True)
class Claim:
    """One entry of the ledger.

    Parameters
    ----------
    id, title, statement, hypotheses
        The result as printed, and the form in which it is checked.
    checks
        The attempts to break it. With none the claim is not checkable, and `note` must say why.
    twin
        A stronger constant or a dropped hypothesis, which the search must refute.
    repair
        Checked if the printed statement turns out false or empty.
    empty_if
        An absurdly strong form. If that survives too, the printed statement says nothing.
    solver
        Compares palmverify's own solver with the exact run. A mismatch is a fault of the package.
    note
        Anything else that a reader should know.
    severity, fixed_in
        If the claim is wrong as printed: how much that matters, and where its authors have it right.
    proofs
        Theorems that together prove its inequality, or the repaired one. They make a twin optional.
    partial_proofs
        Theorems about a part of it, which leave its evidence as it is.
    """

    id: str
    title: str
    statement: str
    hypotheses: str = ""
    checks: Sequence[Check] = ()
    twin: Variant | None = None
    repair: Variant | None = None
    empty_if: Variant | None = None
    solver: Check | None = None
    note: str = ""
    severity: Severity = Severity.SUBSTANTIVE
    fixed_in: str = ""
    proofs: Sequence["Theorem"] = ()
    partial_proofs: Sequence["Theorem"] = ()

    def __post_init__(self) -> None:
        if not all(isinstance(text, str) and text for text in (self.id, self.title, self.statement)):
            raise InputError("a claim needs an id, a title and a statement, each as text")
        if not isinstance(self.checks, Sequence) or not all(isinstance(c, Check) for c in self.checks):
            raise InputError(f"the checks of {self.id} must be a list of Check objects")
        if not all(isinstance(form, Variant | None) for form in (self.twin, self.repair, self.empty_if)):
            raise InputError(f"twin, repair and empty_if of {self.id} must each be a Variant")
        if self.severity not in list(Severity):
            raise InputError(f"the severity of {self.id} must be one of {', '.join(Severity)}")
        if self.checks and self.twin is None and not self.proofs:
            raise InputError(f"{self.id} needs a false twin, to show that its check can fail")
        if not self.checks and not self.proofs and not self.note:
            raise InputError(f"{self.id} has no check, so its note must say why")
