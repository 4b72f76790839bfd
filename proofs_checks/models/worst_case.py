"""The true worst case of one proximal gradient step, over all dimensions and all functions of a class.

PEPit turns it into a small semidefinite program. The gradient's modulus is 1, which loses nothing.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from hypothesis.strategies import SearchStrategy

from palmverify.proofs_checks.claim import Check, Evidence
from palmverify.proofs_checks.facts import Facts, at_most
from palmverify.proofs_checks.models.numbers import ZERO

# Clarabel stops at a gap of 1e-8. Where the optimum is degenerate, its root is all that can be relied on.
SOLVER_ERROR = 1e-4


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


def _largest_excess(bound: StepBound) -> float:
    """The most F can rise in a unit step; with inertia, F + eta·‖x⁺ − x‖²/2 after a unit step."""
    from PEPit import PEP, Expression, Point
    from PEPit.functions import SmoothConvexFunction, SmoothFunction

    problem = PEP()
    smooth = problem.declare_function(SmoothConvexFunction if bound.convex_smooth else SmoothFunction, L=1.0)
    # A linear function can move from the smooth part to the term, so the gradient at x may be taken as 0.
    x, step, term_change = smooth.stationary_point(), Point(), Expression()
    problem.add_constraint(x**2 <= 1)
    excess = smooth(x + step) - smooth(x) + term_change
    if bound.beta or bound.tau:
        previous = Point()
        problem.set_initial_condition(previous**2 == 1)
        gradient = smooth.gradient(x + float(bound.tau) * previous if bound.tau else x)
        gradient = gradient - float(bound.weight * bound.beta) * previous
        excess = excess + float(bound.eta / 2) * step**2
    else:
        problem.set_initial_condition(step**2 == 1)
        gradient = smooth.gradient(x)
    # The step sees the term at two points. All that is known is that x⁺ beats x in the proximal problem,
    # by a further weight·‖x⁺ − x‖²/2 if the term is convex.
    margin = bound.weight if bound.convex_term else bound.weight / 2
    problem.add_constraint(term_change + gradient * step + float(margin) * step**2 <= 0)
    problem.set_performance_metric(excess)
    return float(problem.solve(wrapper="cvxpy", solver="CLARABEL", verbose=0, return_primal_or_dual="primal"))


def worst_case(cases: SearchStrategy[Any], claimed: Callable[[Any], StepBound]) -> Check:
    """A check that the bound claimed for each drawn choice of parameters holds in the worst case."""

    def test(case: Any) -> Facts:
        bound = claimed(case)
        allowed = bound.gamma / 2 if bound.beta or bound.tau else -bound.eta / 2
        # Rounded, so that the last digits of the solver do not steer the search.
        excess = round(_largest_excess(bound), 5)
        if abs(excess) > SOLVER_ERROR or allowed:
            yield at_most(excess, float(allowed), "worst case (PEPit)", allowance=SOLVER_ERROR)

    return Check(cases, test, cost=16, evidence=Evidence.WORST_CASE)
