"""Matrix Market files."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import sparse

from palmverify.arrays import Array
from palmverify.errors import InputError
from palmverify.files.guards import check_dense, check_sparse, describe_shape
from palmverify.files.tables.text import TextOptions, open_text

_MIRROR = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}


def is_matrix_market(file: Path, options: TextOptions) -> bool:
    """Whether a text file is, or is named as, a Matrix Market file."""
    with open_text(file, options) as stream:
        return stream.read(200).lstrip().lower().startswith("%%matrixmarket") or file.suffix.lower() == ".mtx"


def market_matrix(file: Path, options: TextOptions) -> Array | sparse.coo_array:
    """A Matrix Market file. `scipy.io.mmread` is not used because it reads 1.5D-03 as 1.5, and 1,5 as 1."""
    with open_text(file, options) as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # NumPy warns of a matrix with no entries
        lines = (text.lower() for text in stream if text.strip())
        banner = next(lines, "").split()
        if len(banner) != 5 or banner[2] not in ("array", "coordinate") or banner[4] not in _MIRROR:
            raise InputError("the first line must be like '%%MatrixMarket matrix coordinate real general'")
        layout, field, symmetry = banner[2:]
        if field == "complex":
            raise InputError("the matrix is complex; save its real and imaginary parts as real matrices")
        body = (text.replace("d", "e") for text in lines if not text.lstrip().startswith("%"))
        sizes = next(body, "").split()
        if len(sizes) != (2 if layout == "array" else 3) or not all(map(str.isdecimal, sizes)):
            raise InputError(f"the line of sizes is missing; in its place stands {' '.join(sizes)[:40]!r}")
        shape = (int(sizes[0]), int(sizes[1]))
        if _MIRROR[symmetry] and shape[0] != shape[1]:
            raise InputError(f"a {symmetry} matrix must be square, but this one is {describe_shape(shape)}")
        if layout == "array":
            return _market_dense(body, shape, _MIRROR[symmetry])
        return _market_sparse(body, shape, int(sizes[2]), field == "pattern", _MIRROR[symmetry])


def _market_entries(body: Iterator[str], count: int, width: int) -> Array:
    try:
        entries = np.loadtxt(body, ndmin=2, comments=None)
    except ValueError as error:
        raise InputError(f"an entry cannot be read: {str(error).partition('; use')[0]}") from error
    if entries.size != count * width or (count and len(entries) != count):
        raise InputError(
            f"the header states {count} entries of {width} numbers, "
            f"but there are {len(entries)} of {entries.shape[1]}"
        )
    return entries.reshape(count, width)


def _market_dense(body: Iterator[str], shape: tuple[int, int], mirror: int) -> Array:
    check_dense(shape, "the matrix")
    if not mirror:
        return _market_entries(body, shape[0] * shape[1], 1).reshape(shape, order="F")
    values = _market_entries(body, shape[0] * (shape[0] + mirror) // 2, 1)[:, 0]
    columns, rows = np.triu_indices(shape[0], int(mirror < 0))
    matrix = np.zeros(shape)
    matrix[columns, rows] = mirror * values
    matrix[rows, columns] = values
    return matrix


def _market_sparse(
    body: Iterator[str], shape: tuple[int, int], count: int, is_pattern: bool, mirror: int
) -> sparse.coo_array:
    check_sparse(shape, count, "the matrix")
    entries = _market_entries(body, count, 2 if is_pattern else 3)
    places = entries[:, :2]
    inside = ((places >= 1) & (places <= shape) & (places == np.floor(places))).all(axis=1)
    if not inside.all():
        row, column = places[np.argmin(inside)]
        raise InputError(
            f"the entry ({row:g}, {column:g}) is not in the matrix; rows and columns count from 1"
        )
    rows, columns = places.astype(np.int64).T - 1
    values = np.ones(count) if is_pattern else entries[:, 2]
    if mirror:
        if (rows < columns).any() and (rows > columns).any():
            raise InputError(
                "a symmetric file lists one triangle, but this has entries in both; "
                "if it lists the whole matrix, write 'general' in its first line"
            )
        off = rows != columns
        rows, columns = np.r_[rows, columns[off]], np.r_[columns, rows[off]]
        values = np.r_[values, mirror * values[off]]
    return sparse.coo_array((values, (rows, columns)), shape)
