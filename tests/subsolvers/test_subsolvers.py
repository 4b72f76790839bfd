import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import palmverify as pv
from palmverify.kernels import ellipsoid, newton
from palmverify.sets import (
    Birkhoff,
    Bounds,
    CvxpySet,
    Ellipsoid,
    Polyhedron,
    TransportPolytope,
    find_multiplier,
    residual,
)
from palmverify.subsolvers import SelfAdaptiveADMM, SpendTolerance, Subproblem, solve_subproblem
from tests.reference.oracles import rotated

seeds = st.integers(0, 2**32 - 1)
x = cp.Variable(3)
LENS = CvxpySet(x, [cp.sum_squares(x) <= 1, cp.sum_squares(x - 0.5) <= 1])


def random_ellipsoid(rng):
    B = np.logspace(0, rng.uniform(0, 3), 5)
    return Ellipsoid(rotated(B, rng) if rng.random() < 0.5 else B, rng.standard_normal(5))


CASES = {
    "transport": (lambda rng: TransportPolytope(rng.uniform(0.25, 1, 6)), "newton"),
    "birkhoff": (lambda rng: Birkhoff(int(rng.integers(1, 7))), "newton"),
    "admm": (random_ellipsoid, "admm"),
    "hybrid": (random_ellipsoid, "hybrid"),
    "polyhedron": (
        lambda rng: Polyhedron(np.vstack([rng.integers(-2, 3, (5, 3)), np.eye(3), -np.eye(3)]), np.ones(11)),
        "lagrangian",
    ),
    "cvxpy": (lambda rng: LENS, "conic"),
    "spender": (random_ellipsoid, SpendTolerance()),
}


@pytest.mark.parametrize("name", CASES)
@settings(max_examples=12)
@given(seeds, st.sampled_from([0.3, 1e-2, 1e-5]), st.booleans())
def test_each_subsolver_is_within_the_bound_that_its_residual_implies(name, seed, tolerance, warm):
    rng = np.random.default_rng(seed)
    region, subsolver = CASES[name][0](rng), CASES[name][1]
    target, other = 10 ** rng.uniform(-1, 1) * rng.standard_normal((2, *region.shape))
    earlier = pv.project(region, other, tolerance, subsolver=subsolver) if warm else None
    answer = pv.project(region, target, tolerance, subsolver=subsolver, warm=earlier)
    exact, r = pv.exact_projection(region, target), residual(region, answer.point, answer.multiplier, target)
    assert answer.status == "met" and answer.residual <= tolerance**2
    assert answer.residual == pytest.approx(r, abs=1e-12)
    assert np.all(answer.multiplier[region.equalities :] >= 0)
    omega = np.sqrt(max(1, region.l1_radius, np.abs(exact.multiplier).sum()))
    assert np.linalg.norm(answer.point - exact.point) <= omega * np.sqrt(r + 1e-15) + exact.error_bound
    assert name != "hybrid" or region.constraints(answer.point)[0] <= 0


@pytest.mark.parametrize(
    "region",
    [
        TransportPolytope(np.ones(36)),
        TransportPolytope(np.logspace(-4, 0, 30)),
        TransportPolytope([1, 2, 3]),
        Ellipsoid(np.logspace(0, 12, 50), np.ones(50)),
        Polyhedron([[1, 0, 1], [-1, 0, 1], [0, 1, 1], [0, -1, 1], [0, 0, -1]], np.ones(5)),
        Polyhedron([[1, 2], [-1, -2], [1, 0]], [1, -1, 0.3]),
        Polyhedron([[1e-4, 1], [1e-4, -1]], [0, 0]),
    ],
    ids=repr,
)
def test_hard_targets_end_at_the_floor_without_spinning(region):
    noise = np.random.default_rng(0).standard_normal(region.shape)
    vertex = pv.exact_projection(region, 1e3 * noise).point
    for target in (noise, vertex, 1e8 * noise, 1e-8 * noise, -np.abs(noise)):
        answer, exact = pv.project(region, target, 0), pv.exact_projection(region, target)
        assert answer.status == ("floor" if answer.residual else "met") and answer.iterations < 500
        assert np.linalg.norm(answer.point - exact.point) <= 1e-11 * (1 + np.linalg.norm(target))


