"""What sufficient decrease, a subgradient bound and the KL property give on a finite run.

The limit theorems of all the papers end with this argument. Here the objective is strongly convex, so that
φ(s) = √(2s/μ) desingularises it everywhere and every constant is known before the run.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any

from hypothesis import strategies as st

from palmverify.proofs_checks.claim import Check, Evidence
from palmverify.proofs_checks.facts import Facts, at_most
from palmverify.proofs_checks.models.numbers import ZERO, positives, rationals, real, root

POWER_STEPS = 60


@dataclass(frozen=True)
class Descent:
    """A run with decrease·dₖ² ≤ gapₖ − gapₖ₊₁ and dist(0, ∂)² ≤ squared_bound·dₖ² at iterate k + 1."""

    gaps: Sequence[Fraction]
    squared_steps: Sequence[Fraction]
    decrease: Fraction
    squared_bound: Any
    convexity: Fraction


def finite_length(run: Descent, share: int = 1) -> Facts:
    """d₁ + d₂ + … ≤ d₀ + share·(bound/decrease)·φ(gap₁), which bounds the length of the whole run."""
    first, *later = map(root, run.squared_steps)
    budget = root(run.squared_bound) / real(run.decrease) * root(2 * run.gaps[1] / run.convexity)
    yield at_most(sum(later), first + share * budget, "length of the run")


def linear_rate(run: Descent) -> Facts:
    """Each sweep divides the gap by at least 1 + 2μ·decrease/bound²."""
    factor = 1 + real(2 * run.convexity * run.decrease) / real(run.squared_bound)
    for before, after in pairwise(run.gaps):
        yield at_most(factor * real(after), real(before), "linear rate")


def vanishing_subgradients(distances: Sequence[Any], drop: Fraction, decrease: Fraction, bound: Any) -> Facts:
    """Σ dist(0, ∂)² ≤ bound·drop/decrease, so the subgradients tend to 0 and limit points are critical."""
    yield at_most(real(sum(distances)), real(bound) * real(drop / decrease), "sum of squared subgradients")


def _sublinear_rate(case: dict[str, Any], inertia: Fraction = ZERO, speed: int = 1) -> Facts:
    """On |x|^p/p, where θ = 1 − 1/p, the error is at most ω·k^(−speed·(1 − θ)/(2θ − 1)).

    With step 1/c each step raises x^(2 − p) by at least (p − 2)/c, which gives ω. An inertia of at most
    1/4 never carries x past 0 here, so it only helps.
    """
    power = case["power"]
    theta, weight = 1 - Fraction(1, power), real(case["caution"] * (power - 1))
    omega = (weight / (power - 2)) ** real(Fraction(1, power - 2))
    exponent = real(speed * (1 - theta) / (2 * theta - 1))
    previous = x = real(case["start"])
    for k in range(1, POWER_STEPS + 1):
        previous, x = x, x - x ** (power - 1) / weight + real(inertia) * (x - previous)
        if k % 10 == 0:
            yield at_most(abs(x), omega * real(k) ** -exponent, "sublinear rate")


SUBLINEAR_RATE = Check(
    st.fixed_dictionaries({"power": st.integers(3, 8), "start": positives(1), "caution": rationals(4, 8)}),
    _sublinear_rate,
    cost=2,
    evidence=Evidence.EXAMPLES,
)
