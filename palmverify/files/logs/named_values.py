"""Logs whose lines name their own values: `iter 10: obj = 1.2e3`, and JSON."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache, partial
from itertools import zip_longest
from typing import Any

from palmverify.errors import InputError
from palmverify.files.logs.console import Line, unflagged
from palmverify.files.logs.entries import Entries, from_records
from palmverify.files.logs.names import counter_columns, objective_columns

Record = dict[str, str]

_VALUE = re.compile(
    r"(?<![\w.^])(?<!\w\[)(?:[-+−]?(?:1\.#\w+|(?:\d+(?:(?:[.,]\d+)+|\.(?!\.))?|\.\d+)"
    r"(?:[edf][-+]?\d+)?[a-zµ%]{0,3}"
    r"|(?:nan|inf(?:inity)?)(?:32)?(?!\w|\s*[=:]))|(?<=[=:] )\*{4,})",
    re.IGNORECASE,
)
_NOISE = re.compile(r"(?:np\.float\d+|tensor|[aA]rray)\(|\d+%\|.*?\||\[[=>. ]+\]|━+")
_GLUED_COUNTER = re.compile(r"\b(iter|iteration|epoch|step|sweep)(?=\d)", re.IGNORECASE)
# "The cost at iteration 3 is 2.5", "F(3) = 2.5" and "f(x_3) = 2.5" name the objective before the iteration.
_INVERTED = re.compile(
    r"\b(objective|obj|cost|loss|[fj])"
    r"(?:(?: value)? (?:at|after|in|for) (?:iter\w*|epoch|step|sweep) #?|[(\[](?:[a-z][_^]?[{(\[]?)?)"
    r"(\d+)(?:[})\]]+ *[=:]| is\b| *[=:])",
    re.IGNORECASE,
)
_HAS_NAME = re.compile(r"[^\W\d_]{2}|[^\W\d_eEdD]")
_NAME_BREAK = re.compile(r"[,;:{]\s*(?=\S)|\s[-|]\s|\s\s|\s[(\[](?![^\s]*[)\]])|^[^\w|‖∇]*[)\]]")
_MOST_NAMES = 200
_load = partial(json.loads, parse_float=str, parse_int=str, parse_constant=str)


def named_lines(lines: list[Line]) -> Iterator[Entries]:
    """Each family of lines that begin with the same words."""
    families: dict[str, list[tuple[int, Record]]] = defaultdict(list)
    heading: Record | None = None  # a line such as "Epoch 3", whose values follow on the next lines
    previous = 0
    for line, text in lines:
        record = _record(text) if _HAS_NAME.search(text) and not text.lstrip().startswith(("#", '{"')) else {}
        is_counted, has_objective = _roles(tuple(record))
        if heading is not None and line == previous + 1 and not is_counted:
            heading.update({name: value for name, value in record.items() if name})
        elif any(record):
            families[re.sub(r"\W", "", next(iter(record)))].append((line, record))
            heading = record if is_counted and not has_objective else None
        else:
            heading = None
        previous = line
    for records in families.values():
        if len({name for _, record in records for name in record}) <= _MOST_NAMES:
            yield from_records(records, named_in_line=True)


@lru_cache
def _roles(names: tuple[str, ...]) -> tuple[bool, bool]:
    """Whether there is a counter among these names, and whether there is an objective."""
    return bool(counter_columns(names)), bool(objective_columns(names)[1])


def _record(text: str) -> Record:
    """Each number under the words before it. A number that begins the line has the name ""."""
    text = _GLUED_COUNTER.sub(r"\1 ", _INVERTED.sub(r"iteration \2, \1 =", _NOISE.sub(" ", text)))
    record: Record = {}
    position = 0
    for match in _VALUE.finditer(text):
        before = text[position : match.start()].rstrip(" =:#[('\"")
        name = _NAME_BREAK.split(before)[-1].strip(" '\"*>-.").lstrip("[(")
        if any(map(str.isalpha, name)):
            record.setdefault(name, unflagged(match[0]))
        elif position == 0:
            record[""] = unflagged(match[0])
        position = match.end()
    return record


def json_lines(lines: list[Line]) -> Iterator[Entries]:
    """The objects of JSON Lines, or a whole JSON text: a list of objects, or an object of lists."""
    if lines[0][1].lstrip().startswith(("[", "{")):
        whole = _parsed("\n".join(text for _, text in lines))
        if isinstance(whole, dict):
            series = {
                name: value for name, value in _flat(whole).items() if isinstance(value, list) and value
            }
            tables = [value for value in series.values() if isinstance(value[0], dict)]
            rows = zip_longest(*series.values())
            whole = max(tables, key=len) if tables else [dict(zip(series, row, strict=True)) for row in rows]
        if isinstance(whole, list) and whole and all(isinstance(entry, dict) for entry in whole):
            yield from_records([(k, _texts(entry)) for k, entry in enumerate(whole, 1)])
            return
    parsed = [(line, _parsed(text.rstrip(","))) for line, text in lines if text.lstrip().startswith('{"')]
    records = [(line, _texts(entry)) for line, entry in parsed if entry is not None]
    if len(parsed) > len(records) > 1:
        line = next(line for line, entry in parsed if entry is None)
        raise InputError(f"line {line} is not JSON, or is cut short; mend or delete it")
    if records:
        yield from_records(records)


def _parsed(text: str) -> Any:
    try:
        return _load(text)
    except ValueError:
        return None


def _flat(entry: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in entry.items():
        flat |= _flat(value, f"{prefix}{name}.") if isinstance(value, dict) else {prefix + name: value}
    return flat


def _texts(entry: dict[str, Any]) -> Record:
    return {name: str(value) for name, value in _flat(entry).items() if value is not None}
