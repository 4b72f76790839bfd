"""`prove`, and what it returns."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from os import PathLike
from pathlib import Path
from typing import Any

from palmverify.atomic import write_text
from palmverify.errors import InputError, positive
from palmverify.proofs_checks.proving import certificate, checker, printing
from palmverify.proofs_checks.proving.expressions import SYMBOLS, Expression, Statement, formula
from palmverify.proofs_checks.proving.lemma import Lemma, Proof

_ADVICE = "Try `hints`, more `seconds`, numbers in place of some parameters, or two smaller steps."


class ProofStatus(StrEnum):
    """How `prove` ended."""

    PROVED = "proved"
    REFUTED = "refuted"
    OPEN = "open"


@dataclass(frozen=True, eq=False, repr=False)
class ProofResult:
    """What `prove` found. Print it to read the proof or the counterexample.

    Attributes
    ----------
    status
        "proved", "refuted" or "open".
    counterexample
        If refuted, the exact value of each symbol under its name. A vector is a NumPy array.
    reason
        Why the lemma is open, or a caution about its proof.
    """

    status: ProofStatus
    lemma: Lemma
    proofs: Sequence[Proof] = ()
    counterexample: Mapping[str, Any] | None = None
    reason: str = ""

    @property
    def certificate(self) -> str | None:
        """The lemma and its proof as JSON text, or None if there is no proof."""
        return certificate.to_text(self.lemma, self.proofs) if self.proofs else None

    def save(self, path: str | PathLike[str]) -> None:
        """Write the certificate, for `check_certificate`."""
        if (text := self.certificate) is None:
            raise InputError(f"the lemma is {self.status}, so there is no certificate to save")
        write_text(path, text)

    def __bool__(self) -> bool:
        """Only a proof is true, so that `assert prove(...)` can fail."""
        return self.status is ProofStatus.PROVED

    def __repr__(self) -> str:
        if self.proofs:
            body = printing.proof_text(self.lemma, self.proofs)
        elif self.counterexample is not None:
            body = printing.counterexample_text(self.lemma, self.counterexample)
        else:
            body = "\n".join(printing.statement_lines(self.lemma))
        return f"{self.status.capitalize()}. {body}\n{self.reason}".rstrip()


def _hints(lemma: Lemma, hints: Any) -> dict[str, Expression]:
    if isinstance(hints, Mapping):
        if not all(any(key is statement for statement in lemma.given) for key in hints):
            raise InputError("each key of hints must be one of the very statements in given")
        hints = [hints.get(statement) for statement in lemma.given]
    if not isinstance(hints, Sequence) or len(hints) != len(lemma.given):
        raise InputError("hints must have one multiplier, or None, for each hypothesis")
    named = {f"[H{i}]": formula(hint) for i, hint in enumerate(hints, 1) if hint is not None}
    for name, hint in named.items():
        if hint.is_vector or lemma.facts[name].slack.is_vector:
            raise InputError("a hint is a number, and an equation between vectors takes none")
        for part in hint.walk():
            if part.kind in SYMBOLS and part.kind != getattr(lemma.symbols.get(part.parts[0]), "kind", None):
                raise InputError(f"a hint uses {part!r}, which is no symbol of the lemma")
    return named


def prove(
    goal: Statement,
    given: Iterable[Statement] = (),
    *,
    hints: Sequence[Any] | Mapping[Statement, Any] | None = None,
    seconds: float = 30,
) -> ProofResult:
    """Prove an inequality in every dimension and for all values of its symbols, or refute it.

    A proof or a counterexample is returned only after an exact check. The lemma is claimed wherever its
    divisors are not 0. Hypotheses that contradict each other leave it open, since they prove anything.

    Parameters
    ----------
    goal, given
        Comparisons of formulas in symbols from `numbers`, `positives` and `vectors`.
    hints
        Multipliers to try first: a list with a formula or None for each hypothesis, or a dict whose keys
        are hypotheses. A wrong hint costs time, and nothing else.
    seconds
        About how much CPU time the search may take before it says "open".

    Examples
    --------
    >>> from palmverify.proofs_checks import positives, vectors
    >>> (a, b), t = vectors("a b"), positives("t")
    >>> str(prove(2 * (a @ b) <= t * (a @ a) + (b @ b) / t).status)
    'proved'
    >>> str(prove(2 * (a @ b) <= t * (a @ a) + b @ b).status)
    'refuted'
    """
    from palmverify.proofs_checks.proving.finding.basics import Clock, OutOfTimeError
    from palmverify.proofs_checks.proving.finding.deciding import can_hold, decide

    if not isinstance(given, Statement | Iterable):
        raise InputError(f"given must be a list of statements, not {given!r}")
    lemma = Lemma(goal, (given,) if isinstance(given, Statement) else tuple(given))
    named, clock = {} if hints is None else _hints(lemma, hints), Clock(positive(seconds, "seconds"))
    try:
        found, reason = decide(lemma, named, clock), "No proof or counterexample was found."
    except OutOfTimeError:
        found, reason = None, "The search ran out of time."
    except ZeroDivisionError as error:
        raise InputError("a divisor is 0 wherever the hypotheses hold") from error
    if isinstance(found, dict):
        return ProofResult(ProofStatus.REFUTED, lemma, counterexample=found)
    if (consistent := can_hold(lemma, Clock(seconds / 4))) is False:
        reason = "The hypotheses contradict each other, so they would prove any goal."
        return ProofResult(ProofStatus.OPEN, lemma, reason=reason)
    if found is None:
        return ProofResult(ProofStatus.OPEN, lemma, reason=f"{reason} {_ADVICE}")
    checker.check_proofs(lemma, found)
    caution = "" if consistent else "No values that meet all the hypotheses were found. Check that some do."
    return ProofResult(ProofStatus.PROVED, lemma, tuple(found), reason=caution)


def check_certificate(path: str | PathLike[str]) -> ProofResult:
    """Check a saved proof again, in exact arithmetic and with no solver.

    Raises
    ------
    InputError
        If the file is no certificate, or its proof is wrong.

    Examples
    --------
    >>> from palmverify.proofs_checks import numbers
    >>> x = numbers("x")
    >>> prove(2 * x <= x * x + 1).save("square.json")
    >>> check_certificate("square.json").lemma.goal
    2*x <= x*x + 1
    """
    try:
        with Path(path).open(encoding="utf-8-sig") as file:
            lemma, proofs = certificate.from_text(file.read(certificate.LARGEST_TEXT + 1))
        checker.check_proofs(lemma, proofs)
    except (OSError, ValueError) as error:
        raise InputError(f"{path} is rejected: {error}") from error
    return ProofResult(ProofStatus.PROVED, lemma, proofs)
