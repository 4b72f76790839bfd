"""One view of the files that hold named arrays: those of MATLAB, Octave and NumPy, and HDF5."""

import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from palmverify.errors import require
from palmverify.files.containers.hdf5 import hdf5_variables, is_from_octave
from palmverify.files.containers.mat5 import mat5_variables
from palmverify.files.containers.numpy_files import npy_variable, npz_variables
from palmverify.files.containers.octave_text import octave_variables
from palmverify.files.containers.variable import Variable, squeezed
from palmverify.files.formats import Format

CONTAINERS = frozenset({Format.MAT5, Format.MAT73, Format.OCTAVE, Format.HDF5, Format.NPY, Format.NPZ})


@contextmanager
def open_variables(file: Path, file_format: Format) -> Iterator[list[Variable]]:
    """The variables of a file in one of the `CONTAINERS` formats. They can be read until the block ends.

    A struct is replaced by its fields, with names such as `out.U`.
    """
    if file_format is Format.MAT5:
        with file.open("rb") as stream:
            yield _fields(mat5_variables(stream))
    elif file_format is Format.OCTAVE:
        with file.open("rb") as stream:
            yield _fields(octave_variables(stream))
    elif file_format is Format.NPY:
        yield [npy_variable(file.stem, lambda: file.open("rb"))]
    elif file_format is Format.NPZ:
        with zipfile.ZipFile(file) as archive:
            yield npz_variables(archive)
    else:
        with require("h5py", "hdf5").File(file, "r") as opened:
            yield _fields(hdf5_variables(opened, matlab=file_format is Format.MAT73))


def is_from_matlab(file: Path, file_format: Format) -> bool:
    """Whether the file is in a format of MATLAB's or Octave's own."""
    if file_format is Format.HDF5:
        with require("h5py", "hdf5").File(file, "r") as opened:
            return is_from_octave(opened)
    return file_format in (Format.MAT5, Format.MAT73, Format.OCTAVE)


def _fields(variables: Iterable[Variable], prefix: str = "") -> list[Variable]:
    found = []
    for variable in variables:
        name = prefix + variable.name
        if variable.kind == "struct":
            found += _fields(variable.parts(), f"{name}.")
        else:
            found.append(replace(variable, name=name))
    return found


def by_field(variable: Variable) -> list[Variable]:
    """A row of cells that hold structs, `h{k}.U`, as one row of cells for each field. All else is kept."""
    cells = variable.parts() if len(squeezed(variable.shape)) < 2 else []
    if not cells or cells[0].kind != "struct":
        return [variable]
    records = [{field.name: field for field in _fields(cell.parts())} for cell in cells]
    absent = Variable.without_numbers("a missing field", (0, 0))
    return [
        Variable.cell(f"{variable.name}.{name}", [record.get(name, absent) for record in records])
        for name in dict.fromkeys(name for record in records for name in record)
    ]


def checked(value: Any) -> Any:
    """`value`, after a check of a sparse matrix's indices, which SciPy's compiled loops take on trust."""
    if sparse.issparse(value) and hasattr(value, "indptr"):
        if (np.diff(value.indptr) < 0).any():
            raise ValueError("the index of a sparse matrix is out of order")
        value.check_format(full_check=True)
    return value
