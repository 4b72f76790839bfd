"""How a published table or figure is described to the runner."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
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
        The names of the data sets that the jobs read. A set that is missing is left out of the `Setup`,
        unless all are: only then does the item run on stand-ins.
    repeats
        The id of the item whose results this one shows again; see `repeated_as`.
    """

    id: str
    title: str
    jobs: Callable[[Setup], Jobs]
    assemble: Callable[[Setup, Results], Item]
    data: tuple[str, ...] = ()
    repeats: str | None = None

    def repeated_as(self, id: str, title: str) -> "Experiment":
        """The same experiment under another id. A report that holds both draws and counts it once."""
        return replace(self, id=id, title=title, repeats=self.id)
