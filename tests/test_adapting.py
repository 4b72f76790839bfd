"""Complex blocks, and functions that write to their argument."""

import numpy as np
import pytest

import palmverify as pv


def complex_lasso():
    rng = np.random.default_rng(0)
    A = rng.standard_normal((20, 8)) + 1j * rng.standard_normal((20, 8))
    b = A[:, :3] @ (1j + rng.standard_normal(3))
    block = pv.Block(lambda z: A.conj().T @ (A @ z[0] - b), term=pv.terms.L1(2.0))
    step, problem = (
        np.linalg.norm(A, 2) ** -2,
        pv.Problem(lambda z: np.vdot(A @ z[0] - b, A @ z[0] - b) / 2, [block]),
    )

    def run(adjoint):
        xs = [np.zeros(8, complex)]
        for _ in range(20):
            y = xs[-1] - step * adjoint @ (A @ xs[-1] - b)
            xs.append(y * np.maximum(1 - 2 * step / np.abs(y), 0))
        return xs

    return problem, step, run(A.conj().T), run(A.T)


def test_complex_blocks_are_solved_and_audited_with_l1_on_the_modulus():
    problem, step, right, unconjugated = complex_lasso()
    method = pv.ForwardBackward(step=step)
    run = pv.solve(problem, (right[0],), method, 20, 0)
    np.testing.assert_allclose(run.z[0], right[-1], atol=1e-13)
    assert pv.audit(run).ok
    assert pv.audit(pv.Trace(problem, right)).identified.steps[0, 0] == pytest.approx(step)
    report = pv.audit(pv.Trace(problem, unconjugated, method))
    assert (report.verdict, report.causes[0].kind) == ("violated", "gradient")


def test_a_gradient_that_writes_to_its_argument_changes_no_iterate():
    def gradient(z):
        x = z[0]
        x -= 1
        return x

    problem, start = pv.Problem(lambda z: np.sum((z[0] - 1) ** 2) / 2, [pv.Block(gradient, 1.0)]), np.zeros(2)
    run = pv.solve(problem, (start,), pv.PALM(2), 3, 0)
    np.testing.assert_array_equal([run.z[0], start], [[0.875] * 2, [0, 0]])
    assert pv.audit(run).ok
