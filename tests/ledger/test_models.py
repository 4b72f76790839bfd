"""The exact models meet the hypotheses that the ledger relies on, by tests that do not use their formulas."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given

import palmverify as pv
from palmverify.proofs_checks.models.numbers import SMALL, positives, squared, vector, vectors
from palmverify.proofs_checks.models.problems import planted
from palmverify.proofs_checks.models.smooth import smooths
from palmverify.proofs_checks.models.terms import SIGNS, TERMS, absolute, inside
from palmverify.proofs_checks.palm_i.runs import SUBPROBLEMS, residual_parts
from palmverify.proofs_checks.titan.runs import RUNS

GRID = [Fraction(n, 16) for n in range(-32, 33)]


@given(TERMS, SMALL, positives(4))
def test_the_prox_beats_a_grid(term, point, weight):
    def model(x):
        return term.value(x) + weight * (x - point) ** 2 / 2

    assert max(map(model, term.prox(point, weight))) <= min(map(model, GRID))


def test_the_prox_keeps_ties_and_matches_soft_thresholding():
    assert SIGNS.prox(Fraction(0), Fraction(1)) == [-1, 1]
    assert absolute(Fraction(1)).prox(Fraction(3, 2), Fraction(2)) == [1]


def test_a_concave_kink_has_two_limiting_subgradients():
    kink = absolute(Fraction(-1))
    assert [kink.distance(Fraction(0), Fraction(slope)) for slope in (-1, 0, 1)] == [0, 1, 0]


@given(smooths(3), vectors(3, SMALL), vectors(3, SMALL))
def test_the_gradient_is_the_derivative_and_has_its_modulus(h, u, v):
    step = Fraction(1, 10**9)
    assert abs((h.value(u + step * v) - h.value(u)) / step - h.gradient(u) @ v) < 100 * step
    assert squared(h.gradient(u) - h.gradient(v)) <= h.modulus() ** 2 * squared(u - v)


@given(planted(), vectors(4, SMALL))
def test_a_planted_solution_is_the_minimiser(problem, rival):
    z = vector(inside(term, x) for term, x in zip(problem.terms, rival, strict=False))
    assert problem.smooth.convexity() > 0
    assert problem.gap(z) >= problem.smooth.convexity() * squared(z - problem.solution) / 2


@given(SUBPROBLEMS)
def test_the_residual_is_that_of_the_paper(case):
    x, target, pull = (case[name].astype(float) for name in ("error", "target", "pull_error"))
    x, scale, eye = 2 * x, float(case["scale"]), np.eye(len(x))
    jacobian = scale * np.vstack([eye, -eye])
    h, multiplier = jacobian @ x - scale, np.maximum(np.concatenate([pull, -pull]), 0) / scale
    stationarity = x - target + jacobian.T @ multiplier
    parts = max(x @ stationarity, 0), abs(stationarity).max(), max(h.max(), 0), max(-multiplier @ h, 0)
    assert list(map(float, residual_parts(vector(x), vector(pull), vector(target), case["scale"]))) == (
        pytest.approx(parts)
    )


@given(RUNS)
def test_titan_runs_meet_condition_4(run):
    for earlier, later in zip(run.sweeps, run.sweeps[1:], strict=False):
        assert all(new.gamma <= run.c * old.eta for old, new in zip(earlier, later, strict=True))


def test_the_solver_coasts_as_the_counterexample_to_remark_9_says():
    # A linear first step stands in for x⁻¹, since the solver starts at rest.
    block = pv.Block(lambda z: np.minimum(z[0], 0.0), 1.0, pv.terms.Box(-1, 1))
    problem = pv.Problem(lambda z: np.minimum(z[0], 0.0)[0] ** 2 / 2, [block])
    method = pv.TITAN(pv.surrogates.Lipschitz(1.0), pv.extrapolations.HeavyBall(0.25))
    run = pv.solve(problem, ([-0.25],), method, max_iterations=12, tolerance=0)
    assert run.objective[1:].max() == 0
    assert run.step_norms == pytest.approx(0.25 ** np.arange(1, 13))
