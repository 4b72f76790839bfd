"""A table as a matrix."""

import re

import numpy as np

from palmverify.arrays import Array
from palmverify.errors import InputError
from palmverify.files.guards import check_dense
from palmverify.files.tables import Table, plain_name, refuse_doubtful_header, refuse_numbered_header
from palmverify.files.tables.numerals import Numerals, is_missing, is_number

_LABEL_COLUMNS = frozenset({"", "id", "index", "name", "label", "row", "user", "userid", "unnamed0"})
_TOTALS = frozenset({"total", "totals", "sum", "grandtotal"})
_YEAR = re.compile(r"(?:19|20)[0-9]{2}")


def table_matrix(table: Table, *, finite: bool) -> tuple[Array, list[str] | None, list[str] | None]:
    """The numbers of a table, with its row and column labels where it has them."""
    refuse_numbered_header(table)
    if _looks_like_header(table):
        refuse_doubtful_header(table)
    if table.header and plain_name(table.header[-1]) in _TOTALS:
        raise InputError(
            f"the last column holds totals, {table.header[-1]!r}; delete it, or rename it if it is data"
        )
    first_cells = [cells[0] for _, cells in table.sample]
    has_labels = table.width > 1 and (
        (table.header is not None and plain_name(table.header[0]) in _LABEL_COLUMNS)
        or not (any(map(is_number, first_cells)) or all(map(is_missing, first_cells)))
    )
    skip = int(has_labels)
    numerals = table.numerals(range(skip, table.width))
    rows, labels = [], []
    for line, cells in table.rows():
        if len(cells) < table.width:
            raise InputError(f"line {line} has {len(cells)} of the table's {table.width} columns")
        if has_labels and plain_name(cells[0]) in _TOTALS:
            raise InputError(
                f"line {line} is a row of totals, {cells[0]!r}; delete it, or rename it if it is data"
            )
        row = _row_values(cells[skip:], numerals, line)
        if finite and not np.isfinite(row).all():
            column = skip + int(np.argmin(np.isfinite(row)))
            raise InputError(f"line {line}, column {column + 1}: {cells[column]!r} is not a finite number")
        rows.append(row)
        labels.append(cells[0])
        check_dense((len(rows), len(row)), "the table")
    return np.array(rows), labels if has_labels else None, table.header and table.header[skip:]


def _looks_like_header(table: Table) -> bool:
    """Whether the first row of numbers is a run of years, or begins as a header over labels would."""
    cells = table.sample[0][1][: table.width]
    first_column = [row[0] for _, row in table.sample[1:]]
    heads_labels = cells[0] == "" and all(cells[1:]) and all(first_column)
    is_lone_word = not is_number(cells[0]) and plain_name(cells[0]) in _LABEL_COLUMNS - {""}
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
