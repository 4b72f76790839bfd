"""Finding a modulus where none is stated."""

import math
from collections.abc import Callable
from typing import TypeVar

from palmverify.arrays import EPSILON, Array, inner, norm
from palmverify.driver import BreakdownError, Visit
from palmverify.problem import Problem, evaluate, usable_modulus
from palmverify.run import Status

Trial = TypeVar("Trial")

MOST_DOUBLINGS = 200
# An iterative projection may end this many roundings of its target from the exact one.
PROX_ROUNDINGS = 64


def checked_modulus(modulus: float, visit: Visit) -> float:
    """A stated modulus, ready to be divided by."""
    if not math.isfinite(modulus):
        raise BreakdownError(Status.DIVERGED, f"the modulus of block {visit.block} is {modulus}")
    return usable_modulus(modulus)


def backtrack(
    visit: Visit,
    x: Array,
    last: tuple[float | None, float],
    attempt: Callable[[float], Trial],
    accepts: Callable[[Trial, float], bool],
) -> tuple[Trial, float]:
    """Double a trial modulus until its step is accepted, and give that step and modulus.

    `last` is the block's previous modulus and the length of its previous move. After a move the search
    starts at half that modulus, so that the step grows again where the curvature falls.
    """
    previous, moved = last
    if previous is None:
        modulus = _secant_modulus(visit, x)
    else:
        # At a vertex any step passes. If rounding counted as a move there, the step would grow without end.
        rounding = PROX_ROUNDINGS * EPSILON * (norm(x) + norm(visit.restriction.gradient(x)) / previous)
        modulus = usable_modulus(previous / 2 if moved > rounding else previous)
    for _ in range(MOST_DOUBLINGS):
        trial = attempt(modulus)
        if accepts(trial, modulus):
            return trial, modulus
        modulus *= 2
    raise _stalled(visit)


def descends(
    problem: Problem, visit: Visit, anchor: Array, candidate: Array, modulus: float, distance: float
) -> bool:
    """The descent lemma: from `anchor` to `candidate`, f's tangent errs by at most modulus · distance."""
    f = visit.restriction
    move, gradient, bound = candidate - anchor, f.gradient(anchor), modulus * distance
    before, after = f.value(anchor), f.value(candidate)
    excess = after - before - inner(gradient, move) - bound
    if not math.isfinite(excess):
        return False
    length, size = norm(move), norm(anchor)
    magnitude = evaluate(problem.magnitude, visit.z, "magnitude") or 0.0
    rounding = 4 * EPSILON * (abs(before) + abs(after) + magnitude + modulus * size * size)
    if excess < -rounding:
        return True
    if excess <= rounding:
        # The values are too close to tell. The gradients still can, exactly so for a quadratic.
        slack = 4 * EPSILON * (norm(gradient) + modulus * size) * length
        return 0.5 * inner(f.gradient(candidate) - gradient, move) <= bound + slack
    if length < 1e-4 * size and norm(f.gradient(candidate) - gradient) * length < 1e-5 * bound:
        raise _stalled(visit)  # f rises over a tiny step on which the gradient hardly turns
    return False


def _secant_modulus(visit: Visit, x: Array) -> float:
    gradient = visit.restriction.gradient(x)
    slope = norm(gradient)
    if slope == 0:
        return 1.0
    length = 1e-4 * (norm(x) or 1.0)
    try:
        turned = norm(visit.restriction.gradient(x - length / slope * gradient) - gradient)
    except BreakdownError:  # the probe left f's domain
        turned = 0.0
    return usable_modulus(max(turned, 1e-8 * slope) / length)


def _stalled(visit: Visit) -> BreakdownError:
    return BreakdownError(
        Status.STALLED,
        f"no step of block {visit.block} lowers f as its gradient promises; check that gradient",
    )
