"""Claims as people state them: a correct run passes, and only what was claimed is held against it."""

import numpy as np
import pytest

import palmverify as pv
from tests import textbook
from tests.textbook import Factorisation, Regression, momentum

MODEL = Regression()


@pytest.mark.parametrize("factor", [0.4, 1.0, 1.8])
@pytest.mark.parametrize("modulus", [None, MODEL.L])
def test_a_step_as_a_plain_number(factor, modulus):
    step = factor / MODEL.L
    iterates = MODEL.run(step)
    assert MODEL.audit(iterates, pv.ForwardBackward(step=step), lipschitz=modulus).ok
    assert MODEL.audit(iterates, pv.ForwardBackward(), lipschitz=modulus).ok
    wrong = MODEL.audit(iterates, pv.ForwardBackward(step=1.01 * step), lipschitz=modulus)
    assert (wrong.verdict, wrong.causes[0].kind) == ("violated", "step")


@pytest.mark.parametrize("step", [float(np.float32(1 / MODEL.L)), (1 + 3e-5) / MODEL.L])
def test_a_step_that_is_right_to_five_digits_passes_with_a_note(step):
    report = MODEL.audit(MODEL.run(step), pv.ForwardBackward(gamma=1), lipschitz=MODEL.L)
    assert report.ok, str(report)
    assert "taken as rounding" in report["update rule"].note


@pytest.mark.parametrize("ahead", [0, 1])
@pytest.mark.parametrize("growth", [None, 1.0, 1.3])
def test_fista_passes_with_any_of_its_usual_steps(growth, ahead):
    iterates = MODEL.run(growth and MODEL.backtracking(growth), momentum(ahead=ahead))
    report = MODEL.audit(iterates, pv.FISTA())
    assert report["update rule"].verdict == "holds"
    assert report.ok or (growth > 1 and report.verdict == "outside_hypotheses"), str(report)


@pytest.mark.parametrize("restart", [None, "gradient", "function"])
def test_fista_solves_as_the_textbook_does(restart):
    model = Regression(rows=24)
    expected = model.restarted(restart)[0] if restart else model.run(weight=momentum(), sweeps=45)
    run = pv.solve(model.problem(), (model.start,), pv.FISTA(1 / model.L, restart), 45, 0)
    np.testing.assert_allclose(run.z[0], expected[-1], atol=1e-12)
    assert pv.audit(run).ok


def test_unstated_convexity_gives_advice_and_no_blame():
    iterates = MODEL.run(weight=momentum())
    report = MODEL.audit(iterates, pv.TITAN(), lipschitz=MODEL.L)
    assert report.verdict == "outside_hypotheses"
    assert "convex=True" in report.causes[0].message
    assert MODEL.audit(iterates, pv.TITAN(), lipschitz=MODEL.L, convex=True).ok


@pytest.mark.parametrize("rule", [lambda k: k / (k + 3), lambda k: max(k - 2, 0) / (k + 1)])
@pytest.mark.parametrize("first", [0, 1])
def test_weights_as_a_function_of_k_count_from_zero_or_one(rule, first):
    iterates = MODEL.run(weight=lambda k: rule(k - 1 + first))
    assert MODEL.audit(iterates, pv.IPALM(rule, step=1 / MODEL.L)).ok
    assert MODEL.audit(iterates, pv.IPALM(lambda k: k / (k + 4), step=1 / MODEL.L)).verdict == "violated"


def test_a_relaxed_step_can_be_claimed():
    iterates = MODEL.run(relaxation=0.8)
    assert MODEL.audit(iterates, pv.ForwardBackward(step=1 / MODEL.L, relaxation=0.8)).ok


def test_exact_minimisation_needs_no_minimiser():
    model = Factorisation()
    problem = model.problem(pv.terms.Zero())
    assert pv.audit(pv.Trace(problem, model.run(textbook.least_squares), pv.GaussSeidel())).ok
    short = model.run(lambda M, U, V: (U + 9 * textbook.least_squares(M, U, V)) / 10)
    assert pv.audit(pv.Trace(problem, short, pv.GaussSeidel())).verdict == "violated"


def test_a_rejected_sweep_is_a_restart():
    model, xs, k = Regression(rows=24), [np.zeros(16)] * 2, 1
    objective = model.problem().objective
    for _ in range(45):
        y = xs[-1] + momentum()(k) * (xs[-1] - xs[-2])
        new = textbook.soft(y - model.gradient(y) / model.L, 1 / model.L)
        rises = objective((new,)) > objective((xs[-1],))
        xs, k = [*xs, xs[-1] if rises else new], 1 if rises else k + 1
    report = model.audit(xs[1:], pv.TITAN(restart=True), lipschitz=model.L, convex=True)
    assert report.ok, str(report)
    assert "were rejected" in report["update rule"].note
    assert "rejected sweeps at" in str(model.audit(xs[1:]).identified)


def test_a_free_nu_is_chosen_to_serve():
    iterates = MODEL.run(weight=lambda k: 0.9, lookahead=0.99)
    two_point = pv.extrapolations.TwoPoint(ratio=0.99)
    stated = {"lipschitz": MODEL.L, "convex": True}
    assert MODEL.audit(iterates, pv.TITAN(extrapolation=two_point), **stated).ok
    assert not MODEL.audit(iterates, pv.TITAN(extrapolation=two_point, nu=0.5), **stated).ok


def test_hidden_repeats_do_not_contradict_titan():
    model = Factorisation()

    def thrice(M, U, V):
        for _ in range(3):
            U = textbook.projected_gradient(M, U, V)
        return U

    report = pv.audit(pv.Trace(model.problem(), model.run(thrice), pv.TITAN()))
    assert report.verdict == "inconclusive"
    assert [cause.kind for cause in report.causes] == ["order"]
    assert "repeated" in report.causes[0].message
