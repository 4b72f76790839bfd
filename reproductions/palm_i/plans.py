"""Which runs each profile makes, and their results in order."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from palmverify.arrays import Array
from palmverify.reproductions.experiment import Jobs, Results, Setup
from palmverify.reproductions.jobs import Job
from palmverify.reproductions.palm_i.runs import (
    CELLS,
    Case,
    Family,
    History,
    Inspection,
    Regime,
    compare,
    inspect,
    measure_all_ways,
    persist,
)
from palmverify.reproductions.profiles import Profile
from palmverify.reproductions.verdicts import Support

PAPER_STARTS = 100
PAPER_SIZE = 500
AUDITED = (Regime.PRINTED, Regime.THEORY)

# Starts in the smoke, quick and hour profiles, and the CPU seconds of one start at the paper's size.
_EFFORT = {
    (Family.RANDOM, Regime.PRINTED): (2, 100, 100, 0.35),
    (Family.RANDOM, Regime.COLD): (1, 5, 100, 0.6),
    (Family.RANDOM, Regime.THEORY): (1, 2, 15, 1.5),
    (Family.GOOD, Regime.PRINTED): (3, 100, 100, 0.01),
    (Family.GOOD, Regime.COLD): (1, 100, 100, 0.01),
    (Family.GOOD, Regime.THEORY): (3, 100, 100, 0.03),
    (Family.ELLIPSOIDS, Regime.PRINTED): (2, 100, 100, 0.35),
    (Family.ELLIPSOIDS, Regime.COLD): (1, 4, 100, 0.4),
    (Family.ELLIPSOIDS, Regime.THEORY): (1, 4, 100, 0.9),
}
# For the runs that test a cause: the same, with the seconds for one tolerance.
_CAUSE_EFFORT = {
    Family.RANDOM: (1, 2, 20, 1.5),
    Family.GOOD: (1, 30, 100, 0.02),
    Family.ELLIPSOIDS: (1, 10, 100, 0.15),
}
# The starts of the quick profile, and the sweeps, over which the KKT measures are compared.
_COMPARED_STARTS = {Family.RANDOM: 8, Family.GOOD: 30, Family.ELLIPSOIDS: 4}
_COMPARED_SWEEPS = {Family.RANDOM: 100, Family.GOOD: 3, Family.ELLIPSOIDS: 40}
# PALM-E's tolerances over the printed one, in the runs without a stop at the rounding floor.
TOLERANCE_FACTORS = (10, 3, 2, 1, 0.5, 0.3, 0.1)


def case_of(setup: Setup, family: Family) -> Case:
    """The paper's size, except in the smoke profile."""
    small, printed = (20, PAPER_SIZE) if family is Family.ELLIPSOIDS else (12, CELLS)
    return Case(family, small if setup.profile is Profile.SMOKE else printed)


def most_sweeps(setup: Setup) -> int:
    """The limit on a run that does not meet the stopping rule."""
    return setup.profile.pick(smoke=300, quick=2000, hour=20_000, paper=20_000)


def family_jobs(families: tuple[Family, ...], setup: Setup) -> Jobs:
    """One job for each start in each regime, and an audit as printed and inside the theory."""
    jobs: dict[tuple[Family, Regime, int | None], Job] = {}
    sweeps, shrink = most_sweeps(setup), 0.1 if setup.profile is Profile.SMOKE else 1.0
    for family in families:
        case = case_of(setup, family)
        for regime in Regime:
            smoke, quick, hour, cost = _EFFORT[family, regime]
            if (family, regime) == (Family.RANDOM, Regime.THEORY):
                cost *= max(sweeps / 2000, 1)  # these runs use all their sweeps
            for seed in range(setup.profile.pick(smoke=smoke, quick=quick, hour=hour, paper=PAPER_STARTS)):
                jobs[family, regime, seed] = Job(
                    compare, cost=shrink * cost, case=case, regime=regime, seed=seed, sweeps=sweeps
                )
        # A certified projection onto an ellipsoid costs ten times as much as one onto the polytope.
        per_sweep, quick = (0.12, 30) if family is Family.ELLIPSOIDS else (0.012, 100)
        audited = setup.profile.pick(smoke=8, quick=quick, hour=300, paper=1000)
        for regime in AUDITED:
            jobs[family, regime, None] = Job(
                inspect, cost=per_sweep * audited, case=case, regime=regime, seed=0, sweeps=audited
            )
    return jobs


