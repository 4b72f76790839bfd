"""A measure of stationarity for problems over sets."""

import math
from collections.abc import Callable
from typing import Any

from palmverify.arrays import norm
from palmverify.problem import Problem
from palmverify.sets import as_set
from palmverify.subsolvers import InexactProjection, project


def relative_kkt_violation(problem: Problem, z: Any) -> float:
    """‖z − P(z − ∇f(z))‖ / (1 + ‖z‖ + ‖∇f(z)‖), with P the projection onto the blocks' sets.

    Hu and Liu stop on a "relative KKT violation" and do not define it. This one vanishes exactly at the
    KKT points, is at least dist(z, sets) over the same denominator, and needs no multiplier from the
    method under test. P is computed to the rounding floor.

    Examples
    --------
    >>> from palmverify.applications.transport import multimarginal_transport, transport_optimum
    >>> relative_kkt_violation(multimarginal_transport(3, 6), transport_optimum(3, 6)) < 1e-14
    True
    """
    return kkt_meter(problem)(z)


def kkt_meter(problem: Problem) -> Callable[[Any], float]:
    """`relative_kkt_violation` as a function of z with warm-started projections, for callbacks."""
    last: dict[int, InexactProjection] = {}

    def measure(values: Any) -> float:
        z = problem.point(values, "the point")
        gradients = [problem.gradient(i, z) for i in range(len(z))]
        for i, (x, gradient) in enumerate(zip(z, gradients, strict=True)):
            region = as_set(problem.blocks[i].term, x.shape, f"block {i}")
            last[i] = project(region, x - gradient, 0.0, warm=last.get(i))
        missed = math.hypot(*(norm(x - last[i].point) for i, x in enumerate(z)))
        return missed / (1 + math.hypot(*map(norm, z)) + math.hypot(*map(norm, gradients)))

    return measure
