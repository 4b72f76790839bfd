"""The lines and words of a console's text."""

import re
from pathlib import Path
from typing import NamedTuple

from palmverify.files.tables.numerals import is_missing, is_number
from palmverify.files.tables.text import TextOptions, open_text

Line = tuple[int, str]

_COLOURS = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]|[\ufeff\x1a\x08]")
_BARS = str.maketrans("│┃║", "|||")
_STAMP = r"(?:\d{4}[-/]\d\d[-/]\d\d[T ]+)?\d\d?:\d\d:\d\d(?:[.,]\d+)?(?:Z|[+-]\d\d:?\d\d)?"
_LEVEL = r"(?:DEBUG|INFO|WARNING|Info)(?::[\w.]+:)?"
_LOGGER = re.compile(rf"(?:\[? ?(?:{_STAMP}|(?:[\w.]+ - )?{_LEVEL})(?: *\]|:)?(?: +[-|](?= ))? ?)+")
# A full column of a fixed width leaves no space before the minus sign of the next.
_WORD = re.compile(r"[^\s|]+?(?<=[0-9a-cf-z*])(?=-[0-9]+\.[0-9])|[^\s|]+")
_PLAIN = re.compile(r"[-+]?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?")  # most words, and quick to tell
_FLAGGED = re.compile(r"[*\[(]?(.*?[0-9])([A-Za-zµ*%#!+]{0,3})[\])]?[:,;]?")
# After a number, these change its value, or show that it was cut short.
_NO_FLAGS = frozenset(
    {"k", "K", "M", "G", "B", "m", "u", "µ", "n", "i", "j", "im", "e", "E", "d", "D", "e+", "E+"}
)


class Word(NamedTuple):
    """Some text, and the positions that it takes on its line."""

    text: str
    start: int
    end: int

    def overlaps(self, other: "Word") -> bool:
        return self.start < other.end and other.start < self.end


def console_lines(file: Path, options: TextOptions) -> list[Line]:
    """The lines that are not empty, without colours or a logger's time and level."""
    with open_text(file, options) as stream:
        lines = (
            (line, _COLOURS.sub("", text).translate(_BARS).rstrip()) for line, text in enumerate(stream, 1)
        )
        return [(line, _unstamped(text).expandtabs()) for line, text in lines if text]


def _unstamped(text: str) -> str:
    stamp = _LOGGER.match(text)
    return text[stamp.end() :] if stamp else text


def words(text: str) -> list[Word]:
    """What stands between spaces and vertical bars."""
    return [Word(match[0], *match.span()) for match in _WORD.finditer(text)]


def unflagged(cell: str) -> str:
    """A number without the marks that solvers glue to it, as in `12r`, `1.0e-3*` or `0.5s`."""
    match = None if _PLAIN.fullmatch(cell) else _FLAGGED.fullmatch(cell)
    return match[1] if match and match[2] not in _NO_FLAGS and is_number(match[1]) else cell


def is_figure(cell: str) -> bool:
    """Whether a word is a number, with or without marks, or the stars that Fortran prints for a large one."""
    if _PLAIN.fullmatch(cell):
        return True
    match = _FLAGGED.fullmatch(cell)
    return bool(match and is_number(match[1])) or is_number(cell) or cell.startswith("****")


def is_gap(cell: str) -> bool:
    """Whether a word stands where there is no number."""
    return is_missing(cell) or not cell.strip("-")
