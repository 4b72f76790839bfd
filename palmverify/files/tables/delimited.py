"""Finding the table in a text file: its separator, its header and its first row."""

import csv
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from palmverify.errors import InputError
from palmverify.files.tables.numerals import Numerals, is_missing, is_number
from palmverify.files.tables.text import TextOptions, open_text

Row = tuple[int, list[str]]

COMMENT_MARKS = ("#", "%")
_SEPARATORS = ("::", "\t", ";", "|", ",")
_SPREADSHEET_ERRORS = ("#N/A", "#DIV/0!", "#NUM!", "#VALUE!", "#REF!", "#NAME?")
_SAMPLE_LINES = 400
_SAMPLE_CHARACTERS = 400_000


@dataclass(frozen=True)
class Table:
    """Where a table lies in a file. A separator of " " stands for any run of white space.

    It is `labelled` if most rows begin with text.
    """

    file: Path
    options: TextOptions
    separator: str
    header: list[str] | None
    width: int
    sample: list[Row]
    labelled: bool

    @property
    def first_line(self) -> int:
        """The line of the first row of data, counted from 1."""
        return self.sample[0][0]

    @property
    def repeatable_header(self) -> list[str] | None:
        """The header, unless it is all numbers, so that a row of data could equal it."""
        return None if self.header is None or all(map(is_number, filter(None, self.header))) else self.header

    def describe_columns(self) -> str:
        """The columns, for a message."""
        if self.header is None:
            return f"there are {self.width} columns and no header"
        return f"the columns are {', '.join(self.header[:20])}{', ...' if self.width > 20 else ''}"

    def numerals(self, columns: Iterable[int]) -> Numerals:
        """A reader for the numbers in these columns, which has seen the first rows."""
        wanted = list(columns)
        cells = (row[i] for _, row in self.sample for i in wanted if i < len(row))
        return Numerals(self.options.decimal, cells)

    def is_tagged_row(self, text: str) -> bool:
        """Whether a line that looks like a comment is a row with a label such as #python."""
        return self.labelled and _is_tagged(text, self.separator)

    def rows(self) -> Iterator[Row]:
        """Each row of data with its line number. Empty rows, comments and repeated headers are skipped."""
        header, last_width = self.repeatable_header, 0
        with open_text(self.file, self.options) as stream:
            for line, text in islice(enumerate(stream, 1), self.first_line - 1, None):
                cells = (
                    [] if _is_comment(text) and not self.is_tagged_row(text) else split(text, self.separator)
                )
                if not any(cells) or cells[: self.width] == header:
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


def plain_name(name: str) -> str:
    """A column's name without case, spaces or punctuation, so that `Step Norm` matches `step_norm`."""
    return "".join(filter(str.isalnum, name)).casefold()


def search_header(table: Table, names: Iterable[str]) -> int | None:
    """The place of the first of `names` that the header has."""
    header = table.header or []
    plain = [plain_name(name) for name in header]
    for name in names:
        for cells, wanted in ((header, name), (plain, plain_name(name))):
            if wanted and cells.count(wanted) > 1:
                raise InputError(f"more than one column is called {name!r}")
            if wanted and wanted in cells:
                return cells.index(wanted)
    return None


def locate_column(table: Table, name: str) -> int:
    """The place of the column that a user gave by its name, or by its number counted from 1."""
    place = search_header(table, [name])
    if place is not None:
        return place
    if name.isdecimal() and 1 <= int(name) <= table.width:
        return int(name) - 1
    raise InputError(f"there is no column {name!r}: {table.describe_columns()}")


