import numpy as np
import pytest
from hypothesis import Phase, given, settings

import palmverify as pv
from palmverify import testing
from palmverify.testing import assert_converges_as_claimed

FEW = settings(max_examples=8, phases=[Phase.generate])


def palm(problem, start, gamma=1.1, stale=False):
    z = list(start)
    for _ in range(12):
        yield tuple(z)
        seen = list(z) if stale else z
        for i, block in enumerate(problem.blocks):
            step = 1 / (gamma * (block.lipschitz(seen) if callable(block.lipschitz) else block.lipschitz))
            z[i] = block.term.prox(z[i] - step * block.gradient(seen), step)


@given(testing.problems())
def test_a_correct_solver_passes_with_every_constant_stated(example):
    assert np.isfinite(example.problem.objective(example.start))
    trace = pv.Trace(example.problem, palm(*example), pv.PALM())
    assert_converges_as_claimed(trace, require=["palm/lemma-3.4", "stated modulus", "stated convexity"])


@FEW
@given(testing.least_squares(2, [pv.terms.Zero()]))
def test_a_jacobi_solver_fails_with_the_reports_text(example):
    with pytest.raises(AssertionError, match="cause: order in block 1 at iteration 1"):
        assert_converges_as_claimed(pv.Trace(example.problem, palm(*example, stale=True), pv.PALM(1.1)))


@FEW
@given(testing.least_squares(2, [pv.terms.Zero()]))
def test_a_jacobi_solver_fails_with_an_open_step_too(example):
    """In a block of one entry some step gives any iterate, so that is no ground for a pass."""
    with pytest.raises(AssertionError, match=r"cause: order in block 1|too few entries"):
        assert_converges_as_claimed(pv.Trace(example.problem, palm(*example, stale=True), pv.PALM()))


@pytest.mark.parametrize(
    "method",
    [
        pv.GaussSeidel(),
        pv.TITAN(pv.surrogates.Proximal()),
        pv.TITAN(pv.surrogates.Bregman()),
        pv.TITAN(pv.surrogates.Quadratic()),
    ],
)
@FEW
@given(example=testing.least_squares(terms=[*testing.CONVEX_TERMS, pv.terms.L0(0.05)]))
def test_least_squares_states_what_each_surrogate_needs(example, method):
    assert_converges_as_claimed(pv.solve(*example, method, max_iterations=6))


@FEW
@given(testing.coupled_problems())
def test_coupled_problems_state_asaps_constants(example):
    run = pv.solve(*example, pv.ASAP(), max_iterations=10)
    assert_converges_as_claimed(run, require="asap/proposition-5.13")


@FEW
@given(testing.constrained_problems())
def test_constrained_problems_meet_the_hypotheses_of_inexact_palm(example):
    assert np.isfinite(example.problem.objective(example.start))
    run = pv.solve(*example, pv.InexactPALM(1.1 * example.problem.joint_lipschitz), max_iterations=6)
    assert_converges_as_claimed(run, require="inexact criterion")


def bowl(**constants):
    block = pv.Block(lambda z: z[0] - 1, 1.0, pv.terms.L0(0.01))
    return pv.Problem(lambda z: np.sum((z[0] - 1) ** 2) / 2, [block], **constants)


def test_a_run_that_shows_nothing_is_no_pass():
    for iterates in ([(np.zeros(2),)], [(np.ones(2),)] * 5):
        with pytest.raises(AssertionError, match="Nothing could be checked"):
            assert_converges_as_claimed(pv.Trace(bowl(), iterates, pv.PALM()))


def test_a_run_outside_the_hypotheses_is_no_pass():
    with pytest.raises(AssertionError, match="does not cover"):
        assert_converges_as_claimed(pv.solve(bowl(), (np.zeros(2),), pv.PALM(gamma=1)))


def test_a_required_check_must_exist_and_hold():
    run = pv.solve(bowl(), (np.zeros(2),))
    with pytest.raises(AssertionError, match="'finite length' ends inconclusive"):
        assert_converges_as_claimed(run, require="finite length")
    with pytest.raises(pv.InputError, match="no check 'NSDP'"):
        assert_converges_as_claimed(run, require="NSDP")


@pytest.mark.parametrize("arguments", [{"blocks": 0}, {"terms": []}, {"terms": ["l1"]}])
def test_a_strategy_refuses_bad_arguments_at_once(arguments):
    with pytest.raises(pv.InputError):
        testing.least_squares(**arguments)
