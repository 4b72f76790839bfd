"""The inexact criterion √r ≤ ε of Algorithm 2, recomputed from each iterate."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from palmverify.arrays import Array, norm
from palmverify.monitors.base import Monitor
from palmverify.monitors.check import Cause, Check, Kind, Tally
from palmverify.monitors.inexact.exact import ExactStep, ExactSweeps, SetStep
from palmverify.monitors.inexact.faults import Failure, conclude
from palmverify.monitors.inexact.measured import UNCERTIFIED
from palmverify.monitors.inexact.residuals import (
    Residual,
    constraint_noise,
    measure,
    measure_distance,
    rejects,
    uphill,
)
from palmverify.parameters.inexact import is_set
from palmverify.problem import Problem
from palmverify.sets import find_multiplier
from palmverify.sets.criterion import admissible
from palmverify.stream.sweeps import Sweep

# The failed updates of a block that are diagnosed. After them its linear programs are no longer solved.
DIAGNOSED_UPDATES = 4
_INFERRED = "had their multiplier inferred"


class Criterion(Monitor):
    """Each update solves its subproblem to the tolerance. Every result on the method assumes that.

    On a set, some λ ≥ 0 has √r(x⁺, λ, x̃) ≤ ε. The trace's own is tried first, and Remark 3.1's program last.
    For any other term ‖x⁺ − x̄⁺‖ ≤ ε, with ε = 0 if its prox is exact. Under PALM-F's relative rule it checks
    that rule instead.

    A row counts only if its tolerance would have rejected a solver that stood still or stepped uphill, and
    each block that moves needs such a row.

    Attributes
    ----------
    residuals
        The residual of each update of the last sweep.
    """

    def __init__(self, problem: Problem, exact: ExactSweeps) -> None:
        rule = "√r(x⁺, λ, x̃) ≤ ε"
        if exact.method.relative is not None:
            rule = "‖x⁺ − x̃ + ∇h(x⁺)λ‖ ≤ η‖x⁺ − x‖∞/2, with x⁺ feasible"
        elif not all(is_set(block.term) for block in problem.blocks):
            rule += " on a set, and ‖x⁺ − x̄⁺‖ ≤ ε for any other term"
        self._tally = Tally("inexact criterion", "palm-i/remark-3.1", rule, required=True)
        self._sigma = Tally("reported step", "palm-i/remark-3.1", "|the reported step · σ − 1| = 0")
        super().__init__(self._tally, self._sigma)
        self._exact = exact
        self.residuals: list[Residual] = []
        self._counts: Counter[str] = Counter()
        self._failures: dict[int, list[Failure]] = defaultdict(list)
        self._moved: set[int] = set()
        self._tested: set[int] = set()
        self._uncertified: set[int] = set()

    def observe(self, sweep: Sweep) -> None:
        self.residuals = []
        for step in self._exact(sweep).steps:
            t = step.transition
            self._check_reported_step(step)
            self._counts["stopped at the rounding floor"] += t.update.at_floor
            self._counts["were infeasible"] += isinstance(step, SetStep) and not step.region.contains(t.new)
            if t.moved:
                self._moved.add(t.block)
            if step.new.doubt == math.inf:
                self._uncertified.add(t.block)
            if isinstance(step, SetStep) and self._exact.method.relative is not None:
                self._check_relative(step, self._exact.method.relative * step.sigma)
            else:
                self._check_tolerance(step, sweep)

    def checks(self) -> list[Check]:
        counted = [f"{count} {what}" for what, count in self._counts.items() if count]
        self._tally.note = f"Of {len(self._tally)} updates, {', '.join(counted)}." if counted else ""
        self._tally.values["infeasible updates"] = self._counts["were infeasible"]
        if untested := self._moved - self._tested:
            self._tally.undecided = (
                UNCERTIFIED
                if untested & self._uncertified
                else f"In block {min(untested)} the tolerance is too loose, beside the steps, to tell this "
                "run from one that steps uphill. Use smaller tolerances, or run for longer."
            )
        reported = self._sigma.check()
        return [self._tally.check(), *([reported] if reported.first_violation is not None else [])]

    def causes(self) -> list[Cause]:
        return self.found + [cause for failures in self._failures.values() for cause in conclude(failures)]

    def _check_reported_step(self, step: ExactStep) -> None:
        t = step.transition
        if t.update.step is not None:
            gap = abs(t.update.step * step.sigma - 1)
            if self._sigma.add(t.iteration, t.block, gap, 0.0, t.allowance(1.0)):
                message = f"The trace reports the step {t.update.step:.6g}, but 1/σ is {1 / step.sigma:.6g}."
                self.blame(Cause(Kind.STEP, t.block, t.iteration, message))

    def _check_tolerance(self, step: ExactStep, sweep: Sweep) -> None:
        t, tolerance = step.transition, step.tolerance
        best = (
            self._least_residual(step)
            if isinstance(step, SetStep)
            else measure_distance(step, step.new.value)
        )
        self.residuals.append(best)
        if best.allowance == math.inf:
            self._tally.undecided = UNCERTIFIED
        counts = rejects(step, step.old, best.allowance)
        if not counts and t.sampled and t.block not in self._tested and step.new.doubt < math.inf:
            counts = rejects(step, uphill(step), best.allowance)  # it costs one more reference
        if counts:
            self._tested.add(t.block)
        reached, allowance = math.sqrt(best.value), best.root_allowance(tolerance)
        fails = self._tally.add(
            t.iteration, t.block, reached, tolerance, allowance, size=math.inf, counts=counts
        )
        if fails and len(self._failures[t.block]) < DIAGNOSED_UPDATES:
            self._failures[t.block].append(Failure.of(step, sweep, reached))

    def _least_residual(self, step: SetStep) -> Residual:
        tried = []
        for multiplier, source in self._multipliers(step):
            tried.append(measure(step, multiplier, step.target.value))
            if tried[-1].value == math.inf:
                return tried[-1]
            if tried[-1].meets(step.tolerance):
                self._counts[source] += bool(source)
                break
        return min(tried, key=lambda found: found.value - found.allowance)

    def _multipliers(self, step: SetStep) -> Iterator[tuple[Array, str]]:
        t = step.transition
        if (own := step.reference.own_multiplier(t)) is not None:
            yield own, ""
        yield step.solution.multiplier, _INFERRED
        if len(self._failures.get(t.block, ())) < DIAGNOSED_UPDATES:
            yield find_multiplier(step.region, t.new, step.target.value), _INFERRED

    def _check_relative(self, step: SetStep, eta: float) -> None:
        t, region, target = step.transition, step.region, step.target.value
        x, noise = t.new, t.allowance(1.0) * constraint_noise(step)
        multiplier = np.zeros(len(noise))
        if (active := region.constraints(x) >= -noise).any():
            # The rule has a Euclidean norm, so the best multiplier is a least-squares fit.
            normals = np.array([region.normal(x, unit).ravel() for unit in np.eye(len(noise))[active]])
            multiplier[active] = np.linalg.lstsq(normals.T, (target - x).ravel())[0]
        multiplier = admissible(region, multiplier)
        self.residuals.append(measure(step, multiplier, target))
        left = norm(x - target + region.normal(x, multiplier))
        if np.any(region.violation(x) > noise):
            left = math.inf
        right = 0.5 * eta * float(np.abs(t.move).max())
        scale = norm(target) + norm(region.normal_magnitude(x, multiplier)) + (1 + eta) * t.size
        allowance = t.allowance(4 * scale, step.target.doubt)
        if counts := right + allowance < step.move.norm.value - step.move.doubt:
            self._tested.add(t.block)
        if self._tally.add(t.iteration, t.block, left, right, allowance, counts=counts):
            kind, message = Kind.TOLERANCE, f"PALM-F's rule allows an error of {right:.3g}, not {left:.3g}."
            if left == math.inf:
                kind, message = Kind.INFEASIBLE, "PALM-F's rule needs feasible iterates, and this one is not."
            self.blame(Cause(kind, t.block, t.iteration, message))
