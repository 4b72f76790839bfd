"""The runs of Hu and Liu's §6: as printed, with cold starts, inside the theory, and to test a cause."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import lru_cache

import numpy as np

import palmverify as pv
from palmverify import applications
from palmverify.arrays import Array, Point
from palmverify.parameters.schedules import Constant, Floored, Power, Schedule
from palmverify.reproductions.items import Audit
from palmverify.reproductions.palm_i.causes.kkt_measures import AllMeasures, lagrangian_violation
from palmverify.reproductions.palm_i.causes.persistent import Persistent
from palmverify.reproductions.timed import timed_solve

MARGINALS, CELLS, BLOCKS = 3, 36, 5
GAMMA = 1.1
DEVIATION = 1e-3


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

    @property
    def tolerance(self) -> float:
        """PALM-E's printed ε, which is also the floor of PALM-I's."""
        return 1e-6 if self.family is Family.ELLIPSOIDS else 1e-7

    def problem(self) -> pv.Problem:
        return _problem(self.family is Family.ELLIPSOIDS, self.size)

    def start(self, seed: int) -> Point:
        if self.family is Family.ELLIPSOIDS:
            return applications.ellipsoid_start(BLOCKS, self.size, seed)
        if self.family is Family.RANDOM:
            return applications.transport_start(MARGINALS, self.size, seed)
        # The noise of `transport_start` is one-sided, and here it is centred.
        plans = applications.transport_start(MARGINALS, self.size, seed, deviation=2 * DEVIATION)
        return tuple(plan - DEVIATION for plan in plans)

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
            sigma = 1.0 if ellipsoids else 0.01
            tight, loose = Constant(self.tolerance), Floored(Power(0.1, 0.75), self.tolerance)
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
    """One run. `violations` and `objectives` have an entry for the start and for each sweep.

    The violations are over the start's. `inner` holds the subsolver's iterations, by sweep and block. `gap`
    is the distance of the last objective from the optimum, where that is known, and `at_floor` is the share
    of subproblems whose subsolver was stopped by rounding.
    """

    violations: Array
    objectives: Array
    inner: Array
    seconds: float
    gap: float | None
    converged: bool
    at_floor: float
    sigma_over_lipschitz: float

    @property
    def objective(self) -> float:
        return float(self.objectives[-1])

    @property
    def sweeps(self) -> int:
        return len(self.inner)

    @property
    def inner_iterations(self) -> int:
        return int(self.inner.sum())


def compare(case: Case, regime: Regime, seed: int, sweeps: int) -> dict[str, History]:
    """Run each method from one start until the paper's stopping rule holds, or for `sweeps` sweeps."""
    methods = case.methods(regime)
    return {name: history(case, method, seed, sweeps, case.problem()) for name, method in methods.items()}


def persist(case: Case, tolerance: float, limit: int, seed: int, sweeps: int) -> History:
    """PALM-E at any tolerance, with a subsolver that does not stop at the rounding floor."""
    printed = case.methods(Regime.PRINTED)["PALM-E"]
    method = replace(printed, tolerances=Constant(tolerance), subsolver=Persistent(limit))
    return history(case, method, seed, sweeps, case.problem())


def measure_all_ways(case: Case, seed: int, sweeps: int) -> dict[str, Array]:
    """PALM-E's KKT violations over the start's, by each definition, for so many sweeps."""
    problem, start = case.problem(), case.start(seed)
    measures, method = AllMeasures(problem, start), case.methods(Regime.PRINTED)["PALM-E"]
    pv.solve(problem, start, method, sweeps, tolerance=0, callback=lambda at: measures.add(at.z, at.updates))
    return {name: np.array(values) / values[0] for name, values in measures.histories.items()}


def _stopping_rule(
    problem: pv.Problem, start: Point, goal: float, violations: list[float]
) -> Callable[[pv.Progress], bool]:
    """The paper's rule as a callback, which adds each sweep's relative violation to `violations`."""
    first = lagrangian_violation(problem, start, ())

    def met(progress: pv.Progress) -> bool:
        violations.append(lagrangian_violation(problem, progress.z, progress.updates) / first)
        return violations[-1] < goal

    return met


def history(
    case: Case,
    method: pv.InexactPALM,
    seed: int,
    sweeps: int,
    problem: pv.Problem,
    solved: pv.Problem | None = None,
    after_sweep: Callable[[pv.Progress], None] = lambda progress: None,
) -> History:
    """One run, measured on `problem`. The solver gets that too, unless another is to be `solved`."""
    start, optimum = case.start(seed), case.optimum()
    violations, inner, floors = [1.0], [], []
    met = _stopping_rule(problem, start, case.goal, violations)

    def watch(progress: pv.Progress) -> bool:
        inner.append([update.inner_iterations for update in progress.updates])
        floors.append([update.at_floor for update in progress.updates])
        after_sweep(progress)
        return met(progress)

    run = timed_solve(solved or problem, start, method, sweeps, watch)
    return History(
        violations=np.array(violations),
        objectives=run.objective,
        inner=np.array(inner),
        seconds=float(run.seconds[-1]),
        gap=None if optimum is None else abs(float(run.objective[-1]) - optimum),
        converged=violations[-1] < case.goal,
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

    problem, start = case.problem(), case.start(seed)
    if (case.family, regime) == (Family.GOOD, Regime.THEORY):
        # One-sided noise makes the first iterates infeasible enough for f to rise while v falls.
        start = applications.transport_start(MARGINALS, case.size, seed, deviation=DEVIATION)
    regions = [require_set(block.term) for block in problem.blocks]
    met, distances = _stopping_rule(problem, start, case.goal, []), []

    def watch(progress: pv.Progress) -> bool:
        nearest = [pv.project(region, x, 0.0).point for region, x in zip(regions, progress.z, strict=True)]
        distances.append(np.linalg.norm(np.subtract(nearest, progress.z)))
        return met(progress)

    method = case.methods(regime)["PALM-I"]
    run = pv.solve(problem, start, method, sweeps, tolerance=0, callback=watch, record=True)
    report = pv.audit(run, progress=False)
    decrease = next(check for check in report.checks if check.name == "surrogate decrease")
    return Inspection(
        audit=Audit.of(f"PALM-I on {case.family}, {regime}, seed {seed}, {run.iterations} sweeps", report),
        objective=run.objective[1:],
        surrogate=decrease.curves["v"][1],
        distances=np.array(distances),
        rises=int(decrease.values["sweeps in which f rises and v falls"]),
    )
