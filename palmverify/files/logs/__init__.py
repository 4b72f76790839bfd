"""A solver's log of scalars, with the digits that it was printed with."""

from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from palmverify.arrays import Array
from palmverify.errors import InputError
from palmverify.files.containers import CONTAINERS
from palmverify.files.formats import Format, detect_format
from palmverify.files.guards import FilePath, counted, nan_remark, reading
from palmverify.files.logs.digits import with_errors
from palmverify.files.logs.entries import Entries
from palmverify.files.logs.finding import table_entries, text_entries
from palmverify.files.logs.roles import ROLES, objective_place, objective_rows, other_places, without_limit
from palmverify.files.logs.vectors import stored_log
from palmverify.files.tables import TABLES, open_table, refuse_variable
from palmverify.files.tables.numerals import Numerals
from palmverify.files.tables.text import TextOptions, filled_lines, open_text
from palmverify.log_auditing import Log

_SAMPLE_ROWS = 400
# This many rows with equally many characters after the point show a fixed format.
_ROWS_OF_ONE_FORMAT = 8


def read_log(
    path: FilePath,
    columns: Mapping[str, str] | None = None,
    *,
    text: TextOptions | None = None,
    variable: str | None = None,
) -> Log:
    """Read a solver's objective at each iteration, and its step norms if they were logged.

    Parameters
    ----------
    path
        A console's text, a CSV, JSON Lines, Parquet or .xlsx file, or a file of arrays.
        "-" is standard input.
    columns
        The file's own names for `objective`, `iteration` or `step_norm`, or their numbers counted from 1:
        `{"objective": "H"}`. Usual names, such as `obj`, `cost` and `loss`, are found without this.
    text
        Answers for an ambiguous file.
    variable
        The array or the sheet to read, where the file holds more than one.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "console.txt")
    ...     _ = file.write_text("Starting.\\niter 0: obj = 2.50\\niter 10: obj = 1.25\\nConverged.\\n")
    ...     log = read_log(file)
    >>> print(log.iterations, log.objective, log.objective_error)
    [ 0 10] [2.5  1.25] [0.005 0.005]
    """
    return read_accounted_log(path, columns or {}, text or TextOptions(), variable)[0]


def read_accounted_log(
    path: FilePath, columns: Mapping[str, str], text: TextOptions, variable: str | None
) -> tuple[Log, str]:
    """As `read_log`, with an account of what was read as what."""
    with reading(path) as file:
        for role in columns:
            if role not in ROLES:
                raise InputError(f"{role!r} is not a column of a log; those are {', '.join(ROLES)}")
        entries, lines, decimal = _entries(file, columns, text, variable)
        objective = objective_place(entries, columns)
        entries = objective_rows(entries, objective)
        if detect_format(file) is Format.TEXT:
            _refuse_cut_number(entries, objective, file, text)
        entries, unused = _without_unused_zeros(entries, objective)
        places = other_places(entries, objective, columns)
        entries = _without_repeats(entries, places)
        log = _log(entries, places, decimal)
    remarks = [
        f"{counted(len(log.iterations), 'row')}, iterations {log.iterations[0]} to {log.iterations[-1]}"
        + ("" if "iteration" in places else " (one a row, since no column counts them)")
        + (", with no step norms" if np.isnan(log.step_norms[1:]).all() else ""),
        ", ".join(f"{role.replace('_', ' ')} from {entries.title(place)}" for role, place in places.items()),
    ]
    if unused:
        remarks.append(f"left out {unused} more as unused zeros")
    if entries.stored and 0 < (filled := len(np.trim_zeros(~np.isnan(log.objective), "b"))) < len(
        log.objective
    ):
        remarks.append(nan_remark(len(log.objective) - filled, log.iterations[filled - 1]))
    if not entries.stored:
        used = len({line for line, _ in entries.rows})
        remarks.append(f"{counted(max(lines - used, 0), 'line')} skipped")
    return log, "; ".join(remarks)


def _entries(
    file: Path, columns: Mapping[str, str], text: TextOptions, variable: str | None
) -> tuple[Entries, int, str | None]:
    """The entries, the number of lines that are neither empty nor their header, and the decimal mark."""
    file_format = detect_format(file)
    if file_format in CONTAINERS:
        return stored_log(file, file_format, variable, columns), 0, "."
    if file_format not in TABLES:
        raise InputError("this is no log: it holds images, or is a folder or an archive")
    if file_format is Format.TEXT:
        refuse_variable(variable)
        entries = text_entries(file, text, columns.get("objective"))
        has_header = entries.header is not None and not entries.named_in_line
        return entries, filled_lines(file, text) - has_header, text.decimal
    with open_table(file, file_format, variable, text) as table:
        lines = filled_lines(table.file, table.options) - bool(table.header and not table.verbatim)
        return table_entries(table), lines, table.options.decimal


