"""The text layout in which the original k1b and tr11 are distributed."""

from pathlib import Path

import numpy as np
from scipy import sparse

from palmverify.errors import InputError


def read_word_counts(path: Path) -> sparse.csr_array:
    """Read a line `rows columns`, then for each row a count n and n pairs `column value`, columns from 0."""
    try:
        header, *lines = path.read_text(encoding="ascii").rstrip().splitlines()
        rows, columns = map(int, header.split())
        documents = [np.array(line.split(), dtype=float) for line in lines]
    except ValueError as error:
        raise InputError(f"{path} is not a file of word counts: {error}") from error
    if len(documents) != rows:
        raise InputError(f"{path} announces {rows} rows and holds {len(documents)}")
    for number, cells in enumerate(documents, 2):
        words = cells[1::2]
        if not cells.size or cells.size != 1 + 2 * cells[0] or np.any((words < 0) | (words >= columns)):
            raise InputError(
                f"{path}, line {number}: expected a count n, then n pairs of a column and a value"
            )
    pairs = np.concatenate([cells[1:] for cells in documents])
    starts = np.cumsum([0, *(cells.size // 2 for cells in documents)])
    return sparse.csr_array((pairs[1::2].copy(), pairs[::2].astype(np.intp), starts), shape=(rows, columns))
