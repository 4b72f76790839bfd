"""The runs of Hu and Liu's §6: as printed, with cold starts, and inside the theory."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache

import numpy as np

import palmverify as pv
from palmverify import applications
from palmverify.arrays import Array, Point
from palmverify.parameters.schedules import Constant, Floored, Power, Schedule
from palmverify.reproductions.items import Audit
from palmverify.reproductions.timed import timed_solve

MARGINALS, CELLS, BLOCKS = 3, 36, 5
GAMMA = 1.1


class Family(StrEnum):
    """A problem, and where its runs start."""

    RANDOM = "transport, random starts"
    GOOD = "transport, good starts"
    ELLIPSOIDS = "ellipsoids"


class Regime(StrEnum):
    """The parameters. The paper does not say whether its subsolvers start warm, so both are run."""

    PRINTED = "as printed"
    COLD = "as printed, cold subsolvers"
    THEORY = "inside the theory"


@dataclass(frozen=True)
class Case:
    """A family at a size: the cells of the transport problem, or the variables in one ellipsoid."""

    family: Family
    size: int

    def __str__(self) -> str:
        return self.family

    @property
    def goal(self) -> float:
        """The relative KKT violation at which the paper stops."""
        return 1e-5 if self.family is Family.ELLIPSOIDS else 1e-6

    def problem(self) -> pv.Problem:
        return _problem(self.family is Family.ELLIPSOIDS, self.size)

    def start(self, seed: int) -> Point:
        if self.family is Family.ELLIPSOIDS:
            return applications.ellipsoid_start(BLOCKS, self.size, seed)
        return applications.transport_start(
            MARGINALS, self.size, seed, deviation=1e-3 if self.family is Family.GOOD else None
        )

    def optimum(self) -> float | None:
        if self.family is Family.ELLIPSOIDS:
            return None
        return self.problem().f(applications.transport_optimum(MARGINALS, self.size))

    def methods(self, regime: Regime) -> dict[str, pv.InexactPALM]:
        """PALM-E, PALM-I and, on ellipsoids, PALM-F."""
        ellipsoids, warm = self.family is Family.ELLIPSOIDS, regime is not Regime.COLD
        tight: Schedule
        loose: Schedule
        if regime is Regime.THEORY:
            sigma, tight, loose = GAMMA * joint_lipschitz(self.problem()), Constant(0), Power(0.1, 1.5)
        else:
            sigma, floor = (1.0, 1e-6) if ellipsoids else (0.01, 1e-7)
            tight, loose = Constant(floor), Floored(Power(0.1, 0.75), floor)
        methods = {"PALM-E": pv.InexactPALM(sigma, tight, warm_start=warm)}
        methods["PALM-I"] = pv.InexactPALM(sigma, loose, warm_start=warm)
        if ellipsoids:
            methods["PALM-F"] = pv.InexactPALM.palm_f(
                sigma, loose if regime is Regime.THEORY else None, warm_start=warm
            )
        return methods


def joint_lipschitz(problem: pv.Problem) -> float:
    """The L of Assumption 4.1, which these problems state as a number."""
    return float(np.asarray(problem.joint_lipschitz))


@lru_cache(maxsize=2)
def _problem(ellipsoids: bool, size: int) -> pv.Problem:
    return (
        applications.random_ellipsoid_qp(BLOCKS, size)
        if ellipsoids
        else applications.multimarginal_transport(MARGINALS, size)
    )


@dataclass(frozen=True, eq=False)
class History:
    """One run. `seconds` and `violations` have an entry for the start and for each sweep.

    `gap` is the distance of the last objective from the optimum, where that is known, and `at_floor` is the
    share of subproblems whose subsolver was stopped by rounding.
    """

    seconds: Array
    violations: Array
    objective: float
    gap: float | None
    converged: bool
    inner_iterations: int
    at_floor: float
    sigma_over_lipschitz: float


def compare(case: Case, regime: Regime, seed: int, sweeps: int) -> dict[str, History]:
    """Run each method from one start until the paper's stopping rule holds, or for `sweeps` sweeps."""
    return {name: _history(case, method, seed, sweeps) for name, method in case.methods(regime).items()}


def _history(case: Case, method: pv.InexactPALM, seed: int, sweeps: int) -> History:
    problem, start, optimum = case.problem(), case.start(seed), case.optimum()
    pv.solve(problem, start, method, 1)  # fills the caches, so that the method that runs first is not slower
    meter = applications.kkt_meter(problem)
    violations = [meter(start)]
    floors: list[bool] = []

    def watch(progress: pv.Progress) -> bool:
        violations.append(meter(progress.z))
        floors.extend(update.at_floor for update in progress.updates)
        return violations[-1] < case.goal

    run = timed_solve(problem, start, method, sweeps, watch)
    objective = float(run.objective[-1])
    return History(
        seconds=run.seconds,
        violations=np.array(violations),
        objective=objective,
        gap=None if optimum is None else abs(objective - optimum),
        converged=violations[-1] < case.goal,
        inner_iterations=int(run.inner_iterations.sum()),
        at_floor=float(np.mean(floors)),
        sigma_over_lipschitz=method.sigma_at(0, 0, len(start)) / joint_lipschitz(problem),
    )


@dataclass(frozen=True, eq=False)
class Inspection:
    """The audit of one run of PALM-I, and for each sweep f(z), v and the distance from the sets.

    `rises` counts the sweeps in which f rises while v falls, both by more than their allowances.
    """

    audit: Audit
    objective: Array
    surrogate: Array
    distances: Array
    rises: int


def inspect(case: Case, regime: Regime, seed: int, sweeps: int) -> Inspection:
    """Audit PALM-I against certified projections, up to the stopping rule or for `sweeps` sweeps."""
    from palmverify.sets.base import require_set

    problem = case.problem()
    regions, meter = [require_set(block.term) for block in problem.blocks], applications.kkt_meter(problem)
    distances = []

    def watch(progress: pv.Progress) -> bool:
        nearest = [pv.project(region, x, 0.0).point for region, x in zip(regions, progress.z, strict=True)]
        distances.append(np.linalg.norm(np.subtract(nearest, progress.z)))
        return meter(progress.z) < case.goal

    method = case.methods(regime)["PALM-I"]
    run = pv.solve(problem, case.start(seed), method, sweeps, tolerance=0, callback=watch, record=True)
    report = pv.audit(run)
    decrease = next(check for check in report.checks if check.name == "surrogate decrease")
    return Inspection(
        audit=Audit.of(f"PALM-I on {case.family}, {regime}, seed {seed}, {run.iterations} sweeps", report),
        objective=run.objective[1:],
        surrogate=decrease.curves["v"][1],
        distances=np.array(distances),
        rises=int(decrease.values["sweeps in which f rises and v falls"]),
    )
