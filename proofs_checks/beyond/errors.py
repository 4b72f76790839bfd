"""Our own lemmas on what a subsolver can measure."""

from typing import Any

from hypothesis import strategies as st

from palmverify.proofs_checks.claim import Claim
from palmverify.proofs_checks.models import numbers as drawn
from palmverify.proofs_checks.models.numbers import ONE, SMALL, ZERO
from palmverify.proofs_checks.models.terms import CONVEX_TERMS, box, inside
from palmverify.proofs_checks.palm_i import error_proofs as shared
from palmverify.proofs_checks.palm_i.error_proofs import (
    G,
    a,
    best,
    crossed,
    exact,
    own,
    r1,
    r2,
    r3,
    r4,
    target,
    x,
)
from palmverify.proofs_checks.palm_i.regions import Answer, pulled_inside
from palmverify.proofs_checks.palm_i.runs import ANSWERS
from palmverify.proofs_checks.proving.expressions import numbers, positives
from palmverify.proofs_checks.theorem import Theorem, Values

g_exact, g_own = numbers("gbar g")
sigma = positives("σ")


def _at_the_projection(answer: Answer) -> Values:
    length = abs(answer.exact.point).sum()
    for values in shared.answer_values(answer):
        yield {**values, "ω1": length, "ωᵢ": max(ONE, length, values["ω2"])}


def _rivals(answer: Answer) -> Values:
    rival = Answer(answer.region, answer.exact, pulled_inside(answer.region, answer.x), answer.multipliers)
    length = abs(rival.x - answer.exact.point).sum()
    yield from ({**values, "ω1": length, "ωᵢ": max(ONE, length)} for values in shared.answer_values(rival))


def _gaps(case: dict[str, Any]) -> Values:
    term = case["term"]
    (solution,), point = term.prox(case["target"], case["σ"]), inside(term, case["x"])
    yield case | {"x": point, "xbar": solution, "g": term.value(point), "gbar": term.value(solution)}


_FIRST_STEP = Theorem(
    "inexact-projection-error",
    "the error against the KKT terms",
    f"One block, with any convex constraints. {shared.NOTATION}",
    (x - exact) ** 2 <= G @ (x - exact) + best - own,
    shared.KKT,
    ANSWERS,
    _at_the_projection,
).attained(f"The factor 1 is best. {shared.CORNER}", shared.AT_THE_CORNER)

_SECOND_STEP = Theorem(
    "inexact-projection-residual",
    "the KKT terms against the residual",
    "One block; r1 to r4 are the parts of the residual. Assumed: Hölder's inequality (H2, H3), with ω1 = "
    "‖x̄‖₁ and ω2 = ‖λ̄‖₁.",
    G @ (x - exact) + best - own <= shared.omega * (r1 + r2 + r3 + r4),
    shared.BLOCK_ERROR.given[len(shared.KKT) :],
    ANSWERS,
    _at_the_projection,
).attained(f"The factor cannot be lowered. {shared.CORNER}", shared.AT_THE_CORNER)

_GAP = Theorem(
    "inexact-gap-error",
    "the error against the gap",
    "One block with a convex term, whose values at x and x̄ are g and gbar. Assumed: that σ(target − x̄) "
    "is a subgradient at x̄.",
    sigma / 2 * (x - exact) ** 2
    <= g_own + sigma / 2 * (x - target) ** 2 - g_exact - sigma / 2 * (exact - target) ** 2,
    [g_own >= g_exact + sigma * ((target - exact) @ (x - exact))],
    st.fixed_dictionaries({"term": CONVEX_TERMS, "target": SMALL, "x": SMALL, "σ": drawn.positives(4)}),
    _gaps,
).attained("σ/2 is best: g = 0 attains it.", {"term": box(), "target": ZERO, "x": ONE, "σ": ONE})

_RIVAL = Theorem(
    "inexact-rival-residual",
    "a feasible point's error against its residual",
    "One block, with the feasible point written as x; a = ∇h(x)λ, λh = ⟨λ, h(x)⟩ and λhbar = ⟨λ, h(x̄)⟩. "
    "Assumed: the inequality of a projection (H1), that h is convex and x̄ feasible (H2, H3), and "
    "Hölder's inequality with ω1 = ‖x̄ − x‖₁ (H4).",
    (exact - x) ** 2 <= shared.omega * (r1 + r2 + r3 + r4),
    [
        *((target - exact) @ (exact - x) >= 0, crossed >= own + a @ (exact - x), crossed <= 0),
        *(G @ (x - exact) <= shared.omega1 * r2, r4 >= -own, r1 >= 0, r2 >= 0, r3 >= 0, r4 >= 0),
        *(shared.omega >= 1, shared.omega >= shared.omega1),
    ],
    ANSWERS,
    _rivals,
).attained(f"The factor cannot be lowered. {shared.CORNER}", shared.AT_THE_CORNER)

_MULTIPLIER = "h is convex and differentiable, and λ ≥ 0."
CLAIMS = (
    Claim(
        "palmverify/projection-error",
        "The error of a projection, in two steps",
        "‖x − x̄‖² ≤ ⟨G, x − x̄⟩ + ⟨λ̄ − λ, h(x)⟩ ≤ max(1, ‖x̄‖₁, ‖λ̄‖₁)·r.",
        f"{_MULTIPLIER} The projection x̄ has a multiplier λ̄.",
        proofs=[_FIRST_STEP, _SECOND_STEP],
    ),
    Claim(
        "palmverify/gap-error",
        "A duality gap bounds the error",
        "σ‖x − x̄‖²/2 ≤ Q(x) − Q(x̄), where x̄ minimises Q(u) = g(u) + σ‖u − target‖²/2.",
        "g is convex.",
        proofs=[_GAP],
    ),
    Claim(
        "palmverify/rival-residual",
        "A wrong feasible point has a large residual",
        "‖x̄ − u‖² ≤ max(1, ‖x̄ − u‖₁)·r for the residual r of any feasible point u.",
        _MULTIPLIER,
        proofs=[_RIVAL],
    ),
)
