"""Where a job finds a data set."""

from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Source:
    """A data set's files and their checksum, or neither for a generated stand-in.

    The paths are left out of `repr` and of comparisons, so a moved data folder keeps its cached jobs.
    `other_version` marks a real copy that is known to differ from the paper's.
    """

    name: str
    checksum: str | None = None
    paths: tuple[Path, ...] = field(default=(), repr=False, compare=False)
    remark: str = field(default="", repr=False, compare=False)
    other_version: bool = False

    def __str__(self) -> str:
        return self.name

    @property
    def real(self) -> bool:
        """Whether these are the real data."""
        return self.checksum is not None
