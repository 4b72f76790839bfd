"""Finding the one or two numbers of a subproblem that make it give the observed iterate."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from palmverify.arrays import inner
from palmverify.identification.subproblems import Subproblem

Family = Callable[[float], Subproblem]

MOST_SECANT_STEPS = 25
REFINED_GUESSES = 3
NUDGE = 1e-6


def fit(family: Family, guess: float, others: Iterable[float] = ()) -> tuple[float, Subproblem]:
    """The parameter whose solution is nearest the iterate, and its subproblem.

    A prox is piecewise smooth in the parameter, so secant steps end on the exact value once they are in the
    right piece. They start from `guess` and, if that fails, from the best few of `others`. No parameter
    changes sign on the way.
    """
    best = _refine(family, guess, family(guess))
    if best[1].miss <= best[1].tolerance:
        return best
    ranked = sorted((_miss(family(other)), other) for other in others)
    for _, other in ranked[:REFINED_GUESSES]:
        best = min(best, _refine(family, other, family(other)), key=lambda pair: _miss(pair[1]))
        if best[1].miss <= best[1].tolerance:
            break
    return best


def fit_pair(
    family: Callable[[float, float], Subproblem], guesses: Iterable[tuple[float, float]]
) -> tuple[float, float] | None:
    """Two parameters, each of order one, that give the iterate; found by Gauss–Newton steps from a guess."""
    for first, second in guesses:
        last = math.inf
        for _ in range(MOST_SECANT_STEPS):
            current = family(first, second)
            if current.miss <= current.tolerance:
                return first, second
            if not current.miss < 0.999 * last:
                break
            nearby = (family(first + NUDGE, second), family(first, second + NUDGE))
            slopes = np.array([(other.solution - current.solution).ravel() for other in nearby]).T / NUDGE
            change = np.linalg.lstsq(slopes, (current.transition.new - current.solution).ravel())[0]
            first, second, last = first + float(change[0]), second + float(change[1]), current.miss
    return None


def around(value: float, octaves: int = 10) -> list[float]:
    """A logarithmic grid around a value, finer near it."""
    powers = [*range(-octaves, octaves + 1), -1.5, -0.75, -0.5, -0.25, 0.25, 0.5, 0.75, 1.5]
    return [value * 2.0**power for power in powers]


def _miss(subproblem: Subproblem) -> float:
    return subproblem.miss if math.isfinite(subproblem.miss) else math.inf


def _refine(family: Family, parameter: float, current: Subproblem) -> tuple[float, Subproblem]:
    if current.miss <= current.tolerance:
        return parameter, current
    other_parameter = parameter * 1.01
    other = family(other_parameter)
    for _ in range(MOST_SECANT_STEPS):
        if _miss(other) < _miss(current):
            parameter, current, other_parameter, other = other_parameter, other, parameter, current
        change = other.solution - current.solution
        squared = inner(change, change)
        if current.miss <= current.tolerance or not 0 < squared < math.inf:
            break
        share = inner(current.transition.new - current.solution, change) / squared
        if not share * share * squared > 1e-12 * current.miss * current.miss:
            break  # the rest of the miss is out of this parameter's reach
        following = parameter + share * (other_parameter - parameter)
        other_parameter = following if following / parameter > 1e-3 else 1e-3 * parameter
        other = family(other_parameter)
    return parameter, current
