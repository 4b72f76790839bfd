"""PALM-I, section 5: the algebra of the rates' exponents."""

from fractions import Fraction
from typing import Any

from hypothesis import strategies as st

from palmverify.proofs_checks.models.numbers import SHARES, rationals
from palmverify.proofs_checks.proving.expressions import numbers, positives
from palmverify.proofs_checks.theorem import Theorem, Values

EXPONENTS = st.fixed_dictionaries({"share": SHARES, "position": rationals(Fraction(1, 8), 3, 8)})
theta, ell = positives("θ ℓ")
a, b, c = numbers("a b c")


def exponents(case: dict[str, Any]) -> tuple[Fraction, Fraction, Fraction]:
    """θ, ℓ, and the ℓ at which the two branches meet."""
    own = (1 + case["share"]) / 2
    lowest, turn = (own + 1) / (2 * own), own / (2 * own - 1)
    return own, lowest + case["position"] * (turn - lowest), turn


def _branch(name: str, is_fast: bool) -> Theorem:
    def values(case: dict[str, Any]) -> Values:
        own, power, turn = exponents(case)
        if power == turn or (power > turn) == is_fast:
            yield from ({"θ": own, "ℓ": power, **{w: w == only for w in "abc"}} for only in "abc")

    least, other = ((1 - theta) / theta * ell, (2 * ell - 1) * theta - 1)[:: 1 if is_fast else -1]
    side = ell * (2 * theta - 1) >= theta if is_fast else ell * (2 * theta - 1) <= theta
    return Theorem(
        f"palm-i-{name}-branch",
        f"the {name} formula is the least",
        "All θ and ℓ of the branch. Setting one of the weights a, b, c to 1 and the others to 0 compares "
        "the formula with each other term of the minimum. Nothing is assumed.",
        (a + b + c) * least <= a * other + b * (ell - 1) + c * (2 * ell - 1) * (1 - theta),
        [2 * theta > 1, theta < 1, 2 * theta * ell > theta + 1, side, a >= 0, b >= 0, c >= 0],
        EXPONENTS,
        values,
    )


BRANCHES = (_branch("first", True), _branch("second", False))
BOUNDARY = Theorem(
    "palm-i-rate-boundary",
    "the two exponents agree",
    "All θ > 1/2. Nothing is assumed.",
    ell - 1 == (1 - theta) / (2 * theta - 1),
    [2 * theta > 1, ell == theta / (2 * theta - 1)],
    EXPONENTS,
    lambda case: [dict(zip("θℓ", exponents(case)[::2], strict=True))],
)
