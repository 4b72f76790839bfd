"""A user's ratings, from a list or from a matrix with gaps."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse

from palmverify.arrays import Array
from palmverify.errors import InputError
from palmverify.files.containers import CONTAINERS
from palmverify.files.formats import Format, detect_format
from palmverify.files.guards import FilePath, check_bytes, counted, natural_order, reading
from palmverify.files.matrices import LabelledMatrix, is_table, label_ids, stored_matrix
from palmverify.files.ratings.lists import Indices, RatingList, roles
from palmverify.files.ratings.triplets import refuse_hidden_list, stored_triplets
from palmverify.files.tables import open_table
from palmverify.files.tables.text import TextOptions

# In a shorter list, each user may well have only one rating.
_LEAST_LONE_USERS = 4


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
        A table with a user, an item and a rating in each row (CSV, Parquet, .xlsx, or MovieLens' layouts);
        a Netflix Prize file, or the folder of its `combined_data_*.txt` files; or a matrix in any format of
        `read_matrix`, whose rows and columns get the ids 1, 2, ... unless it has labels.
    variable
        The array or the sheet to read. By default, the only sparse matrix, or else the only matrix.
    columns
        The names, or the numbers counted from 1, of the user, item and rating columns. In a file of
        arrays, these are columns of the matrix, or the names of three vectors.
    grid
        Read the file as a matrix, with a user in each row and empty cells where there is no rating.
    text
        Answers for an ambiguous table.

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
    return read_accounted_ratings(path, variable, columns, grid, text or TextOptions())[0]


def read_accounted_ratings(
    path: FilePath, variable: str | None, columns: Sequence[str] | None, grid: bool, text: TextOptions
) -> tuple[RatingsFile, str]:
    """As `read_ratings`, with an account of what was read as what."""
    if columns is not None and grid:
        raise InputError("--columns is for a list of ratings, and --grid for a matrix; give one of them")
    with reading(path) as file:
        file_format = detect_format(file)
        if file.is_dir() or (is_table(file, file_format, text) and not grid):
            ratings, account = _from_list(file, file_format, variable, columns, text)
        elif columns is not None and file_format in CONTAINERS:
            ratings, account = _from_triplets(*stored_triplets(file, file_format, variable, columns))
        elif columns is not None:
            raise InputError("columns can be chosen only in a list with one rating a row")
        else:
            matrix = stored_matrix(file, variable, text, ratings=True)
            if not grid:
                refuse_hidden_list(matrix.values)
            ratings, account = _from_matrix(matrix), f"a user in each row; {matrix.account}"
        if gaps := int(np.count_nonzero(np.isnan(ratings.values))):
            account += f"; left out {counted(gaps, 'pair')} with no rating"
        return _observed(ratings), account


def _netflix_files(folder: Path) -> list[Path]:
    files = sorted(folder.glob("combined_data_*.txt"), key=lambda file: natural_order(file.name))
    if not files:
        raise InputError("this folder has no combined_data_*.txt files; give the name of the file of ratings")
    check_bytes(sum(file.stat().st_size for file in files), "the set of files")
    return files


def _from_list(
    file: Path, file_format: Format, sheet: str | None, columns: Sequence[str] | None, text: TextOptions
) -> tuple[RatingsFile, str]:
    if text.ids is not None:
        raise InputError("--ids goes with --grid; in a list of ratings, --columns names the columns")
    gathered = RatingList(text, columns)
    if file.is_dir():
        for part in _netflix_files(file):
            try:
                gathered.read(part)
            except InputError as error:
                raise InputError(f"{part.name}: {error}") from error
    elif file_format is Format.TEXT and sheet is None:
        gathered.read(file)
    else:
        with open_table(file, file_format, sheet, text) as table:
            gathered.read_table(table)
    (rows, users), (places, items) = gathered.users.finish(), gathered.items.finish()
    if gathered.by_position and len(users) == len(rows) >= _LEAST_LONE_USERS:
        raise InputError(
            "no two lines have the same first cell, so this may be no list of user, item and rating. Give "
            "--grid if it is a table of users by items, or else name the columns, as in --columns 1,2,3"
        )
    shape = (len(users), len(items))
    return RatingsFile(rows, places, np.concatenate(gathered.values), shape, users, items), gathered.account


def _from_triplets(triplets: list[Array], titles: list[str]) -> tuple[RatingsFile, str]:
    (users, rows), (items, places) = (
        np.unique(ids.astype(np.int64), return_inverse=True) for ids in triplets[:2]
    )
    shape = (len(users), len(items))
    return RatingsFile(
        rows.astype(np.int32), places.astype(np.int32), triplets[2], shape, users, items
    ), roles(titles)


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
