"""Numbers as programs and spreadsheets print them."""

import math
import re
from collections.abc import Iterable

from palmverify.errors import InputError

_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:[.,][0-9]+)*\.?|[.,][0-9]+)(?:e[+-]?[0-9]+)?")
_NONFINITE = re.compile(r"[+-]?(?:nan|inf|infinity)")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}(?:[{group}][0-9]{{3}})+(?:[{mark}][0-9]*)?")
    for mark, group in (".,", ",.")
}
# Fortran writes exponents with D, and word processors change the minus sign.
_SPELLINGS = str.maketrans({"d": "e", "−": "-", "\xa0": None, "\u202f": None})
# Julia writes float32 as 1.5f-3 and NaN32. Microsoft's C writes nan(ind) and 1.#IND, whose D is E by now.
_DIALECT = re.compile(
    r"(?<=[0-9])(?P<exponent>f)(?=-?[0-9])|(?P<nan>nan(?:32|\(\w*\))|1\.#(?:ine|[qs]nan)0*)"
    r"|(?P<inf>inf32|1\.#inf0*)"
)
_OTHER_MARK = {".": ",", ",": "."}
_MISSING = frozenset({"", "-", "--", "?", "na", "n/a", "#n/a", "null", "none", "missing"})


def is_missing(cell: str) -> bool:
    """Whether a trimmed cell is one of the usual ways to write "no value"."""
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    """Whether a trimmed cell looks like a number, with either decimal mark."""
    text = _plain(cell)
    return bool(_NUMBER.fullmatch(text) or _NONFINITE.fullmatch(text))


def _plain(cell: str) -> str:
    text = cell.lower().translate(_SPELLINGS)
    return _DIALECT.sub(_standard_spelling, text) if "f" in text or "n" in text else text


def _standard_spelling(match: re.Match[str]) -> str:
    return {"exponent": "e", "nan": "nan", "inf": "inf"}[match.lastgroup or ""]


def _proven_mark(text: str) -> str | None:
    """The decimal mark that a number shows beyond doubt. 1,234 and 1.234 show none."""
    if not _NUMBER.fullmatch(text):
        return None
    possible = [
        mark for mark, other in _OTHER_MARK.items() if other not in text or _GROUPED[mark].fullmatch(text)
    ]
    return possible[0] if len(possible) == 1 else None


class Numerals:
    """Reads the numbers of one file, with one decimal mark: the stated one, or else the first seen."""

    def __init__(self, mark: str | None, sample: Iterable[str] = ()) -> None:
        self.mark = mark or next(filter(None, (_proven_mark(_plain(cell)) for cell in sample)), None)
        self._assumed_point: str | None = None

    def standard(self, cell: str, line: int) -> str:
        """The cell as Python would write it, with its digits kept. A missing value is `nan`."""
        text = _plain(cell)
        if is_missing(cell):
            return "nan"
        if _NONFINITE.fullmatch(text):
            return text
        if not _NUMBER.fullmatch(text):
            is_complex = text.endswith(("i", "j", "j)", "im")) and any(map(str.isdigit, text))
            raise InputError(f"line {line}: {cell[:40]!r} is not a {'real ' if is_complex else ''}number")
        self.mark = self.mark or _proven_mark(text)
        if self.mark is None and "," in text:
            raise InputError(
                f"line {line}: the comma in {cell!r} may mark decimals or thousands; "
                "state the decimal mark with --decimal , or --decimal ."
            )
        if self.mark is None and "." in text:
            self._assumed_point = self._assumed_point or f"{cell!r} in line {line}"
        if self.mark == "," and self._assumed_point:
            raise InputError(
                f"line {line}: {cell!r} has a decimal comma, which leaves {self._assumed_point} in doubt; "
                "state the decimal mark with --decimal ,"
            )
        mark = self.mark or "."
        if _GROUPED[mark].fullmatch(text):
            text = text.replace(_OTHER_MARK[mark], "")
        if _OTHER_MARK[mark] in text or text.count(mark) > 1:
            raise InputError(f"line {line}: {cell!r} is not a number with this file's decimal mark, {mark!r}")
        return text.replace(",", ".")

    def value(self, cell: str, line: int) -> float:
        """The cell's value; NaN if it is missing."""
        return float(self.standard(cell, line))


def rounding_error(text: str) -> float:
    """Half a unit in the last printed place of a number in standard form."""
    if _NONFINITE.fullmatch(text):
        return math.nan
    mantissa, _, exponent = text.partition("e")
    return float(f"0.5e{int(exponent or 0) - len(mantissa.partition('.')[2])}")
