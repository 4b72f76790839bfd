"""Text files with one rating a line, read in chunks so that 100 million lines fit in memory."""

import io
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from palmverify.arrays import Array
from palmverify.errors import InputError
from palmverify.files.guards import counted, natural_order
from palmverify.files.matrices.ids import same_id
from palmverify.files.tables.columns import Columns, locate_column, search_header
from palmverify.files.tables.delimited import find_table
from palmverify.files.tables.numerals import Numerals, is_number
from palmverify.files.tables.table import COMMENT_MARKS, Table, is_rule, refuse_numbered_header, too_wide
from palmverify.files.tables.text import TextOptions, open_text

Indices = NDArray[np.int32]

CHUNK_CHARACTERS = 2**26
_NAMES = (
    ("user", "user_id", "uid", "customer", "customer_id", "cust_id", "reviewer_id", "row"),
    (
        "item",
        "item_id",
        "iid",
        "movie",
        "movie_id",
        "product",
        "product_id",
        "book_id",
        "isbn",
        "column",
        "col",
    ),
    ("rating", "ratings", "score", "stars", "value", "book_rating"),
)
_UNIT_SEPARATOR = "\x1f"


class _Cells(NamedTuple):
    """One column of a chunk: its distinct texts, and for each line which of them it holds."""

    texts: list[str]
    codes: Indices
    lines: NDArray[np.int64]

    def where(self, keep: NDArray[np.bool_]) -> "_Cells":
        return _Cells(self.texts, self.codes[keep], self.lines[keep])

    def test(self, predicate: Callable[[str], bool]) -> NDArray[np.bool_]:
        return np.fromiter(map(predicate, self.texts), bool, len(self.texts))[self.codes]

    def first_lines(self) -> NDArray[np.int64]:
        """For each text the first line that holds it, or 0."""
        lines = np.zeros(len(self.texts), np.int64)
        lines[self.codes[::-1]] = self.lines[::-1]
        return lines


class _Numbering:
    """Gives each id a number when it is first seen."""

    def __init__(self, role: str) -> None:
        self.role = role
        self.numbers: dict[str, int] = {}
        self.chunks: list[Indices] = []

    def add(self, cells: _Cells) -> None:
        numbers = np.zeros(len(cells.texts), np.int32)
        for code, (text, line) in enumerate(zip(cells.texts, cells.first_lines().tolist(), strict=True)):
            if not line:
                continue
            if not text:
                raise InputError(f"line {line} has no {self.role}")
            if "\ufffd" in text:
                raise InputError(f"line {line}: the {self.role} {text!r} is not UTF-8; state the --encoding")
            numbers[code] = self.numbers.setdefault(same_id(text), len(self.numbers))
        self.chunks.append(numbers[cells.codes])

    def finish(self) -> tuple[Indices, np.ndarray]:
        """The index of each rating, and the sorted ids: integers if all are written as such, else text."""
        texts = list(self.numbers)
        if all(text.isdecimal() and len(text) < 19 and text == str(int(text)) for text in texts):
            ids = np.array(list(map(int, texts)), np.int64)
            order = np.argsort(ids)
        else:
            ids = np.array(texts)
            order = np.array(sorted(range(len(texts)), key=lambda i: (natural_order(texts[i]), texts[i])))
        ranks = np.argsort(order).astype(np.int32)
        chunks, self.chunks = self.chunks, []
        return np.concatenate([ranks[chunk] for chunk in chunks]), ids[order]


class RatingList:
    """Gathers the ratings of one or more files."""

    def __init__(self, options: TextOptions, columns: Sequence[str] | None) -> None:
        self.options, self.columns = options, columns
        self.users, self.items = _Numbering("user"), _Numbering("item")
        self.values: list[Array] = []
        self.roles, self.skipped, self.by_position = "the Netflix Prize layout", 0, False

    @property
    def account(self) -> str:
        """What was read as what."""
        return f"{self.roles}; {counted(self.skipped, 'line')} skipped"

    def read(self, file: Path) -> None:
        """Add a file, in the Netflix Prize layout or as a table."""
        with open_text(file, self.options) as stream:
            first_lines = stream.read(4096).split()
        if first_lines and _is_item_heading(first_lines[0]):
            self._read_netflix(file)
        else:
            self.read_table(find_table(file, self.options))

    def read_table(self, table: Table) -> None:
        """Add a table with one rating a row."""
        refuse_numbered_header(table)
        places, header = rating_columns(table, self.columns), table.repeatable_header
        self.roles, self.skipped = roles(list(map(table.title, places))), self.skipped + table.lines_above
        self.by_position = self.columns is None and search_header(table, _NAMES[1]) is None
        numerals = table.numerals(places[2:])
        wanted = sorted({0, *places, table.width})
        for chunk in _chunks(table.file, table.options, table.separator, table.first_line, wanted):
            user, item, rating = (chunk[place] for place in places)
            empty = ~(user.test(bool) | item.test(bool) | rating.test(bool))
            is_tagged = chunk[0].test(lambda text: table.labelled and text[1:2].isalnum()) & rating.test(
                is_number
            )
            is_comment = chunk[0].test(lambda text: not table.verbatim and text.startswith(COMMENT_MARKS))
            skip = empty | (is_comment & ~is_tagged)
            skip |= chunk[0].test(is_rule) & ~rating.test(is_number)
            if header is not None:
                skip |= np.all([chunk[place].test(header[place].__eq__) for place in places], axis=0)
            self.skipped += int(np.count_nonzero(skip & ~empty))
            _refuse_extra_cells(chunk[table.width].where(~skip), table.width)
            self._add(user.where(~skip), item.where(~skip), rating.where(~skip), numerals)

    def _read_netflix(self, file: Path) -> None:
        current, numerals = "", Numerals(".")
        for chunk in _chunks(file, self.options, ",", 1, [0, 1, 3]):
            user, rating = chunk[0], chunk[1]
            _refuse_extra_cells(chunk[3], 3)
            is_heading = user.test(_is_item_heading)
            items = [current, *(user.texts[code][:-1] for code in user.codes[is_heading])]
            item = _Cells(items, np.cumsum(is_heading, dtype=np.int32), user.lines)
            keep = ~is_heading & (user.test(bool) | rating.test(bool))
            unrated = keep & ~rating.test(bool)
            if unrated.any():
                raise InputError(f"line {user.lines[unrated][0]} is neither 'item:' nor 'user,rating,date'")
            self._add(user.where(keep), item.where(keep), rating.where(keep), numerals)
            current = items[-1]

    def _add(self, user: _Cells, item: _Cells, rating: _Cells, numerals: Numerals) -> None:
        self.users.add(user)
        self.items.add(item)
        pairs = zip(rating.texts, rating.first_lines().tolist(), strict=True)
        values = np.array([numerals.value(text, line) if line else 0.0 for text, line in pairs])[rating.codes]
        if np.isinf(values).any():
            raise InputError(f"line {rating.lines[np.isinf(values)][0]}: the rating is infinite")
        self.values.append(values)


