"""TITAN, sections 4.1 and 4.2: the constants for proximal and Lipschitz gradient surrogates."""

from fractions import Fraction
from typing import Any

from hypothesis import strategies as st

from palmverify.proofs_checks.claim import Check, Claim, Variant
from palmverify.proofs_checks.facts import Facts, at_most
from palmverify.proofs_checks.models.numbers import (
    ONE,
    SHARES,
    SMALL,
    UNIT,
    ZERO,
    Vector,
    positives,
    rationals,
    squared,
)
from palmverify.proofs_checks.models.problems import ONE_BLOCK, instances
from palmverify.proofs_checks.models.terms import CONVEX_TERMS, NONCONVEX_TERMS, TERMS, inside
from palmverify.proofs_checks.models.worst_case import StepBound, worst_case
from palmverify.proofs_checks.titan.runs import single_steps
from palmverify.proofs_checks.titan.section_2 import PEP_KAPPAS, linearised_step, nsdp


def _lower_bound_on_eta(case: dict[str, Any]) -> Facts:
    eta = (1 - case["nu"]) * case["rho"]
    yield at_most(eta, eta / 2, "Condition 4(ii), l ≤ η/2, for l = (1 − ν)ρ")


def _proximal_step(case: dict[str, Any], share: Fraction = ONE) -> Facts:
    function = case["term"].plus(case["curvature"], case["slope"])
    x = inside(function, case["x"])
    previous, rho, nu, beta, c = (case[name] for name in ("previous", "rho", "nu", "beta", "c"))
    new = function.step(x, -rho * beta * previous, rho)
    gamma, eta = beta**2 * rho / nu, (1 - nu) * rho
    change = function.value(new) - function.value(x)
    yield at_most(eta * (new - x) ** 2 / 2, share * gamma * previous**2 / 2 - change, "(NSDP)")
    if beta**2 <= nu * (1 - nu) * c:
        yield at_most(gamma, c * eta, "(14)")
        bound = (1 - nu) * rho / 2
        yield at_most(bound * (new - x) ** 2, c * bound * previous**2 - change, "(17) with l and l̄")


def _error_grows(case: dict[str, Any], credit: int = 1) -> Facts:
    smooth, y, step = case["problem"].smooth, case["problem"].start, case["previous"]
    weight = case["kappa"] * smooth.modulus()
    error = smooth.value(y) + smooth.gradient(y) @ step + weight * squared(step) / 2 - smooth.value(y + step)
    yield at_most((weight - credit * smooth.modulus()) * squared(step) / 2, error, "Condition 2")


def _force(case: dict[str, Any], damping: bool, kappa: Fraction) -> Vector:
    """(25) with α = tau if `damping`, else (22)."""
    smooth, x, previous, tau = case["problem"].smooth, case["problem"].start, case["previous"], case["tau"]
    if damping:
        correction = tau * (smooth.gradient(x - previous) - smooth.gradient(x))
    else:
        correction = smooth.gradient(x) - smooth.gradient(x + tau * previous)
    return correction + kappa * smooth.modulus() * case["beta"] * previous


def _inertial_step(case: dict[str, Any], damping: bool = False, convex: bool = False) -> Facts:
    problem, tau, beta = case["problem"], case["tau"], case["beta"]
    modulus = problem.smooth.modulus()
    kappa = ONE if problem.is_convex(slice(None)) else case["kappa"]
    if convex and tau > (kappa * beta if damping else beta):
        return
    force, bound = _force(case, damping, kappa), modulus * (kappa * beta + (0 if convex else tau))
    yield at_most(squared(force), bound**2 * squared(case["previous"]), "Condition 1, squared")
    change, new = linearised_step(case, force, kappa * modulus)
    yield from nsdp(case, change, new, bound, (kappa - 1) * modulus or modulus)


def convex_nsdp(case: dict[str, Any], change: Any, new: Vector) -> Facts:
    """(23), and its sharper form for β = τ."""
    modulus, tau, beta, nu = case["problem"].smooth.modulus(), case["tau"], case["beta"], case["nu"]
    gamma, eta = modulus * (tau**2 + (beta - tau) ** 2 / nu), modulus * (1 if beta == tau else 1 - nu)
    step = squared(new - case["problem"].start)
    yield at_most(eta * step / 2, gamma * squared(case["previous"]) / 2 - change, "(23)")


def convex_force(case: dict[str, Any]) -> Vector:
    """(22) with κ = 1."""
    return _force(case, False, ONE)


def _convex_step(case: dict[str, Any]) -> Facts:
    for variant in (case, {**case, "beta": case["tau"]}):
        change, new = linearised_step(variant, convex_force(variant), case["problem"].smooth.modulus())
        yield from convex_nsdp(variant, change, new)


