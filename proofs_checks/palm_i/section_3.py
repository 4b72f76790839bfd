"""PALM-I, section 3: the residual bounds the error of a subproblem."""

from fractions import Fraction
from typing import Any

from hypothesis import strategies as st

from palmverify.proofs_checks.claim import Check, Claim, Variant
from palmverify.proofs_checks.facts import Facts, at_most
from palmverify.proofs_checks.models.numbers import (
    HALF,
    ONE,
    ZERO,
    positives,
    rationals,
    real,
    root,
    squared,
    vector,
    vectors,
)
from palmverify.proofs_checks.models.problems import Instance
from palmverify.proofs_checks.models.smooth import Smooth
from palmverify.proofs_checks.models.terms import box
from palmverify.proofs_checks.palm_i.runs import RUNS, SUBPROBLEMS, InexactRun, project, subproblem_parts


def _error_bound(run: InexactRun, count_blocks: bool = True) -> Facts:
    omega = run.squared_omega / (1 if count_blocks else len(run.problem.sizes))
    for error, sweep in zip(run.squared_errors[1:], run.sweeps, strict=True):
        yield at_most(error, omega * sweep.squared_tolerance, "‖z − z̄‖² ≤ ω²ε²")


def _block_error_bound(case: dict[str, Any], multipliers: bool = True) -> Facts:
    target = case["target"]
    omega = max(len(target), abs(target - project(target)).sum() / case["scale"] if multipliers else 0)
    yield at_most(
        squared(case["size"] * case["error"]), omega * sum(subproblem_parts(case)), "‖x − x̄‖² ≤ ωᵢr"
    )


def _linear_programme(case: dict[str, Any], power: int = 2, parts: int = 4) -> Facts:
    """Take the least ε for which each summand is at most ε^power/parts."""
    summands = subproblem_parts(case)
    yield at_most(sum(summands), (parts * max(summands)) ** (2 // power), "r ≤ ε²")


def _slater_bound(case: dict[str, Any], share: Fraction = ONE) -> Facts:
    """S is a ball about 0 with one constraint, or a box with four. The Slater point is `inner`."""
    y, inner, scale = case["y"], case["inner"], case["scale"]
    if case["set"] == "ball":
        distance, depth = max(root(squared(y)) - 1, 0), scale * (1 - squared(inner))
        violation = real(scale * max(squared(y) - 1, ZERO))
    else:
        distance, depth = root(squared(y - project(y))), scale * (1 - abs(inner).max())
        violation = real(scale) * distance
    zeta = (root(squared(y - inner)) - distance) / real(depth)
    yield at_most(distance, real(share) * zeta * violation, "(3.3) with c̃ = ζ")


def _resting_at_the_corner(blocks: int, error: Fraction) -> InexactRun:
    """f = 0 and a start of ones, so each target is 1. The answer is 1 − error, with λ = (error, 0)."""
    ones = vector([1] * blocks)
    flat = Smooth(0 * ones[:, None] * ones, 0 * ones)
    problem = Instance(flat, (box(ONE),) * blocks, (1,) * blocks, ones)
    return InexactRun(problem, Fraction(2), ONE, (-error * ones,))


ERROR_BOUND = Check(RUNS, _error_bound, known=[_resting_at_the_corner(2, HALF)], cost=3)
BLOCK_ERROR_BOUND = Check(SUBPROBLEMS, _block_error_bound)
_PROGRAMME = Check(SUBPROBLEMS, _linear_programme)
_MULTIPLIER_TOO_LARGE = {
    "target": vector([0]),
    "error": vector([0]),
    "pull_error": vector([1]),
    "size": Fraction(1, 16),
    "scale": ONE,
    "stationary": False,
}
_SLATER = Check(
    st.fixed_dictionaries(
        {
            "set": st.sampled_from(["box", "ball"]),
            "y": vectors(2, rationals(-4, 4)),
            "inner": vectors(2, rationals(-HALF, HALF)),
            "scale": positives(2),
        }
    ),
    _slater_bound,
)
WITHOUT_MULTIPLIERS = Variant(
    "ωᵢ need not depend on the multipliers, and so not on the Hoffman constant.",
    BLOCK_ERROR_BOUND.but(multipliers=False),
)

CLAIMS = (
    Claim(
        "palm-i/lemma-3.1",
        "The residual bounds the error",
        "‖z^(k+1) − z̄^(k+1)‖ ≤ ω·ε^(k), where the proof sets ω = max √ωᵢ.",
        "Each set is convex and compact, with linear constraints or a Slater point and a Hoffman bound; "
        "√rᵢ ≤ ε^(k) in each of the n blocks.",
        [ERROR_BOUND.but(count_blocks=False)],
        repair=Variant("The bound holds with ω = √n·max √ωᵢ.", ERROR_BOUND, BLOCK_ERROR_BOUND),
        twin=WITHOUT_MULTIPLIERS,
        note="The slip is in the proof. The lemma says only that some ω exists, which is true, and the later "
        "results use no more.",
    ),
    Claim(
        "palm-i/remark-3.1",
        "A multiplier from a linear programme",
        "A multiplier that holds each of the four parts of r to ε/4 meets the criterion √r ≤ ε.",
        "None.",
        [_PROGRAMME.but(power=1).first(_MULTIPLIER_TOO_LARGE)],
        repair=Variant("Each part must be held to ε²/4, as on the slides.", _PROGRAMME),
        twin=Variant("ε²/2 is enough.", _PROGRAMME.but(parts=2)),
    ),
    Claim(
        "palm-i/remark-3.2",
        "The enhanced Slater condition gives a Hoffman bound",
        "dist(y, S) ≤ ζ·‖max(h(y), 0)‖. Checked on boxes and balls.",
        "h is convex, h(x̂) < 0, and ‖y − x̂‖ − dist(y, S) ≤ ζ·min(−hⱼ(x̂)).",
        [_SLATER],
        twin=Variant("ζ/2 serves as the constant.", _SLATER.but(share=HALF)),
    ),
)
