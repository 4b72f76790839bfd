"""A file of iterates: one variable for each block, which holds that block at every iteration."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np
from scipy import sparse

from palmverify.errors import InputError
from palmverify.files.containers import CONTAINERS, checked, open_variables
from palmverify.files.containers.variable import Variable, listing, named
from palmverify.files.formats import Format, detect_format
from palmverify.files.guards import FilePath, check_dense, describe_shape, reading
from palmverify.problem import Problem


class Layout(StrEnum):
    """Which axis of a variable counts the iterations."""

    FIRST = "first"  # X[k, ...]
    LAST = "last"  # X[..., k]
    REVERSED = "reversed"  # X[..., k] of MATLAB or Julia in plain HDF5, which stores the axes in reverse


_USUAL_LAYOUTS = {
    Format.NPY: (Layout.FIRST, Layout.LAST),
    Format.NPZ: (Layout.FIRST, Layout.LAST),
    Format.MAT5: (Layout.LAST, Layout.FIRST),
    Format.MAT73: (Layout.LAST, Layout.FIRST),
    Format.HDF5: (Layout.FIRST, Layout.REVERSED, Layout.LAST),
}


@dataclass(frozen=True)
class IterateFile:
    """Iterates that are read from the file each time they are iterated over, in their stored float type."""

    path: FilePath
    names: tuple[str, ...]
    layout: Layout
    shapes: tuple[tuple[int, ...], ...]
    length: int

    def __iter__(self) -> Iterator[tuple[np.ndarray, ...]]:
        with reading(self.path) as file, open_variables(file, detect_format(file)) as variables:
            streams = [_slices(named(variables, name), self.layout) for name in self.names]
            for k, blocks in enumerate(zip(*streams, strict=True)):
                yield tuple(self._shaped(i, k, block) for i, block in enumerate(blocks))

    def _shaped(self, index: int, iteration: int, block: np.ndarray) -> np.ndarray:
        if _squeezed(block.shape) != _squeezed(self.shapes[index]):
            raise InputError(
                f"{self.names[index]} is {describe_shape(block.shape)} in iterate {iteration}, "
                f"but {describe_shape(self.shapes[index])} at the start"
            )
        return block.reshape(self.shapes[index])

    def __str__(self) -> str:
        blocks = (
            f"block {i} is {name} ({describe_shape(shape)})"
            for i, (name, shape) in enumerate(zip(self.names, self.shapes, strict=True))
        )
        return f"{self.length} iterates; {', '.join(blocks)}"


def read_iterates(
    path: FilePath, problem: Problem, blocks: Sequence[str] | None = None, layout: str | None = None
) -> IterateFile:
    """Open a .npz, .npy, .mat or HDF5 file of iterates, to give to `Trace`.

    Parameters
    ----------
    problem
        The problem that they belong to. It settles the layout, and is tried on the first iterate.
    blocks
        The variable of each block. By default, the file's variables in their stored order.
    layout
        Which axis counts the iterations: "first", "last", or "reversed" for plain HDF5 from MATLAB or Julia.
        By default it is the format's usual one, if the problem accepts that.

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
    with reading(path) as file:
        file_format = detect_format(file)
        if file_format not in CONTAINERS:
            raise InputError("iterates must be in a .npz, .npy, .mat or HDF5 file; a log needs no --problem")
        with open_variables(file, file_format) as variables:
            chosen = _block_variables(variables, blocks, len(problem.blocks))
            fitting, refusals = [], []
            for candidate in (Layout(layout),) if layout else _USUAL_LAYOUTS[file_format]:
                try:
                    fitting.append((candidate, *_fit(chosen, candidate, problem)))
                except _MisfitError as error:
                    refusals.append(f"With the layout '{candidate}', {error}.")
                if fitting and (file_format is not Format.HDF5 or candidate is not Layout.FIRST):
                    break
        if not fitting:
            raise InputError(
                f"{listing(chosen)} do not fit the problem; check --blocks. {' '.join(refusals)}"
            )
        if len(fitting) > 1 and any(len(_squeezed(shape)) > 1 for shape in fitting[0][1]):
            raise InputError(
                "HDF5 does not record the order of axes, and the problem accepts both: "
                "give --layout first if it is from Python, or --layout reversed from MATLAB or Julia"
            )
        return IterateFile(path, tuple(variable.name for variable in chosen), *fitting[0])


