"""TITAN, section 2: surrogates, and the nearly sufficiently decreasing property (NSDP)."""

from fractions import Fraction

from palmverify.proofs_checks.claim import Check, Claim, Variant
from palmverify.proofs_checks.facts import Facts, equal
from palmverify.proofs_checks.titan import proofs


def _error_is_flat(case: dict[str, Fraction]) -> Facts:
    import sympy

    distance = sympy.Symbol("distance", positive=True)
    bound = distance ** sympy.Rational(1 + case["epsilon"])
    yield equal(bound.subs(distance, 0), 0, "the bound at yᵢ")
    yield equal((bound / distance).limit(distance, 0), 0, "its gradient at yᵢ")
    yield equal(bound.diff(distance).limit(distance, 0), 0, "the limit of its gradient")


_FLAT = Check([{"epsilon": Fraction(1, n)} for n in (1, 2, 1000)], _error_is_flat)

CLAIMS = (
    Claim(
        "titan/lemma-2",
        "Sufficient conditions for Assumption 2",
        "An error of at most v‖x − y‖^(1 + ε) has a bound that is continuously differentiable and flat "
        "at y. The lemma's first condition is Assumption 2 itself.",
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
        twin=proofs.CONDITION_2.twin(),
        proofs=[proofs.CONDITION_2, proofs.CONDITION_3],
    ),
    Claim(
        "titan/lemma-4",
        "A sufficient condition for Condition 2",
        "h(x, y) ≥ ρ‖x − y‖²/2.",
        "h(·, y) is ρ-strongly convex, with value and gradient 0 at y.",
        twin=proofs.GROWTH.twin(),
        proofs=[proofs.GROWTH],
    ),
)
