"""What Hu's slides state differently from the PALM-I preprint."""

from fractions import Fraction
from typing import Any

from hypothesis import strategies as st

from palmverify.proofs_checks.claim import Check, Claim, Evidence, Variant
from palmverify.proofs_checks.facts import Facts, equal, holds
from palmverify.proofs_checks.models.numbers import SHARES, ZERO, positives
from palmverify.proofs_checks.palm_i.section_3 import BLOCK_ERROR_BOUND, ERROR_BOUND, WITHOUT_MULTIPLIERS
from palmverify.proofs_checks.palm_i.section_4_steps import NO_COUPLING, NO_TAILS, SUBGRADIENT, SURROGATE


def _tail_is_summable(case: dict[str, Any], sign: int = -1, threshold: bool = True) -> Facts:
    ell = 1 + case["excess"]
    lowest = 1 / (2 * ell - 1) if threshold else 0
    theta = lowest + case["share"] * (1 - lowest)
    yield holds(sign * (2 * ell - 1) * theta < -1, "the bound on (e^(k))^θ̄ is summable")


def _branches_meet(case: dict[str, Any], factor: int = 2, shift: Fraction = ZERO) -> Facts:
    theta = (1 + case["share"]) / 2
    ell = theta / (factor * theta - 1) + shift
    yield equal(ell - 1, (1 - theta) / (2 * theta - 1), "the two exponents on the boundary")


_SUMMABLE = Check(
    st.fixed_dictionaries({"excess": positives(2), "share": SHARES}),
    _tail_is_summable,
    evidence=Evidence.ALGEBRA,
)
_BOUNDARY = Check(st.fixed_dictionaries({"share": SHARES}), _branches_meet, evidence=Evidence.ALGEBRA)
_CONVERSION = "It may come from the conversion of the PDF."

CLAIMS = (
    Claim(
        "palm-i-slides/lemma-1",
        "The error bound, without a Hoffman assumption for linear constraints",
        "Some ω has ‖x^(k+1) − x̄^(k+1)‖ ≤ ω·ε^(k). Checked with ω = √n·max √ωᵢ.",
        "Compact sets with linear constraints. Unlike the preprint, the slides assume no Hoffman bound here.",
        [ERROR_BOUND, BLOCK_ERROR_BOUND],
        twin=WITHOUT_MULTIPLIERS,
    ),
    Claim(
        "palm-i-slides/condition-1",
        "The remark on Condition 1(b)",
        "For ε^(k) = ε̄/(k + 1)^ℓ, e^(k) = O(k^(2ℓ − 1)), and so any θ̄ in (1/(2ℓ − 1), 1) serves.",
        "ℓ > 1.",
        [_SUMMABLE.but(sign=1).first({"excess": Fraction(1), "share": Fraction(1, 4)})],
        repair=Variant("The exponent is −(2ℓ − 1), as in the preprint.", _SUMMABLE),
        twin=Variant("Any θ̄ in (0, 1) serves.", _SUMMABLE.but(threshold=False)),
        note=f"A minus sign is missing. {_CONVERSION}",
    ),
    Claim(
        "palm-i-slides/proposition-2",
        "The surrogate sequence, with no sign on its limit",
        "v^(k) is finite, falls by at least C₀‖x̄^(k+1) − x^(k)‖² in each sweep, and converges.",
        "Assumptions 1 and 2; σ > L; square-summable tolerances.",
        [SURROGATE],
        twin=NO_TAILS,
    ),
    Claim(
        "palm-i-slides/proposition-3",
        "The subgradient bound, at the exact solution",
        "dist(0, ∂F(x̄^(k+1))) ≤ M̄(‖x̄^(k+1) − x^(k)‖ + ‖Δx^(k+1)‖). Checked with the M̄ of the preprint.",
        "Assumption 1, on a set that holds the iterates; σ > L.",
        [SUBGRADIENT],
        twin=NO_COUPLING,
    ),
    Claim(
        "palm-i-slides/figure-2",
        "The caption of the rate surface",
        "The two rates of Theorem 4 meet on the boundary ℓ = θ/(θ − 1).",
        "1/2 < θ < 1.",
        [_BOUNDARY.but(factor=1).first({"share": Fraction(1, 2)})],
        repair=Variant("The boundary is ℓ = θ/(2θ − 1), as in Theorem 4.", _BOUNDARY),
        twin=Variant("The two rates also agree beyond that boundary.", _BOUNDARY.but(shift=Fraction(1, 4))),
        note=f"A factor 2 is missing. {_CONVERSION}",
    ),
)
