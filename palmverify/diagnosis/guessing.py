"""Tells a wrong prox from a wrong gradient, for updates that no known fault reproduces.

Most proxes are piecewise linear maps of single entries. So are most wrong ones: the iterate's entries, drawn
against those of the stated gradient step, then lie on a few straight lines. A wrong gradient scatters them.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from palmverify.identification.subproblems import Bregman, Euclidean, Quadratic, Subproblem
from palmverify.monitors.check import Cause, Evidence, Kind
from palmverify.stream.sweeps import Transition


class Clue(NamedTuple):
    """One wrong update: how many of its wrong entries speak for each fault, and how wrong it is."""

    iteration: int
    for_prox: int
    for_gradient: int
    finding: str


def free_entries(t: Transition) -> NDArray[np.bool_]:
    """The new entries that no prox has clamped: they moved, are not zero, and no other has their size."""
    _, inverse, counts = np.unique(np.abs(t.new), return_inverse=True, return_counts=True)
    return (counts[inverse] == 1).reshape(t.new.shape) & (t.new != 0) & (t.move != 0)


def clue(stated: Subproblem) -> Clue:
    """What one update says."""
    t = stated.transition
    finding = f"The iterate is {stated.miss:.3g} away from the rule's, after a move of {t.length:.3g}."
    if isinstance(stated, Euclidean):
        return Clue(t.iteration, *_count_entries(stated), finding)
    # A step in closed form has little besides its gradient to get wrong, and an inner solver has much.
    closed = isinstance(stated, Bregman) or (
        isinstance(stated, Quadratic) and stated.matrix.shape == t.old.shape
    )
    finding += " It does not minimise the block's subproblem: check the code that does."
    return Clue(t.iteration, int(not closed), int(closed), finding)


def guess(block: int, clues: list[Clue]) -> Cause:
    """The likelier fault, by the entries of all the clues."""
    kind, advice = Kind.PROX, "The gradient step may be right, and the prox or minimiser after it wrong."
    if sum(c.for_gradient - c.for_prox for c in clues) > 0:
        kind = Kind.GRADIENT
        advice = (
            "No other step, weight, prox or block order gives it, so the solver's gradient probably differs "
            "from the stated one: look for a missing term or a transpose."
        )
    return Cause(kind, block, clues[0].iteration, f"{clues[0].finding} {advice}", Evidence.GUESSED)


def _count_entries(stated: Euclidean) -> tuple[int, int]:
    """Of the wrong entries that are not clamped, how many lie on a line and how many do not."""
    free = free_entries(stated.transition)
    order = np.argsort(stated.target[free])
    target, new, right = (
        values[free][order] for values in (stated.target, stated.transition.new, stated.solution)
    )
    wrong = np.abs(new - right) > stated.tolerance / math.sqrt(free.size)
    noise = 4 * stated.tolerance / math.sqrt(free.size)
    between = new[:-2] + (new[2:] - new[:-2]) * (target[1:-1] - target[:-2]) / (target[2:] - target[:-2])
    straight = np.abs(between - new[1:-1]) <= noise
    shift = np.abs(np.abs(new) - np.abs(target))
    lined = shift <= noise
    # A soft threshold shifts all entries alike, which shows even with too few of them for a line.
    lined[1:] |= np.abs(np.diff(shift)) <= noise
    lined[:-1] |= np.abs(np.diff(shift)) <= noise
    for offset in range(3):
        lined[offset : offset + len(straight)] |= straight
    return int(np.count_nonzero(wrong & lined)), int(np.count_nonzero(wrong & ~lined))
