"""A file of iterates, which holds each block at every iteration."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, permutations

import numpy as np

from palmverify.errors import InputError
from palmverify.files.containers import CONTAINERS, is_from_matlab, open_variables
from palmverify.files.containers.variable import Variable, listing, squeezed
from palmverify.files.formats import Format, detect_format
from palmverify.files.guards import STANDARD_INPUT, FilePath, describe_shape, nan_remark, reading
from palmverify.files.iterates.series import Layout, block_series, length, slices
from palmverify.files.iterates.shapes import (
    MisfitError,
    Shapes,
    doubtful_shapes,
    is_flattened,
    over_reals,
    shaped,
    stored_shapes,
    unflattened_shapes,
)
from palmverify.problem import Problem

_MOST_REORDERED = 4


@dataclass(frozen=True)
class IterateFile:
    """Iterates that are read from the file each time they are iterated over, in their stored float type.

    Attributes
    ----------
    flattened
        "columns" or "rows", if some matrices are stored as vectors in that order.
    unused
        The number of iterates at the end that are all zeros, and are left out.
    complex_blocks
        The blocks that are complex in any iterate. MATLAB stores a complex array as real when it can.
    blank
        The number of iterates at the end that are all NaN. They are kept.
    """

    path: FilePath
    names: tuple[str, ...]
    layout: Layout
    shapes: Shapes
    length: int
    flattened: str | None = None
    unused: int = 0
    complex_blocks: frozenset[int] = frozenset()
    blank: int = 0

    def __iter__(self) -> Iterator[tuple[np.ndarray, ...]]:
        with reading(self.path) as file, open_variables(file, detect_format(file)) as variables:
            yield from self._read(block_series(variables, self.names, len(self.names)))

    def __len__(self) -> int:
        return self.length

    def _read(self, series: list[Variable]) -> Iterator[tuple[np.ndarray, ...]]:
        stored = zip(*(slices(variable, self.layout) for variable in series), strict=True)
        for k, blocks in enumerate(islice(stored, self.length)):
            checked = (self._checked(i, k, x) for i, x in enumerate(blocks))
            yield shaped(checked, self.shapes, self.flattened == "columns")

    def _checked(self, index: int, iteration: int, x: np.ndarray) -> np.ndarray:
        shape = self.shapes[index]
        if squeezed(x.shape) != squeezed(shape) and not (self.flattened and is_flattened(x.shape, shape)):
            raise InputError(
                f"{self.names[index]} is {describe_shape(x.shape)} in iterate {iteration}, "
                f"but {describe_shape(shape)} at the start"
            )
        return x.astype(np.result_type(x, np.complex64), copy=False) if index in self.complex_blocks else x

    def __str__(self) -> str:
        blocks = (
            f"block {i} is {name} ({describe_shape(shape)}{', complex' * (i in self.complex_blocks)})"
            for i, (name, shape) in enumerate(zip(self.names, self.shapes, strict=True))
        )
        remarks = [f"{self.length} iterates", ", ".join(blocks)]
        if self.flattened:
            remarks.append(f"stored flattened by {self.flattened}")
        if self.unused:
            remarks.append(f"left out {self.unused} more as unused zeros (--keep-zeros audits them)")
        if 0 < self.blank < self.length:
            remarks.append(nan_remark(self.blank, self.length - self.blank - 1))
        return "; ".join(remarks)


def read_iterates(
    path: FilePath,
    problem: Problem,
    blocks: Sequence[str] | None = None,
    layout: str | None = None,
    *,
    flattened: str | None = None,
    keep_zeros: bool = False,
) -> IterateFile:
    """Open a .npz, .npy, .mat, Octave or HDF5 file of iterates, to give to `Trace`.

    Parameters
    ----------
    problem
        The problem that they belong to. It settles the layout, and is tried on the first iterate.
    blocks
        The variable of each block, such as "Us" or "out.U". By default, the file's series in stored order,
        or in the only other order that the problem accepts.
    layout
        Which axis counts the iterations: "first", "last", or "reversed" for plain HDF5 from MATLAB or Julia.
        By default it is the format's usual one, if the problem accepts that.
    flattened
        How matrices that are stored as vectors were flattened: by "columns", as MATLAB's `U(:)` does, or by
        "rows", as NumPy's `U.ravel()` does. By default it is the format's usual way.
    keep_zeros
        Keep iterates at the end of an array that are all zeros. By default they count as unused space.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import palmverify as pv
    >>> problem = pv.Problem(lambda z: np.sum(z[0] ** 2), [pv.Block(lambda z: 2 * z[0], 2.0)])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "iterates.npz")
    ...     np.savez(file, x=np.ones((10, 3)))
    ...     print(read_iterates(file, problem))
    10 iterates; block 0 is x (3)
    """
    if layout is not None and layout not in list(Layout):
        raise InputError(f"the layout must be one of {', '.join(Layout)}, not {layout!r}")
    if flattened not in (None, "columns", "rows"):
        raise InputError(f"matrices are flattened by columns or by rows, not by {flattened!r}")
    if os.fspath(path) == STANDARD_INPUT:
        raise InputError("iterates are read more than once, so they cannot come from standard input")
    with reading(path) as file:
        file_format = detect_format(file)
        if file_format not in CONTAINERS:
            raise InputError(
                "iterates must be in a .npz, .npy, .mat, Octave or HDF5 file; a log needs no --problem"
            )
        matlab = is_from_matlab(file, file_format)
        with open_variables(file, file_format) as variables:
            series = block_series(variables, blocks, len(problem.blocks))
            layouts = [Layout(layout)] if layout else _usual_layouts(series, file_format, matlab)
            fit = partial(_fitted, path, layouts=layouts, problem=problem, matlab=matlab, flattened=flattened)
            series, found = _in_fitting_order(series, fit) if blocks is None else (series, fit(series))
            found = _surveyed(found, series, keep_zeros)
            if found.flattened and not flattened:
                _check_flattening(found, series, problem)
            return found


def _usual_layouts(series: list[Variable], file_format: Format, matlab: bool) -> list[Layout]:
    if matlab:
        return [Layout.LAST, Layout.FIRST]
    layouts = [Layout.FIRST, Layout.REVERSED] if file_format is Format.HDF5 else [Layout.FIRST]
    return layouts if all(variable.kind == "cell" for variable in series) else [*layouts, Layout.LAST]


def _in_fitting_order(
    series: list[Variable], fit: Callable[[list[Variable]], IterateFile]
) -> tuple[list[Variable], IterateFile]:
    """The blocks as they are stored, or else in the only order that fits. HDF5 sorts H before W."""
    try:
        return series, fit(series)
    except InputError:
        fitting = []
        for order in map(
            list, islice(permutations(series), 1, None) if len(series) <= _MOST_REORDERED else ()
        ):
            with suppress(InputError):
                fitting.append((order, fit(order)))
        if len(fitting) != 1:
            raise
        return fitting[0]


def _fitted(
    path: FilePath,
    series: list[Variable],
    layouts: list[Layout],
    problem: Problem,
    matlab: bool,
    flattened: str | None,
) -> IterateFile:
    """The first layout in which the problem accepts the blocks: as they are stored, or else unflattened."""
    names = tuple(variable.name for variable in series)
    starts, fitting, refusals = {}, [], []
    for layout in layouts:
        lengths = [length(variable, layout) for variable in series]
        try:
            if len(set(lengths)) > 1:
                raise MisfitError(f"they hold {' and '.join(map(str, lengths))} iterates")
            starts[layout] = [_start(variable, layout) for variable in series]
            fitting.append(
                IterateFile(path, names, layout, stored_shapes(starts[layout], problem), lengths[0])
            )
        except MisfitError as error:
            refusals.append(f"With the layout '{layout}', {error}.")
        if fitting and not (layout is Layout.FIRST and Layout.REVERSED in layouts):
            break
    if len(fitting) > 1 and any(len(squeezed(shape)) > 1 for shape in fitting[0].shapes):
        raise InputError(
            "HDF5 does not record the order of axes, and the problem accepts both: "
            "give --layout first if it is from Python, or --layout reversed from MATLAB or Julia"
        )
    if fitting:
        return fitting[0]
    for layout, start in starts.items():
        order = flattened or ("columns" if matlab or layout is Layout.REVERSED else "rows")
        if accepted := unflattened_shapes(start, problem, order == "columns"):
            if len(accepted) > 1:
                raise doubtful_shapes(accepted)
            folds = any(is_flattened(x.shape, shape) for x, shape in zip(start, accepted[0], strict=True))
            count = length(series[0], layout)
            return IterateFile(path, names, layout, accepted[0], count, order if folds else None)
    raise InputError(
        f"{listing(series)} do not fit the problem; check --blocks, and if they are flattened, state the "
        f"problem's shapes. {' '.join(refusals)}"
    )


def _start(series: Variable, layout: Layout) -> np.ndarray:
    """The first iterate, made complex if the second is."""
    first = list(islice(slices(series, layout), 2))
    return first[0] + 0j if np.iscomplexobj(first[-1]) else first[0]


def _surveyed(found: IterateFile, series: list[Variable], keep_zeros: bool) -> IterateFile:
    """Read all iterates once, to learn which blocks are complex and where the used part ends."""
    used, blank, complex_blocks = 0, 0, set()
    for k, z in enumerate(found._read(series), 1):
        used = k if any(x.any() for x in z) else used
        blank = blank + 1 if all(np.isnan(x).all() for x in z) else 0
        complex_blocks |= {i for i, x in enumerate(z) if np.iscomplexobj(x)}
    # A run that is zero from its first step on has collapsed, and cells are added one by one.
    if keep_zeros or used < 2 or all(variable.kind == "cell" for variable in series):
        used = found.length
    return replace(
        found, length=used, unused=found.length - used, complex_blocks=frozenset(complex_blocks), blank=blank
    )


def _check_flattening(found: IterateFile, series: list[Variable], problem: Problem) -> None:
    """The wrong order scrambles the matrices, so it should not be the one in which the run ends lower."""
    other = replace(found, flattened="rows" if found.flattened == "columns" else "columns")
    ends = [deque(candidate._read(series), maxlen=1)[0] for candidate in (found, other)]
    usual = unusual = np.nan
    with suppress(Exception):  # the audit will name a fault of the user's function
        usual, unusual = (Problem.smooth_value(*over_reals(problem, z)) for z in ends)
    if unusual < usual and not np.isclose(unusual, usual, rtol=1e-6, atol=0):
        raise InputError(
            f"the matrices are flattened, usually by {found.flattened} in this format, but the run ends "
            f"lower if it was by {other.flattened}; say which with --flattened columns or --flattened rows"
        )
