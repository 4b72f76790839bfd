"""One problem of the comparison, solved and audited by each of its methods."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

import palmverify as pv
from palmverify.arrays import Array
from palmverify.reproductions.comparison.contests import CONTESTS, Entry
from palmverify.reproductions.items import Audit
from palmverify.reproductions.timed import timed_solve

# The check that holds each method's own promise of decrease, the sharpest first. It must cover every block.
DECREASES = (
    "decrease with a convex term",
    "sufficient decrease",
    "decrease over a half step",
    "NSDP",
    "surrogate decrease",
    "monotone objective",
)


@dataclass(frozen=True, eq=False)
class Record:
    """A run, the check of its decrease, and that check's median and largest ratio of left to right."""

    objective: Array
    seconds: Array
    decrease: str
    tightness: tuple[float, float] | None
    audit: Audit


def run_contest(contest: str, size: int, seed: int, sweeps: int, audited: int) -> dict[str, Record]:
    """Run every method of one problem from the same start."""
    entries = CONTESTS[contest](size, seed)
    return {name: _record(f"{contest}: {name}", entry, sweeps, audited) for name, entry in entries.items()}


def _record(label: str, entry: Entry, sweeps: int, audited: int) -> Record:
    # The audit comes first, so that compiled code is loaded before the clock runs.
    report = pv.audit(
        pv.solve(entry.problem, entry.start, entry.method, audited, tolerance=0), progress=False
    )
    run = timed_solve(entry.problem, entry.start, entry.method, sweeps)
    by_name = {check.name: check for check in report.checks}
    every_block = set(range(len(entry.start)))
    named = [by_name[name] for name in DECREASES if name in by_name]
    check = next(check for check in named if set(check.blocks) in ({-1}, every_block))
    clear = (check.left > 0) & np.isfinite(check.right) & (check.right > 1000 * check.allowance)
    shares = check.left[clear] / check.right[clear]
    tightness = (float(np.median(shares)), float(shares.max())) if shares.size else None
    audit = Audit.of(f"{label}, first {audited} sweeps", report)
    return Record(run.objective, run.seconds, f"{check.name} ({check.claim})", tightness, audit)
