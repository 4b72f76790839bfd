"""Do the stated gradient, modulus and prox agree with f and with the terms?

These probes look at sampled updates only. Each can fail anywhere, but counts toward `holds` only where the
block moved, so that a run which does nothing passes nothing.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from operator import itemgetter

import numpy as np

from palmverify.arrays import EPSILON, Array, inner, norm
from palmverify.identification.minimisation import Optimality
from palmverify.identification.steps import Step, Steps
from palmverify.identification.subproblems import Euclidean, Subproblem
from palmverify.identification.surrogate_steps import Quadratic
from palmverify.monitors.base import Monitor
from palmverify.monitors.check import Cause, Evidence, Kind, Subject, Tally, apart
from palmverify.stream.allowance import term_noise
from palmverify.stream.position import DOMAIN_ERRORS
from palmverify.stream.sweeps import Sweep, Transition


class GradientProbe(Monitor):
    """The change of f over a short segment is the integral of the stated gradient."""

    def __init__(self) -> None:
        self._tally = Tally(
            "stated gradient",
            "palm/lemma-3.1",
            "|slope of f − ⟨∇f, v⟩| = 0 along a unit vector v",
            subject=Subject.PROBLEM,
        )
        super().__init__(self._tally)

    def observe(self, sweep: Sweep) -> None:
        for t in sweep.transitions:
            if not t.sampled or t.before.problem.blocks[t.block].gradient is None:
                continue
            for direction in (t.before.gradient(t.block), t.random(0).standard_normal(t.old.shape)):
                if 0 < norm(direction) < math.inf:
                    with suppress(*DOMAIN_ERRORS):
                        self._probe(t, direction / norm(direction))

    def _probe(self, t: Transition, direction: Array) -> None:
        length = 2.0**-10 * (t.size or 1.0)
        actual, stated, allowance = _slopes(t, direction, length)
        if abs(actual - stated) > allowance:
            # A sharp bend between the nodes also gives a gap, but that one shrinks with the segment.
            for shorter in length * 2.0 ** -np.arange(4, 41, 4):
                finer = _slopes(t, direction, shorter)
                if abs(finer[0] - finer[1]) + finer[2] < 0.5 * abs(actual - stated):
                    actual, stated, allowance = finer
        if not math.isfinite(actual - stated + allowance):
            return
        size = abs(actual) if t.moved else 0.0
        if self._tally.add(t.iteration, t.block, abs(actual - stated), 0.0, allowance, size=size):
            ratio = f", {apart(stated / actual, 1, 4)[0]} times as much" if actual else ""
            found, given = apart(actual, stated)
            message = (
                f"Along one direction f has the slope {found}, but the stated gradient gives "
                f"{given}{ratio}. Check the gradient's sign, factors and transposes, and that it has "
                "every term of f."
            )
            self.blame(Cause(Kind.GRADIENT, t.block, t.iteration, message, Evidence.STATEMENT))


def _slopes(t: Transition, direction: Array, length: float) -> tuple[float, float, float]:
    """The mean slope over a segment by f's values and by Simpson's rule, and the allowance."""
    ends = [t.before.moved(t.block, t.old + sign * length * direction) for sign in (-1, 1)]
    middle = inner(t.before.gradient(t.block), direction)
    first, last = (inner(end.gradient(t.block), direction) for end in ends)
    simpson, trapezoid = (first + 4 * middle + last) / 6, (first + last) / 2
    slope = max(norm(position.gradient(t.block)) for position in (t.before, *ends))
    values = sum(abs(end.smooth) for end in ends) + 2 * t.value_magnitude + slope * t.size
    # f and its gradient are evaluated here, in their own type, so the type of the iterates plays no part.
    allowance = t.evaluation_allowance(values) / (2 * length)
    allowance += t.evaluation_allowance(t.gradient_magnitude, abs(simpson - trapezoid))
    return (ends[1].smooth - ends[0].smooth) / (2 * length), simpson, allowance


class ProxProbe(Monitor):
    """No nearby point is lower, in the prox's own objective, than the point that the stated prox returns."""

    def __init__(self, steps: Steps) -> None:
        self._tally = Tally(
            "stated prox",
            "palm/proposition-2.2",
            "value at the prox − value at any rival ≤ 0",
            subject=Subject.PROBLEM,
        )
        super().__init__(self._tally)
        self._steps = steps

    def observe(self, sweep: Sweep) -> None:
        for step in self._steps(sweep):
            if step.transition.sampled and math.isfinite(step.subproblem.miss):
                self._probe(step)

    def _probe(self, step: Step) -> None:
        t, ruled = step.transition, step.subproblem
        if isinstance(ruled, Euclidean):
            ruled = ruled.varied(prox_factor=1.0, relaxation=1.0, floor=None)
        elif isinstance(ruled, Quadratic | Optimality):
            # Its solution is only a fixed point, so the term's own prox is probed in the plain metric.
            ruled = Euclidean(t, ruled.case, t.before, 1 / ruled.stiffness)
        value = ruled.value(ruled.solution)
        values = []
        for rival in _rivals(ruled):
            with suppress(*DOMAIN_ERRORS):
                if ruled.at(rival).exact_term(t.block) < math.inf:
                    values.append((ruled.value(rival), rival))
        lowest, rival = min(
            (pair for pair in values if math.isfinite(pair[0])), key=itemgetter(0), default=(math.nan, t.old)
        )
        if lowest < value:
            # A term may count points near its set as inside, so the winner is moved into the set proper.
            inside = ruled.at(rival).into_domain(t.block)
            near = norm(inside - rival) <= 1e-3 * norm(rival) + 4 * EPSILON * math.sqrt(rival.size)
            lowest = ruled.value(inside if near else rival)
        if not math.isfinite(lowest):
            return
        noise = step.term_noise
        allowance = ruled.value_allowance + t.allowance(
            abs(lowest) + ruled.distance(ruled.solution, ruled.centre)
        )
        if value - lowest > allowance and ruled.term.foreign:
            noise = sum(term_noise(ruled.term.value, x) for x in (ruled.solution, rival))
        if noise > ruled.value_allowance:
            self._tally.note = (
                f"The value of block {t.block}'s term is noisy, by about {noise:.1g}, and the allowances "
                "include that. A norm computed from the eigenvalues of XᵀX has such noise."
            )
        allowance += noise
        size = abs(ruled.value(t.old) - value) if t.moved else 0.0
        if self._tally.add(t.iteration, t.block, value - lowest, 0.0, allowance, size=size):
            own, other = apart(value, lowest, 8)
            message = (
                f"The stated prox or minimiser returns a point with the value {own} in its own "
                f"objective, but another point has {other}. Check its threshold, and that it belongs "
                "to this term."
            )
            kind = Kind.PROX
            if value == math.inf:
                kind, message = (
                    Kind.INFEASIBLE,
                    (
                        "The stated prox returns a point outside the term's own set. If it misses by "
                        "rounding only, give the term's test a tolerance."
                    ),
                )
            self.blame(Cause(kind, t.block, t.iteration, message, Evidence.STATEMENT))


