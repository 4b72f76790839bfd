"""Exact minimisation in each block, with or without a proximal term."""

from palmverify.arrays import Array, Point, with_block
from palmverify.driver import BlockState, Rule, Visit
from palmverify.errors import InputError
from palmverify.problem import Problem, shaped_like
from palmverify.updates import Update


def minimise_block(problem: Problem, index: int, z: Point, centre: Array, weight: float) -> Array:
    """The block's own minimiser of the objective plus weight · ‖x − centre‖²/2."""
    minimiser = problem.blocks[index].minimiser
    if minimiser is None:
        raise InputError(f"this update is undefined: it needs Block(minimiser=...) for block {index}")
    return shaped_like(minimiser(z, centre.copy(), weight), centre, f"the minimiser of block {index}")


def gauss_seidel_rule(problem: Problem, weights: list[float]) -> Rule:
    """x⁺ = argmin Ψ + c‖· − x‖²/2 (Bolte, Sabach and Teboulle, (1.1)); c = 0 is plain Gauss–Seidel."""

    def rule(visit: Visit, state: BlockState) -> tuple[Update, None]:
        z, weight = with_block(visit.z, visit.block, state.value), weights[visit.block]
        value = minimise_block(problem, visit.block, z, state.value, weight)
        return Update(visit.block, value, 1 / weight if weight else None, iteration=visit.iteration), None

    return rule
