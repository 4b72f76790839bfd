"""The mean curves of §6 in the slides' normalisation, ours and the published ones, and our counted work."""

from collections.abc import Sequence

import numpy as np

from palmverify.arrays import Array
from palmverify.reproductions.curves import Curve
from palmverify.reproductions.palm_i.plans import Batch
from palmverify.reproductions.palm_i.runs import BLOCKS, MARGINALS, Case, Family, History
from palmverify.reproductions.published import published, published_curve

# About the multiplications that an iteration of any of the three subsolvers spends on an entry of its block.
PRICE = 20
QUANTITIES = {"kkt": "relative KKT violation", "objective": "relative objective difference"}
CASES = {Family.RANDOM: "random starts", Family.GOOD: "good starts", Family.ELLIPSOIDS: "ellipsoids"}


def printed_seconds(family: Family, method: str) -> float:
    """The printed mean time of a run."""
    keys = ("ellipsoids",) if family is Family.ELLIPSOIDS else ("transport", family.name.lower())
    return published("palm-i", *keys, "seconds", method.lower()).value


def slide_curve(family: Family, quantity: str, against: str, method: str) -> Curve:
    """A published mean curve, against `sweeps` or `seconds`."""
    return published_curve("palm-i", family.name.lower(), quantity, against, method.lower())


def work(case: Case, inner: Array, price: float = PRICE) -> Array:
    """The multiplications of each sweep, from its subsolvers' iterations by sweep and block."""
    if case.family is Family.ELLIPSOIDS:
        gradients, entries = (BLOCKS * case.size) ** 2, case.size
    else:
        gradients, entries = (MARGINALS - 1) * case.size**3, case.size**2
    return gradients + price * entries * inner.sum(axis=1).astype(float)


def total_work(case: Case, runs: Sequence[History], price: float = PRICE) -> Array:
    """The multiplications of each run."""
    return np.array([work(case, run.inner, price).sum() for run in runs])


def relative_values(case: Case, runs: Batch, method: str, quantity: str) -> list[Array]:
    """Each run's KKT violation, or its distance from the best known objective, over the start's."""
    if quantity == "kkt":
        return [run.violations for run in runs.runs(method)]
    optimum, values = case.optimum(), []
    for start in runs.starts:
        best = min(run.objective for run in start.values()) if optimum is None else optimum
        distances = np.abs(start[method].objectives - best)
        values.append(distances / distances[0])
    return values


def mean_by_sweep(values: Sequence[Array]) -> Curve:
    """The mean of several runs. One that has ended keeps its last value."""
    length = max(map(len, values))
    padded = [np.pad(each, (0, length - len(each)), "edge") for each in values]
    return Curve(np.arange(float(length)), np.mean(padded, axis=0))


def mean_by_work(case: Case, runs: Sequence[History], values: Sequence[Array]) -> Curve:
    """The mean at equal work. A run keeps a value until its next sweep has ended."""
    ends = [np.cumsum(work(case, run.inner)) for run in runs]
    first, last = min(end[0] for end in ends), max(end[-1] for end in ends)
    grid = np.append(0, np.geomspace(0.99 * first, 1.001 * last, 400))
    held = [each[np.searchsorted(end, grid, side="right")] for each, end in zip(values, ends, strict=True)]
    return Curve(grid, np.mean(held, axis=0))
