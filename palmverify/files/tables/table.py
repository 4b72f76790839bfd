"""A table in a text file, and its rows."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from palmverify.errors import InputError
from palmverify.files.tables.columns import Columns, Row
from palmverify.files.tables.numerals import Numerals, is_missing, is_number
from palmverify.files.tables.text import TextOptions, open_text

COMMENT_MARKS = ("#", "%")
_SPREADSHEET_ERRORS = ("#N/A", "#DIV/0!", "#NUM!", "#VALUE!", "#REF!", "#NAME?")
_RULE = re.compile(r"(?=.*[-=_*~─━═]{3})[-=_*~+|:\s\u2500-\u257f]*|```\w*\s*")


@dataclass(frozen=True)
class Table(Columns):
    """Where a table lies in a file. A separator of " " stands for any run of white space.

    It is `labelled` if most rows begin with text, and `verbatim` if every line is a row, whatever it holds.
    `lines_above` counts the lines before the first row that are neither empty nor the header.
    """

    file: Path
    options: TextOptions
    separator: str
    sample: list[Row]
    labelled: bool
    verbatim: bool = False
    lines_above: int = 0

    @property
    def first_line(self) -> int:
        """The line of the first row of data, counted from 1."""
        return self.sample[0][0]

    @property
    def repeatable_header(self) -> list[str] | None:
        """The header, unless it is all numbers, so that a row of data could equal it."""
        if self.verbatim or self.header is None or all(map(is_number, filter(None, self.header))):
            return None
        return self.header

    def numerals(self, columns: Iterable[int]) -> Numerals:
        """A reader for the numbers in these columns, which has seen the first rows."""
        wanted = list(columns)
        cells = (row[i] for _, row in self.sample for i in wanted if i < len(row))
        return Numerals(self.options.decimal, cells)

    def is_tagged_row(self, text: str) -> bool:
        """Whether a line that looks like a comment is a row with a label such as #python."""
        return self.labelled and is_tagged(text, self.separator)

    def rows(self, *, among_prose: bool = False) -> Iterator[Row]:
        """Each row of data with its line number.

        Empty rows, comments, rules and repeated headers are skipped, and `among_prose` all lines of words.
        """
        header, last_width = self.repeatable_header, 0
        with open_text(self.file, self.options) as stream:
            for line, text in islice(enumerate(stream, 1), self.first_line - 1, None):
                if self.verbatim:
                    yield line, split(text, self.separator)
                    continue
                if is_rule(text) or (is_comment(text) and not self.is_tagged_row(text)):
                    continue
                cells = split(text, self.separator)
                if not any(map(is_value, cells) if among_prose else cells) or cells[: self.width] == header:
                    continue
                if any(cells[self.width :]):
                    raise too_wide(line, self.width)
                if len(cells) < last_width and not text.endswith("\n"):
                    raise InputError(f"line {line} is cut short; delete it, or end it with a line break")
                last_width = len(cells)
                yield line, cells[: self.width]


def too_wide(line: int, width: int) -> InputError:
    """The error for a row with more cells than the table has columns."""
    return InputError(
        f"line {line} has more than the table's {width} columns; "
        "a cell that holds the separator, such as a decimal comma, must be in quotes"
    )


def refuse_numbered_header(table: Table) -> None:
    """pandas numbers the columns that have no names, and such a header looks like data."""
    cells = table.sample[0][1][: table.width]
    if len(cells) > 2 and cells == [str(i) for i in range(len(cells))]:
        refuse_doubtful_header(table)


def refuse_doubtful_header(table: Table) -> None:
    """Ask whether the first row is a header, unless that is settled."""
    if table.header is None and table.options.header is None:
        raise InputError(
            f"line {table.first_line} may be a header or a row of data; "
            "say which with --header or --no-header"
        )


def split(text: str, separator: str, *, strict: bool = True) -> list[str]:
    """The trimmed cells of one line. If `strict`, a quote that stays open is refused."""
    text = text.lstrip("\ufeff").rstrip("\n\x1a")
    if '"' in text and separator != "::":
        line = text.strip() if separator == " " else text
        cells = next(csv.reader([line + "\n"], delimiter=separator, skipinitialspace=True))
        if strict and cells and cells[-1].endswith("\n"):
            raise InputError(
                f"a quote is not closed on its line: {line[:40]!r}; a cell cannot hold a line break"
            )
    else:
        cells = text.split(None if separator == " " else separator)
    return [cell.strip() for cell in cells]


def is_rule(text: str) -> bool:
    """Whether a line only draws a border, such as `|-----|-----|`, or is a fence of Markdown."""
    return bool(_RULE.fullmatch(text))


def is_comment(text: str) -> bool:
    """Whether a line begins with a comment mark."""
    start = text.lstrip()
    return start.startswith(COMMENT_MARKS) and not start.startswith(_SPREADSHEET_ERRORS)


def is_tagged(text: str, separator: str) -> bool:
    """Whether a line that looks like a comment could be a row with a label such as #python."""
    cells = split(text, separator, strict=False) if is_comment(text) else []
    return any(map(is_number, cells)) and cells[0][1:2].isalnum()


def is_value(cell: str) -> bool:
    """Whether a cell is a number, or a word such as NA that stands in the place of one."""
    return is_number(cell) or cell in _SPREADSHEET_ERRORS or (is_missing(cell) and bool(cell.strip("-")))