@given(seeds, st.sampled_from(["admm", "hybrid"]), st.sampled_from([0, 1e3]))
def test_a_needle_far_from_its_centre_is_projected_onto_accurately(seed, subsolver, linear):
    rng = np.random.default_rng(seed)
    region, target = Ellipsoid([1, 1e6, 1e12], linear * rng.standard_normal(3)), rng.standard_normal(3)
    answer = pv.project(region, target, 0, subsolver=subsolver)
    assert np.linalg.norm(answer.point - pv.exact_projection(region, target).point) <= 1e-12


@pytest.mark.parametrize("subsolver", ["admm", "hybrid"])
def test_a_rotated_needle_is_projected_onto_within_the_rounding_of_h(subsolver):
    rng = np.random.default_rng(0)
    for size in np.logspace(0, 11, 12):
        region = Ellipsoid(rotated(np.logspace(0, 12, 6), rng), rng.standard_normal(6))
        target = 30 * size * rng.standard_normal(6)
        answer, exact = (
            pv.project(region, target, 0, subsolver=subsolver),
            pv.exact_projection(region, target),
        )
        # An error in h moves the boundary by that error over the least slope on it.
        noise = region.roundings * region.magnitudes(exact.point)[0]
        assert np.linalg.norm(answer.point - exact.point) <= noise * pv.hoffman_constant(region).upper
        assert subsolver != "hybrid" or region.constraints(answer.point)[0] <= 0


def test_a_warm_start_saves_iterations_and_a_limit_is_reported():
    rng = np.random.default_rng(0)
    for region in (TransportPolytope(np.ones(20)), Ellipsoid(np.logspace(0, 3, 20))):
        target = 5 * rng.standard_normal(region.shape)
        cold = pv.project(region, target, 1e-3)
        assert pv.project(region, 1.0001 * target, 1e-3, warm=cold).iterations < cold.iterations / 2
    short = pv.project(region, target, 1e-3, subsolver=SelfAdaptiveADMM(max_iterations=2, finish=False))
    assert (short.status, short.iterations) == ("limit", 2) and short.residual > 1e-6


def test_the_hybrid_projection_stops_on_the_relative_rule():
    region, rng = Ellipsoid(np.logspace(0, 3, 40)), np.random.default_rng(0)
    target, previous = rng.standard_normal((2, 40)) / 4
    answer = solve_subproblem(Subproblem(region, target, 0.0, previous, relative=0.99), "hybrid")
    error = answer.point - target + answer.multiplier[0] * region.B * answer.point
    assert 1e-3 < np.linalg.norm(error) <= 0.99 / 2 * np.abs(answer.point - previous).max()


@pytest.mark.parametrize("name", ["transport", "admm", "polyhedron"])
@pytest.mark.parametrize("tolerance", [0.1, 1e-6])
def test_the_linear_program_does_at_least_as_well_as_the_subsolvers_multiplier(name, tolerance):
    rng = np.random.default_rng(1)
    region = CASES[name][0](rng)
    target = 2 * rng.standard_normal(region.shape)
    answer = pv.project(region, target, tolerance)
    for evenly, slack in ((False, 1), (True, 3)):
        multiplier = find_multiplier(region, answer.point, target, evenly=evenly)
        assert residual(region, answer.point, multiplier, target) <= slack * answer.residual + 1e-13


def test_a_users_subsolver_is_measured_and_not_believed():
    half_line = Polyhedron([[1]], [1])
    good = pv.project(half_line, [3], 1e-3, subsolver=lambda task: np.minimum(task.target, 1))
    bad = pv.project(half_line, [3], 1e-3, subsolver=lambda task: ([1.5], [1.5]))
    assert good.status == "met" and good.multiplier == pytest.approx([2])
    assert (bad.status, bad.residual) == ("limit", 0.5)


