"""Audits a long generator of iterates, and measures what that costs."""

import resource
import sys
import time
import weakref
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import palmverify as pv

ENTRIES = 1000


class Cost(NamedTuple):
    """The audit of a long trace. `most_alive` counts the iterates that were in memory at one time."""

    report: pv.Report
    cpu_seconds: float
    added_bytes: int
    trace_bytes: int
    most_alive: int


def audit_generator(sweeps: int) -> Cost:
    """PALM on a chain of two nonnegative blocks, so ill-conditioned that it never stops moving."""
    weights, wanted = np.geomspace(1e-7, 1, ENTRIES), np.random.default_rng(0).standard_normal(ENTRIES)
    alive: weakref.WeakValueDictionary[int, np.ndarray] = weakref.WeakValueDictionary()
    most_alive = 0

    def gradient(z: tuple[np.ndarray, ...]) -> np.ndarray:
        return weights * (z[0] + z[1] - wanted)

    def f(z: tuple[np.ndarray, ...]) -> float:
        nonlocal most_alive
        alive[id(z[0])] = z[0]  # the audit's own copy of the iterate
        most_alive = max(most_alive, len(alive))
        return float(gradient(z) @ (z[0] + z[1] - wanted)) / 2

    def iterates(count: int) -> Iterator[tuple[np.ndarray, ...]]:
        x = y = np.ones(ENTRIES)
        for _ in range(count + 1):
            yield x, y
            x = np.maximum(x - gradient((x, y)) / 1.1, 0)
            y = np.maximum(y - gradient((x, y)) / 1.1, 0)

    problem = pv.Problem(f, [pv.Block(gradient, 1.0, pv.terms.NonNegative())] * 2, joint_lipschitz=2.0)
    pv.audit(pv.Trace(problem, iterates(50), pv.PALM(1.1)))  # so that imports are not counted
    memory, began = _peak_bytes(), time.process_time()
    report = pv.audit(pv.Trace(problem, iterates(sweeps), pv.PALM(1.1)))
    return Cost(
        report, time.process_time() - began, _peak_bytes() - memory, 16 * ENTRIES * sweeps, most_alive
    )


def _peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
