from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

import palmverify as pv
from palmverify.applications.ellipsoids import ellipsoid_start, random_ellipsoid_qp
from palmverify.applications.transport import multimarginal_transport, transport_start
from palmverify.monitors.inexact import distance
from palmverify.monitors.inexact.decrease import Constants
from palmverify.parameters.schedules import Floored, Geometric, Power
from palmverify.subsolvers import SpendTolerance, solve_subproblem
from tests.monitors.inexact.runs import (
    BOTH,
    PLANS,
    PLANS_START,
    QP,
    QP_START,
    TIGHT,
    foreign,
    inside,
    not_holding,
)


@pytest.mark.parametrize(
    ("build", "start"), [(multimarginal_transport, transport_start), (random_ellipsoid_qp, ellipsoid_start)]
)
def test_every_monitor_holds_at_the_papers_sizes_on_infeasible_iterates(build, start):
    problem = build()
    report = pv.audit(pv.solve(problem, start(), inside(problem), 3, 0))
    # On transport, ωε is still longer than these first moves, so the error bound could not have failed.
    assert report.ok and not report.causes and not_holding(report) in ({}, {"error bound": "inconclusive"})
    assert report["inexact criterion"].values["infeasible updates"] > 0


def test_the_objective_rises_while_the_surrogate_falls():
    run = pv.solve(
        PLANS, transport_start(3, 6, deviation=1e-3), inside(PLANS, subsolver=SpendTolerance()), 30, 0
    )
    check = pv.audit(run)["surrogate decrease"]
    np.testing.assert_allclose(check.curves["f(z)"][1], run.objective[1:])
    np.testing.assert_allclose(-np.diff(check.curves["v"][1]), check.right[1:], atol=1e-13)
    assert check.first_violation is None and np.all(check.right > 0)
    assert check.values["sweeps in which f rises and v falls"] == np.sum(np.diff(run.objective[1:]) > 0) > 0


@BOTH
def test_the_printed_parameters_are_outside_the_theory(problem, start):
    report = pv.audit(pv.solve(problem, start, pv.InexactPALM(0.01, Floored(Power(0.1, 0.75), 1e-7)), 10, 0))
    assert report.verdict == "outside_hypotheses" and not report.causes
    assert (
        "sigma = 0.01" in report["proximal parameter"].note and "Floored" in report["Condition 4.1(a)"].note
    )


def test_each_hypothesis_is_judged_on_its_own():
    def judged(problem, method):
        return not_holding(pv.audit(pv.solve(problem, QP_START, method, 6, 0)))

    assert judged(QP, inside(QP, tolerances=Power(0.1, 0.75))) == {"Condition 4.1(b)": "outside_hypotheses"}
    assert judged(QP, pv.InexactPALM(QP.joint_lipschitz))["proximal parameter"] == "outside_hypotheses"
    assert set(judged(replace(QP, joint_lipschitz=None), inside(QP)).values()) == {"inconclusive"}
    orthant = replace(QP, blocks=[replace(block, term=pv.terms.NonNegative()) for block in QP.blocks])
    assert judged(orthant, inside(QP))["error bound"] == "outside_hypotheses"


def heavy_rows(task, share):
    """A plan whose rows sum to 1 + share · ε², which no multiplier can excuse if share > 1."""
    exact = solve_subproblem(replace(task, tolerance=0.0))
    return replace(exact, point=exact.point * (1 + share * task.goal), residual=0.0)


@pytest.mark.parametrize(
    ("problem", "start", "boastful", "honest"),
    [
        (QP, QP_START, lambda task: replace(SpendTolerance(share=1.0)(task), residual=0.0), True),
        (QP, QP_START, lambda task: replace(SpendTolerance(share=1.05)(task), residual=0.0), False),
        (PLANS, PLANS_START, lambda task: heavy_rows(task, 0.05), True),
        (PLANS, PLANS_START, lambda task: heavy_rows(task, 1.05), False),
    ],
)
def test_a_subsolver_that_claims_a_tolerance_it_misses_is_caught(problem, start, boastful, honest):
    method = inside(problem, subsolver=[None, boastful, None][: len(start)])
    report = pv.audit(pv.solve(problem, start, method, 6, 0))
    assert [(c.kind, c.block) for c in report.causes[:1]] == ([] if honest else [("tolerance", 1)])
    assert report["inexact criterion"].verdict == ("holds" if honest else "violated")


