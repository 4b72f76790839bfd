"""A check of one proximal gradient step over all dimensions and all functions whose gradient has modulus 1.

It is for claims of your own. The ledger's rows have stored proofs for all parameters instead.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from itertools import permutations
from typing import Any

from hypothesis.strategies import SearchStrategy

from palmverify.proofs_checks.claim import Check, Evidence
from palmverify.proofs_checks.facts import Facts, holds
from palmverify.proofs_checks.models.numbers import ZERO
from palmverify.proofs_checks.proving.expressions import numbers, vectors
from palmverify.proofs_checks.proving.prove import ProofResult, ProofStatus, prove


@dataclass(frozen=True)
class StepBound:
    """The claim F(x⁺) + eta·‖x⁺ − x‖²/2 ≤ F(x) + gamma·‖x − x⁻‖²/2.

    The step has the given weight, takes its gradient at x + tau·(x − x⁻) and starts from x + beta·(x − x⁻).
    """

    weight: Fraction
    eta: Fraction
    convex_term: bool
    convex_smooth: bool = False
    gamma: Fraction = ZERO
    tau: Fraction = ZERO
    beta: Fraction = ZERO


def _decided(bound: StepBound) -> ProofResult:
    step, previous, new_slope, used_slope = vectors("s p ∇f1 ∇fbar")
    new_value, used_value, term_change = numbers("f1 fbar Δg")
    # An affine function can move from the smooth part to the term, so f and its gradient are 0 at x.
    points = [(0 * step, 0 * step, 0), (step, new_slope, new_value)]
    points += [(bound.tau * previous, used_slope, used_value)] if bound.tau else []
    # These hold exactly when some function of the class passes through the points.
    given = [
        f >= e + h @ (x - y) + (g - h) ** 2 / 2
        if bound.convex_smooth
        else f >= e + (g + h) @ (x - y) / 2 + ((g - h) ** 2 - (x - y) ** 2) / 4
        for (x, g, f), (y, h, e) in permutations(points, 2)
    ]
    pull = (used_slope if bound.tau else 0 * step) - bound.weight * bound.beta * previous
    margin = bound.weight if bound.convex_term else bound.weight / 2
    given.append(term_change + pull @ step + margin * step**2 <= 0)
    return prove(new_value + term_change + bound.eta / 2 * step**2 <= bound.gamma / 2 * previous**2, given)


def worst_case(cases: SearchStrategy[Any], claimed: Callable[[Any], StepBound]) -> Check:
    """A check that the bound claimed for each drawn choice of parameters holds in the worst case."""

    def test(case: Any) -> Facts:
        if (result := _decided(claimed(case))).status is ProofStatus.OPEN:
            raise ArithmeticError(f"the worst case could not be decided. {result.reason}")
        yield holds(result, "the bound in the worst case")

    return Check(cases, test, cost=16, evidence=Evidence.WORST_CASE)
