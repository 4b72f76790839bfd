"""The step of inexact PALM, and sets as terms for the other methods."""

import warnings

import numpy as np

from palmverify.arrays import Array
from palmverify.driver import BlockState, BreakdownError, Rule, Visit
from palmverify.errors import InputError
from palmverify.parameters.inexact import InexactPALM, replace_sets
from palmverify.problem import Problem
from palmverify.run import Status
from palmverify.sets import ConvexSet, as_set
from palmverify.sets.base import MAX_ENTRY
from palmverify.subsolvers import Ending, InexactProjection, Subproblem, solve_subproblem
from palmverify.subsolvers.choice import load_kernels
from palmverify.terms import Term
from palmverify.updates import Update


def inexact_rule(problem: Problem, method: InexactPALM) -> Rule:
    """Algorithm 2 of Hu and Liu. A block's memory is its set and its subsolver's last answer."""
    if problem.coupling is not None:
        raise InputError("inexact PALM needs a set for each block, and cannot use a coupling")
    blocks = len(problem.blocks)
    for block in problem.blocks:
        load_kernels(block.term)

    def update(visit: Visit, state: BlockState) -> tuple[Update, tuple[ConvexSet, InexactProjection]]:
        i, k, x = visit.block, visit.iteration - 1, state.value
        region, last = state.memory or (as_set(problem.blocks[i].term, x.shape, f"block {i}"), None)
        sigma = method.sigma_at(k, i, blocks)
        target = x - visit.restriction.gradient(x) / sigma
        if not np.abs(target).max() <= MAX_ENTRY:
            raise BreakdownError(Status.DIVERGED, f"the gradient step of block {i} is NaN or overflows")
        task = Subproblem(
            region,
            target,
            method.tolerances(k),
            previous=x,
            warm=last if method.warm_start else None,
            relative=None if method.relative is None else method.relative * sigma,
        )
        answer = solve_subproblem(task, method.subsolver_of(i, blocks))
        made = Update(
            i,
            np.array(answer.point, dtype=np.float64),  # a user's subsolver may reuse its buffers
            step=1 / sigma,
            multiplier=None
            if answer.multiplier is None
            else np.array(answer.multiplier, np.float64, ndmin=1),
            iteration=visit.iteration,
            inner_iterations=answer.iterations,
            residual=answer.residual,
            at_floor=answer.status == Ending.FLOOR,
        )
        return made, (region, answer)

    return update


class _Subsolved(Term):
    """A set whose prox runs its subsolver to the rounding floor, from the last answer."""

    convex = True

    def __init__(self, region: ConvexSet) -> None:
        load_kernels(region)
        self._region = region
        self._last: InexactProjection | None = None

    def value(self, x: Array) -> float:
        return self._region.value(x)

    def prox(self, x: Array, step: float) -> Array:
        if not np.abs(x).max() <= MAX_ENTRY:
            return np.full(x.shape, np.nan)  # the driver reports it
        self._last = solve_subproblem(Subproblem(self._region, self._region.point(x), 0.0, warm=self._last))
        if self._last.status is Ending.LIMIT:
            warnings.warn(
                f"the subsolver for {self._region!r} stopped short of the rounding floor",
                RuntimeWarning,
                stacklevel=2,
            )
        point = self._last.point
        if not self._region.contains(point):
            # The floor grows with the distance to the target, so a second projection ends nearer the set.
            point = solve_subproblem(Subproblem(self._region, point, 0.0)).point
        return point


def with_subsolvers(problem: Problem) -> Problem:
    """The problem with a prox for each set, for one run of a method that needs exact ones."""
    return replace_sets(problem, _Subsolved)
