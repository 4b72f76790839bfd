"""The runs of Hu and Liu's §6 under other readings of the paper, to test why a curve differs."""

from dataclasses import replace
from enum import StrEnum
from functools import lru_cache, partial

import numpy as np

import palmverify as pv
from palmverify import applications
from palmverify.arrays import Array, Point
from palmverify.reproductions.palm_i.runs import BLOCKS, Case, Family, History, Regime, history
from palmverify.sets import Ellipsoid


class Reading(StrEnum):
    """One change to the runs as printed. The last two vary choices that the paper leaves open."""

    SIMULTANEOUS = "simultaneous updates"
    INSTANCE = "another random A and b"
    DOUBLED = "A = G + Gᵀ"


def readings_of(family: Family) -> tuple[Reading, ...]:
    """The transport problem has no random data."""
    return tuple(Reading) if family is Family.ELLIPSOIDS else (Reading.SIMULTANEOUS,)


def reread(case: Case, reading: Reading, seed: int, sweeps: int) -> dict[str, History]:
    """Run each method from one start, with the printed parameters, under this reading."""
    problem, runs = _problem(case, reading), {}
    for name, method in case.methods(Regime.PRINTED).items():
        if reading is Reading.SIMULTANEOUS:
            stale = StaleGradients(problem, case.start(seed))
            runs[name] = history(case, method, seed, sweeps, problem, stale.problem, stale.refresh)
        else:
            runs[name] = history(case, method, seed, sweeps, problem)
    return runs


class StaleGradients:
    """A problem whose blocks all take their gradient at the sweep's first point, as in Jacobi's method.

    Call `refresh` after each sweep.
    """

    def __init__(self, original: pv.Problem, start: Point) -> None:
        self._original, self._point = original, start
        blocks = [
            replace(each, gradient=partial(self._gradient, i)) for i, each in enumerate(original.blocks)
        ]
        self.problem = replace(original, blocks=blocks, accelerator=None)

    def refresh(self, progress: pv.Progress) -> None:
        self._point = tuple(x.copy() for x in progress.z)

    def _gradient(self, index: int, z: Point) -> Array:
        return self._original.gradient(index, self._point)


@lru_cache(maxsize=1)
def _problem(case: Case, reading: Reading) -> pv.Problem:
    if reading is Reading.SIMULTANEOUS:
        return case.problem()
    if reading is Reading.INSTANCE:
        return applications.random_ellipsoid_qp(BLOCKS, case.size, seed=1)
    # The G and b of the printed runs. A problem takes the symmetric part of its matrix.
    generator, total = np.random.default_rng(0), BLOCKS * case.size
    G, b = generator.standard_normal((total, total)), generator.standard_normal(total)
    regions = [block.term for block in case.problem().blocks if isinstance(block.term, Ellipsoid)]
    return applications.ellipsoid_qp(2 * G, b, regions)
