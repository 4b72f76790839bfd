"""One view of the files that hold named arrays: .mat, HDF5, .npy and .npz."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from palmverify.errors import require
from palmverify.files.containers.hdf5 import hdf5_variables
from palmverify.files.containers.mat5 import mat5_variables
from palmverify.files.containers.numpy_files import npy_variable, npz_variables
from palmverify.files.containers.variable import Variable
from palmverify.files.formats import Format

CONTAINERS = frozenset({Format.MAT5, Format.MAT73, Format.HDF5, Format.NPY, Format.NPZ})


@contextmanager
def open_variables(file: Path, file_format: Format) -> Iterator[list[Variable]]:
    """The variables of a file in one of the `CONTAINERS` formats. They can be read until the block ends."""
    if file_format is Format.MAT5:
        with file.open("rb") as stream:
            yield list(mat5_variables(stream))
    elif file_format is Format.NPY:
        yield [npy_variable(file.stem, lambda: file.open("rb"))]
    elif file_format is Format.NPZ:
        with zipfile.ZipFile(file) as archive:
            yield npz_variables(archive)
    else:
        with require("h5py", "hdf5").File(file, "r") as opened:
            yield hdf5_variables(opened, matlab=file_format is Format.MAT73)


def checked(value: Any) -> Any:
    """`value`, after a check of a sparse matrix's indices, which SciPy's compiled loops take on trust."""
    if sparse.issparse(value) and hasattr(value, "indptr"):
        if (np.diff(value.indptr) < 0).any():
            raise ValueError("the index of a sparse matrix is out of order")
        value.check_format(full_check=True)
    return value
