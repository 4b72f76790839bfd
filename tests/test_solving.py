"""`solve`: stopping, statuses, backtracking and awkward input."""

import itertools
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pyproximal
import pytest
import scipy.sparse

import palmverify as pv
from tests.problems import nmf

each_method = pytest.mark.parametrize(
    "method", [pv.PALM(), pv.TITAN(), pv.IPALM()], ids=["palm", "titan", "ipalm"]
)


def distance_problem(target=1.0, lipschitz=1.0, term=None, gradient=None):
    block = pv.Block(gradient or (lambda z: z[0] - target), lipschitz, term)
    return pv.Problem(lambda z: 0.5 * np.sum((z[0] - target) ** 2), [block])


@each_method
@pytest.mark.parametrize("stated", [True, False])
def test_blocks_of_different_shapes_terms_and_scales_reach_their_closed_forms(method, stated):
    targets = [np.array([[3.0, -0.2]]), np.array([-1e-6, 2e-6, 3e-6]), np.array(5e4)]
    weights, terms = [1.0, 1e6, 1e-4], [pv.terms.L1(0.5), pv.terms.NonNegative(), pv.terms.Box(0, 4e4)]
    blocks = [
        pv.Block(lambda z, i=i: weights[i] * (z[i] - targets[i]), weights[i] if stated else None, terms[i])
        for i in range(3)
    ]
    problem = pv.Problem(
        lambda z: sum(0.5 * w * np.sum((x - t) ** 2) for w, x, t in zip(weights, z, targets, strict=True)),
        blocks,
    )
    run = pv.solve(problem, [np.zeros_like(t) for t in targets], method, tolerance=1e-12)
    assert run.status == "converged"
    for x, expected in zip(run.z, [[[2.5, 0]], [0, 2e-6, 3e-6], 4e4], strict=True):
        np.testing.assert_allclose(x, expected, rtol=1e-9)
    report = pv.audit(run)
    assert report.ok, str(report)


def test_the_limits_and_the_callback():
    problem, start = nmf()
    run = pv.solve(distance_problem(), ([1.0],), max_iterations=7, tolerance=0)
    assert (run.status, run.iterations, len(run.objective)) == ("max_iterations", 7, 8)
    assert pv.solve(problem, start, max_iterations=0).iterations == 0
    run = pv.solve(problem, start, callback=lambda progress: progress.iteration == 3)
    assert (run.status, run.iterations) == ("stopped", 3)
    assert run.objective[-1] == problem.objective(run.z)


def test_the_clock_leaves_out_the_callback():
    ticks = itertools.count()
    run = pv.solve(
        *nmf(), max_seconds=5, clock=lambda: next(ticks), callback=lambda _: [next(ticks) for _ in range(9)]
    )
    assert (run.status, run.seconds.tolist()) == ("max_seconds", [0, 1, 2, 3, 4, 5])


def test_ctrl_c_keeps_the_result_only_on_request():
    def interrupt(progress):
        if progress.iteration == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        pv.solve(*nmf(), callback=interrupt)
    run = pv.solve(*nmf(), callback=interrupt, keep_on_interrupt=True)
    assert (run.status, run.iterations) == ("interrupted", 2)


@each_method
@pytest.mark.parametrize("lipschitz", [1.0, None])
def test_a_start_at_the_solution_converges_at_once(method, lipschitz):
    problem = distance_problem(-1.0, lipschitz, pv.terms.NonNegative())
    run = pv.solve(problem, (np.zeros(3),), method)
    assert (run.status, run.iterations) == ("converged", 1)
    assert all(
        0.1 < u.step < 10 for u in pv.solve(problem, (np.zeros(3),), method, 99, 0, record=True).updates
    )


def test_the_backtracked_step_grows_as_the_modulus_falls():
    problem = pv.Problem(lambda z: np.sum(z[0] ** 4), [pv.Block(lambda z: 4 * z[0] ** 3)])
    steps = [u.step for u in pv.solve(problem, ([10.0],), max_iterations=30, record=True).updates]
    assert steps[-1] > 1e4 * steps[0]


@each_method
@pytest.mark.parametrize("moduli", [1.0, None])
def test_a_zero_factor_gives_finite_iterates(method, moduli):
    problem, (U, V) = nmf(moduli=moduli)
    run = pv.solve(problem, (U, 0 * V), method, 20)
    assert np.isfinite(run.objective[1:]).all()
    assert run.objective[-1] < run.objective[1]
    assert pv.audit(run).verdict != "violated"


