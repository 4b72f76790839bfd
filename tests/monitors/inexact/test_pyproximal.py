"""Traces that PyProximal made with its own inertial loop and its own prox of the total variation."""

import numpy as np
import pytest

import palmverify as pv

pyproximal = pytest.importorskip("pyproximal")

M = np.outer(np.repeat([1.0, 3.0, 2.0], 3), [1.0, 0.1, 0.5]) + np.random.default_rng(0).normal(0, 0.2, (9, 3))
START = (np.ones((9, 1)), np.full((1, 3), 0.5))
SIGMA, INERTIA, WEIGHT = (4.0, 80.0), 0.4, 0.3
PROBLEM = pv.applications.factorisation(M, 1, pv.terms.TotalVariation(WEIGHT), pv.terms.L1(0.1))
CLAIM = pv.InexactPALM(SIGMA, pv.schedules.Adaptive(0.01, factor=0.1), inertia=INERTIA)


class RankOne:
    """‖M − xyᵀ‖²/2 for iPALM. A heavy ball takes no gradient at the extrapolated point `ahead`."""

    def __init__(self, heavy_ball):
        self.heavy_ball, (self.x, self.y) = heavy_ball, map(np.ravel, START)

    def gradx(self, ahead):
        return (np.outer(self.x if self.heavy_ball else ahead, self.y) - M) @ self.y

    def grady(self, ahead):
        return self.x @ (np.outer(self.x, self.y if self.heavy_ball else ahead) - M)

    def updatex(self, x):
        self.x = x

    def updatey(self, y):
        self.y = y

    def lx(self, _):
        return 1.0

    ly = lx


def audited(heavy_ball=True, prox_iterations=100, inertia=INERTIA):
    iterates = [START]
    pyproximal.optimization.palm.iPALM(
        RankOne(heavy_ball),
        pyproximal.TV((9,), WEIGHT, niter=prox_iterations, rtol=0),
        pyproximal.L1(0.1),
        *map(np.ravel, START),
        *SIGMA,
        a=(inertia, inertia),
        niter=8,
        callback=lambda x, y: iterates.append((x.reshape(9, 1), y.reshape(1, 3))),
    )
    return pv.audit(pv.Trace(PROBLEM, iterates, CLAIM))


def test_a_heavy_ball_with_an_accurate_prox_is_covered():
    report = audited()
    assert report.ok and report.covered_by == ("palmverify/stationary-limits",), str(report)


@pytest.mark.parametrize(
    ("change", "kind", "words"),
    [
        ({"prox_iterations": 2}, "tolerance", "duality gap"),
        ({"heavy_ball": False}, "extrapolation", "Nesterov"),
        ({"inertia": 0.6}, "extrapolation", "β ≈ 0.60"),
    ],
)
def test_each_departure_from_the_claim_is_named(change, kind, words):
    report = audited(**change)
    assert report.verdict == "violated" and not report.covered_by
    assert report.causes[0].kind == kind and words in report.causes[0].message, str(report)
