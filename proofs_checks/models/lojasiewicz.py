"""Functions of one variable whose Łojasiewicz exponents and constants are known."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from hypothesis import strategies as st

from palmverify.proofs_checks.claim import Check, Evidence
from palmverify.proofs_checks.facts import Facts, at_most
from palmverify.proofs_checks.models.numbers import ONE, SMALL, TINY, positives, real


@dataclass(frozen=True)
class Wall:
    """height·d^power at distance d from a flat valley. Its exponent is 1 − 1/power."""

    height: Fraction
    power: int

    @property
    def exponent(self) -> Fraction:
        return 1 - Fraction(1, self.power)

    @property
    def constant(self) -> Any:
        """The least c with value^exponent ≤ c·slope."""
        return real(self.height) ** real(self.exponent - 1) / self.power

    def value(self, distance: Fraction) -> Any:
        return real(self.height * distance**self.power)

    def slope(self, distance: Fraction) -> Any:
        return real(self.power * self.height * distance ** (self.power - 1))


WALLS = st.builds(Wall, positives(2), st.integers(1, 5))
# A compact, connected set of minimisers with a different wall at each end.
VALLEYS = st.fixed_dictionaries({"walls": st.tuples(WALLS, WALLS), "distance": TINY})


def _polynomial(case: dict[str, Any], lower: int = 0) -> Facts:
    """|σ|^(1 − 1/m) ≤ c·|σ′| near a zero of order m, raised to the power m so that it stays exact."""
    order, lead, tail = case["order"], case["lead"], case["tail"]
    # Within this radius the higher terms are at most half of the leading one, in σ and in σ′.
    spread = sum((order + j) * abs(a) for j, a in enumerate(tail, 1))
    u = case["side"] * case["scale"] * (min(ONE, order * lead / (2 * spread)) if spread else 1)
    coefficients = list(enumerate((lead, *tail), order))
    value = sum(a * u**j for j, a in coefficients)
    derivative = sum(j * a * u ** (j - 1) for j, a in coefficients)
    constant = (3 * lead / 2) ** (order - 1) * (2 / (order * lead)) ** order
    yield at_most(abs(value) ** (order - 1 - lower), constant * abs(derivative) ** order, "KL inequality")


POLYNOMIALS = Check(
    st.fixed_dictionaries(
        {
            "order": st.integers(2, 6),
            "lead": positives(2),
            "tail": st.tuples(SMALL, SMALL),
            "side": st.sampled_from([1, -1]),
            "scale": TINY,
        }
    ),
    _polynomial,
    evidence=Evidence.EXAMPLES,
)
