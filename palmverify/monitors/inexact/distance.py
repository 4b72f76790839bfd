"""How far the iterates are from the exact ones (Lemma 3.1) and from their sets (the Hoffman bound (3.3))."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from palmverify.arrays import Array, norm
from palmverify.monitors.base import Monitor
from palmverify.monitors.check import Check, Subject, Tally
from palmverify.monitors.inexact.criterion import Criterion
from palmverify.monitors.inexact.exact import ExactSweeps, SetStep
from palmverify.monitors.inexact.hypotheses import ONCE
from palmverify.monitors.inexact.measured import Inequality, Number, joint_norm
from palmverify.reference import HoffmanConstant, Projection, exact_projection, hoffman_constant
from palmverify.sets import ConvexSet
from palmverify.stream.sweeps import Sweep

EXCESS = "largest ‖z − z̄‖/(ωε)"


class _Omegas(NamedTuple):
    needed: float
    printed: float
    corrected: float


class ErrorBound(Monitor):
    """‖z − z̄‖ ≤ ωε, with the proof's ωᵢ = max(1, max ‖x‖₁ over Sᵢ, sup ‖λ̄ᵢ‖₁), and ωᵢ = 1 for other terms.

    The printed ω is max √ωᵢ, which bounds one block. For n blocks it needs the factor √n, and the verdict is
    on that corrected ω. The supremum is taken over the run so far, with the reference's multipliers. A row
    counts only if ωε is less than the exact move, so that a solver that stood still would fail it.

    Attributes
    ----------
    weight
        The largest ωᵢ so far.
    """

    def __init__(self, exact: ExactSweeps, criterion: Criterion) -> None:
        self._tally = Tally("error bound", "palm-i/lemma-3.1", "‖z − z̄‖ ≤ ωε, with ω = √n · max √ωᵢ")
        super().__init__(self._tally)
        self._exact, self._criterion = exact, criterion
        self.weight = 1.0
        self._omegas: dict[int, _Omegas] = {}
        self._excess, self._criterion_missed = 0.0, False

    def observe(self, sweep: Sweep) -> None:
        exact, residuals = self._exact(sweep), self._criterion.residuals
        for step in exact.steps:
            if isinstance(step, SetStep):
                multiplier = float(np.abs(step.solution.multiplier).sum())
                self.weight = max(self.weight, step.region.l1_radius, multiplier)
        if not sweep.cyclic:
            self._tally.exclude(ONCE)
            return
        epsilon = exact.tolerance
        if self._exact.method.relative is not None:
            epsilon = math.sqrt(max(found.value for found in residuals))
        self._criterion_missed |= not all(found.meets(epsilon) for found in residuals)
        tolerance = Number(epsilon, max(found.root_allowance(epsilon) for found in residuals))
        printed = math.sqrt(self.weight)
        omega, error = math.sqrt(len(residuals)) * printed, exact.error
        bound = omega * tolerance if omega < math.inf else Number(math.inf)
        move = joint_norm(step.move.norm for step in exact.steps)
        row = Inequality(error, bound, counts=bound.value + bound.doubt < move.value - move.doubt)
        row.add_to(self._tally, sweep.iteration, outside=self._exact.unbounded, size=move.value)
        if row.allowance < math.inf:
            needed = max(error.value - error.doubt, 0.0) / (tolerance.value + tolerance.doubt or math.inf)
            self._excess = max(self._excess, needed / omega)
            if epsilon > 0:
                self._omegas[sweep.iteration] = _Omegas(needed, printed, omega)

    def checks(self) -> list[Check]:
        if self._omegas:
            iterations = np.array(list(self._omegas), float)
            names = ("ω needed", "ω as printed", "ω corrected")
            columns = dict(zip(names, np.array(list(self._omegas.values())).T, strict=True))
            self._tally.curves = {name: (iterations, column) for name, column in columns.items()}
            self._tally.values = {name: float(column.max()) for name, column in columns.items()}
        self._tally.values[EXCESS] = self._excess
        self._tally.note = self._note()
        return super().checks()

    def _note(self) -> str:
        needed, printed = (self._tally.values.get(name, 0.0) for name in ("ω needed", "ω as printed"))
        if self._criterion_missed:
            reach = f", and ‖z − z̄‖ reaches {self._excess:.3g} times ωε" if self.weight < math.inf else ""
            return f"The run misses the inexact criterion, which the lemma assumes{reach}."
        if needed > printed:
            return f"The run needs ω ≥ {needed:.4g}, and the printed ω is {printed:.4g}."
        if self._exact.method.relative is not None:
            return "The relative rule states no ε, so the largest √r of each sweep stands for it."
        return ""


class _Ratio(NamedTuple):
    iteration: int
    block: int
    value: float


class HoffmanBound(Monitor):
    """dist(x, S) ≤ c ‖max(h(x), 0)‖ for the proved upper bound on c, at the start and at sampled iterates.

    It is a statement about the set alone, and each row costs a projection.
    """

    def __init__(self, exact: ExactSweeps) -> None:
        statement = "dist(x, S) ≤ c‖max(h(x), 0)‖"
        self._tally = Tally("Hoffman bound", "palm-i/remark-3.2", statement, subject=Subject.PROBLEM)
        super().__init__(self._tally)
        self._exact = exact
        self._constants: dict[int, HoffmanConstant] = {}
        self._ratios: list[_Ratio] = []

    def observe(self, sweep: Sweep) -> None:
        for step in self._exact(sweep).steps:
            if not isinstance(step, SetStep):
                continue
            t, region, first = step.transition, step.region, step.reference.first
            if t.block not in self._constants and isinstance(first, Projection):
                self._constants[t.block] = hoffman_constant(region)
                self._add(sweep, 0, t.block, region, t.old, first)
            if t.sampled and region.contains(t.new):
                self._tally.add(t.iteration, t.block, 0.0, 0.0, 0.0)
            elif t.sampled:
                nearest = exact_projection(
                    region, t.new, near=replace(step.solution, multiplier=0 * step.solution.multiplier)
                )
                self._add(sweep, t.iteration, t.block, region, t.new, nearest)

    def checks(self) -> list[Check]:
        if not self._constants:
            return []
        for block, constant in self._constants.items():
            own = [ratio.value for ratio in self._ratios if ratio.block == block]
            self._tally.values[f"lower bound, block {block}"] = constant.lower
            self._tally.values[f"upper bound, block {block}"] = constant.upper
            self._tally.values[f"largest ratio, block {block}"] = max(own, default=0.0)
        if self._ratios:
            sweeps = np.unique([r.iteration for r in self._ratios]).astype(float)
            constants = self._constants.values()
            largest = [max(r.value for r in self._ratios if r.iteration == k) for k in sweeps]
            self._tally.curves = {
                "largest ratio in the sweep": (sweeps, np.array(largest)),
                "lower bound": (sweeps, np.full(len(sweeps), max(c.lower for c in constants))),
                "upper bound": (sweeps, np.full(len(sweeps), max(c.upper for c in constants))),
            }
        return super().checks()

    def _add(
        self, sweep: Sweep, iteration: int, block: int, region: ConvexSet, x: Array, nearest: Projection
    ) -> None:
        upper, length = self._constants[block].upper, norm(x - nearest.point)
        distance = Number(length, sweep.transitions[0].evaluation_allowance(length, nearest.error_bound))
        violation = Number(norm(region.violation(x)), norm(region.noise(x)))
        bound = upper * violation if upper < math.inf else Number(math.inf)
        Inequality(distance, bound).add_to(self._tally, iteration, block)
        if upper == math.inf:
            self._tally.undecided = f"No upper bound on the constant of block {block} is known."
        if distance.value > distance.doubt and violation.value > violation.doubt:
            least = (distance.value - distance.doubt) / (violation.value + violation.doubt)
            self._ratios.append(_Ratio(iteration, block, least))
