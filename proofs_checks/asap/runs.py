"""ASAP in exact arithmetic, on J = F(x) + G(y) + H(x, y) with two scalar blocks."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any

from hypothesis import strategies as st

from palmverify.proofs_checks.models.descent import Descent
from palmverify.proofs_checks.models.numbers import (
    ABOVE_ONE,
    SMALL,
    ZERO,
    Vector,
    positives,
    rationals,
    squared,
    vector,
)
from palmverify.proofs_checks.models.problems import planted, tied
from palmverify.proofs_checks.models.smooth import Smooth, parabola, smooths
from palmverify.proofs_checks.models.terms import CONTINUOUS_TERMS, CONVEX_TERMS, RADIUS, TERMS, Term, inside

SWEEPS = 3


@dataclass(frozen=True, eq=False)
class AsapRun:
    """H = quartic·(xy)²/2 + bilinear·xy + one term in each block. Step i is Qᵢ/(cautions[i]·Lᵢ)."""

    smooths: tuple[Smooth, ...]
    terms: tuple[Term, ...]
    quartic: Fraction
    bilinear: Fraction
    cautions: tuple[Fraction, ...]
    start: Vector
    solution: Any = None

    def partial(self, i: int, z: Vector) -> Term:
        """H as a function of block i, up to a constant."""
        return self.terms[i].plus(self.quartic * z[1 - i] ** 2, self.bilinear * z[1 - i])

    def value(self, z: Vector) -> Any:
        product = z[0] * z[1]
        separate = sum(self.smooths[i].value(z[i : i + 1]) + self.terms[i].value(z[i]) for i in (0, 1))
        return separate + (self.quartic * product / 2 + self.bilinear) * product

    def gradient(self, i: int, z: Vector) -> Fraction:
        """∇F or ∇G."""
        return self.smooths[i].gradient(z[i : i + 1])[0]

    def coupling_gradient(self, z: Vector) -> Fraction:
        """∇ₓh."""
        return (self.quartic * z[0] * z[1] + self.bilinear) * z[1]

    def distance(self, i: int, z: Vector, candidate: Fraction = ZERO) -> Any:
        """The distance from `candidate` to the partial subdifferential of J."""
        return self.partial(i, z).distance(z[i], candidate - self.gradient(i, z))

    def q(self, i: int) -> int:
        """The Q of (26)."""
        return 2 if self.terms[i].convex else 1

    def weight(self, i: int) -> Fraction:
        """1/τ or 1/σ."""
        return self.cautions[i] * self.smooths[i].modulus() / self.q(i)

    def reach(self, i: int) -> Fraction:
        """L + 1/τ, the constant of (35)."""
        return self.smooths[i].modulus() + self.weight(i)

    @cached_property
    def rho(self) -> Fraction:
        return min(self.q(i) * self.weight(i) - self.smooths[i].modulus() for i in (0, 1)) / 2

    @property
    def xi(self) -> Fraction:
        """The ξ of (38) on the box that holds the domain."""
        return 2 * self.quartic * RADIUS**2 + abs(self.bilinear)

    @property
    def squared_beta(self) -> Fraction:
        """β² from the proof of Proposition 5.13."""
        return max(2 * self.reach(0) ** 2, self.reach(1) ** 2 + 2 * self.xi**2)

    @cached_property
    def halves(self) -> list[Vector]:
        """The start, and the point after each block update."""
        points = [self.start]
        for i in (0, 1) * SWEEPS:
            z = points[-1].copy()
            z[i] = self.partial(i, z).step(z[i], self.gradient(i, z), self.weight(i))
            points.append(z)
        return points

    @property
    def iterates(self) -> list[Vector]:
        return self.halves[::2]

    @cached_property
    def squared_steps(self) -> list[Fraction]:
        return [squared(new - old) for old, new in pairwise(self.iterates)]

    @property
    def drop(self) -> Fraction:
        """J(z⁰) − J(z^K), which is at most J(z⁰) − J*."""
        return self.value(self.start) - self.value(self.halves[-1])

    def partial_subgradient(self, i: int, old: Vector, new: Vector) -> Fraction:
        """pₓ or qᵧ of (34)."""
        return self.gradient(i, new) - self.gradient(i, old) + self.weight(i) * (old[i] - new[i])

    def subgradient(self, k: int) -> Vector:
        """(qₓ, qᵧ) at iterate k, from Lemma 5.8."""
        old, half, new = self.halves[2 * k - 2 : 2 * k + 1]
        shift = self.coupling_gradient(new) - self.coupling_gradient(half)
        return vector(
            [self.partial_subgradient(0, old, half) + shift, self.partial_subgradient(1, half, new)]
        )

    @property
    def convexity(self) -> Fraction:
        """The modulus of strong convexity of a planted problem."""
        return min(smooth.convexity() for smooth in self.smooths) - abs(self.bilinear)

    def descent(self) -> Descent:
        """The run of a planted problem, as the proof of Theorem 5.15 sees it."""
        gaps = [self.value(z) - self.value(self.solution) for z in self.iterates]
        return Descent(gaps, self.squared_steps, self.rho, self.squared_beta, self.convexity)


_CAUTIONS = st.tuples(ABOVE_ONE, ABOVE_ONE)
_SCALAR_SMOOTHS, _QUARTICS = smooths(1), rationals(0, 1)


@st.composite
def _runs(draw: st.DrawFn, terms: st.SearchStrategy[Term]) -> AsapRun:
    chosen = draw(terms), draw(terms)
    start = vector(inside(term, draw(SMALL)) for term in chosen)
    functions = draw(_SCALAR_SMOOTHS), draw(_SCALAR_SMOOTHS)
    return AsapRun(functions, chosen, draw(_QUARTICS), draw(SMALL), draw(_CAUTIONS), start)


@st.composite
def _planted_runs(draw: st.DrawFn) -> AsapRun:
    """A planted problem, with the off-diagonal part of its matrix moved into H."""
    problem = draw(planted(((1, 1),)))
    smooth = problem.smooth
    first, second = (parabola(smooth.matrix[i, i], smooth.linear[i]) for i in (0, 1))
    functions = replace(first, bend=smooth.bend, knot=smooth.knot), second
    coupling = smooth.matrix[0, 1]
    return AsapRun(functions, problem.terms, ZERO, coupling, draw(_CAUTIONS), problem.start, problem.solution)


def tied_run(modulus: Fraction, caution: Fraction) -> AsapRun:
    """A run whose first step is a tie in both blocks."""
    problem = tied(modulus, caution * modulus)
    return AsapRun((problem.smooth,) * 2, problem.terms * 2, ZERO, ZERO, (caution,) * 2, vector([-1, -1]))


_ANY, _TIED = _runs(TERMS), st.builds(tied_run, positives(2), ABOVE_ONE)
RUNS = st.integers(0, 7).flatmap(lambda kind: _ANY if kind else _TIED)
# Assumption (H2) wants H continuous on its domain.
CONTINUOUS_RUNS = _runs(CONTINUOUS_TERMS)
CONVEX_RUNS = _runs(CONVEX_TERMS)
PLANTED_RUNS = _planted_runs()
