"""The step that PALM and TITAN's Lipschitz surrogate share."""

from palmverify.arrays import Array
from palmverify.driver import BlockState, Visit
from palmverify.fusing import FusedRestriction
from palmverify.problem import Problem
from palmverify.terms import Term


def proximal_gradient(
    problem: Problem, visit: Visit, state: BlockState, term: Term, step: float, weight: float = 0.0
) -> Array:
    """prox(x̄ − step · ∇f(x̄)) at x̄ = x + weight · (the block's last move)."""
    f, x = visit.restriction, state.value
    if isinstance(f, FusedRestriction) and problem.coupling is None:
        value = f.proximal_gradient(term, step, x, x if state.previous is None else state.previous, weight)
        if value is not None:
            return value
    centre = x + weight * state.move if weight else x
    return problem.prox(visit.block, centre - step * f.gradient(centre), step, visit.z, term)
