"""Our own lemmas on the decrease of inexact PALM, and the theorem on its limit points."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from hypothesis import strategies as st

from palmverify.proofs_checks.beyond.runs import SWEEPS, Run, runs
from palmverify.proofs_checks.claim import Check, Claim, Variant
from palmverify.proofs_checks.facts import Facts, at_most
from palmverify.proofs_checks.models.numbers import ONE, ZERO, rationals, squared, vector
from palmverify.proofs_checks.models.problems import Instance, tied
from palmverify.proofs_checks.models.smooth import parabola
from palmverify.proofs_checks.models.terms import CONVEX_TERMS, box
from palmverify.proofs_checks.proving.expressions import numbers, positives, vectors
from palmverify.proofs_checks.theorem import Theorem, Values

d, d_before, error, error_before, lag, at_p, at_w = vectors("d d⁻ Δ Δ⁻ lag ∇f_p ∇f_w")
f0, f1, g0, g1, ell, beta, kappa = numbers("f0 f1 g0 g1 ℓ β κ")
sigma, sigma_next, margin = positives("σ σ⁺ m")
E_next, E, E_before, s, M, omega, t = numbers("E⁺ E E⁻ s M ω t")
errors, given, moves, spent, weight, start = numbers("Errors Given Moves Spent C A")

_RUNS = runs()
_DROP = f0 + g0 - f1 - g1
_NO_ERRORS = (vector([0]),) * SWEEPS


def _parabola(errors: tuple[Any, ...] = _NO_ERRORS, start: Fraction = ONE) -> Run:
    """f = x²/2 with σ = 2, and no inertia."""
    return Run(Instance(parabola(1), (box(),), (1,), vector([start])), 4 * ONE, ZERO, errors)


def _block(convex: bool) -> Theorem:
    margin = sigma if convex else sigma / 2
    beats = g1 + at_p @ d + sigma / 2 * (d + lag) ** 2 <= g0 + sigma / 2 * lag**2
    kind = "a convex" if convex else "any"
    optimality = (
        "the subgradient inequality at x̄⁺" if convex else "that x̄⁺ is no worse than x̄ in the subproblem"
    )
    return Theorem(
        f"inexact-block-{'convex' if convex else 'any'}-term",
        f"decrease of a block with {kind} term",
        f"Any block of any number, with lag = x̄ − y. Assumed: the definition of ℓ (H1), and {optimality} "
        "(H2).",
        (margin - ell / 2) * d**2 <= _DROP - (at_p - at_w) @ d - sigma * (lag @ d),
        [
            f1 <= f0 + at_w @ d + ell / 2 * d**2,
            g0 - g1 >= (at_p + sigma * (d + lag)) @ d if convex else beats,
        ],
        runs(CONVEX_TERMS) if convex else _RUNS,
        lambda run: run.updates,
    ).attained(
        f"The constant is best: {'f = x²/2 with no term' if convex else 'a tie on {−1, 1}'} attains it.",
        _parabola() if convex else Run(tied(ONE, 2 * ONE), 2 * ONE, ZERO, _NO_ERRORS),
    )


_BLOCKS = (_block(True), _block(False))
_FORCE = at_p - at_w + sigma * ((1 + beta) * error - beta * error_before)
_ENERGY = Theorem(
    "inexact-energy",
    "decrease of the energy in a block",
    "Any block of any number. H1 is the block decrease. The lemma is the sum of this over the blocks, in "
    "which the values of F cancel but for the first and the last.",
    margin / 2 * d**2
    <= _DROP + beta * sigma / 2 * d_before**2 - beta * sigma_next / 2 * d**2 + _FORCE**2 / (2 * margin),
    [
        (kappa * sigma - ell / 2) * d**2 <= _DROP - (at_p - at_w) @ d - sigma * (lag @ d),
        lag == (1 + beta) * error - beta * error_before - beta * d_before,
        margin == kappa * sigma - ell / 2 - beta * (sigma + sigma_next) / 2,
        beta >= 0,
    ],
    _RUNS,
    lambda run: run.updates,
).attained(
    "With this credit, m/2 is best: f = x²/2 with σ = 2 attains it after an error of 3/8.",
    _parabola((vector([Fraction(3, 8)]), *_NO_ERRORS[1:]), -ONE / 4),
)


def _energy_falls(run: Run, credits: int = 1) -> Facts:
    """Lemma 2 summed over all sweeps, less the energy's last inertial term, which is not negative."""
    drop = sum(update["f0"] + update["g0"] - update["f1"] - update["g1"] for update in run.updates)
    moved = sum(update["m"] / 2 * squared(update["d"]) for update in run.updates)
    yield at_most(
        moved, drop + credits * sum(update["credit"] for update in run.updates), "sum of squared moves"
    )


