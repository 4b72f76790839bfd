"""The paper's two problems, solved to its stopping rule with its own settings and with ours."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import ClassVar, NamedTuple

import numpy as np

import palmverify as pv
from palmverify import applications
from palmverify.arrays import Point
from palmverify.parameters.schedules import Adaptive, Floored, Power, Schedule
from palmverify.reproductions.items import Audit

# How far each σ lies above the least that its theory allows.
SAFETY = 1.1
PRINTED, PAPER, INERTIAL = "as printed", "inside the paper's theory", "adaptive, with inertia"
SUMMABLE, ADAPTIVE, UNCOVERED = "summable", "adaptive", "adaptive, with inertia, at the printed σ"
NO_PAPER = "none: the results are palmverify's own"


@dataclass(frozen=True)
class Track(ABC):
    """A problem at one size.

    Attributes
    ----------
    printed_sigma, floor, goal
        The paper's σ, the floor of its tolerances, and the relative KKT violation at which it stops.
    inertia
        Our β: of `weights`, the one with the fewest inner iterations at the `trial_sizes`.
    entrants
        The methods that are run. On transport our σ is the printed one, so that needs no run of its own.
    """

    size: int

    printed_size: ClassVar[int]
    printed_sigma: ClassVar[float]
    floor: ClassVar[float]
    goal: ClassVar[float]
    inertia: ClassVar[float]
    trial_sizes: ClassVar[tuple[int, ...]]
    entrants: ClassVar[tuple[str, ...]] = (PAPER, PRINTED, SUMMABLE, ADAPTIVE, INERTIAL)
    weights: ClassVar[tuple[float, ...]] = (0.3, 0.5, 0.7, 0.8, 0.9, 0.95)

    @abstractmethod
    def build(self) -> pv.Problem: ...

    @abstractmethod
    def start(self, seed: int) -> Point: ...

    def ours(self, tolerances: Schedule, inertia: float = 0.0) -> pv.InexactPALM:
        """The printed σ, raised in each block where palmverify/stationary-limits needs σ(1 − β) > ℓ/2."""
        least = (
            float(np.asarray(block.lipschitz)) / (2 * (1 - inertia)) for block in problem_of(self).blocks
        )
        sigma = [max(self.printed_sigma, SAFETY * bound) for bound in least]
        return pv.InexactPALM(sigma, tolerances, inertia=inertia)

    def methods(self) -> dict[str, pv.InexactPALM]:
        joint = float(np.asarray(problem_of(self).joint_lipschitz))
        methods = {
            PAPER: pv.InexactPALM(SAFETY * joint, Power(0.1, 1.5)),
            PRINTED: pv.InexactPALM(self.printed_sigma, Floored(Power(0.1, 0.75), self.floor)),
            SUMMABLE: self.ours(Power(0.1, 1.5)),
            ADAPTIVE: self.ours(Adaptive(0.1)),
            INERTIAL: self.ours(Adaptive(0.1), self.inertia),
        }
        return methods | {UNCOVERED: replace(methods[INERTIAL], sigma=self.printed_sigma)}


class Transport(Track):
    """Three marginals on `size` cells."""

    printed_size, printed_sigma, floor, goal = 36, 0.01, 1e-7, 1e-6
    inertia, trial_sizes = 0.95, (30, 42)

    def __str__(self) -> str:
        return f"transport, K = {self.size}"

    def build(self) -> pv.Problem:
        return applications.multimarginal_transport(3, self.size)

    def start(self, seed: int) -> Point:
        return applications.transport_start(3, self.size, seed)


class Ellipsoids(Track):
    """Five ellipsoids with `size` variables each."""

    printed_size, printed_sigma, floor, goal = 500, 1.0, 1e-6, 1e-5
    inertia, trial_sizes = 0.7, (100,)
    entrants = (*Track.entrants, UNCOVERED)

    def __str__(self) -> str:
        return f"ellipsoids, 5 × {self.size}"

    def build(self) -> pv.Problem:
        return applications.random_ellipsoid_qp(5, self.size, seed=int(self.size in self.trial_sizes))

    def start(self, seed: int) -> Point:
        return applications.ellipsoid_start(5, self.size, seed)


@lru_cache(maxsize=2)
def problem_of(track: Track) -> pv.Problem:
    """The problem, which a process keeps for its next jobs."""
    return track.build()


class Finish(NamedTuple):
    """How one run ended."""

    sweeps: int
    inner_iterations: int
    objective: float
    violation: float


def solve(track: Track, method: pv.InexactPALM, seed: int, sweeps: int) -> tuple[pv.Run, float]:
    """A run to the paper's stopping rule or the limit, and the least KKT violation on the way."""
    meter, violations = applications.kkt_meter(problem_of(track)), []

    def arrived(progress: pv.Progress) -> bool:
        violations.append(meter(progress.z))
        return violations[-1] < track.goal

    run = pv.solve(problem_of(track), track.start(seed), method, sweeps, 0, callback=arrived)
    return run, min(violations)


def race(track: Track, name: str, seed: int, sweeps: int) -> Finish:
    """Run one of the track's methods from one start."""
    return _finish(*solve(track, track.methods()[name], seed, sweeps))


def trial(track: Track, inertia: float, seeds: tuple[int, ...], sweeps: int) -> list[Finish]:
    """Run the adaptive method with one weight from each start."""
    return [_finish(*solve(track, track.ours(Adaptive(0.1), inertia), seed, sweeps)) for seed in seeds]


def _finish(run: pv.Run, violation: float) -> Finish:
    return Finish(run.iterations, int(run.inner_iterations.sum()), float(run.objective[-1]), violation)


class Coverage(NamedTuple):
    """A method's largest σ and its β, its audit, and the results that cover it."""

    sigma: float
    inertia: float
    audit: Audit
    verdict: str
    covered_by: tuple[str, ...]


def coverage(track: Track, name: str, sweeps: int) -> Coverage:
    """Audit the first sweeps of one method from the first start."""
    method = track.methods()[name]
    report = pv.audit(solve(track, method, 0, sweeps)[0], progress=False)
    audit = Audit.of(f"{track}, {name}, start 0, {report.iterations} sweeps", report)
    sigma, inertia = float(np.max(np.asarray(method.sigma))), float(np.max(method.inertia))
    return Coverage(sigma, inertia, audit, str(report.verdict), tuple(report.covered_by))