def test_a_wrong_multiplier_does_not_condemn_a_right_point():
    def careless(task):
        return replace(solve_subproblem(task), multiplier=np.array([-7.0]))

    report = pv.audit(pv.solve(QP, QP_START, inside(QP, subsolver=careless), 5, 0))
    assert report.ok and "inferred" in report["inexact criterion"].note


@BOTH
@pytest.mark.parametrize(
    ("fault", "kind"),
    [
        ({}, None),
        ({"dtype": np.float32}, None),
        ({"factor": 1.5}, "step"),
        ({"stale": True}, "order"),
        ({"sign": -1}, "gradient"),
        ({"project": False}, "infeasible"),
    ],
)
def test_faults_of_a_foreign_solver_are_named(problem, start, fault, kind):
    report = pv.audit(foreign(problem, start, inside(problem, tolerances=TIGHT), **fault))
    assert report.verdict == ("violated" if kind else "holds")
    assert {cause.kind for cause in report.causes} == ({kind} if kind else set())
    assert kind != "order" or report.causes[0].block == 1


@BOTH
def test_a_stated_modulus_that_is_slightly_too_small_is_caught(problem, start):
    low = replace(problem, joint_lipschitz=0.95 * problem.joint_lipschitz)
    report = pv.audit(pv.solve(low, start, inside(low), 8, 0))
    assert report["stated joint modulus"].verdict == "violated" and report.causes[0].kind == "lipschitz"


def test_a_far_too_small_modulus_breaks_every_decrease_inequality():
    block = pv.Block(lambda z: 10 * z[0], term=pv.terms.Box(-1, 1))
    problem = pv.Problem(lambda z: 5 * z[0] @ z[0], [block], joint_lipschitz=0.5)
    report = pv.audit(pv.solve(problem, (np.full(2, 0.01),), pv.InexactPALM(1.0), 5, 0))
    for claim in ("lemma-4.1", "proposition-4.1", "proposition-4.3"):
        assert report[f"palm-i/{claim}"].verdict == "violated"
    assert report["surrogate decrease"].verdict == "violated"


def test_the_constants_are_those_of_4_1():
    n, L, sigma = 3, 2.0, 3.0
    constants, nu = Constants(n, L, 3.0), 24
    assert constants.c0(sigma) == pytest.approx((sigma - L) / 4)
    printed = (sigma + L * (nu / 2 * n**2 + (2 + 2 / nu - nu / 2) * n + 2 * nu + 4 / nu + 3)) / 2
    assert constants.c1(sigma) == pytest.approx(printed)


def pushed_inward(blocks, share=1.0):
    """Each block's target is the end of [−1, 1], where a step of ε inward costs only r = ε²."""
    terms = [pv.Block(lambda z, i=i: z[i] - 1, term=pv.terms.Box(-1, 1)) for i in range(blocks)]
    problem = pv.Problem(lambda z: sum((x[0] - 1) ** 2 for x in z) / 2, terms, joint_lipschitz=1)
    method = pv.InexactPALM(1 + 1e-9, Geometric(0.1, 0.5), SpendTolerance([-1], share))
    return pv.audit(pv.solve(problem, [np.ones(1)] * blocks, method, 5, 0))["error bound"]


def test_the_printed_omega_lacks_a_factor_root_n():
    check = pushed_inward(4)
    assert check.first_violation is None and "printed" in check.note
    expected = {"ω needed": 2, "ω as printed": 1, "ω corrected": 2, distance.EXCESS: 1}
    assert check.values == pytest.approx(expected, rel=2e-3)


def test_the_error_bound_shows_by_how_much_a_missed_criterion_exceeds_it():
    check = pushed_inward(1, share=1.5)
    assert check.verdict == "violated" and "1.5 times ωε" in check.note
    assert check.values[distance.EXCESS] == pytest.approx(1.5, rel=2e-3)


