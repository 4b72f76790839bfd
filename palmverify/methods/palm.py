"""The proximal gradient step of PALM, forward-backward and ASAP. They differ only in its length."""

from palmverify.arrays import Array, norm
from palmverify.driver import BlockState, Rule, Visit
from palmverify.methods.backtracking import backtrack, checked_modulus, descends
from palmverify.methods.proximal_gradient import proximal_gradient
from palmverify.parameters.case import Case
from palmverify.problem import Problem
from palmverify.updates import Update


def palm_rule(problem: Problem, cases: list[Case]) -> Rule:
    """x⁺ = prox(x − ∇f(x)/c) with c = γL (Bolte, Sabach and Teboulle, (3.3))."""

    def rule(visit: Visit, state: BlockState) -> tuple[Update, float]:
        x, case = state.value, cases[visit.block]
        factor = 1.0 if case.step else case.kappa
        term = problem.blocks[visit.block].term

        def attempt(modulus: float) -> Array:
            return proximal_gradient(problem, visit, state, term, 1 / (factor * modulus))

        def accepts(value: Array, modulus: float) -> bool:
            length = norm(value - x)
            return descends(problem, visit, x, value, modulus, 0.5 * length * length)

        stated = 1 / case.step if case.step else visit.restriction.modulus(x)
        if stated is None:
            value, modulus = backtrack(visit, x, (state.memory, state.move_norm), attempt, accepts)
        else:
            modulus = checked_modulus(stated, visit)
            value = attempt(modulus)
        if case.relaxation != 1:
            value = x + case.relaxation * (value - x)
        return Update(visit.block, value, 1 / (factor * modulus), iteration=visit.iteration), modulus

    return rule