def _recursion(case: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The largest errors that the premise allows, with the sums of the lemma so far."""
    before, now = case["first"]
    total_errors, total_given = ZERO, now**2 + before**2 / 2
    for tolerance, move in case["steps"]:
        new = tolerance + case["t"] * (move + now + before)
        yield {"E⁺": new, "E": now, "E⁻": before, "s": tolerance, "M": move, "ω": 1, "t": case["t"]} | {
            "Errors": total_errors,
            "Given": total_given,
        }
        before, now, total_errors = now, new, total_errors + new**2
        total_given += 8 * tolerance**2 + 8 * (case["t"] * move) ** 2


def _error_sum(case: dict[str, Any]) -> Facts:
    for values in _recursion(case):
        yield at_most(values["Errors"], values["Given"], "sum of squared errors")


_SIZES = rationals(0, 2)
_SEQUENCES = st.fixed_dictionaries(
    {
        "t": rationals(0, Fraction(1, 4), 16),
        "first": st.tuples(_SIZES, _SIZES),
        "steps": st.tuples(*[st.tuples(_SIZES, _SIZES)] * 5),
    }
)
_ERROR_SUM = Theorem(
    "inexact-error-sum",
    "the sum of squared errors after one more sweep",
    "Induction over the sweeps. Errors is the lemma's left side so far and Given its right side. H1 is the "
    "lemma with E² + (E⁻)²/2 added on the left, which holds with equality before the first sweep.",
    errors + E_next**2 + (E_next**2 + E**2 / 2) <= given + 8 * (omega * s) ** 2 + 8 * (t * M) ** 2,
    [
        errors + (E**2 + E_before**2 / 2) <= given,
        E_next**2 <= (omega * s + t * (M + E + E_before)) ** 2,
        16 * t**2 <= 1,
    ],
    _SEQUENCES,
    _recursion,
    hints=[1, 2, None],
).attained(
    "The factors 8 are best for t = 1/4: constant errors E = 4ωs = M attain each step.",
    {"t": ONE / 4, "first": (ONE, ONE), "steps": [(ONE / 4, ONE)] * 5},
)


def _absorbed(case: dict[str, Any]) -> Values:
    *_, last = _recursion(case)
    squares = sum(move**2 for _, move in case["steps"][:-1])
    values = {
        "Errors": last["Errors"],
        "Moves": squares,
        "Spent": last["Given"] - 8 * case["t"] ** 2 * squares,
    }
    yield values | {"t": case["t"], "m": 6, "C": 1, "A": 3 * (squares - last["Errors"])}


_ABSORPTION = Theorem(
    "inexact-absorption",
    "the squared moves are bounded",
    "Step 2 of the theorem's proof. Moves and Errors are the sums of squares, H1 is the summed surrogate "
    "decrease, and H2 is the error sum. The passage to the limit is not machine-checked.",
    margin / 4 * moves <= start + 3 * weight * spent,
    [
        margin / 2 * moves <= start + 3 * weight * errors,
        errors <= spent + 8 * t**2 * moves,
        *(24 * weight * t**2 <= margin / 4, weight >= 0, moves >= 0),
    ],
    _SEQUENCES,
    _absorbed,
)
_FALLS = Check(_RUNS, _energy_falls, cost=3)

CLAIMS = (
    Claim(
        "palmverify/block-decrease",
        "Decrease of one block, whatever the errors",
        "F(w) − F(w⁺) ≥ (κσ − ℓ/2)‖d‖² + ⟨∇ᵢf(p) − ∇ᵢf(w), d⟩ + σ⟨x̄ − y, d⟩, with κ = 1 for a convex "
        "term and 1/2 for any other.",
        "ℓ bounds the curvature of f in the block from above; the subproblem has a minimiser.",
        proofs=_BLOCKS,
    ),
    Claim(
        "palmverify/surrogate-decrease",
        "Decrease of the energy, with inertia",
        "Φᵏ − Φᵏ⁺¹ + Σ‖ξᵢ‖²/(2mᵢ) ≥ Σ mᵢ‖dᵢ‖²/2.",
        "Every margin m = κσ − ℓ/2 − β(σ + σ⁺)/2 is positive, and β ≥ 0.",
        [_FALLS],
        proofs=[*_BLOCKS, _ENERGY],
    ),
    Claim(
        "palmverify/error-sum",
        "Adaptive errors are square summable",
        "Σ E²ₖ₊₁ ≤ 8ω²Σ sₖ² + 8t²Σ Mₖ² + E_K² + E²_(K−1)/2, with all sums from K to any N.",
        "Nonnegative numbers with Eₖ₊₁ ≤ ωsₖ + t(Mₖ + Eₖ + Eₖ₋₁), and t ≤ 1/4.",
        [Check(_SEQUENCES, _error_sum)],
        proofs=[_ERROR_SUM],
    ),
    Claim(
        "palmverify/stationary-limits",
        "Limit points are stationary",
        "The squared steps are summable, and each limit point is stationary. Checked through the bound on "
        "the sum of squared moves.",
        "A bounded run; margins bounded away from 0; errors of at most ω times tolerances that are square "
        "summable or adaptive.",
        [_FALLS],
        twin=Variant("The bound holds without the credits for the errors.", _FALLS.but(credits=0)),
        partial_proofs=[*_BLOCKS, _ENERGY, _ERROR_SUM, _ABSORPTION],
        note="The inequalities of step 2 of the manual's proof have certificates. Its limits have none.",
    ),
)
