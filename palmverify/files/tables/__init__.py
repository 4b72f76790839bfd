"""One view of the files that hold a table: text, Parquet and workbooks."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from palmverify.errors import InputError
from palmverify.files.formats import Format
from palmverify.files.tables.columns import locate_column, plain_name, search_header
from palmverify.files.tables.delimited import find_table
from palmverify.files.tables.table import (
    Table,
    refuse_doubtful_header,
    refuse_numbered_header,
    split,
    too_wide,
)
from palmverify.files.tables.text import TextOptions
from palmverify.files.tables.transcribed import parquet_table, workbook_table

__all__ = [
    "TABLES",
    "Table",
    "find_table",
    "locate_column",
    "open_table",
    "plain_name",
    "refuse_doubtful_header",
    "refuse_numbered_header",
    "search_header",
    "split",
    "too_wide",
]

TABLES = frozenset({Format.TEXT, Format.PARQUET, Format.WORKBOOK})


@contextmanager
def open_table(file: Path, file_format: Format, sheet: str | None, options: TextOptions) -> Iterator[Table]:
    """The table of a file in one of the `TABLES` formats. It can be read until the block ends."""
    if file_format is not Format.WORKBOOK:
        refuse_variable(sheet)
    if file_format is Format.TEXT:
        yield find_table(file, options)
        return
    with TemporaryDirectory() as folder:
        copy = Path(folder, "table.tsv")
        is_parquet = file_format is Format.PARQUET
        yield parquet_table(file, copy) if is_parquet else workbook_table(file, copy, sheet, options)


def refuse_variable(variable: str | None) -> None:
    """Refuse the choice of a variable in a format that has only one."""
    if variable is not None:
        raise InputError(f"this format has no variables, so {variable!r} cannot be chosen")
