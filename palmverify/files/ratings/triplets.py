"""A list of (user, item, rating) that is stored as a matrix, or as three vectors."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from palmverify.arrays import Array, real_array
from palmverify.errors import InputError
from palmverify.files.containers import open_variables
from palmverify.files.containers.variable import named, squeezed
from palmverify.files.formats import Format
from palmverify.files.guards import describe_shape
from palmverify.files.matrices import stored_matrix
from palmverify.files.ratings.lists import rating_columns
from palmverify.files.tables.columns import Columns
from palmverify.files.tables.text import TextOptions

# User, item and rating, and perhaps a time and a running number.
_LIST_WIDTHS = (3, 4, 5)


def refuse_hidden_list(matrix: Any) -> None:
    """Ask about a matrix of few columns, or few rows, two of which could be ids."""
    upright = _upright(_dense_if_full(matrix))
    if sparse.issparse(upright):
        return
    if upright.shape[1] in _LIST_WIDTHS and sum(map(_are_ids, upright.T)) >= 2:
        raise InputError(
            f"this {describe_shape(matrix.shape)} matrix may be a list of (user, item, rating), or a table "
            "of users by items; say which with --columns 1,2,3 or --grid"
        )


def stored_triplets(
    file: Path, file_format: Format, variable: str | None, columns: Sequence[str]
) -> tuple[list[Array], list[str]]:
    """The users, the items and the ratings, and what to call each in a message."""
    if all(map(str.isdecimal, columns)) or variable is not None:
        matrix = _dense_if_full(stored_matrix(file, variable, TextOptions(), ratings=True).values)
        if sparse.issparse(matrix):
            raise InputError("a sparse matrix is no list of ratings; leave --columns out")
        upright = _upright(matrix)
        places = rating_columns(Columns(None, upright.shape[1]), columns)
        triplets = [upright[:, place].copy() for place in places]
        titles = [f"{'column' if upright is matrix else 'row'} {place + 1}" for place in places]
    else:
        with open_variables(file, file_format) as variables:
            vectors = [named(variables, name) for name in columns]
            shapes = {squeezed(vector.shape) for vector in vectors}
            if not len(columns) == len(set(columns)) == 3 or len(shapes) > 1 or len(shapes.pop()) > 1:
                raise InputError("name three vectors of one length: the users, the items and the ratings")
            triplets = [real_array(vector.load(), vector.name, finite=False).ravel() for vector in vectors]
        titles = [f"variable {name}" for name in columns]
    for ids, title in zip(triplets[:2], titles, strict=False):
        if not _are_ids(ids):
            raise InputError(f"{title} cannot hold ids, which are whole numbers from 0 to 2^53")
    if np.isinf(triplets[2]).any():
        raise InputError(f"{titles[2]} holds an infinite rating")
    return triplets, titles


def _dense_if_full(matrix: Any) -> Any:
    """`sparse(list)` in MATLAB stores every entry, which no real table of ratings does."""
    is_list = min(matrix.shape) in _LIST_WIDTHS and max(matrix.shape) > max(_LIST_WIDTHS)
    return (
        matrix.toarray()
        if sparse.issparse(matrix) and is_list and matrix.nnz == np.prod(matrix.shape)
        else matrix
    )


def _upright(matrix: Array) -> Array:
    """A list with one rating a row, from one that may have one rating a column."""
    rows, columns = matrix.shape
    return matrix.T if rows in _LIST_WIDTHS and columns > max(_LIST_WIDTHS) else matrix


def _are_ids(values: Array) -> bool:
    return bool(((values >= 0) & (values <= 2**53) & (values == np.floor(values))).all())
