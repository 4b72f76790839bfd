"""A user's matrix, from any of the supported formats."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from palmverify.arrays import Array, real_array
from palmverify.errors import InputError
from palmverify.files.containers import CONTAINERS, checked, open_variables
from palmverify.files.containers.variable import Variable, listing, named
from palmverify.files.formats import Format, detect_format
from palmverify.files.guards import FilePath, counted, describe_shape, reading
from palmverify.files.matrices.images import grey_levels, image_columns
from palmverify.files.matrices.market import is_matrix_market, market_matrix
from palmverify.files.matrices.tabular import LabelledMatrix, table_matrix
from palmverify.files.tables import TABLES, open_table, refuse_variable
from palmverify.files.tables.text import TextOptions
from palmverify.gaps import stored_entries


def label_ids(labels: list[str] | None, count: int) -> np.ndarray:
    """The ids of a matrix's rows or columns: their labels, or else their numbers from 1."""
    for label in labels or ():
        if "\ufffd" in label:
            raise InputError(f"the label {label!r} is not UTF-8; state the --encoding")
    return np.array(labels) if labels else np.arange(1, count + 1)


def read_matrix(
    path: FilePath, variable: str | None = None, *, text: TextOptions | None = None
) -> Array | sparse.csr_array:
    """Read a real matrix as float64. A sparse one stays sparse.

    Parameters
    ----------
    path
        A .mat (version 5 to 7.3), Octave, .npy, .npz, HDF5, Matrix Market, CSV, Parquet or .xlsx file; or a
        folder or zip archive of images, which gives one image a column.
    variable
        The array or the sheet to read, where the file holds more than one. A struct's field is "data.M".
    text
        Answers for an ambiguous table.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "matrix.csv")
    ...     _ = file.write_text("a;b\\n1,5;2\\n3;4\\n")
    ...     read_matrix(file)
    array([[1.5, 2. ],
           [3. , 4. ]])
    """
    return read_labelled_matrix(path, variable, text=text).values


def read_labelled_matrix(
    path: FilePath, variable: str | None = None, *, text: TextOptions | None = None
) -> LabelledMatrix:
    """As `read_matrix`, with the row and column labels of a table."""
    with reading(path) as file:
        matrix = stored_matrix(file, variable, text or TextOptions(), ratings=False)
        return matrix._replace(values=matrix.values.tocsr()) if sparse.issparse(matrix.values) else matrix


def stored_matrix(file: Path, variable: str | None, text: TextOptions, *, ratings: bool) -> LabelledMatrix:
    """A dense array, or a COO array with every stored entry. Ratings may hold NaN."""
    file_format = detect_format(file)
    if text.ids is not None and not is_table(file, file_format, text):
        raise InputError("--ids applies to a table, and this file holds a bare matrix")
    if file_format in CONTAINERS:
        with open_variables(file, file_format) as variables:
            chosen = _only_matrix(variables, ratings) if variable is None else named(variables, variable)
            if chosen.kind in ("cell", "text"):
                raise InputError(f"{chosen} is not a matrix of numbers")
            values = _real_matrix(checked(chosen.load()), chosen.name, ratings)
            return LabelledMatrix(values, account=f"variable {chosen.name}, with no ids")
    if is_table(file, file_format, text):
        with open_table(file, file_format, variable, text) as table:
            matrix = table_matrix(table, text.ids, finite=not ratings)
        return matrix._replace(values=_real_matrix(matrix.values, "the table", ratings))
    refuse_variable(variable)
    if file_format is Format.IMAGES:
        images = image_columns(file)
        return LabelledMatrix(images, account=f"{counted(images.shape[1], 'image')}, one a column")
    if file_format is Format.IMAGE:
        with file.open("rb") as stream:
            return LabelledMatrix(grey_levels(stream, "the image"), account="the grey levels of one image")
    return LabelledMatrix(_real_matrix(market_matrix(file, text), "the matrix", ratings))


def is_table(file: Path, file_format: Format, text: TextOptions) -> bool:
    """Whether a file holds a table, which Matrix Market does not."""
    return file_format in TABLES and not (file_format is Format.TEXT and is_matrix_market(file, text))


def _only_matrix(variables: list[Variable], prefer_sparse: bool) -> Variable:
    """The one matrix in a file. Vectors beside it, such as class labels, and structs do not count."""
    arrays = [variable for variable in variables if variable.kind in ("dense", "sparse")]
    matrices = [variable for variable in arrays if len(variable.shape) == 2 and min(variable.shape) > 1]
    matrices = [variable for variable in matrices if "." not in variable.name] or matrices
    sparse_ones = [variable for variable in matrices if prefer_sparse and variable.kind == "sparse"]
    candidates = sparse_ones or matrices or arrays or [v for v in variables if v.kind == "pickled"][:1]
    if not candidates:
        raise InputError(f"there is no matrix of numbers; the file holds {listing(variables)}")
    if len(candidates) > 1:
        advice = "; or name three vectors with --columns USER,ITEM,RATING" * (prefer_sparse and not matrices)
        raise InputError(f"choose a variable with --variable: {listing(arrays)}{advice}")
    return candidates[0]


def _real_matrix(matrix: Any, name: str, ratings: bool) -> Any:
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise InputError(
            f"{name} is not a matrix with rows and columns: it is {describe_shape(matrix.shape)}"
        )
    if sparse.issparse(matrix):
        entries = stored_entries(matrix) if ratings else matrix.tocoo()
        values = real_array(entries.data, name, finite=False)
        matrix = sparse.coo_array((values, entries.coords), entries.shape)
    else:
        matrix = values = real_array(matrix, name, finite=False)
    refused = np.isinf(values) if ratings else ~np.isfinite(values)
    if refused.any():
        first = int(np.argmax(refused))
        if sparse.issparse(matrix):
            row, column = matrix.row[first], matrix.col[first]
        else:
            row, column = np.unravel_index(first, matrix.shape)
        raise InputError(
            f"{name} holds {values.flat[first]} in row {row + 1}, column {column + 1}, counted from 1"
        )
    return matrix
