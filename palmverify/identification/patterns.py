"""The pattern of one block's steps, and that of its weights, over a run."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from palmverify.arrays import Array
from palmverify.identification.history import Rows
from palmverify.parameters.weights import BeckTeboulle, Ramp, beck_teboulle_weight

# An estimated modulus is good to about this share.
ESTIMATE_ERROR = 2e-3


class StepPattern(NamedTuple):
    """The steps in words; the step if it is constant; and γ if it is 1/(γL) with the stated L."""

    text: str
    constant: float | None = None
    gamma: float | None = None


class WeightPattern(NamedTuple):
    """The weights in words; their rule, if one gives them between restarts; and the restarts."""

    text: str
    rule: float | BeckTeboulle | Ramp | None = None
    restarts: tuple[int, ...] = ()


def step_pattern(rows: Rows, stated: bool, error: float) -> StepPattern:
    """`stated` says whether the rows' moduli are the problem's, and `error` how far numbers may be off."""
    rows = rows.where(np.isfinite(rows.step))
    steps = rows.step
    if not len(steps):
        return StepPattern("steps that the iterates do not tell")
    multiples = (steps * rows.modulus)[np.isfinite(rows.modulus)]
    follows = len(multiples) > 0 and _is_constant(multiples, error if stated else max(error, ESTIMATE_ERROR))
    multiple = float(np.median(multiples)) if follows else math.nan
    if _is_constant(steps, error):
        step = float(np.median(steps))
        return StepPattern(f"constant step {step:.6g}" + f" = {multiple:.4g}/L" * (follows and stated), step)
    span = f"steps {steps.min():.3g} to {steps.max():.3g}"
    if follows and stated:
        return StepPattern(f"steps {multiple:.5g}/L", gamma=1 / multiple)
    if follows and len(multiples) > 2:
        return StepPattern(f"steps of about {multiple:.3g}/L")
    ratios = np.log(steps[1:] / steps[:-1])[np.diff(rows.iteration) <= 1]
    distinct = 1 + np.count_nonzero(np.diff(np.sort(ratios)) > 2 * error)
    if 2 * distinct > len(ratios):
        return StepPattern(f"varying {span}")
    grows = bool(np.any(steps[1:] > steps[:-1] * (1 + 2 * error)))
    if distinct == 1 and abs(ratios[0]) > 2 * error:
        return StepPattern(f"{span}, each {math.exp(ratios[0]):.4g} times the last")
    return StepPattern(f"{span}, by backtracking" + " that may grow" * grows)


def weight_pattern(rows: Rows, error: float) -> WeightPattern:
    """The rule of the centre's weight, or of the gradient's point if only that has one."""
    k, weights = np.arange(len(rows.weight)), np.where(rows.weight == 0, rows.lookahead, rows.weight)
    told = np.isfinite(weights) & (k > 0)
    moving = told & (weights != 0)
    if not moving.any():
        return WeightPattern("no inertia", 0.0)
    drops = [
        int(later)
        for earlier, later in zip(k[told], k[told][1:], strict=False)
        if weights[earlier] and not weights[later] and not rows.rejected[earlier:later].any()
    ]
    breaks = sorted({*drops, *np.flatnonzero(rows.rejected).tolist()})
    restarts = tuple(int(rows.iteration[place]) for place in breaks)
    k, weights = k[moving], weights[moving]
    if np.ptp(weights) <= error:
        return WeightPattern(
            f"the constant weight {np.median(weights):.6g}", float(np.median(weights)), restarts
        )
    stretches = np.searchsorted(breaks, k)
    for rule in _rules(k[stretches == stretches[0]], weights[stretches == stretches[0]], error):
        offered = _offered(rule, k, weights, stretches, error)
        below = weights < offered - error
        if np.any(weights > offered + error) or np.count_nonzero(~below) < 2 + isinstance(rule, Ramp):
            continue
        if not below.any():
            return WeightPattern(_words(rule), rule, restarts)
        if np.ptp(weights[below]) <= error and weights.max() <= weights[below][0] + error:
            cap = float(np.median(weights[below]))
            return WeightPattern(f"{_words(rule)}, capped at {cap:.6g}", replace(rule, cap=cap), restarts)
        return WeightPattern(f"{_words(rule)}, capped", None, restarts)
    return WeightPattern(f"weights {weights.min():.3g} to {weights.max():.3g}", None, restarts)


def _is_constant(values: Array, error: float) -> bool:
    return bool(np.ptp(values) <= error * np.max(np.abs(values)))


def _rules(k: np.ndarray, weights: Array, error: float) -> Iterator[BeckTeboulle | Ramp]:
    """The sequences that pass through some of the first weights."""
    k, weights = k[weights < 1][:12], weights[weights < 1][:12]
    table = np.array([beck_teboulle_weight(j) for j in range(2 * int(k.max(initial=0)) + 200)])
    places = np.abs(table[:, None] - weights).argmin(axis=0)
    yield from map(
        BeckTeboulle, dict.fromkeys((places - k)[np.abs(table[places] - weights) <= error].tolist())
    )
    # For j/(j + a), 1/(1 − weight) = 1 + j/a is a straight line.
    heights = 1 / (1 - weights) - 1
    for i in np.flatnonzero(np.diff(heights) > 0):
        a = (k[i + 1] - k[i]) / (heights[i + 1] - heights[i])
        yield Ramp(_tidy(a, error), _tidy(heights[i] * a - k[i], error))


def _tidy(value: float, error: float) -> float:
    near = round(float(value), 1) + 0.0
    return near if abs(value - near) <= 30 * error and (near or value <= 0.05) else float(value)


def _offered(
    rule: Callable[[int], float], k: np.ndarray, weights: Array, stretches: np.ndarray, error: float
) -> Array:
    """The rule's weights. After a restart they go on from the place that fits the next weight."""
    offered = np.empty(len(k))
    for stretch in np.unique(stretches):
        inside = stretches == stretch
        first, shift = int(k[inside][0]), 0
        if stretch != stretches[0]:
            places = [first, *range(-2, 12)]
            shift = next((j for j in places if abs(rule(j) - weights[inside][0]) <= error), first) - first
        offered[inside] = [rule(int(j) + shift) for j in k[inside]]
    return offered


def _words(rule: BeckTeboulle | Ramp) -> str:
    if isinstance(rule, Ramp):
        if not rule.offset:
            return f"the weights k/(k + {rule.a:.4g})"
        return f"the weights (k {_signed(rule.offset)})/(k {_signed(rule.offset + rule.a)})"
    places = f"{abs(rule.offset)} place" + "s" * (abs(rule.offset) > 1)
    shift = f" ({places} {'ahead' if rule.offset > 0 else 'behind'})" if rule.offset else ""
    return f"Beck and Teboulle's weights{shift}"


def _signed(value: float) -> str:
    return f"{'+' if value >= 0 else '−'} {abs(value):.4g}"