def find_table(file: Path, options: TextOptions) -> Table:
    """Detect the layout from the first lines of a file."""
    lines = _first_lines(file, options)
    content = [(line, text) for line, text in lines if not _is_comment(text)]
    separator = _separator([text for _, text in content[len(content) // 2 :]])
    rows = [(line, cells) for line, text in content if any(cells := split(text, separator))]
    first_cells = [cells[0] for _, cells in rows if any(map(is_number, cells))]
    if not first_cells:
        raise InputError("it holds no table of numbers")
    labelled = 2 * sum(map(is_number, first_cells)) < len(first_cells)
    if labelled:
        rows = sorted(
            rows + [(line, split(text, separator)) for line, text in lines if _is_tagged(text, separator)]
        )
    usual_width = Counter(
        len(cells) for _, cells in reversed(rows) if any(map(is_number, cells))
    ).most_common(1)[0][0]
    start = _first_data_row([cells for _, cells in rows], usual_width)
    header = _header(rows[:start], lines, rows[start], separator)
    if options.header and header is None:
        header, start = rows[start][1], start + 1
    if start == len(rows):
        raise InputError("it holds a header but no rows")
    sample = rows[start:]
    if header is None or options.header is False:
        # A separator at the end of every line adds no column.
        width = min(usual_width, max(len(_trimmed(cells)) for _, cells in sample))
        return Table(file, options, separator, None, width, sample, labelled)
    header = _trimmed(header)
    has_row_names = all(
        not is_number(cells[0]) or cells[0] == str(k) for k, (_, cells) in enumerate(sample, 1)
    )
    if separator != "," and len(header) == usual_width - 1 and has_row_names and sample[0][1][-1]:
        header = ["", *header]  # R leaves the column of row names unnamed
    return Table(file, options, separator, header, len(header), sample, labelled)


def _is_comment(text: str) -> bool:
    start = text.lstrip()
    return start.startswith(COMMENT_MARKS) and not start.startswith(_SPREADSHEET_ERRORS)


def _is_tagged(text: str, separator: str) -> bool:
    cells = split(text, separator, strict=False) if _is_comment(text) else []
    return any(map(is_number, cells)) and cells[0][1:2].isalnum()


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((i + 1 for i, cell in enumerate(cells) if cell), default=0)]


def _first_lines(file: Path, options: TextOptions) -> list[tuple[int, str]]:
    lines, characters = [], 0
    with open_text(file, options) as stream:
        for line, text in enumerate(stream, 1):
            if text.strip():
                lines.append((line, text))
                characters += len(text)
            if len(lines) >= _SAMPLE_LINES or (characters > _SAMPLE_CHARACTERS and len(lines) > 8):
                break
    return lines


def _separator(lines: list[str]) -> str:
    def splits(separator: str, rule: Callable[[Iterable[bool]], bool]) -> bool:
        rows = [cells for text in lines if any(cells := split(text, separator, strict=False))]
        return 2 * sum(len(cells) > 1 and rule(map(_is_value, cells)) for cells in rows) > len(rows)

    found = next((separator for separator in _SEPARATORS if splits(separator, any)), " ")
    # In "1 0,5 0,25" the commas mark decimals.
    return " " if found == "," and splits(" ", all) else found


def _first_data_row(rows: list[list[str]], usual_width: int) -> int:
    """The first row that is no heading. Below a full row of names, a row with any value is data."""
    start = next((i for i, cells in enumerate(rows) if not _is_heading(cells, usual_width)), 0)
    width, first = len(_trimmed(rows[start])), start
    for i in reversed(range(start)):
        if any(map(_is_value, rows[i])):
            first = i
        elif len(_trimmed(rows[i])) >= max(width, 2) and not _are_units(rows[i]):
            return first
    return start


def _is_value(cell: str) -> bool:
    """Whether a cell is a number, or a word such as NA that stands in the place of one."""
    return is_number(cell) or cell in _SPREADSHEET_ERRORS or (is_missing(cell) and bool(cell.strip("-")))


def _is_heading(cells: list[str], usual_width: int) -> bool:
    """Whether a row above the data is a title or a header. A row of data with one bad cell is neither."""
    words = sum(not is_number(cell) and not is_missing(cell) for cell in cells)
    if not any(map(is_number, cells)):
        return words > 0 or set(cells) - {""} == {"-"}  # dashes stand for "no unit"
    is_setting = len(_trimmed(cells)) == 2 < usual_width  # such as "Year,2024,,"
    return words > 0 and not is_number(cells[0]) and (len(cells) != usual_width or is_setting)


def _are_units(cells: list[str]) -> bool:
    return all(is_missing(cell) or cell[0] + cell[-1] in ("()", "[]") for cell in cells)


def _header(above: list[Row], lines: list[tuple[int, str]], first: Row, separator: str) -> list[str] | None:
    """The widest row of names above the data, which `numpy.savetxt` writes as a comment."""
    comments = [
        split(text.lstrip().lstrip("#%"), separator, strict=False)
        for line, text in lines
        if line < first[0] and _is_comment(text)
    ]
    width = len(_trimmed(first[1]))
    names = [
        cells for _, cells in above if (len(_trimmed(cells)) > 1 or width == 1) and not _are_units(cells)
    ]
    matching = [cells for cells in names if width <= len(_trimmed(cells)) <= len(first[1])]
    if matching or (names and separator != " "):
        return (matching or names)[-1]
    commented = [
        cells for cells in comments if len(cells) == len(first[1]) and not any(map(is_number, cells))
    ]
    fuller = [cells for cells in names if not any(map(is_number, cells)) and abs(len(cells) - width) == 1]
    return next(reversed(commented or fuller), None)