class _MisfitError(Exception):
    """The variables, read in one layout, are not iterates of the problem."""


def _block_variables(variables: list[Variable], names: Sequence[str] | None, count: int) -> list[Variable]:
    if names is None:
        chosen = [v for v in variables if v.kind != "text" and _squeezed(v.shape)]
    else:
        chosen = [named(variables, name) for name in names]
    if len(chosen) != count:
        raise InputError(
            f"name one variable for each of the problem's {count} blocks with --blocks; "
            f"the file holds {listing(variables)}"
        )
    for variable in chosen:
        if variable.kind in ("sparse", "text") or not variable.shape or 0 in variable.shape:
            raise InputError(f"{variable} is not a dense array or a cell array of iterates")
    return chosen


def _fit(
    variables: list[Variable], layout: Layout, problem: Problem
) -> tuple[tuple[tuple[int, ...], ...], int]:
    """The blocks' shapes and the number of iterates."""
    lengths = [_length(variable, layout) for variable in variables]
    if len(set(lengths)) > 1:
        raise _MisfitError(f"they hold {' and '.join(map(str, lengths))} iterates")
    start = [next(_slices(variable, layout)) for variable in variables]
    stored = tuple(block.shape for block in start)
    # MATLAB has no vectors, only n x 1 matrices, and drops last axes of length 1.
    flat = tuple(_squeezed(shape) or (1,) for shape in stored)
    failure = "the blocks have other shapes than the problem states"
    for shapes in [tuple(map(tuple, problem.shapes))] if problem.shapes else dict.fromkeys([flat, stored]):
        if list(map(_squeezed, shapes)) != list(map(_squeezed, stored)):
            continue
        try:
            z = problem.point(
                [x.reshape(shape) for x, shape in zip(start, shapes, strict=True)], finite=False
            )
            problem.smooth_value(z)
            for index, block in enumerate(problem.blocks):
                if block.gradient is not None:
                    problem.gradient(index, z)
        except Exception as error:  # from the user's functions, and not a sign of a damaged file
            failure = f"the problem fails on the first iterate ({type(error).__name__}: {error})"
        else:
            return shapes, lengths[0]
    raise _MisfitError(failure)


def _squeezed(shape: Sequence[int]) -> tuple[int, ...]:
    return tuple(size for size in shape if size != 1)


def _length(variable: Variable, layout: Layout) -> int:
    if variable.kind == "cell":
        if len(_squeezed(variable.shape)) > 1:
            raise InputError(f"{variable} must be one row or one column of cells")
        return max(variable.shape)
    return variable.shape[-1 if layout is Layout.LAST else 0]


def _slices(variable: Variable, layout: Layout) -> Iterator[np.ndarray]:
    """One block's iterates, read one at a time where they are stored one after another."""
    axis = -1 if layout is Layout.LAST else 0
    if variable.kind == "cell":
        return map(_dense, variable.stream() if variable.stream else variable.load())
    if variable.stream is not None and variable.stream_axis == axis:
        slices = variable.stream()
    else:
        slices = iter(np.moveaxis(variable.load(), axis, 0))
    return (np.asarray(block).T if layout is Layout.REVERSED else np.asarray(block) for block in slices)


def _dense(cell: Any) -> np.ndarray:
    if isinstance(cell, list):
        raise InputError("a cell holds more cells; save one cell array for each block")
    check_dense(cell.shape, "a cell")
    return checked(cell).toarray() if sparse.issparse(cell) else cell
