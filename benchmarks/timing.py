"""Timing several contenders in turn, so that a drift of the machine's speed hits all alike."""

import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

import palmverify as pv

Clock = Callable[[], float]

# The relative distance up to which two results count as the same. Rounding grows over a run's sweeps.
AGREEMENT = 1e-6


@dataclass(frozen=True)
class Reference:
    """What we are timed against.

    A `floor` is work that we cannot avoid, and we may take at most `target` times as long. A `peer` does the
    whole job, and we should be at least `target` times as fast. `gap(ours, theirs)` compares the results.
    """

    label: str
    kind: Literal["floor", "peer"]
    call: Callable[[], Any]
    target: float | None = None
    gap: Callable[[Any, Any], float] | None = None
    allowed_gap: float = AGREEMENT


@dataclass(frozen=True)
class Case:
    """One of our calls and its references. Each call does `units` sweeps, or whatever the title counts."""

    title: str
    call: Callable[[], Any]
    references: Sequence[Reference]
    units: int = 1
    real_data: bool = True
    most_rounds: int | None = None


@dataclass
class Timing:
    """Seconds for one unit, in each round."""

    samples: list[float] = field(default_factory=list)

    def summary(self) -> dict[str, Any]:
        low, high = min(self.samples), max(self.samples)
        return {"median": statistics.median(self.samples), "low": low, "high": high, "samples": self.samples}


def interleaved(
    calls: Sequence[Callable[[], Any]], rounds: int, clock: Clock, units: int = 1
) -> list[Timing]:
    """Time each call once a round."""
    timings = [Timing() for _ in calls]
    for _ in range(rounds):
        for call, timing in zip(calls, timings, strict=True):
            began = clock()
            call()
            timing.samples.append((clock() - began) / units)
    return timings


def iterate_gap(run: pv.Run, theirs: Sequence[Any]) -> float:
    """The largest relative distance between a run's last blocks and another solver's."""
    return max(float(np.linalg.norm(x - y) / np.linalg.norm(y)) for x, y in zip(run.z, theirs, strict=True))


def measure(build: Callable[[], Case], rounds: int, clock: Clock) -> dict[str, Any]:
    """Build a case, run everything once untimed to compile and to compare results, and then time it."""
    from numba.core.event import install_timer

    compiling: list[float] = []
    with install_timer("numba:compile", compiling.append):
        case = build()
        ours = case.call()
    gaps = []
    for reference in case.references:
        theirs = reference.call()
        gaps.append(reference.gap(ours, theirs) if reference.gap else None)
    solver_seconds: list[float] = []

    def call() -> None:
        if isinstance(result := case.call(), pv.Run):
            solver_seconds.append(float(result.seconds[-1]) / case.units)

    calls = [call, *(reference.call for reference in case.references)]
    own, *others = interleaved(calls, min(rounds, case.most_rounds or rounds), clock, case.units)
    return {
        "title": case.title,
        "data": "as stated" if case.real_data else "stand-in",
        "seconds": own.summary(),
        "solver_seconds": statistics.median(solver_seconds) if solver_seconds else None,
        "compile_seconds": sum(compiling),
        "references": [
            _compare(case, own, *rest) for rest in zip(case.references, others, gaps, strict=True)
        ],
    }


def _compare(
    case: Case, own: Timing, reference: Reference, other: Timing, gap: float | None
) -> dict[str, Any]:
    slowdown = statistics.median(own.samples) / statistics.median(other.samples)
    ratio = slowdown if reference.kind == "floor" else 1 / slowdown
    if gap is not None and not gap <= reference.allowed_gap:
        verdict = "results differ"
    elif reference.target is None:
        verdict = "no target"
    elif not case.real_data:
        verdict = "no data"
    else:
        met = ratio <= reference.target if reference.kind == "floor" else ratio >= reference.target
        verdict = "met" if met else "missed"
    return {
        "label": reference.label,
        "kind": reference.kind,
        "seconds": other.summary(),
        "ratio": ratio,
        "target": reference.target,
        "gap": gap,
        "verdict": verdict,
    }
