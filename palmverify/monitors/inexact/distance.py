"""How far the iterates are from the exact ones (Lemma 3.1) and from their sets (the Hoffman bound (3.3))."""

import math
from array import array

import numpy as np

from palmverify.arrays import Array, norm
from palmverify.monitors.check import Check, Tally
from palmverify.monitors.inexact.criterion import Criterion
from palmverify.monitors.inexact.exact import ExactSweeps
from palmverify.monitors.stream import Monitor, Sweep
from palmverify.reference import Projection, exact_projection, hoffman_constant


class ErrorBound(Monitor):
    """‖z − z̄‖ ≤ ωε, with the proof's ωᵢ = max(1, max ‖x‖₁ over Sᵢ, sup ‖λ̄ᵢ‖₁).

    The printed ω is max √ωᵢ, which bounds one block. For n blocks it needs the factor √n, and the verdict is
    on that corrected ω. The supremum is taken over the run so far, with the reference's multipliers.
    """

    def __init__(self, exact: ExactSweeps, criterion: Criterion) -> None:
        self._tally = Tally("error bound", "palm-i/lemma-3.1", "‖z − z̄‖ ≤ ωε, with ω = √n · max √ωᵢ")
        super().__init__(self._tally)
        self._exact, self._criterion = exact, criterion
        self._largest = 1.0
        self._history = array("d")

    def observe(self, sweep: Sweep) -> None:
        exact, residuals = self._exact(sweep), self._criterion.residuals
        for step in exact.steps:
            weight = float(np.abs(step.projection.multiplier).sum())
            self._largest = max(self._largest, step.region.l1_radius, weight)
        if not sweep.cyclic:
            self._tally.exclude("The lemma is for sweeps that update each block once.")
            return
        tolerance, outside = exact.steps[0].tolerance, self._exact.unbounded
        if self._exact.method.relative is not None:
            tolerance = math.sqrt(max(found.value for found in residuals))
            self._tally.note = "The relative rule states no ε, so the largest √r of each sweep stands for it."
        elif not all(found.meets(tolerance) for found in residuals):
            outside = "The lemma needs the inexact criterion, which this run misses."
        printed = math.sqrt(self._largest)
        omega, error = math.sqrt(len(residuals)) * printed, math.hypot(*exact.errors)
        bound, allowance = math.inf, exact.doubt
        if omega < math.inf:
            rounding = max(found.allowance for found in residuals)
            bound = omega * tolerance
            allowance += omega * (math.sqrt(tolerance**2 + rounding) - tolerance)
        self._tally.add(sweep.iteration, None, error, bound, allowance, outside=outside)
        if tolerance > 0 and math.isfinite(exact.doubt):
            needed = max(error - exact.doubt, 0.0) / math.sqrt(
                tolerance**2 + max(r.allowance for r in residuals)
            )
            self._history.extend((sweep.iteration, needed, printed, omega))

    def checks(self) -> list[Check]:
        if self._history:
            iterations, *series = np.array(self._history).reshape(-1, 4).T
            names = ("ω needed", "ω as printed", "ω corrected")
            self._tally.curves = {name: (iterations, row) for name, row in zip(names, series, strict=True)}
            self._tally.values = {name: float(row.max()) for name, row in zip(names, series, strict=True)}
            if series[0].max() > series[1].max():
                self._tally.note = (
                    f"The run needs ω ≥ {series[0].max():.4g}, and the printed ω is {series[1].max():.4g}."
                )
        return super().checks()


class HoffmanBound(Monitor):
    """dist(x, S) ≤ c ‖max(h(x), 0)‖ at the start and at each iterate, for the proved upper bound on c."""

    def __init__(self, exact: ExactSweeps) -> None:
        self._tally = Tally("Hoffman bound", "palm-i/remark-3.2", "dist(x, S) ≤ c‖max(h(x), 0)‖")
        super().__init__(self._tally)
        self._exact = exact
        self._latest: list[Projection] = []
        self._ratios = array("d")

    def observe(self, sweep: Sweep) -> None:
        self._exact(sweep)
        if not self._latest:
            self._latest = list(self._exact.first)
            for block, x in enumerate(sweep.start.z):
                self._add(sweep, 0, block, x)
        for t in sweep.transitions:
            region = self._exact.regions[t.block]
            if region.contains(t.new):
                self._tally.add(t.iteration, t.block, 0.0, 0.0, 0.0)
            else:
                self._latest[t.block] = exact_projection(region, t.new, near=self._latest[t.block])
                self._add(sweep, t.iteration, t.block, t.new)

    def checks(self) -> list[Check]:
        iterations, blocks, ratios = np.array(self._ratios).reshape(-1, 3).T
        constants = [hoffman_constant(region) for region in self._exact.regions]
        for block, constant in enumerate(constants):
            own = ratios[blocks == block]
            self._tally.values[f"lower bound, block {block}"] = constant.lower
            self._tally.values[f"upper bound, block {block}"] = constant.upper
            self._tally.values[f"largest ratio, block {block}"] = float(own.max(initial=0.0))
        if len(ratios):
            sweeps, first_rows = np.unique(iterations, return_index=True)
            self._tally.curves = {
                "largest ratio in the sweep": (sweeps, np.maximum.reduceat(ratios, first_rows)),
                "lower bound": (sweeps, np.full(len(sweeps), max(c.lower for c in constants))),
                "upper bound": (sweeps, np.full(len(sweeps), max(c.upper for c in constants))),
            }
        return super().checks()

    def _add(self, sweep: Sweep, iteration: int, block: int, x: Array) -> None:
        region, nearest = self._exact.regions[block], self._latest[block]
        upper, distance = hoffman_constant(region).upper, norm(x - nearest.point)
        violation, noise = norm(region.violation(x)), region.roundings * norm(region.magnitudes(x))
        doubt = sweep.transitions[0].evaluation_allowance(distance, nearest.error_bound)
        if upper == math.inf:
            self._tally.undecided = f"No upper bound on the constant of block {block} is known."
            self._tally.add(iteration, block, distance, math.inf, doubt)
        else:
            self._tally.add(iteration, block, distance, upper * violation, upper * noise + doubt)
        if distance > doubt and violation > noise:
            self._ratios.extend((iteration, block, (distance - doubt) / (violation + noise)))
