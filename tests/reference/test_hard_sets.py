"""Sets on which CVXPY's own answer is wrong or missing. Each projection is known in closed form."""

import math

import cvxpy as cp
import numpy as np
import pytest

import palmverify as pv
from palmverify.sets import CvxpySet, Polyhedron

x, c, ones = cp.Variable(3), np.array([3.0, 4.0, 12.0]), np.ones(3)
on_circle = 1 / 3 + np.sqrt(2 / 3) * (c - c.mean()) / np.linalg.norm(c - c.mean())
cut_ball = [cp.sum_squares(x) <= 1e20, cp.sum(x) == 1e10, 0.1 * cp.sum(x) == 1e9]

CASES = {
    "radius 1e5": ([cp.sum_squares(x) <= 1e10], 1e5 * c, 1e5 * c / 13),
    "radius 1e10": ([cp.sum_squares(x) <= 1e20], 1e10 * c, 1e10 * c / 13),
    "a plane twice": ([cp.sum_squares(x) <= 1, cp.sum(x) == 1, 2 * cp.sum(x) == 2], c, on_circle),
    "a plane twice, at 1e10": (cut_ball, 1e10 * c, 1e10 * on_circle),
    "called infeasible": ([cp.sum(cp.log(x)) >= 3 * math.log(1e10)], -ones, 1e10 * ones),
    "a target at 1e10": ([cp.sum_squares(x) <= 1], 1e10 * c, c / 13),
    "outside the domain": ([cp.inv_pos(x) <= 1], -c, ones),
}


@pytest.mark.parametrize("name", CASES)
def test_the_bound_is_finite_and_true(name):
    constraints, target, truth = CASES[name]
    region, size = CvxpySet(x, constraints), np.linalg.norm(truth)
    exact, found = pv.exact_projection(region, target), pv.project(region, target, 0)
    assert np.linalg.norm(exact.point - truth) <= exact.error_bound
    assert exact.error_bound <= 1e-4 * math.sqrt(size * np.linalg.norm(target - truth))
    assert np.linalg.norm(found.point - truth) <= 1e-9 * size and found.status != "limit"


def test_an_equality_that_is_redundant_to_rounding_counts_once():
    for rows, levels in [([[1, 1, 1], [0.1, 0.1, 0.1]], [3, 0.3]), ([[1, 2, 3], [0.1, 0.2, 0.3]], [6, 0.6])]:
        twice = pv.exact_projection(Polyhedron(-np.eye(3), 0 * c, rows, levels), c)
        once = pv.exact_projection(Polyhedron(-np.eye(3), 0 * c, rows[:1], levels[:1]), c)
        assert np.linalg.norm(twice.point - once.point) <= twice.error_bound + once.error_bound < 1e-12
        np.testing.assert_allclose(twice.multiplier @ np.vstack([rows, -np.eye(3)]), c - twice.point)


def test_without_a_slater_point_the_bound_is_infinite():
    touching = CvxpySet(x, [cp.sum_squares(x) <= 1, x[0] >= 1])
    assert pv.exact_projection(touching, c).error_bound == math.inf


def test_the_l1_radius_does_not_rest_on_cvxpy():
    assert 9e5 <= CvxpySet(x, [cp.sum_squares(x - 2e5) <= 1e10]).l1_radius <= 9.1e5
    assert 3 <= CvxpySet(x, [cp.norm(x, 1) <= 1]).l1_radius <= 3.01
    assert CvxpySet(x, [cp.sum_squares(x[1:]) <= x[0]]).l1_radius == math.inf


@pytest.mark.parametrize(
    ("constraints", "centre"),
    [
        (CASES["radius 1e5"][0], 1e5 * c),
        (CASES["a plane twice"][0], c),
        ([cp.sum(cp.power(x, 1.5)) <= 1], np.array([0.0, 0.2, 0.1])),
    ],
    ids=["large", "redundant", "on the edge"],
)
def test_our_own_run_passes_its_audit(constraints, centre):
    block = pv.Block(lambda z: z[0] - centre, 1.0, CvxpySet(x, constraints))
    problem = pv.Problem(lambda z: np.sum((z[0] - centre) ** 2) / 2, [block])
    assert pv.audit(pv.solve(problem, (ones / 3,), max_iterations=2))["update rule"].verdict == "holds"
