"""Which runs each profile makes, and their results in order."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from palmverify.arrays import Array
from palmverify.reproductions.experiment import Jobs, Results, Setup
from palmverify.reproductions.jobs import Job
from palmverify.reproductions.palm_i.causes.readings import Reading, readings_of, reread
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


class _Effort(NamedTuple):
    """The starts in three profiles, and the CPU seconds of one start at the paper's size."""

    smoke: int
    quick: int
    hour: int
    seconds: float

    def seeds(self, setup: Setup) -> range:
        return range(
            setup.profile.pick(smoke=self.smoke, quick=self.quick, hour=self.hour, paper=PAPER_STARTS)
        )

    def cost(self, setup: Setup) -> float:
        return self.seconds / 10 if setup.profile is Profile.SMOKE else self.seconds


_REGIMES = {
    (Family.RANDOM, Regime.PRINTED): _Effort(2, 100, 100, 0.25),
    (Family.RANDOM, Regime.COLD): _Effort(1, 5, 100, 0.45),
    (Family.RANDOM, Regime.THEORY): _Effort(1, 2, 4, 1.5),
    (Family.GOOD, Regime.PRINTED): _Effort(3, 100, 100, 0.007),
    (Family.GOOD, Regime.COLD): _Effort(1, 100, 100, 0.008),
    (Family.GOOD, Regime.THEORY): _Effort(3, 100, 100, 0.02),
    (Family.ELLIPSOIDS, Regime.PRINTED): _Effort(2, 100, 100, 0.2),
    (Family.ELLIPSOIDS, Regime.COLD): _Effort(1, 4, 40, 0.21),
    (Family.ELLIPSOIDS, Regime.THEORY): _Effort(1, 4, 40, 0.45),
}
# The runs that test a cause. The first are made at each tolerance, and the last under each reading.
_PERSISTING = {
    Family.RANDOM: _Effort(1, 2, 10, 0.65),
    Family.GOOD: _Effort(1, 30, 100, 0.006),
    Family.ELLIPSOIDS: _Effort(1, 10, 100, 0.06),
}
_OTHER_MEASURES = {
    Family.RANDOM: _Effort(1, 8, 100, 0.05),
    Family.GOOD: _Effort(1, 30, 100, 0.009),
    Family.ELLIPSOIDS: _Effort(1, 4, 20, 0.4),
}
_OTHER_READINGS = {
    Family.RANDOM: _Effort(1, 2, 10, 0.7),
    Family.GOOD: _Effort(1, 30, 100, 0.015),
    Family.ELLIPSOIDS: _Effort(1, 8, 40, 0.6),
}
# The sweeps over which the KKT measures are compared.
_COMPARED_SWEEPS = {Family.RANDOM: 100, Family.GOOD: 3, Family.ELLIPSOIDS: 40}
# A run under another reading may never converge. This is far beyond the end of every published curve.
_READING_SWEEPS = 600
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
    sweeps = most_sweeps(setup)
    for family in families:
        case = case_of(setup, family)
        for regime in Regime:
            effort = _REGIMES[family, regime]
            cost = effort.cost(setup)
            if (family, regime) == (Family.RANDOM, Regime.THEORY):
                cost *= max(sweeps / 2000, 1)  # these runs use all their sweeps
            for seed in effort.seeds(setup):
                jobs[family, regime, seed] = Job(
                    compare, cost=cost, case=case, regime=regime, seed=seed, sweeps=sweeps
                )
        # A certified projection onto an ellipsoid is dear, but those runs end within a few dozen sweeps.
        quick = 30 if family is Family.ELLIPSOIDS else 100
        audited = setup.profile.pick(smoke=8, quick=quick, hour=300, paper=1000)
        for regime in AUDITED:
            jobs[family, regime, None] = Job(
                inspect, cost=min(audited / 15, 2), case=case, regime=regime, seed=0, sweeps=audited
            )
    return jobs


def persistence(family: Family) -> int:
    """The iterations after which a subproblem counts as stuck: several times what any other one takes."""
    return 1000 if family is Family.ELLIPSOIDS else 200


def jobs_with_causes(families: tuple[Family, ...], setup: Setup) -> Jobs:
    """Those, and the tests of causes: no stop at the rounding floor, other KKT measures, other readings."""
    jobs: dict[Any, Job] = dict(family_jobs(families, setup))
    sweeps = 10 if setup.profile is Profile.SMOKE else most_sweeps(setup)

    def add(family: Family, kind: Any, effort: _Effort, function: Any, **arguments: Any) -> None:
        for seed in effort.seeds(setup):
            jobs[family, kind, seed] = Job(
                function, cost=effort.cost(setup), case=case_of(setup, family), seed=seed, **arguments
            )

    for family in families:
        for factor in TOLERANCE_FACTORS:
            tolerance = float(f"{factor * case_of(setup, family).tolerance:.1g}")
            settings = {"tolerance": tolerance, "limit": persistence(family), "sweeps": sweeps}
            add(family, tolerance, _PERSISTING[family], persist, **settings)
        add(family, "measures", _OTHER_MEASURES[family], measure_all_ways, sweeps=_COMPARED_SWEEPS[family])
        for reading in readings_of(family):
            add(
                family,
                reading,
                _OTHER_READINGS[family],
                reread,
                reading=reading,
                sweeps=min(sweeps, _READING_SWEEPS),
            )
    return jobs


def by_seed(results: Results, family: Family, kind: float | str) -> dict[int, Any]:
    """The results of one kind of job, in the order of their seeds."""
    found = {key[2]: result for key, result in results.items() if key[:2] == (family, kind)}
    return {seed: found[seed] for seed in sorted(found.keys() - {None})}


@dataclass(frozen=True)
class Batch:
    """The finished starts of one family, in one regime or under one reading."""

    family: Family
    regime: Regime | Reading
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


def batch(results: Results, family: Family, regime: Regime | Reading = Regime.PRINTED) -> Batch:
    """The results of `compare` or of `reread`."""
    return Batch(family, regime, list(by_seed(results, family, regime).values()))


def inspections(results: Results) -> dict[tuple[Family, Regime], Inspection]:
    """The results of `inspect`."""
    return {key[:2]: result for key, result in results.items() if key[2] is None}


def budget(setup: Setup, results: Results, family: Family) -> str:
    """What was run, in words."""
    size = case_of(setup, family).size
    counts = "; ".join(f"{len(batch(results, family, regime).starts)} {regime}" for regime in Regime)
    dimension = f"m = {size}" if family is Family.ELLIPSOIDS else f"K = {size}"
    return f"{family} ({dimension}, at most {most_sweeps(setup)} sweeps), starts: {counts}"