def _rivals(ruled: Subproblem) -> Iterator[Array]:
    t, best = ruled.transition, ruled.solution
    yield from (t.old, t.new, np.zeros_like(best))
    directions = [best, t.old - best]
    if isinstance(ruled, Euclidean):
        directions.append(ruled.target - best)
        yield from _other_supports(best, ruled.target)
        yield from (ruled.prox(ruled.target, factor * ruled.step) for factor in (0.5, 0.9, 1.1, 2.0))
        yield ruled.prox((ruled.target + t.old) / 2, ruled.step)
    else:
        noise = t.random(1).standard_normal(best.shape)
        directions.append(noise * (t.length or t.size) / norm(noise))
        yield ruled.varied(prox_factor=1.1).solution
    for direction in directions:
        yield from (best + share * direction for share in (-0.03, -1e-3, 1e-3, 0.03, 0.5))


def _other_supports(best: Array, target: Array) -> Iterator[Array]:
    """Rivals for a term that counts entries: the same point with some restored or dropped."""
    sizes, kept = np.abs(target), best != 0
    places = np.arange(best.size).reshape(best.shape)
    weakest = places == np.argmin(np.where(kept, sizes, math.inf))
    yield from (np.where(kept, best, target), np.where(weakest, 0.0, best))
    for score in (sizes, target):  # under a sign constraint only a positive entry can come back
        restored = np.where(~kept & (places == np.argmax(np.where(kept, -math.inf, score))), target, best)
        yield from (restored, np.where(weakest, 0.0, restored))
