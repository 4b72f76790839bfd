"""Running jobs on a Dask cluster whose workers need not share a disk with this machine."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from palmverify.atomic import atomic_path
from palmverify.errors import InputError, require
from palmverify.reproductions.execution.calling import Ending, Failed, call
from palmverify.reproductions.execution.fingerprint import job_code
from palmverify.reproductions.jobs import Job
from palmverify.reproductions.sources import Source

# A scheduler that a batch script has just started, from a shared disk, can take minutes to listen.
CONNECT_SECONDS = 300
ONE_THREAD = "start each Dask worker with --nthreads 1: jobs are timed by their process's CPU clock"
OTHER_CODE = "a worker has another version of palmverify or of its numerical packages than this machine"


class Cluster:
    """A connection to a `dask.distributed` scheduler. Close it after use."""

    def __init__(self, address: str) -> None:
        self._distributed = require("distributed", "cluster")
        try:
            self._client = self._distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {address!r}: {error}") from error
        threads = self._client.nthreads()
        if any(number != 1 for number in threads.values()):
            self.close()
            raise InputError(ONE_THREAD)
        self.workers = len(threads)

    def close(self) -> None:
        """Disconnect, which cancels the jobs that have not ended."""
        self._client.close()

    def run(self, jobs: Mapping[str, Job]) -> Iterator[tuple[str, Ending]]:
        """Start the jobs in their order, and yield each key with its ending as soon as there is one."""
        sources = {source for job in jobs.values() for source in job.sources.values()}
        contents = {source: [self._upload(path) for path in source.paths] for source in sources}
        keys = {}
        for place, (key, job) in enumerate(jobs.items()):
            files = {name: contents[source] for name, source in job.sources.items()}
            code = job_code(job.function.__module__)
            keys[self._client.submit(_work, job, files, code, pure=False, priority=-place)] = key
        for future in self._distributed.as_completed(keys, loop=self._client.loop):
            yield keys[future], self._ending(future)

    def _upload(self, path: Path) -> Any:
        # As a task, unlike scattered data, a file stays with the scheduler and outlives any worker.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(bytes, path.read_bytes(), pure=False, priority=1)

    def _ending(self, future: Any) -> Ending:
        try:
            ending: Ending = future.result()
        except self._distributed.KilledWorker:
            return Failed("every worker that took it died, perhaps for lack of memory")
        except Exception as error:
            return Failed(f"the cluster lost it: {type(error).__name__}: {error}")
        return ending


def _work(job: Job, files: Mapping[str, list[bytes]], code: str) -> Ending:
    worker = require("distributed", "cluster").get_worker()
    if worker.state.nthreads != 1:
        return Failed(ONE_THREAD)
    if job_code(job.function.__module__) != code:
        return Failed(OTHER_CODE)
    folder = Path(worker.local_directory)
    copies = {name: _local_copy(source, files[name], folder) for name, source in job.sources.items()}
    return call(Job(job.function, cost=job.cost, **(job.arguments | copies)))


def _local_copy(source: Source, contents: list[bytes], folder: Path) -> Source:
    paths = tuple(folder / str(source.checksum) / path.name for path in source.paths)
    for path, content in zip(paths, contents, strict=True):
        if not path.exists():
            with atomic_path(path) as scratch:
                scratch.write_bytes(content)
    return replace(source, paths=paths)
