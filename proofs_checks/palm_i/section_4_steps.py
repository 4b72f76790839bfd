"""PALM-I, section 4: the assumptions, the approximate decrease and the subgradient bound."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

import mpmath
import numpy as np
from hypothesis import strategies as st

import palmverify as pv
from palmverify.proofs_checks.claim import Check, Claim, Variant
from palmverify.proofs_checks.facts import Facts, at_most, equal, holds
from palmverify.proofs_checks.models import package
from palmverify.proofs_checks.models.numbers import (
    ONE,
    SHARES,
    positives,
    rationals,
    real,
    root,
    squared,
    vector,
)
from palmverify.proofs_checks.models.problems import Instance
from palmverify.proofs_checks.models.smooth import parabola
from palmverify.proofs_checks.models.terms import box
from palmverify.proofs_checks.palm_i.runs import RUNS, SWEEPS, InexactRun


def _block_decrease(run: InexactRun, errors: int = 1) -> Facts:
    n, nu, sigma, modulus = len(run.problem.sizes), run.nu, run.sigma, run.modulus
    for k in range(SWEEPS):
        old, new, iterate = run.exact[k], run.exact[k + 1], run.iterates[k]
        value = run.values[k]
        for i, block in enumerate(run.problem.blocks, 1):
            before, value = (
                value,
                run.problem.smooth.value(np.concatenate([new[: block.stop], old[block.stop :]])),
            )
            allowed = (
                (sigma + modulus * (2 * nu + 3 + 4 / nu)) * squared((old - iterate)[block])
                + modulus * (nu * (i - 1) + 2 + 2 / nu) * run.squared_errors[k + 1]
                + modulus * (nu * (n - i) + 2 + 2 / nu) * run.squared_errors[k]
            )
            step = squared((new - iterate)[block])
            yield at_most(run.c0 * step, before - value + errors * allowed / 2, "(4.2)")


def _sweep_decrease(run: InexactRun, errors: int = 1) -> Facts:
    for k, step in enumerate(run.squared_steps):
        allowed = errors * run.c1 * (run.squared_errors[k] + run.squared_errors[k + 1])
        yield at_most(run.c0 * step, run.values[k] - run.values[k + 1] + allowed, "(4.4)")


def _surrogate_decrease(run: InexactRun, tails: bool = True) -> Facts:
    yield equal(run.c0, (run.gamma - 1) * run.modulus / 4, "C₀ = (γ − 1)L/4")
    for k, step in enumerate(run.squared_steps):
        drop = run.surrogate(k) - run.surrogate(k + 1) if tails else run.values[k] - run.values[k + 1]
        yield at_most(run.c0 * step, drop, "(ii)")
        tail = sum(sweep.squared_tolerance for sweep in run.sweeps[k:])
        yield at_most(run.surrogate(k + 1) - run.values[k + 1], 2 * run.c1 * run.squared_omega * tail, "(i)")


def _limit_is_not_negative(run: InexactRun) -> Facts:
    yield at_most(0, run.surrogate(SWEEPS), "0 ≤ F̄ ≤ v^(k)")


def _has_a_subgradient(run: InexactRun) -> Facts:
    for z in run.iterates[1:]:
        yield holds(abs(z).max() <= 1, "z^(k+1) is feasible, so that ∂F(z^(k+1)) is not empty")


def _subgradient_bound(run: InexactRun, coupling: bool = True) -> Facts:
    constant = run.m_bar if coupling else real(run.sigma)
    for sweep, step, error in zip(run.sweeps, run.squared_steps, run.squared_errors[1:], strict=True):
        yield equal(
            run.problem.squared_distance(sweep.exact, sweep.subgradient), 0, "w is a subgradient at z̄"
        )
        yield at_most(root(squared(sweep.subgradient)), constant * (root(step) + root(error)), "‖w‖")


class _LocalModulus(InexactRun):
    """A run that takes L = 1 from the neighbourhood S̄, beyond which its objective bends."""

    modulus = ONE


def _decrease_with_local_modulus(run: InexactRun) -> Facts:
    radius = run.problem.smooth.knot - 1
    if all(sweep.squared_tolerance <= radius**2 for sweep in run.sweeps):
        yield from _sweep_decrease(run)


def _tolerances_fit(case: dict[str, Any], weighted: bool = True) -> Facts:
    ell, k, theta = real(1 + case["excess"]), case["k"], real(case["theta"])
    yield at_most(mpmath.zeta(2 * ell, k + 1), real(k) ** (1 - 2 * ell) / (2 * ell - 1), "decay of e^(k)")
    squares = [epsilon**2 for epsilon in case["tolerances"]]
    tails = sum(real(sum(squares[start:])) ** theta for start in range(len(squares)))
    simpler = sum((t if weighted else 1) * real(square) ** theta for t, square in enumerate(squares, 1))
    yield at_most(tails, simpler, "Σ (e^(k))^θ ≤ Σ k·(ε^(k))^(2θ)")


def _solver_agrees(run: InexactRun) -> Facts:
    problem = package.as_problem(run.problem, lambda _: pv.terms.Box(-1, 1))
    method = pv.InexactPALM.palm_e(float(run.sigma))
    yield from package.same_run(problem, method, run.problem.blocks, replace(run, errors=()).iterates)


def _on_the_interval(slope: int, error: Fraction) -> InexactRun:
    """f = slope·x on [−1, 1] from x = 1, with one error in the first subproblem."""
    problem = Instance(parabola(0, slope), (box(ONE),), (1,), vector([1]))
    return InexactRun(problem, Fraction(2), ONE, (vector([error]),))


# f is −0.3x up to 1.1 = 1 + ε̄. The constraints are flat, so x = 1.15 has a residual below ε̄².
_BEYOND_THE_NEIGHBOURHOOD = _LocalModulus(
    Instance(parabola(0, Fraction(-3, 10), bend=100, knot=Fraction(11, 10)), (box(ONE),), (1,), vector([1])),
    Fraction(2),
    Fraction(1, 20),
    (vector([Fraction(3, 20)]),),
)
_BLOCK = Check(RUNS, _block_decrease, cost=3)
_SWEEP = Check(RUNS, _sweep_decrease, cost=2)
SURROGATE = Check(RUNS, _surrogate_decrease, cost=3)
SUBGRADIENT = Check(RUNS, _subgradient_bound, cost=3)
_TOLERANCES = Check(
    st.fixed_dictionaries(
        {
            "excess": positives(2),
            "k": st.integers(1, 1000),
            "theta": SHARES,
            "tolerances": st.lists(rationals(0, 1, 16), min_size=1, max_size=6),
        }
    ),
    _tolerances_fit,
    cost=3,
)
_NO_ERROR_TERMS = Variant("(4.4) holds without its error terms.", _SWEEP.but(errors=0))
NO_TAILS = Variant("F(z̄^(k)) falls as v^(k) does, without the tails u^(k).", SURROGATE.but(tails=False))
NO_COUPLING = Variant("σ serves in place of M̄.", SUBGRADIENT.but(coupling=False))
_ASSUMED = "Assumption 4.1, on a set that holds the iterates (see palm-i/assumption-4.1); σ = γL with γ > 1."

CLAIMS = (
    Claim(
        "palm-i/assumption-4.1",
        "Where the gradient must be Lipschitz",
        "A modulus L on S̄, the points within ε̄ of the sets, is enough for Lemma 4.1 and Proposition 4.1.",
        "Assumptions 4.1 and 4.2; ε^(k) ≤ ε̄.",
        [Check([_BEYOND_THE_NEIGHBOURHOOD], _decrease_with_local_modulus)],
        repair=Variant(
            "They hold if L is a modulus on a convex set that contains the sets and all iterates.", _SWEEP
        ),
        twin=_NO_ERROR_TERMS,
        note="The criterion bounds h(x), not the distance to the set, so an iterate can leave S̄. The "
        "objectives of the paper's experiments are quadratic, and their L is global.",
    ),
    Claim(
        "palm-i/remark-4.1",
        "Tolerances that meet Condition 4.1(b)",
        "For ε^(k) = ε̄/(k + 1)^ℓ the tail e^(k) is O(k^(1 − 2ℓ)), so any θ̄ > 1/(2ℓ − 1) serves. In general "
        "Σ k·(ε^(k))^(2θ̄) < ∞ is enough.",
        "ℓ > 1 and 0 < θ̄ < 1.",
        [_TOLERANCES],
        twin=Variant("The weight k can be dropped from the sum.", _TOLERANCES.but(weighted=False)),
    ),
    Claim(
        "palm-i/lemma-4.1",
        "Approximate decrease of one block",
        "(4.2): the exact solution of a block's subproblem lowers f by C₀‖x̄ᵢ^(k+1) − xᵢ^(k)‖², less "
        "multiples of the squared errors of this sweep and the last.",
        _ASSUMED,
        [_BLOCK],
        twin=Variant("(4.2) holds without its error terms.", _BLOCK.but(errors=0)),
    ),
    Claim(
        "palm-i/proposition-4.1",
        "Approximate decrease of a sweep",
        "f(z̄^(k)) − f(z̄^(k+1)) ≥ C₀‖z̄^(k+1) − z^(k)‖² − C₁‖Δz^(k)‖² − C₁‖Δz^(k+1)‖².",
        _ASSUMED,
        [_SWEEP],
        twin=_NO_ERROR_TERMS,
        solver=Check(RUNS, _solver_agrees, cost=4),
    ),
    Claim(
        "palm-i/proposition-4.2",
        "The surrogate sequence decreases",
        "v^(k) is finite, falls by at least C₀‖z̄^(k+1) − z^(k)‖² in each sweep, and tends to some F̄ ≥ 0.",
        f"{_ASSUMED} Assumption 4.2; square-summable tolerances.",
        [Check(RUNS, _limit_is_not_negative, known=[_on_the_interval(-1, 0 * ONE)], cost=3)],
        repair=Variant("F̄ may have either sign, as on the slides. Parts (i) and (ii) stand.", SURROGATE),
        twin=NO_TAILS,
    ),
    Claim(
        "palm-i/proposition-4.3",
        "The step bounds a subgradient",
        "Some w in ∂F(z^(k+1)) has ‖w‖ ≤ M̄(‖z̄^(k+1) − z^(k)‖ + ‖Δz^(k+1)‖), with M̄ = √3(M + L√n).",
        _ASSUMED,
        [Check(RUNS, _has_a_subgradient, known=[_on_the_interval(0, Fraction(1, 8))], cost=3)],
        repair=Variant(
            "w lies in ∂F(z̄^(k+1)), as on the slides, and is ∇ᵢf(z̄^(k+1)) minus the gradient that block i "
            "used, minus σ(x̄ᵢ^(k+1) − xᵢ^(k)). The bound stands.",
            SUBGRADIENT,
        ),
        twin=NO_COUPLING,
        note="The proof works at z̄^(k+1), so the missing bar may come from the conversion of the PDF.",
    ),
)
