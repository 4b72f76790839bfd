"""Small generated data of each kind. They exercise the code and say nothing about a printed number."""

import zlib

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from palmverify.arrays import Array


def faces(name: str) -> Array:
    """120 images of 14 × 14 pixels, one a column: sums of bright spots, with noise."""
    random = _generator(name)
    pixels = np.indices((14, 14)).reshape(2, -1, 1)
    centres = random.uniform(0, 13, (2, 1, 40))
    spots = np.exp(-((pixels - centres) ** 2).sum(axis=0) / 6)
    return spots @ random.random((40, 120)) ** 3 + 0.1 * random.random((196, 120))


def documents(name: str) -> sparse.csr_array:
    """Counts of 400 words in 150 documents, each a mixture of 40 topics."""
    random = _generator(name)
    topics = random.dirichlet(np.full(400, 0.05), 40)
    mixtures = random.dirichlet(np.full(40, 0.1), 150)
    return sparse.csr_array(random.poisson(60 * mixtures @ topics).astype(float))


def ratings(name: str) -> tuple[NDArray[np.intp], NDArray[np.intp], Array, tuple[int, int]]:
    """Rows, columns, stars and shape: 300 users rate a third of 200 items, by tastes of rank 4 and noise."""
    random = _generator(name)
    taste = random.standard_normal((300, 4)) @ random.standard_normal((4, 200))
    stars = np.clip(np.rint(3.5 + 0.45 * taste + 0.6 * random.standard_normal(taste.shape)), 1, 5)
    rows, columns = np.nonzero(random.random(taste.shape) < 1 / 3)
    return rows, columns, stars[rows, columns], (300, 200)


def _generator(name: str) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(name.encode()))
