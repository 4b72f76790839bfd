"""The results of docs/beyond.md: longer steps, adaptive tolerances, inertia and terms."""

from dataclasses import replace

import numpy as np
import pytest

import palmverify as pv
from palmverify.applications.transport import multimarginal_transport, transport_start
from palmverify.monitors.inexact.slack import LOSSES
from palmverify.parameters.schedules import Adaptive, Floored, Power
from tests.monitors.inexact.runs import (
    BOTH,
    PLANS,
    PLANS_START,
    QP,
    QP_START,
    TIGHT,
    distance_to,
    foreign,
    inside,
)

OURS = ("palmverify/stationary-limits",)
SHARP = ("step margin", "stated curvature", "sharp block decrease", "sharp surrogate decrease")
GOAL = np.array([3.0, 2.5, -1.0, -1.2, 0.2])


@pytest.mark.parametrize(
    ("method", "covered"),
    [
        (inside(PLANS), ("palm-i/proposition-4.4", "palm-i/theorem-4.1", *OURS)),
        (inside(PLANS, tolerances=Power(0.1, 0.75)), ("palm-i/proposition-4.4", *OURS)),
        (inside(PLANS, inertia=0.5), OURS),
        (pv.InexactPALM(0.01), OURS),
        (pv.InexactPALM(0.01, Adaptive(0.1), inertia=0.95), OURS),
        (pv.InexactPALM(0.01, Adaptive(0.1), inertia=1.0), ()),
        (pv.InexactPALM(0.01, Adaptive(0.1, exponent=0)), ()),
        (pv.InexactPALM(0.01, Floored(Adaptive(0.1), 1e-7)), ()),
        (pv.InexactPALM(lambda k, block: 0.01 * 4**k, inertia=0.5), ()),
        (pv.InexactPALM(0.01, order=pv.orders.Repeated(2)), ()),
    ],
)
def test_the_report_names_the_results_that_cover_the_run(method, covered):
    report = pv.audit(pv.solve(PLANS, PLANS_START, method, 4, 0))
    assert report.covered_by == covered
    assert report.verdict == ("holds" if covered else "outside_hypotheses")


def test_the_printed_sigma_is_covered_and_both_sharp_forms_are_within_a_factor_two():
    run = pv.solve(multimarginal_transport(3, 12), transport_start(3, 12), pv.InexactPALM(0.01), 25, 0)
    report = pv.audit(run)
    assert report.ok and {report[name].verdict for name in SHARP} == {"holds"}
    assert report["proximal parameter"].verdict == report["block decrease"].verdict == "outside_hypotheses"
    for name in ("sharp block decrease", "sharp error bound"):
        assert 0.5 <= report[name].values["median of left/right"] <= 1 + 1e-6
    steps = np.array([values for _, values in report["sharp error bound"].curves.values()])
    assert len(steps) == len(LOSSES) + 1 and np.all(steps[1:] >= 0.9 * steps[:-1])


@pytest.mark.parametrize(
    ("term", "sigma", "inertia", "covered"),
    [
        (pv.terms.Zero(), 0.51, 0, True),
        (pv.terms.Zero(), 0.5, 0, False),
        (pv.terms.L1(0.3), 1.0, 0.49, True),
        (pv.terms.L1(0.3), 1.0, 0.5, False),
        (pv.terms.Sparse(2), 1.01, 0, True),
        (pv.terms.Sparse(2), 1.0, 0, False),
        (pv.terms.L0(0.3), 2.0, 0.24, True),
        (pv.terms.L0(0.3), 2.0, 0.25, False),
    ],
)
def test_the_margin_is_that_of_the_theorem(term, sigma, inertia, covered):
    method = pv.InexactPALM(sigma, TIGHT, inertia=inertia)
    report = pv.audit(pv.solve(distance_to(GOAL, term), (np.ones(5),), method, 8, 0))
    assert report.verdict == ("holds" if covered else "outside_hypotheses")
    assert report["sharp block decrease"].verdict == (
        "holds" if sigma > 0.5 and (covered or inertia) else "inconclusive"
    )