@pytest.mark.parametrize(
    "form",
    [
        lambda x: x.astype(np.uint8),
        lambda x: x.astype(bool),
        lambda x: x.astype(np.float32),
        lambda x: x.tolist(),
        np.asfortranarray,
        lambda x: np.broadcast_to(x, x.shape),
        scipy.sparse.csr_array,
    ],
)
def test_any_real_form_of_the_start_gives_the_float64_result(form):
    problem, start = nmf()
    start = tuple(np.round(x) for x in start)
    kept = [x.copy() for x in start]
    expected = pv.solve(problem, start, max_iterations=5)
    run = pv.solve(problem, (form(start[0]), form(start[1])), max_iterations=5)
    np.testing.assert_array_equal(run.objective, expected.objective)
    assert all(np.array_equal(x, y) for x, y in zip(start, kept, strict=True))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pv.solve(distance_problem(), ([1j],)), "complex"),
        (
            lambda: pv.solve(distance_problem(), ([0, np.nan],)),
            r"block 0 of the start holds nan at index \(1,\)",
        ),
        (
            lambda: pv.solve(distance_problem(gradient=lambda z: z[0] + 0j), ([0.0],)),
            "gradient of block 0 is complex",
        ),
        (
            lambda: pv.solve(distance_problem(gradient=lambda z: np.ones(1)), (np.ones(3),)),
            r"block 0 has shape \(1,\).*\(3,\)",
        ),
        (lambda: pv.solve(distance_problem(np.nan), ([0.0],)), "f is nan at the start"),
        (
            lambda: pv.solve(distance_problem(lipschitz=lambda z: -1), ([0.0],)),
            "modulus of block 0 is negative",
        ),
        (lambda: pv.solve(nmf()[0], (np.ones(2),)), "2 arrays"),
        (lambda: pv.solve(*nmf(), pv.PALM([1, 2, 3])), "3 entries for 2 blocks"),
        (lambda: pv.solve(*nmf(), pv.PALM), "not a method"),
        (lambda: pv.solve(*nmf(), max_iterations=-1), "max_iterations"),
        (lambda: pv.solve(*nmf(), pv.PALM(order=pv.orders.Pattern([0]))), "each block"),
        (lambda: pv.PALM(0), "gamma"),
        (lambda: pv.Block(lambda z: z[0], term=pv.terms.L1), "call it"),
        (lambda: pv.terms.Box(1, 0), "empty"),
        (lambda: pv.terms.L1(-1), "negative"),
        (lambda: pv.terms.L1([1, 2]).prox(np.ones(3), 1), "does not fit"),
        (lambda: replace(nmf()[0], coupling=pv.Coupling(sum, sum)), "move the terms"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(pv.InputError, match=message):
        call()


@each_method
def test_divergence_keeps_the_last_finite_iterate(method):
    run = pv.solve(distance_problem(lipschitz=1e-3), ([0.0],), method)
    assert run.status == "diverged"
    assert np.isfinite(run.z[0]).all()
    assert np.isfinite(run.objective).all()
    assert pv.audit(run).causes[0].kind == "lipschitz"


def test_nan_in_the_middle_of_a_run():
    problem = distance_problem(
        gradient=lambda z: np.where(z[0] > 0.9, np.nan, z[0] - 1), term=pv.terms.Box(0, 2)
    )
    run = pv.solve(problem, ([0.0],), pv.PALM(2))
    assert (run.status, run.iterations, run.z[0][0]) == ("diverged", 4, 0.9375)
    assert "gradient of block 0" in run.message
    cause = pv.audit(run).causes[0]
    assert (cause.kind, cause.block, cause.iteration) == ("nonfinite", 0, 5)


def test_backtracking_on_a_wrong_gradient_does_not_call_it_convergence():
    run = pv.solve(distance_problem(lipschitz=None, gradient=lambda z: 1 - z[0]), ([3.0, 2.0],))
    assert run.status == "stalled"
    assert pv.audit(run).causes[0].kind == "gradient"


def test_a_prox_that_works_in_place_on_a_reused_buffer():
    buffer = np.empty(2)
    term = pv.terms.Custom(
        pv.terms.NonNegative().value, lambda x, step: np.maximum(x, 0, out=buffer), convex=True
    )
    run = pv.solve(distance_problem(np.array([1.0, -1.0]), term=term), (np.full(2, 5.0),), pv.PALM(3))
    np.testing.assert_allclose(run.z[0], [1, 0], atol=1e-7)


@pytest.mark.parametrize(
    ("term", "model"),
    [
        (pv.terms.Zero(), lambda u: (0, [])),
        (pv.terms.NonNegative(), lambda u: (0, [u >= 0])),
        (pv.terms.Box([-1, 0, -np.inf], 0.5), lambda u: (0, [u[:2] >= np.array([-1, 0]), u <= 0.5])),
        (pv.terms.L1([0.5, 1, 9]), lambda u: (cp.abs(u) @ np.array([0.5, 1, 9]), [])),
        (pv.terms.L1(0.5, nonnegative=True), lambda u: (0.5 * cp.sum(u), [u >= 0])),
        (pv.terms.as_term(pyproximal.EuclideanBall(np.zeros(3), 1.0)), lambda u: (0, [cp.norm(u) <= 1])),
    ],
)
def test_each_prox_is_cvxpys(term, model):
    x, u = np.array([2.0, -1.5, -0.3]), cp.Variable(3)
    penalty, constraints = model(u)
    best = cp.Problem(cp.Minimize(penalty + cp.sum_squares(u - x) / 1.4), constraints).solve(
        solver=cp.CLARABEL
    )
    point = term.prox(x, 0.7)
    np.testing.assert_allclose(point, u.value, atol=1e-4)
    assert term.value(point) + np.sum((point - x) ** 2) / 1.4 == pytest.approx(best, abs=1e-6)
    assert term.convex


@pytest.mark.parametrize("term", [pv.terms.Box(0, 1), pv.terms.as_term(pyproximal.Box(0, 1))])
def test_one_rounding_outside_a_set_is_inside(term):
    assert term.value(np.array([np.nextafter(1, 2), 0.3 - 0.1 - 0.2])) == 0
    assert term.value(np.array([1 + 1e-12, 0])) == np.inf


def test_the_backtracked_step_stays_bounded_at_a_vertex():
    rng = np.random.default_rng(0)
    region, slope = pv.sets.Polyhedron(rng.normal(size=(12, 3)), np.ones(12)), rng.normal(size=3)
    problem = pv.Problem(
        lambda z: slope @ z[0] + 1e-3 * z[0] @ z[0], [pv.Block(lambda z: slope + 2e-3 * z[0], None, region)]
    )
    run = pv.solve(problem, (np.zeros(3),), max_iterations=80, tolerance=0, record=True)
    assert run.updates[-1].step == run.updates[20].step
