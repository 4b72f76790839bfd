"""All that a report says, and its form as `results.json`."""

import math
import platform
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from palmverify.proofs_checks import tally as claim_tally
from palmverify.reproductions.execution.calling import Finished
from palmverify.reproductions.execution.fingerprint import NUMERICAL_PACKAGES, versions
from palmverify.reproductions.items import Item
from palmverify.reproductions.profiles import Profile
from palmverify.reproductions.report.drawing import Drawn
from palmverify.reproductions.sources import Source
from palmverify.reproductions.verdicts import RULE, Outcome, Row, overall

FORMAT = 1


@dataclass(frozen=True)
class Entry:
    """An item with the account of its jobs: their number, CPU seconds, seeds and failures.

    `lacking` are the data sets that it needs and that are missing or of another version. An entry that
    `repeats` another shares that one's verdict and files, and is left out of every count.
    """

    id: str
    title: str
    drawn: Drawn
    jobs: int
    seconds: float
    seeds: Sequence[int]
    failures: Sequence[str]
    lacking: Sequence[Source] = ()
    repeats: str | None = None

    @property
    def item(self) -> Item:
        """What the experiment measured."""
        return self.drawn.item

    @property
    def verdict(self) -> Outcome:
        """That of the rows, unless a job failed: then some of the evidence is missing."""
        return Outcome.INCONCLUSIVE if self.failures else overall(self.item.rows)

    @property
    def problems(self) -> list[str]:
        """The jobs that broke and the audits that found a violation."""
        violated = [
            f"the audit of {audit.label} ends violated" for audit in self.item.audits if audit.violated
        ]
        return [*self.failures, *violated]

    def to_dict(self) -> dict[str, Any]:
        """The item as `results.json` lists it."""
        own = Item(self.item.budget, self.item.paper_budget) if self.repeats else self.item
        return {
            "id": self.id,
            "title": self.title,
            "verdict": str(self.verdict),
            "repeats": self.repeats,
            "data": self.item.data,
            "lacking": {source.name: source.remark for source in self.lacking},
            "files": list(self.drawn.files),
            "rows": [_row_dict(row) for row in own.rows],
            "budget": self.item.budget,
            "paper_budget": self.item.paper_budget,
            "cpu_seconds": self.seconds,
            "seeds": list(self.seeds),
            "notes": list(own.notes),
            "audits": [asdict(audit) for audit in own.audits],
            "failures": list(self.failures),
        }


@dataclass(frozen=True)
class Reproduction:
    """The outcome of `reproduce`. `lost_claims` are those whose jobs broke."""

    profile: Profile
    entries: Sequence[Entry]
    claims: Sequence[Mapping[str, Any]]
    lost_claims: Sequence[str]
    sources: Sequence[Source]
    environment: Mapping[str, Any]

    @property
    def distinct(self) -> list[Entry]:
        """The entries that repeat no other."""
        return [entry for entry in self.entries if entry.repeats is None]

    @property
    def problems(self) -> list[str]:
        """What broke or failed a check. A printed number that does not come out is not among these."""
        of_items = [f"{entry.id}: {problem}" for entry in self.distinct for problem in entry.problems]
        of_claims = [
            f"{claim['id']}: {'; '.join(claim['problems'])}" for claim in self.claims if not claim["ok"]
        ]
        return [*of_items, *of_claims, *self.lost_claims]

    @property
    def rows(self) -> list[Row]:
        """The rows of all items, each once."""
        return [row for entry in self.distinct for row in entry.item.rows]

    @property
    def explained(self) -> list[Row]:
        """The rows that differ for a tested cause."""
        return [row for row in self.rows if row.cause is not None]

    @property
    def unexplained(self) -> list[Row]:
        """The rows that differ for no known cause."""
        return [row for row in self.rows if row.verdict is Outcome.DIFFERS and row.cause is None]

    @property
    def claim_tally(self) -> str:
        """The ledger's counts by status, in words."""
        return claim_tally(self.claims)

    def to_dict(self) -> dict[str, Any]:
        """The content of `results.json`."""
        data = {source.name: source.checksum for source in self.sources}
        return {
            "format": FORMAT,
            "profile": str(self.profile),
            "ok": not self.problems,
            "rule": RULE,
            "environment": {**self.environment, "data": data},
            "items": [entry.to_dict() for entry in self.entries],
            "claims": list(self.claims),
        }


def environment(finished: Sequence[Finished]) -> dict[str, Any]:
    """The software, the machines that ran the jobs, and the CPU seconds that the jobs took."""
    return {
        "python": platform.python_version(),
        "packages": versions(["palmverify", *NUMERICAL_PACKAGES, "matplotlib"]),
        "hardware": sorted({job.machine for job in finished}),
        "cpu_seconds": sum(job.seconds for job in finished),
    }


def tally(judged: Sequence[Row] | Sequence[Entry]) -> str:
    """How many rows or items have each verdict, in words."""
    counts = Counter(each.verdict for each in judged)
    return ", ".join(f"{counts[verdict]} {verdict}" for verdict in Outcome if counts[verdict])


def duration(seconds: float) -> str:
    """A length of time in a fitting unit.

    Examples
    --------
    >>> duration(42), duration(600), duration(36000)
    ('42 s', '10 min', '10.0 h')
    """
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def _row_dict(row: Row) -> dict[str, Any]:
    # JSON has no NaN or infinity.
    numbers = {"published": row.published, "measured": row.measured}
    finite = {key: float(x) if x is not None and math.isfinite(x) else None for key, x in numbers.items()}
    return asdict(row) | finite
