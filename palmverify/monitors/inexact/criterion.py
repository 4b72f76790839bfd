"""The inexact criterion √r ≤ ε of Algorithm 2, recomputed from each iterate."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from palmverify.arrays import Array, norm
from palmverify.monitors.check import Cause, Check, Evidence, Kind, Tally
from palmverify.monitors.inexact.exact import ExactStep, ExactSweeps
from palmverify.monitors.inexact.residuals import (
    Explanation,
    Residual,
    constraint_noise,
    explanations,
    measure,
)
from palmverify.monitors.stream import Monitor, Sweep
from palmverify.sets import find_multiplier
from palmverify.sets.criterion import admissible

# The failed updates of a block that are diagnosed. After them its linear programs are no longer solved.
DIAGNOSED_UPDATES = 4
# A fitted step counts as one fault only if it stays this constant, since a loose tolerance blurs it.
_SAME_STEP = 0.25


# The causes of a failed update if nothing explains it, and what does explain it.
_Failure = tuple[list[Cause], list[Explanation]]


class Criterion(Monitor):
    """Some λ ≥ 0 has √r(x⁺, λ, x̃) ≤ ε. The trace's own is tried first, and Remark 3.1's program last.

    Under PALM-F's relative rule it checks that rule instead.

    Attributes
    ----------
    residuals
        The residual of each update of the last sweep.
    """

    def __init__(self, exact: ExactSweeps) -> None:
        rule = "√r(x⁺, λ, x̃) ≤ ε"
        if exact.method.relative is not None:
            rule = "‖x⁺ − x̃ + ∇h(x⁺)λ‖ ≤ η‖x⁺ − x‖∞/2, with x⁺ feasible"
        self._tally = Tally("inexact criterion", "palm-i/remark-3.1", rule)
        self._sigma = Tally("reported step", "palm-i/remark-3.1", "|the reported step · σ − 1| = 0")
        super().__init__(self._tally, self._sigma)
        self._exact = exact
        self.residuals: list[Residual] = []
        self._counts: Counter[str] = Counter()
        self._failures: dict[int, list[_Failure]] = defaultdict(list)

    def observe(self, sweep: Sweep) -> None:
        self.residuals = []
        for step in self._exact(sweep).steps:
            t = step.transition
            self._check_reported_step(step)
            self._counts["stopped at the rounding floor"] += t.update.at_floor
            self._counts["were infeasible"] += not step.region.contains(t.new)
            if self._exact.method.relative is None:
                self._check_residual(step, sweep)
            else:
                self._check_relative(step, self._exact.method.relative * step.sigma)

    def checks(self) -> list[Check]:
        counted = [f"{count} {what}" for what, count in self._counts.items() if count]
        self._tally.note = f"Of {len(self._tally)} updates, {', '.join(counted)}." if counted else ""
        self._tally.values["infeasible updates"] = self._counts["were infeasible"]
        reported = self._sigma.check()
        return [self._tally.check(), *([reported] if reported.first_violation is not None else [])]

    def causes(self) -> list[Cause]:
        return self.found + [cause for failures in self._failures.values() for cause in _conclude(failures)]

    def _check_reported_step(self, step: ExactStep) -> None:
        t = step.transition
        if t.update.step is not None:
            gap = abs(t.update.step * step.sigma - 1)
            if self._sigma.add(t.iteration, t.block, gap, 0.0, t.allowance(1.0)):
                message = f"The trace reports the step {t.update.step:.6g}, but 1/σ is {1 / step.sigma:.6g}."
                self.blame(Cause(Kind.STEP, t.block, t.iteration, message))

    def _multipliers(self, step: ExactStep) -> Iterator[tuple[Array, str]]:
        t, own = step.transition, step.transition.update.multiplier
        if own is not None and own.size == step.projection.multiplier.size and np.isfinite(own).all():
            yield admissible(step.region, own), ""
        yield step.projection.multiplier, "had their multiplier inferred"
        if len(self._failures.get(t.block, ())) < DIAGNOSED_UPDATES:
            yield find_multiplier(step.region, t.new, step.target), "had their multiplier inferred"

    def _check_residual(self, step: ExactStep, sweep: Sweep) -> None:
        t, tried = step.transition, []
        for multiplier, source in self._multipliers(step):
            tried.append(measure(step, multiplier, step.target))
            if tried[-1].meets(step.tolerance):
                self._counts[source] += bool(source)
                break
        best = min(tried, key=lambda found: found.value - found.allowance)
        self.residuals.append(best)
        reached, size = math.sqrt(best.value), max(step.tolerance, t.length)
        allowance = math.sqrt(step.tolerance**2 + best.allowance) - step.tolerance
        fails = self._tally.add(t.iteration, t.block, reached, step.tolerance, allowance, size=size)
        if fails and len(self._failures[t.block]) < DIAGNOSED_UPDATES:
            self._failures[t.block].append((_missed(step, reached), list(explanations(step, sweep))))

    def _check_relative(self, step: ExactStep, eta: float) -> None:
        t, region = step.transition, step.region
        x, noise = t.new, t.allowance(1.0) * constraint_noise(step)
        multiplier = np.zeros(len(noise))
        if (active := region.constraints(x) >= -noise).any():
            # The rule has a Euclidean norm, so the best multiplier is a least-squares fit.
            normals = np.array([region.normal(x, unit).ravel() for unit in np.eye(len(noise))[active]])
            multiplier[active] = np.linalg.lstsq(normals.T, (step.target - x).ravel())[0]
        multiplier = admissible(region, multiplier)
        self.residuals.append(measure(step, multiplier, step.target))
        left = norm(x - step.target + region.normal(x, multiplier))
        if np.any(region.violation(x) > noise):
            left = math.inf
        right = 0.5 * eta * float(np.abs(t.move).max())
        scale = norm(step.target) + norm(region.normal_magnitude(x, multiplier)) + (1 + eta) * t.size
        if self._tally.add(t.iteration, t.block, left, right, t.allowance(4 * scale, step.target_doubt)):
            kind, message = Kind.TOLERANCE, f"PALM-F's rule allows an error of {right:.3g}, not {left:.3g}."
            if left == math.inf:
                kind, message = Kind.INFEASIBLE, "PALM-F's rule needs feasible iterates, and this one is not."
            self.blame(Cause(kind, t.block, t.iteration, message))


def _missed(step: ExactStep, reached: float) -> list[Cause]:
    t, claimed = step.transition, step.transition.update.residual
    advice = (
        "Check that the subsolver stops on the residual (3.2), and that it compares r with ε², not with ε."
    )
    if claimed is not None and claimed > step.tolerance**2:
        advice = "The subsolver reported the miss itself: give it more iterations, or a looser schedule."
    elif claimed is not None:
        advice = f"The subsolver claimed √r = {math.sqrt(max(claimed, 0.0)):.3g}. {advice}"
    message = (
        f"No multiplier brings √r below {reached:.3g}, but the tolerance is {step.tolerance:.3g}. {advice}"
    )
    causes = [Cause(Kind.TOLERANCE, t.block, t.iteration, message)]
    if step.error > 0.1 * t.length > 0 and step.region.violation(t.new).max(initial=0.0) <= step.tolerance**2:
        message = (
            f"The iterate is feasible enough, yet {step.error:.3g} from the exact one after a move of "
            f"{t.length:.3g}. If the subsolver is right, the solver's gradient is not the stated one."
        )
        causes.append(Cause(Kind.GRADIENT, t.block, t.iteration, message, Evidence.GUESSED))
    return causes


def _conclude(failures: list[_Failure]) -> list[Cause]:
    """A fault that explains every diagnosed failure of a block, or else the missed tolerance."""
    missed, candidates = failures[0][0], failures[-1][1]

    def recurs(fault: Explanation) -> bool:
        return all(
            any(
                e.kind == fault.kind and math.isclose(e.ratio, fault.ratio, rel_tol=_SAME_STEP) for e in found
            )
            for _, found in failures
        )

    for fault in filter(recurs, candidates):
        # One free number can fit one update by chance, and a step near the stated one is no other step.
        if fault.kind != Kind.STEP or (len(failures) > 1 and _clearly_other(failures)):
            return [
                Cause(fault.kind, missed[0].block, missed[0].iteration, fault.message, Evidence.REPRODUCED)
            ]
    return missed


def _clearly_other(failures: list[_Failure]) -> bool:
    """Whether the fitted steps lie closer to each other than to the stated one."""
    ratios = [e.ratio for _, found in failures for e in found if e.kind == Kind.STEP]
    return 2 * (max(ratios) - min(ratios)) < min(abs(ratio - 1) for ratio in ratios)
