"""Lemma 4.1 and Propositions 4.1 to 4.3, with the constants of (4.1).

The constants depend on the least and largest σ of the whole run. So a few numbers are kept for each update,
and the inequalities are evaluated at the end.
"""

import math
from array import array
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np

from palmverify.arrays import Array, inner, norm
from palmverify.monitors.check import Check, Tally
from palmverify.monitors.inexact.exact import ExactSweep, ExactSweeps
from palmverify.monitors.inexact.hypotheses import NO_LIPSCHITZ, not_square_summable, small_sigma
from palmverify.monitors.stream import Monitor, Sweep

_SWEEP = (
    "iteration f exact_f fall advance error_before error doubt rounding slope subgradient "
    "subgradient_rounding sigma_low sigma_high sigma_next beta1 beta2"
)
_UPDATE = "block sigma fall advance error_before"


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

    def c0(self, sigma: Array) -> Array:
        return (sigma - self.L * (1 + 6 / self.nu)) / 2

    def own(self, sigma: Array) -> Array:
        """The weight of the block's own last error in (4.2)."""
        return (sigma + self.L * (2 * self.nu + 3 + 4 / self.nu)) / 2

    def others(self, blocks: Array) -> Array:
        """The weight in (4.2) of the errors of so many other blocks."""
        return self.L * (self.nu * blocks + 2 + 2 / self.nu) / 2

    def c1(self, sigma: Array) -> Array:
        return self.own(sigma) + self.others(np.arange(self.n, dtype=float)).sum()


class Decrease(Monitor):
    """The approximate decrease of f along z̄, the decrease of the surrogate v, and the subgradient bound."""

    def __init__(self, exact: ExactSweeps) -> None:
        self._block = Tally(
            "block decrease", "palm-i/lemma-4.1", "the right side of (4.2) ≤ the fall of f(z̄) in one block"
        )
        self._sweep = Tally(
            "approximate decrease",
            "palm-i/proposition-4.1",
            "C₀‖z̄⁺ − z‖² − C₁‖Δz‖² − C₁⁺‖Δz⁺‖² ≤ f(z̄) − f(z̄⁺)",
        )
        self._surrogate = Tally("surrogate decrease", "palm-i/proposition-4.2", "C₀‖z̄⁺ − z‖² ≤ v − v⁺")
        self._subgradient = Tally(
            "subgradient bound", "palm-i/proposition-4.3", "‖w‖ ≤ M̄(‖z̄⁺ − z‖ + ‖Δz⁺‖), with w in ∂F(z̄⁺)"
        )
        super().__init__(self._block, self._sweep, self._surrogate, self._subgradient)
        self._exact = exact
        self._sweeps, self._updates = array("d"), array("d")
        self._lipschitz: float | None = None

    def observe(self, sweep: Sweep) -> None:
        exact = self._exact(sweep)
        if exact.lipschitz is not None:
            self._lipschitz = max(self._lipschitz or 0.0, exact.lipschitz)
        if not sweep.cyclic:
            for tally in self.tallies:
                tally.exclude("The result is for sweeps that update each block once.")
            return
        steps, end, n = exact.steps, exact.end, len(exact.steps)
        for step in steps:
            i, fall = step.transition.block, step.before.smooth - step.after.smooth
            self._updates.extend((i, step.sigma, fall, norm(step.advance), exact.errors_before[i]))
        slope = math.hypot(*(norm(p.gradient(t.block)) for t in sweep.transitions for p in (t.before, end)))
        size, sigmas = math.hypot(*map(norm, end.z)), [step.sigma for step in steps]
        values = max(abs(p.smooth) for step in steps for p in (step.before, step.after))
        magnitude = max(t.value_magnitude for t in sweep.transitions)
        hidden = math.hypot(*(t.gradient_magnitude for t in sweep.transitions))
        self._sweeps.extend(
            (
                sweep.iteration,
                sweep.end.smooth,
                end.smooth,
                steps[0].before.smooth - end.smooth,
                math.hypot(*(norm(step.advance) for step in steps)),
                math.hypot(*exact.errors_before),
                math.hypot(*exact.errors),
                exact.doubt,
                sweep.allowance(2 * (values + magnitude + slope * size)),
                slope,
                _subgradient(exact),
                sweep.allowance(2 * (slope + hidden)),
                min(sigmas),
                max(sigmas),
                max(self._exact.method.sigma_at(sweep.iteration, i, n) for i in range(n)),
                *_older_hypothesis(exact),
            )
        )

    def checks(self) -> list[Check]:
        if self._sweeps:
            s = _columns(self._sweeps, _SWEEP, -1)
            self._sweep.curves = {
                "β₁ that (1.4) needs": (s.iteration, s.beta1),
                "β₂ that (1.4) needs": (s.iteration, s.beta2),
            }
            if self._lipschitz is None:
                for tally in self.tallies:
                    tally.undecided = NO_LIPSCHITZ
            else:
                constants = Constants(len(self._exact.regions), self._lipschitz, float(s.sigma_low.min()))
                outside = small_sigma(constants.sigma, constants.L)
                self._check_blocks(s, constants, outside)
                self._check_sweeps(s, constants, outside)
            self._sweeps = array("d")
        return super().checks()

    def _check_blocks(self, s: SimpleNamespace, c: Constants, outside: str) -> None:
        u = _columns(self._updates, _UPDATE, -1, c.n)
        s = SimpleNamespace(**{name: column[:, np.newaxis] for name, column in vars(s).items()})
        earlier = np.arange(c.n, dtype=float)
        left, doubt = _quadratic(
            s.doubt,
            (c.c0(u.sigma), u.advance),
            (-c.own(u.sigma), u.error_before),
            (-c.others(earlier), s.error),
            (-c.others(c.n - 1 - earlier), s.error_before),
        )
        _fill(self._block, outside, s.iteration, u.block, left, u.fall, doubt + _value_doubt(s, c))

    def _check_sweeps(self, s: SimpleNamespace, c: Constants, outside: str) -> None:
        gain, gain_doubt = _quadratic(s.doubt, (c.c0(s.sigma_low), s.advance))
        before, before_doubt = _quadratic(s.doubt, (c.c1(s.sigma_high), s.error_before))
        after, after_doubt = _quadratic(s.doubt, (c.c1(s.sigma_next), s.error))
        allowance = gain_doubt + before_doubt + after_doubt + _value_doubt(s, c)
        _fill(self._sweep, outside, s.iteration, -1, gain - before - after, s.fall, allowance)
        self._sweep.values = {"γ": c.gamma, "ν": c.nu, "C₀": float(c.c0(s.sigma_low).min())}
        self._sweep.values["C₁"] = float(c.c1(s.sigma_high).max())

        # v's infinite tail cancels in v − v⁺. In the curve it is cut at the run's end, a constant shift.
        reasons = (outside, not_square_summable(self._exact.method), self._exact.unbounded)
        drop = s.fall + before + after
        _fill(self._surrogate, " ".join(filter(None, reasons)), s.iteration, -1, gain, drop, allowance)
        surrogate = s.exact_f + 2 * np.cumsum(after[::-1])[::-1] - after
        self._surrogate.curves = {"f(z)": (s.iteration, s.f), "v": (s.iteration, surrogate)}
        rises = (np.diff(s.f) > s.rounding[1:]) & (drop > allowance)[1:]
        self._surrogate.values["sweeps in which f rises and v falls"] = int(rises.sum())

        weight = math.sqrt(3) * (s.sigma_high.max() + c.L * math.sqrt(c.n))
        bound, doubt = weight * (s.advance + s.error), 3 * weight * s.doubt + s.subgradient_rounding
        _fill(self._subgradient, outside, s.iteration, -1, s.subgradient, bound, doubt)
        self._subgradient.values["M̄"] = float(weight)


