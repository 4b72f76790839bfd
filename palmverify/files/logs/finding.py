"""Finding the log in a text file, which may be a clean table or all that a console printed."""

import re
from collections import Counter
from itertools import islice
from pathlib import Path

from palmverify.errors import InputError
from palmverify.files.logs.console import console_lines, unflagged
from palmverify.files.logs.entries import Entries
from palmverify.files.logs.named_values import json_lines, named_lines
from palmverify.files.logs.names import counter_columns, objective_columns
from palmverify.files.logs.printed_tables import printed_tables
from palmverify.files.logs.vectors import printed_vector
from palmverify.files.tables.columns import Columns, search_header
from palmverify.files.tables.delimited import find_table
from palmverify.files.tables.numerals import is_number
from palmverify.files.tables.table import Table, refuse_numbered_header
from palmverify.files.tables.text import TextOptions, open_text

# Fewer lines than this, such as "stopped at iteration 9, objective 3", are a summary and not a log.
_LEAST_ROWS = 3
_NAMED_VALUE = re.compile(r"[=:] *[-+]?[0-9.]+(?:e[-+]?[0-9]+)?\W*$|^[{\[]+[\"']")


def table_entries(table: Table) -> Entries:
    """The rows of a table whose cells a separator parts."""
    rows = list(table.rows(among_prose=True))
    if table.separator in " |\t":
        rows = [(line, list(map(unflagged, cells))) for line, cells in rows]
    longest = max((len(cells) for _, cells in rows), default=table.width)
    if longest < table.width and len(rows) > 1:
        doubt = f"the header has {table.width} names, but no row has more than {longest} cells"
        return Entries(None, longest, rows, doubt)
    return Entries(table.header, table.width, rows)


def text_entries(file: Path, options: TextOptions, objective: str | None) -> Entries:
    """The log in a text file. `objective` is the name or number that the user gave for its column."""
    table, failure = None, InputError("it holds no table of numbers, and no lines like 'iter 1: obj = 2.5'")
    try:
        table = find_table(file, options)
    except InputError as error:
        failure = failure if "no table" in str(error) else error
    if table and _has_decimal_commas(table):
        table = None
    if table and (options.header or (_is_delimited(table) and _objective_rank(table, objective) is not None)):
        return table_entries(table)
    lines = console_lines(file, options)
    if not lines:
        raise failure
    if whole := printed_vector(lines) or next(
        (
            e
            for e in json_lines(lines)
            if 2 * len(e.rows) >= len(lines) or _objective_rank(e, objective) is not None
        ),
        None,
    ):
        return whole
    found = list(printed_tables(lines, has_header=options.header is not False))
    if table and table.width > 1 and (_is_delimited(table) or not (found or table.labelled)):
        # To the reader of printed tables, "1,25" is one number.
        found = [entries for entries in found if entries.width > 1]
        try:
            refuse_numbered_header(table)
            found.insert(0, table_entries(table))
        except InputError as error:
            failure = error
            if _is_delimited(table) and len(table.sample) * 2 > min(len(lines), 400) and not found:
                raise
    found += named_lines(lines)
    if not found:
        raise failure
    return _chosen(found, objective)


def _has_decimal_commas(table: Table) -> bool:
    """Whether what looks like two columns is one: the comma is the stated mark, or there is only one name."""
    if table.separator != "," or max(len(cells) for _, cells in table.sample) != 2:
        return False
    if not all(is_number(",".join(cells)) for _, cells in table.sample[:_LEAST_ROWS]):
        return False
    with open_text(table.file, table.options) as stream:
        above = list(islice(stream, table.first_line - 1))
    has_one_name = any(
        objective_columns([text])[1] and len(text.split()) == 1 and "," not in text for text in above
    )
    return has_one_name or (table.options.decimal == "," and table.header is None)


def _is_delimited(table: Table) -> bool:
    """Whether the separator alone settles the columns. Spaces, tabs and bars may only be padding."""
    if any(_NAMED_VALUE.search(name) for name in table.header or ()):
        return False
    if table.separator in (",", ";", "::"):
        return True
    usual_width = Counter(len(cells) for _, cells in table.sample).most_common(1)[0][0]
    if table.separator != " ":
        return usual_width - table.width in (0, 1) and all((table.header or [""])[1:])
    with open_text(table.file, table.options) as stream:
        is_quoted = stream.read(1) == '"'
    return (
        usual_width == table.width
        and table.header is not None
        and (is_quoted or (table.labelled and "\x1b" not in table.sample[0][1][0]))
    )


def _objective_rank(columns: Columns, stated: str | None) -> int | None:
    """How clearly the columns have the objective: 0 is best, and None is not at all."""
    if stated is not None:
        return None if search_header(columns, [stated]) is None else 0
    rank, places = objective_columns(columns.header)
    return rank if places else None


def _chosen(found: list[Entries], objective: str | None) -> Entries:
    """The entries that have an objective and a counter, or else the most rows."""
    most = max(len(entries.rows) for entries in found)

    def is_counted(entries: Entries) -> bool:
        return bool(counter_columns(entries.header) or entries.doubt)

    serious = [
        entries
        for entries in found
        if 2 * len(entries.rows) > most
        or (is_counted(entries) and (len(entries.rows) >= _LEAST_ROWS or not entries.named_in_line))
        or (objective is not None and _objective_rank(entries, objective) == 0)
    ]
    ranked = [
        (rank, entries) for entries in serious if (rank := _objective_rank(entries, objective)) is not None
    ]
    if not ranked:
        return max(serious, key=lambda entries: (is_counted(entries), len(entries.rows)))
    best = max(ranked, key=lambda pair: (is_counted(pair[1]), -pair[0], len(pair[1].rows)))[1]
    for _, other in ranked:
        early, late = sorted([best.rows, other.rows], key=lambda rows: rows[0][0])
        if min(len(early), len(late)) >= _LEAST_ROWS and early[-1][0] < late[0][0]:
            raise InputError(
                f"it holds two logs, from line {early[0][0]} and from line {late[0][0]}; keep one of them"
            )
    return best
