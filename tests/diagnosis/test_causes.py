"""A run that contradicts its claim is `violated`, and the first cause says how."""

import re
from functools import partial

import numpy as np
import pyproximal
import pytest

import palmverify as pv
from tests import textbook
from tests.textbook import Factorisation, Regression, momentum, soft

MODEL = Regression()
STEP = pv.ForwardBackward(step=1 / MODEL.L)


def first_cause(report):
    assert report.verdict == "violated", str(report)
    for cause in report.causes:
        assert not re.search(r"\b1 times|\bstated 0", cause.message), cause.message
    return report.causes[0]


@pytest.mark.parametrize(
    "weight",
    [
        lambda k: 0.0,
        momentum(lambda t: (1 + np.sqrt(1 + 4 * t)) / 2),
        momentum(lambda t: 1 + np.sqrt(1 + 4 * t * t) / 2),
        momentum(lag=0.0),
        lambda k: -momentum()(k),
    ],
    ids=["none", "t not squared", "misplaced bracket", "no minus one", "wrong sign"],
)
@pytest.mark.parametrize("step", [None, 1 / MODEL.L])
def test_fista_is_held_to_its_weights(weight, step):
    assert first_cause(MODEL.audit(MODEL.run(weight=weight), pv.FISTA(step))).kind == "extrapolation"


def test_a_claimed_restart_must_fire():
    model = Regression(rows=24)
    report = model.audit(model.run(weight=momentum(), sweeps=45), pv.FISTA(restart="function"))
    cause = first_cause(report)
    assert cause.kind == "extrapolation"
    assert cause.iteration == model.restarted("function")[1][0]


def test_lost_inertia_is_found_without_the_steps():
    model = Factorisation()
    iterates = model.run(textbook.projected_gradient, (lambda k: 0.2, lambda k: 0.0))
    cause = first_cause(pv.audit(pv.Trace(model.problem(), iterates, pv.IPALM(0.2))))
    assert (cause.kind, cause.block) == ("extrapolation", 1)
    assert "inertia is missing" in cause.message


def test_a_floor_is_a_fault_of_the_prox():
    model = Factorisation()
    iterates = model.run(partial(textbook.projected_gradient, floor=1e-8), sweeps=40)
    cause = first_cause(pv.audit(pv.Trace(model.problem(), iterates, pv.PALM())))
    assert cause.kind == "prox"
    assert "floor 1e-08" in cause.message


def test_damping_is_not_called_a_shorter_step():
    cause = first_cause(MODEL.audit(MODEL.run(relaxation=0.8), STEP))
    assert "0.8 times the rule's move" in cause.message


@pytest.mark.parametrize(
    ("term", "prox"),
    [
        (pv.terms.L1(1.0), lambda x, s: np.maximum(x - s, 0)),
        (pv.terms.L1(1.0), lambda x, s: np.where(np.abs(x) > s, x, 0)),
        (pv.terms.L1(1.0), lambda x, s: soft(x, 1e3)),
        (pyproximal.EuclideanBall(np.zeros(16), 5.0), lambda x, s: 5 * x / np.linalg.norm(x)),
        (
            pv.sets.Polyhedron(-np.eye(16), np.zeros(16), np.ones((1, 16)), np.ones(1)),
            lambda x, s: np.abs(x) / np.abs(x).sum(),
        ),
    ],
    ids=["one-sided", "hard", "held at zero", "sphere for ball", "scaled to the simplex"],
)
def test_a_wrong_projection_is_a_prox(term, prox):
    assert first_cause(MODEL.audit(MODEL.run(prox=prox), STEP, term=term)).kind == "prox"


def test_a_wrong_gradient_is_not_blamed_on_the_prox():
    slipped = Regression()
    slipped.gradient = lambda x: MODEL.A[:-1].T @ (MODEL.A[:-1] @ x - MODEL.b[:-1])
    assert first_cause(MODEL.audit(slipped.run(), STEP)).kind == "gradient"


def test_a_ridge_in_an_exact_minimiser_is_measured():
    model = Factorisation()
    iterates = model.run(lambda M, U, V: np.linalg.solve(V @ V.T + 0.05 * np.eye(3), V @ M.T).T)
    cause = first_cause(pv.audit(pv.Trace(model.problem(pv.terms.Zero()), iterates, pv.GaussSeidel())))
    assert cause.kind == "gradient"
    assert "has a term 0.05·x" in cause.message


@pytest.mark.parametrize(
    ("update", "words"), [(textbook.hals, "HALS"), (textbook.multiplicative, "Multiplicative")]
)
def test_another_method_is_named_and_not_called_a_bug(update, words):
    model = Factorisation()
    report = pv.audit(pv.Trace(model.problem(), model.run(update), pv.PALM()))
    assert [first_cause(report).kind] == [cause.kind for cause in report.causes] == ["method"]
    assert words in report.causes[0].message


def test_coordinates_in_an_unknown_order():
    model, rng = Regression(entries=8), np.random.default_rng(0)
    iterates = [tuple(x[:, None]) for x in model.coordinates(lambda: rng.permutation(8), sweeps=4)]
    blocks = [
        pv.Block(lambda z, j=j: model.gradient(np.concatenate(z))[j : j + 1], a @ a, pv.terms.L1(1.0))
        for j, a in enumerate(model.A.T)
    ]
    problem = pv.Problem(lambda z: model.f(np.concatenate(z)), blocks)
    report = pv.audit(pv.Trace(problem, iterates, pv.PALM(1, order=pv.orders.Shuffled())))
    assert (report.verdict, report.causes) == ("inconclusive", ())
    assert "Update" in report["update rule"].note
    report = pv.audit(pv.Trace(problem, iterates, pv.PALM(1)))
    assert [first_cause(report).kind] == [cause.kind for cause in report.causes] == ["order"]
