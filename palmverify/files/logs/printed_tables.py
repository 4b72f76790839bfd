"""Tables in a console's text, among banners, rules, repeated headers and closing lines."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice, pairwise
from typing import NamedTuple

from palmverify.errors import InputError
from palmverify.files.logs.console import Line, Word, is_figure, is_gap, unflagged, words
from palmverify.files.logs.entries import Entries
from palmverify.files.logs.headers import column_names
from palmverify.files.logs.names import has_usual_name
from palmverify.files.tables.table import is_rule

# How many lines above a table may be its header, and how many widths of rows are tried against them.
_HEADER_LINES, _WIDTHS = 4, 3
_COMMON_FACTOR = re.compile(r"\s*1\.0e[+-][0-9]+ \*")


class _Row(NamedTuple):
    line: int
    cells: list[Word]  # up to the last value
    has_tail: bool  # words follow
    words: int  # words among the cells

    @property
    def counter(self) -> int | None:
        first = unflagged(self.cells[0].text)
        return int(first) if first.isdecimal() and len(first) < 19 and len(self.cells) > 1 else None

    def continues(self, previous: "_Row") -> bool:
        return self.counter is not None and previous.counter is not None and self.counter > previous.counter


class _Section(NamedTuple):
    above: list[Line]
    rows: list[_Row]
    interruptions: list[int]


def printed_tables(lines: list[Line], *, has_header: bool = True) -> Iterator[Entries]:
    """Each table in the text. One whose rows are in doubt has none of them, and says why."""
    for section in _sections(lines):
        try:
            yield _table(section if has_header else section._replace(above=[]))
        except InputError as error:
            yield Entries(None, 0, [(row.line, []) for row in section.rows], str(error))


def _row(line: int, text: str) -> _Row | None:
    """The line as a row, if it begins with a number and is not mostly words."""
    cells = words(text)
    if not cells or not is_figure(cells[0].text) or is_rule(text):
        return None
    is_value = [is_figure(cell.text) or is_gap(cell.text) for cell in cells]
    width = len(is_value) - is_value[::-1].index(True)
    has_tail = width < len(cells)
    if (width == 1 and has_tail) or (not all(is_value[:2]) and 2 * sum(is_value) <= len(cells)):
        return None
    return _Row(line, cells[:width], has_tail, width - sum(is_value))


def _sections(lines: list[Line]) -> list[_Section]:
    """The rows under each header. A header that is printed again starts no new table."""
    sections: list[_Section] = []
    prose: list[Line] = []
    for line, text in lines:
        if _COMMON_FACTOR.fullmatch(text):
            raise InputError(
                f"line {line} is a common factor of MATLAB's display; print with fprintf instead"
            )
        row = _row(line, text)
        if row is None:
            prose.append((line, text))
            continue
        above = [entry for entry in prose if not is_rule(entry[1])][-_HEADER_LINES:]
        if not sections or (above and _starts_anew(sections[-1], above, row)):
            sections.append(_Section(above, [], []))
        elif above and not _headings(above):
            sections[-1].interruptions.append(above[0][0])
        sections[-1].rows.append(row)
        prose = []
    return sections


def _headings(lines: list[Line]) -> set[tuple[str, ...]]:
    split = [tuple(word.text for word in words(text)) for _, text in lines]
    return {names for names in split if has_usual_name(names) and not any(map(is_figure, names))}


def _starts_anew(section: _Section, above: list[Line], row: _Row) -> bool:
    headings, earlier = _headings(above), _headings(section.above)
    if not headings or headings & earlier:
        return False
    previous = next((other for other in reversed(section.rows) if len(other.cells) == len(row.cells)), None)
    if previous is None:
        return not earlier or any(len(names) >= len(row.cells) > 1 for names in headings)
    return not earlier or (row.counter is not None and not row.continues(previous))


def _table(section: _Section) -> Entries:
    rows = section.rows
    is_counted = _is_counted(rows)
    if is_counted:  # other lines of numbers, such as a printed solution, are no rows
        rows = [row for row in rows if row.counter is not None]
    usual_words = Counter(row.words for row in rows).most_common(1)[0][0]
    widths = Counter(len(row.cells) for row in rows)
    # A row with one unreadable cell stays, to be refused. A sentence that begins with a number goes.
    rows = [
        row for row in rows if row.words <= usual_words + (widths[len(row.cells)] > 1 and not row.has_tail)
    ]
    likeliest = sorted(widths, key=lambda width: (widths[width], width), reverse=True)[:_WIDTHS]
    header, doubt = None, ""
    for width in likeliest:
        spans = _spans([row for row in rows if len(row.cells) == width])
        has_tail = any(row.has_tail for row in rows)
        if header := _header(section.above, spans, width, has_tail):
            break
    else:
        width = likeliest[0]
        spans = _spans([row for row in rows if len(row.cells) == width])
        for line, text in section.above if width > 1 else ():
            if _headings([(line, text)]):
                doubt = f"the {len(words(text))} words in line {line} do not match the {width} columns"
    if section.interruptions and not is_counted and (header is None or width == 1):
        raise InputError(
            f"line {section.interruptions[0]} interrupts the numbers, and nothing shows whether those below "
            "it belong to the log; delete it, or delete them"
        )
    placed = [(row.line, _placed(row, spans, width, row is rows[0])) for row in rows]
    return Entries(header, width, [(line, cells) for line, cells in placed if cells], doubt)


def _is_counted(rows: list[_Row]) -> bool:
    """Whether the rows begin with a rising count. A column of times such as 0, 0.5, 1 is none."""
    first = rows[0]
    if any(
        row.line == first.line + 1 and len(row.cells) == len(first.cells) and not row.counter
        for row in rows[1:2]
    ):
        return False
    leading = [first, *islice((row for row in rows[1:] if row.counter is not None), 2)]
    return len(leading) > 1 and all(row.continues(previous) for previous, row in pairwise(leading))


def _spans(rows: list[_Row]) -> list[Word] | None:
    """Where the columns of full rows stand, if no two ever overlap."""
    spans = [
        Word("", min(cell.start for cell in column), max(cell.end for cell in column))
        for column in zip(*(row.cells for row in rows), strict=True)
    ]
    gaps = {right.start - left.end for row in rows for left, right in pairwise(row.cells)}
    is_padded = max(gaps, default=2) > 1
    return spans if is_padded and all(left.end <= right.start for left, right in pairwise(spans)) else None


def _header(above: list[Line], spans: list[Word] | None, width: int, has_tail: bool) -> list[str] | None:
    """The nearest line that has a name for each column. One with a usual name goes before a row of units."""
    texts = dict(above)
    fitting = [
        names
        for line, text in reversed(above)
        if (names := column_names(text, texts.get(line - 1, ""), spans, width, has_tail))
        and not any(map(is_figure, names))
    ]
    usual = next(filter(has_usual_name, fitting), None)
    if usual or _headings(above) or (width == 1 and fitting and not fitting[0][0].isidentifier()):
        return usual
    return next(iter(fitting), None)


def _placed(row: _Row, spans: list[Word] | None, width: int, is_first: bool) -> list[str]:
    """The cells of a row in their columns. Where some are blank, the others are placed by position."""
    texts = ["" if is_gap(cell.text) else unflagged(cell.text) for cell in row.cells]
    if len(texts) == width:
        return texts
    under = [[place for place, span in enumerate(spans or ()) if span.overlaps(cell)] for cell in row.cells]
    places = [found[0] for found in under if len(found) == 1]
    if places[:1] == [0] and len(set(places)) == len(places) == min(len(texts), width):
        by_place = {found[0]: text for found, text in zip(under, texts, strict=True) if found}
        return [by_place.get(place, "") for place in range(width)]
    if is_first:  # the start has no step yet, and often only its objective
        return texts if len(texts) == 2 < width else []
    raise InputError(
        f"line {row.line} has {len(texts)} cells and the table has {width} columns, so it is unclear "
        "which is which; mend or delete that line"
    )
