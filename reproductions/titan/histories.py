"""What a job keeps of a run, and averages over several runs."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

import palmverify as pv
from palmverify.arrays import Array, Point
from palmverify.parameters.base import Method
from palmverify.problem import Problem
from palmverify.updates import Update

# Sweeps are measured at this ratio apart, which keeps a few hundred of a run of any length.
SPACING = 1.03


@dataclass(frozen=True)
class History:
    """Named series over the measured sweeps of a run, `sweeps`, `work` and `seconds` among them."""

    series: Mapping[str, Array]

    def __getitem__(self, name: str) -> Array:
        return self.series[name]

    def last(self, name: str) -> float:
        """The value at the end of the run."""
        return float(self[name][-1])

    def at(self, axis: str, place: float, name: str) -> float:
        """The value after so many `sweeps` or so much `work`, interpolated."""
        return float(np.interp(place, self[axis], self[name]))


def record(
    problem: Problem,
    start: Point,
    method: Method,
    measure: Callable[[Point, float], Mapping[str, float]],
    *,
    sweeps: int | None,
    seconds: float | None,
    price: Callable[[Sequence[Update]], float] = lambda updates: 1.0,
) -> History:
    """Solve for so many sweeps or CPU seconds. `measure(z, objective)` is called off the clock.

    The series `work` adds up the `price` of each sweep's updates, and is the same on every machine.
    """
    # Compiled kernels load on their first call, which must not count as solving.
    warm_up = pv.solve(problem, start, method, max_iterations=2, tolerance=0)
    rows = [{"sweeps": 0, "seconds": 0.0, "work": 0.0, **measure(start, warm_up.objective[0])}]
    work = 0.0

    def add(sweep: int, elapsed: float, z: Point, objective: float) -> None:
        rows.append({"sweeps": sweep, "seconds": elapsed, "work": work, **measure(z, objective)})

    def sample(progress: "pv.Progress") -> None:
        nonlocal work
        work += price(progress.updates)
        if progress.iteration >= SPACING * rows[-1]["sweeps"]:
            add(progress.iteration, progress.seconds, progress.z, progress.objective)

    run = pv.solve(
        problem,
        start,
        method,
        sweeps,
        tolerance=0,
        max_seconds=seconds,
        callback=sample,
        clock=time.process_time,
    )
    if run.status not in (pv.Status.MAX_ITERATIONS, pv.Status.MAX_SECONDS):
        raise ArithmeticError(run.message)
    if rows[-1]["sweeps"] < run.iterations:
        add(run.iterations, run.seconds[-1], run.z, run.objective[-1])
    return History({name: np.array([row[name] for row in rows], dtype=float) for name in rows[0]})


def average(histories: Sequence[History]) -> History:
    """The mean of several runs at equal sweeps, as far as the shortest goes."""
    grid = min(histories, key=lambda history: history.last("sweeps"))["sweeps"]
    names = histories[0].series
    return History(
        {n: np.mean([np.interp(grid, h["sweeps"], h[n]) for h in histories], axis=0) for n in names}
    )


def spread(values: Sequence[float]) -> tuple[float, float | None]:
    """The mean, and the sample deviation if there are several values. The mean of none is NaN.

    Examples
    --------
    >>> spread([1.0, 2.0, 3.0]), spread([4.0])
    ((2.0, 1.0), (4.0, None))
    """
    mean = float(np.mean(values)) if values else np.nan
    return mean, float(np.std(values, ddof=1)) if len(values) > 1 else None
