"""Logs whose lines name their own values: `iter 10: obj = 1.2e3`, and JSON."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import zip_longest
from typing import Any

from palmverify.files.logs.console import Line, unflagged
from palmverify.files.logs.entries import Entries, from_records
from palmverify.files.logs.names import counter_columns, objective_columns

Record = dict[str, str]

_VALUE = re.compile(
    r"(?<![\w.^])(?<!\w\[)(?:[-+−]?(?:1\.#\w+|(?:\d+(?:[.,]\d+)*\.?(?!\.)|\.\d+)(?:[edf][-+]?\d+)?[a-zµ%]{0,3}"
    r"|(?:nan|inf(?:inity)?)(?:32)?(?!\w|\s*[=:]))|(?<=[=:] )\*{4,})",
    re.IGNORECASE,
)
_NOISE = re.compile(r"(?:np\.float\d+|tensor|[aA]rray)\(|\d+%\|.*?\||\[[=>. ]+\]|━+")
_GLUED_COUNTER = re.compile(r"\b(iter|iteration|epoch|step|sweep)(?=\d)", re.IGNORECASE)
_NAME_BREAK = re.compile(r"[,;:{]\s*(?=\S)|\s[-|]\s|\s\s|\s[(\[](?![^\s]*[)\]])|^[^\w|‖∇]*[)\]]")
_MOST_NAMES = 200
_load = partial(json.loads, parse_float=str, parse_int=str, parse_constant=str)


def named_lines(lines: list[Line]) -> Iterator[Entries]:
    """Each family of lines that begin with the same words."""
    families: dict[str, list[tuple[int, Record]]] = defaultdict(list)
    heading: Record | None = None  # a line such as "Epoch 3", whose values follow on the next lines
    previous = 0
    for line, text in lines:
        record = {} if text.lstrip().startswith(("#", '{"')) else _record(text)
        is_counted = bool(counter_columns(list(record)))
        if heading is not None and line == previous + 1 and not is_counted:
            heading.update({name: value for name, value in record.items() if name})
        elif any(record):
            families[re.sub(r"\W", "", next(iter(record)))].append((line, record))
            heading = record if is_counted and not objective_columns(list(record))[1] else None
        else:
            heading = None
        previous = line
    for records in families.values():
        if len({name for _, record in records for name in record}) <= _MOST_NAMES:
            yield from_records(records, named_in_line=True)


def _record(text: str) -> Record:
    """Each number under the words before it. A number that begins the line has the name ""."""
    text = _GLUED_COUNTER.sub(r"\1 ", _NOISE.sub(" ", text))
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
    parsed = [(line, _parsed(text)) for line, text in lines if text.lstrip().startswith("{")]
    if records := [(line, _texts(entry)) for line, entry in parsed if isinstance(entry, dict)]:
        yield from_records(records)


def _parsed(text: str) -> Any:
    try:
        return _load(text)
    except ValueError:
        return None


def _flat(entry: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat = {}
    for name, value in entry.items():
        flat |= _flat(value, f"{prefix}{name}.") if isinstance(value, dict) else {prefix + name: value}
    return flat


def _texts(entry: dict[str, Any]) -> Record:
    return {name: str(value) for name, value in _flat(entry).items() if value is not None}
