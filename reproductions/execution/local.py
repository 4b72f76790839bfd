"""Running jobs on this machine's cores."""

import os
import threading
import time
import warnings
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import Any

from joblib import Parallel, cpu_count, delayed, parallel_config
from joblib.externals.loky.process_executor import TerminatedWorkerError

from palmverify.errors import count
from palmverify.reproductions.execution.calling import Ending, Failed, call
from palmverify.reproductions.jobs import Job


class Cores:
    """Worker processes on this machine, by default one for each core. With one, jobs run in this process."""

    def __init__(self, workers: int | None = None) -> None:
        cores = cpu_count(only_physical_cores=True)
        self.workers = cores if workers is None else count(workers, "the number of workers", least=1)

    def run(self, jobs: Mapping[str, Job]) -> Iterator[tuple[str, Ending]]:
        """Start the jobs in their order, and yield each key with its ending as soon as there is one."""
        waiting = dict(jobs)
        while waiting:
            in_flight: dict[str, Job] = {}
            try:
                for key, ending in self._batch(_moving(waiting, in_flight)):
                    del in_flight[key]
                    yield key, ending
            except TerminatedWorkerError:
                # A dead worker takes the whole pool down. Alone, each job shows whether it was the cause.
                for key, job in list(in_flight.items()):
                    yield key, self._alone(key, job)

    def _alone(self, key: str, job: Job) -> Ending:
        try:
            return dict(self._batch([(key, job)]))[key]
        except TerminatedWorkerError:
            return Failed("its worker process died twice, perhaps for lack of memory")

    def _batch(self, jobs: Iterable[tuple[str, Job]]) -> Any:
        # Between jobs, joblib replaces a worker whose memory has grown, as it does by loading a data set.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs were given", UserWarning)
        with parallel_config("loky", inner_max_num_threads=1):
            pool = Parallel(
                self.workers,
                return_as="generator_unordered",
                batch_size=1,
                pre_dispatch="n_jobs",
                max_nbytes=None,
            )
        return pool(delayed(_work)(key, job, os.getpid()) for key, job in jobs)


def _moving(waiting: dict[str, Job], in_flight: dict[str, Job]) -> Iterator[tuple[str, Job]]:
    """Yield the waiting jobs, and move each to `in_flight` as it is taken."""
    for key in list(waiting):
        in_flight[key] = job = waiting.pop(key)
        yield key, job


def _work(key: str, job: Job, runner: int) -> tuple[str, Ending]:
    if os.getpid() != runner:
        _end_with(runner)
    return key, call(job)


@cache
def _end_with(runner: int) -> None:
    """End this worker when the runner is gone: a killed runner would leave it computing for nobody."""

    def watch() -> None:
        while os.getppid() == runner:
            time.sleep(0.5)
        os._exit(1)

    # On Windows a launcher stands between the two, and a parent's id outlives the parent.
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
