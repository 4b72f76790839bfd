"""One update together with the rule that is held to have made it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from palmverify.identification import fitting
from palmverify.identification.found import Family
from palmverify.identification.subproblems import Subproblem
from palmverify.stream.sweeps import Transition

# A fit counts only if it leaves no more than this share of the move unexplained.
CONVINCING = 1e-2


@dataclass(frozen=True, eq=False)
class Account:
    """A subproblem that is put forward for an update.

    Attributes
    ----------
    explained
        Whether its solution is the iterate.
    fitted, errors
        The numbers that were fitted to this iterate; and the errors of those that nobody stated.
    evidence
        Whether the agreement means something: the block moved, in more entries than numbers were fitted.
    rejected
        Whether the solver threw this update away, as a restart.
    detail
        Words for the variant of its family, such as "by columns".
    """

    subproblem: Subproblem
    family: Family
    explained: bool = True
    fitted: Sequence[str] = ()
    errors: Mapping[str, float] = field(default_factory=dict)
    evidence: bool = False
    rejected: bool = False
    detail: str = ""

    @property
    def transition(self) -> Transition:
        return self.subproblem.transition

    def doubt(self, name: str) -> float:
        """The relative error of the step, or the absolute one of a weight."""
        return self.errors.get(name, 0.0)


def account(
    found: Subproblem,
    family: Family,
    fitted: Sequence[str] = (),
    unknown: Sequence[str] = (),
    detail: str = "",
) -> Account:
    """The account of an update that `found` explains, after fitting `fitted` of its `unknown` numbers."""
    t = found.transition
    clear = CONVINCING * t.length > found.tolerance
    evidence = clear and (not fitted or fitting.informative_entries(found) > len(fitted))
    errors = (
        fitting.errors(found, unknown, fitted) if unknown and t.length else dict.fromkeys(unknown, math.inf)
    )
    return Account(found, family, True, fitted, errors, evidence, detail=detail)


def rejection(found: Subproblem) -> Account:
    """The account of an inertial update that the solver made and threw away."""
    return Account(found, Family.ACCELERATED, errors={"step": math.inf, "weight": math.inf}, rejected=True)
