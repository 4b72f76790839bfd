"""Verdicts, checks and causes, and the tally that turns rows of an inequality into a check."""

import math
from array import array
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np

from palmverify.arrays import Array

CAVEAT = "These checks are numerical evidence about this run, not a proof."


class Verdict(StrEnum):
    """How a check ends."""

    HOLDS = "holds"
    VIOLATED = "violated"
    OUTSIDE_HYPOTHESES = "outside_hypotheses"
    INCONCLUSIVE = "inconclusive"


class Subject(StrEnum):
    """What a check tests. Only a check of the solver can make a report `ok`."""

    SOLVER = "solver"  # some wrong solver fails it
    PROBLEM = "problem"  # any iterates pass it, if the problem's functions and constants are right


class Kind(StrEnum):
    """What went wrong in a run."""

    GRADIENT = "gradient"
    LIPSCHITZ = "lipschitz"
    PROX = "prox"
    INFEASIBLE = "infeasible"
    STEP = "step"
    ORDER = "order"
    EXTRAPOLATION = "extrapolation"
    TOLERANCE = "tolerance"
    NONFINITE = "nonfinite"
    METHOD = "method"


class Evidence(StrEnum):
    """How a cause was found, from the strongest way to the weakest."""

    STATEMENT = "statement"  # a stated function contradicts another
    REPRODUCED = "reproduced"  # with this fault put in, the rule gives the very iterate
    OBSERVED = "observed"  # the fault shows in the iterates, but may follow from another
    GUESSED = "guessed"  # the best account of an iterate that nothing reproduces


@dataclass(frozen=True)
class Cause:
    """A likely fault. Blocks count from 0, and iteration k is the sweep that made iterate k."""

    kind: Kind
    block: int | None
    iteration: int | None
    message: str
    evidence: Evidence = Evidence.OBSERVED

    def __str__(self) -> str:
        return f"{self.kind}{self.place}: {self.message}"

    @property
    def place(self) -> str:
        """The block and the iteration as words that follow the kind."""
        block = "" if self.block is None else f" in block {self.block}"
        return block + ("" if self.iteration is None else f" at iteration {self.iteration}")

    def to_dict(self) -> dict[str, Any]:
        """The cause as plain JSON values."""
        return {**vars(self), "kind": str(self.kind), "evidence": str(self.evidence)}


@dataclass(frozen=True, eq=False)
class Check:
    """One inequality, left ≤ right, over a run. It is numerical evidence on that run, not a proof.

    Attributes
    ----------
    name, claim, statement
        Its name, its id in the ledger, and the inequality in symbols.
    left, right, allowance, iterations, blocks
        One entry for each time it was evaluated. The block is −1 for a whole sweep.
    first_violation
        The first iteration in which left exceeds right by more than the allowance, or None.
    tightness
        The largest left/right among rows whose right side is well above the allowance, or None.
    note
        Why the verdict is not `holds`, or what else a reader should know.
    values, curves
        Named constants, and named series (iterations, values) that its plot shows in a second panel.
    subject
        Whether it tests the solver, or only what the problem states.
    required
        Whether the report is `inconclusive` when this check is.
    """

    name: str
    claim: str
    statement: str
    verdict: Verdict
    left: Array = field(repr=False)
    right: Array = field(repr=False)
    allowance: Array = field(repr=False)
    iterations: Array = field(repr=False)
    blocks: Array = field(repr=False)
    first_violation: int | None = None
    tightness: float | None = None
    note: str = ""
    values: Mapping[str, float] = field(default_factory=dict)
    curves: Mapping[str, tuple[Array, Array]] = field(default_factory=dict, repr=False)
    subject: Subject = Subject.SOLVER
    required: bool = False

    def to_dict(self) -> dict[str, Any]:
        """The check without its series, as plain JSON values."""
        return {
            "name": self.name,
            "claim": self.claim,
            "statement": self.statement,
            "verdict": str(self.verdict),
            "subject": str(self.subject),
            "required": self.required,
            "rows": len(self.left),
            "first_violation": self.first_violation,
            "tightness": self.tightness,
            "note": self.note,
            "values": {name: float(v) if math.isfinite(v) else None for name, v in self.values.items()},
        }


