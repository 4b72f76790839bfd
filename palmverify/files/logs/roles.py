"""Which columns of a log are the objective, the iteration and the step norm, and which rows count."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

from palmverify.errors import InputError
from palmverify.files.logs.entries import Entries
from palmverify.files.logs.names import counter_columns, objective_columns, step_norm_column
from palmverify.files.tables.columns import locate_column, plain_name
from palmverify.files.tables.numerals import is_missing, is_number

ROLES = ("iteration", "objective", "step_norm")


def objective_place(entries: Entries, columns: Mapping[str, str]) -> int:
    """The column of the objective: the stated one, the only one with a usual name, or the only one left."""
    stated = columns.get("objective")
    if entries.doubt and not (stated and stated.isdecimal() and entries.width):
        advice = "; give the objective's number, counted from 1, with --columns objective=NUMBER"
        raise InputError(entries.doubt + advice * bool(entries.width))
    if stated is not None:
        return locate_column(entries, stated)
    if entries.stored and entries.header:
        return 0
    places = objective_columns(entries.header)[1]
    if len(places) > 1:
        first, second = ((entries.header or [])[place] for place in places[:2])
        if plain_name(first) == plain_name(second):
            raise InputError(
                f"more than one column is called {first!r}; choose with --columns objective=NUMBER"
            )
        raise InputError(
            f"both {first!r} and {second!r} may be the objective; choose with --columns objective=NAME"
        )
    is_unnamed = entries.header in (None, ["", "0"])  # the second is how pandas writes a Series
    if is_unnamed and (entries.width == 1 or (entries.width == 2 and _counts(entries.cells(0)))):
        places = [entries.width - 1]
    if not places:
        advice = ""
        if entries.stored:
            advice = " For a file of iterates, add --problem model.py:name"
        elif entries.header is None and entries.width == 2:
            advice = " If they are one column with decimal commas, give --decimal ,"
        raise InputError(
            f"there is no column called objective: {entries.describe_columns()}. "
            f"Give its name or number with --columns objective=NAME.{advice}"
        )
    cells = entries.cells(places[0])
    if len(cells) > 2 and all(map(str.isdecimal, cells)) and _is_even_count(list(map(int, cells))):
        raise InputError(
            f"{entries.title(places[0])} only counts the rows, so it is hardly the objective; "
            "give that with --columns objective=NUMBER"
        )
    return places[0]


def _is_even_count(values: list[int]) -> bool:
    return values[0] < values[1] and len({after - before for before, after in pairwise(values)}) == 1


def objective_rows(entries: Entries, objective: int) -> Entries:
    """The rows that have an objective. Training tools write each measurement in a row of its own.

    A gap in a log that is otherwise full is refused, since pandas and JSON write NaN that way.
    """
    has_value = [not is_missing(cell) for cell in entries.cells(objective)]
    if all(has_value):
        return entries
    kept = [k for k, has in enumerate(has_value) if has]
    if not kept:
        raise InputError(f"{entries.title(objective)} is empty")
    usual = {place for k in kept for place, cell in enumerate(entries.rows[k][1]) if not is_missing(cell)}
    is_thinned = 3 * len(kept) <= 2 * (kept[-1] - kept[0] + 1)
    longest_gap = max((after - before for before, after in pairwise(kept)), default=0)
    for k in range(kept[0], len(has_value)):
        line, cells = entries.rows[k]
        if has_value[k] or entries.named_in_line or (is_thinned and k - kept[-1] <= longest_gap):
            continue
        is_other_measurement = any(
            not is_missing(cell) for place, cell in enumerate(cells) if place not in usual
        )
        is_prose = bool(cells[0]) and not is_number(cells[0]) and is_number(entries.rows[kept[0]][1][0])
        if not is_other_measurement and not is_prose:
            raise InputError(f"line {line} has no objective; delete it, or write nan if that was its value")
    return replace(entries, rows=[entries.rows[k] for k in kept])


def other_places(entries: Entries, objective: int, columns: Mapping[str, str]) -> dict[str, int]:
    """The columns of all roles that have one. The name "none" leaves a role without."""
    places = {"objective": objective}
    stated = {role: name for role, name in columns.items() if role != "objective"}
    places |= {role: locate_column(entries, name) for role, name in stated.items() if name != "none"}
    if len(set(places.values())) < len(places):
        raise InputError("the iteration, the objective and the step norm must be different columns")
    names = entries.header and [
        name.rpartition(".")[2] if entries.stored else name for name in entries.header
    ]
    if "step_norm" not in stated and (step := step_norm_column(names)) not in (None, *places.values()):
        places["step_norm"] = step or 0
    if "iteration" not in stated and (counter := _counter(entries, names, set(places.values()))) is not None:
        places["iteration"] = counter
    return places


def _counter(entries: Entries, names: list[str] | None, taken: set[int]) -> int | None:
    """The first usual name whose column rises. An epoch, say, may stand in many rows, and a step in one."""
    named = [place for place in counter_columns(names) if place not in taken]
    rising = (p for p in named if _counts(cells := entries.cells(p)) and len(set(cells)) == len(cells))
    if (best := next(rising, None)) is not None:
        return best
    # A "step" that does not count is a step size, and an "epoch" may be a fraction.
    named = [
        p
        for p in named
        if plain_name((names or [])[p]) not in ("step", "epoch") or _whole(entries.cells(p)[:3])
    ]
    if named:
        return named[0]
    first = next(
        (place for place in range(entries.width) if entries.rows[0][1][place : place + 1] != [""]), 0
    )
    start = _whole(entries.cells(first)[:2])
    begins_to_count = start is not None and len(start) == 2 and 0 <= start[0] <= max(start[1] - start[0], 1)
    return first if first not in taken and begins_to_count and _counts(entries.cells(first)[:3]) else None


def without_limit(cell: str) -> str:
    """The 3 of a counter that is printed as `3/100`."""
    count, _, limit = cell.partition("/")
    return count if limit.isdecimal() else cell


def _whole(cells: list[str]) -> list[float] | None:
    try:
        values = [float(without_limit(cell).replace(",", ".")) for cell in cells]
    except ValueError:
        return None
    return values if all(value.is_integer() for value in values) else None


def _counts(cells: list[str]) -> bool:
    values = _whole(cells)
    return values is not None and all(before < after for before, after in pairwise(values))
