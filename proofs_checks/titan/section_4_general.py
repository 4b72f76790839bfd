"""TITAN, sections 4.3 to 4.5: the constants for Bregman, quadratic and composite surrogates."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

from hypothesis import strategies as st

from palmverify.proofs_checks.claim import Check, Claim, Evidence, Variant
from palmverify.proofs_checks.facts import Facts, at_most, equal
from palmverify.proofs_checks.models.numbers import (
    ABOVE_ONE,
    HALF,
    ONE,
    SHARES,
    SMALL,
    UNIT,
    ZERO,
    positives,
    rationals,
)
from palmverify.proofs_checks.models.terms import absolute
from palmverify.proofs_checks.titan.runs import single_steps
from palmverify.proofs_checks.titan.section_2 import linearised_step, nsdp
from palmverify.proofs_checks.titan.section_4_gradient import BOTH_CONVEX, convex_force, convex_nsdp


def _mirror(case: dict[str, Any], x: Fraction) -> Fraction:
    """∇φ for the kernel φ = x²/2 + quartic·x⁴/4, which is 1-strongly convex."""
    return x + case["quartic"] * x**3


def _backtracking(case: dict[str, Any], printed: bool = False, young: bool = True) -> Facts:
    """ρ is constant here, so the index slip in the printed test plays no part."""
    x, previous, nu, c = case["x"], case["previous"], case["nu"], case["c"]
    weight = case["kappa"] * case["L"]
    rho, tau = weight - case["L"] or case["L"], ONE
    scale, allowed = (weight, c) if printed else (weight**2, c * nu * (1 - nu) if young else c)
    while (
        scale * (_mirror(case, x + tau * previous) - _mirror(case, x)) ** 2 > allowed * (rho * previous) ** 2
    ):
        tau *= HALF
    force = weight * (_mirror(case, x + tau * previous) - _mirror(case, x))
    yield at_most((force / previous) ** 2 / (nu * rho), c * (1 - nu) * rho, "(14), γ ≤ Cη")


def _bregman_nsdp(case: dict[str, Any]) -> Facts:
    """f = Lφ − curvature·x²/2 and g = 0. Any x⁺ is the update for the force that makes it stationary."""
    x, new, modulus, nu = case["x"], case["x"] + case["step"], case["L"], case["nu"]

    def f(w: Fraction) -> Fraction:
        return modulus * (w**2 / 2 + case["quartic"] * w**4 / 4) - case["curvature"] * w**2 / 2

    gradient = modulus * _mirror(case, x) - case["curvature"] * x
    force = gradient + case["kappa"] * modulus * (_mirror(case, new) - _mirror(case, x))
    rho = (case["kappa"] - 1) * modulus or modulus
    yield at_most(f(new) - f(x) + (1 - nu) * rho * case["step"] ** 2 / 2, force**2 / (2 * nu * rho), "(NSDP)")


def _kernel_gives_the_surrogate(case: dict[str, Any], factor: Fraction = HALF) -> Facts:
    h, x, y = case["H"], case["x"], case["y"]
    divergence = factor * (h * x**2 - h * y**2 - 2 * h * y * (x - y))
    yield equal(divergence, h * (x - y) ** 2 / 2, "the Bregman divergence, and the quadratic term of (27)")


def _quadratic_step(case: dict[str, Any], share: Fraction = ONE) -> Facts:
    problem = case["problem"]
    kappa = ONE if problem.is_convex(slice(None)) else case["kappa"]
    metric = problem.smooth.row_sums() + Fraction(1, 16)
    force, bound = kappa * case["beta"] * metric * case["previous"], kappa * case["beta"] * max(metric)
    change, new = linearised_step(case, force, kappa * metric)
    yield from nsdp(case, change, new, bound, (kappa - 1 or 1) * min(metric), share)


def _penalty(weight: Fraction, r: Fraction) -> Fraction:
    """φ(r) = weight·r/(1 + r): concave on r ≥ 0 for a positive weight, with a 2·weight-Lipschitz slope."""
    return weight * r / (1 + r)


def _tangent(weight: Fraction, r: Fraction) -> Fraction:
    return weight / (1 + r) ** 2


def _composite_error(case: dict[str, Any], sign: int = 1) -> Facts:
    weight, x, y = sign * case["weight"], abs(case["x"]), abs(case["y"])
    error = _penalty(weight, y) + _tangent(weight, y) * (x - y) - _penalty(weight, x)
    yield at_most(0, error, "(29)")
    yield at_most(error, case["weight"] * (case["x"] - case["y"]) ** 2, "(30)")


def _composite_step(pair: tuple[dict[str, Any], Fraction], concave: bool = True) -> Facts:
    case, weight = pair
    problem, x = case["problem"], case["problem"].start

    def penalty(r: Fraction) -> Fraction:
        return _penalty(weight, r) if concave else weight * r**2

    slopes = [_tangent(weight, abs(entry)) if concave else 2 * weight * abs(entry) for entry in x]
    linearised = {**case, "problem": replace(problem, terms=tuple(map(absolute, slopes)))}
    new = linearised_step(linearised, convex_force(case), problem.smooth.modulus())[1]
    change = problem.smooth.value(new) - problem.smooth.value(x)
    yield from convex_nsdp(case, change + sum(map(penalty, abs(new))) - sum(map(penalty, abs(x))), new)


_BREGMAN = {
    "x": SMALL,
    "quartic": rationals(0, 2),
    "L": positives(4),
    "kappa": st.one_of(st.just(ONE), ABOVE_ONE),
    "nu": SHARES,
}
_BACKTRACKING = Check(
    st.fixed_dictionaries({**_BREGMAN, "previous": positives(1), "c": SHARES}), _backtracking
)
_EUCLIDEAN = {"x": ZERO, "quartic": ZERO, "L": ONE, "kappa": ONE, "nu": HALF, "previous": ONE, "c": HALF}
_KERNEL = Check(
    st.fixed_dictionaries({"H": positives(4), "x": SMALL, "y": SMALL}), _kernel_gives_the_surrogate, cost=4
)
_QUADRATIC = Check(single_steps(), _quadratic_step)
_ERROR = Check(
    st.fixed_dictionaries({"weight": positives(2), "x": SMALL, "y": SMALL}),
    _composite_error,
    evidence=Evidence.EXAMPLES,
)
_COMPOSITE = Check(st.tuples(BOTH_CONVEX, positives(2)), _composite_step)

CLAIMS = (
    Claim(
        "titan/section-4.3",
        "Constants for the Bregman surrogate",
        "Backtracking on τ until κL‖∇φ(x̄) − ∇φ(x)‖² ≤ C‖x − x⁻‖²ρᵏρᵏ⁺¹ gives (14).",
        "Lφ − f is convex and φ is strongly convex; ρ = (κ − 1)Lρ_φ, or Lρ_φ with κ = 1 if g is convex.",
        [_BACKTRACKING.but(printed=True).first(_EUCLIDEAN)],
        repair=Variant(
            "The test is (κL)²‖∇φ(x̄) − ∇φ(x)‖² ≤ Cν(1 − ν)ρᵏ⁻¹ρᵏ‖x − x⁻‖², and A takes the factor κL. The "
            "values of ρ stand.",
            _BACKTRACKING,
            Check(
                st.fixed_dictionaries({**_BREGMAN, "step": UNIT, "curvature": rationals(0, 4)}), _bregman_nsdp
            ),
        ),
        twin=Variant("The factor ν(1 − ν) can be left out of the test.", _BACKTRACKING.but(young=False)),
        note="The printed test also needs ρᵏ⁺¹, which is not yet known at step k. The section's weak force "
        "β(x⁻ − x) is a brake. The theory covers that too, but β(x − x⁻) seems meant.",
    ),
    Claim(
        "titan/section-4.4",
        "Constants for the quadratic surrogate",
        "(27) is the Bregman surrogate of φ = x′Hx, with A = κτ‖H‖ and ρ = (κ − 1)λ_min(H), or λ_min(H) with "
        "κ = 1 if g is convex.",
        "H exceeds the block's Hessian. Checked for diagonal H.",
        [_KERNEL.but(factor=ONE).first({"H": ONE, "x": ONE, "y": ZERO})],
        repair=Variant("The kernel is x′Hx/2. The constants A and ρ stand.", _KERNEL, _QUADRATIC),
        twin=Variant("A sixteenth of γ serves.", _QUADRATIC.but(share=Fraction(1, 16))),
    ),
    Claim(
        "titan/section-4.5",
        "The composite surrogate",
        "Linearising φ gives an upper bound (29) whose error is at most quadratic (30), so the surrogate "
        "keeps Assumption 2 and Condition 2. Checked for φ(r) = λr/(1 + r) and r = |x|.",
        "φ is concave in the block with a Lipschitz gradient, and r is Lipschitz.",
        [_ERROR],
        twin=Variant("φ need not be concave.", _ERROR.but(sign=-1)),
    ),
    Claim(
        "titan/remark-12",
        "The better constants hold for composite surrogates",
        "(31): the NSDP holds for ψ + φ ∘ r + g with the constants (24) of Remark 11. Checked for "
        "φ(r) = λr/(1 + r) and r = |x|.",
        "ψ is convex in the block, g and the linearised penalty are convex, φ is concave; κ = 1.",
        [_COMPOSITE],
        twin=Variant("φ need not be concave.", _COMPOSITE.but(concave=False)),
    ),
)
