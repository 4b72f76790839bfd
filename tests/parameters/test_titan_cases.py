"""Every pair of surrogate and extrapolation: a correct run passes, and a planted fault is caught."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import palmverify as pv
from palmverify.parameters import extrapolations as ex
from palmverify.parameters import surrogates as su
from tests.problems import audited, iterates, nmf, quadratic, updates

NONE, HEAVY, NESTEROV, TWO = ex.NoInertia(), ex.HeavyBall(), ex.Nesterov(), ex.TwoPoint()
DAMPED, WEAK, BRAKE, SEARCHED = (
    ex.HessianDamping(),
    ex.WeakInertia(),
    ex.WeakInertia(brake=True),
    ex.BregmanHeavyBall(),
)
ALL = [NONE, HEAVY, NESTEROV, TWO, DAMPED, WEAK, BRAKE, SEARCHED]
COVERED = {
    su.Proximal(1.0): [NONE, HEAVY],
    su.Lipschitz(1.5): [NONE, HEAVY, NESTEROV, TWO, DAMPED],
    su.Bregman(1.5): [NONE, WEAK, BRAKE, SEARCHED],
    su.Quadratic(1.5): [NONE, HEAVY, WEAK, BRAKE, SEARCHED],
    su.Composite(su.Lipschitz(1.5)): [NONE, HEAVY, NESTEROV, TWO, DAMPED],
    su.Composite(su.Quadratic(1.5)): [NONE, HEAVY, WEAK, BRAKE, SEARCHED],
}
VALID = [(s, e) for s, covered in COVERED.items() for e in covered]
OTHER = [(s, e) for s, covered in COVERED.items() for e in ALL if e not in covered]
ORDERS = [pv.orders.Cyclic(), pv.orders.Repeated(2), pv.orders.Shuffled(3)]


def name(part):
    return type(part).__name__


def problem_for(surrogate, seed=0, **options):
    if isinstance(surrogate, su.Composite):
        options = {**options, "term": pv.terms.ExponentialPenalty(0.1, 2.0), "convex": True}
    return quadratic(seed, **options)


@pytest.mark.parametrize(("surrogate", "extrapolation"), VALID, ids=name)
@settings(max_examples=6)
@given(
    seed=st.integers(0, 1000),
    blocks=st.integers(1, 3),
    shape=st.sampled_from(["convex", "nonconvex f", "nonconvex term"]),
    dense=st.booleans(),
    order=st.sampled_from(ORDERS),
    restart=st.booleans(),
)
def test_a_covered_pair_passes(surrogate, extrapolation, seed, blocks, shape, dense, order, restart):
    term = pv.terms.L0(0.05) if shape == "nonconvex term" else None
    problem, start = problem_for(
        surrogate, seed, blocks=blocks, convex=shape != "nonconvex f", term=term, dense=dense
    )
    report = audited(problem, start, pv.TITAN(surrogate, extrapolation, order=order, restart=restart), 10)
    assert report.ok, str(report)
    assert report["NSDP"].verdict == report["summed decrease"].verdict == "holds"


@pytest.mark.parametrize(("surrogate", "extrapolation"), VALID, ids=name)
def test_a_larger_weight_than_stated_is_caught(surrogate, extrapolation):
    problem, start = problem_for(surrogate)
    used = replace(HEAVY if extrapolation == NONE else extrapolation, weight=0.9)
    stream = updates(problem, start, pv.TITAN(surrogate, used), 8)
    understated = [replace(u, extrapolation=0.05 * (extrapolation != NONE)) for u in stream]
    report = pv.audit(pv.Trace(problem, understated, pv.TITAN(surrogate, extrapolation), start))
    assert (report["update rule"].verdict, report["update rule"].first_violation) == ("violated", 2)
    assert report.causes[0].kind == "extrapolation", str(report)


@pytest.mark.parametrize(("surrogate", "extrapolation"), OTHER, ids=name)
def test_another_pair_runs_outside_the_hypotheses(surrogate, extrapolation):
    report = audited(*problem_for(surrogate), pv.TITAN(surrogate, extrapolation), 8)
    assert report.verdict == "outside_hypotheses", str(report)
    assert "§4 does not cover" in report["NSDP"].note
    assert report["NSDP"].first_violation is None


@pytest.mark.parametrize(
    "surrogate", [su.Lipschitz(), su.Bregman(), su.Quadratic(), su.Composite()], ids=name
)
def test_a_surrogate_below_f_is_caught(surrogate):
    report = audited(*problem_for(surrogate, moduli=0.2), pv.TITAN(surrogate), 8)
    assert report["surrogate majorises"].verdict == report["NSDP"].verdict == "violated"
    assert report.causes[0].kind == "lipschitz"


@pytest.mark.parametrize(
    ("surrogate", "part"),
    [(su.Proximal(), "minimiser"), (su.Bregman(), "kernel"), (su.Quadratic(), "curvature")],
)
def test_an_undefined_update_is_refused(surrogate, part):
    with pytest.raises(pv.InputError, match=part):
        pv.solve(*nmf(), pv.TITAN(surrogate))


def test_a_stated_weight_above_its_bound_leaves_the_nsdp_true():
    report = audited(*nmf(), pv.TITAN(extrapolation=ex.Nesterov(0.5)))
    assert report["NSDP"].verdict == "holds"
    assert report["Condition 4"].verdict == report["summed decrease"].verdict == "outside_hypotheses"
    assert (report.causes[0].kind, report.causes[0].block) == ("extrapolation", 0)


def test_the_nsdp_itself_catches_an_understated_weight():
    problem, start = nmf(terms=(pv.terms.NonNegative(),) * 2)
    stream = [
        replace(u, extrapolation=0.01)
        for u in updates(problem, start, pv.TITAN(extrapolation=ex.Nesterov(0.95)))
    ]
    assert pv.audit(pv.Trace(problem, stream, pv.TITAN(), start))["NSDP"].verdict == "violated"


@pytest.mark.parametrize(
    ("order", "claim"), [(ORDERS[0], "titan/proposition-5"), (ORDERS[1], "titan/proposition-13")]
)
def test_the_summed_bound_holds_and_catches_a_rise(order, claim):
    problem, start = quadratic()
    method = pv.TITAN(order=order)
    check = audited(problem, start, method)["summed decrease"]
    assert (check.verdict, check.claim) == ("holds", claim)
    stream = updates(problem, start, method, 5)
    stream[-1] = replace(stream[-1], value=np.full(4, 2.0))
    assert pv.audit(pv.Trace(problem, stream, method, start))["summed decrease"].verdict == "violated"


def test_restarts_keep_the_objective_falling_and_a_missed_one_is_caught():
    problem, start = quadratic(convex=True)
    plain = pv.TITAN(extrapolation=ex.Nesterov(0.95))
    restarting = replace(plain, restart=True)
    assert np.diff(pv.solve(problem, start, plain, 25, 0).objective).max() > 1e-6
    assert np.diff(pv.solve(problem, start, restarting, 25, 0).objective).max() < 1e-13
    assert pv.audit(pv.Trace(problem, iterates(problem, start, restarting), restarting)).ok
    assert (
        pv.audit(pv.Trace(problem, iterates(problem, start, plain), restarting))["restarts"].verdict
        == "violated"
    )


def own_surrogate(problem, curvature, rho, offset=0.0, condition=2):
    def value(i, x, z):
        move = x - z[i]
        return problem.f(z) + problem.gradient(i, z) @ move + 0.5 * curvature * move @ move + offset

    def minimise(i, z, force):
        return problem.blocks[i].term.prox(z[i] + (force - problem.gradient(i, z)) / curvature, 1 / curvature)

    return su.Custom(value, minimise, rho, condition)


@pytest.mark.parametrize(
    ("options", "failing"),
    [
        ({"curvature": 6, "rho": 2}, None),
        ({"curvature": 6, "rho": 6, "condition": 3}, None),
        ({"curvature": 6, "rho": 2, "offset": 1e-3}, "surrogate touches"),
        ({"curvature": 1.2, "rho": 0.1}, "surrogate majorises"),
        ({"curvature": 6, "rho": 5}, "Condition 2"),
        ({"curvature": 6, "rho": 7, "condition": 3}, "Condition 3"),
    ],
)
def test_a_surrogate_of_ones_own(options, failing):
    problem, start = quadratic()
    report = audited(problem, start, pv.TITAN(own_surrogate(problem, **options)))
    assert report.ok if failing is None else report[failing].verdict == "violated", str(report)


def test_condition_1_catches_a_force_that_the_modulus_does_not_bound():
    report = audited(
        *quadratic(convex=False, moduli=0.1), pv.TITAN(extrapolation=ex.TwoPoint(0.1, ratio=3.0)), 6
    )
    assert report["Condition 1"].verdict == "violated"


@pytest.mark.parametrize("extrapolation", [NONE, HEAVY, NESTEROV, TWO, DAMPED], ids=name)
@pytest.mark.parametrize("convex", [True, False])
def test_backtracking_passes_with_each_extrapolation(extrapolation, convex):
    report = audited(*nmf(moduli=None, convex=convex), pv.TITAN(su.Lipschitz(1.3), extrapolation), 40)
    assert report.ok, str(report)


def test_weights_are_inferred_where_the_trace_has_none():
    problem, start = quadratic()
    trace = iterates(problem, start, pv.TITAN(extrapolation=ex.Nesterov(0.3)), 10)
    report = pv.audit(pv.Trace(problem, trace, pv.TITAN()))
    assert report.ok, str(report)
    assert "weights were inferred" in report["update rule"].note
