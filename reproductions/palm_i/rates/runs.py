"""Runs of PALM-I on problems of known exponent, with a subsolver that uses its whole tolerance."""

from dataclasses import dataclass

import numpy as np

import palmverify as pv
from palmverify.applications.known_exponent import known_exponent
from palmverify.arrays import Array
from palmverify.monitors.rates import Rate
from palmverify.parameters.schedules import Schedule
from palmverify.reproductions.items import Audit
from palmverify.reproductions.palm_i.runs import joint_lipschitz

START = ([0.9], [0.7])


@dataclass(frozen=True, eq=False)
class RateRun:
    """The distances to the minimiser, their rate, and the Łojasiewicz exponent estimated on the way."""

    distances: Array
    rate: Rate
    theta: float | None


def _setting(theta: float, schedule: Schedule) -> "tuple[pv.Problem, pv.InexactPALM]":
    problem = known_exponent(theta)
    sigma = 1.1 * joint_lipschitz(problem)
    return problem, pv.InexactPALM(sigma, schedule, pv.subsolvers.SpendTolerance("inward"))


def measure_rate(theta: float, schedule: Schedule, sweeps: int) -> RateRun:
    """Fit the distances to the known minimiser 0, in the window that `fit_rate` chooses."""
    problem, method = _setting(theta, schedule)
    points = [problem.point(START)]
    run = pv.solve(problem, START, method, sweeps, tolerance=0, callback=lambda now: points.append(now.z))
    distances = np.array([np.hypot(*z).item() for z in points])
    # Inside the box the subdifferential is the gradient alone.
    slopes = [np.hypot(problem.gradient(0, z), problem.gradient(1, z)).item() for z in points]
    estimate = pv.estimate_lojasiewicz(run.objective, slopes)
    return RateRun(distances, pv.fit_rate(distances, to_last_iterate=False), estimate.theta)


def audit_rate(theta: float, schedule: Schedule, sweeps: int) -> Audit:
    """Audit the first sweeps of such a run."""
    problem, method = _setting(theta, schedule)
    report = pv.audit(pv.solve(problem, START, method, sweeps, tolerance=0), progress=False)
    return Audit.of(f"θ = {theta:.3g}, {schedule}, first {sweeps} sweeps", report)
