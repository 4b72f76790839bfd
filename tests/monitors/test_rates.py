import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import palmverify as pv
from palmverify.parameters.schedules import Constant, Floored, Geometric, Power
from tests.monitors.sequences import score

K = np.arange(500.0)


def noise(seed=0):
    return np.exp(0.05 * np.random.default_rng(seed).standard_normal(K.size))


@pytest.mark.parametrize("kind", ["finite", "linear", "sublinear"])
def test_known_rates_with_a_transient_noise_and_a_floor(kind):
    right_kind, accurate, _ = score(kind, 150 if kind == "sublinear" else 60)
    assert right_kind >= 0.95
    assert accurate >= 0.95


@pytest.mark.parametrize(
    ("errors", "factor"),
    [
        (0.98**K + 0.99**K, 0.99),
        ((K + 1) * 0.95**K, 0.95),
        (0.95**K * np.abs(np.cos(0.3 * K)), 0.95),
        (0.9**K * (1 + 5 * (K % 2)), 0.9),
        ((1 + 0.9**K) - 1, 0.9),
        ((1 + 0.9**K + 1e-15 * np.sin(K)) - 1, 0.9),
        ((1 + (0.9**K).astype(np.float32)) - 1, 0.9),
        (np.append(np.ones(2000), 0.9**K), 0.9),
        (0.5 ** np.arange(3000), 0.5),
        (0.5 ** K[:12], 0.5),
        (1e300 * 0.1**K, 0.1),
        (0.999 ** np.arange(100_000) + 1e-16, 0.999),
    ],
)
def test_linear_decay_in_disguise(errors, factor):
    rate = pv.fit_rate(errors)
    assert rate.kind == "linear"
    assert rate.factor == pytest.approx(factor, abs=0.005)


@pytest.mark.parametrize("exponent", [0.25, 0.5, 1, 2])
@pytest.mark.parametrize("shift", [1, 10, 100])
def test_shifted_powers_and_distances_to_the_last_iterate(exponent, shift):
    errors = (K + shift) ** -float(exponent)
    for sequence in (errors, errors - errors[-1]):
        rate = pv.fit_rate(sequence)
        assert rate.exponent == pytest.approx(exponent, abs=0.02)
        assert rate.interval[0] <= exponent <= rate.interval[1]


def test_the_last_iterate_would_bias_a_straight_line():
    distances = ((K + 1) ** -0.25 - 500**-0.25) * noise()
    assert -np.polyfit(np.log(K[50:250] + 1), np.log(distances[50:250]), 1)[0] > 0.6
    assert pv.fit_rate(distances).exponent == pytest.approx(0.25, abs=0.05)
    assert pv.fit_rate((0.995**K - 0.995**499) * noise()).factor == pytest.approx(0.995, abs=5e-4)


def test_the_window_lies_past_the_transient_and_above_the_floor():
    first, last = pv.fit_rate(0.9**K + 1e4 * 0.6**K + 1e-12).window
    assert 1e4 * 0.6**first < 0.01 * 0.9**first
    assert 0.9**last > 1e-11
    assert 0.9 ** pv.fit_rate(0.9**K, floor=1e-6).window[1] > 1e-6


@pytest.mark.parametrize(
    "errors",
    [
        [],
        [1],
        [0, 0],
        [1, 0.5, 0.2],
        [1, np.nan],
        np.ones(50),
        1.01**K,
        noise(),
        np.exp(-np.sqrt(K)),
        1 + 0.9**K,
    ],
)
def test_short_and_odd_sequences_are_undetermined(errors):
    rate = pv.fit_rate(errors)
    assert rate.kind == "undetermined"
    assert rate.reason


def test_what_noise_hides_is_not_guessed():
    assert pv.fit_rate((K + 1000) ** -2 * noise()).kind == "undetermined"
    assert pv.fit_rate(np.append(0.1**2.0 ** np.arange(4), [0, 0])).kind == "undetermined"


def test_the_first_sweeps_of_a_linear_run_are_not_called_sublinear():
    for seed in range(10):
        M = np.random.default_rng(seed).random((12, 9))
        problem, start = pv.applications.sparse_nmf(M, 2, 12), pv.applications.nmf_start(M, 2, seed)
        assert pv.fit_rate(pv.solve(problem, start, max_iterations=10).step_norms).kind != "sublinear"


def test_one_last_zero_is_finite_only_if_it_is_not_the_reference():
    assert pv.fit_rate([3, 2, 1, 0]).kind == "undetermined"
    assert pv.fit_rate([3, 2, 1, 0], to_last_iterate=False).window == (3, 3)


@pytest.mark.filterwarnings("error")
@given(
    st.lists(st.floats(0, 1e308) | st.sampled_from([0.0, 1.0, 1e-16]), min_size=8, max_size=80), st.booleans()
)
def test_any_sequence_gives_strict_json(values, ordered):
    rate = pv.fit_rate(sorted(values, reverse=True) if ordered else values)
    assert json.loads(json.dumps(rate.to_dict(), allow_nan=False))["kind"] == rate.kind


@pytest.mark.parametrize("errors", [np.ones((3, 3)), [1j], "text", 3.0])
def test_bad_input_is_refused(errors):
    with pytest.raises(pv.InputError):
        pv.fit_rate(errors)


@pytest.mark.parametrize("power", [2, 3, 4, 6])
def test_the_exponent_of_gradient_descent_on_a_power(power):
    x = [0.5]
    for _ in range(1000):
        x.append(x[-1] - 0.1 * power * x[-1] ** (power - 1))
    gaps, steps = np.array(x[:-1]) ** power, -np.diff(x)
    for estimate in (
        pv.estimate_lojasiewicz(gaps),
        pv.estimate_lojasiewicz(gaps, steps),
        pv.estimate_lojasiewicz(gaps - gaps[-1], steps),
    ):
        assert estimate.theta == pytest.approx(1 - 1 / power, abs=0.02)


def test_the_exponent_of_finite_and_odd_runs():
    assert pv.estimate_lojasiewicz([3, 2, 1, 0, 0, 0]).theta == 0
    assert pv.estimate_lojasiewicz(np.ones(40)).theta is None
    assert pv.estimate_lojasiewicz((K + 1) ** -0.5).theta is None


@pytest.mark.parametrize(
    ("theta", "schedule", "kind", "exponent"),
    [
        (0, None, "finite", None),
        (0, Constant(0), "finite", None),
        (0, Geometric(1, 0.5), "linear", None),
        (0, Power(1, 3), "sublinear", 2),
        (0.5, None, "linear", None),
        (0.5, Floored(Power(1, 1.5), 0), "sublinear", 0.5),
        (0.6, Geometric(1, 0.5), "sublinear", 2),
        (0.6, Power(1, 4), "sublinear", 2),
        (0.6, Power(1, 2), "sublinear", 1),
        (0.6, Power(1, 0.75), "undetermined", None),
        (0.5, Floored(Geometric(1, 0.5), 1e-7), "undetermined", None),
    ],
)
def test_predictions_are_those_of_the_printed_table(theta, schedule, kind, exponent):
    rate = pv.predicted_rate(theta, schedule)
    assert (rate.kind, rate.exponent) == (kind, pytest.approx(exponent))
