"""How a published table or figure is described to the runner."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from palmverify.reproductions.items import Item
from palmverify.reproductions.jobs import Job
from palmverify.reproductions.profiles import Profile
from palmverify.reproductions.sources import Source

Jobs = Mapping[Any, Job]
Results = Mapping[Any, Any]


@dataclass(frozen=True)
class Setup:
    """The profile, and the data sets that the experiment asked for."""

    profile: Profile
    sources: Mapping[str, Source] = field(default_factory=dict)


@dataclass(frozen=True)
class Experiment:
    """One item of the report.

    Parameters
    ----------
    id
        `PAPER/KIND-NUMBER`, such as `titan/table-4`.
    jobs
        Lists the jobs, under keys of the experiment's choice. It is quick and computes nothing.
    assemble
        A module-level function that makes the item from the results, which come under the same keys.
        A job that failed has no entry.
    data
        The names of the data sets that the jobs read.
    """

    id: str
    title: str
    jobs: Callable[[Setup], Jobs]
    assemble: Callable[[Setup, Results], Item]
    data: tuple[str, ...] = ()
