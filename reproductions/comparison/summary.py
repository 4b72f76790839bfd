"""The comparison's figures and tables."""

import numpy as np

from palmverify.arrays import Array
from palmverify.reproductions import style
from palmverify.reproductions.comparison.contests import CONTESTS
from palmverify.reproductions.comparison.runs import Record, run_contest
from palmverify.reproductions.experiment import Jobs, Results, Setup
from palmverify.reproductions.items import Cell, Item, Plot, Table
from palmverify.reproductions.jobs import Job

GOAL = 1e-4
SMALLEST_SHOWN = 1e-10


def _effort(setup: Setup) -> dict[str, int]:
    size, sweeps, audited = setup.profile.pick(
        smoke=(32, 40, 3), quick=(192, 1000, 20), hour=(384, 2000, 40), paper=(384, 2000, 40)
    )
    return {"size": size, "sweeps": sweeps, "audited": audited}


def jobs(setup: Setup) -> Jobs:
    """One job for each problem, so that its methods are timed side by side."""
    cost = setup.profile.pick(smoke=0.5, quick=9, hour=22, paper=22)
    return {name: Job(run_contest, cost=cost, contest=name, seed=0, **_effort(setup)) for name in CONTESTS}


def _gaps(records: dict[str, Record]) -> dict[str, Array]:
    """Each run's distance from the best final objective, as a share of the start's."""
    best = min(record.objective[-1] for record in records.values())
    return {name: np.abs(r.objective - best) / (r.objective[0] - best) for name, r in records.items()}


def _slug(contest: str) -> str:
    return contest.lower().replace(" ", "-")


def _plot(contest: str, records: dict[str, Record]) -> Plot:
    figure, (by_sweep, by_time) = style.panels(2)
    figure.set_size_inches(11, 3.9)
    for index, (name, gap) in enumerate(_gaps(records).items()):
        shown = np.maximum(gap[1:], SMALLEST_SHOWN)
        by_sweep.loglog(np.arange(1, gap.size), shown, label=name, **style.line(index))
        by_time.loglog(records[name].seconds[1:], shown, **style.line(index))
    by_sweep.set(xlabel="sweep", ylabel="relative objective gap")
    by_time.set(xlabel="CPU seconds")
    for axes in (by_sweep, by_time):
        axes.minorticks_off()
    figure.suptitle(contest, x=0.42)
    figure.legend(loc="outside right center", fontsize=8, handlelength=3.5)
    return Plot(_slug(contest), f"{contest[0].upper()}{contest[1:]}, by sweeps and by time.", figure)


def _table(contest: str, records: dict[str, Record]) -> Table:
    rows: list[tuple[Cell, ...]] = []
    for name, gap in _gaps(records).items():
        record, reached = records[name], np.flatnonzero(gap <= GOAL)
        effort = (
            (int(reached[0]), float(f"{record.seconds[reached[0]]:.2g}")) if reached.size else (None, None)
        )
        tightness = [round(share, 3) for share in record.tightness] if record.tightness else [None, None]
        rows.append((name, float(record.objective[-1]), *effort, record.decrease, *tightness))
    header = (
        "method",
        "final objective",
        f"sweeps to a gap of {GOAL:g}",
        "CPU seconds to it",
        "decrease inequality",
    )
    return Table(
        _slug(contest),
        " ".join((CONTESTS[contest].__doc__ or contest).split()),
        (*header, "median tightness", "largest"),
        rows,
    )


def _fastest(contest: str, records: dict[str, Record]) -> str:
    times = {
        name: records[name].seconds[gap <= GOAL].min(initial=np.inf) for name, gap in _gaps(records).items()
    }
    return f"{contest}: {min(times, key=times.__getitem__)}"


def assemble(setup: Setup, results: Results) -> Item:
    """A figure and a table for each problem."""
    effort = _effort(setup)
    size = effort["size"]
    return Item(
        budget=f"{sum(map(len, results.values()))} runs of {effort['sweeps']} sweeps, "
        f"with matrices of {size} × {size}",
        paper_budget="none: no paper compares all of these methods",
        notes=[
            "Each method runs with its default settings, unless its name says otherwise, from one shared "
            "start on one generated instance. The problems are nonconvex, so methods may end at different "
            "critical points, and the order may change with the instance.",
            "The gap is the distance from the best final objective, over the start's distance. Gaps below "
            f"{SMALLEST_SHOWN:g} are drawn there. An empty cell means that a run did not get to {GOAL:g}. "
            f"First there in CPU time were, on {'; on '.join(_fastest(*pair) for pair in results.items())}.",
            "Tightness is the left side of a method's decrease inequality over its right side, on the "
            "audited sweeps. Near 1 the proof has no slack, and above 1 the inequality would fail. "
            "Gauss–Seidel promises only that the objective does not rise, so it has none.",
            "iPALM is audited as a case of TITAN. Its fixed weights ignore changes of the moduli, so "
            "Condition 4 may not cover it.",
        ],
        plots=[_plot(*pair) for pair in results.items()],
        tables=[_table(*pair) for pair in results.items()],
        audits=[record.audit for records in results.values() for record in records.values()],
    )
