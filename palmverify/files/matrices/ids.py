"""Which columns of a table hold ids, and not data."""

import unicodedata

import numpy as np

from palmverify.arrays import Array
from palmverify.errors import InputError
from palmverify.files.tables.columns import locate_column, name_words, plain_name
from palmverify.files.tables.numerals import is_missing, is_number
from palmverify.files.tables.table import Table, is_value

# Names that mean an id in any column, and those that do so only in the first.
_ID_NAMES = frozenset({"id", "uid", "userid", "itemid", "movieid", "sampleid", "unnamed0"})
LABEL_NAMES = _ID_NAMES | {"", "index", "name", "label", "row", "user"}
# Fewer distinct whole numbers than this are too often in order by chance.
_LEAST_SORTED = 6


def id_columns(table: Table, stated: str | None) -> list[int]:
    """The columns that are stated to hold ids, or that show it by their name or their text."""
    if stated is not None:
        names = [] if stated.lower() == "none" else stated.split(",")
        places = list(dict.fromkeys(locate_column(table, name.strip()) for name in names))
        if len(places) == table.width:
            raise InputError("--ids names every column, so no data is left")
        return places
    first_cells = [cells[0] for _, cells in table.sample]
    has_labels = (table.header is not None and plain_name(table.header[0]) in LABEL_NAMES) or not (
        any(map(is_number, first_cells)) or all(map(is_missing, first_cells))
    )
    places = [p for p, name in enumerate(table.header or [""]) if _names_ids(name) or (p == 0 and has_labels)]
    if table.width == 1:
        return []
    if len(places) > 1:
        numbers = ",".join(str(place + 1) for place in places[:10])
        raise InputError(
            f"{table.title(places[0])} and {table.title(places[1])} both seem to hold ids. Name all that do, "
            f"as in --ids {numbers}; the first labels the rows, and the others are left out"
        )
    for place in range(table.width) if len(table.sample) > 1 else ():
        cells = (row[place] for _, row in table.sample if place < len(row))
        if place not in places and all(cell and not is_value(cell) for cell in cells):
            numbers = ",".join(str(other + 1) for other in [*places, place])
            raise InputError(
                f"{table.title(place)} holds no real numbers; if it is no data, give --ids {numbers}"
            )
    return places


def same_id(text: str) -> str:
    """One spelling of an id: pandas may write 7 as 7.0, and macOS splits an accent from its letter."""
    if text.endswith(".0") and text[:-2].isdecimal():
        return text[:-2]
    return unicodedata.normalize("NFC", text)


def _names_ids(name: str) -> bool:
    return plain_name(name) in _ID_NAMES or "id" in name_words(name)


def refuse_hidden_ids(table: Table, values: Array, places: list[int]) -> None:
    """Ask about a column of whole numbers that stands out from the data in `places`."""
    if len(values) < 3 or len(places) < 2:
        return
    has_gaps = np.isnan(values).any(axis=0)
    whole = ((values == np.floor(values)) | np.isnan(values)).all(axis=0)
    sizes = np.abs(np.nan_to_num(values)).max(axis=0)
    for column in np.flatnonzero(whole & np.isfinite(values).all(axis=0) & (values >= 0).all(axis=0)):
        x, others = values[:, column], np.delete(sizes, column).max()
        is_first, is_long = column == 0, len(x) >= _LEAST_SORTED
        at_edge = is_first or (is_long and column == len(places) - 1)
        is_alone = whole.sum() == 1
        if len(np.unique(x)) < len(x):  # as the numbers of subjects or classes are
            stands_out = is_alone and at_edge and is_long and bool(table.header) and np.ptp(x) > 0
        else:
            stands_out = (is_first or is_long) and (
                is_alone
                or x.min() > 10 * others
                or (np.diff(np.sort(x) if is_long else x) == 1).all()
                or (at_edge and has_gaps.sum() == len(places) - 1)
                or (at_edge and is_long and ((np.diff(x) > 0).all() or x.max() > 10 * others))
            )
        if stands_out:
            place = places[column]
            known = [str(other + 1) for other in range(table.width) if other not in places]
            raise InputError(
                f"{table.title(place)} holds whole numbers ({x[0]:.0f}, {x[1]:.0f}, ...) that stand out, "
                f"and may be ids or data; say which with --ids {','.join([*known, str(place + 1)])} "
                f"or --ids {','.join(known) or 'none'}"
            )
