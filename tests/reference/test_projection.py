import math

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import palmverify as pv
from palmverify.reference import marginals, polyhedron, starting_points
from palmverify.sets import Birkhoff, CvxpySet, Ellipsoid, Polyhedron, TransportPolytope
from tests.reference import oracles

seeds = st.integers(0, 2**32 - 1)

POLYTOPES = {
    "one plan": TransportPolytope([1, 1]),
    "equal masses": TransportPolytope(np.full(3, 1 / 3)),
    "half the mass": TransportPolytope([1, 2, 3]),
    "nearly half": TransportPolytope([0.1, 0.2, 0.3]),
    "tiny mass": TransportPolytope([1e-6, 1, 1]),
    "birkhoff": Birkhoff(2),
    "pyramid": Polyhedron([[1, 0, 1], [-1, 0, 1], [0, 1, 1], [0, -1, 1]], [1, 1, 1, 1]),
    "repeated rows": Polyhedron([[1, 1], [1, 1], [3, 3], [-1, 0], [0, 0]], [1, 1, 3, 0, 0]),
    "no interior": Polyhedron([[1, 2], [-1, -2], [1, 0]], [1, -1, 0.3]),
    "thin wedge": Polyhedron([[1e-9, 1], [1e-9, -1]], [0.1, 0.1]),
    "badly scaled": Polyhedron([[1e8, 1e8], [-1e-8, 2e-8], [0, -1]], [1e8, 1e-8, 0]),
    "equalities": Polyhedron(-np.eye(3), np.zeros(3), [[1, 1, 1], [2, 2, 2]], [1, 2]),
}


@pytest.mark.parametrize("name", POLYTOPES)
def test_the_bound_covers_the_true_error_on_polytopes(name):
    region, rng = POLYTOPES[name], np.random.default_rng(0)
    noise = rng.standard_normal(region.shape)
    vertex = pv.exact_projection(region, 1e3 * noise).point
    middle = (vertex + pv.exact_projection(region, -noise).point) / 2
    for target in (noise, vertex, middle, vertex + 1e-15 * noise, 1e10 * noise, -np.abs(noise), 0 * noise):
        found = pv.exact_projection(region, target)
        assert oracles.distance(found.point, oracles.onto_polytope(region, target)) <= found.error_bound
        assert found.error_bound <= 1e-9 * (1 + np.linalg.norm(target))


@settings(max_examples=15)
@given(seeds, st.sampled_from([0, 4, 12]), st.booleans(), st.sampled_from([1e-8, 1, 1e8]))
def test_the_bound_covers_the_true_error_on_ellipsoids(seed, digits, dense, scale):
    rng = np.random.default_rng(seed)
    B = np.logspace(0, digits, 3) / scale**2
    B, c = oracles.rotated(B, rng) if dense else B, rng.standard_normal(3) / scale
    region, far = Ellipsoid(B, c, 1.0), scale * 10 ** rng.uniform(0, 12) * rng.standard_normal(3)
    for target in (far, pv.exact_projection(region, far).point, region.centre):
        found = pv.exact_projection(region, target)
        assert oracles.distance(found.point, oracles.onto_ellipsoid(B, c, 1.0, target)) <= found.error_bound
        assert found.error_bound <= 1e-14 * scale


@given(seeds)
def test_the_flow_certificate_agrees_with_rational_arithmetic(seed):
    rng = np.random.default_rng(seed)
    region, target = TransportPolytope(rng.uniform(0.4, 1, 5)), rng.integers(-2, 3, (5, 5)) / 3
    A, b, k = region.jacobian(target).toarray(), -region.constraints(0 * target), region.equalities
    found = pv.exact_projection(region, target)
    other = pv.exact_projection(Polyhedron(A[k:], b[k:], A[:k], b[:k], shape=(5, 5)), target)
    assert np.linalg.norm(found.point - other.point) <= found.error_bound + other.error_bound <= 1e-11


def test_the_gap_bound_serves_a_degenerate_polyhedron_too_large_for_fractions(monkeypatch):
    monkeypatch.setattr(polyhedron, "MAX_RATIONAL_ROWS", 0)
    found = pv.exact_projection(POLYTOPES["pyramid"], [0.1, 0.2, 5])
    assert np.linalg.norm(found.point - [0, 0, 1]) <= found.error_bound < 1e-5


def test_cvxpy_sets_against_closed_forms():
    x, target = cp.Variable(3), np.array([2.0, -1.5, 0.25])
    for constraints, truth in [
        ([cp.sum_squares(x) <= 1], target / np.linalg.norm(target)),
        ([cp.norm(x, 1) <= 1], [0.75, -0.25, 0]),
        ([cp.norm(x) <= 1, x[2] == 0], [0.8, -0.6, 0]),
        ([x >= 0, cp.sum(x) == 1], [1, 0, 0]),
    ]:
        found = pv.exact_projection(CvxpySet(x, constraints), target)
        assert np.linalg.norm(found.point - truth) <= found.error_bound < 1e-5


@pytest.mark.parametrize("status", [cp.SOLVER_ERROR, cp.INFEASIBLE_INACCURATE, cp.UNBOUNDED])
def test_a_failure_of_cvxpy_is_reported_and_the_polish_recovers(monkeypatch, status):
    monkeypatch.setattr(starting_points, "solve_program", lambda program: status)
    for region in (Ellipsoid([1, 50, 3]), TransportPolytope([2, 3, 4]), POLYTOPES["pyramid"]):
        found = pv.exact_projection(region, 3 * np.random.default_rng(1).random(region.shape))
        assert found.solver_status == status and found.error_bound < 1e-12


def test_the_cvxpy_problem_is_built_once_and_skipped_near_an_answer(monkeypatch):
    solved, solve = [], starting_points.solve_program
    monkeypatch.setattr(
        starting_points, "solve_program", lambda program: solved.append(program) or solve(program)
    )
    region = Birkhoff(3)
    pv.exact_projection(region, np.tri(3), near=pv.exact_projection(region, -np.tri(3)))
    pv.exact_projection(region, np.eye(3))
    assert len(solved) == 2 and solved[0] is solved[1]


def test_the_sums_of_the_flow_certificate_lose_nothing_to_rounding():
    parts = np.random.default_rng(0).dirichlet(np.full(500, 0.1), 20)
    exact = np.array([abs(math.fsum([*row, -1.0])) for row in parts])
    found = marginals._misses_above(parts, np.ones(20))
    assert np.all((exact <= found) & (found <= exact + 1e-24))
