import numpy as np
import pytest

from palmverify.reproductions import catalogue
from palmverify.reproductions.data.loading import load_matrix
from palmverify.reproductions.data.locating import locate
from palmverify.reproductions.experiment import Setup
from palmverify.reproductions.profiles import Profile
from palmverify.reproductions.published import published_curve
from palmverify.reproductions.sources import Source
from palmverify.reproductions.titan import (
    completion_figures,
    completion_jobs,
    nmf_figures,
    nmf_jobs,
    nmf_tables,
    plans,
)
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


def test_runs_are_averaged_at_equal_sweeps_as_far_as_the_shortest_goes():
    mean = average([history(sweeps=[0, 4], error=[8, 0]), history(sweeps=[0, 1, 2], error=[4, 2, 2])])
    assert (mean["sweeps"].tolist(), mean["error"].tolist()) == ([0, 1, 2], [6, 4, 3])


def test_work_is_counted_by_the_authors_formula():
    palm, titan = (nmf_jobs.factorise(Source("cbcl"), method, 25, 0, 1, None) for method in ("palm", "titan"))
    # U (196 × 25) is updated 3 times and V (25 × 120) 5 times, after their products.
    products, on_u, on_v = 2 * 196 * 120 + (196 + 120) * 25, 196 * 26, 120 * 26
    assert palm.last("work") == 1
    assert titan.last("work") == pytest.approx((products + 3 * on_u + 5 * on_v) / (products + on_u + on_v))


def classic_row(setup, at_25, at_20):
    results = {
        ("run", "classic", "titan", rank, 0): history(sweeps=[0, 1], error=[1, error])
        for rank, error in ((25, at_25), (20, at_20))
    }
    return nmf_tables.table_2(setup, results).rows[1]


@pytest.mark.parametrize(
    ("profile", "error", "verdict"),
    [
        (Profile.QUICK, 0.8915, "reproduced"),
        (Profile.QUICK, 0.9000, "inconclusive"),
        (Profile.PAPER, 0.9000, "differs"),
        (Profile.QUICK, 0.8800, "differs"),
        (Profile.SMOKE, 0.8915, "inconclusive"),
    ],
)
def test_a_short_run_differs_only_if_a_longer_one_could_not_agree(profile, error, verdict):
    assert classic_row(as_real(profile, "classic"), error, 0.9).verdict == verdict


def test_the_rank_is_the_cause_only_where_the_lower_rank_agrees():
    setup = as_real(Profile.QUICK, "classic")
    assert "rank 20" in classic_row(setup, 0.88, 0.8915).cause
    assert classic_row(setup, 0.88, 0.885).cause is None


def test_another_version_of_the_data_decides_nothing():
    row = classic_row(
        Setup(Profile.PAPER, {"classic": Source("classic", "x", other_version=True)}), 0.88, 0.88
    )
    assert (row.label, row.verdict) == ("classic titan (another version)", "inconclusive")


@pytest.mark.parametrize(
    ("speed", "power", "verdict", "explained"),
    [(1, 1, "reproduced", False), (8, 1, "differs", True), (8, 2, "differs", False)],
    ids=["as published", "cheaper sweeps", "another shape"],
)
def test_the_cost_of_a_sweep_is_the_cause_only_if_the_shapes_agree(speed, power, verdict, explained):
    results = {}
    for method in plans.NMF_METHODS:
        curve = published_curve("titan", "excess", "cbcl", method)
        work = 100 * curve.x if method == "palm" else 100 / speed * 4.3 * (curve.x / 4.3) ** power
        results["run", "cbcl", method, 25, 0] = history(sweeps=work, work=work, error=0.118 + curve.y)
    lead, end = nmf_figures.figure_1(as_real(Profile.HOUR, "cbcl"), results).rows
    assert (lead.verdict, lead.cause is not None, end.verdict) == (verdict, explained, "reproduced")
    assert lead.measured == pytest.approx(speed * lead.published, rel=0.03)


def test_a_curve_that_ends_clearly_lower_differs_from_a_published_tie():
    results = {
        ("run", "cbcl", method, 25, 0): history(sweeps=[0, 9], work=[0, 9], error=[1, error])
        for method, error in (("palm", 0.121), ("titan", 0.119))
    }
    end = nmf_figures.figure_1(as_real(Profile.PAPER, "cbcl"), results).rows[1]
    assert (end.printed[:7], end.found[:5], end.verdict) == ("neither", "TITAN", "differs")


def test_the_lead_is_counted_in_sweeps_to_the_objective_where_figure_3_ends():
    sweeps = np.arange(101.0)
    results = {
        ("run", "movielens1m", method, plans.CODE, 0): history(
            sweeps=sweeps, work=sweeps, seconds=sweeps**2, objective=190_216 + 100 * (needed - sweeps)
        )
        for method, needed in (("titan-no", 80), ("titan-extra", 16))
    }
    row = completion_figures.table_5(as_real(Profile.QUICK, "movielens1m"), results).rows[0]
    assert (row.measured, row.verdict) == (pytest.approx(80 / 16), "reproduced")


def test_the_published_figure_3_gives_the_factor_of_table_5():
    plain, inertial = (
        published_curve("titan", "objective", "movielens1m", m) for m in ("titan-no", "titan-extra")
    )
    assert plain.x[-1] / inertial.reach(plain.end) == pytest.approx(3.94, rel=0.03)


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
        assert rows[f"{label} disjoint split"].measured > printed + 0.01


def test_the_original_k1b_gives_table_2_at_rank_20(data_folder):
    rows = first_runs_of_quick("titan/table-2", "k1b", ["titan"], 20)
    assert rows["k1b titan, rank 20"].verdict == "reproduced"
