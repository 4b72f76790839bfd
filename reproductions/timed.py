"""Timing a short run."""

from __future__ import annotations

import gc
import time
from collections.abc import Callable

import palmverify as pv
from palmverify.arrays import Point
from palmverify.parameters.base import Method


def timed_solve(
    problem: pv.Problem,
    start: Point,
    method: Method,
    sweeps: int,
    callback: Callable[[pv.Progress], object] | None = None,
) -> pv.Run:
    """Run `sweeps` sweeps, or until the callback stops them, on the CPU clock.

    The garbage collector is off meanwhile: one full collection can take longer than the whole run.
    """
    collecting = gc.isenabled()
    gc.disable()
    try:
        return pv.solve(
            problem, start, method, sweeps, tolerance=0, callback=callback, clock=time.process_time
        )
    finally:
        if collecting:
            gc.enable()
