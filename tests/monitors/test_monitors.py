"""PALM's and ASAP's monitors, each with a run that passes and a fault that it catches."""

from dataclasses import replace

import numpy as np
import pytest

import palmverify as pv
from tests.problems import audited, coupled, iterates, nmf, quadratic

PALM_CHECKS = ["sufficient decrease", "decrease with a convex term", "decrease over a sweep"]
ASAP_CHECKS = [
    "decrease over a half step",
    "smallest step so far",
    "partial subgradients",
    "subgradient bound",
]


@pytest.mark.parametrize("order", [pv.orders.Cyclic(), pv.orders.Repeated(3), pv.orders.Pattern([1, 0, 1])])
def test_palm_passes(order):
    report = audited(*nmf(), pv.PALM(order=order))
    assert report.ok, str(report)
    assert not report.causes
    assert {report[name].verdict for name in [*PALM_CHECKS, "subgradient bound", "update rule"]} == {"holds"}


def test_the_two_sides_of_lemma_3_2_are_the_closed_form():
    problem = pv.Problem(lambda z: 0.5 * np.sum(z[0] ** 2), [pv.Block(lambda z: z[0], 1.0)])
    check = audited(problem, ([2.0],), pv.PALM(2), 3)["palm/lemma-3.2"]
    np.testing.assert_allclose(check.left, [0.5, 0.125, 0.03125])
    np.testing.assert_allclose(check.right, [1.5, 0.375, 0.09375])


def test_a_modulus_far_too_small_violates_each_decrease():
    report = audited(*quadratic(moduli=0.2), pv.PALM())
    assert {report[name].verdict for name in [*PALM_CHECKS, "descent lemma"]} == {"violated"}
    assert report.causes[0].kind == "lipschitz"


@pytest.mark.parametrize("method", [pv.PALM(1.5), pv.TITAN(), pv.IPALM()], ids=["palm", "titan", "ipalm"])
def test_a_modulus_a_little_too_small_is_caught_though_the_objective_falls(method):
    run = pv.solve(*nmf(moduli=0.95), method, 25, 0)
    assert run.objective[-1] < run.objective[1]
    report = pv.audit(run)
    assert report["stated modulus"].verdict == "violated"
    assert report.causes[0].kind == "lipschitz"


def test_a_step_of_one_over_l_needs_a_convex_term():
    report = audited(*nmf(), pv.PALM(1.0))
    assert report.verdict == report["sufficient decrease"].verdict == "outside_hypotheses"
    assert len(report["sufficient decrease"].left) == 25
    assert (report.causes[0].kind, report.causes[0].block) == ("step", 0)
    assert audited(*nmf(), pv.PALM(1.1, convex_gamma=0.55)).ok
    assert audited(*nmf(), pv.PALM(1.1, convex_gamma=0.5)).verdict == "outside_hypotheses"


@pytest.mark.parametrize("blocks", [1, 2, 5])
def test_the_subgradient_bound_holds_for_any_number_of_blocks(blocks):
    assert audited(*quadratic(blocks=blocks), pv.PALM())["palm/lemma-3.4"].verdict == "holds"


def test_the_subgradient_bound_needs_a_true_stated_constant():
    blocks = [pv.Block(lambda z, i=i: 0.1 * z[i] + 5 * z[1 - i], 0.1, pv.terms.Box(-9, 9)) for i in range(2)]
    problem = pv.Problem(lambda z: np.sum(0.05 * z[0] ** 2 + 0.05 * z[1] ** 2 + 5 * z[0] * z[1]), blocks)
    checks = [
        audited(replace(problem, joint_lipschitz=joint), ([1e-3], [1e-3]), pv.PALM(), 5)["palm/lemma-3.4"]
        for joint in (5.1, 0.1, None)
    ]
    assert [check.verdict for check in checks] == ["holds", "violated", "inconclusive"]
    assert 0.1 < checks[2].values["smallest M needed"] < 5.1


@pytest.mark.parametrize(
    ("constant", "verdict"), [(0.5**0.5, "holds"), (1e-3, "violated"), (None, "inconclusive")]
)
def test_finite_length_is_a_bound_only_with_stated_constants(constant, verdict):
    known = constant and pv.Lojasiewicz(0.5, constant)
    problem = pv.Problem(
        lambda z: 0.5 * np.sum(z[0] ** 2), [pv.Block(lambda z: z[0], 1.0)], lojasiewicz=known
    )
    report = audited(problem, ([3.0, 4.0],), pv.PALM(10), 200)
    assert report["finite length"].verdict == verdict
    assert report["finite length"].values["length"] == pytest.approx(5)
    assert (report.rate.kind, report.rate.factor) == ("linear", pytest.approx(0.9))


