"""What a reproduction says of its data, its plan and its jobs while it runs."""

import threading
import time
from collections.abc import Mapping, Sequence
from typing import Self

from palmverify.cli.progress import Meter
from palmverify.reproductions.execution.calling import Ending, Failed
from palmverify.reproductions.execution.cluster import CONNECT_SECONDS
from palmverify.reproductions.jobs import Job
from palmverify.reproductions.report.reproduction import duration
from palmverify.reproductions.runner import Listener
from palmverify.reproductions.sources import Source

QUIET_SECONDS = 20.0


class Display(Listener):
    """Shows the runner's events on a meter, whose bar follows the jobs' estimated cost.

    As a context, it also adds a line to a log whenever nothing has ended for `QUIET_SECONDS`.
    """

    def __init__(self, meter: Meter) -> None:
        self._meter = meter
        self._stage, self._done, self._total, self._work_done = "", 0, 0, 0.0
        self._doing = "looking for the data"
        self._began = self._last_line = time.monotonic()
        self._closed = threading.Event()
        self._teller = threading.Thread(target=self._tell, daemon=True)

    def __enter__(self) -> Self:
        self._teller.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closed.set()
        self._teller.join()

    def _tell(self) -> None:
        while not self._closed.wait(QUIET_SECONDS / 10):
            if time.monotonic() - self._last_line >= QUIET_SECONDS:
                self._show(f"{self._doing}; {time.monotonic() - self._began:.0f} s so far")

    def _show(self, line: str) -> None:
        self._last_line = time.monotonic()
        self._meter.update(self._work_done, self._doing, line)

    def connecting(self, address: str) -> None:
        self._doing = f"waiting for the scheduler at {address}, for up to {CONNECT_SECONDS} s"
        self._show(self._doing)

    def located(self, sources: Mapping[str, Source]) -> None:
        for source in sources.values():
            if source.remark:
                self._meter.say(f"{source.name}: {source.remark}")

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
        self._doing = f"{stage} 0/{len(jobs)}"
        if jobs:
            self._meter.start(stage, work)

    def ended(self, job: Job, ending: Ending) -> None:
        self._done, self._work_done = self._done + 1, self._work_done + job.cost
        count = f"{self._done}/{self._total}"
        self._doing = f"{self._stage} {count}"
        if isinstance(ending, Failed):
            self._meter.say(f"[{count}] FAILED {job.label}: {ending.message}\n{ending.details}".rstrip())
        else:
            self._show(f"[{count}] {job.label}: {ending.seconds:.1f} s")
