"""A quick part of the field trial: each family, each library and each kind of bug, on one seed."""

import pytest

from benchmarks.field.__main__ import main
from benchmarks.field.bugs import BUGS
from benchmarks.field.configurations import CONFIGURATIONS
from benchmarks.field.scoring import under_claim, with_bug, without_method

SEEDS = [0]


def installed(name):
    if not CONFIGURATIONS[name].installed:
        pytest.skip(f"{CONFIGURATIONS[name].library} is not installed")
    return CONFIGURATIONS[name]


@pytest.mark.parametrize(
    "name",
    [
        "pyproximal/gradient-restart",
        "pyproximal/ipalm-dynamic",
        "pyproximal/anderson",
        "pylops/complex-fista",
        "copt/backtracking",
        "proxmin/palm",
        "odl/over-relaxed",
        "sklearn/shuffled-hals",
        "tensorly/als",
        "tensorly/multiplicative",
    ],
)
def test_a_public_solver_is_identified_and_not_accused(name):
    configuration = installed(name)
    for outcome in (*without_method(configuration, SEEDS), *under_claim(configuration, SEEDS)):
        assert outcome.miss is None, str(outcome.report)


@pytest.mark.parametrize(
    "name",
    [
        "gradient/no-ridge",
        "lipschitz/short-power-iteration",
        "prox/first-prox-for-both",
        "infeasible/no-projection",
        "step/too-long",
        "order/late-update",
        "extrapolation/no-momentum",
        "nonfinite/zero-by-zero",
    ],
)
def test_a_bug_in_a_public_solver_is_caught_and_named(name):
    installed(BUGS[name][1].host)
    (outcome,) = with_bug(name, SEEDS)
    assert outcome.named, str(outcome.report)


def test_the_command_prints_its_three_tables(capsys):
    installed("proxmin/ista")
    assert main(["proxmin/ista", "order/backwards", "--seeds", "1", "--first-seed", "0"]) == 0
    assert capsys.readouterr().out.count("| all | 1 |") == 3