def test_the_sharp_inequalities_against_a_closed_form():
    """On x²/2 the block decrease is an equality, and v⁺ = x⁺²/2 + βσ(x⁺ − x)²/2."""
    method = pv.InexactPALM(2.0, 0.0, inertia=0.5)
    run = pv.solve(distance_to(np.zeros(1), pv.terms.Zero()), ([1.0],), method, 6, 0, record=True)
    report, x = pv.audit(run), np.array([1.0, *(update.value[0] for update in run.updates)])
    block, surrogate = report["sharp block decrease"], report["sharp surrogate decrease"]
    np.testing.assert_allclose([block.left, block.right], [-np.diff(x**2) / 2] * 2, atol=1e-15)
    np.testing.assert_allclose(surrogate.curves["v"][1], x[1:] ** 2 / 2 + np.diff(x) ** 2 / 2)
    np.testing.assert_allclose(surrogate.left, np.diff(x) ** 2 / 4)


def test_the_sharp_surrogate_falls_by_its_rows_while_the_objective_rises():
    method = pv.InexactPALM(0.5, Power(0.3, 0.75), pv.subsolvers.SpendTolerance("outward"), inertia=0.2)
    check = pv.audit(pv.solve(PLANS, PLANS_START, method, 20, 0))["sharp surrogate decrease"]
    np.testing.assert_allclose(-np.diff(check.curves["v"][1]), check.right[1:], atol=1e-12)
    assert check.values["sweeps in which f rises and v falls"] > 5


def test_a_curvature_that_is_too_small_breaks_the_sharp_inequalities():
    problem = distance_to(GOAL, pv.terms.Box(-9, 9), lipschitz=0.1)
    report = pv.audit(pv.solve(problem, (np.zeros(5),), pv.InexactPALM(0.55, TIGHT), 5, 0))
    assert {report[name].verdict for name in SHARP[1:]} == {"violated"}
    assert report.causes[0].kind == "lipschitz" and not report.covered_by


def test_a_prox_that_is_not_the_terms_own_breaks_the_sharp_decrease():
    wrong = pv.terms.Custom(lambda x: np.abs(x).sum(), lambda x, step: x, convex=True)
    report = pv.audit(pv.solve(distance_to(GOAL, wrong), (np.zeros(5),), pv.InexactPALM(1.0, TIGHT), 3, 0))
    assert report["sharp block decrease"].verdict == "violated" and report.causes[0].kind == "prox"


def test_constraints_that_disagree_with_their_normals_break_the_sharp_error_bound():
    class Flattened(pv.sets.Bounds):
        def constraints(self, x):
            return 0.1 * super().constraints(x)

    problem, method = distance_to(np.array([3.0]), Flattened(-1, 1, (1,))), pv.InexactPALM(1.1, 1.0)
    trace = pv.Trace(
        problem, [pv.Update(0, np.array([2.0]), multiplier=np.array([0.8, 0.0]))], method, ([1.0],)
    )
    assert pv.audit(trace)["sharp error bound"].verdict == "violated"


@BOTH
@pytest.mark.parametrize(
    ("stated", "solver", "found"),
    [
        (0.4, {"inertia": 0.4}, None),
        (0.4, {"inertia": 0.4, "dtype": np.float32}, None),
        (0.4, {}, "β ≈ 0.00"),
        (0.0, {"inertia": 0.3}, "β ≈ 0.30"),
        (0.4, {"inertia": -0.4}, "β ≈ -0.40"),
    ],
)
def test_the_inertia_of_a_foreign_solver_is_audited(problem, start, stated, solver, found):
    report = pv.audit(foreign(problem, start, inside(problem, tolerances=TIGHT, inertia=stated), **solver))
    assert report.verdict == ("violated" if found else "holds")
    assert all(cause.kind == "extrapolation" and found in cause.message for cause in report.causes)
    assert bool(report.causes) == bool(found)


