"""The arrays of an HDF5 file, or of a .mat file of version 7.3, which is one."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from palmverify.errors import InputError
from palmverify.files.containers.variable import Variable
from palmverify.files.guards import check_dense, check_sparse, natural_order


def hdf5_variables(file: Any, *, matlab: bool) -> list[Variable]:
    """The numeric data sets of an open `h5py.File`, with MATLAB's axes put back in MATLAB's order."""
    variables: list[Variable] = []

    def visit(name: str, node: Any) -> None:
        if name.startswith("#") or "MATLAB_sparse" in node.parent.attrs:
            return
        variable = _matlab_variable(name, node) if matlab else _dense_variable(name, node, reverse=False)
        if variable is not None:
            variables.append(variable)

    file.visititems(visit)
    return sorted(variables, key=lambda variable: natural_order(variable.name))


def _matlab_variable(name: str, node: Any) -> Variable | None:
    stated = node.attrs.get("MATLAB_class", "")
    matlab_class = stated.decode("latin-1") if isinstance(stated, bytes) else stated
    if matlab_class == "char" or "MATLAB_empty" in node.attrs or "MATLAB_object_decode" in node.attrs:
        return None
    if "MATLAB_sparse" in node.attrs:
        shape = (int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1)
        return Variable(name, shape, partial(_sparse, name, node, shape), "sparse")
    if matlab_class == "cell":
        cells = partial(_cells, name, node)
        return Variable(name, node.shape[::-1], lambda: list(cells()), "cell", cells)
    return _dense_variable(name, node, reverse=True)


def _dense_variable(name: str, node: Any, *, reverse: bool) -> Variable | None:
    if getattr(node, "shape", None) is None or not (node.dtype.kind in "biufc" or _is_complex(node)):
        return None

    def read(index: Any = ()) -> np.ndarray:
        values = _values(name, node, index)
        return values.T if reverse else values

    shape = node.shape[::-1] if reverse else node.shape
    return Variable(name, shape, read, "dense", lambda: map(read, range(len(node))), -1 if reverse else 0)


def _is_complex(node: Any) -> bool:
    return node.dtype.kind == "c" or node.dtype.names == ("real", "imag")


def _values(name: str, node: Any, index: Any = ()) -> np.ndarray:
    if _is_complex(node):
        raise InputError(f"{name} is complex; save its real and imaginary parts as real arrays")
    if node.external or node.is_virtual:
        raise InputError(f"{name} keeps its numbers in other files; copy them into this one")
    check_dense(node.shape if index == () else node.shape[1:], name)
    return np.asarray(node[index])


def _sparse(name: str, group: Any, shape: tuple[int, int]) -> sparse.csc_array:
    check_sparse(shape, len(group["ir"]) if "ir" in group else 0, name)
    if "ir" not in group:
        return sparse.csc_array(shape)
    values, rows, starts = (_values(name, group[part]) for part in ("data", "ir", "jc"))
    return sparse.csc_array((values, rows.astype(np.int64), starts.astype(np.int64)), shape)


def _cells(name: str, node: Any) -> Iterator[Any]:
    for reference in _values(name, node).ravel():
        cell = _matlab_variable(f"a cell of {name}", node.file[reference])
        if cell is None or cell.kind == "cell":
            raise InputError(f"a cell of {name} is empty, or holds something other than numbers")
        yield cell.load()
