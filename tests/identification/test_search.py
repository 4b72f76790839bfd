"""A run without a claim: its family, its numbers, its sentence, and the claim that it hands back."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import scipy.optimize

import palmverify as pv
from tests import textbook
from tests.problems import nmf, updates
from tests.textbook import Factorisation, Regression, momentum

RULES = {
    "plain": ({}, "proximal_gradient", "Proximal gradient; constant step"),
    "fista": ({"weight": momentum()}, "accelerated", "FISTA with Beck and Teboulle's weights; constant step"),
    "ahead": ({"weight": momentum(ahead=1)}, "accelerated", "(1 place ahead)"),
    "ramp": ({"weight": lambda k: (k - 1) / (k + 2)}, "accelerated", "the weights k/(k + 3)"),
    "capped": ({"weight": lambda k: min(momentum()(k), 0.6)}, "accelerated", "capped at 0.6"),
    "constant": ({"weight": lambda k: 0.3}, "accelerated", "the constant weight 0.3"),
    "heavy ball": ({"weight": lambda k: 0.3, "lookahead": 0.0}, "accelerated", "as a heavy ball"),
    "two points": ({"weight": lambda k: 0.3, "lookahead": 0.5}, "accelerated", "0.5 times the centre's"),
    "relaxed": ({"relaxation": 0.8}, "relaxed", "relaxation 0.8"),
}


@pytest.mark.parametrize("logistic", [False, True], ids=["quadratic", "logistic"])
@pytest.mark.parametrize("name", RULES)
def test_a_rule_of_one_block_is_found_with_its_numbers(name, logistic):
    (settings, family, words), model = RULES[name], Regression(logistic=logistic)
    iterates = model.run(**settings, sweeps=20)
    report = model.audit(iterates)
    found = report.identified
    assert (found.family, report.ok) == (family, True), str(report)
    assert words in str(found)
    told = np.isfinite(found.steps[:, 0])
    assert told[10:].all()  # a relaxed step passes for a plain one until an entry meets a kink
    np.testing.assert_allclose(found.steps[told, 0], 1 / model.L, rtol=1e-6)
    weights = np.array([settings.get("weight", lambda k: 0.0)(k) for k in range(2, 21)])
    assert np.nanmax(np.abs(found.weights[1:, 0] - weights)) <= 1e-6
    assert model.audit(iterates, found.method).ok, found.method


@pytest.mark.parametrize(
    ("growth", "words"), [(1.0, "constant step"), (1.3, "by backtracking that may grow")]
)
@pytest.mark.parametrize("weight", [lambda k: 0.0, momentum()], ids=["plain", "fista"])
def test_backtracked_steps_are_told(weight, growth, words):
    model = Regression(logistic=True)
    rule = model.backtracking(growth)
    report = model.audit(model.run(rule, weight, sweeps=20))
    assert report.verdict != "violated"
    assert words in str(report.identified)
    # The second update has two readings if its step grows and later ones have inertia.
    np.testing.assert_allclose(np.delete(report.identified.steps, 1), np.delete(rule.steps, 1), rtol=1e-6)


@pytest.mark.parametrize("test", ["gradient", "function"])
def test_restarts_are_found_where_they_were_made(test):
    model = Regression(rows=24)
    iterates, restarts = model.restarted(test)
    found = model.audit(iterates).identified
    assert f"restarts at {restarts[0]}" in str(found)
    assert model.audit(iterates, found.method).ok
    assert model.audit(iterates, pv.FISTA(restart=test)).ok


@pytest.mark.parametrize(
    ("update", "term", "family"),
    [
        (textbook.projected_gradient, pv.terms.NonNegative(), "proximal_gradient"),
        (textbook.least_squares, pv.terms.Zero(), "block_minimisation"),
        (textbook.hals, pv.terms.NonNegative(), "coordinate_descent"),
        (textbook.multiplicative, pv.terms.NonNegative(), "multiplicative"),
    ],
)
@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_a_rule_of_two_blocks_is_found_with_its_order(update, term, family, order):
    model = Factorisation()
    report = pv.audit(pv.Trace(model.problem(term), model.run(update, order=order)))
    assert (report.identified.family, report.ok) == (family, True), str(report)
    assert ("in the order 1 and 0" in str(report.identified)) == (order == (1, 0))


def test_a_floor_in_place_of_zero_is_named():
    model = Factorisation()
    iterates = model.run(partial(textbook.projected_gradient, floor=1e-8), sweeps=40)
    assert "entries kept above 1e-08" in str(pv.audit(pv.Trace(model.problem(), iterates)).identified)


@pytest.mark.parametrize("shuffled", [False, True])
def test_coordinate_descent_needs_no_block_for_each_entry(shuffled):
    model, rng = Regression(), np.random.default_rng(0)
    report = model.audit(model.coordinates(lambda: rng.permutation(16) if shuffled else range(16), sweeps=6))
    assert (report.identified.family, report.ok) == ("coordinate_descent", True), str(report)
    assert ("random order" in str(report.identified)) == shuffled


def test_what_fits_no_family_is_inconclusive_and_still_checked():
    model = Regression(logistic=True, rows=200)
    recorder = pv.Recorder(model.start)
    scipy.optimize.minimize(model.f, model.start, jac=model.gradient, method="L-BFGS-B", callback=recorder)
    report = model.audit(recorder, term=pv.terms.Zero())
    assert (report.identified.family, report.verdict, report.causes) == ("unidentified", "inconclusive", ())
    assert report.identified.method is None
    assert np.isnan(report.identified.steps).all()
    assert report["monotone objective"].verdict == report["stated gradient"].verdict == "holds"
    assert report.stationarity < 1e-3


def test_random_iterates_are_neither_passed_nor_accused():
    model = Regression()
    report = model.audit(list(np.random.default_rng(0).standard_normal((12, 16))))
    assert (report.identified.family, report.verdict) == ("unidentified", "inconclusive")


def test_a_fit_to_as_many_entries_as_unknowns_is_no_evidence():
    problem = pv.Problem(lambda z: np.sum(z[0] ** 4), [pv.Block(lambda z: 4 * z[0] ** 3)])
    falling = np.sort(np.random.default_rng(0).random(12))[::-1, None]
    report = pv.audit(pv.Trace(problem, list(falling)))
    assert (report.identified.family, report.ok) == ("unidentified", False)


def test_too_long_a_step_is_outside_the_theory_and_no_violation():
    model = Regression()
    report = model.audit(model.run(2.5 / model.L), lipschitz=model.L)
    assert (report.verdict, report.causes[0].kind) == ("outside_hypotheses", "step")
    assert "2.5/L" in report.causes[0].message


def test_a_stated_gradient_is_still_held_to_f():
    model = Regression()
    problem = pv.Problem(lambda z: 2 * model.f(z[0]), model.problem().blocks)
    report = pv.audit(pv.Trace(problem, model.run()))
    assert (report.verdict, report.causes[0].kind) == ("violated", "gradient")


def test_a_fault_that_explains_every_update_is_offered_as_a_hint():
    model = Regression()
    report = model.audit(model.run(prox=lambda x, s: textbook.soft(x, 3 * s)))
    assert (report.verdict, report.causes[0].kind) == ("inconclusive", "prox")
    assert "3 times the step" in report.causes[0].message


def test_no_claim_is_handed_back_that_some_update_would_contradict():
    problem, start = nmf(terms=[pv.terms.NonNegative()] * 2)
    repeated = updates(problem, start, pv.TITAN(order=pv.orders.Repeated(2)), 8)
    found = pv.audit(pv.Trace(problem, repeated, start=start)).identified
    assert (found.family, found.method) == ("accelerated", None)


def test_a_hint_blames_only_the_block_that_is_wrong():
    model = Factorisation()

    def update(M, U, V):
        return textbook.projected_gradient(M, U, V, floor=0.0 if M is model.M else 0.3)

    blocks = [replace(model.problem().blocks[0], term=pv.terms.Box(0, 1e3)), model.problem().blocks[1]]
    report = pv.audit(pv.Trace(replace(model.problem(), blocks=blocks), model.run(update, sweeps=20)))
    assert [(cause.kind, cause.block) for cause in report.causes] == [("prox", 1)]
