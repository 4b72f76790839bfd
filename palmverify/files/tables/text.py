"""Decoding a text file, the one place where bytes become characters."""

import codecs
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

from palmverify.errors import InputError

_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8-sig"),
)


@dataclass(frozen=True)
class TextOptions:
    """Answers for a table that is ambiguous. What is left as None is detected.

    Attributes
    ----------
    encoding
        For a file with no byte-order mark that is not UTF-8, such as "cp1252".
    decimal
        The decimal mark, "." or ",".
    header
        Whether the table's first row holds names.
    ids
        The columns of a matrix that hold no data, by name or by number from 1, as in "sample,batch". The
        first of them labels the rows. "none" says that every column is data.

    Examples
    --------
    >>> TextOptions(decimal=",")
    TextOptions(encoding=None, decimal=',', header=None, ids=None)
    """

    encoding: str | None = None
    decimal: str | None = None
    header: bool | None = None
    ids: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark must be '.' or ',', not {self.decimal!r}")
        try:
            "".encode(self.encoding or "utf-8")
        except LookupError as error:
            raise InputError(f"there is no encoding called {self.encoding!r}") from error


def open_text(file: Path, options: TextOptions) -> TextIO:
    """Open a text file with any line ending.

    Bytes that cannot be decoded become U+FFFD: harmless in a title, and refused in a number or an id.
    """
    with file.open("rb") as stream:
        head = stream.read(4096)
    encoding = next((name for marks, name in _MARKS if head.startswith(marks)), options.encoding)
    if encoding is None and b"\0" in head:
        even, odd = head[::2].count(0), head[1::2].count(0)
        if max(even, odd) < len(head) / 4 or min(even, odd) > len(head) / 50:
            raise InputError(
                "it holds zero bytes, so it is neither text nor a binary format that can be read"
            )
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    return file.open(encoding=encoding or "utf-8", errors="replace")


def filled_lines(file: Path, options: TextOptions) -> int:
    """The number of lines that are not empty."""
    with open_text(file, options) as stream:
        return sum(not text.isspace() for text in stream)
