"""The experiments on our own results for inexact PALM."""

import numpy as np
import pytest

import palmverify as pv
from palmverify.reproductions import beyond
from palmverify.reproductions.beyond import faces, race_tables, races, surrogate_figure
from palmverify.reproductions.beyond.races import INERTIAL, PAPER, PRINTED, Ellipsoids, Finish, Transport
from palmverify.reproductions.data.locating import locate
from palmverify.reproductions.experiment import Setup
from palmverify.reproductions.profiles import Profile


@pytest.mark.parametrize("experiment", beyond.EXPERIMENTS, ids=lambda experiment: experiment.id)
def test_each_item_assembles_without_a_violation(experiment, empty_data):
    setup = Setup(Profile.SMOKE, locate(experiment.data))
    results = {key: job.function(**job.arguments) for key, job in experiment.jobs(setup).items()}
    item = experiment.assemble(setup, results)
    assert item.summary and item.audits and not any(audit.violated for audit in item.audits)
    assert all(len(row) == len(table.header) for table in item.tables for row in table.rows)


@pytest.mark.parametrize("kind", [Transport, Ellipsoids])
def test_the_inertia_is_chosen_on_other_sizes_and_starts_than_are_reported(kind):
    jobs = race_tables.jobs(kind, Setup(Profile.HOUR)).values()
    trials = [job.arguments for job in jobs if job.function is races.trial]
    reported = [job.arguments for job in jobs if job.function is races.race]
    assert kind.inertia in {trial["inertia"] for trial in trials}
    assert not {trial["track"] for trial in trials} & {run["track"] for run in reported}
    assert not {seed for trial in trials for seed in trial["seeds"]} & {run["seed"] for run in reported}
    assert len(reported) == 15 * len(kind.entrants)


def test_a_race_stops_at_the_papers_violation():
    track = Transport(12)
    run, least = races.solve(track, track.methods()[INERTIAL], 0, 500)
    assert run.iterations < 500 and least < 1e-6
    assert pv.applications.relative_kkt_violation(track.build(), run.z) == pytest.approx(least, abs=1e-9)


def test_a_run_that_does_not_arrive_is_reported_as_a_miss():
    arrived, stuck = Finish(100, 400, 4.0, 1e-7), Finish(200, 1000, 4.0, 1e-3)
    results = {(PAPER, 0): stuck, (PRINTED, 0): arrived, (INERTIAL, 0): stuck}
    summary = race_tables.assemble(Transport, Setup(Profile.SMOKE), results).summary
    assert "0 of 1 starts arrive" in summary and "2 times the sweeps and 2.5 times" in summary


def test_the_objective_rises_often_while_both_surrogates_fall():
    run = surrogate_figure.measure(36, 30)
    assert run.rises == np.sum(np.diff(run.objective) > 0) >= 10
    assert run.objective.min() < 0 and np.diff(run.paper).max() < 0 and np.diff(run.sharp).max() < 0


def test_the_projection_onto_unit_rows_beats_a_search():
    targets = np.array([[0.3, -1.0, 2.0], [-0.5, -0.1, -3.0]])
    rivals = np.vstack([np.abs(np.random.default_rng(0).normal(size=(2000, 3))), np.eye(3)])
    rivals /= np.linalg.norm(rivals, axis=1, keepdims=True)
    nearest = faces.UNIT_ROWS.prox(targets, 1.0)
    assert faces.UNIT_ROWS.value(nearest) == 0
    for target, point in zip(targets, nearest, strict=True):
        assert np.linalg.norm(point - target) <= np.linalg.norm(rivals - target, axis=1).min()
