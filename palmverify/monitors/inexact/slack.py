"""The first inequality of Lemma 3.1's proof, and how much each later step of that proof gives away."""

import math
import statistics
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from palmverify.arrays import Array, inner
from palmverify.monitors.base import Monitor
from palmverify.monitors.check import Check, Subject, Tally
from palmverify.monitors.inexact.criterion import Criterion
from palmverify.monitors.inexact.distance import ErrorBound
from palmverify.monitors.inexact.exact import ExactSweeps, SetStep
from palmverify.monitors.inexact.measured import Inequality, Number, with_median_ratio
from palmverify.stream.sweeps import Sweep


class Chain(NamedTuple):
    """The proof's bounds on one block's squared error. Each is at least the one before it."""

    error: float  # ‖x − x̄‖²
    first: float  # ⟨g, x − x̄⟩ + ⟨λ̄ − λ, h(x)⟩
    unsigned: float  # the same, with each product bounded by its size
    hoelder: float  # the same, with ‖x̄‖₁‖g‖∞ and ‖λ̄‖₁‖max(h, 0)‖∞
    weighted: float  # ωᵢ r
    tolerance: float  # ωᵢ ε²


LOSSES = (
    "loss in the first inequality",
    "loss by dropping signs",
    "loss by Hölder's inequality",
    "loss by one weight for all of r",
    "loss by unused tolerance",
)


class Optimality(NamedTuple):
    """A point x with a multiplier λ, h(x), and g = x − x̃ + ∇h(x)λ."""

    x: Array
    multiplier: Array
    h: Array
    g: Array

    @classmethod
    def at(cls, step: SetStep, x: Array, multiplier: Array) -> "Optimality":
        g = x - step.target.value + step.region.normal(x, multiplier)
        return cls(x, multiplier, step.region.constraints(x), g)


def first_inequality(step: SetStep, own: Optimality, exact: Optimality) -> Inequality:
    """palmverify/projection-error: ‖x − x̄‖² ≤ ⟨g, x − x̄⟩ + ⟨λ̄ − λ, h(x)⟩."""
    error, change = own.x - exact.x, exact.multiplier - own.multiplier
    bound = inner(own.g, error) + float(change @ own.h)
    # The reference's multiplier has no certificate, so its own miss of the optimality conditions is allowed.
    unmet = abs(inner(exact.g, error)) + max(-float(change @ exact.h), 0.0)
    normals = step.region.normal_magnitude(own.x, np.abs(own.multiplier) + np.abs(exact.multiplier))
    scale = inner(np.abs(own.x) + np.abs(step.target.value) + normals, np.abs(error))
    scale += float(np.abs(change) @ step.region.magnitudes(own.x))
    # The inequality is exact for whatever numbers x holds, so the type of the iterates plays no part.
    doubt = step.transition.evaluation_allowance(2 * scale, unmet)
    return Inequality(step.error.squared, Number(bound, doubt))


def chain(step: SetStep, own: Optimality, exact: Optimality, r: float, weight: float) -> Chain:
    """The steps from the first inequality to ωᵢε², where `weight` is ωᵢ."""
    error = own.x - exact.x
    shared = max(inner(own.g, own.x), 0.0) + max(-float(own.multiplier @ own.h), 0.0)
    g, violation = np.abs(own.g), step.region.positive_part(own.h)
    point, multiplier = np.abs(exact.x), np.abs(exact.multiplier)
    return Chain(
        error=inner(error, error),
        first=inner(own.g, error) + float((exact.multiplier - own.multiplier) @ own.h),
        unsigned=shared + inner(point, g) + float(multiplier @ violation),
        hoelder=shared + float(point.sum() * g.max() + multiplier.sum() * violation.max(initial=0.0)),
        weighted=weight * r,
        tolerance=weight * step.tolerance * step.tolerance,
    )


class ProjectionError(Monitor):
    """The first inequality holds for any x and λ ≥ 0. It tests only that h is convex, and its Jacobian."""

    def __init__(self, exact: ExactSweeps, criterion: Criterion, bound: ErrorBound) -> None:
        statement = "‖x − x̄‖² ≤ ⟨g, x − x̄⟩ + ⟨λ̄ − λ, h(x)⟩"
        self._tally = Tally(
            "sharp error bound", "palmverify/projection-error", statement, subject=Subject.PROBLEM
        )
        super().__init__(self._tally)
        self._exact, self._criterion, self._bound = exact, criterion, bound
        self._chains: dict[int, Chain] = {}
        self._losses: dict[str, list[float]] = {name: [] for name in LOSSES}

    def observe(self, sweep: Sweep) -> None:
        chains = []
        for step, found in zip(self._exact(sweep).steps, self._criterion.residuals, strict=True):
            if not isinstance(step, SetStep) or found.multiplier is None:
                continue
            own = Optimality.at(step, step.transition.new, found.multiplier)
            exact = Optimality.at(step, step.solution.point, step.solution.multiplier)
            row = first_inequality(step, own, exact)
            row.add_to(self._tally, sweep.iteration, step.transition.block)
            if row.right.value > 10 * row.allowance and row.left.value > 0:
                chains.append(chain(step, own, exact, found.value, self._bound.weight))
        if chains := [bounds for bounds in chains if min(bounds) > 0 and max(bounds) < math.inf]:
            for bounds in chains:
                for name, (before, after) in zip(LOSSES, pairwise(bounds), strict=True):
                    self._losses[name].append(after / before)
            self._chains[sweep.iteration] = Chain(*map(sum, zip(*chains, strict=True)))

    def checks(self) -> list[Check]:
        if self._chains:
            iterations = np.array(list(self._chains), float)
            names = ("‖x − x̄‖²", "first inequality", "without signs", "Hölder", "ωᵢr", "ωᵢε²")
            columns = zip(names, np.array(list(self._chains.values())).T, strict=True)
            self._tally.curves = {name: (iterations, column) for name, column in columns}
            self._tally.values = {name: statistics.median(seen) for name, seen in self._losses.items()}
        return [with_median_ratio(self._tally.check())] if len(self._tally) else []
