"""The report's first screen: for each paper, what comes out, what does not, and why."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from palmverify.reproductions.report.reproduction import Entry, Reproduction
from palmverify.reproductions.verdicts import Outcome, Row

# A paper's name, its authors, and the first parts of the ids of its items and claims.
PAPERS = (
    ("TITAN", "Hien, Phan and Gillis", ("titan",)),
    ("PALM-I", "Hu and Liu, with Hu's slides", ("palm-i", "palm-i-slides")),
    ("ASAP", "Nikolova and Tan", ("asap",)),
    ("PALM", "Bolte, Sabach and Teboulle", ("palm",)),
)


@dataclass(frozen=True)
class Part:
    """Some rows of one item in a few words, and the table or plot that bears them out, if there is one."""

    item: str
    words: str
    evidence: str = ""

    @property
    def name(self) -> str:
        """The item as its paper calls it."""
        paper, _, place = self.item.partition("/")
        name = place.replace("-", " ").capitalize()
        return f"Slides' {name}" if paper.endswith("-slides") else name


@dataclass(frozen=True)
class Difference:
    """The rows that differ for one cause, or for none that is known."""

    cause: str | None
    parts: Sequence[Part]


@dataclass(frozen=True)
class Overview:
    """One paper. `shown` are its items that judge nothing, and `claims` its rows of the ledger."""

    name: str
    authors: str
    rows: Sequence[Row]
    agreements: Sequence[Part]
    differences: Sequence[Difference]
    undecided: Sequence[Part]
    shown: Sequence[Part]
    claims: Sequence[Mapping[str, Any]]


def overviews(report: Reproduction) -> list[Overview]:
    """One for each paper that the report touches, and a last one for the project's own items."""
    known = {prefix for *_, prefixes in PAPERS for prefix in prefixes}
    ids = [*(entry.id for entry in report.entries), *(claim["id"] for claim in report.claims)]
    own = ("Our own", "experiments and results that no paper has", tuple({_paper(id) for id in ids} - known))
    found = []
    for name, authors, prefixes in (*PAPERS, own):
        entries = [entry for entry in report.distinct if _paper(entry.id) in prefixes]
        claims = [claim for claim in report.claims if _paper(claim["id"]) in prefixes]
        if entries or claims:
            found.append(_overview(name, authors, entries, claims))
    return found


def _paper(id: str) -> str:
    return id.partition("/")[0]


def _overview(
    name: str, authors: str, entries: Sequence[Entry], claims: Sequence[Mapping[str, Any]]
) -> Overview:
    agreements, undecided, shown = [], [], []
    by_cause: dict[str | None, list[Part]] = {}
    for entry in entries:
        rows = entry.item.rows
        if entry.failures:
            undecided.append(Part(entry.id, "a job broke"))
            continue
        if not rows:
            shown.append(Part(entry.id, entry.item.summary or entry.title))
        if agreeing := [row for row in rows if row.verdict is Outcome.REPRODUCED]:
            agreements.append(Part(entry.id, entry.item.summary or _agreement(agreeing, rows)))
        if left := [row for row in rows if row.verdict in (Outcome.INCONCLUSIVE, Outcome.NO_DATA)]:
            undecided.append(Part(entry.id, "no data" if entry.verdict is Outcome.NO_DATA else _count(left)))
        differing = [row for row in rows if row.verdict is Outcome.DIFFERS]
        for cause in dict.fromkeys(row.cause for row in differing):
            alike = [row for row in differing if row.cause == cause]
            by_cause.setdefault(cause, []).append(Part(entry.id, _topics(alike), alike[0].evidence))
    differences = [Difference(cause, by_cause[cause]) for cause in sorted(by_cause, key=lambda c: c is None)]
    rows = [row for entry in entries for row in entry.item.rows]
    return Overview(name, authors, rows, agreements, differences, undecided, shown, claims)


def _agreement(agreeing: Sequence[Row], rows: Sequence[Row]) -> str:
    """A topic comes out in a case only if all of its rows there do."""
    spoiled = {(row.topic, row.case) for row in rows if row.verdict is not Outcome.REPRODUCED}
    whole = [row for row in agreeing if (row.topic, row.case) not in spoiled]
    return _topics(whole) if whole else f"{len(agreeing)} of {_count(rows)}"


def _topics(rows: Sequence[Row]) -> str:
    """The rows in words. Topics with the same cases are named together."""
    by_cases: dict[str, list[str]] = {}
    for topic in dict.fromkeys(row.topic for row in rows):
        alike = [row for row in rows if row.topic == topic]
        cases = "; ".join(filter(None, [_joined(row.case for row in alike), _ratios(alike)]))
        by_cases.setdefault(cases, []).append(topic or _count(alike))
    return "; ".join(_joined(topics) + f" ({cases})" * bool(cases) for cases, topics in by_cases.items())


def _ratios(rows: Sequence[Row]) -> str:
    """The published and the measured range, if the rows are ratios: a lead can differ in either direction."""
    ratios = [row for row in rows if row.found.endswith("×")]
    if not ratios:
        return ""
    sides = [row.published or 0 for row in ratios], [row.measured or 0 for row in ratios]
    there, here = (" to ".join(dict.fromkeys(f"{end(side):.2g}" for end in (min, max))) for side in sides)
    return f"published {there} ×, ours {here} ×"


def _joined(words: Iterable[str]) -> str:
    return ", ".join(word for word in dict.fromkeys(words) if word)


def _count(rows: Sequence[Row]) -> str:
    return f"{len(rows)} row{'s' * (len(rows) > 1)}"
