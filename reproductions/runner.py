"""From experiments to a written report: find the data, run what the cache lacks, draw, write."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from palmverify.reproductions.data.locating import locate
from palmverify.reproductions.execution.cache import Cache
from palmverify.reproductions.execution.calling import Ending, Failed, Finished
from palmverify.reproductions.execution.cluster import Cluster
from palmverify.reproductions.execution.fingerprint import digest, drawing_code, job_code
from palmverify.reproductions.execution.local import Cores
from palmverify.reproductions.experiment import Experiment, Jobs, Setup
from palmverify.reproductions.jobs import Job
from palmverify.reproductions.profiles import Profile
from palmverify.reproductions.report.drawing import Drawn, draw
from palmverify.reproductions.report.reproduction import Entry, Reproduction, environment
from palmverify.reproductions.report.writing import check_folder, write_report
from palmverify.reproductions.sources import Source


class Listener:
    """Hears how a reproduction is getting on. This one ignores it; the command line shows it."""

    def connecting(self, address: str) -> None:
        """The scheduler at this address is being waited for."""

    def located(self, sources: Mapping[str, Source]) -> None:
        """The data sets have been looked for."""

    def planned(self, stage: str, jobs: Sequence[Job], cached: int, workers: int) -> None:
        """These jobs are about to run; `cached` others need not."""

    def ended(self, job: Job, ending: Ending) -> None:
        """A job has ended."""


def reproduce(
    experiments: Sequence[Experiment],
    profile: Profile,
    out: Path,
    *,
    claims: Mapping[str, Job] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    cache: Path | None = None,
    listener: Listener | None = None,
) -> Reproduction:
    """Run the experiments, and write their report into `out`.

    Parameters
    ----------
    claims
        The ledger's jobs, if the report is to include it.
    workers
        Processes on this machine; by default one for each core.
    scheduler
        The address of a Dask scheduler that runs the jobs instead. Figures are still drawn here.
    cache
        The folder of finished jobs; see `Cache` for the default.
    """
    check_folder(out)
    listener, claims = listener or Listener(), claims or {}
    cores, store = Cores(workers), Cache(cache)
    store.prune()
    hosts: dict[str, Experiment] = {}
    for experiment in sorted(experiments, key=lambda each: each.repeats is not None):
        hosts.setdefault(experiment.repeats or experiment.id, experiment)
    with ExitStack() as stack:
        pool: Cores | Cluster = cores
        if scheduler is not None:
            listener.connecting(scheduler)
            pool = stack.enter_context(closing(Cluster(scheduler)))
        sources = locate(name for experiment in experiments for name in experiment.data)
        listener.located(sources)
        setups = {e.id: _setup(e, profile, sources) for e in hosts.values()}
        plans = {e.id: e.jobs(setups[e.id]) for e in hosts.values()}
        jobs = {_key(job): job for plan in (*plans.values(), claims) for job in plan.values()}
        endings = _complete("runs", jobs, pool, store, listener)

    drawings = {e.id: _drawing(e, setups[e.id], plans[e.id], endings, store) for e in hosts.values()}
    drawn = _complete("figures and tables", dict(drawings.values()), cores, store, listener)
    checked = {claim: endings[_key(job)] for claim, job in claims.items()}
    entries = {
        original: _entry(
            e, plans[e.id], endings, drawn[drawings[e.id][0]], [sources[name] for name in e.data]
        )
        for original, e in hosts.items()
    }
    reproduction = Reproduction(
        profile=profile,
        entries=[_under_its_id(e, entries[e.repeats or e.id]) for e in experiments],
        claims=[ending.value for ending in checked.values() if isinstance(ending, Finished)],
        lost_claims=[f"{claim}: {end.message}" for claim, end in checked.items() if isinstance(end, Failed)],
        sources=list(sources.values()),
        environment=environment([end for end in endings.values() if isinstance(end, Finished)]),
    )
    write_report(reproduction, out)
    return reproduction


def _setup(experiment: Experiment, profile: Profile, sources: Mapping[str, Source]) -> Setup:
    """Stand-ins run only where an item has no real data at all."""
    wanted = {name: sources[name] for name in experiment.data}
    return Setup(profile, {name: source for name, source in wanted.items() if source.real} or wanted)


def _under_its_id(experiment: Experiment, entry: Entry) -> Entry:
    """The entry itself, or a pointer to it."""
    if entry.id == experiment.id:
        return entry
    return replace(entry, id=experiment.id, title=experiment.title, jobs=0, seconds=0.0, repeats=entry.id)


def _key(job: Job) -> str:
    return digest(job.name, job_code(job.function.__module__))


def _complete(
    stage: str, jobs: Mapping[str, Job], pool: Cores | Cluster, store: Cache, listener: Listener
) -> dict[str, Ending]:
    """The ending of every job, from the cache where it is there. Failures are never cached."""
    endings: dict[str, Ending] = {key: found for key in jobs if (found := store.read(key))}
    # Longest first, so that no core is left alone with a long job at the end.
    order = sorted((key for key in jobs if key not in endings), key=lambda key: -jobs[key].cost)
    listener.planned(stage, [jobs[key] for key in order], len(endings), pool.workers)
    for key, ending in pool.run({key: jobs[key] for key in order}):
        if isinstance(ending, Finished):
            store.write(key, ending)
        endings[key] = ending
        listener.ended(jobs[key], ending)
    return endings


def _drawing(
    experiment: Experiment, setup: Setup, plan: Jobs, endings: Mapping[str, Ending], store: Cache
) -> tuple[str, Job]:
    """The job that assembles and draws an item, and its key, which follows the content of the results."""
    ended = {label: endings[_key(job)] for label, job in plan.items()}
    results = {label: ending.value for label, ending in ended.items() if isinstance(ending, Finished)}
    function = getattr(experiment.assemble, "func", experiment.assemble)
    contents = (store.checksum(_key(job)) for job in plan.values())
    key = digest(experiment.id, repr(setup), drawing_code(), job_code(function.__module__), *contents)
    return key, Job(
        draw, cost=1, id=experiment.id, assemble=experiment.assemble, setup=setup, results=results
    )


def _entry(
    experiment: Experiment,
    plan: Jobs,
    endings: Mapping[str, Ending],
    drawing: Ending,
    sources: Sequence[Source],
) -> Entry:
    ended = [(job, endings[_key(job)]) for job in plan.values()]
    failures = [f"{job.label}: {ending.message}" for job, ending in ended if isinstance(ending, Failed)]
    if isinstance(drawing, Failed):
        failures.append(f"the item could not be assembled: {drawing.message}")
    return Entry(
        id=experiment.id,
        title=experiment.title,
        drawn=drawing.value if isinstance(drawing, Finished) else Drawn.nothing(),
        jobs=len(plan),
        seconds=sum(ending.seconds for _, ending in ended if isinstance(ending, Finished)),
        seeds=sorted({job.arguments["seed"] for job in plan.values() if "seed" in job.arguments}),
        failures=failures,
        lacking=[source for source in sources if not source.real or source.other_version],
    )
