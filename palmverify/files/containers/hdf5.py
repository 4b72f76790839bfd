"""The arrays of an HDF5 file: a plain one, a .mat file of version 7.3, or one from Octave's `save -hdf5`."""

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from palmverify.errors import InputError
from palmverify.files.containers.variable import Variable
from palmverify.files.guards import check_dense, check_sparse, natural_order

# netCDF, which is HDF5, writes these in place of masked entries.
_GAP_MARKS = ("_FillValue", "missing_value")


def hdf5_variables(file: Any, *, matlab: bool) -> list[Variable]:
    """The variables of an open `h5py.File`. Those of MATLAB and Octave get their own order of axes back."""
    if matlab:
        return [_matlab_variable(name, node) for name, node in _members(file) if not name.startswith("#")]
    if is_from_octave(file):
        return [_octave_variable(name, node) for name, node in _members(file)]
    variables: list[Variable] = []
    file.visititems(lambda name, node: variables.append(_dense(name, node, reverse=False)))
    return sorted((v for v in variables if v.kind == "dense"), key=lambda v: natural_order(v.name))


def is_from_octave(file: Any) -> bool:
    """Whether Octave's `save` wrote an open file."""
    return any("OCTAVE_NEW_FORMAT" in node.attrs for _, node in _members(file)[:1])


def _members(group: Any) -> list[tuple[str, Any]]:
    """A group's own members. Links, which may lead to other files, are not followed."""
    names = [name for name in group if not hasattr(group.get(name, getlink=True), "path")]
    return [(name, group[name]) for name in sorted(names, key=natural_order)]


def _text(value: Any) -> str:
    return value.decode("latin-1") if isinstance(value, bytes) else str(value)


def _matlab_variable(name: str, node: Any) -> Variable:
    matlab_class = _text(node.attrs.get("MATLAB_class", ""))
    if "MATLAB_empty" in node.attrs:
        return Variable.without_numbers(name, (0, 0))
    if matlab_class == "char" or "MATLAB_object_decode" in node.attrs:
        return Variable.without_numbers(name)
    if "MATLAB_sparse" in node.attrs:
        shape = (int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1)
        return Variable(name, shape, partial(_sparse, name, node, shape, ("data", "ir", "jc")), "sparse")
    if matlab_class == "struct":
        return Variable.without_numbers(name, (), "struct", partial(_matlab_fields, node))
    if getattr(node, "dtype", None) == np.dtype(object):  # references: cells, or a field of a struct array
        return Variable.without_numbers(name, node.shape[::-1], "cell", partial(_matlab_cells, name, node))
    return _dense(name, node, reverse=True)


def _matlab_fields(group: Any) -> list[Variable]:
    stated = [_text(letters.tobytes()) for letters in group.attrs.get("MATLAB_fields", ())]
    fields = [_matlab_variable(name, node) for name, node in _members(group)]
    return sorted(fields, key=lambda field: stated.index(field.name) if field.name in stated else len(stated))


def _matlab_cells(name: str, node: Any) -> list[Variable]:
    return [_matlab_variable(f"a cell of {name}", node.file[cell]) for cell in _values(name, node).ravel()]


def _octave_variable(name: str, group: Any) -> Variable:
    kind, node = _text(group["type"][()]), group["value"]
    if "range" in kind:
        base, _, increment = node[()].tolist()
        count = int(node.attrs["OCTAVE_RANGE_NELEM"])
        return Variable(name, (1, count), lambda: base + increment * np.arange(count)[None])
    if getattr(node, "ndim", None) == 1:  # of an empty array, only the sides are stored
        return Variable.without_numbers(name, (0, 0))
    if "struct" in kind:
        return Variable.without_numbers(
            name, (), "struct", lambda: [_octave_variable(*field) for field in _members(node)]
        )
    if kind == "cell":
        return Variable.without_numbers(
            name,
            tuple(_values(name, node["dims"]).tolist()[::-1]),
            "cell",
            lambda: [_octave_variable(f"a cell of {name}", v) for key, v in _members(node) if key != "dims"],
        )
    if kind.startswith("sparse"):
        shape = (int(node["nr"][()]), int(node["nc"][()]))
        return Variable(name, shape, partial(_sparse, name, node, shape, ("data", "ridx", "cidx")), "sparse")
    return Variable.without_numbers(name) if "string" in kind else _dense(name, node, reverse=True)


def _dense(name: str, node: Any, *, reverse: bool) -> Variable:
    if getattr(node, "shape", None) is None or not (node.dtype.kind in "biufc" or _is_pair(node)):
        return Variable.without_numbers(name)

    def read(index: Any = ()) -> np.ndarray:
        values = _values(name, node, index)
        return values.T if reverse else values

    shape = node.shape[::-1] if reverse else node.shape
    return Variable(name, shape, read, "dense", lambda: map(read, range(len(node))), -1 if reverse else 0)


def _is_pair(node: Any) -> bool:
    return node.dtype.names == ("real", "imag")


def _values(name: str, node: Any, index: Any = ()) -> np.ndarray:
    if node.external or node.is_virtual:
        raise InputError(f"{name} keeps its numbers in other files; copy them into this one")
    check_dense(node.shape if index == () else node.shape[1:], name)
    values = np.asarray(node[index])
    if _is_pair(node):
        return np.asarray(values["real"] + 1j * values["imag"])
    for mark in _GAP_MARKS:
        if mark in node.attrs:
            values = np.where(np.isin(values, node.attrs[mark]), np.nan, values)
    return values


def _sparse(name: str, group: Any, shape: tuple[int, int], parts: tuple[str, ...]) -> sparse.csc_array:
    check_sparse(shape, len(group[parts[1]]) if parts[1] in group else 0, name)
    if parts[1] not in group:
        return sparse.csc_array(shape)
    values, rows, starts = (_values(name, group[part]).ravel() for part in parts)
    return sparse.csc_array((values, rows.astype(np.int64), starts.astype(np.int64)), shape)
