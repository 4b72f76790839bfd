"""Which runs each profile makes, and their results in order."""

from dataclasses import dataclass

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
)
from palmverify.reproductions.profiles import Profile
from palmverify.reproductions.verdicts import Support

PAPER_STARTS = 100
PAPER_SIZE = 500
AUDITED = (Regime.PRINTED, Regime.THEORY)

# Starts in the smoke, quick and hour profiles, and the CPU seconds of one start at the paper's size.
_EFFORT = {
    (Family.RANDOM, Regime.PRINTED): (2, 100, 100, 0.45),
    (Family.RANDOM, Regime.COLD): (1, 20, 100, 0.6),
    (Family.RANDOM, Regime.THEORY): (1, 3, 15, 4.0),
    (Family.GOOD, Regime.PRINTED): (3, 100, 100, 0.02),
    (Family.GOOD, Regime.COLD): (1, 100, 100, 0.02),
    (Family.GOOD, Regime.THEORY): (3, 100, 100, 0.04),
    (Family.ELLIPSOIDS, Regime.PRINTED): (2, 100, 100, 1.6),
    (Family.ELLIPSOIDS, Regime.COLD): (1, 4, 40, 1.7),
    (Family.ELLIPSOIDS, Regime.THEORY): (1, 3, 20, 6.0),
}


def case_of(setup: Setup, family: Family) -> Case:
    """The paper's size, except in the smoke profile."""
    small, printed = (20, PAPER_SIZE) if family is Family.ELLIPSOIDS else (12, CELLS)
    return Case(family, small if setup.profile is Profile.SMOKE else printed)


def most_sweeps(setup: Setup) -> int:
    """The limit on a run that does not meet the stopping rule."""
    return setup.profile.pick(smoke=300, quick=5000, hour=20_000, paper=20_000)


def family_jobs(families: tuple[Family, ...], setup: Setup) -> Jobs:
    """One job for each start in each regime, and an audit as printed and inside the theory."""
    jobs: dict[tuple[Family, Regime, int | None], Job] = {}
    sweeps, shrink = most_sweeps(setup), 0.1 if setup.profile is Profile.SMOKE else 1.0
    for family in families:
        case = case_of(setup, family)
        for regime in Regime:
            smoke, quick, hour, cost = _EFFORT[family, regime]
            if (family, regime) == (Family.RANDOM, Regime.THEORY):
                cost *= max(sweeps / 5000, 1)  # these runs use all their sweeps
            for seed in range(setup.profile.pick(smoke=smoke, quick=quick, hour=hour, paper=PAPER_STARTS)):
                jobs[family, regime, seed] = Job(
                    compare, cost=shrink * cost, case=case, regime=regime, seed=seed, sweeps=sweeps
                )
        # A certified projection onto an ellipsoid costs ten times as much as one onto the polytope.
        per_sweep, quick = (0.12, 40) if family is Family.ELLIPSOIDS else (0.012, 200)
        audited = setup.profile.pick(smoke=8, quick=quick, hour=300, paper=1000)
        for regime in AUDITED:
            jobs[family, regime, None] = Job(
                inspect, cost=per_sweep * audited, case=case, regime=regime, seed=0, sweeps=audited
            )
    return jobs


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

    def seconds(self, method: str) -> Array:
        return np.array([run.seconds[-1] for run in self.runs(method)])

    def support(self, setup: Setup, *, unanimous: bool = False) -> Support:
        """Fewer starts than the paper's decide a row only if there are ten or more, and all say the same."""
        if setup.profile is Profile.SMOKE:
            return Support.REDUCED
        decided = len(self.starts) >= (10 if unanimous else PAPER_STARTS)
        return Support.FULL if decided else Support.CUT_SHORT


def batch(results: Results, family: Family, regime: Regime = Regime.PRINTED) -> Batch:
    """The results of `compare`."""
    seeds = sorted(key[2] for key in results if key[:2] == (family, regime) and key[2] is not None)
    return Batch(family, regime, [results[family, regime, seed] for seed in seeds])


def inspections(results: Results) -> dict[tuple[Family, Regime], Inspection]:
    """The results of `inspect`."""
    return {key[:2]: result for key, result in results.items() if key[2] is None}


def budget(setup: Setup, results: Results, family: Family) -> str:
    """What was run, in words."""
    size = case_of(setup, family).size
    counts = "; ".join(f"{len(batch(results, family, regime).starts)} {regime}" for regime in Regime)
    dimension = f"m = {size}" if family is Family.ELLIPSOIDS else f"K = {size}"
    return f"{family} ({dimension}, at most {most_sweeps(setup)} sweeps): {counts}"
