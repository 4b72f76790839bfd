"""Tables 1 and 2: the relative errors of sparse NMF."""

import math

from palmverify.reproductions.data.known import marked, title
from palmverify.reproductions.experiment import Results, Setup
from palmverify.reproductions.items import Cell, Item, Table
from palmverify.reproductions.published import published
from palmverify.reproductions.titan.budgets import PAPER_RUNS, budget
from palmverify.reproductions.titan.histories import average, spread
from palmverify.reproductions.titan.nmf_jobs import METHODS
from palmverify.reproductions.titan.plans import LOWER_RANK, NMF_METHODS, RANK, Measured
from palmverify.reproductions.verdicts import Outcome, Row, Support, agrees, value_row

SETTING = (
    "As in the authors' code, a column of U keeps a quarter of its m entries (the text prints 0.25 r), the "
    "random U is first scaled to fit M, and PALM steps with exactly 1/L. That step is outside PALM's "
    "theory, which asks for γ > 1, and the audits say so."
)


def table_1(setup: Setup, results: Results) -> Item:
    """The face images."""
    measured = Measured(setup, results)
    rows = [_error_row(measured, name, method, RANK) for name in setup.sources for method in NMF_METHODS]
    notes = [SETTING, _ranking_note(setup)]
    if lower := [row.label for row in rows if row.verdict is Outcome.DIFFERS and _is_lower(row)]:
        notes.append(
            f"The error ends below the printed one in the rows {', '.join(lower)}. A printed error is where "
            "a run stood when its seconds were up, so a faster implementation or machine can pass it. The "
            "authors' copy of the images may also differ from this one; these runs cannot tell which."
        )
    return Item(rows=rows, notes=notes, **measured.common(NMF_METHODS))


def table_2(setup: Setup, results: Results) -> Item:
    """The documents, at the printed rank and at a lower one, beside the SVD bound."""
    measured = Measured(setup, results)
    rows = {
        (rank, name, method): _error_row(measured, name, method, rank)
        for rank in (RANK, LOWER_RANK)
        for name in setup.sources
        for method in NMF_METHODS
    }
    notes = [SETTING, *_rank_notes(measured, rows), _ranking_note(setup)]
    return Item(
        rows=list(rows.values()), tables=[_bounds(measured)], notes=notes, **measured.common(NMF_METHODS)
    )


def _is_lower(row: Row) -> bool:
    return row.measured is not None and row.published is not None and row.measured < row.published


def _errors(measured: Measured, name: str, method: str, rank: int) -> list[float]:
    return [run.last("error") for run in measured.runs(name, method, rank).values()]


def _floor(measured: Measured, name: str, rank: int) -> float:
    """The SVD bound, or NaN where it was not computed."""
    errors = measured.results.get(("svd", name))
    return math.nan if errors is None else float(errors[rank])


def _out_of_reach(measured: Measured, name: str, method: str, rank: int) -> bool:
    printed, floor = published("titan", "error", name, method), _floor(measured, name, rank)
    return measured.setup.sources[name].real and floor > printed.value and not agrees(printed, floor)


def _error_row(measured: Measured, name: str, method: str, rank: int) -> Row:
    printed, given = published("titan", "error", name, method), budget(measured.setup, name, method)
    mean, deviation = spread(_errors(measured, name, method, rank))
    unreachable = _out_of_reach(measured, name, method, rank)
    # More sweeps lower the error, so they cannot bring back one that is below the printed value already.
    support = given.support_given(mean < printed.value or unreachable)
    label = f"{name} {method}" + ("" if rank == RANK else f", rank {rank}")
    note = str(given)
    if unreachable:
        note += f"; the printed value is below the SVD bound {_floor(measured, name, rank):.5f}"
    elif support is Support.FULL and mean < printed.value and not agrees(printed, mean):
        curve = average(list(measured.runs(name, method, rank).values()), "sweeps")
        passed = curve["sweeps"][curve["error"] <= printed.value]
        note += f"; passes the printed value by sweep {passed[0]:.0f}" if passed.size else ""
    label = marked(label, measured.setup.sources[name])
    return value_row(label, printed, mean, support, deviation=deviation, note=note)


def _bounds(measured: Measured) -> Table:
    header = ["data set", "printed, TITAN"]
    for rank in (RANK, LOWER_RANK):
        header += [f"{column}, rank {rank}" for column in (*(METHODS[m] for m in NMF_METHODS), "SVD bound")]
    rows = []
    for name, source in measured.setup.sources.items():
        row: list[Cell] = [title(source), published("titan", "error", name, "titan").value]
        for rank in (RANK, LOWER_RANK):
            row += [spread(_errors(measured, name, method, rank))[0] for method in NMF_METHODS]
            row.append(_floor(measured, name, rank))
        rows.append(row)
    caption = "Mean relative errors at both ranks. No factorisation of that rank can pass the SVD bound."
    return Table("ranks", caption, header, rows)


def _rank_notes(measured: Measured, rows: dict[tuple[int, str, str], Row]) -> list[str]:
    names = measured.setup.sources
    notes = [
        f"The text gives the rank as {RANK}. Each run is repeated at rank {LOWER_RANK}, with rows of its own."
    ]
    lower = [
        name
        for name in names
        if rows[RANK, name, "titan"].verdict is Outcome.DIFFERS
        and rows[LOWER_RANK, name, "titan"].verdict is Outcome.REPRODUCED
    ]
    if lower:
        notes.append(
            f"On {', '.join(lower)} the printed errors of TITAN come out at rank {LOWER_RANK} and not at "
            f"rank {RANK}. The table may have been computed at rank {LOWER_RANK}."
        )
    if below := [name for name in names if _out_of_reach(measured, name, "titan", RANK)]:
        notes.append(
            f"On {', '.join(below)} the printed errors lie below that of the truncated SVD of rank {RANK}, "
            "which no factorisation of these files can pass. The authors' files may differ from these."
        )
    return notes


def _ranking_note(setup: Setup) -> str:
    """How far apart the two printed means are, in standard errors of their difference."""
    gaps = []
    for name in setup.sources:
        palm, titan = (published("titan", "error", name, method) for method in NMF_METHODS)
        error = math.hypot(palm.deviation or 0, titan.deviation or 0) / math.sqrt(PAPER_RUNS)
        gaps.append(abs(palm.value - titan.value) / error)
    return (
        f"The printed means of the two methods are at most {max(gaps):.1f} standard errors apart (taking the "
        "runs as independent), so which of them is lower is not judged."
    )
