"""PALM-I, section 2: the Łojasiewicz property and three elementary inequalities."""

import math
from typing import Any

from hypothesis import strategies as st

from palmverify.proofs_checks.claim import Check, Claim, Evidence, too_strong
from palmverify.proofs_checks.facts import Facts, at_most
from palmverify.proofs_checks.models.lojasiewicz import VALLEYS, WALLS
from palmverify.proofs_checks.models.numbers import HALF, SHARES, positives, rationals, real


def _uniform_exponent(case: dict[str, Any]) -> Facts:
    walls, distance = case["walls"], case["distance"] * HALF
    exponent = real(max(wall.exponent for wall in walls))
    constant = max(wall.constant for wall in walls)
    for wall in walls:
        yield at_most(wall.value(distance) ** exponent, constant * wall.slope(distance), "Łojasiewicz")


def _lifted_exponent(case: dict[str, Any]) -> Facts:
    wall, distance = case["wall"], case["distance"]
    if wall.value(distance) < 1:
        lifted = wall.exponent + case["lift"] * (1 - wall.exponent)
        yield at_most(
            wall.value(distance) ** real(lifted), wall.constant * wall.slope(distance), "Łojasiewicz"
        )


def _elementary(case: dict[str, Any]) -> Facts:
    values, n = case["a"], len(case["a"])
    mean = sum(values) / n
    yield at_most(math.prod(values), mean**n, "(i), geometric mean")
    yield at_most(mean**2, sum(a * a for a in values) / n, "(i), quadratic mean")
    a, b, p, q = map(real, (values[0], values[-1], 1 + case["excess"], case["power"]))
    yield at_most((a + b) ** p, 2 ** (p - 1) * (a**p + b**p), "(ii)")
    yield at_most((a + b) ** q, a**q + b**q, "(iii)")


_UNIFORM = Check(VALLEYS, _uniform_exponent, evidence=Evidence.EXAMPLES)
_LIFTED = Check(
    st.fixed_dictionaries({"wall": WALLS, "distance": positives(2, 8), "lift": SHARES}),
    _lifted_exponent,
    evidence=Evidence.EXAMPLES,
)
_ELEMENTARY = Check(
    st.fixed_dictionaries(
        {"a": st.lists(rationals(0, 4), min_size=1, max_size=5), "excess": positives(4), "power": SHARES}
    ),
    _elementary,
)

CLAIMS = (
    Claim(
        "palm-i/lemma-2.1",
        "Uniform Łojasiewicz property",
        "One exponent and one constant give the Łojasiewicz inequality near all of Ω. Checked on an "
        "interval of minimisers with a different exponent at each end.",
        "Ω is a compact, connected set of stationary points, and G has the property at each.",
        [_UNIFORM],
        twin=too_strong(_UNIFORM),
    ),
    Claim(
        "palm-i/corollary-2.1",
        "Lifting the exponent",
        "The Łojasiewicz inequality also holds with any larger exponent below 1, and the same constant.",
        "Those of Lemma 2.1, and |G(x) − G(x̄)| < 1.",
        [_LIFTED],
        twin=too_strong(_LIFTED),
        note="The statement says “stationary points of F” where G is meant.",
    ),
    Claim(
        "palm-i/lemma-2.2",
        "Elementary inequalities",
        "(i) Geometric mean ≤ mean ≤ quadratic mean. (ii) (a + b)ᵖ ≤ 2ᵖ⁻¹(aᵖ + bᵖ) for p > 1. "
        "(iii) (a + b)ᵖ ≤ aᵖ + bᵖ for 0 < p < 1.",
        "All numbers are nonnegative.",
        [_ELEMENTARY],
        twin=too_strong(_ELEMENTARY, "(ii)"),
    ),
)
