"""The cases of PALM-I: one projection onto the transport polytope, and sweeps over ellipsoids."""

from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np

import palmverify as pv
from benchmarks.timing import Case, Reference
from palmverify.applications.ellipsoids import ellipsoid_start, random_ellipsoid_qp

# Clarabel stops on a duality gap of 1e-8, which bounds the distance to the projection by about its root.
CLARABEL_ACCURACY = 1e-3


def transport(cells: int) -> Case:
    """Projections of uniform matrices, each from a cold start. CVXPY compiles each problem once, untimed."""
    region = pv.sets.TransportPolytope(np.full(cells, 1 / cells))
    targets = np.random.default_rng(0).random((max(1, 360 // cells), cells, cells))
    plan = cp.Variable(cells * cells)
    constraints = region.cvxpy_constraints(plan)
    problems = [
        cp.Problem(cp.Minimize(cp.sum_squares(plan) / 2 - x.ravel() @ plan), constraints) for x in targets
    ]

    def clarabel(problem: Any) -> Any:
        problem.solve(solver=cp.CLARABEL, warm_start=False, max_threads=1)
        return plan.value.reshape(cells, cells)

    def gap(ours: Any, theirs: Any) -> float:
        return float(np.linalg.norm(np.subtract(ours, theirs)) / np.linalg.norm(theirs))

    peer = Reference(
        "CVXPY with Clarabel",
        "peer",
        lambda: [clarabel(problem) for problem in problems],
        20.0,
        gap,
        CLARABEL_ACCURACY,
    )
    return Case(
        f"Transport projection, K = {cells}, to 1e-7",
        lambda: [pv.project(region, x, tolerance=1e-7).point for x in targets],
        [peer],
        len(targets),
    )


def ellipsoids() -> Case:
    """The paper's instance and settings: five blocks of 500, σ = 1, and tolerances with a floor."""
    blocks, size, sweeps = 5, 500, 100
    problem, start = random_ellipsoid_qp(blocks, size), ellipsoid_start(blocks, size)
    method = pv.InexactPALM(1.0, pv.schedules.Floored(pv.schedules.Power(0.1, 0.75), 1e-6))
    A, z = np.random.default_rng(0).standard_normal((blocks * size,) * 2), np.concatenate(start)
    floor = Reference("one product Az", "floor", lambda: [A @ z for _ in range(sweeps)], 1.5)
    return Case(
        "PALM-I sweep, ellipsoid QP", partial(pv.solve, problem, start, method, sweeps, 0), [floor], sweeps
    )
