"""ASAP, sections 5.2 to 5.4: decrease and subgradients along a run."""

from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

import palmverify as pv
from palmverify.proofs_checks.asap import proofs
from palmverify.proofs_checks.asap.runs import CONTINUOUS_RUNS, CONVEX_RUNS, RUNS, SWEEPS, AsapRun
from palmverify.proofs_checks.claim import Check, Claim, Evidence, Severity, Variant, too_strong
from palmverify.proofs_checks.facts import Facts, at_most, equal, holds
from palmverify.proofs_checks.models import package
from palmverify.proofs_checks.models.numbers import ONE, squared


def _decrease(run: AsapRun) -> Facts:
    for old, new in pairwise(run.halves):
        yield at_most(run.rho * squared(new - old), run.value(old) - run.value(new), "(28)")
    yield at_most(run.rho * sum(run.squared_steps), run.drop, "sum of squared steps")


def _later_steps(case: dict[str, Any], share: int = 1) -> Facts:
    """F = x²/2 and G = H = 0, so xᵏ = (1 − τ)ᵏ. The squared steps fall, so their infimum is their limit."""
    import sympy

    k, tau = sympy.Symbol("k", positive=True), case["tau"]
    infimum = sympy.limit(sympy.Rational(tau**2) * sympy.Rational((1 - tau) ** 2) ** k, k, sympy.oo)
    rho = (2 / tau - 1) / 2
    bound = share / (2 * rho * case["K"])
    yield equal(max(Fraction(infimum.p, infimum.q) - bound, 0), 0, "excess of the infimum over the bound")


def _earlier_steps(run: AsapRun) -> Facts:
    for count in range(1, SWEEPS + 1):
        bound = run.drop / (run.rho * count)
        yield at_most(min(run.squared_steps[:count]), bound, "least squared step so far")


def _partial_subgradients(run: AsapRun) -> Facts:
    for index, (old, new) in enumerate(pairwise(run.halves)):
        i = index % 2
        p = run.partial_subgradient(i, old, new)
        yield equal(run.distance(i, new, p), 0, "(34) is a partial subgradient")
        yield at_most(abs(p), run.reach(i) * abs(new[i] - old[i]), "(35)")


def _shifted_subgradient(run: AsapRun) -> Facts:
    for k, (old, new) in enumerate(pairwise(run.iterates), 1):
        q, step = run.subgradient(k)[0], abs(new - old)
        yield equal(run.distance(0, new, q), 0, "qₓ is in ∂ₓJ(xᵏ, yᵏ)")
        yield at_most(abs(q), run.reach(0) * step[0] + run.xi * step[1], "qₓ vanishes with the steps")


def _relative_error(run: AsapRun) -> Facts:
    for k, (z, step) in enumerate(zip(run.iterates[1:], run.squared_steps, strict=True), 1):
        q = run.subgradient(k)
        yield equal(run.distance(0, z, q[0]) + run.distance(1, z, q[1]), 0, "q is a subgradient")
        yield at_most(squared(q), run.squared_beta * step, "‖q‖² ≤ β²‖zᵏ − zᵏ⁻¹‖²")


def _nonsmooth_couplings(case: dict[str, Any]) -> Facts:
    x, y, other = case["x"], case["y"], case["other"]
    radius = max(abs(y), abs(other))
    for power, modulus in ((1, abs(x)), (3, abs(x) * 3 * radius**2)):
        # h = x²|y|^power/2 is quadratic in x, so a central difference is its derivative.
        here, there = (((x + 1) ** 2 - (x - 1) ** 2) * abs(w) ** power / 4 for w in (y, other))
        yield equal(here, x * abs(y) ** power, "∇ₓh")
        yield at_most(abs(here - there), modulus * abs(y - other), "(38)")


def _printed_iterates(case: dict[str, Any]) -> Facts:
    x, root_y, tau = case["x"], case["√y"], case["tau"]
    new = x / (1 + tau * root_y**2)
    yield equal(2 * new * root_y + (new - x) / tau, 0, "derivative of the proximal problem at the printed x⁺")


def _true_iterates(case: dict[str, Any]) -> Facts:
    x, root_y, tau = case["x"], case["√y"], case["tau"]
    new = x / (1 + 2 * tau * root_y)
    yield equal(2 * new * root_y + (new - x) / tau, 0, "derivative of the proximal problem at x⁺")
    if x:
        # Lowering √y by this much gains more than the proximal term costs.
        shift = min(root_y, tau * new**2 / (4 * root_y**2))
        rival = new**2 * (root_y - shift) + ((root_y - shift) ** 2 - root_y**2) ** 2 / (2 * tau)
        yield holds(rival < new**2 * root_y, "a smaller y beats yᵏ in the proximal problem")


def _solver_agrees(run: AsapRun) -> Facts:
    def block(i: int) -> Any:
        return pv.Block(
            lambda z: np.array([run.gradient(i, package.joined(z))], float), float(run.smooths[i].modulus())
        )

    def smooth(z: Any) -> float:
        return float(sum(run.smooths[i].value(package.joined(z)[i : i + 1]) for i in (0, 1)))

    coupling = pv.Coupling(
        lambda z: float(run.value(package.joined(z))) - smooth(z),
        lambda i, x, step, z: package.rounded_prox([run.partial(i, package.joined(z))], x, step),
        convex=True,
    )
    problem, method = pv.Problem(smooth, [block(0), block(1)], coupling), pv.ASAP([*map(float, run.cautions)])
    yield from package.same_run(problem, method, [slice(0, 1), slice(1, 2)], run.iterates)


