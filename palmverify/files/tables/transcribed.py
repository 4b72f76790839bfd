"""Parquet files and workbooks, copied out as text, so that one set of rules finds headers, ids and totals."""

import csv
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import count, islice
from pathlib import Path
from typing import Any

from palmverify.errors import InputError, require
from palmverify.files.guards import check_bytes, check_dense
from palmverify.files.tables.delimited import find_table
from palmverify.files.tables.table import Table, split
from palmverify.files.tables.text import TextOptions, open_text

_SAMPLE_ROWS = 400


def parquet_table(file: Path, copy: Path) -> Table:
    """The table of a Parquet file, whose row k is line k of `copy`. The index of pandas comes first."""
    arrow = require("pyarrow", "parquet")
    from pyarrow import csv as arrow_csv
    from pyarrow import parquet

    try:
        with parquet.ParquetFile(file) as source, copy.open("wb") as stream:
            schema = source.schema_arrow
            check_dense((source.metadata.num_rows, len(schema)), "the table")
            index = (schema.pandas_metadata or {}).get("index_columns", [])
            order = sorted(range(len(schema)), key=lambda place: schema.names[place] not in index)
            header = [re.sub(r"__index_level_\d+__", "", schema.names[place]) for place in order]
            # pandas stores evenly spaced ids as a range. Its default one, from 0 and unnamed, says nothing.
            ranges = [
                r for r in index if isinstance(r, dict) and (r["name"], r["start"], r["step"]) != (None, 0, 1)
            ]
            counts = [count(r["start"], r["step"]) for r in ranges]
            header = [str(r["name"] or "") for r in ranges] + header
            settings = arrow_csv.WriteOptions(include_header=False, delimiter="\t")
            for batch in source.iter_batches():
                columns = [arrow.array(islice(ids, len(batch)), arrow.int64()) for ids in counts]
                columns += [_printable(batch.column(place), arrow) for place in order]
                arrow_csv.write_csv(arrow.table(columns, header), stream, settings)
                check_bytes(stream.tell(), "the table as text")
    except arrow.ArrowException as error:
        raise InputError(f"this Parquet file is damaged or cut short ({error})") from error
    except OSError as error:
        if error.errno is not None:  # the system's, and not Arrow's
            raise
        raise InputError(f"this Parquet file is damaged or cut short ({str(error).strip()})") from error
    options = TextOptions("utf-8", ".", True)
    with open_text(copy, options) as lines:
        sample = [(line, split(text, "\t")) for line, text in islice(enumerate(lines, 1), _SAMPLE_ROWS)]
    if not sample:
        raise InputError("it holds a header but no rows")
    return Table(header, len(header), copy, options, "\t", sample, labelled=False, verbatim=True)


def _printable(column: Any, arrow: Any) -> Any:
    """A column whose text gives each value exactly, on one line."""
    from pyarrow import compute

    if arrow.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if arrow.types.is_nested(column.type) or "binary" in str(column.type):
        return arrow.repeat(f"<{column.type}>", len(column))
    if arrow.types.is_floating(column.type) or arrow.types.is_boolean(column.type):
        return column.cast(arrow.float64())
    if "string" in str(column.type):
        return compute.replace_substring_regex(column.cast(arrow.large_string()), r"[\r\n]+", " ")
    return column


def workbook_table(file: Path, copy: Path, sheet: str | None, options: TextOptions) -> Table:
    """The table on one sheet of an .xlsx workbook, whose row k is line k of `copy`."""
    with zipfile.ZipFile(file) as archive:
        check_bytes(sum(member.file_size for member in archive.infolist()), "the unpacked workbook")
    openpyxl = require("openpyxl", "xlsx")
    options = replace(options, encoding="utf-8", decimal=options.decimal or ".")
    with warnings.catch_warnings(), file.open("rb") as source:
        warnings.simplefilter("ignore", UserWarning)  # about styles and drawings, which are not read
        with closing(openpyxl.load_workbook(source, read_only=True, data_only=True)) as workbook:
            chosen = _chosen_sheet(workbook, sheet)
            first, last = _used_columns(chosen)
            with copy.open("w", encoding="utf-8", newline="") as stream:
                writer = csv.writer(stream, delimiter="\t", lineterminator="\n", quoting=csv.QUOTE_ALL)
                for row in _rows(chosen):
                    cells = [_cell_text(value, options.decimal or ".") for value in row[first:last]]
                    writer.writerow(cells + [""] * (last - first - len(cells)) if any(cells) else [])
    return find_table(copy, options, "\t")


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs state a wrong size, and the rest would be lost
    return sheet.iter_rows(values_only=True)


def _chosen_sheet(workbook: Any, name: str | None) -> Any:
    filled = [s for s in workbook.worksheets if any(value is not None for row in _rows(s) for value in row)]
    matching = [sheet for sheet in filled if name in (None, sheet.title)]
    if not filled:
        raise InputError("the workbook is empty")
    if len(matching) != 1:
        raise InputError(f"choose a sheet with --variable: {', '.join(sheet.title for sheet in filled)}")
    return matching[0]


def _used_columns(sheet: Any) -> tuple[int, int]:
    used: set[int] = set()
    for height, row in enumerate(_rows(sheet), 1):
        used.update(place for place, value in enumerate(row) if value is not None)
        if row:
            check_dense((height, max(used, default=0) + 1), "the sheet")
    return min(used), max(used) + 1


def _cell_text(value: Any, decimal: str) -> str:
    if isinstance(value, bool):
        return str(int(value))
    if isinstance(value, float):
        return repr(value).replace(".", decimal)
    return "" if value is None else " ".join(str(value).splitlines())