def _subgradient(exact: ExactSweep) -> float:
    """‖w‖ for wᵢ = ∇ᵢf(z̄⁺) − ∇ᵢf(where the step began) − σᵢ(x̄ᵢ⁺ − xᵢ), which lies in ∂F(z̄⁺)."""
    parts = []
    for step in exact.steps:
        i = step.transition.block
        parts.append(
            norm(exact.end.gradient(i) - step.transition.before.gradient(i) - step.sigma * step.advance)
        )
    return math.hypot(*parts)


def _older_hypothesis(exact: ExactSweep) -> tuple[float, float]:
    """The least β₁ and β₂ for which (1.4) holds in this sweep. They are infinite where x̄ stands still."""
    errors, first, second = list(exact.errors_before), 0.0, 0.0
    for step in exact.steps:
        i = step.transition.block
        move = step.after.z[i] - step.before.z[i]
        if (length := norm(move)) > exact.doubt:
            first = max(first, sum(errors) / length)
            second = max(second, inner(step.transition.old - step.before.z[i], move) / length**2)
        elif sum(errors) > len(errors) * exact.doubt:
            first = math.inf
        errors[i] = step.error
    return first, second


def _columns(rows: array, names: str, *shape: int) -> SimpleNamespace:
    table = np.array(rows).reshape(*shape, len(names.split()))
    return SimpleNamespace(**dict(zip(names.split(), np.moveaxis(table, -1, 0), strict=True)))


def _quadratic(doubt: Array, *terms: tuple[Array, Array]) -> tuple[Array, Array]:
    """Σ weight · length², and how far it moves if each length is off by `doubt`."""
    value = sum(weight * length**2 for weight, length in terms)
    return np.asarray(value), np.asarray(sum(np.abs(w) * doubt * (2 * length + doubt) for w, length in terms))


def _value_doubt(s: SimpleNamespace, c: Constants) -> Array:
    """The error of a difference of two values of f along z̄."""
    slope = s.slope + c.L * math.sqrt(c.n) * (s.advance + s.error_before + s.doubt)
    return s.rounding + 2 * slope * s.doubt


def _fill(tally: Tally, outside: str, *columns: Array | int) -> None:
    for k, block, left, right, allowance in zip(
        *(c.ravel() for c in np.broadcast_arrays(*columns)), strict=True
    ):
        tally.add(int(k), None if block < 0 else int(block), left, right, allowance, outside=outside)
