"""Lemma 4.1 and Propositions 4.1 to 4.3 of Hu and Liu, with the constants of (4.1).

Each credits the measured errors back, so it is true of any iterates, and tests only the problem's constants.
A row counts only if its credit is at most the decrease that it claims. The constants depend on the least and
the largest σ of the whole run, so each sweep leaves a record, and the inequalities are evaluated at the end.
"""

import math
from dataclasses import dataclass

import numpy as np

from palmverify.monitors.base import Monitor
from palmverify.monitors.check import Check, Subject, Tally
from palmverify.monitors.inexact.exact import ExactSweeps
from palmverify.monitors.inexact.hypotheses import NO_LIPSCHITZ, ONCE, not_square_summable, small_sigma
from palmverify.monitors.inexact.measured import Inequality, Number
from palmverify.monitors.inexact.records import SweepRecord, UpdateRecord
from palmverify.monitors.inexact.surrogate import SurrogatePoint, show_surrogate
from palmverify.stream.sweeps import Sweep


@dataclass(frozen=True)
class Constants:
    """The constants of (4.1), for n blocks, the modulus L and the least σ."""

    n: int
    L: float
    sigma: float

    @property
    def gamma(self) -> float:
        """σ/L. Outside the theory ν is undefined, and γ = 2 is used: Lemma 4.1 is true for every ν > 0."""
        return self.sigma / self.L if self.sigma > self.L > 0 else 2.0

    @property
    def nu(self) -> float:
        return 12 / (self.gamma - 1)

    def c0(self, sigma: float) -> float:
        return (sigma - self.L * (1 + 6 / self.nu)) / 2

    def own(self, sigma: float) -> float:
        """The weight of the block's own last error in (4.2)."""
        return (sigma + self.L * (2 * self.nu + 3 + 4 / self.nu)) / 2

    def others(self, blocks: int) -> float:
        """The weight in (4.2) of the errors of so many other blocks."""
        return self.L * (self.nu * blocks + 2 + 2 / self.nu) / 2

    def c1(self, sigma: float) -> float:
        return self.own(sigma) + sum(map(self.others, range(self.n)))


def block_decrease(u: UpdateRecord, earlier: int, s: SweepRecord, c: Constants) -> Inequality:
    """palm-i/lemma-4.1, for a block that follows `earlier` others in its sweep."""
    claimed = c.c0(u.sigma) * u.advance.squared
    credit = (
        c.own(u.sigma) * u.error_before.squared
        + c.others(earlier) * s.error.squared
        + c.others(c.n - 1 - earlier) * s.error_before.squared
    )
    return Inequality(claimed - credit, Number(u.fall, s.value_doubt(c.L)), credit.value <= claimed.value)


def surrogate_decrease(s: SweepRecord, c: Constants) -> Inequality:
    """palm-i/proposition-4.2(ii): C₀‖z̄⁺ − z‖² ≤ v − v⁺, in which the infinite tail of v cancels."""
    claimed, credit = c.c0(s.sigma_low) * s.advance.squared, _credit(s, c)
    return Inequality(claimed, Number(s.fall, s.value_doubt(c.L)) + credit, credit.value <= claimed.value)


def approximate_decrease(s: SweepRecord, c: Constants) -> Inequality:
    """palm-i/proposition-4.1: C₀‖z̄⁺ − z‖² − C₁‖Δz‖² − C₁⁺‖Δz⁺‖² ≤ f(z̄) − f(z̄⁺)."""
    claimed, credit = c.c0(s.sigma_low) * s.advance.squared, _credit(s, c)
    return Inequality(claimed - credit, Number(s.fall, s.value_doubt(c.L)), credit.value <= claimed.value)


def subgradient_bound(s: SweepRecord, c: Constants, weight: float) -> Inequality:
    """palm-i/proposition-4.3: ‖w‖ ≤ M̄(‖z̄⁺ − z‖ + ‖Δz⁺‖). It counts where the sweep's decrease does."""
    subgradient = s.subgradient + Number(0.0, weight * s.advance.doubt)
    return Inequality(subgradient, weight * (s.advance + s.error), surrogate_decrease(s, c).counts)


