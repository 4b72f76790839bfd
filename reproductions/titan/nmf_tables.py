"""Tables 1 and 2: the relative errors of sparse NMF."""

import math

from palmverify.reproductions.data.known import DATA_SETS, marked, title
from palmverify.reproductions.experiment import Results, Setup
from palmverify.reproductions.items import Cell, Item, Table
from palmverify.reproductions.published import published, published_curve
from palmverify.reproductions.titan.budgets import LOWER_RANK, PAPER_RUNS, RANK, budget
from palmverify.reproductions.titan.histories import average, spread
from palmverify.reproductions.titan.nmf_jobs import METHODS
from palmverify.reproductions.titan.plans import NMF_METHODS, Measured
from palmverify.reproductions.verdicts import (
    Outcome,
    Row,
    Support,
    about,
    agrees,
    explained,
    unexplained,
    value_row,
)

SETTING = (
    "As in the authors' code, a column of U keeps a quarter of its m entries (the text prints 0.25 r), the "
    "random U is first scaled to fit M, and PALM steps with exactly 1/L. That step is outside PALM's "
    "theory, which asks for γ > 1, and the audits say so."
)
RANK_CAUSE = f"The printed errors come out at rank {LOWER_RANK}, not at the rank {RANK} of the text."
FILES_NOTE = (
    "k1b and tr11 are read from the original CLUTO files. The .mat copies that circulate lack the words that "
    "are in every document, which changes the errors, so rows on such a copy are inconclusive."
)


def table_1(setup: Setup, results: Results) -> Item:
    """The face images."""
    measured, rows = Measured(setup, results), []
    guesses = {key[1]: error for key, error in results.items() if key[0] == "guess"}
    for name in setup.sources:
        tried, evidence = f"the time limit, but {_levelled(name)}", ""
        if name == "orl" and guesses:
            tried, evidence = f"{tried}; {len(guesses)} other readings of the data and the rank", "guesses"
        rows += [unexplained(_error_row(measured, name, m, RANK), tried, evidence) for m in NMF_METHODS]
    notes = [SETTING, _ranking_note(setup)]
    if any(row.verdict is Outcome.DIFFERS for row in rows):
        notes.append("The authors' copy of the images is not at hand, and may differ from this one.")
    caption = (
        "TITAN's error on ORL under other readings, from one start each. These are guesses: one that came "
        "near the printed value would be no explanation without a test of its own."
    )
    tables = [Table("guesses", caption, ("reading", "error"), list(guesses.items()))] if guesses else []
    return Item(rows=rows, notes=notes, tables=tables, **measured.common(NMF_METHODS))


def table_2(setup: Setup, results: Results) -> Item:
    """The documents, at the printed rank and at a lower one, beside the SVD bound."""
    measured, at_printed, at_lower = Measured(setup, results), [], []
    for name in setup.sources:
        for method in NMF_METHODS:
            row, lower = (_error_row(measured, name, method, rank) for rank in (RANK, LOWER_RANK))
            if lower.verdict is Outcome.REPRODUCED:
                at_printed.append(explained(row, RANK_CAUSE, "ranks"))
            else:
                at_printed.append(unexplained(row, f"rank {LOWER_RANK}, which misses it too", "ranks"))
            at_lower.append(unexplained(lower, f"the ranks {LOWER_RANK} and {RANK}", "ranks"))
    notes = [
        f"The text gives the rank as {RANK}. Each set is also run at rank {LOWER_RANK}, with rows of its "
        f"own. The budget above is that of rank {LOWER_RANK}: at rank {RANK} a few short runs pass the "
        "printed errors, and longer ones could only go lower.",
        SETTING,
        FILES_NOTE,
        _ranking_note(setup),
    ]
    return Item(
        rows=[*at_printed, *at_lower], tables=[_ranks(measured)], notes=notes, **measured.common(NMF_METHODS)
    )


def _levelled(name: str) -> str:
    curve = published_curve("titan", "excess", name, "titan")
    fall = curve.at(0.75 * curve.x[-1]) - curve.end
    return f"TITAN's published curve falls by only {fall:.0e} in its last quarter"


def _errors(measured: Measured, name: str, method: str, rank: int) -> list[float]:
    return [run.last("error") for run in measured.runs(name, method, rank).values()]


def _error_row(measured: Measured, name: str, method: str, rank: int) -> Row:
    printed, given = published("titan", "error", name, method), budget(measured.setup, name, method, rank)
    mean, deviation = spread(_errors(measured, name, method, rank))
    # More sweeps lower the error, so they cannot bring back one that is below the printed value already.
    support = given.support_given(mean < printed.value)
    note = str(given)
    if support is Support.FULL and mean < printed.value and not agrees(printed, mean):
        curve = average(list(measured.runs(name, method, rank).values()))
        passed = curve["sweeps"][curve["error"] <= printed.value]
        note += f"; passes the printed value by sweep {passed[0]:.0f}" if passed.size else ""
    label = marked(
        f"{name} {method}" + ("" if rank == RANK else f", rank {rank}"), measured.setup.sources[name]
    )
    row = value_row(label, printed, mean, support, deviation=deviation, note=note)
    return about(row, "the errors" if rank == RANK else f"the errors at rank {rank}", DATA_SETS[name].title)


def _ranks(measured: Measured) -> Table:
    header = ["data set", "printed, TITAN"]
    for rank in (RANK, LOWER_RANK):
        header += [f"{column}, rank {rank}" for column in (*(METHODS[m] for m in NMF_METHODS), "SVD bound")]
    rows = []
    for name, source in measured.setup.sources.items():
        row: list[Cell] = [title(source), published("titan", "error", name, "titan").value]
        bounds = measured.results.get(("svd", name))
        for rank in (RANK, LOWER_RANK):
            row += [spread(_errors(measured, name, method, rank))[0] for method in NMF_METHODS]
            row.append(None if bounds is None else float(bounds[rank]))
        rows.append(row)
    caption = "Mean relative errors at both ranks. No factorisation of that rank can pass the SVD bound."
    return Table("ranks", caption, header, rows)


def _ranking_note(setup: Setup) -> str:
    """How far apart the two printed means are, in standard errors of their difference."""
    gaps = []
    for name in setup.sources:
        palm, titan = (published("titan", "error", name, method) for method in NMF_METHODS)
        error = math.hypot(palm.deviation or 0, titan.deviation or 0) / math.sqrt(PAPER_RUNS)
        gaps.append(abs(palm.value - titan.value) / error)
    return (
        f"The printed means of the two methods are at most {max(gaps):.1f} standard errors apart (taking the "
        "runs as independent), so the table does not rank them."
    )
