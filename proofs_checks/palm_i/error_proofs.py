"""PALM-I, section 3: the lemmas by which the residual bounds the error."""

from fractions import Fraction

from palmverify.proofs_checks.models.numbers import HALF, ONE, squared, vector
from palmverify.proofs_checks.palm_i.regions import Answer
from palmverify.proofs_checks.palm_i.runs import ANSWERS, RUNS, InexactRun, on_a_box, resting_at_the_corner
from palmverify.proofs_checks.proving.expressions import numbers, positives, vectors
from palmverify.proofs_checks.theorem import Theorem, Values

x, exact, target, a, exact_a = vectors("x xbar target a abar")
own, crossed, best, r1, r2, r3, r4 = numbers("λh λhbar λbar_h r1 r2 r3 r4")
omega1, omega2, errors, error, r, i, tolerance = numbers("ω1 ω2 Errors error r i ε²")
omega, largest = positives("ωᵢ ω_max")


def answer_values(answer: Answer) -> Values:
    """The symbols of Lemma 3.1's proof, for one answer of a subsolver."""
    region, point, multipliers = answer.region, answer.exact.point, answer.exact.multipliers
    h = region.h(answer.x)
    yield {
        "x": answer.x,
        "xbar": point,
        "target": answer.exact.target,
        "a": answer.multipliers @ region.jacobian(answer.x),
        "abar": multipliers @ region.jacobian(point),
        "λh": answer.multipliers @ h,
        "λhbar": answer.multipliers @ region.h(point),
        "λbar_h": multipliers @ h,
        "ω1": region.radius,
        "ω2": multipliers.sum(),
        "ωᵢ": answer.omega,
        **{f"r{j}": part for j, part in enumerate(answer.parts, 1)},
        "ε²": 4 * max(answer.parts),
    }


def _sums(run: InexactRun) -> Values:
    for sweep in run.sweeps:
        so_far = Fraction(0)
        for place, answer in enumerate((update.answer for update in sweep.updates), 1):
            values = {"Errors": so_far, "error": squared(answer.x - answer.exact.point), "r": answer.residual}
            yield values | {
                "i": place,
                "ωᵢ": answer.omega,
                "ω_max": sweep.omega,
                "ε²": sweep.squared_tolerance,
            }
            so_far += values["error"]


G = x - target + a
KKT = [
    exact - target + exact_a == 0,
    crossed >= own + a @ (exact - x),
    crossed <= 0,
    best >= exact_a @ (x - exact),
]
RESIDUAL = [r1 >= x @ G, -exact @ G <= omega1 * r2, best <= omega2 * r3, r4 >= -own]
NOTATION = (
    "Here a = ∇h(x)λ, abar = ∇h(x̄)λ̄, λh = ⟨λ, h(x)⟩, λhbar = ⟨λ, h(x̄)⟩ and λbar_h = ⟨λ̄, h(x)⟩. "
    "Assumed: that the projection x̄ has a multiplier λ̄ (H1), that h is convex (H2, H4), and that x̄ is "
    "feasible (H3)."
)
AT_THE_CORNER = on_a_box([1], [HALF], [HALF, 0])
CORNER = "On [−1, 1], the target 1 with x = 1/2 and λ = (1/2, 0) attains it."

BLOCK_ERROR = Theorem(
    "palm-i-block-error",
    "the residual bounds a block's error",
    f"One block, with any convex constraints; r1 to r4 are the parts of (3.2). {NOTATION} H6 and H7 are "
    "Hölder's inequality, with ω1 ≥ ‖x̄‖₁ and ω2 = ‖λ̄‖₁. That ω2 stays bounded is cited by the paper, "
    "not proved.",
    (x - exact) ** 2 <= omega * (r1 + r2 + r3 + r4),
    [*KKT, *RESIDUAL, r1 >= 0, r2 >= 0, r3 >= 0, r4 >= 0, omega >= 1, omega >= omega1, omega >= omega2],
    ANSWERS,
    answer_values,
).attained(f"ωᵢ cannot be lowered by any factor. {CORNER}", AT_THE_CORNER)

ERROR_SUM = Theorem(
    "palm-i-error-sum",
    "the squared error after one more block",
    "Induction over the blocks, so any number n of them: ‖z − z̄‖² ≤ n·max ωᵢ·ε². H2 is the lemma before.",
    errors + error <= i * largest * tolerance,
    [errors <= (i - 1) * largest * tolerance, error <= omega * r, r >= 0, r <= tolerance, omega <= largest],
    RUNS,
    _sums,
).attained("The factor n is best: n copies of that block attain it.", resting_at_the_corner(3, HALF))
ERROR_BOUND = (BLOCK_ERROR, ERROR_SUM)

QUARTERS = Theorem(
    "palm-i-four-parts",
    "four parts of ε²/4",
    "Any block; r1 to r4 are the parts of (3.2). Nothing is assumed.",
    r1 + r2 + r3 + r4 <= tolerance,
    [part <= tolerance / 4 for part in (r1, r2, r3, r4)],
    ANSWERS,
    answer_values,
).attained(
    "1/4 is best: on [−1, 1]², x = (5/4, 1) with the target (5/4, 5/8) can have four equal parts.",
    on_a_box(vector([10, 5]) / 8, [Fraction(5, 4), ONE], [0, 0, 0, Fraction(1, 8)]),
)
