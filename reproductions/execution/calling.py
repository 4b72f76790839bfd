"""Calling one job on one thread, wherever it runs."""

import os
import platform
import time
import traceback
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import scipy.linalg  # noqa: F401  (a BLAS can be limited only once it is loaded, and SciPy has its own)
from threadpoolctl import threadpool_limits

from palmverify.reproductions.jobs import Job


@dataclass(frozen=True)
class Finished:
    """A job's result, the CPU seconds it took, and the machine it ran on."""

    value: Any
    seconds: float
    machine: str


@dataclass(frozen=True)
class Failed:
    """Why a job has no result: a line for the report, and the traceback if there is one."""

    message: str
    details: str = ""


Ending = Finished | Failed


def call(job: Job) -> Ending:
    """Run a job. An exception in it becomes a `Failed`, so that the other jobs go on."""
    start = time.process_time()
    try:
        with threadpool_limits(1):
            value = job.function(**job.arguments)
    except Exception as error:
        return Failed(f"{type(error).__name__}: {error}", traceback.format_exc())
    return Finished(value, time.process_time() - start, machine())


@cache
def machine() -> str:
    """The processor, its cores and the operating system."""
    processor = platform.processor() or platform.machine()
    listing = Path("/proc/cpuinfo")
    if listing.is_file():
        lines = listing.read_text().splitlines()
        processor = next((line.split(":")[1].strip() for line in lines if "model name" in line), processor)
    return f"{processor}, {os.cpu_count()} logical cores, {platform.system()}"
