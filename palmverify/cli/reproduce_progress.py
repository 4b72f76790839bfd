"""What a reproduction says of its data, its plan and its jobs while it runs."""

from collections.abc import Mapping, Sequence

from palmverify.cli.progress import Meter
from palmverify.reproductions.execution.calling import Ending, Failed
from palmverify.reproductions.jobs import Job
from palmverify.reproductions.report.reproduction import duration
from palmverify.reproductions.runner import Listener
from palmverify.reproductions.sources import Source


class Display(Listener):
    """Shows the runner's events on a meter, whose bar follows the jobs' estimated cost."""

    def __init__(self, meter: Meter) -> None:
        self._meter = meter
        self._stage, self._done, self._total, self._work_done = "", 0, 0, 0.0

    def located(self, sources: Mapping[str, Source]) -> None:
        for source in sources.values():
            if not source.real:
                self._meter.say(f"{source.name}: using a stand-in ({source.remark})")

    def planned(self, stage: str, jobs: Sequence[Job], cached: int, workers: int) -> None:
        work = sum(job.cost for job in jobs)
        line = f"{stage}: {len(jobs)} to do, {cached} cached"
        if jobs and workers:
            wall = max(work / workers, *(job.cost for job in jobs))
            line += f"; estimated duration {duration(wall)} on {workers} worker{'s' * (workers > 1)}"
        elif jobs:
            line += f"; an estimated {duration(work)} of CPU time, waiting for workers to join the cluster"
        self._meter.say(line)
        self._stage, self._done, self._total, self._work_done = stage, 0, len(jobs), 0.0
        if jobs:
            self._meter.start(stage, work)

    def ended(self, job: Job, ending: Ending) -> None:
        self._done, self._work_done = self._done + 1, self._work_done + job.cost
        count = f"{self._done}/{self._total}"
        if isinstance(ending, Failed):
            self._meter.say(f"[{count}] FAILED {job.label}: {ending.message}\n{ending.details}".rstrip())
        else:
            line = f"[{count}] {job.label}: {ending.seconds:.1f} s"
            self._meter.update(self._work_done, f"{self._stage} {count}", line)
