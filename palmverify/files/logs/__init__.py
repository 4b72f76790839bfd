"""A solver's log of scalars, with the digits that it was printed with."""

from collections.abc import Mapping

import numpy as np

from palmverify.arrays import Array
from palmverify.errors import InputError
from palmverify.files.formats import Format, detect_format
from palmverify.files.guards import FilePath, reading
from palmverify.files.tables import Table, find_table, locate_column, search_header
from palmverify.files.tables.numerals import is_missing, rounding_error
from palmverify.files.tables.text import TextOptions
from palmverify.monitors.logs import Log

_NAMES = {
    "iteration": ("iteration", "iterations", "iter", "it", "k", "sweep", "epoch"),
    "objective": ("objective", "objective_value", "obj", "fval", "cost", "loss"),
    "step_norm": ("step_norm", "step_norms", "norm_of_step"),
}


def read_log(
    path: FilePath, columns: Mapping[str, str] | None = None, *, text: TextOptions | None = None
) -> Log:
    """Read a CSV or TSV log with the columns `iteration`, `objective` and, optionally, `step_norm`.

    Parameters
    ----------
    columns
        The file's own names for any of these, or their numbers counted from 1: `{"objective": "F"}`.
    text
        Answers for an ambiguous file.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "log.csv")
    ...     _ = file.write_text("Iteration;F\\n0;2,50\\n1;1,25\\n")
    ...     log = read_log(file, {"objective": "F"})
    >>> print(log.objective, log.objective_error)
    [2.5  1.25] [0.005 0.005]
    """
    with reading(path) as file:
        if detect_format(file) is not Format.TEXT:
            raise InputError(
                "this is not a text log; to audit a file of iterates, add --problem model.py:name"
            )
        table = find_table(file, text or TextOptions())
        places = _places(table, columns or {})
        numerals = table.numerals(places.values())
        lines: list[int] = []
        texts: dict[str, list[str]] = {role: [] for role in places}
        for line, cells in table.rows():
            lines.append(line)
            for role, place in places.items():
                cell = cells[place] if place < len(cells) else ""
                if is_missing(cell) and role != "step_norm":
                    raise InputError(f"line {line} has no {role}")
                texts[role].append(numerals.standard(cell, line))
        iterations = _iterations(texts["iteration"], lines)
        objective, objective_error = _with_errors(texts["objective"])
        steps, step_error = _step_norms(texts.get("step_norm", ["nan"] * len(lines)), lines)
        if _steps_leave_their_rows(steps, objective):
            steps, step_error = np.roll(steps, 1), np.roll(step_error, 1)
        return Log(iterations, objective, objective_error, steps, step_error)


def _places(table: Table, columns: Mapping[str, str]) -> dict[str, int]:
    for role in columns:
        if role not in _NAMES:
            raise InputError(f"{role!r} is not a column of a log; those are {', '.join(_NAMES)}")
    places = {}
    for role, usual in _NAMES.items():
        place = locate_column(table, columns[role]) if role in columns else search_header(table, usual)
        if place is not None:
            places[role] = place
        elif role != "step_norm":
            raise InputError(
                f"there is no column called {role}: {table.describe_columns()}. "
                f"Give its name or number with --columns {role}=NAME"
            )
    if len(set(places.values())) < len(places):
        raise InputError("the iteration, the objective and the step norm must be different columns")
    return places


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
            "a log holds one run, in order, with one row for each iteration"
        )
    return values.astype(np.int64)


def _step_norms(texts: list[str], lines: list[int]) -> tuple[Array, Array]:
    values, errors = _with_errors(texts)
    if (values < 0).any():
        row = int(np.argmax(values < 0))
        raise InputError(f"line {lines[row]}: the step norm {texts[row]} is negative")
    return values, errors


def _steps_leave_their_rows(steps: Array, objective: Array) -> bool:
    """Whether only the last row has no step, though the run did not break and the first step is real."""
    only_last = np.isnan(steps[-1]) and np.isfinite(steps[:-1]).all()
    return bool(only_last and steps[0] > 0 and np.isfinite(objective[-1]))


def _with_errors(texts: list[str]) -> tuple[Array, Array]:
    """The values, and how far printing can have moved each.

    A format such as %g drops zeros at the end, so that 12.5 may stand for 12.5000. The column has one format,
    so a value has at least the decimals of any larger one, and the significant digits of any smaller one.
    """
    values = np.array(texts, dtype=np.float64)
    errors = np.array([rounding_error(text) for text in texts])
    sized = np.isfinite(values) & (values != 0) & (errors > 0)
    if not sized.any():
        return values, np.nan_to_num(errors)
    decades, which = np.unique(np.floor(np.log10(np.abs(values[sized]))), return_inverse=True)
    finest = np.full(len(decades), np.inf)
    np.minimum.at(finest, which, np.log10(errors[sized]))
    bounds = 10 ** np.min(finest + np.maximum(decades[:, None] - decades, 0), axis=1)
    errors[sized] = bounds[which]
    errors[values == 0] = bounds.min()
    return values, np.nan_to_num(errors)
