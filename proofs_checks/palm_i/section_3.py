"""PALM-I, section 3: the residual bounds the error of a subproblem."""

from fractions import Fraction
from typing import Any

from hypothesis import strategies as st

from palmverify.proofs_checks.claim import Check, Claim, Severity, Variant, too_strong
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
from palmverify.proofs_checks.palm_i import error_proofs
from palmverify.proofs_checks.palm_i.regions import Answer
from palmverify.proofs_checks.palm_i.runs import ANSWERS, RUNS, InexactRun, on_a_box, resting_at_the_corner
from palmverify.proofs_checks.proving import expressions as symbols
from palmverify.proofs_checks.theorem import Theorem, Values


def _error_bound(run: InexactRun, count_blocks: bool = True) -> Facts:
    omega = run.squared_omega / (1 if count_blocks else len(run.problem.sizes))
    for error, sweep in zip(run.squared_errors[1:], run.sweeps, strict=True):
        yield at_most(error, omega * sweep.squared_tolerance, "‖z − z̄‖² ≤ ω²ε²")


def _block_error_bound(answer: Answer) -> Facts:
    yield at_most(squared(answer.x - answer.exact.point), answer.omega * answer.residual, "‖x − x̄‖² ≤ ωᵢr")


def _linear_programme(answer: Answer, power: int = 2) -> Facts:
    """Take the least ε for which each summand is at most ε^power/4."""
    yield at_most(answer.residual, (4 * max(answer.parts)) ** (2 // power), "r ≤ ε²")


def _slater_values(case: dict[str, Any]) -> Values:
    """S is a ball about 0 with one constraint, or a box with four. The Slater point is `inner`."""
    y, inner, scale = case["y"], case["inner"], case["scale"]
    if case["set"] == "ball":
        distance, depth = max(root(squared(y)) - 1, 0), scale * (1 - squared(inner))
        violation = scale * max(squared(y) - 1, ZERO)
    else:
        beyond = vector(max(abs(entry) - 1, ZERO) for entry in y)
        distance, depth, violation = (
            root(squared(beyond)),
            scale * (1 - abs(inner).max()),
            scale * beyond.max(),
        )
    reach = root(squared(y - inner))
    yield {"dist": distance, "δ": depth, "v": violation, "R": reach, "ζ": (reach - distance) / real(depth)}


def _slater_bound(case: dict[str, Any]) -> Facts:
    for values in _slater_values(case):
        yield at_most(values["dist"], values["ζ"] * real(values["v"]), "(3.3) with c̃ = ζ")


def _slater_theorem() -> Theorem:
    (distance, v, reach, zeta), depth = symbols.numbers("dist v R ζ"), symbols.positives("δ")
    return Theorem(
        "hoffman-from-slater",
        "the distance against the largest violation",
        "Any dimension and any convex constraints. Here v = max(h(y), 0) at its largest, δ = "
        "min(−hⱼ(x̂)) and R = ‖y − x̂‖. Assumed: by convexity, the point at the share v/(v + δ) from y "
        "to x̂ is feasible (H1).",
        distance <= zeta * v,
        [distance <= v / (v + depth) * reach, reach - distance <= zeta * depth, v >= 0],
        _SLATER.cases,
        _slater_values,
    ).attained(
        "ζ is best: the box [−1, 1]² attains it at (2, 0), with x̂ = 0.",
        {"set": "box", "y": vector([2, 0]), "inner": vector([0, 0]), "scale": ONE},
    )


_ERROR_BOUND = Check(RUNS, _error_bound, known=[resting_at_the_corner(2, HALF)], cost=3)
ERROR_CHECKS = (_ERROR_BOUND, Check(ANSWERS, _block_error_bound))
_PROGRAMME = Check(ANSWERS, _linear_programme)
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
_SETS = (
    "Each set is convex and compact, with linear constraints or a Slater point and a Hoffman bound; "
    "√rᵢ ≤ ε^(k) in each of the n blocks."
)

CLAIMS = (
    Claim(
        "palm-i/lemma-3.1",
        "The residual bounds the error",
        "Some ω has ‖z^(k+1) − z̄^(k+1)‖ ≤ ω·ε^(k) for all k. Proved with ω = √n·max √ωᵢ.",
        _SETS,
        ERROR_CHECKS,
        proofs=error_proofs.ERROR_BOUND,
        note="The paper's proof takes a smaller ω: see palm-i/lemma-3.1-proof.",
    ),
    Claim(
        "palm-i/lemma-3.1-proof",
        "The constant in the proof of Lemma 3.1",
        "ω = max √ωᵢ serves in Lemma 3.1.",
        _SETS,
        [_ERROR_BOUND.but(count_blocks=False)],
        repair=Variant("The bound holds with ω = √n·max √ωᵢ.", *ERROR_CHECKS),
        severity=Severity.MINOR,
        proofs=error_proofs.ERROR_BOUND,
        note="The lemma says only that some ω exists, which is true, and the later results use no more.",
    ),
    Claim(
        "palm-i/remark-3.1",
        "A multiplier from a linear programme",
        "A multiplier that holds each of the four parts of r to ε/4 meets the criterion √r ≤ ε.",
        "None.",
        [_PROGRAMME.but(power=1).first(on_a_box([0], [0], [Fraction(1, 16), 0]))],
        repair=Variant("Each part must be held to ε²/4, as on the slides.", _PROGRAMME),
        fixed_in="the slides",
        proofs=[error_proofs.QUARTERS],
    ),
    Claim(
        "palm-i/remark-3.2",
        "The enhanced Slater condition gives a Hoffman bound",
        "dist(y, S) ≤ ζ·‖max(h(y), 0)‖.",
        "h is convex, h(x̂) < 0, and ‖y − x̂‖ − dist(y, S) ≤ ζ·min(−hⱼ(x̂)).",
        [_SLATER],
        twin=too_strong(_SLATER),
        proofs=[_slater_theorem()],
    ),
)
