import numpy as np
import pytest

from palmverify.monitors.rates import Rate, RateKind, predicted_rate
from palmverify.parameters.schedules import Constant, Geometric, Power
from palmverify.reproductions import asap, comparison, palm_i
from palmverify.reproductions.comparison.contests import CONTESTS
from palmverify.reproductions.experiment import Setup
from palmverify.reproductions.palm_i.rates.runs import measure_rate
from palmverify.reproductions.palm_i.rates.table import Comparison
from palmverify.reproductions.palm_i.runs import Case, Family, Regime, compare, inspect
from palmverify.reproductions.profiles import Profile

EXPERIMENTS = [e for e in (*palm_i.EXPERIMENTS, *asap.EXPERIMENTS, *comparison.EXPERIMENTS) if not e.repeats]


@pytest.fixture(scope="module")
def finished():
    return {}


@pytest.mark.parametrize("experiment", EXPERIMENTS, ids=lambda experiment: experiment.id)
def test_each_item_assembles_without_a_violation_or_a_verdict_from_small_runs(experiment, finished):
    setup = Setup(Profile.SMOKE)
    jobs = experiment.jobs(setup)
    for job in jobs.values():
        if job.name not in finished:
            finished[job.name] = job.function(**job.arguments)
    item = experiment.assemble(setup, {key: finished[job.name] for key, job in jobs.items()})
    assert item.plots
    assert [audit.label for audit in item.audits if audit.violated] == []
    assert {row.verdict for row in item.rows} <= {"inconclusive"}
    assert all(len(row) == len(table.header) for table in item.tables for row in table.rows)


def test_the_paper_profile_has_the_printed_sizes_and_starts():
    jobs = palm_i.EXPERIMENTS[2].jobs(Setup(Profile.PAPER))
    printed = [
        job for (_, regime, seed), job in jobs.items() if regime is Regime.PRINTED and seed is not None
    ]
    assert len(printed) == 100
    assert {job.arguments["case"].size for job in printed} == {500}


@pytest.mark.parametrize("regime", [Regime.PRINTED, Regime.THEORY])
def test_good_starts_end_at_the_optimum(regime):
    gaps = [compare(Case(Family.GOOD, 36), regime, seed, 1000)["PALM-I"].gap for seed in range(8)]
    assert np.mean(np.array(gaps) < 1e-5) >= 0.75


def test_an_infeasible_run_has_an_objective_that_rises_while_v_falls():
    found = inspect(Case(Family.GOOD, 36), Regime.THEORY, 0, 20)
    assert found.distances.max() > 1e-4
    assert found.rises > 0
    assert np.diff(found.objective).max() > 0 > np.diff(found.surrogate).max()
    # Lemma 3.1's bound is too loose to fail here, the length has no constant to be held to, and 20 sweeps
    # end before the run is stationary.
    undecided = ("error bound", "finite length", "stationarity")
    assert {check.verdict for check in found.audit.checks if check.name not in undecided} == {"holds"}


def test_the_printed_parameters_are_outside_the_theory():
    checks = inspect(Case(Family.RANDOM, 12), Regime.PRINTED, 0, 5).audit.checks
    outside = {check.name for check in checks if check.verdict == "outside_hypotheses"}
    assert {"proximal parameter", "Condition 4.1(a)", "Condition 4.1(b)"} <= outside


@pytest.mark.parametrize(
    ("theta", "schedule", "attained"),
    [
        (0, Constant(0), True),
        (0.5, Geometric(0.1, 0.9), True),
        (0.5, Power(0.1, 1.25), False),
        (0.75, Power(0.1, 3), True),
    ],
)
def test_measured_rates_respect_their_bounds(theta, schedule, attained):
    pair = Comparison(predicted_rate(theta, schedule), measure_rate(theta, schedule, 300).rate)
    assert (pair.respected, pair.attained) == (True, attained)


def test_a_rate_below_its_bound_is_caught():
    too_slow = measure_rate(0.75, Constant(0), 300).rate
    for theta in (0, 0.5, 2 / 3):
        assert not Comparison(predicted_rate(theta), too_slow).respected
    assert not Comparison(predicted_rate(0.75), Rate(RateKind.UNDETERMINED)).respected


@pytest.mark.parametrize("contest", CONTESTS)
def test_the_methods_of_a_contest_start_from_one_objective(contest):
    values = [entry.problem.objective(entry.start) for entry in CONTESTS[contest](32, 0).values()]
    assert values == pytest.approx([values[0]] * len(values), rel=1e-12)