def persistence(family: Family) -> int:
    """The iterations after which a subproblem counts as stuck: several times what any other one takes."""
    return 1000 if family is Family.ELLIPSOIDS else 200


def jobs_with_causes(families: tuple[Family, ...], setup: Setup) -> Jobs:
    """Those, PALM-E without a stop at the rounding floor, and PALM-E under other KKT measures."""
    jobs: dict[Any, Job] = dict(family_jobs(families, setup))
    small = setup.profile is Profile.SMOKE
    for family in families:
        case, (smoke, quick, hour, cost) = case_of(setup, family), _CAUSE_EFFORT[family]
        shared = {"case": case, "limit": persistence(family), "sweeps": 10 if small else most_sweeps(setup)}
        for seed in range(setup.profile.pick(smoke=smoke, quick=quick, hour=hour, paper=PAPER_STARTS)):
            for factor in TOLERANCE_FACTORS:
                tolerance = float(f"{factor * case.tolerance:.1g}")
                jobs[family, tolerance, seed] = Job(
                    persist, cost=cost, tolerance=tolerance, seed=seed, **shared
                )
        for seed in range(
            setup.profile.pick(smoke=1, quick=_COMPARED_STARTS[family], hour=hour, paper=PAPER_STARTS)
        ):
            jobs[family, "measures", seed] = Job(
                measure_all_ways, cost=0.5, case=case, seed=seed, sweeps=_COMPARED_SWEEPS[family]
            )
    return jobs


def by_seed(results: Results, family: Family, kind: Regime | float | str) -> dict[int, Any]:
    """The results of one kind of job, in the order of their seeds."""
    found = {key[2]: result for key, result in results.items() if key[:2] == (family, kind)}
    return {seed: found[seed] for seed in sorted(found.keys() - {None})}


@dataclass(frozen=True)
class Batch:
    """The finished starts of one family in one regime."""

    family: Family
    regime: Regime
    starts: list[dict[str, History]]

    @property
    def methods(self) -> list[str]:
        return list(self.starts[0]) if self.starts else []

    def runs(self, method: str) -> list[History]:
        return [start[method] for start in self.starts]

    def column(self, method: str, field: str) -> Array:
        """One field of `History` over the starts."""
        return np.array([getattr(run, field) for run in self.runs(method)], dtype=float)

    def support(self, setup: Setup, *, unanimous: bool = False) -> Support:
        """Fewer starts than the paper's decide a row only if there are ten or more, and all say the same."""
        if setup.profile is Profile.SMOKE:
            return Support.REDUCED
        decided = len(self.starts) >= (10 if unanimous else PAPER_STARTS)
        return Support.FULL if decided else Support.CUT_SHORT


def batch(results: Results, family: Family, regime: Regime = Regime.PRINTED) -> Batch:
    """The results of `compare`."""
    return Batch(family, regime, list(by_seed(results, family, regime).values()))


def inspections(results: Results) -> dict[tuple[Family, Regime], Inspection]:
    """The results of `inspect`."""
    return {key[:2]: result for key, result in results.items() if key[2] is None}


def budget(setup: Setup, results: Results, family: Family) -> str:
    """What was run, in words."""
    size = case_of(setup, family).size
    counts = "; ".join(f"{len(batch(results, family, regime).starts)} {regime}" for regime in Regime)
    dimension = f"m = {size}" if family is Family.ELLIPSOIDS else f"K = {size}"
    return f"{family} ({dimension}, at most {most_sweeps(setup)} sweeps): {counts}"
