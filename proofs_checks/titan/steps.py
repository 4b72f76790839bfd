"""One update of TITAN in exact arithmetic, for each kind of surrogate and of inertial force."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from hypothesis import strategies as st

from palmverify.proofs_checks.models.numbers import (
    ABOVE_ONE,
    HALF,
    ONE,
    SHARES,
    ZERO,
    Vector,
    positives,
    rationals,
    vector,
    vectors,
)
from palmverify.proofs_checks.models.problems import ONE_BLOCK, Instance, instances, tied
from palmverify.proofs_checks.models.smooth import parabola
from palmverify.proofs_checks.models.terms import CONVEX_TERMS, TERMS, box

MOVES = st.sampled_from([Fraction(n, 4) for n in (1, -1, 2, -2, 4, -4)])


@dataclass(frozen=True, eq=False)
class Step:
    """An update of the problem's start with the Lipschitz gradient surrogate, after the step `previous`.

    The force is (22), or (25) with α = τ if `damping`.
    """

    problem: Instance
    previous: Vector
    kappa: Fraction
    nu: Fraction
    tau: Fraction
    beta: Fraction
    damping: bool = False

    @property
    def bend(self) -> Vector:
        """The change m of the gradient for which the force is κLβ·previous − τ·m."""
        gradient, x = self.problem.smooth.gradient, self.problem.start
        if self.damping:
            return gradient(x) - gradient(x - self.previous)
        return (gradient(x + self.tau * self.previous) - gradient(x)) / (self.tau or 1)

    def values(self) -> Iterator[dict[str, Any]]:
        """The symbols of the lemmas on one update."""
        problem, smooth, x = self.problem, self.problem.smooth, self.problem.start
        weight, gradient = self.kappa * smooth.modulus(), smooth.gradient(x)
        force = weight * self.beta * self.previous - self.tau * self.bend
        new, ahead = problem.step(x, slice(None), gradient - force, weight), x + self.tau * self.previous
        step, f0, f1 = new - x, smooth.value(x), smooth.value(new)
        yield {
            "s": step,
            "p": self.previous,
            "m": self.bend,
            "G": force,
            "∇f": gradient,
            "f0": f0,
            "f1": f1,
            "g0": problem.value(x) - f0,
            "g1": problem.value(new) - f1,
            "u1": f0 + gradient @ step + weight * (step @ step) / 2,
            "fbar": smooth.value(ahead),
            "∇fbar": smooth.gradient(ahead),
            "L": smooth.modulus(),
            "κ": self.kappa,
            "ν": self.nu,
            "τ": self.tau,
            "β": self.beta,
            "A": weight * self.beta + smooth.modulus() * self.tau,
        }


def edge_step(convex: bool, modulus: Fraction = ONE, nu: Fraction = HALF, beta: Fraction = HALF) -> Step:
    """A heavy-ball step that attains the NSDP: its force is νρ times the step, on a parabola or at a tie."""
    if convex:
        problem = Instance(parabola(modulus, (nu - 1) * modulus), (box(),), (1,), vector([0]))
        return Step(problem, vector([nu / beta]), ONE, nu, ZERO, beta)
    force = 2 * nu * modulus
    return Step(tied(modulus, 2 * modulus, force), vector([nu / beta]), 2 * ONE, nu, ZERO, beta)


def steps(convex_term: bool, convex_smooth: bool = False) -> st.SearchStrategy[Step]:
    """Updates with κ = 1 and a convex term, or with κ > 1 and any term."""
    problems = instances(ONE_BLOCK, CONVEX_TERMS if convex_term else TERMS, convex_smooth)
    parameters = st.just(ONE) if convex_term else ABOVE_ONE, SHARES, rationals(0, 1), rationals(0, 2)
    drawn = problems.flatmap(lambda p: st.builds(Step, st.just(p), vectors(len(p.start), MOVES), *parameters))
    edges = st.builds(edge_step, st.just(convex_term), positives(2), SHARES, positives(2))
    return st.integers(0, 3).flatmap(lambda kind: drawn if kind else edges)


def damped(cases: Any) -> st.SearchStrategy[Step]:
    return cases.map(lambda step: replace(step, damping=True))
