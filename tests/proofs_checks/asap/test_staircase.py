"""The counterexample to ASAP's Proposition 5.9, by methods that share nothing with the ledger's."""

import numpy as np
import pytest

import palmverify as pv
from palmverify.proofs_checks import check_claim
from palmverify.proofs_checks.asap import staircase

HIGHS = 0.5 ** np.arange(60)
LOWS = HIGHS / 4


def test_the_package_s_solver_walks_down_the_stairs():
    def prox(i, x, step, z):
        holding = (z[1 - i] >= LOWS) & (z[1 - i] <= HIGHS)
        return np.clip(x, LOWS[holding].min(), HIGHS[holding].max())

    blocks = [pv.Block(lambda z: np.ones(1), 1.0)] * 2
    problem = pv.Problem(lambda z: z[0][0] + z[1][0], blocks, pv.Coupling(lambda z: 0.0, prox, convex=True))
    run = pv.solve(problem, ([1.0], [1.0]), pv.ASAP(2.0), max_iterations=10, tolerance=0)
    assert np.concatenate(run.z).tolist() == [4.0**-19, 16.0**-10]


@pytest.mark.parametrize("scale", [1e-3, 1e-7])
def test_no_proximal_subgradient_near_the_origin_is_short(scale):
    """Each limiting subgradient of J is a limit of (v − prox(v))/step, here found by brute force."""
    step, lengths = scale / 10, []
    # The tail is (−r², 0), where H = −r.
    roots = np.r_[0, np.geomspace(1e-9, 1, 4000)]
    for v in np.random.default_rng(0).uniform(-scale, scale, (2000, 2)):
        squares = np.clip(v - step, LOWS[:, None], HIGHS[:, None])
        points = np.r_[squares, np.c_[-(roots**2), 0 * roots]]
        values = points.sum(axis=1) - np.r_[0 * LOWS, roots] + ((points - v) ** 2).sum(axis=1) / (2 * step)
        nearest = points[values.argmin()]
        assert nearest.any()
        lengths.append(np.linalg.norm(v - nearest) / step)
    assert min(lengths) >= 1 - 1e-9


def test_the_ledger_finds_the_same_distance():
    assert check_claim("asap/proposition-5.9", "smoke").counterexample.left == "1"


def test_a_run_that_is_not_the_claimed_one_accuses_nobody():
    with pytest.raises(ArithmeticError, match="no counterexample"):
        list(staircase.limit_is_critical({"start": (0.5, 0.5)}))