def _nesterov_bound(case: dict[str, Any]) -> StepBound:
    kappa, nu, tau, beta = (case[name] for name in ("kappa", "nu", "tau", "beta"))
    convex = case["convex"] and beta >= tau
    gamma = (kappa * beta + (0 if convex else tau)) ** 2 / (nu * (kappa - 1))
    return StepBound(kappa, (1 - nu) * (kappa - 1), False, convex, gamma, tau, beta)


def _convex_bound(case: dict[str, Any]) -> StepBound:
    nu, tau, beta = case["nu"], case["tau"], case["beta"]
    return StepBound(ONE, 1 - nu, True, True, tau**2 + (beta - tau) ** 2 / nu, tau, beta)


_PROXIMAL = Check(
    st.fixed_dictionaries(
        {
            "term": TERMS,
            **dict.fromkeys(("curvature", "slope", "x"), SMALL),
            "previous": UNIT,
            "rho": positives(4),
            **dict.fromkeys(("nu", "c", "beta"), SHARES),
        }
    ),
    _proximal_step,
)
_ERROR = Check(single_steps(), _error_grows)
_GENERAL = Check(single_steps(), _inertial_step, cost=1.5)
_CONVEX_SMOOTH = Check(single_steps(instances(ONE_BLOCK, convex=True)), _inertial_step, cost=1.5).but(
    convex=True
)
_WITHOUT_CONVEXITY = _CONVEX_SMOOTH.on(single_steps())
BOTH_CONVEX = single_steps(instances(ONE_BLOCK, CONVEX_TERMS, convex=True))
_CONVEX = Check(BOTH_CONVEX, _convex_step)
_EXTRAPOLATIONS = {"nu": SHARES, "tau": rationals(ZERO, 1), "beta": positives(1)}
_SMALLER_A = "The smaller A serves for nonconvex f too."
_RHO = "ρ = (κ − 1)L with κ > 1, or ρ = L with κ = 1 if g is convex."

CLAIMS = (
    Claim(
        "titan/section-4.1",
        "Constants for the proximal surrogate",
        "γ = β²ρ/ν and η = (1 − ν)ρ. For constant ρ, (14) is β ≤ √(ν(1 − ν)C), and l = l̄ = (1 − ν)ρ.",
        "f and g are lower semicontinuous; the force is ρβ(x − x⁻).",
        [Check([{"nu": Fraction(1, 2), "rho": Fraction(2)}], _lower_bound_on_eta)],
        repair=Variant(
            "l = l̄ = (1 − ν)ρ/2, since l bounds η/2 from below. The other constants stand.", _PROXIMAL
        ),
        twin=Variant("An eighth of γ serves.", _PROXIMAL.but(share=Fraction(1, 8))),
        note="Theorem 8 restricts only the ratio of the two bounds, so the section's conclusion stands.",
    ),
    Claim(
        "titan/section-4.2",
        "Constants for the Lipschitz gradient surrogate",
        "The surrogate meets Condition 2 with ρ = (κ − 1)L.",
        "The block's gradient is L-Lipschitz; κ > 1.",
        [_ERROR],
        twin=Variant("It does with ρ = κL.", _ERROR.but(credit=0)),
    ),
    Claim(
        "titan/section-4.2.1",
        "Constants for Nesterov's extrapolation",
        "The force (22) has A = L(τ + κβ), and A = κLβ if f is convex in the block and β ≥ τ. "
        "The NSDP follows.",
        _RHO,
        [
            _GENERAL,
            _CONVEX_SMOOTH,
            worst_case(
                st.fixed_dictionaries({**_EXTRAPOLATIONS, "kappa": PEP_KAPPAS, "convex": st.booleans()}),
                _nesterov_bound,
            ),
        ],
        twin=Variant(_SMALLER_A, _WITHOUT_CONVEXITY),
    ),
    Claim(
        "titan/remark-11",
        "Better constants when everything is convex in the block",
        "(23): the NSDP holds with γ = L(τ² + (β − τ)²/ν) and η = (1 − ν)L, and with γ = Lτ², "
        "η = L if β = τ.",
        "f is convex in the block and g is convex; κ = 1; the force (22).",
        [_CONVEX, worst_case(st.fixed_dictionaries(_EXTRAPOLATIONS), _convex_bound)],
        twin=Variant(
            "g need not be convex.",
            _CONVEX.on(single_steps(instances(ONE_BLOCK, NONCONVEX_TERMS, convex=True))),
        ),
    ),
    Claim(
        "titan/section-4.2.2",
        "Constants for Hessian damping",
        "The force (25) has A = L(α + κβ), and A = κLβ if f is convex in the block and α ≤ "
        "κβ. The NSDP follows.",
        _RHO,
        [_GENERAL.but(damping=True), _CONVEX_SMOOTH.but(damping=True)],
        twin=Variant(_SMALLER_A, _WITHOUT_CONVEXITY.but(damping=True)),
    ),
)
