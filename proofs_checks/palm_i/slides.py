"""What Hu's slides state differently from the PALM-I preprint."""

from fractions import Fraction
from typing import Any

from hypothesis import strategies as st

from palmverify.proofs_checks.claim import Check, Claim, Evidence, Severity, Variant
from palmverify.proofs_checks.facts import Facts, equal, holds
from palmverify.proofs_checks.models.numbers import SHARES, positives
from palmverify.proofs_checks.palm_i import error_proofs, proofs
from palmverify.proofs_checks.palm_i.rate_proofs import BOUNDARY
from palmverify.proofs_checks.palm_i.section_3 import ERROR_CHECKS
from palmverify.proofs_checks.palm_i.section_4_steps import SUBGRADIENT, SURROGATE


def _tail_is_summable(case: dict[str, Any], sign: int = -1, threshold: bool = True) -> Facts:
    ell = 1 + case["excess"]
    lowest = 1 / (2 * ell - 1) if threshold else 0
    theta = lowest + case["share"] * (1 - lowest)
    yield holds(sign * (2 * ell - 1) * theta < -1, "the bound on (e^(k))^θ̄ is summable")


def _branches_meet(case: dict[str, Any], factor: int = 2) -> Facts:
    theta = (1 + case["share"]) / 2
    ell = theta / (factor * theta - 1)
    yield equal(ell - 1, (1 - theta) / (2 * theta - 1), "the two exponents on the boundary")


_SUMMABLE = Check(
    st.fixed_dictionaries({"excess": positives(2), "share": SHARES}),
    _tail_is_summable,
    evidence=Evidence.ALGEBRA,
)
_BOUNDARY = Check(st.fixed_dictionaries({"share": SHARES}), _branches_meet, evidence=Evidence.ALGEBRA)
_EXISTS = (
    "The slides claim only that some constants exist. The preprint's serve while the iterates lie in S̄. "
    "One outside it is more than ε̄ from the sets, so larger ones serve there, as ∇f is bounded on the "
    "iterates."
)

CLAIMS = (
    Claim(
        "palm-i-slides/lemma-1",
        "The error bound, without a Hoffman assumption for linear constraints",
        "Some ω has ‖x^(k+1) − x̄^(k+1)‖ ≤ ω·ε^(k). Proved with ω = √n·max √ωᵢ.",
        "Compact sets with linear constraints. Unlike the preprint, the slides assume no Hoffman bound here.",
        ERROR_CHECKS,
        proofs=error_proofs.ERROR_BOUND,
    ),
    Claim(
        "palm-i-slides/condition-1",
        "The remark on Condition 1(b)",
        "For ε^(k) = ε̄/(k + 1)^ℓ, e^(k) = O(k^(2ℓ − 1)), and so any θ̄ in (1/(2ℓ − 1), 1) serves.",
        "ℓ > 1.",
        [_SUMMABLE.but(sign=1).first({"excess": Fraction(1), "share": Fraction(1, 4)})],
        repair=Variant("The exponent is −(2ℓ − 1), as in the preprint.", _SUMMABLE),
        twin=Variant("Any θ̄ in (0, 1) serves.", _SUMMABLE.but(threshold=False)),
        note="The minus sign is missing in the PDF too.",
        severity=Severity.MINOR,
        fixed_in="the preprint",
    ),
    Claim(
        "palm-i-slides/proposition-2",
        "The surrogate sequence, with no sign on its limit",
        "v^(k) is finite, falls by at least C₀‖x̄^(k+1) − x^(k)‖² in each sweep, and converges.",
        "Assumptions 1 and 2; σ > L; square-summable tolerances.",
        [SURROGATE],
        proofs=[*proofs.DECREASE, proofs.SURROGATE],
        note=_EXISTS,
    ),
    Claim(
        "palm-i-slides/proposition-3",
        "The subgradient bound, at the exact solution",
        "dist(0, ∂F(x̄^(k+1))) ≤ M̄(‖x̄^(k+1) − x^(k)‖ + ‖Δx^(k+1)‖). Proved with the M̄ of the preprint.",
        "Assumption 1; σ > L.",
        [SUBGRADIENT],
        proofs=[proofs.SUBGRADIENT],
        note=_EXISTS,
    ),
    Claim(
        "palm-i-slides/figure-2",
        "The caption of the rate surface",
        "The two rates of Theorem 4 meet on the boundary ℓ = θ/(2θ − 1).",
        "1/2 < θ < 1.",
        [_BOUNDARY],
        twin=Variant("They meet on ℓ = θ/(θ − 1).", _BOUNDARY.but(factor=1)),
        proofs=[BOUNDARY],
        note="The slide is right. Text that is converted from its PDF can lose the factor 2.",
    ),
)
