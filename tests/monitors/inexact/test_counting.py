"""A pass must be able to fail, and what cannot be certified is not decided."""

import math
from dataclasses import replace

import numpy as np
import pytest

import palmverify as pv
from palmverify.monitors.inexact import solutions, terms
from palmverify.parameters.schedules import Power
from tests.monitors.inexact.runs import BOTH, PLANS, QP, QP_START, distance_to, foreign, inside

CREDITED = (
    "block decrease",
    "approximate decrease",
    "surrogate decrease",
    "subgradient bound",
    "sharp block decrease",
    "sharp surrogate decrease",
)


@BOTH
@pytest.mark.parametrize("wrong", ["noise", "ascent"])
def test_inequalities_that_credit_the_error_back_do_not_hold_for_a_wrong_run(problem, start, wrong):
    rng, method = np.random.default_rng(0), inside(problem, tolerances=Power(1000, 1.5))
    start = [pv.project(block.term, x, 0).point for block, x in zip(problem.blocks, start, strict=True)]
    noise = [[rng.standard_normal(x.shape) for x in start] for _ in range(9)]
    trace = pv.Trace(problem, noise, method) if wrong == "noise" else foreign(problem, start, method, sign=-1)
    report = pv.audit(trace)
    assert not report.ok and {report[name].verdict for name in CREDITED} == {"inconclusive"}
    assert {report[name].subject for name in CREDITED} == {"problem"}


def two_balls(first, second):
    balls = [pv.sets.Ellipsoid([2.0, 2.0], alpha=radius**2) for radius in (first, second)]
    goals = [radius * np.array([3.0, 4.0]) for radius in (first, second)]
    blocks = [pv.Block(lambda z, i=i: z[i] - goals[i], 1.0, balls[i]) for i in (0, 1)]
    return pv.Problem(
        lambda z: sum(np.sum((x - goal) ** 2) for x, goal in zip(z, goals, strict=True)) / 2,
        blocks,
        joint_lipschitz=1.0,
    )


@pytest.mark.parametrize(
    ("radii", "first", "verdict"),
    [
        ((1, 1), 0.1, "holds"),
        ((1, 1), 1000, "inconclusive"),
        ((1e-8, 1e-8), 0.1, "inconclusive"),
        ((1, 1e-8), 0.1, "inconclusive"),
        ((1e-8, 1e-8), 1e-9, "holds"),
    ],
)
def test_a_tolerance_as_large_as_any_set_shows_nothing(radii, first, verdict):
    start = (np.full(2, 50.0), np.zeros(2))  # the long way into the set must not count either
    method = pv.InexactPALM(1.1, Power(first, 1.5))
    report = pv.audit(pv.solve(two_balls(*radii), start, method, 10, 0))
    assert report.verdict == verdict
    assert ("too loose" in report["inexact criterion"].note) == (verdict == "inconclusive")


@pytest.mark.parametrize("first", [1e-3, 0.3, 3, 30, 1000])
def test_ascent_is_never_ok(first):
    method = pv.InexactPALM(10.0, Power(first, 1.5))
    assert not pv.audit(foreign(two_balls(1, 1), [np.zeros(2)] * 2, method, sign=-1)).ok


def test_a_run_that_rests_at_a_vertex_counts_because_an_uphill_step_would_have_failed():
    optimum = pv.applications.transport_optimum(3, 6)
    assert pv.audit(pv.solve(PLANS, [x + 1e-3 for x in optimum], pv.InexactPALM(0.01), 4, 0)).ok


def uncertified(region, x, near=None):
    found = pv.exact_projection(region, x)
    return replace(found, point=0.5 * found.point, error_bound=math.inf)


@pytest.mark.parametrize("method", [inside(QP)], ids=lambda m: type(m).__name__)
def test_an_infinite_bound_accuses_nobody(monkeypatch, method):
    for module in (solutions, terms):
        monkeypatch.setattr(module, "exact_projection", uncertified)
    report = pv.audit(pv.solve(QP, QP_START, method, 2, 0))
    assert report.verdict == "inconclusive" and not report.causes, str(report)
    if isinstance(method, pv.InexactPALM):
        for name in ("inexact criterion", "error bound", *CREDITED):
            assert report[name].verdict == "inconclusive" and "no finite bound" in report[name].note


def test_a_target_inside_the_set_with_a_stray_multiplier_divides_by_nothing(monkeypatch):
    def stray(region, x, near=None):
        return replace(pv.exact_projection(region, x), multiplier=np.array([1e-20]), error_bound=0.0)

    monkeypatch.setattr(terms, "exact_projection", stray)
    problem = distance_to(np.array([0.0, 0.2]), pv.sets.Ellipsoid([2, 2]))
    assert pv.audit(pv.solve(problem, ([0.0, 0.4],), max_iterations=3)).ok
