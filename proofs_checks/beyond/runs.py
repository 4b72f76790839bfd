"""Inexact PALM with inertia and any terms, in exact arithmetic, with errors that are given in advance."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from hypothesis import strategies as st

from palmverify.proofs_checks.models.numbers import (
    ABOVE_ONE,
    HALF,
    ONE,
    UNIT,
    ZERO,
    Vector,
    rationals,
    squared,
    vectors,
)
from palmverify.proofs_checks.models.problems import Instance, instances
from palmverify.proofs_checks.models.terms import TERMS, Term

SWEEPS = 3


@dataclass(frozen=True, eq=False)
class Run:
    """A block's σ is `caution` times the least that leaves a margin, and β is `share` of its own limit."""

    problem: Instance
    caution: Fraction
    share: Fraction
    errors: tuple[Vector, ...]
    inflations: tuple[Fraction, ...] = (ONE,) * (SWEEPS + 1)

    @cached_property
    def updates(self) -> list[dict[str, Any]]:
        """The manual's symbols at each update."""
        problem, smooth, updates = self.problem, self.problem.smooth, []
        z, w, z_before, w_before = (problem.start.copy() for _ in range(4))
        for k in range(SWEEPS):
            for block in problem.blocks:
                kappa, ell = ONE if problem.is_convex(block) else HALF, smooth.modulus(block)
                least = self.caution * ell / (2 * kappa)
                sigma, sigma_next = (least * factor for factor in self.inflations[k : k + 2])
                beta = self.share * (kappa - ell / (2 * least)) / max(self.inflations)
                centre, slope = z + beta * (z - z_before), smooth.gradient(z)
                new = w.copy()
                new[block] = problem.step(centre, block, slope, sigma)[block]
                f0, f1 = smooth.value(w), smooth.value(new)
                values = {"f0": f0, "f1": f1, "g0": problem.value(w) - f0, "g1": problem.value(new) - f1}
                values |= {"κ": kappa, "ℓ": ell, "σ": sigma, "σ⁺": sigma_next, "β": beta, "sweep": k}
                parts = {
                    "d": new - w,
                    "d⁻": w - w_before,
                    "Δ": w - z,
                    "Δ⁻": w_before - z_before,
                    "lag": w - centre,
                }
                parts |= {"∇f_p": slope, "∇f_w": smooth.gradient(w)}
                values |= {name: part[block] for name, part in parts.items()}
                force = (slope - smooth.gradient(w) + sigma * ((1 + beta) * parts["Δ"] - beta * parts["Δ⁻"]))[
                    block
                ]
                margin = kappa * sigma - ell / 2 - beta * (sigma + sigma_next) / 2
                updates.append(values | {"m": margin, "credit": squared(force) / (2 * margin)})
                z_before[block], w_before[block] = z[block], w[block]
                w, z[block] = new, (new + self.errors[k])[block]
        return updates


@st.composite
def runs(draw: st.DrawFn, terms: st.SearchStrategy[Term] = TERMS) -> Run:
    problem, size = draw(instances(terms=terms)), draw(st.sampled_from([ONE / 8, ONE, ZERO]))
    errors = tuple(size * draw(vectors(len(problem.start), UNIT)) for _ in range(SWEEPS))
    inflations = tuple(draw(rationals(1, 2, 2)) for _ in range(SWEEPS + 1))
    return Run(problem, draw(ABOVE_ONE), draw(rationals(0, Fraction(7, 8), 8)), errors, inflations)
