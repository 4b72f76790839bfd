import numpy as np
import pytest

import palmverify as pv
from palmverify.reproductions.experiment import Setup
from palmverify.reproductions.palm_i import comparisons, histories
from palmverify.reproductions.palm_i.causes import curve_fit, kkt_fit, lead
from palmverify.reproductions.palm_i.causes.kkt_measures import ADOPTED, lagrangian_violation
from palmverify.reproductions.palm_i.causes.persistent import Persistent
from palmverify.reproductions.palm_i.causes.readings import Reading, StaleGradients, reread
from palmverify.reproductions.palm_i.plans import Batch
from palmverify.reproductions.palm_i.runs import Case, Family, History, Regime, measure_all_ways
from palmverify.reproductions.profiles import Profile
from palmverify.sets import residual

QUICK = Setup(Profile.QUICK)


def history(inner=((1, 1),), *, gap=0.0, violations=(1, 1), seconds=1.0):
    values = np.array(violations, dtype=float)
    return History(values, 10 + values, np.array(inner), seconds, gap, True, 0.0, 1.0)


def printed(family, pairs):
    return {(family, Regime.PRINTED, seed): {"PALM-E": e, "PALM-I": i} for seed, (e, i) in enumerate(pairs)}


def test_good_starts_are_centred_on_the_optimum():
    noise = np.subtract(Case(Family.GOOD, 36).start(0), pv.applications.transport_optimum())
    assert (noise.min(), noise.mean(), noise.max()) == pytest.approx((-1e-3, 0, 1e-3), abs=4e-5)


def test_the_lagrangian_violation_has_its_closed_form_on_a_disc():
    block = pv.Block(lambda z: z[0] - [3, 4], term=pv.sets.Ellipsoid([2, 2]))
    problem = pv.Problem(lambda z: 0.0, [block])
    assert lagrangian_violation(problem, (np.array([3.0, 0]),), ()) == pytest.approx(4 + 8)
    solution = np.array([0.6, 0.8])
    for multiplier, expected in ((0.5, 0), (0.25, 2)):
        update = pv.Update(0, solution, step=0.25, multiplier=np.array([multiplier]))
        assert lagrangian_violation(problem, (solution,), [update]) == pytest.approx(expected, abs=1e-12)


def test_only_the_adopted_measure_fits_the_published_curve_from_good_starts():
    case = Case(Family.GOOD, 36)
    results = {(Family.GOOD, "measures", seed): measure_all_ways(case, seed, 3) for seed in range(10)}
    assert [name for name, pair in kkt_fit.misfits(results, Family.GOOD).items() if max(pair) <= 2] == [
        ADOPTED
    ]


@pytest.mark.parametrize(
    "region", [pv.sets.TransportPolytope(np.ones(36)), pv.sets.Ellipsoid(np.logspace(0, 3, 50))], ids=repr
)
def test_a_persistent_subsolver_goes_past_the_floor_only_for_a_tolerance_below_it(region):
    target = np.random.default_rng(0).random(region.shape)
    usual, persistent = (pv.project(region, target, 1e-4, subsolver=s) for s in (None, Persistent(400)))
    assert (persistent.status, persistent.iterations) == ("met", usual.iterations)
    usual, persistent = (pv.project(region, target, 1e-10, subsolver=s) for s in (None, Persistent(400)))
    assert (usual.status, usual.iterations < 200) == ("floor", True)
    assert (persistent.status, persistent.iterations) == ("limit", 400)
    assert residual(region, persistent.point, persistent.multiplier, target) < 1e-9


def test_the_published_curves_have_a_point_for_every_sweep_of_the_longest_run():
    for family, longest in zip(Family, (211, 3, 43), strict=True):
        for quantity in histories.QUANTITIES:
            assert histories.slide_curve(family, quantity, "sweeps", "PALM-E").x.tolist() == [
                *range(longest + 1)
            ]


def test_the_first_sweeps_published_shares_are_those_of_the_full_curves():
    shares = [lead.published_share(family) for family in Family]
    assert shares == pytest.approx([1.70 / 15.97, 0.53 / 0.85, 28.2 / 30.15], rel=0.03)


@pytest.mark.parametrize(
    ("ratios", "verdict"),
    [
        ([30] * 12, "reproduced"),
        ([2] * 12, "differs"),
        ([2] * 3, "inconclusive"),
        ([2] * 11 + [30], "inconclusive"),
    ],
)
def test_a_ratio_of_work_differs_only_on_enough_evidence_whatever_the_clock_says(ratios, verdict):
    results = printed(
        Family.RANDOM, [(history([[1000 * r, 0]], seconds=35), history([[1000, 0]])) for r in ratios]
    )
    assert lead.time_row(QUICK, results, Family.RANDOM, "PALM-E").verdict == verdict


def test_a_verdict_that_hangs_on_the_price_of_an_inner_iteration_is_inconclusive():
    results = printed(Family.RANDOM, [(history([[90, 0]]), history([[1, 0]]))] * 100)
    assert lead.time_row(QUICK, results, Family.RANDOM, "PALM-E").verdict == "inconclusive"


