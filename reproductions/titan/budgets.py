"""How many runs of what length each profile gives to each data set and method."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from palmverify.reproductions.data.known import DATA_SETS
from palmverify.reproductions.experiment import Setup
from palmverify.reproductions.profiles import Profile
from palmverify.reproductions.verdicts import Support

RANK, LOWER_RANK = 25, 20
PAPER_RUNS = 20
PAPER_SECONDS = {"umist": 300, "orl": 300, "movielens1m": 20, "movielens10m": 200, "netflix": 3600}
USUAL_PAPER_SECONDS = 100
SMOKE_SWEEPS = 3


class _Plan(NamedTuple):
    """The milliseconds of a sweep, roughly, and the (runs, sweeps) of the two profiles that count sweeps."""

    milliseconds: float
    quick: tuple[int, int]
    hour: tuple[int, int]


# Sweeps are counted, not seconds, so that these profiles give the same numbers on any machine. In the hour
# profile a run lasts several times as long as it takes to the level at which the figures compare times.
_PLANS = {
    ("cbcl", "titan"): _Plan(4, (2, 600), (20, 1000)),
    ("cbcl", "palm"): _Plan(1.9, (1, 10000), (20, 15000)),
    ("cbcl", "palm-repeats"): _Plan(4.5, (1, 300), (5, 600)),
    ("cbcl", "titan-cyclic"): _Plan(1.9, (1, 450), (5, 900)),
    ("frey", "titan"): _Plan(5.2, (2, 600), (20, 1000)),
    ("frey", "palm"): _Plan(2.3, (1, 10000), (20, 13000)),
    ("frey", "palm-repeats"): _Plan(5, (1, 300), (5, 600)),
    ("frey", "titan-cyclic"): _Plan(2.3, (1, 450), (5, 900)),
    ("umist", "titan"): _Plan(40, (1, 600), (3, 1200)),
    ("umist", "palm"): _Plan(17, (1, 4000), (3, 8000)),
    ("orl", "titan"): _Plan(22, (1, 600), (3, 1200)),
    ("orl", "palm"): _Plan(12, (1, 4000), (3, 8000)),
    ("classic", "titan"): _Plan(11, (1, 300), (20, 300)),
    ("classic", "palm"): _Plan(8, (1, 700), (20, 1000)),
    ("sports", "titan"): _Plan(18, (1, 300), (20, 300)),
    ("sports", "palm"): _Plan(13, (1, 700), (20, 1000)),
    ("reviews", "titan"): _Plan(11.5, (1, 300), (20, 300)),
    ("reviews", "palm"): _Plan(8.7, (1, 700), (20, 1000)),
    ("hitech", "titan"): _Plan(5.2, (2, 300), (20, 300)),
    ("hitech", "palm"): _Plan(3.9, (2, 700), (20, 1400)),
    ("k1b", "titan"): _Plan(8, (2, 300), (20, 300)),
    ("k1b", "palm"): _Plan(5, (2, 700), (20, 1000)),
    ("tr11", "titan"): _Plan(2.5, (1, 2000), (10, 2000)),
    ("tr11", "palm"): _Plan(1.9, (1, 12000), (10, 20000)),
    ("movielens1m", "titan-extra"): _Plan(6.5, (3, 600), (20, 600)),
    ("movielens1m", "titan-no"): _Plan(6.8, (3, 600), (20, 600)),
    ("movielens1m", "palm"): _Plan(7.5, (3, 600), (20, 600)),
    ("movielens10m", "titan-extra"): _Plan(80, (1, 150), (2, 800)),
    ("movielens10m", "titan-no"): _Plan(80, (1, 150), (2, 800)),
    ("movielens10m", "palm"): _Plan(110, (1, 150), (2, 800)),
    ("netflix", "titan-extra"): _Plan(1500, (1, 10), (1, 100)),
    ("netflix", "titan-no"): _Plan(1500, (1, 10), (1, 100)),
    ("netflix", "palm"): _Plan(1800, (1, 10), (1, 100)),
}
_STAND_IN_MILLISECONDS = 1
# About how many sweeps cost as much as the audit of one, which recomputes every product for every update.
_AUDIT_FACTORS = {"faces": 18, "documents": 60, "ratings": 18}


@dataclass(frozen=True)
class Budget:
    """Runs of so many sweeps or seconds, the estimated CPU seconds of one, and what they can show."""

    runs: int
    sweeps: int | None
    seconds: float | None
    cost: float
    support: Support

    def __str__(self) -> str:
        return f"{self.runs} × " + (f"{self.sweeps} sweeps" if self.sweeps else f"{self.seconds} s")

    def support_given(self, decisive: bool) -> Support:
        """The support of a row. `decisive` says that a longer run could not change its verdict."""
        return Support.FULL if decisive and self.support is Support.CUT_SHORT else self.support


def paper_seconds(name: str) -> int:
    """The printed length of a run."""
    return PAPER_SECONDS.get(name, USUAL_PAPER_SECONDS)


def budget(setup: Setup, name: str, method: str, rank: int | None = None) -> Budget:
    """The budget of a method on a data set. A stand-in gets little under any profile."""
    profile, plan, source = setup.profile, _PLANS[name, method], setup.sources[name]
    if not source.real:
        sweeps = 10 if profile is Profile.SMOKE else 100
        return Budget(1, sweeps, None, sweeps * _STAND_IN_MILLISECONDS / 1000, Support.STAND_IN)
    if profile is Profile.SMOKE:
        return Budget(1, SMOKE_SWEEPS, None, 20 * plan.milliseconds / 1000, Support.REDUCED)
    if profile is Profile.PAPER:
        given = Budget(PAPER_RUNS, None, paper_seconds(name), 1.05 * paper_seconds(name), Support.FULL)
    else:
        runs, sweeps = plan.quick if profile is Profile.QUICK else plan.hour
        if rank == RANK and DATA_SETS[name].kind == "documents":
            # These runs pass the printed errors early, which decides their rows.
            runs, sweeps = (1, sweeps // 4) if profile is Profile.QUICK else (2, sweeps // 2)
        given = Budget(runs, sweeps, None, sweeps * plan.milliseconds / 1000, Support.CUT_SHORT)
    return replace(given, support=Support.REDUCED) if source.other_version else given


def audited_sweeps(setup: Setup, name: str, method: str) -> tuple[int, float]:
    """How many sweeps of the first run are audited, and the estimated CPU seconds of that.

    The `smoke` and `quick` profiles audit none where three sweeps would take too long.
    """
    milliseconds = _PLANS[name, method].milliseconds if setup.sources[name].real else _STAND_IN_MILLISECONDS
    cost = _AUDIT_FACTORS[DATA_SETS[name].kind] * milliseconds / 1000
    if cost > setup.profile.pick(smoke=0.15, quick=0.5, hour=math.inf, paper=math.inf):
        sweeps = 0
    elif setup.profile is Profile.SMOKE:
        sweeps = SMOKE_SWEEPS
    else:
        affordable = round(setup.profile.pick(smoke=0, quick=0.7, hour=5, paper=60) / cost)
        sweeps = max(SMOKE_SWEEPS, min(affordable, budget(setup, name, method).sweeps or affordable))
    return sweeps, sweeps * cost
