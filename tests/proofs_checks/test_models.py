"""The exact models meet the hypotheses that the ledger relies on, by tests that do not use their formulas."""

from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given

import palmverify as pv
from palmverify.proofs_checks.climbing import climb
from palmverify.proofs_checks.models.numbers import HALF, ONE, SMALL, positives, squared, vector, vectors
from palmverify.proofs_checks.models.problems import planted
from palmverify.proofs_checks.models.smooth import smooths
from palmverify.proofs_checks.models.terms import SIGNS, TERMS, absolute, inside
from palmverify.proofs_checks.models.worst_case import StepBound, worst_case
from palmverify.proofs_checks.palm_i.regions import Answer, Ellipse
from palmverify.proofs_checks.palm_i.runs import ANSWERS, on_a_box
from palmverify.proofs_checks.palm_i.runs import RUNS as INEXACT_RUNS
from palmverify.proofs_checks.search import run_check
from palmverify.proofs_checks.titan.runs import RUNS

GRID = [Fraction(n, 16) for n in range(-32, 33)]


@given(TERMS, SMALL, positives(4))
def test_the_prox_beats_a_grid(term, point, weight):
    def model(x):
        return term.value(x) + weight * (x - point) ** 2 / 2

    assert max(map(model, term.prox(point, weight))) <= min(map(model, GRID))


def test_the_prox_keeps_ties_and_matches_soft_thresholding():
    assert SIGNS.prox(Fraction(0), Fraction(1)) == [-1, 1]
    assert absolute(Fraction(1)).prox(Fraction(3, 2), Fraction(2)) == [1]


def test_a_concave_kink_has_two_limiting_subgradients():
    kink = absolute(Fraction(-1))
    assert [kink.distance(Fraction(0), Fraction(slope)) for slope in (-1, 0, 1)] == [0, 1, 0]


@given(smooths(3), vectors(3, SMALL), vectors(3, SMALL))
def test_the_gradient_is_the_derivative_and_has_its_modulus(h, u, v):
    step = Fraction(1, 10**9)
    assert abs((h.value(u + step * v) - h.value(u)) / step - h.gradient(u) @ v) < 100 * step
    assert squared(h.gradient(u) - h.gradient(v)) <= h.modulus() ** 2 * squared(u - v)


@given(planted(), vectors(4, SMALL))
def test_a_planted_solution_is_the_minimiser(problem, rival):
    z = vector(inside(term, x) for term, x in zip(problem.terms, rival, strict=False))
    assert problem.smooth.convexity() > 0
    assert problem.gap(z) >= problem.smooth.convexity() * squared(z - problem.solution) / 2


@given(ANSWERS)
def test_a_projection_is_nearer_than_every_point_of_a_grid(answer):
    region, exact = answer.region, answer.exact
    rivals = [x for x in map(vector, product(GRID[::8], repeat=len(answer.x))) if region.h(x).max() <= 0]
    assert region.h(exact.point).max() <= 0
    assert squared(exact.point - exact.target) <= min(squared(x - exact.target) for x in rivals)
    assert Answer(region, exact, exact.point, exact.multipliers).residual == 0
    assert all(abs(x).sum() <= region.radius for x in rivals)


def test_the_residual_is_that_of_the_paper():
    # By hand: G = 3/2 − 1 + 1/4 − 1 = −1/4, and h = (1/2, −5/2).
    assert on_a_box([1], [1.5], [0.25, 1]).parts == (0, 0.25, 0.5, 2.375)
    assert on_a_box([1], [1.5], [0.25, 0]).parts == (1.125, 0.75, 0.5, 0)


def test_inexact_runs_meet_active_ellipses_and_cuts():
    active = set()

    def note(run):
        for answer in (update.answer for sweep in run.sweeps for update in sweep.updates):
            if isinstance(answer.region, Ellipse) and answer.exact.multipliers.any():
                active.add("ellipse")
            if answer.exact.multipliers[4:].any():
                active.add("cut")
        return {}, None

    climb(INEXACT_RUNS, note, 40, shrink=False)
    assert active == {"ellipse", "cut"}


@pytest.mark.parametrize(
    ("bound", "raised"),
    [
        (StepBound(Fraction(2), Fraction(1), convex_term=False), Fraction(101, 100)),
        (StepBound(Fraction(2), Fraction(3), convex_term=True), Fraction(301, 100)),
        (StepBound(ONE, ONE, True, True, gamma=HALF**2, tau=HALF, beta=HALF), Fraction(101, 100)),
    ],
)
def test_the_worst_case_is_the_textbook_constant(bound, raised):
    check = worst_case([bound.eta, raised], lambda eta: replace(bound, eta=eta))
    outcome = run_check(check, 1)
    assert (outcome.cases, outcome.failures, outcome.counterexample.case) == (2, 1, str(raised))


@given(RUNS)
def test_titan_runs_meet_condition_4(run):
    for earlier, later in zip(run.sweeps, run.sweeps[1:], strict=False):
        assert all(new.gamma <= run.c * old.eta for old, new in zip(earlier, later, strict=True))


def test_the_solver_coasts_as_the_counterexample_to_remark_9_says():
    # A linear first step stands in for x⁻¹, since the solver starts at rest.
    block = pv.Block(lambda z: np.minimum(z[0], 0.0), 1.0, pv.terms.Box(-1, 1))
    problem = pv.Problem(lambda z: np.minimum(z[0], 0.0)[0] ** 2 / 2, [block])
    method = pv.TITAN(pv.surrogates.Lipschitz(1.0), pv.extrapolations.HeavyBall(0.25))
    run = pv.solve(problem, ([-0.25],), method, max_iterations=12, tolerance=0)
    assert run.objective[1:].max() == 0
    assert run.step_norms == pytest.approx(0.25 ** np.arange(1, 13))