def test_a_gradient_at_the_extrapolated_point_is_named():
    method = inside(QP, tolerances=TIGHT, inertia=0.4)
    assert "Nesterov" in pv.audit(foreign(QP, QP_START, method, inertia=0.4, ahead=True)).causes[0].message


def with_terms(*terms):
    """Three blocks that pull on each other, each with its own kind of term."""
    blocks = [
        pv.Block(lambda z, i=i: z[i] + sum(z) / 2 - (i + 1) * GOAL, 1.5, t) for i, t in enumerate(terms)
    ]

    def f(z):
        return sum(x @ x / 2 - (i + 1) * GOAL @ x for i, x in enumerate(z)) + sum(z) @ sum(z) / 4

    return pv.Problem(f, blocks), [np.ones(5)] * len(terms)


MIXED = with_terms(pv.terms.TotalVariation(0.3), pv.terms.L0(0.5), pv.sets.Ellipsoid(np.ones(5)))


@pytest.mark.parametrize("tolerances", [Adaptive(0.1), 0.0])
def test_an_iterative_term_a_nonconvex_term_and_a_set_in_one_run(tolerances):
    run = pv.solve(*MIXED, pv.InexactPALM([1.5, 3, 1.5], tolerances, inertia=0.2), 40, 0)
    report = pv.audit(run, max_iterations=40)
    assert report.ok and report.covered_by == OURS, str(report)
    assert {report[name].verdict for name in SHARP} == {"holds"}
    assert report["block decrease"].verdict == "outside_hypotheses"


@pytest.mark.parametrize(
    ("fault", "kind"),
    [
        ({}, None),
        ({"dtype": np.float32}, None),
        ({"factor": 1.5}, "step"),
        ({"stale": True}, "order"),
        ({"sign": -1}, "gradient"),
        ({"project": False}, "prox"),
        ({"inertia": 0.3}, "extrapolation"),
    ],
)
def test_faults_in_blocks_with_terms_are_named(fault, kind):
    problem, start = with_terms(pv.terms.TotalVariation(0.3), pv.terms.L1(0.5))
    report = pv.audit(foreign(problem, start, pv.InexactPALM(4.0, TIGHT), **fault))
    assert report.verdict == ("violated" if kind else "holds")
    assert {cause.kind for cause in report.causes} == ({kind} if kind else set())


def test_an_iterative_prox_that_stops_early_is_caught():
    problem = distance_to(GOAL, pv.terms.TotalVariation(1.0, max_iterations=1))
    report = pv.audit(pv.solve(problem, (np.zeros(5),), pv.InexactPALM(1.0, TIGHT), 3, 0))
    assert report["inexact criterion"].verdict == "violated" and report.causes[0].kind == "tolerance"


def test_an_exact_prox_gets_no_tolerance():
    problem, method = distance_to(GOAL, pv.terms.L1(1.0)), pv.InexactPALM(2.0, Power(1000, 2))
    run = pv.solve(problem, (np.zeros(5),), method, 3, 0, record=True)
    assert pv.audit(run).ok
    trace = pv.Trace(distance_to(GOAL, pv.terms.L1(1.001)), run.updates, method, run.start)
    assert [cause.kind for cause in pv.audit(trace).causes] == ["prox"]


def test_any_minimiser_of_a_nonconvex_subproblem_is_accepted():
    problem = distance_to(np.ones(2), pv.terms.Sparse(1))
    for second, ok in ((0.5, True), (0.4, False)):
        iterates = [(np.zeros(2),), (np.array([0.0, second]),)]
        assert pv.audit(pv.Trace(problem, iterates, pv.InexactPALM(2.0, TIGHT))).ok == ok


def test_without_a_stated_curvature_no_result_is_named():
    problem = replace(distance_to(GOAL, pv.terms.Box(-1, 1), None), joint_lipschitz=None)
    report = pv.audit(pv.solve(problem, (np.zeros(5),), pv.InexactPALM(2.0), 5, 0))
    assert not report.covered_by and "Block(lipschitz=...)" in report["step margin"].note
