"""A table as a matrix."""

import re
from typing import Any, NamedTuple

import numpy as np

from palmverify.arrays import Array
from palmverify.errors import InputError
from palmverify.files.guards import check_dense, counted
from palmverify.files.matrices.ids import LABEL_NAMES, id_columns, refuse_hidden_ids, same_id
from palmverify.files.tables.columns import plain_name
from palmverify.files.tables.numerals import Numerals, is_number
from palmverify.files.tables.table import Table, is_value, refuse_doubtful_header, refuse_numbered_header
from palmverify.files.tables.text import filled_lines

_TOTALS = frozenset({"total", "totals", "sum", "grandtotal"})
_YEAR = re.compile(r"(?:19|20)[0-9]{2}")


class LabelledMatrix(NamedTuple):
    """A float64 matrix, dense or sparse, with its file's labels and an account of how it was read."""

    values: Any
    row_labels: list[str] | None = None
    column_labels: list[str] | None = None
    account: str = "no ids"


def table_matrix(table: Table, ids: str | None, *, finite: bool) -> LabelledMatrix:
    """The numbers of a table. `ids` is that of `TextOptions`."""
    refuse_numbered_header(table)
    if _looks_like_header(table):
        refuse_doubtful_header(table)
    if table.header and plain_name(table.header[-1]) in _TOTALS:
        raise InputError(
            f"the last column holds totals, {table.header[-1]!r}; delete it, or rename it if it is data"
        )
    left_out = id_columns(table, ids)
    places = [place for place in range(table.width) if place not in left_out]
    numerals = table.numerals(places)
    rows, labels = [], []
    for line, cells in table.rows():
        if len(cells) < table.width:
            raise InputError(f"line {line} has {len(cells)} of the table's {table.width} columns")
        if left_out:
            labels.append(same_id(cells[left_out[0]]))
            if plain_name(labels[-1]) in _TOTALS:
                raise InputError(
                    f"line {line} is a row of totals, {labels[-1]!r}; delete it, or rename it if it is data"
                )
        row = _row_values([cells[place] for place in places] if left_out else cells, numerals, line)
        if finite and not np.isfinite(row).all():
            place = places[np.argmin(np.isfinite(row))]
            raise InputError(f"line {line}, column {place + 1}: {cells[place]!r} is not a finite number")
        rows.append(row)
        check_dense((len(rows), len(row)), "the table")
    values = np.array(rows)
    if ids is None:
        refuse_hidden_ids(table, values, places)
    names = table.header and [table.header[place] for place in places]
    return LabelledMatrix(values, labels or None, names, _account(table, left_out, len(rows)))


def _account(table: Table, left_out: list[int], rows: int) -> str:
    remarks = [f"row ids from {table.title(left_out[0])}" if left_out else "no column taken for ids"]
    if left_out[1:]:
        remarks.append(f"left out {', '.join(map(table.title, left_out[1:]))}")
    remarks.append("column ids from the header" if table.header else "no header")
    skipped = 0 if table.verbatim else filled_lines(table.file, table.options) - rows - bool(table.header)
    return "; ".join([*remarks, f"{counted(skipped, 'line')} skipped"])


def _looks_like_header(table: Table) -> bool:
    """Whether the first row of numbers is a run of years, or begins as a header over labels would."""
    cells = table.sample[0][1][: table.width]
    first_column = [row[0] for _, row in table.sample[1:]]
    heads_labels = cells[0] == "" and all(cells[1:]) and all(first_column)
    is_lone_word = not is_number(cells[0]) and plain_name(cells[0]) in LABEL_NAMES - {""}
    # pandas writes the name of its index above numbered rows, and then the numbers of the columns.
    is_lone_word |= (
        cells[0].isidentifier() and not is_value(cells[0]) and all(map(str.isdecimal, first_column or [""]))
    )
    numbers = cells if is_number(cells[0]) else cells[1:]
    are_years = len(numbers) > 1 and all(map(_YEAR.fullmatch, numbers)) and numbers == sorted(set(numbers))
    return heads_labels or is_lone_word or are_years


def _row_values(cells: list[str], numerals: Numerals, line: int) -> Array:
    joined = "".join(cells)
    is_plain = numerals.mark == "." or "." not in joined
    if is_plain and "_" not in joined:  # float() would take 1_0 for 10
        try:
            return np.array(cells, dtype=np.float64)
        except ValueError:
            pass  # the slow reader knows more spellings, and names the cell
    return np.array([numerals.value(cell, line) for cell in cells])
