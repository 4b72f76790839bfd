"""Reading a data set, or generating its stand-in. A process keeps the last few for its next jobs."""

from functools import lru_cache

from scipy import sparse

import palmverify as pv
from palmverify.applications.completion.ratings import Ratings
from palmverify.arrays import Array
from palmverify.reproductions.data import stand_ins
from palmverify.reproductions.data.cluto import read_word_counts
from palmverify.reproductions.data.known import DATA_SETS
from palmverify.reproductions.sources import Source


@lru_cache(maxsize=10)
def load_matrix(source: Source) -> Array | sparse.csr_array:
    """Faces with one image a column, or word counts with one document a row."""
    data_set = DATA_SETS[source.name]
    if not source.real:
        return stand_ins.faces(source.name) if data_set.kind == "faces" else stand_ins.documents(source.name)
    path = source.paths[0]
    matrix = (
        read_word_counts(path) if path.suffix == ".txt" else pv.files.read_matrix(path, data_set.variable)
    )
    if (matrix.shape[0] > matrix.shape[1]) == data_set.tall:
        return matrix
    return sparse.csr_array(matrix.T) if sparse.issparse(matrix) else matrix.T


@lru_cache(maxsize=1)
def load_ratings(source: Source) -> Ratings:
    """Ratings in stars, with one user a row."""
    if not source.real:
        return Ratings(*stand_ins.ratings(source.name))
    first = source.paths[0]
    read = pv.files.read_ratings(first.parent if len(source.paths) > 1 else first)
    return Ratings(read.rows, read.columns, read.values, read.shape)
