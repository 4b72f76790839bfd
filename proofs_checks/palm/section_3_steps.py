"""PALM, sections 3.3 and 3.4: the inequalities of one step and of one sweep."""

from itertools import pairwise
from typing import Any

from hypothesis import strategies as st

import palmverify as pv
from palmverify.proofs_checks.claim import Check, Claim, too_strong
from palmverify.proofs_checks.facts import Facts, at_most, equal
from palmverify.proofs_checks.models import package
from palmverify.proofs_checks.models.numbers import (
    ONE,
    positives,
    real,
    root,
    squared,
)
from palmverify.proofs_checks.models.problems import ONE_BLOCK, TWO_BLOCKS, instances
from palmverify.proofs_checks.models.smooth import SEGMENTS
from palmverify.proofs_checks.models.terms import CONVEX_TERMS
from palmverify.proofs_checks.palm import proofs
from palmverify.proofs_checks.palm.runs import RUNS, PalmRun, palm_runs, tied_runs


def _descent_lemma(case: dict[str, Any]) -> Facts:
    h, u, v = case["h"], case["u"], case["v"]
    remainder = h.value(u) - h.value(v) - h.gradient(v) @ (u - v)
    yield at_most(remainder, h.modulus() * squared(u - v) / 2, "(3.8)")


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


def _subgradient_bound(run: PalmRun) -> Facts:
    for (z, subgradient), step in zip(run.sweeps, run.squared_steps, strict=True):
        yield equal(run.problem.squared_distance(z, subgradient), 0, "(Aₓ, Aᵧ) is a subgradient")
        norms = sum(root(squared(subgradient[block])) for block in run.problem.blocks)
        yield at_most(norms, real(run.subgradient_constant) * root(step), "(3.20)")


def _solver_agrees(run: PalmRun) -> Facts:
    method = pv.PALM(gamma=[float(gamma) for gamma in run.gammas])
    yield from package.same_run(package.as_problem(run.problem), method, run.problem.blocks, run.iterates)


_DESCENT = Check(SEGMENTS, _descent_lemma)
_STEP = Check(st.one_of(palm_runs(instances(ONE_BLOCK)), tied_runs(1)), _step_decrease)
_ANY_WEIGHT = positives(3)
# ASAP's Lemma 3.8 is the same statement, so it uses these checks too.
ANY_STEP = _STEP.on(st.one_of(palm_runs(instances(ONE_BLOCK), _ANY_WEIGHT), tied_runs(1)))
CONVEX_STEP = _STEP.on(palm_runs(instances(ONE_BLOCK, CONVEX_TERMS), _ANY_WEIGHT)).but(q=2)
_SWEEP = Check(RUNS, _sweep_decrease, cost=1.5)
_SUBGRADIENT = Check(palm_runs(instances(TWO_BLOCKS)), _subgradient_bound, cost=1.5)

CLAIMS = (
    Claim(
        "palm/lemma-3.1",
        "Descent lemma",
        "h(u) ≤ h(v) + ⟨∇h(v), u − v⟩ + L‖u − v‖²/2.",
        "∇h is L-Lipschitz.",
        [_DESCENT],
        twin=too_strong(_DESCENT),
        proofs=[proofs.HALVING],
    ),
    Claim(
        "palm/lemma-3.2",
        "Sufficient decrease of one step",
        "A proximal gradient step of weight t lowers h + σ by at least (t − L)‖u⁺ − u‖²/2.",
        "∇h is L-Lipschitz; σ is proper, lower semicontinuous and bounded below; t > L.",
        [_STEP],
        twin=too_strong(_STEP),
        proofs=[proofs.STEP],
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
            _SWEEP.on(palm_runs(instances(terms=CONVEX_TERMS), st.just(ONE))).but(q=2),
        ],
        twin=too_strong(CONVEX_STEP),
        proofs=[proofs.STEP, proofs.CONVEX_STEP],
    ),
    Claim(
        "palm/lemma-3.3",
        "Sufficient decrease of a sweep",
        "Ψ(zᵏ) − Ψ(zᵏ⁺¹) ≥ ρ₁‖zᵏ⁺¹ − zᵏ‖²/2 with ρ₁ = min (γᵢ − 1)Lᵢ, so the squared steps are summable.",
        "Assumptions A and B, and γᵢ > 1. Checked with one to three blocks.",
        [_SWEEP],
        twin=too_strong(_SWEEP, "(3.13)"),
        solver=Check(palm_runs(instances(terms=CONVEX_TERMS)), _solver_agrees, cost=4),
        proofs=[proofs.STEP, proofs.SUM],
    ),
    Claim(
        "palm/lemma-3.4",
        "The step bounds a subgradient",
        "(Aₓ, Aᵧ) of (3.18) and (3.19) lies in ∂Ψ(zᵏ), and ‖Aₓ‖ + ‖Aᵧ‖ ≤ (2M + 3ρ₂)‖zᵏ − zᵏ⁻¹‖.",
        "Assumptions A and B; two blocks; a bounded run, on which ∇H is M-Lipschitz.",
        [_SUBGRADIENT],
        proofs=proofs.SUBGRADIENT,
        note="The smaller constant √3·M + √2·ρ₂ serves too.",
    ),
)
