from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from scipy.special import erf, erfinv

import palmverify as pv
from palmverify.applications.ellipsoids import ellipsoid_qp, ellipsoid_start, random_ellipsoid_qp
from palmverify.applications.kkt import kkt_meter, relative_kkt_violation
from palmverify.applications.transport import (
    equal_mass_edges,
    multimarginal_transport,
    transport_optimum,
    transport_start,
)
from palmverify.parameters.schedules import Adaptive, Constant, Floored, Geometric, Power


@pytest.mark.parametrize(
    ("schedule", "a", "b"),
    [
        (Constant(0), True, True),
        (Constant(1e-7), False, False),
        (Geometric(1, 0.9), True, True),
        (Power(1, 0.5), False, False),
        (Power(1, 0.75), True, False),
        (Power(1, 1), True, False),
        (Power(1, 1.5), True, True),
        (Floored(Power(1, 2), 1e-7), False, False),
        (Floored(Power(1, 2), 0), True, True),
    ],
)
def test_schedules_know_condition_4_1(schedule, a, b):
    assert (schedule.meets_a, schedule.meets_b) == (a, b)
    if b:
        assert sum(schedule(k) ** 2 for k in range(5000)) == pytest.approx(schedule.total(2))


def test_palm_e_on_a_box_is_palm():
    quadratic, start = random_ellipsoid_qp(3, 4), ellipsoid_start(3, 4)
    L = quadratic.joint_lipschitz
    blocks = [pv.Block(block.gradient, L, pv.terms.Box(-1, [1, 2, 3, 4])) for block in quadratic.blocks]
    problem = pv.Problem(quadratic.f, blocks)
    palm, exact = (
        pv.solve(problem, start, method, 30, 0, record=True).updates
        for method in (pv.PALM(gamma=1.1), pv.InexactPALM.palm_e(1.1 * L))
    )
    np.testing.assert_allclose([u.value for u in exact], [u.value for u in palm], atol=1e-13)


@pytest.mark.parametrize(
    ("problem", "start"),
    [
        (multimarginal_transport(4, 8), transport_start(4, 8)),
        (random_ellipsoid_qp(3, 5), ellipsoid_start(3, 5)),
    ],
)
def test_gradients_and_the_joint_modulus_against_the_hessian(problem, start):
    shapes, flat = [x.shape for x in start], np.concatenate([x.ravel() for x in start])

    def unpack(v):
        return tuple(
            part.reshape(shape) for part, shape in zip(np.split(v, len(shapes)), shapes, strict=True)
        )

    def gradient(v):
        return np.concatenate([problem.gradient(i, unpack(v)).ravel() for i in range(len(shapes))])

    axes = np.eye(len(flat))
    slopes = [(problem.f(unpack(flat + e)) - problem.f(unpack(flat - e))) / 2 for e in axes]
    np.testing.assert_allclose(gradient(flat), slopes, atol=1e-11)
    hessian = np.array([gradient(flat + e) - gradient(flat) for e in axes])
    modulus = max(np.linalg.norm(rows, 2) for rows in np.split(hessian, len(shapes)))
    assert problem.joint_lipschitz == pytest.approx(modulus, rel=1e-11)


def test_the_accelerator_changes_nothing():
    problem, start = random_ellipsoid_qp(3, 6), ellipsoid_start(3, 6)
    fast, plain = (
        pv.solve(p, start, pv.InexactPALM(problem.joint_lipschitz), 20, 0)
        for p in (problem, replace(problem, accelerator=None))
    )
    np.testing.assert_allclose(fast.objective, plain.objective, rtol=1e-12)


def test_equal_mass_edges_match_the_error_function():
    width = np.pi**0.25
    expected = width * erfinv(np.linspace(-1, 1, 37) * erf(1 / width))
    np.testing.assert_allclose(equal_mass_edges(36), expected, atol=1e-14)


@pytest.mark.parametrize(("marginals", "cells"), [(2, 6), (3, 12), (4, 12)])
def test_no_run_beats_the_known_transport_optimum(marginals, cells):
    problem = multimarginal_transport(marginals, cells, lambda x: 1 + x * x, (0, 3))
    optimum = transport_optimum(marginals, cells)
    assert relative_kkt_violation(problem, optimum) < 1e-14
    for seed in range(4):
        run = pv.solve(problem, transport_start(marginals, cells, seed), pv.InexactPALM.palm_e(0.01), 30)
        assert run.objective[-1] >= problem.f(optimum) - 1e-10


def test_good_starts_reach_the_transport_optimum_as_printed():
    problem, method = multimarginal_transport(), pv.InexactPALM(0.01, Floored(Power(0.1, 0.75), 1e-7))
    gaps = []
    for seed in range(20):
        meter, start = kkt_meter(problem), transport_start(seed=seed, deviation=1e-3)
        run = pv.solve(problem, start, method, 500, 0, callback=lambda p, meter=meter: meter(p.z) < 1e-6)
        gaps.append(abs(run.objective[-1] - problem.f(transport_optimum())))
    assert np.mean(np.array(gaps) < 1e-5) >= 0.75


