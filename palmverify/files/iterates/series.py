"""Finding, among a file's variables, one series of iterates for each block."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from enum import StrEnum

import numpy as np
from scipy import sparse

from palmverify.errors import InputError
from palmverify.files.containers import by_field, checked
from palmverify.files.containers.variable import Variable, listing, named, squeezed
from palmverify.files.guards import check_dense

_NUMBERED = re.compile(r"(.*?)([0-9]{1,9})([^0-9]*)")


class Layout(StrEnum):
    """Which axis of a variable counts the iterations."""

    FIRST = "first"  # X[k, ...]
    LAST = "last"  # X[..., k]
    REVERSED = "reversed"  # X[..., k] of MATLAB or Julia in plain HDF5, which stores the axes in reverse


def block_series(variables: list[Variable], names: Sequence[str] | None, count: int) -> list[Variable]:
    """The series of each of `count` blocks: those that are named, or else the only ones that can be."""
    parts = {v.name: [s for field in by_field(v) for s in _by_block(field, count)] for v in variables}
    series = [part for group in parts.values() for part in group]
    families = _numbered_families(series)
    if names is not None:
        chosen = [part for name in names for part in parts.get(name) or [named(series + families, name)]]
    else:
        # A workspace also holds settings, a history of the objective, and data. Each step leaves more out.
        arrays = [v for v in series if _can_be_series(v) and squeezed(v.shape)]
        of_arrays = [v for v in arrays if _axes(v) > 1]
        evident = [v for v in of_arrays if v.kind == "cell" or len(v.shape) > 2]
        choices = (arrays, of_arrays, evident, [v for v in families if _axes(v) > 1])
        chosen = next((choice for choice in choices if len(choice) == count), [])
    if len(chosen) != count:
        raise InputError(
            f"name one variable for each of the problem's {count} blocks with --blocks; "
            f"the file holds {listing(families + series)}"
        )
    for variable in chosen:
        if not _can_be_series(variable):
            raise InputError(f"{variable} is not a dense array or a cell array of iterates")
    return chosen


def _can_be_series(variable: Variable) -> bool:
    if variable.kind == "cell":
        return len(squeezed(variable.shape)) < 2 and any(cell.is_numeric for cell in variable.parts()[:1])
    return variable.kind in ("dense", "pickled") and bool(variable.shape) and 0 not in variable.shape


def _axes(series: Variable) -> int:
    """The number of axes longer than 1, with that of the iterations."""
    if series.kind == "cell":
        return 1 + len(squeezed(series.parts()[0].shape))
    return len(squeezed(series.shape))


def _by_block(variable: Variable, count: int) -> list[Variable]:
    """A table of cells, or cells within cells, as the series `C.1`, `C.2`, ... All else is kept."""
    cells, sides = variable.parts(), squeezed(variable.shape)
    if len(sides) == 2 and cells:
        rows = [cells[row :: sides[0]] for row in range(sides[0])]
    elif cells and cells[0].kind == "cell":
        rows = [cell.parts() for cell in _filled(cells)]
    else:
        return [variable]
    if len(set(map(len, rows))) != 1:
        return [variable]
    height, width = len(rows), len(rows[0])
    rows_are_blocks = width != count and (height == count or height < width)
    blocks = rows if rows_are_blocks else map(list, zip(*rows, strict=True))
    return [Variable.cell(f"{variable.name}.{i}", block) for i, block in enumerate(blocks, 1)]


def _numbered_families(variables: list[Variable]) -> list[Variable]:
    """Variables such as `U0`, `U1`, `U2`, each of which is one iterate, as the series `U*`."""
    families: dict[str, dict[int, Variable]] = defaultdict(dict)
    for variable in variables:
        if variable.is_numeric and (match := _NUMBERED.fullmatch(variable.name)):
            families[f"{match[1]}*{match[3]}"][int(match[2])] = variable
    return [
        Variable.cell(name, [members[k] for k in sorted(members)])
        for name, members in families.items()
        if 2 < len(members) == max(members) - min(members) + 1
    ]


def _filled(cells: list[Variable]) -> list[Variable]:
    """The cells without the empty ones at the end, which `cell(1, n)` reserved."""
    return cells[: max((k + 1 for k, cell in enumerate(cells) if 0 not in cell.shape), default=0)]


def length(series: Variable, layout: Layout) -> int:
    """The number of iterates in a series."""
    if series.kind == "cell":
        return len(_filled(series.parts()))
    return series.shape[-1 if layout is Layout.LAST else 0]


def slices(series: Variable, layout: Layout) -> Iterator[np.ndarray]:
    """One block's iterates, read one at a time where they are stored one after another."""
    axis = -1 if layout is Layout.LAST else 0
    blocks: Iterator[np.ndarray]
    if series.kind == "cell":
        blocks = (_dense(cell, series.name, k) for k, cell in enumerate(_filled(series.parts())))
    elif series.stream is not None and series.stream_axis == axis:
        blocks = series.stream()
    else:
        blocks = iter(np.moveaxis(series.load(), axis, 0))
    return (np.asarray(block).T if layout is Layout.REVERSED else np.asarray(block) for block in blocks)


def _dense(cell: Variable, name: str, iteration: int) -> np.ndarray:
    if not cell.is_numeric:
        raise InputError(f"cell {iteration + 1} of {name} is empty, or holds something other than numbers")
    check_dense(cell.shape, f"a cell of {name}")
    value = cell.load()
    return checked(value).toarray() if sparse.issparse(value) else value