def apart(first: float, second: float, digits: int = 6) -> tuple[str, str]:
    """Two numbers as text, with as many digits as it takes to show their difference.

    Examples
    --------
    >>> apart(1.00000004, 1.0)
    ('1.00000004', '1')
    """
    while digits < 17 and f"{first:.{digits}g}" == f"{second:.{digits}g}":
        digits += 1
    return f"{first:.{digits}g}", f"{second:.{digits}g}"


class Tally:
    """Collects the rows of one inequality. It keeps five numbers a row, and no iterate.

    Parameters
    ----------
    hypothesis
        The inequality is itself a hypothesis on the parameters, so failing it is `outside_hypotheses`.

    Attributes
    ----------
    undecided
        Set this to a reason, and a check that would hold ends `inconclusive`.
    on_failure
        The verdict if a row fails. Make it `inconclusive` where nobody claimed the inequality.
    note, values, curves, subject, required
        Passed on to the `Check`.
    """

    def __init__(
        self,
        name: str,
        claim: str,
        statement: str,
        *,
        hypothesis: bool = False,
        subject: Subject = Subject.SOLVER,
        required: bool = False,
    ) -> None:
        self.name, self.claim, self.statement = name, claim, statement
        self.subject, self.required = subject, required
        self.on_failure = Verdict.OUTSIDE_HYPOTHESES if hypothesis else Verdict.VIOLATED
        self.note = self.undecided = ""
        self.values: dict[str, float] = {}
        self.curves: dict[str, tuple[Array, Array]] = {}
        self._rows = array("d")
        self._outside = self._violation = ""
        self._first_failure: int | None = None
        self._informative = self._discounted = False

    def __len__(self) -> int:
        return len(self._rows) // 5

    def exclude(self, reason: str) -> None:
        """State that the result does not cover this run. Rows that it covers can still violate it."""
        self._outside = self._outside or reason

    def add(
        self,
        iteration: int,
        block: int | None,
        left: float,
        right: float,
        allowance: float,
        *,
        outside: str = "",
        size: float | None = None,
        counts: bool = True,
    ) -> bool:
        """Add a row, and say whether it fails.

        Parameters
        ----------
        outside
            The hypothesis that this row does not meet, if any.
        size
            The size of what is compared, where that is not the larger side. A row counts toward `holds`
            only if this exceeds the allowance.
        counts
            False for a row that a wrong run would pass too. It can fail, but does not count toward `holds`.
        """
        self._rows.extend((iteration, -1 if block is None else block, left, right, allowance))
        fails = left > right + allowance
        if fails and self._first_failure is None:
            self._first_failure = iteration
        if outside:
            self.exclude(outside)
        elif fails and not self._violation:
            place = f"iteration {iteration}" + ("" if block is None else f", block {block}")
            larger, smaller = apart(left, right)
            self._violation = f"At {place}: {larger} exceeds {smaller} (allowance {allowance:.2g})."
        self._discounted |= not counts
        if counts and math.isfinite(left) and math.isfinite(right):
            self._informative |= (max(abs(left), abs(right)) if size is None else size) > allowance
        return fails

    def check(self) -> Check:
        """The verdict on the rows so far."""
        iterations, blocks, left, right, allowance = np.array(self._rows).reshape(-1, 5).T
        verdict, reason = self._verdict()
        clear = np.isfinite(left) & np.isfinite(right) & (right > 1000 * allowance) & (right > 0)
        return Check(
            name=self.name,
            claim=self.claim,
            statement=self.statement,
            verdict=verdict,
            left=left,
            right=right,
            allowance=allowance,
            iterations=iterations.astype(np.int64),
            blocks=blocks.astype(np.int64),
            first_violation=self._first_failure,
            tightness=float(np.max(left[clear] / right[clear])) if clear.any() else None,
            note=" ".join(part for part in (reason, self.note) if part),
            values=dict(self.values),
            curves=dict(self.curves),
            subject=self.subject,
            required=self.required,
        )

    def _verdict(self) -> tuple[Verdict, str]:
        if self._violation:
            return self.on_failure, self._violation
        if self._outside:
            return Verdict.OUTSIDE_HYPOTHESES, self._outside
        if self.undecided:
            return Verdict.INCONCLUSIVE, self.undecided
        if not self._informative:
            reason = (
                "No row could have failed." if self._discounted else "Every row lies below its allowance."
            )
            reason = reason if self._rows else "There are too few iterations."
            return Verdict.INCONCLUSIVE, reason
        return Verdict.HOLDS, ""