def _refuse_cut_number(entries: Entries, objective: int, file: Path, options: TextOptions) -> None:
    """The log of a solver that still runs may end inside a number, and 9.5e-01 then reads as 9.5."""
    *earlier, last = entries.cells(objective)[-_ROWS_OF_ONE_FORMAT - 1 :]
    tails = {len(cell.partition(".")[2]) for cell in earlier}
    if len(earlier) < _ROWS_OF_ONE_FORMAT or len(tails) > 1 or len(last.partition(".")[2]) >= min(tails):
        return
    with open_text(file, options) as stream:
        ((line, text),) = deque(enumerate(stream, 1), maxlen=1)
    if line == entries.rows[-1][0] and text.endswith(last) and any(map(str.isdecimal, last)):
        raise InputError(f"line {line} is cut short; delete it, or end it with a line break")


def _without_unused_zeros(entries: Entries, objective: int) -> tuple[Entries, int]:
    """The entries without the end of an array that was made by `zeros(1, n)` and not filled."""
    cells = entries.cells(objective) if entries.stored else []
    used = max((k for k, cell in enumerate(cells, 1) if cell != "0.0"), default=len(entries.rows))
    return replace(entries, rows=entries.rows[:used]), len(entries.rows) - used


def _without_repeats(entries: Entries, places: dict[str, int]) -> Entries:
    """The entries without a row that is printed twice, as many solvers print their last."""
    if "iteration" not in places:
        return entries
    keys = list(zip(entries.cells(places["iteration"]), entries.cells(places["objective"]), strict=True))
    return replace(
        entries, rows=[row for k, row in enumerate(entries.rows) if k == 0 or keys[k] != keys[k - 1]]
    )


def _log(entries: Entries, places: dict[str, int], decimal: str | None) -> Log:
    lines = [line for line, _ in entries.rows]
    cells = {role: entries.cells(place) for role, place in places.items()}
    if "iteration" in cells:
        cells["iteration"] = list(map(without_limit, cells["iteration"]))
    numerals = Numerals(decimal, (cell for column in cells.values() for cell in column[:_SAMPLE_ROWS]))
    texts = {role: list(map(numerals.standard, column, lines)) for role, column in cells.items()}
    iterations = _iterations(texts["iteration"], lines) if "iteration" in texts else np.arange(len(lines))
    objective, objective_error = with_errors(texts["objective"])
    steps, step_error = _step_norms(texts.get("step_norm", ["nan"] * len(lines)), lines)
    if _steps_leave_their_rows(steps, objective):
        steps, step_error = np.roll(steps, 1), np.roll(step_error, 1)
    if entries.stored:
        objective_error = step_error = np.zeros(len(lines))
    return Log(iterations, objective, objective_error, steps, step_error)


def _iterations(texts: list[str], lines: list[int]) -> np.ndarray:
    values = np.array(texts, dtype=np.float64)
    unusable = ~((values >= 0) & (values < 2**53) & (values == np.floor(values)))
    if unusable.any():
        row = int(np.argmax(unusable))
        raise InputError(f"line {lines[row]}: the iteration {texts[row]} is not a whole number of at least 0")
    if (np.diff(values) <= 0).any():
        row = int(np.argmax(np.diff(values) <= 0)) + 1
        raise InputError(
            f"line {lines[row]}: iteration {values[row]:.0f} follows {values[row - 1]:.0f}; "
            "a log holds one run, in order. If this is one, count its rows with --columns iteration=none"
        )
    return values.astype(np.int64)


def _step_norms(texts: list[str], lines: list[int]) -> tuple[Array, Array]:
    values, errors = with_errors(texts)
    if (values < 0).any():
        row = int(np.argmax(values < 0))
        raise InputError(f"line {lines[row]}: the step norm {texts[row]} is negative")
    return values, errors


def _steps_leave_their_rows(steps: Array, objective: Array) -> bool:
    """Whether only the last row has no step, though the run did not break and the first step is real."""
    only_last = np.isnan(steps[-1]) and np.isfinite(steps[:-1]).all()
    return bool(only_last and steps[0] > 0 and np.isfinite(objective[-1]))