@pytest.mark.parametrize("convex", [True, False])
def test_asap_passes_and_doubles_its_step_where_the_coupling_is_convex(convex):
    run = pv.solve(*coupled(convex=convex), pv.ASAP(1.25), 25, 0, record=True)
    assert run.updates[0].step == pytest.approx((1 + convex) / (1.25 * 0.2))
    report = pv.audit(run)
    assert report.ok, str(report)
    assert {report[name].verdict for name in ASAP_CHECKS} == {"holds"}


def test_asap_on_three_blocks_with_separable_terms():
    blocks = [pv.Block(lambda z, i=i: z[i] - i, 1.0, pv.terms.L1(0.1)) for i in range(3)]
    problem = pv.Problem(lambda z: sum(0.5 * np.sum((x - i) ** 2) for i, x in enumerate(z)), blocks)
    report = audited(problem, [np.full(2, 5.0)] * 3, pv.ASAP())
    assert {report[name].verdict for name in ASAP_CHECKS} == {"holds"}


def test_asap_with_too_small_a_modulus_violates_its_results():
    blocks = [pv.Block(lambda z, i=i: z[i], 0.2) for i in range(2)]
    problem = pv.Problem(lambda z: 0.5 * np.sum(np.square(z)), blocks)
    report = audited(problem, ([1.0], [2.0]), pv.ASAP(), 5)
    assert {report[name].verdict for name in ASAP_CHECKS} == {"violated"}


def test_asaps_subgradient_bound_needs_a_true_xi():
    assert audited(*coupled(xi=1e-6), pv.ASAP())["subgradient bound"].verdict == "violated"
    problem, start = coupled()
    unstated = replace(problem, coupling=replace(problem.coupling, lipschitz=None))
    assert audited(unstated, start, pv.ASAP())["subgradient bound"].verdict == "inconclusive"


def test_hypotheses_that_the_problem_does_not_meet():
    assert audited(*coupled(), pv.ASAP(1.0)).verdict == "outside_hypotheses"
    assert "depends on other blocks" in audited(*quadratic(), pv.ASAP())["subgradient bound"].note
    assert "separable" in audited(*coupled(), pv.PALM())["subgradient bound"].note


@pytest.mark.parametrize(
    "method",
    [pv.GaussSeidel(), pv.ProximalGaussSeidel(0.5), pv.IPALM(0.3, 0.1), pv.BSUM()],
    ids=lambda m: type(m).__name__,
)
def test_the_family_passes_and_a_wrong_iterate_fails(method):
    problem, start = quadratic(blocks=3)
    trace = iterates(problem, start, method, 12)
    assert pv.audit(pv.Trace(problem, trace, method)).ok
    trace[6] = (trace[6][0], -trace[6][1], trace[6][2])
    report = pv.audit(pv.Trace(problem, trace[:7], method))
    assert (report.checks[0].verdict, report.checks[0].first_violation) == ("violated", 6)
    assert (report.causes[0].block, report.causes[0].iteration) == (1, 6), str(report)


def test_ipalm_with_too_long_a_step_is_outside_its_hypotheses():
    assert audited(*quadratic(), pv.IPALM(0.6, gamma=0.8)).verdict == "outside_hypotheses"


def test_ipalm_beyond_its_own_bound_may_be_covered_by_titans():
    assert audited(*quadratic(), pv.IPALM(0.6, gamma=1.0)).covered_by == ("titan/theorem-6",)


def with_block(problem, index, **changes):
    blocks = list(problem.blocks)
    blocks[index] = replace(blocks[index], **changes)
    return replace(problem, blocks=blocks)


def test_a_stated_gradient_that_f_contradicts():
    problem, start = nmf()
    wrong = with_block(problem, 1, gradient=lambda z: problem.gradient(1, z) + 1e-4 * z[1])
    report = audited(wrong, start, pv.PALM())
    assert report["stated gradient"].verdict == "violated"
    assert (report.causes[0].kind, report.causes[0].block) == ("gradient", 1)


def test_a_stated_prox_that_its_term_contradicts():
    problem, start = nmf()
    wrong = pv.terms.Custom(pv.terms.L1(0.1).value, pv.terms.L1(0.11).prox, convex=True)
    report = audited(with_block(problem, 1, term=wrong), start, pv.PALM())
    assert report["stated prox"].verdict == "violated"
    assert (report.causes[0].kind, report.causes[0].block) == ("prox", 1)


def test_a_stated_convexity_that_f_contradicts():
    problem, start = quadratic(convex=False)
    assert (
        audited(with_block(problem, 0, convex=True), start, pv.TITAN())["stated convexity"].verdict
        == "violated"
    )


def test_an_iterate_outside_its_set():
    problem, start = nmf()
    trace = iterates(problem, start, pv.PALM())
    trace[7][1][0, 0] = -1e-6
    report = pv.audit(pv.Trace(problem, trace, pv.PALM()))
    assert report["feasibility"].first_violation == 7
    assert (report.causes[0].kind, report.causes[0].block, report.causes[0].iteration) == ("infeasible", 1, 7)