def test_all_variants_find_the_least_eigenvalue_on_a_ball():
    A = np.random.default_rng(0).standard_normal((6, 6))
    problem = ellipsoid_qp(A, np.zeros(6), [pv.sets.Ellipsoid(np.full(6, 2))])
    sigma = 1.1 * problem.joint_lipschitz
    for method in (
        pv.InexactPALM(sigma, Geometric(0.1, 0.9), warm_start=False),
        pv.InexactPALM(lambda k, block: sigma * (1 + 1 / (k + 1)), Geometric(0.1, 0.9)),
        pv.InexactPALM.palm_e(sigma),
        pv.InexactPALM.palm_f(sigma),
        pv.InexactPALM.palm_f(sigma, Power(0.1, 2)),
        pv.PALM(),
        pv.TITAN(),
    ):
        run = pv.solve(problem, (np.ones(6),), method)
        assert run.status == "converged"
        assert run.objective[-1] == pytest.approx(np.linalg.eigvalsh(A + A.T)[0] / 4, abs=1e-7)


def test_the_adaptive_tolerance_follows_the_length_of_the_last_sweep():
    problem, asked = random_ellipsoid_qp(2, 4), []

    def listening(task):
        asked.append(task.tolerance)
        return pv.subsolvers.solve_subproblem(task)

    method = pv.InexactPALM(problem.joint_lipschitz, Floored(Adaptive(0.1, 2.0), 1e-4), listening)
    run = pv.solve(problem, ellipsoid_start(2, 4), method, 60, 0)
    expected = np.clip(2 * run.step_norms[:-1] / np.sqrt(np.arange(2, 61)), 1e-4, 0.1)
    np.testing.assert_allclose(asked, np.repeat([0.1, *expected], 2))
    assert min(asked) == 1e-4 and len(set(asked)) > 5


def test_exact_steps_with_inertia_are_titans_heavy_ball():
    quadratic, start = random_ellipsoid_qp(3, 4), ellipsoid_start(3, 4)
    L, terms = quadratic.joint_lipschitz, (pv.terms.Box(-1, 1), pv.terms.L1(0.5), pv.terms.Box(0, 2))
    blocks = [pv.Block(b.gradient, L, term) for b, term in zip(quadratic.blocks, terms, strict=True)]
    problem, weights = pv.Problem(quadratic.f, blocks), (0.3, 0.2, 0.0)
    titan = pv.TITAN(extrapolation=pv.extrapolations.HeavyBall(weights))
    theirs = pv.solve(problem, start, titan, 20, 0, record=True)
    sigma = [1 / update.step for update in theirs.updates[:3]]
    ours = pv.solve(problem, start, pv.InexactPALM(sigma, inertia=weights), 20, 0, record=True)
    np.testing.assert_allclose([u.value for u in ours.updates], [u.value for u in theirs.updates], rtol=1e-11)
    np.testing.assert_allclose(ours.objective[1:], theirs.objective[1:], rtol=1e-11)


def test_total_variation_regression_reaches_cvxpys_minimiser():
    rng, x = np.random.default_rng(0), cp.Variable(12)
    A = rng.standard_normal((20, 12))
    b = A @ np.repeat([1.0, -1.0, 2.0], 4) + 0.1 * rng.standard_normal(20)
    best = cp.Problem(cp.Minimize(cp.sum_squares(A @ x - b) / 2 + 2 * cp.tv(x))).solve("CLARABEL")
    curvature = np.linalg.norm(A, 2) ** 2
    block = pv.Block(lambda z: A.T @ (A @ z[0] - b), curvature, pv.terms.TotalVariation(2.0))
    problem = pv.Problem(lambda z: np.sum((A @ z[0] - b) ** 2) / 2, [block])
    run = pv.solve(problem, (np.zeros(12),), pv.InexactPALM(0.8 * curvature, Adaptive(0.1), inertia=0.3))
    assert run.status == "converged" and run.objective[-1] == pytest.approx(best, rel=1e-7)
    np.testing.assert_allclose(run.z[0], x.value, atol=1e-5)


@pytest.mark.parametrize(
    ("term", "settings", "cause"),
    [
        (pv.terms.L1(1), {"relative": 0.9}, "rule is for sets, but the term of block 0 is L1"),
        (pv.sets.Birkhoff(2), {}, r"block 0 has shape \(3,\)"),
        (pv.terms.Zero(), {"inertia": -0.1}, "inertia"),
        (pv.terms.Zero(), {"inertia": lambda k: 0.5}, "inertia must be a number"),
        (pv.terms.Zero(), {"inertia": [0.1, 0.2]}, "inertia has 2 entries for 1 blocks"),
    ],
)
def test_bad_settings_and_shapes_are_refused(term, settings, cause):
    problem = pv.Problem(lambda z: 0.0, [pv.Block(lambda z: 0 * z[0], term=term)])
    with pytest.raises(pv.InputError, match=cause):
        pv.solve(problem, (np.ones(3),), pv.InexactPALM(1.0, **settings))
