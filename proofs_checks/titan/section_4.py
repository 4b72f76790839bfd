"""TITAN, section 4: the constants of the NSDP for each surrogate and each inertial force."""

from fractions import Fraction
from typing import Any

from hypothesis import strategies as st

from palmverify.proofs_checks.claim import Check, Claim, Severity, Variant
from palmverify.proofs_checks.facts import Facts, at_most, equal
from palmverify.proofs_checks.models.numbers import HALF, ONE, SHARES, SMALL, ZERO, positives
from palmverify.proofs_checks.titan import proofs, surrogate_proofs
from palmverify.proofs_checks.titan.steps import damped


def _lower_bound_on_eta(case: dict[str, Any], share: Fraction = HALF) -> Facts:
    eta = (1 - case["nu"]) * case["rho"]
    yield at_most(share * eta, eta / 2, "Condition 4(ii), l ≤ η/2")


def _backtracking(case: dict[str, Any], printed: bool = False) -> Facts:
    nu = case["ν"]
    for values in surrogate_proofs.backtracked(case, printed):
        gamma = (values["G"] / case["p"]) ** 2 / (nu * values["ρ"])
        yield at_most(gamma, case["C"] * (1 - nu) * values["ρ"], "(14), γ ≤ Cη")


def _kernel_gives_the_surrogate(case: dict[str, Any], factor: Fraction = HALF) -> Facts:
    h, x, y = case["H"], case["x"], case["y"]
    divergence = factor * (h * x**2 - h * y**2 - 2 * h * y * (x - y))
    yield equal(divergence, h * (x - y) ** 2 / 2, "the Bregman divergence, and the quadratic term of (27)")


_LOWER_BOUND = Check(st.fixed_dictionaries({"nu": SHARES, "rho": positives(4)}), _lower_bound_on_eta)
_BACKTRACKING = Check(surrogate_proofs.BACKTRACKING_CASES, _backtracking)
_EUCLIDEAN = {"x": ZERO, "quartic": ZERO, "L": ONE, "κ": ONE, "ν": HALF, "p": ONE, "C": HALF}
_KERNEL = Check(
    st.fixed_dictionaries({"H": positives(4), "x": SMALL, "y": SMALL}), _kernel_gives_the_surrogate
)
_DAMPED = [theorem.on(damped(theorem.cases), theorem.values) for theorem in proofs.EVERY_CASE]
_RHO = "ρ = (κ − 1)L with κ > 1, or ρ = L with κ = 1 if g is convex."

CLAIMS = (
    Claim(
        "titan/section-4.1",
        "Constants for the proximal surrogate",
        "γ = β²ρ/ν and η = (1 − ν)ρ. For constant ρ, (14) is β ≤ √(ν(1 − ν)C), and l = l̄ = (1 − ν)ρ.",
        "f and g are lower semicontinuous; the force is ρβ(x − x⁻).",
        [_LOWER_BOUND.but(share=ONE).first({"nu": HALF, "rho": 2 * ONE})],
        repair=Variant(
            "l = l̄ = (1 − ν)ρ/2, since l bounds η/2 from below. The other constants stand.", _LOWER_BOUND
        ),
        note="Theorem 8 restricts only the ratio of the two bounds, so the section's conclusion stands.",
        severity=Severity.MINOR,
        proofs=surrogate_proofs.PROXIMAL,
    ),
    Claim(
        "titan/section-4.2",
        "Constants for the Lipschitz gradient surrogate",
        "The surrogate meets Condition 2 with ρ = (κ − 1)L.",
        "The block's gradient is L-Lipschitz; κ > 1.",
        twin=proofs.LIPSCHITZ_ERROR.twin(),
        proofs=[proofs.LIPSCHITZ_ERROR],
    ),
    Claim(
        "titan/section-4.2.1",
        "Constants for Nesterov's extrapolation",
        "The force (22) has A = L(τ + κβ), and A = κLβ if f is convex in the block and β ≥ τ. "
        "The NSDP follows.",
        _RHO,
        twin=proofs.EVERY_CASE[2].twin(),
        proofs=proofs.EVERY_CASE,
    ),
    Claim(
        "titan/remark-11",
        "Better constants when everything is convex in the block",
        "(23): the NSDP holds with γ = L(τ² + (β − τ)²/ν) and η = (1 − ν)L, and with γ = Lτ², "
        "η = L if β = τ.",
        "f is convex in the block and g is convex; κ = 1; the force (22).",
        twin=proofs.CONVEX_FORMS[0].twin(),
        proofs=proofs.CONVEX_FORMS,
    ),
    Claim(
        "titan/section-4.2.2",
        "Constants for Hessian damping",
        "The force (25) has A = L(α + κβ), and A = κLβ if f is convex in the block and α ≤ "
        "κβ. The NSDP follows.",
        _RHO,
        twin=_DAMPED[-1].twin(),
        proofs=_DAMPED,
    ),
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
        ),
        note="The printed test also needs ρᵏ⁺¹, which is not yet known at step k. The section's weak force "
        "β(x⁻ − x) is a brake. The theory covers that too, but β(x − x⁻) seems meant.",
        proofs=[surrogate_proofs.BACKTRACKING, *surrogate_proofs.BREGMAN],
    ),
    Claim(
        "titan/section-4.4",
        "Constants for the quadratic surrogate",
        "(27) is the Bregman surrogate of φ = x′Hx, with A = κτ‖H‖ and ρ = (κ − 1)λ_min(H), or λ_min(H) "
        "with κ = 1 if g is convex.",
        "H exceeds the block's Hessian.",
        [_KERNEL.but(factor=ONE).first({"H": ONE, "x": ONE, "y": ZERO})],
        repair=Variant("The kernel is x′Hx/2. The constants A and ρ stand.", _KERNEL),
        severity=Severity.MINOR,
        proofs=surrogate_proofs.QUADRATIC,
    ),
    Claim(
        "titan/section-4.5",
        "The composite surrogate",
        "Linearising φ gives an upper bound (29) whose error is at most quadratic (30), so the surrogate "
        "keeps Assumption 2 and Condition 2.",
        "φ is concave in the block with a Lipschitz gradient, and r is Lipschitz.",
        proofs=surrogate_proofs.COMPOSITE,
    ),
    Claim(
        "titan/remark-12",
        "The better constants hold for composite surrogates",
        "(31): the NSDP holds for ψ + φ ∘ r + g with the constants (24) of Remark 11.",
        "ψ is convex in the block, g and the linearised penalty are convex, φ is concave; κ = 1.",
        twin=surrogate_proofs.COMPOSITE_NSDP.twin(),
        proofs=[surrogate_proofs.COMPOSITE_NSDP],
    ),
)
