"""Small problems, and a solver written apart from the driver."""

import numpy as np
import pytest

import palmverify as pv
from palmverify.applications.ellipsoids import ellipsoid_start, random_ellipsoid_qp
from palmverify.applications.transport import multimarginal_transport, transport_start
from palmverify.parameters.schedules import Power

QP, QP_START = random_ellipsoid_qp(3, 8), ellipsoid_start(3, 8)
PLANS, PLANS_START = multimarginal_transport(3, 6), transport_start(3, 6)
TIGHT = Power(0.01, 2)
BOTH = pytest.mark.parametrize(
    ("problem", "start"), [(QP, QP_START), (PLANS, PLANS_START)], ids=["qp", "plans"]
)


def inside(problem, **settings):
    return pv.InexactPALM(1.1 * problem.joint_lipschitz, **settings)


def not_holding(report):
    """No short run can confirm a finite length, or be near a stationary point."""
    open_ended = ("finite length", "stationarity")
    return {c.name: c.verdict for c in report.checks if c.verdict != "holds" and c.name not in open_ended}


def foreign(
    problem,
    start,
    method,
    *,
    factor=1,
    inertia=0,
    stale=False,
    ahead=False,
    sign=1,
    project=True,
    dtype=float,
):
    """Eight sweeps that claim to follow `method`, with no multipliers. Each keyword changes the solver."""
    iterates, sigma = [tuple(x.astype(dtype) for x in start)], factor * method.sigma
    for k in range(8):
        z, last = list(iterates[-1]), iterates[max(k - 1, 0)]
        for i, block in enumerate(problem.blocks):
            centre = z[i] + inertia * (z[i] - last[i])
            at = iterates[-1] if stale else (*z[:i], centre if ahead else z[i], *z[i + 1 :])
            x = centre - sign * block.gradient(at) / sigma
            if project and isinstance(block.term, pv.sets.ConvexSet):
                x = pv.project(block.term, x, TIGHT(k)).point
            elif project:
                x = block.term.prox(x, 1 / sigma)
            z[i] = x.astype(dtype)
        iterates.append(tuple(z))
    return pv.Trace(problem, iterates, method)


def distance_to(goal, term, lipschitz=1.0):
    """The problem of the point nearest to `goal`, in one block."""
    block = pv.Block(lambda z: z[0] - goal, lipschitz, term)
    return pv.Problem(lambda z: np.sum((z[0] - goal) ** 2) / 2, [block], joint_lipschitz=1.0)
