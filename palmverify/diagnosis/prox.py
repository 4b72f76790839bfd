"""Faults of the solver's prox or projection."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from palmverify.arrays import inner, norm
from palmverify.diagnosis.suspects import Explanation, Scene, Suspect
from palmverify.identification.fitting import around
from palmverify.identification.subproblems import Euclidean, Subproblem
from palmverify.monitors.check import Kind, apart
from palmverify.terms import Zero

# The other blocks whose prox is tried.
MOST_OTHER_BLOCKS = 6


def replaced(scene: Scene) -> Iterator[Suspect]:
    """No prox, another block's, or one that keeps the entries above a floor."""
    ruled, t = scene.ruled, scene.transition
    if not isinstance(ruled, Euclidean):
        return
    problem, own = t.before.problem, t.before.problem.blocks[t.block].term
    if problem.coupling is not None or not isinstance(own, Zero):
        kind = Kind.INFEASIBLE if t.after.outside(t.block) > ruled.tolerance else Kind.PROX
        message = "The iterate is the plain gradient step: the prox or projection was not applied."
        yield Suspect("no prox", kind, ruled.varied(other_term=Zero()), message)
    others = ((i, b.term) for i, b in enumerate(problem.blocks) if b.term is not own and b.term != Zero())
    for other, term in islice(others, MOST_OTHER_BLOCKS):
        message = (
            f"The prox of block {other} was applied to block {t.block}. Check which prox the update is given."
        )
        yield Suspect(f"prox {other}", Kind.PROX, ruled.varied(other_term=term), message)
    floor = float(t.new.min())
    if floor > 0 and t.new.size > 1 and (np.count_nonzero(t.new == floor) > 1 or floor < 1e-3 * t.new.max()):
        message = (
            f"No entry goes below the floor {floor:.3g}, where the problem's prox gives less. If that is "
            f"meant, put it in the problem, as in terms.Box({floor:.3g})."
        )
        yield Suspect("floor", Kind.PROX, ruled.varied(floor=floor), message)


def threshold(scene: Scene) -> Iterator[Suspect]:
    def message(found: Subproblem) -> str:
        return (
            f"The prox was taken with {apart(found.prox_factor, 1, 4)[0]} times the step {found.step:.6g}. "
            "A threshold is the step times the term's weight."
        )

    yield Suspect(
        "threshold", Kind.PROX, scene.ruled, message, ["prox_factor"], around("prox_factor", 1.0, 24)
    )


def rescaled(scene: Scene) -> Iterator[Explanation]:
    """The gradient step was scaled to some norm, as by a projection onto a sphere in place of a ball."""
    ruled, t = scene.ruled, scene.transition
    if not isinstance(ruled, Euclidean) or ruled.term == Zero() or np.count_nonzero(t.new) < 2:
        return
    factor = inner(t.new, ruled.target) / (inner(ruled.target, ruled.target) or math.nan)
    if factor > 0 and abs(factor - 1) > 1e-9 and norm(t.new - factor * ruled.target) <= ruled.tolerance:
        message = (
            f"The gradient step was scaled to the norm {norm(t.new):.6g}, which the problem's prox does not "
            "do. A projection onto a ball leaves the points inside it alone."
        )
        yield Explanation("rescaled", Kind.PROX, message, norm(t.new))


def taken_first(scene: Scene) -> Iterator[Explanation]:
    ruled = scene.ruled
    if isinstance(ruled, Euclidean):
        swapped = ruled.prox(ruled.centre, ruled.step) - ruled.step * ruled.slope
        if norm(scene.transition.new - swapped) <= ruled.tolerance:
            yield Explanation(
                "prox first", Kind.PROX, "The prox was taken before the gradient step. Take it after."
            )