_DECREASE = Check(RUNS, _decrease, cost=1.5)
_LATER = Check([{"tau": Fraction(n, 4), "K": k} for n in (1, 7) for k in (1, 1000)], _later_steps)
_EARLIER = Check(RUNS, _earlier_steps, cost=1.5)
_PARTIAL = Check(RUNS, _partial_subgradients, cost=1.5)
_SHIFTED = Check(CONTINUOUS_RUNS, _shifted_subgradient, cost=1.5)
_RELATIVE = Check(CONTINUOUS_RUNS, _relative_error, cost=1.5)
_COUPLINGS = Check(proofs.COUPLINGS, _nonsmooth_couplings)
_ITERATES = Check(proofs.STARTS, _true_iterates, evidence=Evidence.ALGEBRA)
_UNIT_CASE = dict.fromkeys(("x", "√y", "tau"), ONE)
_BOUNDED = "Assumptions (H1) and (H2), with (H2)(c)(ii)(A); a bounded run."

CLAIMS = (
    Claim(
        "asap/proposition-5.2",
        "Sufficient decrease",
        "Each block update lowers J by at least ρ times its squared length, so J converges and the squared "
        "steps are summable.",
        "Assumption (H1); τ < Q_X/L_F and σ < Q_Y/L_G; ρ from (27).",
        [_DECREASE],
        twin=too_strong(_DECREASE, "(28)"),
        solver=Check(CONVEX_RUNS, _solver_agrees, cost=4),
        proofs=proofs.DECREASE,
    ),
    Claim(
        "asap/corollary-5.3",
        "A rate for the steps",
        "The infimum over k ≥ K of ‖zᵏ − zᵏ⁻¹‖² is at most (J(z⁰) − J*)/(ρK).",
        "Those of Proposition 5.2.",
        [_LATER],
        empty_if=Variant("That infimum is at most 0.", _LATER.but(share=0)),
        repair=Variant("The minimum is over 1 ≤ k ≤ K.", _EARLIER),
        twin=too_strong(_EARLIER),
        note="As printed it is true but empty: the steps tend to 0, so the infimum is 0 and the bound could "
        "be 0 too. The sentence after it has the direction reversed: a larger ρ gives the better bound.",
        severity=Severity.MINOR,
        proofs=[*proofs.DECREASE, proofs.LEAST_STEP],
    ),
    Claim(
        "asap/proposition-5.4",
        "Partial subgradients",
        "pₓ and qᵧ of (34) are partial subgradients, and at most L + 1/τ times as long as their block's "
        "step.",
        "Assumption (H1).",
        [_PARTIAL],
        twin=too_strong(_PARTIAL),
        proofs=[proofs.PARTIAL],
    ),
    Claim(
        "asap/example-5.7",
        "Couplings that are not smooth in y",
        "x²|y|/2 and (xy)²|y|/2 have the partial gradients x|y| and x|y|³, which are Lipschitz in y, the "
        "second on bounded sets.",
        "None.",
        [_COUPLINGS],
        twin=too_strong(_COUPLINGS),
        proofs=proofs.COUPLING_MODULI,
    ),
    Claim(
        "asap/lemma-5.8",
        "A partial subgradient at the new iterate",
        "qₓ = pₓ + ∇ₓh(xᵏ, yᵏ) − ∇ₓh(xᵏ, yᵏ⁻¹) lies in ∂ₓJ(xᵏ, yᵏ) and vanishes with the steps.",
        "Assumptions (H1) and (H2)(c)(ii); a bounded run. Checked in the case (A).",
        [_SHIFTED],
        twin=too_strong(_SHIFTED),
    ),
    Claim(
        "asap/proposition-5.13",
        "The step bounds a subgradient",
        "Some q in ∂J(zᵏ) has ‖q‖ ≤ β‖zᵏ − zᵏ⁻¹‖. Proved with the β of the proof.",
        _BOUNDED,
        [_RELATIVE],
        proofs=[proofs.PARTIAL, proofs.PRINTED_SUBGRADIENT, proofs.SUBGRADIENT],
    ),
    Claim(
        "asap/remark-5.14",
        "A coupling outside (H2)(c)(ii)(A)",
        "For J = x²√y on y > 0, ASAP gives x⁺ = x/(1 + τy) and y⁺ = y.",
        "F = G = 0 and y > 0.",
        [Check(_ITERATES.cases, _printed_iterates, known=[_UNIT_CASE])],
        repair=Variant("x⁺ = x/(1 + 2τ√y), and y moves unless x = 0.", _ITERATES),
        note="The remark's argument rests on y⁺ = y, so it needs another one. No result uses the remark.",
        twin=proofs.ROOT_STEPS[0].twin(),
        proofs=proofs.ROOT_STEPS,
    ),
)
