import math

import cvxpy as cp
import numpy as np
import pytest

import palmverify as pv
from palmverify.reference import duality_gap, exact_prox
from palmverify.terms import ApproximateProx, IterativeTerm, TotalVariation

rng = np.random.default_rng(0)
CASES = {
    "signal": (TotalVariation(0.7), rng.standard_normal(60).cumsum()),
    "image": (TotalVariation(0.3), rng.standard_normal((9, 7))),
    "ties": (TotalVariation(0.5), rng.integers(0, 3, (8, 8))),
    "columns": (TotalVariation(0.4, shape=12), rng.standard_normal((12, 3))),
    "parts": (TotalVariation(0.2, shape=(5, 4), nonnegative=True), rng.standard_normal((20, 3))),
    "all negative": (TotalVariation(0.2, nonnegative=True), -rng.random(5)),
    "flattened": (TotalVariation(1e9), rng.standard_normal((5, 5))),
    "faint": (TotalVariation(1e-9), rng.standard_normal((5, 5))),
    "no weight": (TotalVariation(0, nonnegative=True), rng.standard_normal(4)),
    "constant": (TotalVariation(1), np.full((3, 2), 0.1)),
    "zero": (TotalVariation(1), np.zeros(3)),
    "one entry": (TotalVariation(1), np.array([2.0])),
    "large": (TotalVariation(3e9), 1e10 * rng.standard_normal((5, 6))),
    "small": (TotalVariation(3e-11), 1e-10 * rng.standard_normal((5, 6))),
    "shifted": (TotalVariation(0.3), 1e9 + rng.standard_normal((5, 6))),
}


@pytest.mark.parametrize("name", CASES)
def test_the_prox_meets_the_reference_at_the_rounding_floor(name):
    term, target = CASES[name]
    found, exact = term.approximate_prox(target, 0.8, 0.0), exact_prox(term, target, 0.8)
    certified = math.sqrt(1.6 * duality_gap(term, target, 0.8, found.point, found.dual))
    assert found.at_floor or found.gap == 0
    assert np.linalg.norm(found.point - exact.point) <= certified + exact.error_bound
    assert certified + exact.error_bound <= 1e-12 * np.linalg.norm(target) + 1e-140


@pytest.mark.parametrize("gap", [1.0, 1e-3, 1e-8])
@pytest.mark.parametrize("name", ["signal", "image", "parts"])
def test_an_early_stop_reports_its_true_gap(name, gap):
    term, target = CASES[name]
    found = term.approximate_prox(target, 2.0, gap)
    assert found.gap <= gap and not found.at_floor
    assert duality_gap(term, target, 2.0, found.point, found.dual) == pytest.approx(found.gap, 1e-6, 1e-14)
    assert np.sum((found.point - term.prox(target, 2.0)) ** 2) <= 4 * found.gap + 1e-25
    assert 0 < found.iterations < term.approximate_prox(target, 2.0, 0.0).iterations
    assert term.approximate_prox(target, 2.0, gap, found.dual).iterations == 0


def test_the_gap_is_the_primal_value_less_the_dual_value_that_cvxpy_finds():
    term, target = TotalVariation(0.3, nonnegative=True), CASES["image"][1]
    generator = np.random.default_rng(1)
    point, dual = generator.random((9, 7)), generator.uniform(-0.3, 0.3, (110, 1))
    x = cp.Variable((9, 7), nonneg=True)
    jumps = cp.hstack([cp.vec(cp.diff(x, axis=axis), order="C") for axis in (0, 1)])
    distance = cp.sum_squares(x - target) / 4
    lower = cp.Problem(cp.Minimize(dual.ravel() @ jumps + distance)).solve(cp.CLARABEL)
    least = cp.Problem(cp.Minimize(0.3 * cp.norm1(jumps) + distance)).solve(cp.CLARABEL)
    value = term.value(point) + np.sum((point - target) ** 2) / 4
    assert duality_gap(term, target, 2.0, point, dual) == pytest.approx(value - lower)
    assert duality_gap(term, target, 2.0, point) == pytest.approx(value - least)
    assert duality_gap(term, target, 2.0, point - 0.5, dual) == math.inf
    assert duality_gap(term, target, 2.0, point, 1e3 * dual) >= value - least


def test_against_pyproximal():
    pyproximal = pytest.importorskip("pyproximal")
    term, signal = CASES["signal"]
    theirs = pyproximal.TV((60,), term.weight, niter=500, rtol=0)
    np.testing.assert_allclose(term.prox(signal, 0.8), theirs.prox(signal, 0.8), atol=1e-4)


def test_the_reference_skips_cvxpy_near_an_answer():
    term, target = CASES["parts"]
    first = exact_prox(term, target, 1.0)
    second = exact_prox(term, 1.01 * target, 1.0, near=first)
    assert (first.solver_status, second.solver_status) == ("optimal", None)
    np.testing.assert_allclose(second.point, term.prox(1.01 * target, 1.0), atol=1e-13)


def test_running_out_of_iterations_is_not_the_floor():
    term, target = TotalVariation(5.0, max_iterations=3), CASES["signal"][1]
    found = term.approximate_prox(target, 1.0, 1e-9)
    assert found.iterations == 3 and found.gap > 1e-9 and not found.at_floor
    assert np.linalg.norm(found.point - exact_prox(term, target, 1.0).point) <= term.prox_error(target, 1.0)


def test_a_term_that_the_reference_does_not_know_gets_no_certificate():
    class Boastful(IterativeTerm):
        def value(self, x):
            return 0.0

        def approximate_prox(self, target, step, gap, dual=None):
            return ApproximateProx(target + 1, target, 0.0, 1, False)

    assert exact_prox(Boastful(), [1.0], 1.0).error_bound == math.inf
    assert duality_gap(Boastful(), [1.0], 1.0, [2.0], [1.0]) == math.inf


@pytest.mark.parametrize("method", [pv.PALM(), pv.TITAN()], ids=["PALM", "TITAN"])
def test_methods_with_exact_steps_take_the_term(method):
    term, data = CASES["parts"]
    weights = np.linspace(0.5, 1, 20)[:, np.newaxis]
    block = pv.Block(lambda z: weights * (z[0] - data), 1.0, term, convex=True)
    problem = pv.Problem(lambda z: np.sum(weights * (z[0] - data) ** 2) / 2, [block])
    run = pv.solve(problem, (np.ones((20, 3)),), method, max_iterations=15)
    x = run.z[0]
    assert np.linalg.norm(x - exact_prox(term, x - weights * (x - data), 1.0).point) < 1e-2
    assert pv.audit(run).ok


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: TotalVariation(-1), "at least 0"),
        (lambda: TotalVariation(1, shape=(2, 2, 2)), "height, width"),
        (lambda: TotalVariation(1, shape=(2.5, 2)), "whole number"),
        (lambda: TotalVariation(1).value(np.ones((2, 2, 2))), "vector or a matrix"),
        (lambda: TotalVariation(1, shape=(2, 2)).prox(np.ones((3, 4)), 1), "each column must hold the 4"),
        (lambda: TotalVariation(1).approximate_prox([1, np.nan], 1, 0), "nan at index"),
        (lambda: TotalVariation(1).approximate_prox([1, 2], 1, -1), "gap must be"),
        (lambda: TotalVariation(1).approximate_prox([1, 2], 1, 0, np.ones(3)), "dual has shape"),
        (lambda: duality_gap(TotalVariation(1), [1, 2], 1, [1, 2, 3]), "point has shape"),
        (lambda: exact_prox(pv.terms.L1(), [1, 2], 1), "iterative prox"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(pv.InputError, match=cause):
        call()
