"""TITAN, section 2: surrogates, and the nearly sufficiently decreasing property (NSDP)."""

from fractions import Fraction
from typing import Any

from hypothesis import strategies as st

from palmverify.proofs_checks.claim import Check, Claim, Variant
from palmverify.proofs_checks.facts import Facts, at_most, equal
from palmverify.proofs_checks.models.numbers import (
    ABOVE_ONE,
    ONE,
    SHARES,
    SMALL,
    Vector,
    positives,
    squared,
    vectors,
)
from palmverify.proofs_checks.models.smooth import smooths
from palmverify.proofs_checks.models.worst_case import StepBound, worst_case
from palmverify.proofs_checks.titan.runs import single_steps


def nsdp(case: dict[str, Any], change: Any, new: Vector, bound: Any, rho: Any, share: Any = ONE) -> Facts:
    """(NSDP) with the constants (8), if F changes by `change`. `bound` is the A of Condition 1."""
    nu, step = case["nu"], new - case["problem"].start
    gain = share * bound**2 / (nu * rho) * squared(case["previous"])
    yield at_most((1 - nu) * rho * squared(step) / 2, gain / 2 - change, "(NSDP)")


def linearised_step(case: dict[str, Any], force: Vector, weight: Any) -> tuple[Any, Vector]:
    """The change of F, and the new point, for the update (6) with a quadratic surrogate."""
    problem, z = case["problem"], case["problem"].start
    new = problem.step(z, slice(None), problem.smooth.gradient(z) - force, weight)
    return problem.value(new) - problem.value(z), new


def _any_force(case: dict[str, Any], share: Fraction = ONE) -> Facts:
    problem, kappa = case["problem"], case["kappa"]
    modulus, bound = problem.smooth.modulus(), (1 + 2 * case["beta"]) * problem.smooth.modulus()
    # A swap of the coordinates keeps the length, so the force need not follow the last step.
    force = bound * (case["previous"][::-1] if case["tau"] else case["previous"])
    change, new = linearised_step(case, force, kappa * modulus)
    yield from nsdp(case, change, new, bound, (kappa - 1) * modulus, share)
    if problem.is_convex(slice(None)):
        yield from nsdp(case, change, new, bound, kappa * modulus, share)


def _heavy_ball_bound(case: dict[str, Any]) -> StepBound:
    kappa, nu, beta = case["kappa"], case["nu"], case["beta"]
    rho = kappa if case["convex"] else kappa - 1
    return StepBound(kappa, (1 - nu) * rho, case["convex"], gamma=(kappa * beta) ** 2 / (nu * rho), beta=beta)


def _error_is_flat(case: dict[str, Fraction]) -> Facts:
    import sympy

    distance = sympy.Symbol("distance", positive=True)
    bound = distance ** sympy.Rational(1 + case["epsilon"])
    yield equal(bound.subs(distance, 0), 0, "the bound at yᵢ")
    yield equal((bound / distance).limit(distance, 0), 0, "its gradient at yᵢ")
    yield equal(bound.diff(distance).limit(distance, 0), 0, "the limit of its gradient")


def _quadratic_growth(case: dict[str, Any], flat: bool = True) -> Facts:
    h, x, y = case["h"], case["x"], case["y"]
    error = h.value(x) - h.value(y) - (h.gradient(y) @ (x - y) if flat else 0)
    yield at_most(h.convexity() * squared(x - y) / 2, error, "Condition 2")


_FORCE = Check(single_steps(), _any_force)
_FLAT = Check([{"epsilon": Fraction(1, n)} for n in (1, 2, 1000)], _error_is_flat)
_GROWTH = Check(
    st.fixed_dictionaries({"h": smooths(2, strongly=True), "x": vectors(2, SMALL), "y": vectors(2, SMALL)}),
    _quadratic_growth,
)
# At the very edge of κ the constant γ is in the thousands, beyond the accuracy of the semidefinite solver.
PEP_KAPPAS = ABOVE_ONE.filter(lambda kappa: kappa >= Fraction(9, 8))

CLAIMS = (
    Claim(
        "titan/lemma-2",
        "Sufficient conditions for Assumption 2",
        "An error of at most v‖x − y‖^(1 + ε) has a bound that is continuously differentiable and flat at y. "
        "The lemma's first condition is Assumption 2 itself.",
        "ε > 0 and v > 0.",
        [_FLAT],
        twin=Variant("ε = 0 is enough.", _FLAT.on([{"epsilon": Fraction(0)}])),
    ),
    Claim(
        "titan/theorem-3",
        "The nearly sufficiently decreasing property",
        "F(x⁺) + η‖x⁺ − x‖²/2 ≤ F(x) + γ‖x − x⁻‖²/2, with γ = A²/(νρ) and η = (1 − ν)ρ.",
        "The force is at most A‖x − x⁻‖; 0 < ν < 1; the surrogate's error grows like ρ‖·‖²/2 (Condition "
        "2), or the surrogate plus g is ρ-strongly convex (Condition 3).",
        [
            _FORCE,
            worst_case(
                st.fixed_dictionaries(
                    {"kappa": PEP_KAPPAS, "nu": SHARES, "beta": positives(1), "convex": st.booleans()}
                ),
                _heavy_ball_bound,
            ),
        ],
        twin=Variant("A quarter of γ serves.", _FORCE.but(share=Fraction(1, 4))),
    ),
    Claim(
        "titan/lemma-4",
        "A sufficient condition for Condition 2",
        "h(x, y) ≥ ρ‖x − y‖²/2.",
        "h(·, y) is ρ-strongly convex, with value and gradient 0 at y.",
        [_GROWTH],
        twin=Variant("The gradient at y need not be 0.", _GROWTH.but(flat=False)),
    ),
)