@pytest.mark.parametrize(("stuck_sweep", "explained"), [(0, True), (5, False), (None, False)])
def test_the_floor_is_the_cause_only_if_the_first_sweep_takes_its_published_share(stuck_sweep, explained):
    usual, family = np.full((10, 5), 30), Family.ELLIPSOIDS
    stuck = usual.copy()
    if stuck_sweep is not None:
        stuck[stuck_sweep, 0] = 1000
    results = printed(family, [(history(usual), history(usual))] * 10) | {(family, 3e-7, 0): history(stuck)}
    row = lead.time_row(QUICK, results, family, "PALM-E")
    assert (row.verdict, row.cause is not None, bool(row.tried)) == ("differs", explained, not explained)
    if explained:
        (trial,) = lead.trials(QUICK, results, family)
        assert trial.lead(trial.needed_limit) == pytest.approx(30.15 / 1.74)


@pytest.mark.parametrize(("stretch", "verdict"), [(1, "reproduced"), (3, "differs")])
def test_a_curve_that_takes_three_times_the_published_sweeps_differs(stretch, verdict):
    theirs = histories.slide_curve(Family.RANDOM, "kkt", "sweeps", "PALM-I")
    run = history(violations=[theirs.at(k / stretch) for k in range(200 * stretch)])
    rows = curve_fit.curve_rows(QUICK, printed(Family.RANDOM, [(run, run)] * 100), Family.RANDOM, None)
    assert (rows[0].verdict, rows[0].measured) == (
        verdict,
        pytest.approx(stretch * rows[0].published, rel=0.02),
    )


def test_simultaneous_updates_are_the_projected_gradient_method():
    A, box = np.array([[1.0, 0.8], [0.8, -0.5]]), pv.terms.Box(-1, 1)
    blocks = [pv.Block(lambda z, i=i: A[[i]] @ np.concatenate(z), 2.0, box) for i in range(2)]
    problem = pv.Problem(lambda z: np.concatenate(z) @ A @ np.concatenate(z) / 2, blocks)
    expected, start = np.array([0.9, 0.3]), problem.point(([0.9], [0.3]))
    for _ in range(3):
        expected = np.clip(expected - A @ expected / 4, -1, 1)
    stale = StaleGradients(problem, start)
    run = pv.solve(stale.problem, start, pv.PALM(gamma=2), 3, tolerance=0, callback=stale.refresh)
    assert np.concatenate(run.z) == pytest.approx(expected)


def test_the_doubled_matrix_belongs_to_the_printed_instance():
    case = Case(Family.ELLIPSOIDS, 6)
    start, f = case.start(0), case.problem().f
    opposite = tuple(-x for x in start)
    quadratic = (f(start) + f(opposite)) / 2
    doubled = reread(case, Reading.DOUBLED, seed=0, sweeps=1)["PALM-I"].objectives[0]
    assert doubled == pytest.approx(f(start) + quadratic)


@pytest.mark.parametrize(
    ("stretches", "cause"),
    [((1, 0.2, 0.2), Reading.SIMULTANEOUS), ((0.2, 0.2, 0.2), None), ((1, 1, 0.2), None)],
    ids=["one fits", "none fits", "two fit"],
)
def test_a_reading_is_the_cause_only_if_it_alone_gives_the_published_curves(stretches, cause):
    family = Family.ELLIPSOIDS
    kkt, objective = (histories.slide_curve(family, q, "sweeps", "PALM-I") for q in histories.QUANTITIES)

    def start(stretch):
        sweeps = np.arange(round(44 * stretch) + 1) / stretch
        curves = [np.array([curve.at(k) for k in sweeps]) for curve in (kkt, objective)]
        return {"PALM-I": History(*curves, np.ones((sweeps.size - 1, 5)), 1.0, None, True, 0.0, 1.0)}

    results = {(family, Regime.PRINTED, seed): start(0.2) for seed in range(100)}
    results |= {(family, reading, 0): start(each) for reading, each in zip(Reading, stretches, strict=True)}
    assert curve_fit.fitting_reading(QUICK, results, [family]) is cause
    for row in curve_fit.curve_rows(QUICK, results, family, cause):
        assert (row.verdict, row.cause, bool(row.tried)) == (
            "differs",
            curve_fit.CAUSES.get(cause),
            not cause,
        )


def test_a_finished_run_keeps_its_last_value_in_the_means():
    values, case = [np.array([1, 0.5]), np.array([1, 0.3, 0.1])], Case(Family.GOOD, 3)
    assert histories.mean_by_sweep(values).y == pytest.approx([1, 0.4, 0.3])
    curve = histories.mean_by_work(case, [history([[0, 0]]), history([[0, 0]] * 2)], values)
    assert [curve.at(work) for work in (50, 60, 110)] == pytest.approx([1, 0.4, 0.3])


def test_large_gaps_differ():
    starts = [{"PALM-I": history(gap=1e-3 * (seed % 2))} for seed in range(100)]
    rows = comparisons.gap_rows(QUICK, Batch(Family.GOOD, Regime.PRINTED, starts))
    assert [(row.measured, row.verdict) for row in rows] == [(0.5, "differs"), (1e-3, "differs")]