def _credit(s: SweepRecord, c: Constants) -> Number:
    return c.c1(s.sigma_high) * s.error_before.squared + c.c1(s.sigma_next) * s.error.squared


def _tally(name: str, result: str, statement: str) -> Tally:
    return Tally(name, f"palm-i/{result}", statement, subject=Subject.PROBLEM)


class Decrease(Monitor):
    """The approximate decrease of f along z̄, the decrease of the surrogate v, and the subgradient bound."""

    def __init__(self, exact: ExactSweeps) -> None:
        self._block = _tally(
            "block decrease", "lemma-4.1", "the right side of (4.2) ≤ the fall of f(z̄) in one block"
        )
        self._sweep = _tally(
            "approximate decrease", "proposition-4.1", "C₀‖z̄⁺ − z‖² − C₁‖Δz‖² − C₁⁺‖Δz⁺‖² ≤ f(z̄) − f(z̄⁺)"
        )
        self._surrogate = _tally("surrogate decrease", "proposition-4.2", "C₀‖z̄⁺ − z‖² ≤ v − v⁺")
        self._subgradient = _tally(
            "subgradient bound", "proposition-4.3", "‖w‖ ≤ M̄(‖z̄⁺ − z‖ + ‖Δz⁺‖), with w in ∂F(z̄⁺)"
        )
        super().__init__(self._block, self._sweep, self._surrogate, self._subgradient)
        self._exact = exact
        self._records: list[SweepRecord] = []
        self._lipschitz: float | None = None

    def observe(self, sweep: Sweep) -> None:
        exact = self._exact(sweep)
        if exact.lipschitz is not None:
            self._lipschitz = max(self._lipschitz or 0.0, exact.lipschitz)
        if reason := self._exact.beyond_the_paper or ("" if sweep.cyclic else ONCE):
            for tally in self.tallies:
                tally.exclude(reason)
        else:
            self._records.append(SweepRecord.of(sweep, exact, self._exact.method))

    def checks(self) -> list[Check]:
        records, self._records = self._records, []
        if records:
            iterations = np.array([s.iteration for s in records], float)
            self._sweep.curves = {
                "β₁ that (1.4) needs": (iterations, np.array([s.beta1 for s in records])),
                "β₂ that (1.4) needs": (iterations, np.array([s.beta2 for s in records])),
            }
            if self._lipschitz is None:
                for tally in self.tallies:
                    tally.undecided = NO_LIPSCHITZ
            else:
                least = min(s.sigma_low for s in records)
                self._judge(records, Constants(len(records[0].updates), self._lipschitz, least))
        return super().checks()

    def _judge(self, records: list[SweepRecord], c: Constants) -> None:
        outside, largest = small_sigma(c.sigma, c.L), max(s.sigma_high for s in records)
        reasons = (outside, not_square_summable(self._exact.method), self._exact.unbounded)
        no_surrogate, points = " ".join(filter(None, reasons)), []
        weight = math.sqrt(3) * (largest + c.L * math.sqrt(c.n))
        for s in records:
            for earlier, u in enumerate(s.updates):
                block_decrease(u, earlier, s, c).add_to(self._block, s.iteration, u.block, outside)
            approximate_decrease(s, c).add_to(self._sweep, s.iteration, outside=outside)
            subgradient_bound(s, c, weight).add_to(self._subgradient, s.iteration, outside=outside)
            decrease = surrogate_decrease(s, c)
            decrease.add_to(self._surrogate, s.iteration, outside=no_surrogate)
            level = s.exact_objective + c.c1(s.sigma_next) * s.error.squared.value
            # v holds each later error twice: once in u, and once in u⁺.
            credit = 2 * c.c1(s.sigma_next) * s.error.squared.value
            points.append(SurrogatePoint(s.iteration, s.objective, level, credit, decrease))
        show_surrogate(self._surrogate, points)
        self._sweep.values = {"γ": c.gamma, "ν": c.nu, "C₀": c.c0(c.sigma), "C₁": c.c1(largest)}
        self._subgradient.values["M̄"] = weight