@pytest.mark.parametrize("direction", ["worst", "outward", "inward", "backward"])
@pytest.mark.parametrize("region", [Bounds(-1, 1, (3,)), Ellipsoid([1, 2, 9]), Birkhoff(3)], ids=repr)
def test_the_spender_uses_its_whole_tolerance(region, direction):
    for scale, tolerance in ((3, 0.1), (3, 1e-5), (0.1, 1e-3)):
        target = scale * np.random.default_rng(0).standard_normal(region.shape)
        answer = pv.project(region, target, tolerance, subsolver=SpendTolerance(direction))
        assert 0.998 <= residual(region, answer.point, answer.multiplier, target) / tolerance**2 <= 1


def test_the_newton_kernels_match_numpy():
    rng = np.random.default_rng(0)
    target, w, dual = rng.standard_normal((5, 5)), rng.uniform(0.5, 1, 5), rng.standard_normal(10) / 4
    plan, support = np.empty((5, 5)), np.empty((25, 2), np.uint32)
    edges, gradient, _ = newton.evaluate(target, w, True, dual, plan, support)
    twin = np.maximum(target - dual[:5, None] - np.outer(w, dual[5:]), 0) * (1 - np.eye(5))
    np.testing.assert_allclose(plan, twin, atol=1e-15)
    np.testing.assert_allclose(gradient, np.r_[twin.sum(1) - 1, w @ twin - w], atol=1e-15)
    links = (twin > 0) * w[:, None]
    hessian = np.block(
        [[np.diag((twin > 0).sum(1) + 0.1), links], [links.T, np.diag(w @ links + 0.1 * w**2)]]
    )
    step = newton.direction(w, support[:edges], gradient, 0.1, 1e-13)
    np.testing.assert_allclose(step, np.linalg.solve(hessian, gradient), rtol=1e-9)
    newton.evaluate(target, w, True, newton.cold_start(target, w, True), plan, support)
    np.testing.assert_allclose(plan.sum(1), 1)


def test_the_admm_kernel_matches_numpy():
    b, target = np.logspace(0, 2, 6), np.random.default_rng(0).standard_normal(6)
    y, dual, penalty, root = np.zeros(6), np.zeros(6), 1.0, np.sqrt(b)
    for _ in range(8):
        point = (target + root * (penalty * y - dual)) / (1 + penalty * b)
        last, y = y, root * point + dual / penalty
        y = y / max(np.linalg.norm(y), 1)
        dual = dual + penalty * (root * point - y)
        balance = np.linalg.norm(root * point - y) / np.linalg.norm(y - last)
        penalty *= 2 if balance > 2 else 0.5 if balance < 0.5 else 1
    found = ellipsoid.admm(b, 1.0, np.zeros(6), False, target, np.zeros(6), 0.0, 1.0, 0.0, 8)
    np.testing.assert_allclose(np.r_[found[0], found[1:3]], np.r_[point, np.linalg.norm(dual), penalty])


def test_the_hybrid_kernel_matches_numpy():
    b, target = np.array([1.0, 2, 3]), np.array([1.0, 2, -1])
    start = target / np.sqrt(b @ target**2)
    point, depth = start, 1 / b.max()
    for step in range(1, 5):
        inner = point - depth * b * point
        heading = target - inner
        reach = np.roots([b @ heading**2, 2 * b @ (heading * inner), b @ inner**2 - 1]).max()
        s, point = inner + reach * heading - point, inner + reach * heading
        depth = (b @ s**2) / (b**2 @ s**2) if step % 2 else (s @ s) / (b @ s**2)
    ellipsoid.hybrid(b, 1.0, np.zeros(3), False, target, start, target, 0.0, 0.0, 4)
    np.testing.assert_allclose(start, point, rtol=1e-10)


@pytest.mark.parametrize("first", ["admm", "hybrid", SpendTolerance()])
@pytest.mark.parametrize("second", ["admm", "hybrid", SpendTolerance()])
def test_a_warm_start_may_come_from_another_subsolver(first, second):
    disc = Ellipsoid([2, 2])
    warm = pv.project(disc, [4, 3], 1e-3, subsolver=first)
    answer = pv.project(disc, [3, 4], 1e-5, subsolver=second, warm=warm)
    np.testing.assert_allclose(answer.point, [0.6, 0.8], atol=1e-5)
