"""FISTA's step (Beck and Teboulle, §4), with the restarts of O'Donoghue and Candès."""

from typing import NamedTuple

from palmverify.arrays import Array, inner, norm
from palmverify.driver import BlockState, Rule, Visit
from palmverify.methods.backtracking import backtrack, checked_modulus, descends
from palmverify.methods.proximal_gradient import proximal_gradient
from palmverify.parameters.case import Case
from palmverify.parameters.weights import beck_teboulle_weight
from palmverify.problem import Problem
from palmverify.updates import Update


class Memory(NamedTuple):
    """The place in the sequence of weights, and the last modulus."""

    place: int = 0
    modulus: float | None = None


def fista_rule(problem: Problem, case: Case, restart: str | None) -> Rule:
    """x⁺ = prox(y − ∇f(y)/L) at y = x + β(x − x⁻). A restart sets the next β to 0."""
    term = problem.blocks[0].term

    def rule(visit: Visit, state: BlockState) -> tuple[Update, Memory]:
        x, memory = state.value, state.memory or Memory()
        weight = beck_teboulle_weight(memory.place)

        def attempt(modulus: float) -> Array:
            return proximal_gradient(problem, visit, state, term, 1 / modulus, weight)

        def accepts(value: Array, modulus: float) -> bool:
            return descends(problem, visit, y, value, modulus, norm(value - y) ** 2 / 2)

        def objective(u: Array) -> float:
            return visit.restriction.value(u) + problem.nonsmooth_value((u,))

        y = x + weight * state.move
        stated = 1 / case.step if case.step else visit.restriction.modulus(x)
        if stated is None:
            # FISTA's step may only shrink, so the search is told of no move after which it could grow.
            value, modulus = backtrack(visit, x, (memory.modulus, 0.0), attempt, accepts)
        else:
            modulus = checked_modulus(stated, visit)
            value = attempt(modulus)
        again = (restart == "gradient" and inner(y - value, value - x) > 0) or (
            restart == "function" and objective(value) > objective(x)
        )
        update = Update(0, value, 1 / modulus, weight, iteration=visit.iteration)
        return update, Memory(1 if again else memory.place + 1, modulus)

    return rule
