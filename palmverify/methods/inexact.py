"""The step of inexact PALM, and sets as terms for the other methods."""

import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from palmverify.arrays import Array, Point, norm
from palmverify.driver import BlockState, BreakdownError, Rule, Visit
from palmverify.parameters.inexact import InexactPALM, is_set, replace_sets
from palmverify.parameters.schedules import Schedule
from palmverify.problem import Problem, shaped_like
from palmverify.run import Status
from palmverify.sets import ConvexSet, as_set
from palmverify.sets.base import MAX_ENTRY
from palmverify.subsolvers import Ending, InexactProjection, Subproblem, solve_subproblem
from palmverify.subsolvers.choice import load_kernels
from palmverify.terms import IterativeTerm, Term
from palmverify.updates import Update


def inexact_rule(problem: Problem, method: InexactPALM) -> Rule:
    """Algorithm 2 of Hu and Liu, with the heavy ball. A block's memory is its subsolver's warm start."""
    method.check_problem(problem)
    blocks, tolerances = len(problem.blocks), _Tolerances(method.tolerances)
    regions: dict[int, ConvexSet] = {}
    for block in problem.blocks:
        load_kernels(block.term)

    def update(visit: Visit, state: BlockState) -> tuple[Update, object]:
        i, k, x = visit.block, visit.iteration - 1, state.value
        term, tolerance = problem.blocks[i].term, tolerances.of(visit)
        sigma, beta = method.sigma_at(k, i, blocks), method.inertia_of(i, blocks)
        centre = x + beta * state.move if beta else x
        target = centre - visit.restriction.gradient(x) / sigma
        if not np.abs(target).max() <= MAX_ENTRY:
            raise BreakdownError(Status.DIVERGED, f"the gradient step of block {i} is NaN or overflows")
        warm = state.memory if method.warm_start else None
        made = partial(Update, i, step=1 / sigma, extrapolation=beta or None, iteration=visit.iteration)
        if is_set(term):
            if i not in regions:
                regions[i] = as_set(term, x.shape, f"block {i}")
            eta = None if method.relative is None else method.relative * sigma
            task = Subproblem(regions[i], target, tolerance, previous=x, warm=warm, relative=eta)
            return _project(made, task, method.subsolver_of(i, blocks))
        if isinstance(term, IterativeTerm):
            return _close_gap(made, term, target, sigma, tolerance, warm)
        return made(problem.prox(i, target, 1 / sigma, visit.z)), None

    return update


def _project(made: Callable[..., Update], task: Subproblem, subsolver: Any) -> tuple[Update, object]:
    answer = solve_subproblem(task, subsolver)
    update = made(
        np.array(answer.point, dtype=np.float64),  # a user's subsolver may reuse its buffers
        multiplier=None if answer.multiplier is None else np.array(answer.multiplier, np.float64, ndmin=1),
        inner_iterations=answer.iterations,
        residual=answer.residual,
        at_floor=answer.status == Ending.FLOOR,
    )
    return update, answer


def _close_gap(
    made: Callable[..., Update], term: IterativeTerm, target: Array, sigma: float, tolerance: float, dual: Any
) -> tuple[Update, object]:
    """A gap of σε²/2 gives ‖x⁺ − x̄⁺‖ ≤ ε (palmverify/gap-error), so 2 · gap/σ takes the place of r."""
    answer = term.approximate_prox(target, 1 / sigma, sigma * tolerance * tolerance / 2, dual)
    update = made(
        shaped_like(answer.point, target, f"the approximate prox of {term!r}"),
        inner_iterations=answer.iterations,
        residual=2 * answer.gap / sigma,
        at_floor=answer.at_floor,
    )
    return update, answer.dual


class _Tolerances:
    """The tolerance of each sweep of one run, which may follow the length of the sweep before."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, self._iteration, self._tolerance = schedule, 0, 0.0
        self._start: Point = ()

    def of(self, visit: Visit) -> float:
        if visit.iteration != self._iteration:
            move = math.inf
            if self._start:
                move = math.hypot(*(norm(x - y) for x, y in zip(visit.z, self._start, strict=True)))
            self._iteration, self._start = visit.iteration, visit.z
            self._tolerance = self._schedule.after(visit.iteration - 1, move)
        return self._tolerance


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
