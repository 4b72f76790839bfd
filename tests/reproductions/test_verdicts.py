import ast
import math

import pytest

from palmverify.reproductions import catalogue
from palmverify.reproductions.data.known import DATA_SETS
from palmverify.reproductions.execution.fingerprint import REPRODUCTIONS
from palmverify.reproductions.experiment import Setup
from palmverify.reproductions.profiles import Profile
from palmverify.reproductions.published import Published, published
from palmverify.reproductions.sources import Source
from palmverify.reproductions.verdicts import Support, bound_row, overall, ratio_row, statement_row, value_row

PRINTED = Published(0.5, 0.01, 3)


@pytest.mark.parametrize(
    ("support", "near", "far"),
    [
        (Support.FULL, "reproduced", "differs"),
        (Support.CUT_SHORT, "reproduced", "inconclusive"),
        (Support.REDUCED, "inconclusive", "inconclusive"),
        (Support.STAND_IN, "no_data", "no_data"),
    ],
)
def test_a_mean_agrees_within_three_printed_deviations(support, near, far):
    verdicts = [value_row("x", PRINTED, value, support).verdict for value in (0.471, 0.529, 0.469, 0.531)]
    assert verdicts == [near, near, far, far]


def test_without_a_deviation_the_printed_digits_decide():
    users, gap = published("titan", "size", "movielens1m", "users"), Published(2.39e-4, None, 6)
    cases = [(users, 6040), (users, 6041), (gap, 2.394e-4), (gap, 2.396e-4)]
    assert [value_row("x", *case, Support.FULL).verdict for case in cases] == ["reproduced", "differs"] * 2


@pytest.mark.parametrize(
    ("printed", "measured", "verdict"),
    [
        (4, 7.9, "reproduced"),
        (4, 2.1, "reproduced"),
        (4, 8.1, "differs"),
        (4, 1.9, "differs"),
        (1.2, 0.9, "differs"),
    ],
)
def test_a_ratio_needs_the_printed_order_and_a_factor_of_two(printed, measured, verdict):
    assert ratio_row("x", printed, measured, Support.FULL).verdict == verdict


def test_a_bound_has_a_side():
    assert bound_row("x", 1, 0.5, Support.FULL, at_most=True).verdict == "reproduced"
    assert bound_row("x", 1, 0.5, Support.FULL, at_most=False).verdict == "differs"


def test_a_missing_measurement_decides_nothing():
    assert value_row("x", PRINTED, math.nan, Support.FULL).verdict == "inconclusive"


def test_an_item_takes_its_worst_row_with_data():
    cases = [
        (True, Support.STAND_IN),
        (True, Support.FULL),
        (False, Support.CUT_SHORT),
        (False, Support.FULL),
    ]
    rows = [statement_row("x", "", "", *case) for case in cases]
    verdicts = [overall(rows[:number]) for number in range(5)]
    assert verdicts == ["illustration", "no_data", "reproduced", "inconclusive", "differs"]


def test_the_printed_factors_are_the_ratios_of_the_printed_times():
    for name in ("movielens1m", "movielens10m", "netflix"):
        lead, total, factor = (
            published("titan", "lead", name, key).value for key in ("lead_seconds", "total_seconds", "factor")
        )
        assert total / lead == pytest.approx(factor, abs=0.01)


def test_no_job_imports_the_published_numbers():
    setup = {name: Source(name) for name in DATA_SETS}
    plans = [
        e.jobs(Setup(Profile.SMOKE, {name: setup[name] for name in e.data})) for e in catalogue.EXPERIMENTS
    ]
    for module in {job.function.__module__ for plan in plans for job in plan.values()}:
        tree = ast.parse(REPRODUCTIONS.joinpath(*module.split(".")[2:]).with_suffix(".py").read_bytes())
        imported = [
            ast.unparse(node) for node in ast.walk(tree) if isinstance(node, ast.Import | ast.ImportFrom)
        ]
        assert not any("published" in line for line in imported), module
