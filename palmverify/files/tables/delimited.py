"""Finding the table in a text file: its separator, its header and its first row."""

from collections import Counter
from collections.abc import Callable, Iterable
from pathlib import Path

from palmverify.errors import InputError
from palmverify.files.tables.columns import Row
from palmverify.files.tables.numerals import is_missing, is_number
from palmverify.files.tables.table import Table, is_comment, is_rule, is_tagged, is_value, split
from palmverify.files.tables.text import TextOptions, open_text

_SEPARATORS = ("::", "\t", ";", "|", ",")
_SAMPLE_LINES = 400
_SAMPLE_CHARACTERS = 400_000


def find_table(file: Path, options: TextOptions, separator: str | None = None) -> Table:
    """Detect the layout from the first lines of a file."""
    lines = _first_lines(file, options)
    content = [(line, text) for line, text in lines if not (is_comment(text) or is_rule(text))]
    separator = separator or _separator([text for _, text in content[len(content) // 2 :]])
    rows = [(line, cells) for line, text in content if any(cells := split(text, separator))]
    first_cells = [cells[0] for _, cells in rows if any(map(is_number, cells))]
    if not first_cells:
        raise InputError("it holds no table of numbers")
    labelled = 2 * sum(map(is_number, first_cells)) < len(first_cells)
    if labelled:
        rows = sorted(
            rows + [(line, split(text, separator)) for line, text in lines if is_tagged(text, separator)]
        )
    usual_width = Counter(
        len(cells) for _, cells in reversed(rows) if any(map(is_number, cells))
    ).most_common(1)[0][0]
    start = _first_data_row([cells for _, cells in rows], usual_width)
    header = _header(rows[:start], lines, rows[start], separator)
    if header is None and (_is_numbered(rows[start:]) if options.header is None else options.header):
        header, start = rows[start][1], start + 1
    if start == len(rows):
        raise InputError("it holds a header but no rows")
    sample = rows[start:]
    above = sum(line < sample[0][0] for line, _ in lines)
    if header is None or options.header is False:
        # A separator at the end of every line adds no column.
        width = min(usual_width, max(len(_trimmed(cells)) for _, cells in sample))
        return Table(None, width, file, options, separator, sample, labelled, lines_above=above)
    header = _trimmed(header)
    has_row_names = all(
        not is_number(cells[0]) or cells[0] == str(k) for k, (_, cells) in enumerate(sample, 1)
    )
    if separator != "," and len(header) == usual_width - 1 and has_row_names and sample[0][1][-1]:
        header = ["", *header]  # R leaves the column of row names unnamed
    return Table(header, len(header), file, options, separator, sample, labelled, lines_above=above - 1)


def _is_numbered(rows: list[Row]) -> bool:
    """Whether the first row and the first column count from 0, as pandas writes a table without names."""
    across, down = rows[0][1], [cells[0] for _, cells in rows]
    return all(len(cells) > 1 and cells == ["", *map(str, range(len(cells) - 1))] for cells in (across, down))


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
        return 2 * sum(len(cells) > 1 and rule(map(is_value, cells)) for cells in rows) > len(rows)

    found = next((separator for separator in _SEPARATORS if splits(separator, any)), " ")
    # In "1 0,5 0,25" the commas mark decimals.
    return " " if found == "," and splits(" ", all) else found


def _first_data_row(rows: list[list[str]], usual_width: int) -> int:
    """The first row that is no heading. Below a full row of names, a row with any value is data."""
    start = next((i for i, cells in enumerate(rows) if not _is_heading(cells, usual_width)), 0)
    full = rows[start]
    while start and _lacks_only_numbers(rows[start - 1], full):
        start -= 1
    width, first = len(_trimmed(rows[start])), start
    for i in reversed(range(start)):
        if any(map(is_value, rows[i])) or _lacks_only_numbers(rows[i], full):
            first = i
        elif len(_trimmed(rows[i])) >= max(width, 2) and not _are_units(rows[i]):
            return first
    return start


def _lacks_only_numbers(cells: list[str], row: list[str]) -> bool:
    """Whether a line is like a row of data whose numbers are left out, such as "ann,film,,2024-01-13"."""
    has_text = [bool(cell) and not is_value(cell) for cell in row]
    return list(map(bool, cells)) == has_text and 1 < sum(has_text) < len(row) and not _are_units(cells)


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
        if line < first[0] and is_comment(text)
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
