"""The columns of a table, and finding one by its name."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from palmverify.errors import InputError

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Columns:
    """How many columns there are, and their names if they have any."""

    header: list[str] | None
    width: int

    def describe_columns(self) -> str:
        """The columns, for a message."""
        if self.header is None:
            return f"there are {self.width} columns and no header"
        return f"the columns are {', '.join(self.header[:20])}{', ...' if self.width > 20 else ''}"

    def title(self, place: int) -> str:
        """One column, for a message."""
        name = self.header[place] if self.header else ""
        return f"column {name!r}" if name else f"column {place + 1}"


def name_words(name: str) -> list[str]:
    """The words of a name such as `train/total_loss` or `movieId`, in lower case."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def plain_name(name: str) -> str:
    """A column's name without case, spaces or punctuation, so that `Step Norm` matches `step_norm`."""
    return "".join(filter(str.isalnum, name)).casefold()


def search_header(table: Columns, names: Iterable[str]) -> int | None:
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


def locate_column(table: Columns, name: str) -> int:
    """The place of the column that a user gave by its name, or by its number counted from 1."""
    place = search_header(table, [name])
    if place is not None:
        return place
    if name.isdecimal() and 1 <= int(name) <= table.width:
        return int(name) - 1
    raise InputError(f"there is no column {name!r}: {table.describe_columns()}")
