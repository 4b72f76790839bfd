"""Does a wrong iterate still have the shape that a prox gives to the right gradient step?

Most proxes keep something of their argument: they map single entries along a few straight lines, scale whole
rows, or keep singular vectors. Most wrong proxes keep the same thing, and a wrong gradient destroys it.
"""

import math
from typing import NamedTuple

import numpy as np

from palmverify.arrays import Array, norm
from palmverify.identification.fitting import FIVE_DIGITS, SINGLE_PRECISION
from palmverify.identification.subproblems import Euclidean


class Votes(NamedTuple):
    """How many entries speak for a fault after the gradient step, and how many for one before it."""

    prox: int
    gradient: int


def votes(ruled: Euclidean, step_is_open: bool) -> Votes:
    """Judge the iterate by its single entries, and else by the first shape that the right prox has."""
    ruled = _with_agreed_step(ruled, step_is_open)
    new, target = ruled.transition.new, ruled.target
    # This is a guess, so it may overlook a step that was rounded to float32.
    noise = max(4 * ruled.tolerance, min(SINGLE_PRECISION * ruled.span, 1e-3 * ruled.miss))
    entrywise = _by_entries(ruled, noise / math.sqrt(new.size))
    if entrywise.prox > entrywise.gradient or not _couples_entries(ruled):
        return entrywise
    for gap in (_off_rows, _off_columns, _off_singular_vectors):
        if gap(ruled.solution, target) <= noise < gap(new, target):
            return Votes(0, new.size)
    return Votes(new.size, 0)


def _by_entries(ruled: Euclidean, noise: float) -> Votes:
    new = ruled.transition.new
    _, inverse, counts = np.unique(np.abs(new), return_inverse=True, return_counts=True)
    free = (counts[inverse] == 1).reshape(new.shape) & (new != 0) & (ruled.transition.move != 0)
    wrong = np.abs(new - ruled.solution) > noise / 4
    if np.count_nonzero(free) > 2 and not wrong[free].any():
        return Votes(int(np.count_nonzero(wrong)), 0)  # only clamped entries are wrong
    order = np.argsort(ruled.target[free])
    wrong, lined = wrong[free][order], _lined(ruled.target[free][order], new[free][order], noise)
    return Votes(int(np.count_nonzero(wrong & lined)), int(np.count_nonzero(wrong & ~lined)))


def _with_agreed_step(ruled: Euclidean, is_open: bool) -> Euclidean:
    """The subproblem with the step that several entries agree on. Wrong entries pull a fit off it."""
    slopes = (ruled.varied(step=ruled.step * (1 + 1e-4)).solution - ruled.solution) / 1e-4
    free = np.abs(slopes) > 1e-3 * np.abs(slopes).max()
    shares = np.sort((ruled.transition.new - ruled.solution)[free] / slopes[free])
    if len(shares) < 3:
        return ruled
    widths = shares[2:] - shares[:-2]
    share = float(shares[1 + np.argmin(widths)])
    agreed = widths.min() <= 1e-8 and share > -1 and (is_open or abs(share) <= FIVE_DIGITS)
    return ruled.varied(step=ruled.step * (1 + share)) if agreed else ruled


def _couples_entries(ruled: Euclidean) -> bool:
    """Whether one entry of the prox's argument moves others, and not by a jump."""
    place = np.unravel_index(np.argmax(np.abs(ruled.solution)), ruled.target.shape)
    nudge = 1e-3 * (ruled.transition.size or 1.0)
    nudged = ruled.target.copy()
    nudged[place] += math.copysign(nudge, nudged[place])
    change = np.array(ruled.prox(nudged, ruled.step) - ruled.solution)
    change[place] = 0.0
    return ruled.tolerance < norm(change) <= 2 * nudge


def _off_rows(x: Array, target: Array) -> float:
    """How far the rows of x lie from the lines through those of the target."""
    squares = np.sum(target * target, axis=-1, keepdims=True)
    return norm(x - target * np.sum(x * target, axis=-1, keepdims=True) / np.where(squares, squares, 1.0))


def _off_columns(x: Array, target: Array) -> float:
    return _off_rows(x.T, target.T)


def _off_singular_vectors(x: Array, target: Array) -> float:
    if x.ndim != 2:
        return math.inf
    product = x.T @ target if x.shape[1] <= x.shape[0] else x @ target.T
    return norm(product - product.T) / (norm(target) or 1.0)


def _lined(target: Array, new: Array, noise: float) -> np.ndarray:
    between = new[:-2] + (new[2:] - new[:-2]) * (target[1:-1] - target[:-2]) / (target[2:] - target[:-2])
    straight = np.abs(between - new[1:-1]) <= noise
    shift = np.abs(np.abs(new) - np.abs(target))
    lined = shift <= noise
    # A soft threshold shifts all entries alike, which shows even with too few of them for a line.
    lined[1:] |= np.abs(np.diff(shift)) <= noise
    lined[:-1] |= np.abs(np.diff(shift)) <= noise
    for offset in range(3):
        lined[offset : offset + len(straight)] |= straight
    return lined
