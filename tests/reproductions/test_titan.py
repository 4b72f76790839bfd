import numpy as np
import pytest

from palmverify.reproductions import catalogue
from palmverify.reproductions.data.loading import load_matrix
from palmverify.reproductions.data.locating import locate
from palmverify.reproductions.experiment import Setup
from palmverify.reproductions.profiles import Profile
from palmverify.reproductions.sources import Source
from palmverify.reproductions.titan import completion_jobs, completion_tables, nmf_jobs, nmf_tables, plans
from palmverify.reproductions.titan.histories import History, average


def history(**series):
    return History({name: np.array(values, dtype=float) for name, values in series.items()})


def as_real(profile, *names):
    return Setup(profile, {name: Source(name, "checksum") for name in names})


def pairs(ratings):
    return set(zip(ratings.rows.tolist(), ratings.columns.tolist(), strict=True))


def test_four_sevenths_of_the_authors_test_set_is_trained_on_and_none_of_the_disjoint_one():
    training, authors, disjoint = parts = completion_jobs.split(Source("movielens1m"), seed=0)
    assert len(pairs(authors) & pairs(training)) / len(authors) == pytest.approx(4 / 7, abs=1e-3)
    assert not pairs(disjoint) & pairs(training)
    assert len(disjoint) / len(training) == pytest.approx(3 / 7, abs=1e-3)
    values = np.concatenate([parts.training.values, parts.disjoint.values])
    assert (values.mean(), values.std()) == pytest.approx((0, 1))


@pytest.mark.parametrize("name", ["cbcl", "classic"])
def test_the_svd_bound_is_the_error_of_the_dense_truncated_svd(name):
    matrix = load_matrix(Source(name)) @ np.eye(load_matrix(Source(name)).shape[1])
    left, values, right = np.linalg.svd(matrix)
    error = np.linalg.norm(matrix - left[:, :20] * values[:20] @ right[:20]) / np.linalg.norm(matrix)
    assert nmf_jobs.svd_errors(Source(name), 25)[20] == pytest.approx(error, rel=1e-10)


def test_runs_are_averaged_at_equal_times_as_far_as_the_shortest_goes():
    mean = average(
        [history(seconds=[0, 4], error=[8, 0]), history(seconds=[0, 1, 2], error=[4, 2, 2])], "seconds"
    )
    assert (mean["seconds"].tolist(), mean["error"].tolist()) == ([0, 1, 2], [6, 4, 3])


@pytest.mark.parametrize(
    ("profile", "error", "floor", "verdict"),
    [
        (Profile.QUICK, 0.8915, 0.87, "reproduced"),
        (Profile.QUICK, 0.9000, 0.87, "inconclusive"),
        (Profile.PAPER, 0.9000, 0.87, "differs"),
        (Profile.QUICK, 0.8800, 0.87, "differs"),
        (Profile.QUICK, 0.9000, 0.895, "differs"),
        (Profile.SMOKE, 0.8915, 0.87, "inconclusive"),
    ],
)
def test_a_short_run_differs_only_if_a_longer_one_could_not_agree(profile, error, floor, verdict):
    results = {
        ("run", "classic", "titan", 25, 0): history(sweeps=[0, 1], error=[1, error]),
        ("svd", "classic"): np.full(26, floor),
    }
    rows = nmf_tables.table_2(as_real(profile, "classic"), results).rows
    assert next(row.verdict for row in rows if row.label == "classic titan") == verdict


def test_the_lead_is_measured_at_the_printed_objective():
    sweeps = np.arange(101.0)
    results = {
        ("run", "movielens1m", method, plans.CODE, 0): history(
            sweeps=sweeps, seconds=cost * sweeps, objective=188_790 + 8000 - fall * sweeps
        )
        for method, cost, fall in (("titan-no", 1, 100), ("titan-extra", 2, 1000))
    }
    row = completion_tables.table_5(as_real(Profile.QUICK, "movielens1m"), results).rows[0]
    assert (row.measured, row.verdict) == (pytest.approx(80 / 16), "reproduced")


def test_the_paper_profile_has_the_printed_runs_and_seconds():
    jobs = plans.nmf(as_real(Profile.PAPER, "cbcl", "orl"))
    runs = [
        (key[1], job.arguments["seconds"], job.arguments["sweeps"])
        for key, job in jobs.items()
        if key[0] == "run"
    ]
    assert runs == [("cbcl", 100, None)] * 40 + [("orl", 300, None)] * 40


def test_a_run_limited_by_seconds_ends_in_the_sweep_that_passes_them():
    run = nmf_jobs.factorise(Source("cbcl"), "palm", 25, seed=0, sweeps=None, seconds=0.05)
    assert run["seconds"][-2] < 0.05 <= run["seconds"][-1]


def first_runs_of_quick(id, name, methods, variant):
    (experiment,) = catalogue.select([id])
    setup = Setup(Profile.QUICK, locate([name]))
    jobs = {
        key: job
        for key, job in experiment.jobs(setup).items()
        if key in [("run", name, m, variant, 0) for m in methods]
    }
    item = experiment.assemble(setup, {key: job.function(**job.arguments) for key, job in jobs.items()})
    return {row.label: row for row in item.rows}


@pytest.mark.parametrize("name", ["cbcl", "frey"])
def test_titan_comes_within_three_deviations_of_table_1(data_folder, name):
    assert first_runs_of_quick("titan/table-1", name, ["titan"], 25)[f"{name} titan"].verdict == "reproduced"


def test_the_authors_split_comes_within_a_hundredth_of_table_4(data_folder):
    methods = {"titan-no": 0.7514, "titan-extra": 0.7509}
    rows = first_runs_of_quick("titan/table-4", "movielens1m", methods, plans.CODE)
    for method, printed in methods.items():
        label = f"movielens1m {method} RMSE,"
        assert rows[f"{label} authors' split"].measured == pytest.approx(printed, abs=0.01)
        assert rows[f"{label} authors' split, at the printed objective"].measured == pytest.approx(
            printed, abs=0.01
        )
        assert rows[f"{label} disjoint split"].measured > printed + 0.01