def roles(titles: list[str]) -> str:
    """Where the users, the items and the ratings came from."""
    return "user ids from {}, item ids from {}, ratings from {}".format(*titles)


def _is_item_heading(text: str) -> bool:
    return text.endswith(":") and text[:-1].isdecimal()


def _refuse_extra_cells(extra: _Cells, width: int) -> None:
    lines = extra.lines[extra.test(bool)]
    if len(lines):
        raise too_wide(int(lines[0]), width)


def rating_columns(table: Columns, columns: Sequence[str] | None) -> list[int]:
    """The places of the user, the item and the rating."""
    if columns is not None:
        places = [locate_column(table, name) for name in columns]
        if not len(places) == len(set(places)) == 3:
            raise InputError("name three different columns: the user, the item and the rating")
        return places
    found = [search_header(table, names) for names in _NAMES]
    in_usual_order = all(place in (None, usual) for usual, place in enumerate(found))
    with_time = table.width == 4 and (table.header is None or found[2] == 2)
    if in_usual_order and (table.width == 3 or with_time):
        return [0, 1, 2]
    if None in found:
        raise InputError(
            f"the user, item and rating cannot be found: {table.describe_columns()}. Give their names or "
            "numbers with --columns USER,ITEM,RATING, or use --grid for a table of users by items"
        )
    return [place for place in found if place is not None]


def _chunks(
    file: Path, options: TextOptions, separator: str, first_line: int, wanted: list[int]
) -> Iterator[dict[int, _Cells]]:
    """The `wanted` columns of a file, some million lines at a time."""
    delimiter = _UNIT_SEPARATOR if separator == "::" else separator  # the fast parser takes one character
    # A header of full width lets rows be shorter than it.
    header = delimiter.join(str(place) for place in range(wanted[-1] + 1))
    long: set[int] = set()
    with open_text(file, options) as stream:
        line = 1 + sum(1 for _ in islice(stream, first_line - 1))
        while text := stream.read(CHUNK_CHARACTERS) + stream.readline():
            if "\0" in text:
                raise ValueError(
                    f"line {line + text.count(chr(10), 0, text.index(chr(0)))} holds a zero byte"
                )
            text = text.replace(separator, delimiter).replace("\ufeff", "").rstrip("\x1a")
            data = f"{header}\n{text}".encode()
            columns = _parse(data, delimiter, wanted, long)
            if cut := {place for place in wanted if place not in long and _may_be_cut(columns[place])}:
                long |= cut
                columns = _parse(data, delimiter, wanted, long)
            lines = np.arange(line, line + len(columns[0]))
            line += len(lines)
            yield {place: _distinct(column, lines) for place, column in columns.items()}


def _parse(data: bytes, delimiter: str, wanted: list[int], long: set[int]) -> dict[int, np.ndarray]:
    """Columns as eight bytes a cell, which is several times faster than strings; `long` ones as strings."""
    types = {place: np.dtype(object if place in long else "S8") for place in wanted}
    frame = pd.read_csv(
        io.BytesIO(data),
        sep=r"\s+" if delimiter == " " else delimiter,
        usecols=wanted,
        index_col=False,
        dtype={str(place): dtype for place, dtype in types.items()},
        na_filter=False,
        skip_blank_lines=False,
        skipinitialspace=True,
        low_memory=False,
    )
    return {place: np.ascontiguousarray(frame[str(place)].to_numpy(), types[place]) for place in wanted}


def _may_be_cut(column: np.ndarray) -> bool:
    return bool(column.view(np.uint8)[7::8].any())


def _distinct(column: np.ndarray, lines: NDArray[np.int64]) -> _Cells:
    if column.dtype == object:
        codes, texts = pd.factorize(column)
    else:
        codes, keys = pd.factorize(column.view(np.uint64))
        texts = map(bytes.decode, keys.view("S8").tolist())
    return _Cells(list(map(str.strip, texts)), codes.astype(np.int32), lines)
