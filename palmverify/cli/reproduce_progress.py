"""Showing how a reproduction gets on: a bar on a terminal, and plain lines in a log."""

from collections.abc import Mapping, Sequence

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TextColumn, TimeElapsedColumn

from palmverify.reproductions.execution.calling import Ending, Failed
from palmverify.reproductions.jobs import Job
from palmverify.reproductions.report.reproduction import duration
from palmverify.reproductions.runner import Listener
from palmverify.reproductions.sources import Source


class Display(Listener):
    """Writes to standard error. Close it after use."""

    def __init__(self) -> None:
        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
        count = TextColumn("{task.fields[count]}")
        columns = (TextColumn("{task.description}"), BarColumn(), TaskProgressColumn(), count)
        self._bar = Progress(*columns, TimeElapsedColumn(), console=self._console, refresh_per_second=2)
        self._task = TaskID(0)
        self._done = self._total = 0

    def close(self) -> None:
        if self._console.is_terminal:
            self._bar.stop()

    def located(self, sources: Mapping[str, Source]) -> None:
        for source in sources.values():
            if not source.real:
                self._console.print(f"{source.name}: using a stand-in ({source.remark})")

    def planned(self, stage: str, jobs: Sequence[Job], cached: int, workers: int) -> None:
        work = sum(job.cost for job in jobs)
        line = f"{stage}: {len(jobs)} to do, {cached} cached"
        if jobs and workers:
            wall = max(work / workers, *(job.cost for job in jobs))
            line += f"; estimated duration {duration(wall)} on {workers} worker{'s' * (workers > 1)}"
        elif jobs:
            line += f"; an estimated {duration(work)} of CPU time, waiting for workers to join the cluster"
        self._console.print(line)
        self._done, self._total = 0, len(jobs)
        if jobs and self._console.is_terminal:
            self._bar.start()
            self._task = self._bar.add_task(stage, total=work, count=f"0/{len(jobs)}")

    def ended(self, job: Job, ending: Ending) -> None:
        self._done += 1
        count = f"{self._done}/{self._total}"
        if isinstance(ending, Failed):
            self._console.print(f"[{count}] FAILED {job.label}: {ending.message}\n{ending.details}".rstrip())
        elif not self._console.is_terminal:
            typer.echo(f"[{count}] {job.label}: {ending.seconds:.1f} s", err=True)
        if self._console.is_terminal:
            self._bar.update(self._task, advance=job.cost, count=count)
