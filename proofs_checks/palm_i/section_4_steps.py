"""PALM-I, section 4: the assumptions, the approximate decrease and the subgradient bound."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

import mpmath
import numpy as np
from hypothesis import strategies as st

import palmverify as pv
from palmverify.proofs_checks.claim import Check, Claim, Severity, Variant, too_strong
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
from palmverify.proofs_checks.models.terms import UNIT_BOX
from palmverify.proofs_checks.palm_i import proofs, regions
from palmverify.proofs_checks.palm_i.runs import BOX_RUNS, RUNS, SWEEPS, InexactRun, on_the_interval


def _block_decrease(run: InexactRun) -> Facts:
    n, nu, modulus = len(run.problem.sizes), run.nu, run.modulus
    for k in range(SWEEPS):
        old, new, iterate = run.exact[k], run.exact[k + 1], run.iterates[k]
        value = run.values[k]
        for i, block in enumerate(run.problem.blocks, 1):
            before, value = (
                value,
                run.problem.smooth.value(np.concatenate([new[: block.stop], old[block.stop :]])),
            )
            sigma = run.sweeps[k].updates[i - 1].answer.exact.sigma
            allowed = (
                (sigma + modulus * (2 * nu + 3 + 4 / nu)) * squared((old - iterate)[block])
                + modulus * (nu * (i - 1) + 2 + 2 / nu) * run.squared_errors[k + 1]
                + modulus * (nu * (n - i) + 2 + 2 / nu) * run.squared_errors[k]
            )
            step = squared((new - iterate)[block])
            yield at_most((sigma - modulus * (1 + 6 / nu)) / 2 * step, before - value + allowed / 2, "(4.2)")


def _sweep_decrease(run: InexactRun) -> Facts:
    for k, step in enumerate(run.squared_steps):
        allowed = run.c1 * (run.squared_errors[k] + run.squared_errors[k + 1])
        yield at_most(run.c0 * step, run.values[k] - run.values[k + 1] + allowed, "(4.4)")


def _surrogate_decrease(run: InexactRun) -> Facts:
    yield equal(run.c0, (run.gamma - 1) * run.modulus / 4, "C₀ = (γ − 1)L/4")
    for k, step in enumerate(run.squared_steps):
        drop = run.surrogate(k) - run.surrogate(k + 1)
        yield at_most(run.c0 * step, drop, "(ii)")
        tail = sum(sweep.squared_tolerance for sweep in run.sweeps[k:])
        yield at_most(run.surrogate(k + 1) - run.values[k + 1], 2 * run.c1 * run.squared_omega * tail, "(i)")


def _limit_is_not_negative(run: InexactRun) -> Facts:
    yield at_most(0, run.surrogate(SWEEPS), "0 ≤ F̄ ≤ v^(k)")


def _has_a_subgradient(run: InexactRun) -> Facts:
    for answer in (update.answer for sweep in run.sweeps for update in sweep.updates):
        is_feasible = answer.region.h(answer.x).max() <= 0
        yield holds(is_feasible, "z^(k+1) is feasible, so that ∂F(z^(k+1)) is not empty")


def _subgradient_bound(run: InexactRun) -> Facts:
    for sweep, step, error in zip(run.sweeps, run.squared_steps, run.squared_errors[1:], strict=True):
        normal = sweep.subgradient - run.problem.smooth.gradient(sweep.exact)
        for block, update in zip(run.problem.blocks, sweep.updates, strict=True):
            region, exact = update.answer.region, update.answer.exact
            h, weights = region.h(exact.point), exact.sigma * exact.multipliers
            is_normal = not any(normal[block] - weights @ region.jacobian(exact.point)) and not weights @ h
            yield holds(is_normal and h.max() <= 0 <= weights.min(), "w is a subgradient at z̄")
        yield at_most(root(squared(sweep.subgradient)), run.m_bar * (root(step) + root(error)), "‖w‖")


class _LocalModulus(InexactRun):
    """A run that takes L = 1 from the neighbourhood S̄, beyond which its objective bends."""

    modulus = ONE


def _with_local_modulus(run: InexactRun, test: Callable[[InexactRun], Facts]) -> Facts:
    radius = run.problem.smooth.knot - 1
    if all(sweep.squared_tolerance <= radius**2 for sweep in run.sweeps):
        yield from test(run)


def _tolerances_fit(case: dict[str, Any]) -> Facts:
    ell, k, theta = real(1 + case["excess"]), case["k"], real(case["theta"])
    yield at_most(mpmath.zeta(2 * ell, k + 1), real(k) ** (1 - 2 * ell) / (2 * ell - 1), "decay of e^(k)")
    squares = [epsilon**2 for epsilon in case["tolerances"]]
    tails = sum(real(sum(squares[start:])) ** theta for start in range(len(squares)))
    simpler = sum(t * real(square) ** theta for t, square in enumerate(squares, 1))
    yield at_most(tails, simpler, "Σ (e^(k))^θ ≤ Σ k·(ε^(k))^(2θ)")


def _solver_agrees(run: InexactRun) -> Facts:
    problem = package.as_problem(run.problem, lambda _: pv.terms.Box(-1, 1))
    method = pv.InexactPALM.palm_e(float(run.sigma))
    yield from package.same_run(problem, method, run.problem.blocks, replace(run, errors=()).iterates)


# f is −0.3x up to 1.1 = 1 + ε̄. The constraints are flat, so x = 1.15 has a residual below ε̄².
_BEYOND_THE_NEIGHBOURHOOD = _LocalModulus(
    Instance(parabola(0, Fraction(-3, 10), bend=100, knot=Fraction(11, 10)), (UNIT_BOX,), (1,), vector([1])),
    Fraction(2),
    (regions.box(1, Fraction(1, 20)),),
    (vector([Fraction(3, 20)]),),
)
_LOCAL = Check([_BEYOND_THE_NEIGHBOURHOOD], _with_local_modulus)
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
_ASSUMED = "Assumption 4.1; σ ≥ γL with γ > 1."
_WIDER = "if L is a modulus on a convex set that contains the sets and all iterates"
_INHERITED = "Its only fault is that of palm-i/assumption-4.1."

CLAIMS = (
    Claim(
        "palm-i/assumption-4.1",
        "Where the gradient must be Lipschitz",
        "A modulus L on S̄, the points within ε̄ of the sets, is enough for Lemma 4.1 and Proposition 4.1.",
        "Assumptions 4.1 and 4.2; ε^(k) ≤ ε̄.",
        [_LOCAL.but(test=_sweep_decrease)],
        repair=Variant(f"They hold {_WIDER}.", _SWEEP),
        note="The criterion bounds h(x), not the distance to the set, so an iterate can leave S̄. The "
        "objectives of the paper's experiments are quadratic, and their L is global. As the tolerances "
        "vanish, the iterates come to stay in S̄, so the theorems on limits and rates are not affected.",
        proofs=[proofs.PRINTED_BLOCK, *proofs.DECREASE],
    ),
    Claim(
        "palm-i/remark-4.1",
        "Tolerances that meet Condition 4.1(b)",
        "For ε^(k) = ε̄/(k + 1)^ℓ the tail e^(k) is O(k^(1 − 2ℓ)), so any θ̄ > 1/(2ℓ − 1) serves. In "
        "general Σ k·(ε^(k))^(2θ̄) < ∞ is enough.",
        "ℓ > 1 and 0 < θ̄ < 1.",
        [_TOLERANCES],
        twin=too_strong(_TOLERANCES, "decay of e^(k)"),
    ),
    Claim(
        "palm-i/lemma-4.1",
        "Approximate decrease of one block",
        "(4.2): the exact solution of a block's subproblem lowers f by C₀‖x̄ᵢ^(k+1) − xᵢ^(k)‖², less "
        "multiples of the squared errors of this sweep and the last.",
        _ASSUMED,
        [_LOCAL.but(test=_block_decrease)],
        repair=Variant(f"It holds {_WIDER}.", _BLOCK),
        proofs=[proofs.PRINTED_BLOCK, proofs.BLOCK],
        note=_INHERITED,
    ),
    Claim(
        "palm-i/proposition-4.1",
        "Approximate decrease of a sweep",
        "f(z̄^(k)) − f(z̄^(k+1)) ≥ C₀‖z̄^(k+1) − z^(k)‖² − C₁‖Δz^(k)‖² − C₁‖Δz^(k+1)‖².",
        _ASSUMED,
        [_LOCAL.but(test=_sweep_decrease)],
        repair=Variant(f"It holds {_WIDER}.", _SWEEP),
        solver=Check(BOX_RUNS, _solver_agrees, cost=4),
        proofs=proofs.DECREASE,
        note=f"{_INHERITED} C₀ = σ_min/2 and C₁ = σ_max/2 + nL²/(2(σ_min − L)) serve too, and are better.",
    ),
    Claim(
        "palm-i/proposition-4.2",
        "The surrogate sequence decreases",
        "v^(k) is finite, falls by at least C₀‖z̄^(k+1) − z^(k)‖² in each sweep, and tends to some F̄ ≥ 0.",
        f"{_ASSUMED} Assumption 4.2; square-summable tolerances.",
        [Check(RUNS, _limit_is_not_negative, known=[on_the_interval(0, -1, 0 * ONE)], cost=3)],
        repair=Variant(
            f"F̄ may have either sign, as on the slides. Parts (i) and (ii) stand, {_WIDER}.", SURROGATE
        ),
        severity=Severity.MINOR,
        fixed_in="the slides",
        proofs=[*proofs.DECREASE, proofs.SURROGATE],
    ),
    Claim(
        "palm-i/proposition-4.3",
        "The step bounds a subgradient",
        "Some w in ∂F(z^(k+1)) has ‖w‖ ≤ M̄(‖z̄^(k+1) − z^(k)‖ + ‖Δz^(k+1)‖), with M̄ = √3(M + L√n).",
        _ASSUMED,
        [Check(RUNS, _has_a_subgradient, known=[on_the_interval(0, 0, Fraction(1, 8))], cost=3)],
        repair=Variant(
            "w lies in ∂F(z̄^(k+1)), as on the slides, and is ∇ᵢf(z̄^(k+1)) minus the gradient that block i "
            f"used, minus σ(x̄ᵢ^(k+1) − xᵢ^(k)). The bound stands, {_WIDER}.",
            SUBGRADIENT,
        ),
        note="The proof works at z̄^(k+1), so the missing bar may come from the conversion of the PDF.",
        severity=Severity.TEXT_ONLY,
        fixed_in="the slides",
        proofs=[proofs.SUBGRADIENT],
    ),
)