def test_a_schedule_that_misstates_its_sums_is_caught():
    class Misstated(Power):
        def total(self, power):
            return self.first**power

    report = pv.audit(pv.solve(QP, QP_START, inside(QP, tolerances=Misstated(0.1, 2)), 3, 0))
    assert report["Condition 4.1(a)"].verdict == report["Condition 4.1(b)"].verdict == "violated"


def test_a_wrong_reported_step_and_a_wrong_gradient_are_caught():
    run = pv.solve(QP, QP_START, inside(QP), 3, 0, record=True)
    updates = [replace(update, step=2 * update.step) for update in run.updates]
    assert pv.audit(pv.Trace(QP, updates, run.method, QP_START))["reported step"].verdict == "violated"
    doubled = replace(QP, f=lambda z: 2 * QP.f(z))
    assert (
        pv.audit(pv.Trace(doubled, run.updates, run.method, QP_START))["stated gradient"].verdict
        == "violated"
    )


def test_the_hoffman_check_fails_for_a_constant_that_is_too_small(monkeypatch):
    run = pv.solve(QP, QP_START, inside(QP), 10, 0)
    ratio = pv.audit(run)["Hoffman bound"].values["largest ratio, block 0"]
    monkeypatch.setattr(
        distance, "hoffman_constant", lambda S: replace(pv.hoffman_constant(S), upper=0.99 * ratio)
    )
    assert pv.audit(run)["Hoffman bound"].verdict == "violated"


def test_the_relative_rule_is_checked():
    method = pv.InexactPALM.palm_f(1.0)
    honest = pv.audit(pv.solve(QP, QP_START, method, 10, 0))
    assert honest["inexact criterion"].verdict == "holds" and honest.verdict == "outside_hypotheses"
    lax = pv.solve(QP, QP_START, replace(method, relative=20), 10, 0, record=True)
    assert pv.audit(pv.Trace(QP, lax.updates, method, QP_START)).causes[0].kind == "tolerance"


@pytest.mark.parametrize(("scale", "shift"), [(1e-8, 0), (1e8, 0), (1, 1e9)])
@pytest.mark.parametrize("tolerances", [0.0, Geometric(0.1, 0.1)])
@BOTH
def test_scaling_and_the_rounding_floor_give_no_false_violation(problem, start, scale, shift, tolerances):
    blocks = [pv.Block(lambda z, b=b: scale * b.gradient(z), term=b.term) for b in problem.blocks]
    scaled = pv.Problem(
        lambda z: scale * problem.f(z) + shift, blocks, joint_lipschitz=scale * problem.joint_lipschitz
    )
    assert pv.audit(pv.solve(scaled, start, inside(scaled, tolerances=tolerances), 12, 0)).ok


@pytest.mark.parametrize(
    "method", [pv.PALM(), pv.ASAP(), pv.TITAN(), pv.InexactPALM(3.0)], ids=lambda m: type(m).__name__
)
def test_every_method_passes_its_audit_over_every_kind_of_set(method):
    x, rng = cp.Variable(2), np.random.default_rng(0)
    regions = [
        pv.sets.TransportPolytope([2, 3, 4]),
        pv.sets.Ellipsoid([[2, 1], [1, 30]], [1, 0]),
        pv.sets.Polyhedron([[1, 1], [-1, 0], [0, -1]], [1, 0, 0]),
        pv.sets.CvxpySet(x, [cp.sum_squares(x) <= 1]),
    ]
    goals = [2 + rng.standard_normal(region.shape) for region in regions]
    blocks = [pv.Block(lambda z, i=i: z[i] - goals[i], 2.0, region) for i, region in enumerate(regions)]
    problem = pv.Problem(
        lambda z: sum(np.sum((x - goal) ** 2) for x, goal in zip(z, goals, strict=True)) / 2,
        blocks,
        joint_lipschitz=2,
    )
    run = pv.solve(problem, [-goal for goal in goals], method, 2, 0)
    report = pv.audit(run)
    assert report.ok and np.isfinite(run.objective[1:]).all(), str(report)
