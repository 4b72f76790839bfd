"""What can still be said of a block whose updates no known fault reproduces."""

from collections.abc import Sequence
from typing import NamedTuple

from palmverify.diagnosis import order
from palmverify.diagnosis.shapes import Votes, votes
from palmverify.diagnosis.suspects import Scene
from palmverify.identification.subproblems import Euclidean
from palmverify.identification.surrogate_steps import Bregman, Quadratic
from palmverify.monitors.check import Cause, Evidence, Kind


class Symptoms(NamedTuple):
    """One such update.

    Attributes
    ----------
    lead
        Its decrease over that of one update of the rule.
    blind
        Whether nothing but the method's name was claimed for it, and the rule held in the block's first
        update.
    """

    iteration: int
    finding: str
    votes: Votes
    lead: float
    blind: bool


def symptoms(scene: Scene) -> Symptoms:
    ruled, t = scene.ruled, scene.transition
    finding = f"The iterate is {ruled.miss:.3g} away from the rule's, after a move of {t.length:.3g}."
    if isinstance(ruled, Euclidean):
        counts = votes(ruled, "step" in scene.open)
    else:
        # A step in closed form has little besides its gradient to get wrong, and an inner solver has much.
        closed = isinstance(ruled, Bregman) or (
            isinstance(ruled, Quadratic) and ruled.matrix.shape == t.old.shape
        )
        finding += " It does not minimise the block's subproblem: check the code that does."
        counts = Votes(prox=int(not closed), gradient=int(closed))
    blind = "step" in scene.open and t.previous is not None
    return Symptoms(t.iteration, finding, counts, order.lead_over_one_update(scene), blind)


def likeliest(block: int, seen: Sequence[Symptoms], method: str) -> Cause:
    """The part of the update that the symptoms point to. It is a guess, and says so."""
    first = seen[0]
    opening = f"The iterates do not follow {method}, and no known fault gives them. {first.finding}"
    # After the first wrong update even the weight is in doubt, so a clear first vote stands.
    margins = [s.votes.prox - s.votes.gradient for s in seen]
    if (margins[0] if abs(margins[0]) > 2 else sum(margins)) >= 0:
        kind, advice = Kind.PROX, "The gradient step may be right, and the prox or minimiser after it wrong."
    elif first.blind:
        kind, advice = Kind.METHOD, "The solver may use another method, with a memory of earlier steps."
    else:
        kind = Kind.GRADIENT
        advice = f"If the solver is meant to be {method}, compare its gradient with the problem's."
    return Cause(kind, block, first.iteration, f"{opening} {advice}", Evidence.GUESSED)
