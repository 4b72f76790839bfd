"""What can still be said of a block whose updates no known fault reproduces."""

from collections.abc import Sequence
from typing import NamedTuple

from palmverify.diagnosis import order, prox
from palmverify.diagnosis.suspects import Scene
from palmverify.identification.subproblems import Bregman, Euclidean, Quadratic
from palmverify.monitors.check import Cause, Evidence, Kind


class Symptoms(NamedTuple):
    """One such update.

    Attributes
    ----------
    for_prox, for_gradient
        How many of its entries speak for a fault after the gradient step, and how many for one before.
    outruns
        Whether it gets further than one update of the rule can.
    blind
        Whether nothing but the method's name was claimed for it, and the rule held in the block's first
        update.
    """

    iteration: int
    finding: str
    for_prox: int
    for_gradient: int
    outruns: bool
    blind: bool


def symptoms(scene: Scene) -> Symptoms:
    ruled, t = scene.ruled, scene.transition
    finding = f"The iterate is {ruled.miss:.3g} away from the rule's, after a move of {t.length:.3g}."
    if isinstance(ruled, Euclidean):
        counts = (t.new.size, 0) if prox.couples_entries(ruled) else prox.entries_on_lines(ruled)
    else:
        # A step in closed form has little besides its gradient to get wrong, and an inner solver has much.
        closed = isinstance(ruled, Bregman) or (
            isinstance(ruled, Quadratic) and ruled.matrix.shape == t.old.shape
        )
        finding += " It does not minimise the block's subproblem: check the code that does."
        counts = (int(not closed), int(closed))
    blind = "step" in scene.open and t.previous is not None
    return Symptoms(t.iteration, finding, *counts, order.outruns_one_update(scene), blind)


def likeliest(block: int, seen: Sequence[Symptoms], method: str) -> Cause:
    """The part of the update that the symptoms point to. It is a guess, and says so."""
    first = seen[0]
    opening = f"The iterates do not follow {method}, and no known fault gives them. {first.finding}"
    if sum(s.for_prox - s.for_gradient for s in seen) >= 0:
        kind, advice = Kind.PROX, "The gradient step may be right, and the prox or minimiser after it wrong."
    elif first.blind:
        kind, advice = Kind.METHOD, "The solver may use another method, with a memory of earlier steps."
    else:
        kind = Kind.GRADIENT
        advice = f"If the solver is meant to be {method}, compare its gradient with the problem's."
    return Cause(kind, block, first.iteration, f"{opening} {advice}", Evidence.GUESSED)
