"""What each factorisation states about itself, against finite differences and its own plain functions."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose

import palmverify as pv
from palmverify.applications.nmf.columnwise import column_nmf, column_palm
from palmverify.applications.nmf.factorisations import palm_sparse_nmf, penalised_nmf, plain_nmf
from palmverify.applications.nmf.symmetric import symmetric_nmf
from palmverify.arrays import with_block

GENERATOR = np.random.default_rng(0)
M = GENERATOR.random((7, 9)) * (GENERATOR.random((7, 9)) < 0.6)
SPARSE = scipy.sparse.csr_array(M)
LARGE = GENERATOR.random((250, 270))


def halved_squares(matrix, mask=1):
    return lambda z: 0.5 * np.sum((mask * (matrix - z[0] @ z[1])) ** 2)


def by_columns(z):
    return 0.5 * np.sum((M - sum(np.outer(u, v) for u, v in zip(z[:3], z[3:], strict=True))) ** 2)


def symmetric(z):
    return 0.5 * np.sum((M @ M.T - z[0] @ z[0].T) ** 2)


PROBLEMS = {
    "sparse nmf": (pv.applications.sparse_nmf(M, 3, 4), halved_squares(M)),
    "sparse nmf, sparse M": (pv.applications.sparse_nmf(SPARSE, 3, 4), halved_squares(M)),
    "sparse nmf, packed M": (pv.applications.sparse_nmf(LARGE, 3, 90), halved_squares(LARGE)),
    "plain, tall M": (plain_nmf(M.T, 3), halved_squares(M.T)),
    "both sparse": (palm_sparse_nmf(SPARSE, 3, 12, 15), halved_squares(M)),
    "l1": (penalised_nmf(SPARSE, 3, 0.05, 0.02), halved_squares(M)),
    "l0": (penalised_nmf(M, 3, 0.005, 0.002, "l0"), halved_squares(M)),
    "columns": (column_nmf(M, 3), by_columns),
    "columns, sparse M": (column_nmf(SPARSE, 3), by_columns),
    "symmetric": (symmetric_nmf(M @ M.T, 3), symmetric),
    "symmetric, sparse M": (symmetric_nmf(SPARSE @ SPARSE.T, 3), symmetric),
    "completion": (pv.applications.matrix_completion(SPARSE, 3, weight=0.01), halved_squares(M, M != 0)),
}


@pytest.fixture(params=PROBLEMS)
def case(request):
    return PROBLEMS[request.param]


def draw(problem, seed, scale=1.0):
    generator = np.random.default_rng(seed)
    return tuple(scale * generator.uniform(-0.3, 1, shape) for shape in problem.shapes)


def test_f_is_its_definition_and_gradients_match_finite_differences(case):
    problem, definition = case
    z = draw(problem, 1)
    assert problem.f(z) == pytest.approx(definition(z), rel=1e-12)
    assert problem.magnitude(z) >= problem.f(z)
    for i, direction in enumerate(draw(problem, 2)):
        ahead, behind = (definition(with_block(z, i, z[i] + t * direction)) for t in (1e-5, -1e-5))
        assert np.vdot(problem.gradient(i, z), direction) == pytest.approx((ahead - behind) / 2e-5, rel=1e-6)


@pytest.mark.parametrize("scale", [1e-2, 1.0, 30.0])
def test_the_stated_constants_bound_the_change_of_the_gradient(case, scale):
    problem, norm = case[0], np.linalg.norm
    for seed in range(5):
        z, other = draw(problem, seed, scale), draw(problem, seed + 9, scale)
        joint = problem.joint_lipschitz([max(norm(x), norm(y)) for x, y in zip(z, other, strict=True)])
        apart = norm([norm(x - y) for x, y in zip(z, other, strict=True)])
        for i, block in enumerate(problem.blocks):
            here, move = problem.gradient(i, z), other[i] - z[i]
            assert norm(problem.gradient(i, other) - here) <= joint * apart
            change = problem.gradient(i, with_block(z, i, other[i])) - here
            if block.lipschitz:
                assert norm(change) <= block.lipschitz(z) * norm(move) * (1 + 1e-8)
            if block.curvature:
                assert np.vdot(change, move) <= np.vdot(block.curvature(z) * move, move)


def test_writing_to_a_point_between_calls_is_noticed(case):
    problem, definition = case
    z = draw(problem, 3)
    problem.f(z)
    for x in z:
        x *= 2
    assert problem.f(z) == pytest.approx(definition(z), rel=1e-12)


@pytest.mark.parametrize("name", [name for name, (problem, _) in PROBLEMS.items() if problem.accelerator])
@pytest.mark.parametrize(
    "method",
    [
        pv.PALM(),
        pv.PALM(order=pv.orders.Shuffled(1)),
        pv.TITAN(order=pv.orders.Repeated(3, stop=0.01)),
        pv.TITAN(extrapolation=pv.extrapolations.Nesterov(0.95), restart=True),
        pv.TITAN(extrapolation=pv.extrapolations.HessianDamping()),
    ],
)
def test_the_accelerator_changes_nothing_but_rounding(name, method):
    problem = PROBLEMS[name][0]
    fast, plain = (
        pv.solve(p, draw(problem, 4), method, 8, 0) for p in (problem, replace(problem, accelerator=None))
    )
    assert_allclose(fast.objective, plain.objective, rtol=1e-9)
    assert_allclose(fast.step_norms, plain.step_norms, rtol=1e-8)
    for x, y in zip(fast.z, plain.z, strict=True):
        assert_allclose(x, y, atol=1e-9)


@pytest.mark.parametrize("name", ["sparse nmf, sparse M", "columns"])
def test_a_replaced_term_is_obeyed_by_the_accelerator(name):
    problem = PROBLEMS[name][0]
    boxed = replace(problem, blocks=[replace(block, term=pv.terms.Box(0, 0.1)) for block in problem.blocks])
    assert max(x.max() for x in pv.solve(boxed, draw(problem, 5), max_iterations=2).z) <= 0.1


@pytest.mark.parametrize("method", [pv.PALM(), pv.TITAN()])
def test_zero_factors_stay_finite(case, method):
    problem = case[0]
    z = draw(problem, 6)
    run = pv.solve(problem, (*z[: len(z) // 2], *(0 * x for x in z[len(z) // 2 :])), method, 5)
    assert run.status != "diverged"
    assert np.isfinite(run.objective[1:]).all()


AUDITED = [(name, pv.PALM()) for name in PROBLEMS if "symmetric" not in name] + [
    ("sparse nmf", pv.TITAN(order=pv.applications.nmf_repeats(M, 3))),
    ("plain, tall M", pv.TITAN(surrogate=pv.surrogates.Quadratic())),
    ("columns", column_palm(3)),
    ("columns", pv.ProximalGaussSeidel(0.5)),
    ("symmetric", pv.TITAN(surrogate=pv.surrogates.Bregman())),
    ("completion", pv.TITAN(surrogate=pv.surrogates.Composite())),
]


@pytest.mark.parametrize(("name", "method"), AUDITED)
def test_correct_runs_pass_their_audit(name, method):
    problem = PROBLEMS[name][0]
    report = pv.audit(pv.solve(problem, [np.abs(x) for x in draw(problem, 7)], method, 25, 0))
    assert report.ok, str(report)


def test_the_audit_catches_an_accelerator_for_other_data():
    problem = replace(plain_nmf(M, 3), accelerator=plain_nmf(1.05 * M, 3).accelerator)
    report = pv.audit(pv.solve(problem, pv.applications.nmf_start(M, 3), pv.PALM(), 25, 0))
    assert "violated" in {check.verdict for check in report.checks}
