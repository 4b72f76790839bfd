"""How many runs of what length each profile gives to each data set and method."""

from dataclasses import dataclass
from typing import NamedTuple

from palmverify.reproductions.experiment import Setup
from palmverify.reproductions.profiles import Profile
from palmverify.reproductions.verdicts import Support

PAPER_RUNS = 20
PAPER_SECONDS = {"umist": 300, "orl": 300, "movielens1m": 20, "movielens10m": 200, "netflix": 3600}
USUAL_PAPER_SECONDS = 100
SMOKE_SWEEPS = 3


class _Plan(NamedTuple):
    """The milliseconds of a sweep, roughly, and the (runs, sweeps) of the two profiles that count sweeps."""

    milliseconds: float
    quick: tuple[int, int]
    hour: tuple[int, int]


# Sweeps are counted, not seconds, so that these profiles give the same numbers on any machine.
_PLANS = {
    ("cbcl", "titan"): _Plan(10, (3, 400), (20, 600)),
    ("cbcl", "palm"): _Plan(3.9, (1, 9000), (5, 15000)),
    ("cbcl", "palm-repeats"): _Plan(9, (1, 400), (5, 600)),
    ("cbcl", "titan-cyclic"): _Plan(4.1, (1, 1200), (5, 1800)),
    ("frey", "titan"): _Plan(16, (3, 400), (20, 600)),
    ("frey", "palm"): _Plan(5.7, (1, 8000), (5, 12000)),
    ("frey", "palm-repeats"): _Plan(14, (1, 400), (5, 600)),
    ("frey", "titan-cyclic"): _Plan(6, (1, 1200), (5, 1800)),
    ("umist", "titan"): _Plan(80, (1, 400), (3, 1000)),
    ("umist", "palm"): _Plan(30, (1, 1000), (3, 3000)),
    ("orl", "titan"): _Plan(60, (1, 600), (4, 1200)),
    ("orl", "palm"): _Plan(22, (1, 4500), (3, 9000)),
    ("classic", "titan"): _Plan(18, (1, 150), (8, 300)),
    ("classic", "palm"): _Plan(12, (1, 350), (8, 700)),
    ("sports", "titan"): _Plan(30, (1, 150), (8, 300)),
    ("sports", "palm"): _Plan(20, (1, 350), (8, 700)),
    ("reviews", "titan"): _Plan(22, (1, 150), (8, 300)),
    ("reviews", "palm"): _Plan(14, (1, 350), (8, 700)),
    ("hitech", "titan"): _Plan(10, (1, 150), (8, 300)),
    ("hitech", "palm"): _Plan(4.5, (1, 350), (8, 700)),
    ("k1b", "titan"): _Plan(14, (1, 150), (8, 300)),
    ("k1b", "palm"): _Plan(7, (1, 350), (8, 700)),
    ("tr11", "titan"): _Plan(4.4, (1, 700), (3, 3000)),
    ("tr11", "palm"): _Plan(2.1, (1, 1500), (3, 7000)),
    ("movielens1m", "titan-extra"): _Plan(5, (3, 800), (20, 800)),
    ("movielens1m", "titan-no"): _Plan(5, (3, 800), (20, 800)),
    ("movielens1m", "palm"): _Plan(12, (3, 500), (20, 800)),
    ("movielens10m", "titan-extra"): _Plan(80, (1, 150), (2, 800)),
    ("movielens10m", "titan-no"): _Plan(80, (1, 150), (2, 800)),
    ("movielens10m", "palm"): _Plan(150, (1, 150), (2, 800)),
    ("netflix", "titan-extra"): _Plan(1500, (1, 10), (1, 100)),
    ("netflix", "titan-no"): _Plan(1500, (1, 10), (1, 100)),
    ("netflix", "palm"): _Plan(2200, (1, 10), (1, 100)),
}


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


def budget(setup: Setup, name: str, method: str) -> Budget:
    """The budget of a method on a data set. A stand-in gets little under any profile."""
    profile, plan = setup.profile, _PLANS[name, method]
    if not setup.sources[name].real:
        sweeps = 10 if profile is Profile.SMOKE else 100
        return Budget(1, sweeps, None, sweeps * 0.002, Support.STAND_IN)
    if profile is Profile.PAPER:
        return Budget(PAPER_RUNS, None, paper_seconds(name), 1.05 * paper_seconds(name), Support.FULL)
    if profile is Profile.SMOKE:
        return Budget(1, SMOKE_SWEEPS, None, 20 * plan.milliseconds / 1000, Support.REDUCED)
    runs, sweeps = plan.quick if profile is Profile.QUICK else plan.hour
    return Budget(runs, sweeps, None, sweeps * plan.milliseconds / 1000, Support.CUT_SHORT)


def audited_sweeps(setup: Setup, name: str, method: str) -> tuple[int, float]:
    """How many sweeps of the first run are audited, and the estimated CPU seconds of that."""
    seconds = setup.profile.pick(smoke=0.0, quick=0.1, hour=0.5, paper=2.0)
    sweep = _PLANS[name, method].milliseconds / 1000
    sweeps = max(2, round(seconds / sweep))
    return min(sweeps, budget(setup, name, method).sweeps or sweeps), 15 * sweeps * sweep
