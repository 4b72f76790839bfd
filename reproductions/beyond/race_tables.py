"""The tables of sweeps and inner iterations, for transport and for the ellipsoids."""

from typing import Any

import numpy as np

from palmverify.reproductions.beyond import races
from palmverify.reproductions.beyond.races import INERTIAL, PAPER, PRINTED, Finish, Track, Transport
from palmverify.reproductions.experiment import Jobs, Results, Setup
from palmverify.reproductions.items import Cell, Item, Table
from palmverify.reproductions.jobs import Job
from palmverify.reproductions.profiles import Profile

STARTS, SWEEPS = 15, 20_000
# The weights were chosen from these starts, and no table reports a run from one of them.
TRIAL_SEEDS = tuple(range(100, 109))


def _track(kind: type[Track], setup: Setup) -> Track:
    return kind(6 if setup.profile is Profile.SMOKE else kind.printed_size)


def _limit(setup: Setup) -> int:
    return setup.profile.pick(smoke=200, quick=5000, hour=SWEEPS, paper=SWEEPS)


def jobs(kind: type[Track], setup: Setup) -> Jobs:
    """A job for each method and start, an audit of each method, and in the long profiles the choice of β."""
    track, sweeps, transport = _track(kind, setup), _limit(setup), kind is Transport
    audited = setup.profile.pick(smoke=3, quick=20 if transport else 3, hour=30, paper=100)
    shrink = 0.02 if setup.profile is Profile.SMOKE else 1.0
    listed: dict[Any, Job] = {}
    for name in track.entrants:
        cheap = transport and name != PAPER
        cost = shrink * (0.2 if cheap else sweeps / 2000 if transport else 1.2)
        starts = setup.profile.pick(smoke=1, quick=STARTS if cheap else 1, hour=STARTS, paper=STARTS)
        for seed in range(starts):
            listed[name, seed] = Job(races.race, cost=cost, track=track, name=name, seed=seed, sweeps=sweeps)
        cost = shrink * audited * (0.01 if transport else 0.1)
        listed[name] = Job(races.coverage, cost=cost, track=track, name=name, sweeps=audited)
    if setup.profile in (Profile.HOUR, Profile.PAPER):
        for other in map(kind, kind.trial_sizes):
            for weight in (0.0, *kind.weights):
                listed[other, weight] = Job(
                    races.trial, cost=2, track=other, inertia=weight, seeds=TRIAL_SEEDS, sweeps=sweeps
                )
    return listed


def _medians(runs: list[Finish]) -> Finish:
    sweeps, inner_iterations, objective, violation = np.median(runs, axis=0).tolist()
    return Finish(round(sweeps), round(inner_iterations), objective, violation)


def _arrivals(track: Track, runs: list[Finish]) -> str:
    return f"{sum(run.violation < track.goal for run in runs)} of {len(runs)}"


def _main_table(track: Track, runs: dict[str, list[Finish]], results: Results) -> Table:
    rows: list[tuple[Cell, ...]] = []
    for name, finished in runs.items():
        median, found = _medians(finished), results.get(name)
        settings = (float(f"{found.sigma:.3g}"), found.inertia) if found else (None, None)
        theory = (found.verdict, ", ".join(found.covered_by) or "nothing") if found else (None, None)
        effort = (median.sweeps, max(run.sweeps for run in finished), median.inner_iterations)
        end = (float(f"{median.violation:.2g}"), median.objective)
        rows.append((name, *settings, _arrivals(track, finished), *effort, *end, *theory))
    header = (
        *("method", "largest σ", "β", "starts that arrive", "median sweeps", "most sweeps"),
        *("median inner iterations", "median least violation", "median final f", "audit", "covered by"),
    )
    caption = f"Effort to a relative KKT violation of {track.goal:g} from random starts, on {track}."
    return Table("effort", caption, header, rows)


def _trial_tables(kind: type[Track], results: Results) -> list[Table]:
    rows: list[tuple[Cell, ...]] = [
        (str(track), weight, _arrivals(track, runs), _medians(runs).sweeps, _medians(runs).inner_iterations)
        for track in map(kind, kind.trial_sizes)
        for weight in (0.0, *kind.weights)
        if (runs := results.get((track, weight)))
    ]
    header = ("problem", "β", "starts that arrive", "median sweeps", "median inner iterations")
    return [Table("choice", "The trials from which β was chosen.", header, rows)] if rows else []


def _summary(track: Track, runs: dict[str, list[Finish]], limit: int) -> str:
    if not {PAPER, PRINTED, INERTIAL} <= set(runs):
        return ""
    ours, printed = _medians(runs[INERTIAL]), _medians(runs[PRINTED])
    return (
        f"On {track}, {_arrivals(track, runs[INERTIAL])} starts arrive with inertia and the adaptive "
        f"tolerance, and {_arrivals(track, runs[PAPER])} within {limit:,} sweeps inside the paper's theory. "
        f"The median run takes {ours.sweeps / printed.sweeps:.2g} times the sweeps and "
        f"{ours.inner_iterations / printed.inner_iterations:.2g} times the inner iterations of PALM-I "
        "as printed."
    )


def assemble(kind: type[Track], setup: Setup, results: Results) -> Item:
    """The table of one problem."""
    track = _track(kind, setup)
    found = {
        name: [results[name, s] for s in range(STARTS) if (name, s) in results] for name in track.entrants
    }
    runs = {name: finished for name, finished in found.items() if finished}
    summary = _summary(track, runs, _limit(setup))
    return Item(
        budget=f"{track}: {sum(map(len, runs.values()))} runs of at most {_limit(setup):,} sweeps",
        paper_budget=races.NO_PAPER,
        summary=summary,
        notes=[
            summary,
            f"Inside the paper's theory, σ = {races.SAFETY} L and ε = 0.1/(k + 1)^1.5. As printed, "
            f"σ = {track.printed_sigma:g} and ε = max(0.1/(k + 1)^0.75, {track.floor:g}). The summable and "
            f"adaptive runs take the printed σ, or {races.SAFETY} ℓ/(2(1 − β)) where that is larger, with "
            "ε = 0.1/(k + 1)^1.5 or Adaptive(0.1). All subsolvers start warm.",
            f"Of the weights {', '.join(map(str, kind.weights))}, β = {kind.inertia} had the fewest inner "
            f"iterations on {' and '.join(str(kind(size)) for size in kind.trial_sizes)}, from other starts. "
            + "It is the largest weight that was tried. " * (kind.inertia == max(kind.weights))
            + "The hour profile repeats those trials.",
            "The problem is nonconvex, so the methods may end at different KKT points. A run that does not "
            "arrive counts with the effort that it spent. Each audit covers the first sweeps of one run.",
        ],
        tables=[_main_table(track, runs, results), *_trial_tables(kind, results)],
        audits=[results[name].audit for name in track.entrants if name in results],
    )
