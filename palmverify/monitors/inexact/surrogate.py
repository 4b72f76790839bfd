"""The curves of a surrogate sequence v, beside the objective at the actual iterates."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from palmverify.monitors.check import Tally
from palmverify.monitors.inexact.measured import Inequality, Number

RISES = "sweeps in which f rises and v falls"


class SurrogatePoint(NamedTuple):
    """One sweep: the objective at its iterate, v without its tail, the credit, and the row v − v⁺."""

    iteration: int
    objective: Number
    level: float
    credit: float
    decrease: Inequality


def show_surrogate(tally: Tally, points: Sequence[SurrogatePoint]) -> None:
    """Give a tally the curves f(z) and v. The tail of v is cut at the run's end, a constant shift."""
    if not points:
        return
    iterations, credits = np.array([p.iteration for p in points], float), np.array([p.credit for p in points])
    tails = np.append(np.cumsum(credits[:0:-1])[::-1], 0.0)
    tally.curves = {
        "f(z)": (iterations, np.array([p.objective.value for p in points])),
        "v": (iterations, np.array([p.level for p in points]) + tails),
    }
    tally.values[RISES] = sum(
        now.objective.value - last.objective.value > now.objective.doubt
        and now.decrease.right.value > now.decrease.allowance
        for last, now in pairwise(points)
    )
