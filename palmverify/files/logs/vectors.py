"""Logs that are bare vectors: in a file of arrays, or printed as one row."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from palmverify.arrays import Array, real_array
from palmverify.errors import InputError
from palmverify.files.containers import by_field, open_variables
from palmverify.files.containers.variable import Variable, listing, named, squeezed
from palmverify.files.formats import Format
from palmverify.files.logs.console import Line
from palmverify.files.logs.entries import Entries
from palmverify.files.logs.names import counter_columns, objective_columns, step_norm_column
from palmverify.files.tables.numerals import is_number

_BRACKETED = re.compile(r"(?:[\w.]+\s*[=:]\s*)?(?:[\w.]*\()?(?:Float\d+)?\[([^\[\]]*)\](?:, dtype=\w+)?\)?;?")
_DISPLAY_HEADING = re.compile(r"[\w.]+ =|Columns? \d+(?: (?:through|and) \d+)?:?")  # MATLAB's and Octave's
_WIDEST_TABLE = 30
_FOR_ITERATES = "To audit a file of iterates, add --problem model.py:name"


def printed_vector(lines: list[Line]) -> Entries | None:
    """The values of a text that is one row of numbers, or one list in brackets."""
    lines = _without_positions(lines)
    bracketed = _BRACKETED.fullmatch(" ".join(text.strip() for _, text in lines))
    numbers = [text for _, text in lines if not _DISPLAY_HEADING.fullmatch(text.strip())]
    parts = sum(text.lstrip().startswith("Column") for _, text in lines)
    if not bracketed and len(numbers) != max(parts, 1):
        return None
    text = re.sub(r"np\.float\d+\(|\)", "", bracketed[1] if bracketed else " ".join(numbers)).strip(" ,;")
    cells = re.split(r"\s*[,;]?\s+|;" if re.search(r"[\s;]", text) else ",", text)
    if len(cells) < 3 or not all(map(is_number, cells)):
        return None
    return Entries(None, 1, [(lines[0][0], [cell]) for cell in cells])


def _without_positions(lines: list[Line]) -> list[Line]:
    """What R prints as one line, without the `[1]` or `[7]` that says where in a vector each line begins."""
    values: list[str] = []
    for _, text in lines:
        position, *cells = text.split() or [""]
        if position != f"[{len(values) + 1}]" and (position != "[1]" or len(cells) != 1):
            return lines
        values += cells
    return [(lines[0][0], " ".join(values))]


def stored_log(file: Path, file_format: Format, variable: str | None, columns: Mapping[str, str]) -> Entries:
    """The objective's vector with those of its length that have a role, or else the columns of one matrix."""
    with open_variables(file, file_format) as opened:
        variables = [field for stored in opened for field in by_field(stored)]
        arrays = [v for v in variables if v.kind != "text" and squeezed(v.shape) and 0 not in v.shape]
        vectors = [v for v in arrays if _is_vector(v)]
        names = [re.split(r"[./]", vector.name)[-1] for vector in vectors]
        usual = [vectors[place] for place in objective_columns(names)[1]]
        stated = variable or (None if columns.get("objective", "0").isdecimal() else columns["objective"])
        candidates = [named(variables, stated)] if stated else usual or arrays
        if len(candidates) != 1:
            raise InputError(f"choose the objective with --variable: {listing(variables)}. {_FOR_ITERATES}")
        chosen = candidates[0]
        if not _is_vector(chosen):
            return _matrix_entries(chosen)
        stated_others = [
            named(variables, name) for name in columns.values() if name != "none" and not name.isdecimal()
        ]
        places = [*counter_columns(names), step_norm_column(names)]
        header, values = [chosen.name], [_vector(chosen)]
        for other in [*stated_others, *(vectors[place] for place in places if place is not None)]:
            shortfall = len(values[0]) - max(other.shape, default=1)
            is_stated = other in stated_others
            # There is one step fewer than there are iterates.
            is_step = (
                other.name == columns.get("step_norm") or step_norm_column([other.name.split(".")[-1]]) == 0
            )
            if other.name not in header and _is_vector(other) and shortfall in (0, is_step):
                header.append(other.name)
                values.append(np.r_[np.full(shortfall, np.nan), _vector(other)])
            elif is_stated and other.name not in header:
                raise InputError(f"{other} does not have one value for each of {chosen}")
        return _entries(header, np.column_stack(values))


def _is_vector(variable: Variable) -> bool:
    if len(squeezed(variable.shape)) != 1:
        return False
    if variable.kind != "cell":
        return variable.kind != "sparse"
    filled = [cell for cell in variable.parts() if 0 not in cell.shape]
    return bool(filled) and all(cell.kind == "dense" and not squeezed(cell.shape) for cell in filled)


def _vector(variable: Variable) -> Array:
    if variable.kind != "cell":
        return real_array(variable.load(), variable.name, finite=False).ravel()
    cells = [cell.load().item() if cell.is_numeric else np.nan for cell in variable.parts()]
    return real_array(cells, variable.name, finite=False)


def _matrix_entries(variable: Variable) -> Entries:
    if variable.kind == "cell" or len(variable.shape) != 2 or min(variable.shape) > _WIDEST_TABLE:
        raise InputError(f"{variable} is not a vector or a table of numbers. {_FOR_ITERATES}")
    table = real_array(variable.load(), variable.name, finite=False)
    return _entries(None, table if len(table) >= table.shape[1] else table.T)


def _entries(header: list[str] | None, table: Array) -> Entries:
    rows = [(k, list(map(repr, row))) for k, row in enumerate(table.tolist(), 1)]
    return Entries(header, table.shape[1], rows, stored=True)
