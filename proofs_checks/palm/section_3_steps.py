"""PALM, sections 3.3 and 3.4: the inequalities of one step and of one sweep."""

from fractions import Fraction
from itertools import pairwise
from typing import Any

from hypothesis import strategies as st

import palmverify as pv
from palmverify.proofs_checks.claim import Check, Claim, Variant
from palmverify.proofs_checks.facts import Facts, at_most, equal
from palmverify.proofs_checks.models import package
from palmverify.proofs_checks.models.numbers import (
    ABOVE_ONE,
    ONE,
    SMALL,
    positives,
    real,
    root,
    squared,
    vectors,
)
from palmverify.proofs_checks.models.problems import ONE_BLOCK, TWO_BLOCKS, instances
from palmverify.proofs_checks.models.smooth import smooths
from palmverify.proofs_checks.models.terms import CONVEX_TERMS, NONCONVEX_TERMS
from palmverify.proofs_checks.models.worst_case import StepBound, worst_case
from palmverify.proofs_checks.palm.runs import PalmRun, palm_runs


def _descent_lemma(case: dict[str, Any], share: Fraction = ONE) -> Facts:
    h, u, v = case["h"], case["u"], case["v"]
    remainder = h.value(u) - h.value(v) - h.gradient(v) @ (u - v)
    yield at_most(remainder, share * h.modulus() * squared(u - v) / 2, "(3.8)")


def _step_decrease(run: PalmRun, q: int = 1) -> Facts:
    """The decrease of one proximal gradient step is at least (q·t − L)/2 times its squared length."""
    problem = run.problem
    new = run.sweep(problem.start)[0]
    promised = (q * run.weights[0] - run.moduli[0]) / 2 * squared(new - problem.start)
    yield at_most(promised, problem.value(problem.start) - problem.value(new), "decrease of one step")


def _sweep_decrease(run: PalmRun, q: int = 1) -> Facts:
    values = [run.problem.value(z) for z in run.iterates]
    rho = min(q * weight - modulus for weight, modulus in zip(run.weights, run.moduli, strict=True))
    for step, (before, after) in zip(run.squared_steps, pairwise(values), strict=True):
        yield at_most(rho / 2 * step, before - after, "(3.13)")
    yield at_most(rho / 2 * sum(run.squared_steps), values[0] - values[-1], "sum of squared steps")


def _subgradient_bound(run: PalmRun, coupling: bool = True) -> Facts:
    constant = run.subgradient_constant if coupling else max(run.weights)
    for (z, subgradient), step in zip(run.sweeps, run.squared_steps, strict=True):
        yield equal(run.problem.squared_distance(z, subgradient), 0, "(Aₓ, Aᵧ) is a subgradient")
        norms = sum(root(squared(subgradient[block])) for block in run.problem.blocks)
        yield at_most(norms, real(constant) * root(step), "(3.20)")


def _solver_agrees(run: PalmRun) -> Facts:
    method = pv.PALM(gamma=[float(gamma) for gamma in run.gammas])
    yield from package.same_run(package.as_problem(run.problem), method, run.problem.blocks, run.iterates)


_DESCENT = Check(
    st.integers(1, 3).flatmap(
        lambda n: st.fixed_dictionaries({"h": smooths(n), "u": vectors(n, SMALL), "v": vectors(n, SMALL)})
    ),
    _descent_lemma,
)
_STEP = Check(palm_runs(instances(ONE_BLOCK)), _step_decrease)
_ANY_WEIGHT = positives(3)
# ASAP's Lemma 3.8 is the same statement, so it uses these checks too.
ANY_STEP = _STEP.on(palm_runs(instances(ONE_BLOCK), _ANY_WEIGHT))
CONVEX_STEP = _STEP.on(palm_runs(instances(ONE_BLOCK, CONVEX_TERMS), _ANY_WEIGHT)).but(q=2)
CONVEX_CONSTANT_FOR_ALL = CONVEX_STEP.on(palm_runs(instances(ONE_BLOCK, NONCONVEX_TERMS), _ANY_WEIGHT))
WORST_STEP = worst_case(ABOVE_ONE, lambda t: StepBound(t, eta=t - 1, convex_term=False))
WORST_CONVEX_STEP = worst_case(_ANY_WEIGHT, lambda t: StepBound(t, eta=2 * t - 1, convex_term=True))
_SWEEP = Check(palm_runs(instances()), _sweep_decrease, cost=1.5)
_SUBGRADIENT = Check(palm_runs(instances(TWO_BLOCKS)), _subgradient_bound, cost=1.5)

CLAIMS = (
    Claim(
        "palm/lemma-3.1",
        "Descent lemma",
        "h(u) ≤ h(v) + ⟨∇h(v), u − v⟩ + L‖u − v‖²/2.",
        "∇h is L-Lipschitz.",
        [_DESCENT],
        twin=Variant("0.9·L serves in place of L.", _DESCENT.but(share=Fraction(9, 10))),
    ),
    Claim(
        "palm/lemma-3.2",
        "Sufficient decrease of one step",
        "A proximal gradient step of weight t lowers h + σ by at least (t − L)‖u⁺ − u‖²/2.",
        "∇h is L-Lipschitz; σ is proper, lower semicontinuous and bounded below; t > L.",
        [_STEP, WORST_STEP],
        twin=Variant("The decrease is at least (2t − L)‖u⁺ − u‖²/2.", _STEP.but(q=2)),
    ),
    Claim(
        "palm/remark-3.2",
        "Any weight, and convex terms",
        "Lemma 3.2 holds for every t > 0. If σ is convex the decrease is at least (t − L/2)‖u⁺ − u‖², "
        "so PALM may then take γ = 1.",
        "As in Lemma 3.2, with any t > 0.",
        [
            ANY_STEP,
            CONVEX_STEP,
            WORST_CONVEX_STEP,
            _SWEEP.on(palm_runs(instances(terms=CONVEX_TERMS), st.just(ONE))).but(q=2),
        ],
        twin=Variant("The larger decrease holds for nonconvex σ too.", CONVEX_CONSTANT_FOR_ALL),
    ),
    Claim(
        "palm/lemma-3.3",
        "Sufficient decrease of a sweep",
        "Ψ(zᵏ) − Ψ(zᵏ⁺¹) ≥ ρ₁‖zᵏ⁺¹ − zᵏ‖²/2 with ρ₁ = min (γᵢ − 1)Lᵢ, so the squared steps are summable.",
        "Assumptions A and B, and γᵢ > 1. Checked with one to three blocks.",
        [_SWEEP],
        twin=Variant("ρ₁ can be min (2γᵢ − 1)Lᵢ.", _SWEEP.but(q=2)),
        solver=Check(palm_runs(instances(terms=CONVEX_TERMS)), _solver_agrees, cost=4),
    ),
    Claim(
        "palm/lemma-3.4",
        "The step bounds a subgradient",
        "(Aₓ, Aᵧ) of (3.18) and (3.19) lies in ∂Ψ(zᵏ), and ‖Aₓ‖ + ‖Aᵧ‖ ≤ (2M + 3ρ₂)‖zᵏ − zᵏ⁻¹‖.",
        "Assumptions A and B; two blocks; a bounded run, on which ∇H is M-Lipschitz.",
        [_SUBGRADIENT],
        twin=Variant("ρ₂ serves in place of 2M + 3ρ₂.", _SUBGRADIENT.but(coupling=False)),
    ),
)
