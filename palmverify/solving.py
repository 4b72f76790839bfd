"""`solve`: runs the driver with a method's rule, and decides when to stop."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from palmverify.adapting import RealView, guarded
from palmverify.arrays import Point, norm
from palmverify.driver import BreakdownError, Sweep, sweeps
from palmverify.errors import InputError, count, positive
from palmverify.methods.catalogue import prepare
from palmverify.parameters.base import Method
from palmverify.parameters.palm import PALM
from palmverify.problem import Problem
from palmverify.run import Progress, Run, Status
from palmverify.updates import Update


def solve(
    problem: Problem,
    start: Any,
    method: Method = PALM(),
    max_iterations: int | None = None,
    tolerance: float = 1e-8,
    *,
    max_seconds: float | None = None,
    callback: Callable[[Progress], object] | None = None,
    record: bool = False,
    clock: Callable[[], float] = time.perf_counter,
    keep_on_interrupt: bool = False,
) -> Run:
    """Minimise a problem with a block method. No input is changed.

    Parameters that the theory leaves out are not refused: `audit` says so.

    Parameters
    ----------
    problem, start, method
        What to minimise, one array for each block, and the method's settings.
    max_iterations
        The most sweeps. The default is 1000, or no limit if `max_seconds` is given.
    tolerance
        Stop when no block moves by more than this share of its size in a sweep. The size of a block that
        shrinks toward zero is its largest norm so far, up to 1. With 0, only the other limits stop the run.
    max_seconds
        Stop after the sweep in which the solver's clock passes this.
    callback
        Called with a `Progress` after each sweep, off the clock. If it returns True, the run stops.
    record
        Keep every update in `run.updates`, so that `audit` need not replay the run.
    clock
        The clock to read, such as `time.process_time`.
    keep_on_interrupt
        Let Ctrl-C end the run with the status `interrupted`, where it would raise.

    Examples
    --------
    >>> import palmverify as pv
    >>> block = pv.Block(gradient=lambda z: z[0] - 3, lipschitz=1.0, term=pv.terms.L1(1.0))
    >>> run = pv.solve(pv.Problem(lambda z: 0.5 * np.sum((z[0] - 3) ** 2), [block]), (np.zeros(2),))
    >>> print(run.status, run.z[0].round(6))
    converged [2. 2.]
    """
    if not isinstance(problem, Problem):
        raise InputError(f"the first argument of solve must be a Problem, not {type(problem).__name__}")
    sweep_limit = math.inf if max_seconds is not None else 1000
    if max_iterations is not None:
        sweep_limit = count(max_iterations, "max_iterations")
    time_limit = math.inf if max_seconds is None else positive(max_seconds, "max_seconds", or_zero=True)
    given, parts = problem, problem.parts(start)
    view = RealView.of(parts)
    problem = guarded(view.problem(given))
    z = first = problem.point(view.real(parts))
    settled = _Convergence(z, positive(tolerance, "tolerance", or_zero=True))
    stream = iterate(problem, z, method, keep_repeats=record or callback is not None)
    history = [(_starting_objective(problem, z, method), 0.0, 0.0, 0)]
    kept: list[Update] = []
    seconds, broken_block = 0.0, None

    status, message = Status.MAX_ITERATIONS, f"Did all {sweep_limit} sweeps."
    try:
        while len(history) <= sweep_limit:
            began = clock()
            sweep = next(stream)
            seconds += clock() - began
            if not math.isfinite(sweep.smooth_value) or math.isnan(sweep.objective):
                raise BreakdownError(Status.DIVERGED, "the objective became NaN or overflowed")
            moves = _moves(z, sweep)
            inner = sum(update.inner_iterations for update in sweep.updates)
            z, row = sweep.z, (sweep.objective, seconds, math.hypot(*moves), inner)
            history.append(row)
            updates = _as_given(sweep.updates, view) if record or callback else ()
            kept += updates if record else ()
            answer = callback and callback(
                Progress(len(history) - 1, view.original(z), sweep.objective, seconds, updates)
            )
            if settled(sweep, moves):
                status, message = Status.CONVERGED, f"No block moved by more than {tolerance:g} of its size."
            elif answer is True or answer is np.True_:
                status, message = Status.STOPPED, "The callback stopped the run."
            elif seconds >= time_limit:
                status, message = Status.MAX_SECONDS, f"Used all {time_limit:g} seconds."
            else:
                continue
            break
    except BreakdownError as error:
        status, broken_block = error.status, error.block
        message = (
            f"In sweep {len(history)}, {error}. The last whole sweep is kept; audit(run) looks for the cause."
        )
    except KeyboardInterrupt:
        if not keep_on_interrupt:
            raise
        status, message = Status.INTERRUPTED, "Interrupted. The last whole sweep is kept."

    objective, times, step_norms, inner_iterations = np.array(history).T.copy()
    return Run(
        z=tuple(np.array(x) for x in view.original(z)),
        objective=objective,
        seconds=times,
        step_norms=step_norms[1:],
        inner_iterations=inner_iterations[1:].astype(np.int64),
        status=status,
        message=message,
        problem=given,
        start=view.original(first),
        method=method,
        updates=tuple(kept) if record else None,
        broken_block=broken_block,
    )


def iterate(problem: Problem, start: Point, method: Method, keep_repeats: bool = True) -> Iterator[Sweep]:
    """The endless stream of a method's sweeps. The same arguments give the same stream."""
    problem, rule = prepare(problem, start, method)
    return sweeps(problem, start, method, rule, keep_repeats)


def _as_given(updates: tuple[Update, ...], view: RealView) -> tuple[Update, ...]:
    if not view.blocks:
        return updates
    return tuple(replace(update, value=view.original_block(update.block, update.value)) for update in updates)


def _starting_objective(problem: Problem, z: Point, method: Method) -> float:
    value = problem.smooth_value(z)
    if not math.isfinite(value):
        raise InputError(f"f is {value} at the start; check the start and the data that f uses")
    return value + method.nonsmooth_value(problem, z)


def _moves(before: Point, sweep: Sweep) -> list[float]:
    if len(sweep.updates) == len(before):
        return [state.move_norm for state in sweep.states]
    return [norm(new - old) for new, old in zip(sweep.z, before, strict=True)]


class _Convergence:
    """The test behind `tolerance`."""

    def __init__(self, start: Point, tolerance: float) -> None:
        self._tolerance = tolerance
        self._largest = [norm(x) for x in start]
        self._was_still = True

    def __call__(self, sweep: Sweep, moves: list[float]) -> bool:
        if self._tolerance == 0:
            return False
        sizes = [norm(x) for x in sweep.z]
        self._largest = [max(pair) for pair in zip(self._largest, sizes, strict=True)]
        still = all(
            move <= self._tolerance * max(size, min(1.0, largest)) < math.inf
            for move, size, largest in zip(moves, sizes, self._largest, strict=True)
        )
        # Inertia can cancel a step, and a loose subsolver can return its warm start, far from a solution.
        coasting = not self._was_still and any(update.extrapolation for update in sweep.updates)
        loose = any((u.residual or 0.0) > self._tolerance and not u.at_floor for u in sweep.updates)
        self._was_still = still
        return still and not coasting and not loose
