"""The runs of matrix completion (Hien, Phan and Gillis, §6.2)."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

import palmverify as pv
from palmverify.applications.completion.ratings import Ratings
from palmverify.arrays import Point
from palmverify.parameters.base import Method
from palmverify.problem import Problem
from palmverify.reproductions.data.known import title
from palmverify.reproductions.data.loading import load_ratings
from palmverify.reproductions.items import Audit
from palmverify.reproductions.sources import Source
from palmverify.reproductions.titan.histories import History, record

METHODS = {"titan-extra": "TITAN-EXTRA", "palm": "PALM", "titan-no": "TITAN-NO"}
RANKS = {"movielens1m": 5, "movielens10m": 8, "netflix": 13}
TRAINING_SHARE = 0.7


class Split(NamedTuple):
    """Standardised ratings, shuffled: the first 70%, the last 70% as the authors test, and the last 30%."""

    training: Ratings
    authors: Ratings
    disjoint: Ratings


class Size(NamedTuple):
    """A data set's counts, and the standard deviation of its ratings in stars."""

    users: int
    items: int
    ratings: int
    deviation: float


def size(source: Source) -> Size:
    """Count a data set."""
    ratings = load_ratings(source)
    users, items = ratings.shape
    return Size(users, items, len(ratings), float(ratings.values.std()))


@lru_cache(maxsize=1)
def split(source: Source, seed: int) -> Split:
    """One seeded split. Both test sets go with the same training set, so one run serves both."""
    ratings = load_ratings(source)
    values = (ratings.values - ratings.values.mean()) / ratings.values.std()
    order = np.random.default_rng(seed).permutation(len(ratings))
    cut = round(TRAINING_SHARE * len(ratings))
    parts = (np.sort(part) for part in (order[:cut], order[-cut:], order[cut:]))
    return Split(*(Ratings(ratings.rows[k], ratings.columns[k], values[k], ratings.shape) for k in parts))


def complete(
    source: Source, method: str, moduli: str, seed: int, sweeps: int | None, seconds: float | None
) -> History:
    """One run, with its `objective`, and its RMSE on the `authors` test set and on the `disjoint` one."""
    parts = split(source, seed)

    def measure(z: Point, objective: float) -> dict[str, float]:
        return {"objective": objective, "authors": parts.authors.rmse(z), "disjoint": parts.disjoint.rmse(z)}

    return record(*_setting(source, method, moduli, seed), measure, sweeps=sweeps, seconds=seconds)


def audit_completion(source: Source, method: str, moduli: str, seed: int, sweeps: int) -> Audit:
    """The audit of the first sweeps of that run."""
    run = pv.solve(*_setting(source, method, moduli, seed), sweeps, tolerance=0)
    label = f"{METHODS[method]} on {title(source)}, seed {seed}, first {sweeps} sweeps"
    return Audit.of(label, pv.audit(run, progress=False))


def _setting(source: Source, method: str, moduli: str, seed: int) -> tuple[Problem, Point, Method]:
    training, rank = split(source, seed).training, RANKS[source.name]
    methods = {
        "palm": pv.PALM(gamma=1.0),
        "titan-no": pv.TITAN(
            surrogate=pv.surrogates.Composite(), extrapolation=pv.extrapolations.NoInertia()
        ),
        "titan-extra": pv.TITAN(
            surrogate=pv.surrogates.Composite(), extrapolation=pv.extrapolations.Nesterov(lagged=False)
        ),
    }
    problem = pv.applications.matrix_completion(training, rank, moduli=moduli)
    return problem, pv.applications.completion_start(training, rank, seed), methods[method]
