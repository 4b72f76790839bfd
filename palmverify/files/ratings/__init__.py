"""A user's ratings, from a list or from a matrix with gaps."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse

from palmverify.arrays import Array
from palmverify.errors import InputError
from palmverify.files.formats import Format, detect_format
from palmverify.files.guards import FilePath, check_bytes, natural_order, reading
from palmverify.files.matrices import LabelledMatrix, label_ids, stored_matrix
from palmverify.files.matrices.market import is_matrix_market
from palmverify.files.ratings.lists import Indices, RatingList
from palmverify.files.tables.text import TextOptions


class RatingsFile(NamedTuple):
    """Observed ratings: user `user_ids[rows[k]]` gave item `item_ids[columns[k]]` the rating `values[k]`.

    Examples
    --------
    >>> first = np.array([0])
    >>> ratings = RatingsFile(first, first, np.array([4.0]), (1, 1), np.array(["a"]), np.array([7]))
    >>> print(ratings.user_ids[ratings.rows])
    ['a']
    """

    rows: Indices
    columns: Indices
    values: Array
    shape: tuple[int, int]
    user_ids: np.ndarray
    item_ids: np.ndarray


def read_ratings(
    path: FilePath,
    variable: str | None = None,
    *,
    columns: Sequence[str] | None = None,
    grid: bool = False,
    text: TextOptions | None = None,
) -> RatingsFile:
    """Read ratings. NaN means not observed, a stored zero is a rating, and a pair rated twice is refused.

    Parameters
    ----------
    path
        A text file with a user, an item and a rating on each line (CSV, or MovieLens' `::` and tab layouts);
        a Netflix Prize file, or the folder of its `combined_data_*.txt` files; or a matrix in any format of
        `read_matrix`, whose rows and columns get the ids 1, 2, ... unless it has labels.
    variable
        The array to read. By default it is the file's only sparse matrix, or else its only matrix.
    columns
        The names, or the numbers counted from 1, of the user, item and rating columns.
    grid
        Read a text file as a matrix, with a user in each row and empty cells where there is no rating.
    text
        Answers for an ambiguous text file.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "ratings.dat")
    ...     _ = file.write_text("7::30::4.5::0\\n9::12::3::0\\n")
    ...     ratings = read_ratings(file)
    >>> print(ratings.item_ids, ratings.columns, ratings.values)
    [12 30] [1 0] [4.5 3. ]
    """
    options = text or TextOptions()
    with reading(path) as file:
        if file.is_dir():
            return _observed(_from_list(_netflix_files(file), options, columns))
        is_list = detect_format(file) is Format.TEXT and not is_matrix_market(file, options)
        if is_list and not grid and variable is None:
            return _observed(_from_list([file], options, columns))
        if columns is not None:
            raise InputError("columns can be chosen only in a text file with one rating a line")
        return _observed(_from_matrix(stored_matrix(file, variable, options, ratings=True)))


def _netflix_files(folder: Path) -> list[Path]:
    files = sorted(folder.glob("combined_data_*.txt"), key=lambda file: natural_order(file.name))
    if not files:
        raise InputError("this folder has no combined_data_*.txt files; give the name of the file of ratings")
    check_bytes(sum(file.stat().st_size for file in files), "the set of files")
    return files


def _from_list(files: list[Path], options: TextOptions, names: Sequence[str] | None) -> RatingsFile:
    gathered = RatingList(options, names)
    for file in files:
        try:
            gathered.read(file)
        except InputError as error:
            raise InputError(f"{file.name}: {error}" if len(files) > 1 else str(error)) from error
    (rows, users), (columns, items) = gathered.users.finish(), gathered.items.finish()
    return RatingsFile(rows, columns, np.concatenate(gathered.values), (len(users), len(items)), users, items)


def _from_matrix(matrix: LabelledMatrix) -> RatingsFile:
    stored, shape = matrix.values, matrix.values.shape
    if sparse.issparse(stored):
        rows, columns, values = stored.row, stored.col, stored.data
    else:
        rows, columns = np.nonzero(~np.isnan(stored))
        values = stored[rows, columns]
    users, items = label_ids(matrix.row_labels, shape[0]), label_ids(matrix.column_labels, shape[1])
    return RatingsFile(rows.astype(np.int32), columns.astype(np.int32), values, shape, users, items)


def _observed(ratings: RatingsFile) -> RatingsFile:
    keep = ~np.isnan(ratings.values)
    if not keep.any():
        raise InputError("it holds no ratings")
    if not keep.all():
        ratings = ratings._replace(
            rows=ratings.rows[keep], columns=ratings.columns[keep], values=ratings.values[keep]
        )
    pairs = ratings.rows * np.int64(ratings.shape[1])
    pairs += ratings.columns
    pairs.sort()
    repeated = pairs[1:][pairs[1:] == pairs[:-1]]
    if len(repeated):
        row, column = divmod(int(repeated[0]), ratings.shape[1])
        raise InputError(
            f"user {ratings.user_ids[row]} rates item {ratings.item_ids[column]} twice; keep one rating"
        )
    return ratings
