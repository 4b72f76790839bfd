"""Methods that must coincide, compared iterate by iterate."""

import numpy as np
import pylops
import pyproximal
import pytest
from pyproximal.optimization import palm, primal
from pyproximal.utils.bilinear import LowRankFactorizedMatrix

import palmverify as pv
from tests.problems import iterates, nmf, quadratic


def assert_same(first, second):
    assert len(first) == len(second) > 10
    for ours, theirs in zip(first, second, strict=True):
        for x, y in zip(ours, theirs, strict=True):
            np.testing.assert_allclose(x, y, rtol=0, atol=1e-12)
    assert not np.allclose(first[1][0], first[3][0])


@pytest.mark.parametrize("moduli", [1.0, None])
def test_titan_without_inertia_is_palm(moduli):
    problem, start = nmf(moduli=moduli)
    titan = pv.TITAN(pv.surrogates.Lipschitz(1.2), pv.extrapolations.NoInertia())
    assert_same(iterates(problem, start, titan), iterates(problem, start, pv.PALM(1.2)))
    assert_same(
        iterates(problem, start, titan), iterates(problem, start, pv.BSUM(pv.surrogates.Lipschitz(1.2)))
    )


def test_titan_with_the_proximal_surrogate_is_proximal_gauss_seidel():
    problem, start = quadratic(blocks=3)
    titan = pv.TITAN(pv.surrogates.Proximal(0.7), pv.extrapolations.NoInertia())
    assert_same(iterates(problem, start, titan), iterates(problem, start, pv.ProximalGaussSeidel(0.7)))


def test_gauss_seidel_on_a_quadratic_is_the_classical_iteration():
    A, b = np.array([[2.0, 1.5], [1.5, 3.0]]), np.array([1.0, -1.0])
    blocks = [
        pv.Block(minimiser=lambda z, c, w, i=i: (b[i] - A[i, 1 - i] * z[1 - i]) / A[i, i]) for i in range(2)
    ]
    problem = pv.Problem(lambda z: 0.5 * np.ravel(z) @ A @ np.ravel(z) - b @ np.ravel(z), blocks)
    expected = [np.ones(2)]
    for _ in range(12):
        expected.append(np.linalg.solve(np.tril(A), b - np.triu(A, 1) @ expected[-1]))
    assert_same(iterates(problem, ([1.0], [1.0]), pv.GaussSeidel(), 12), [z.reshape(2, 1) for z in expected])
    assert pv.audit(pv.solve(problem, ([1.0], [1.0]), pv.GaussSeidel())).ok


def test_one_block_palm_is_forward_backward():
    rng = np.random.default_rng(0)
    A, b, start = rng.standard_normal((9, 6)), rng.standard_normal(9), rng.standard_normal(6)
    L = np.linalg.norm(A, 2) ** 2
    block = pv.Block(lambda z: A.T @ (A @ z[0] - b), L, pv.terms.L1(0.25))
    problem = pv.Problem(lambda z: 0.5 * np.sum((A @ z[0] - b) ** 2), [block])
    theirs = pv.Recorder(start)
    smooth = pyproximal.L2(Op=pylops.MatrixMult(A), b=b)
    primal.ProximalGradient(smooth, pyproximal.L1(sigma=0.25), start, tau=2.0**-5, niter=25, callback=theirs)
    for method in (pv.PALM(32 / L), pv.ForwardBackward(32 / L)):
        assert_same(iterates(problem, (start,), method), theirs.iterates)
    with pytest.raises(pv.InputError, match="one block"):
        pv.solve(*nmf(), pv.ForwardBackward())


def pyproximal_case():
    rng = np.random.default_rng(1)
    M, X, Y = rng.random((7, 6)), rng.random((7, 2)), rng.random((2, 6))
    terms = pyproximal.Box(lower=0), pyproximal.L1(sigma=0.2)
    blocks = [
        pv.Block(lambda z: (z[0] @ z[1] - M) @ z[1].T, lambda z: np.linalg.norm(z[1] @ z[1].T), terms[0]),
        pv.Block(lambda z: z[0].T @ (z[0] @ z[1] - M), lambda z: np.linalg.norm(z[0].T @ z[0]), terms[1]),
    ]
    problem = pv.Problem(lambda z: 0.5 * np.sum((z[0] @ z[1] - M) ** 2), blocks)

    def theirs(solver, **options):
        recorder = pv.Recorder((X, Y))
        H = LowRankFactorizedMatrix(X.copy(), Y.copy(), M.ravel())
        solver(H, *terms, X.ravel(), Y.ravel(), niter=25, callback=recorder, **options)
        return recorder.iterates

    return problem, (X, Y), theirs


def test_palm_and_ipalm_are_pyproximals():
    problem, start, theirs = pyproximal_case()
    assert_same(iterates(problem, start, pv.PALM([1.1, 1.4])), theirs(palm.PALM, gammaf=1.1, gammag=1.4))
    ours = iterates(problem, start, pv.IPALM(alpha=[0.2, 0.4], gamma=2))
    assert_same(ours, theirs(palm.iPALM, gammaf=2, gammag=2, a=(0.2, 0.4)))


@pytest.mark.skipif(pyproximal.__version__ != "0.13.0", reason="the fault is that of PyProximal 0.13.0")
@pytest.mark.parametrize("gammaf", [1.1, None])
def test_the_audit_finds_pyproximals_swapped_prox(gammaf):
    problem, _, theirs = pyproximal_case()
    assert pv.audit(pv.Trace(problem, theirs(palm.PALM, gammaf=1.1, gammag=1.1), pv.PALM(1.1))).ok
    report = pv.audit(pv.Trace(problem, theirs(palm.PALM, gammaf=gammaf, gammag=None), pv.PALM(1.1)))
    cause = report.causes[0]
    assert (cause.kind, cause.block, cause.iteration) == ("prox", 1, 1), str(report)
    assert "prox of block 0 was applied to block 1" in cause.message
