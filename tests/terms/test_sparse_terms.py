import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import lambertw

from palmverify import InputError
from palmverify.terms import L0, ExponentialPenalty, NonNegativeL0, Sparse, SparseNonNegative

# Each term beside its definition, written without the library.
COUNTING = [
    (Sparse(2), lambda u: 0 if (u != 0).sum(axis=0).max() <= 2 else math.inf),
    (Sparse(2, per_column=False), lambda u: 0 if (u != 0).sum() <= 2 else math.inf),
    (SparseNonNegative(1), lambda u: 0 if (u != 0).sum(axis=0).max() <= 1 and u.min() >= 0 else math.inf),
    (
        SparseNonNegative(3, per_column=False),
        lambda u: 0 if (u != 0).sum() <= 3 and u.min() >= 0 else math.inf,
    ),
    (L0(0.7), lambda u: 0.7 * (u != 0).sum()),
    (NonNegativeL0(0.7), lambda u: 0.7 * (u != 0).sum() if u.min() >= 0 else math.inf),
]
PENALTY = ExponentialPenalty(0.1, 5.0)
TERMS = [term for term, _ in COUNTING] + [PENALTY]


@pytest.mark.parametrize(("term", "definition"), COUNTING)
@given(x=arrays(float, (3, 2), elements=st.integers(-12, 12).map(lambda n: n / 4)), step=st.floats(0.1, 3))
def test_prox_is_the_best_of_all_supports(term, definition, x, step):
    def cost(u):
        return definition(u) + np.sum((u - x) ** 2) / (2 * step)

    candidates = [x * np.reshape(mask, x.shape) for mask in itertools.product([0, 1], repeat=x.size)]
    assert cost(term.prox(x, step)) == pytest.approx(min(map(cost, candidates)))
    assert [term.value(u) for u in candidates] == pytest.approx([definition(u) for u in candidates])


def test_ties_keep_exactly_the_allowed_count_and_the_first_entries():
    assert_array_equal(SparseNonNegative(2).prox(np.ones((3, 2)), 1.0), [[1, 1], [1, 1], [0, 0]])
    assert_array_equal(
        Sparse(3, per_column=False).prox(-np.ones((3, 2), order="F"), 1.0), [[-1, -1], [-1, 0], [0, 0]]
    )


def test_a_point_one_rounding_error_outside_is_inside():
    assert SparseNonNegative(1).value(np.array([1.0, 1e-17, -1e-17])) == 0
    assert SparseNonNegative(1).value(np.array([1.0, 1e-9, 0.0])) == math.inf


@pytest.mark.parametrize("term", TERMS)
@pytest.mark.parametrize(
    "convert",
    [np.ndarray.tolist, np.asfortranarray, np.uint8, np.float32, lambda x: np.broadcast_to(x, x.shape)],
)
def test_any_real_array_gives_the_float64_result(term, convert):
    x = np.array([[200.0, 0], [3, 1], [250, 2]])
    result = term.prox(convert(x), 0.8)
    assert result.dtype == np.float64
    assert_array_equal(result, term.prox(x, 0.8))
    assert term.value(convert(result.round())) == pytest.approx(term.value(result.round()))


@pytest.mark.parametrize("term", TERMS)
def test_a_complex_entry_counts_by_its_modulus_or_is_refused_and_nan_is_passed_on(term):
    if type(term) in (Sparse, L0):
        assert_array_equal(term.prox(np.array([3j, 0.1]), 1.0), term.prox(np.array([3, 0.1]), 1.0) * [1j, 1])
    else:
        with pytest.raises(InputError, match="complex"):
            term.prox(np.array([1j, 2]), 1.0)
    assert np.isnan(term.prox(np.array([np.nan, 2.0]), 1.0)[0])


@pytest.mark.parametrize(
    "build", [lambda: Sparse(-1), lambda: Sparse(1.5), lambda: L0(-1), lambda: ExponentialPenalty(0.1, 0)]
)
def test_bad_parameters_are_refused(build):
    with pytest.raises(InputError):
        build()


@given(st.floats(1e-3, 5), st.floats(0.1, 30), st.floats(1e-3, 10))
def test_exponential_prox_beats_every_point_of_a_fine_grid(weight, theta, step):
    x, grid = np.linspace(-4, 4, 41)[:, None], np.linspace(-4, 4, 8001)

    def cost(u):
        return weight * (1 - np.exp(-theta * np.abs(u))) + (u - x) ** 2 / (2 * step)

    found = cost(ExponentialPenalty(weight, theta).prox(x, step))
    assert np.all(found.ravel() <= cost(grid).min(axis=1) + 1e-12)


@pytest.mark.parametrize("step", [1e-6, 0.1, 0.4, 1.0, 30.0])
def test_exponential_prox_matches_scipys_lambert_w(step):
    x, gamma = np.linspace(1e-3, 5, 3000), 0.1 * step
    branch = lambertw(-gamma * 25 * np.exp(-5 * x), tol=1e-14)
    root = x + branch.real / 5
    wins = (branch.imag == 0) & (root > 0) & ((root - x) ** 2 / 2 - gamma * np.expm1(-5 * root) < x**2 / 2)
    assert_allclose(PENALTY.prox(-x, step), -np.where(wins, root, 0), rtol=0, atol=1e-13)


def test_exponential_prox_at_the_branch_point_and_with_a_step_for_each_entry():
    assert ExponentialPenalty(1.0, 1.0).prox(np.array([1.0]), 1.0)[0] == pytest.approx(0, abs=1e-7)
    assert_array_equal(
        PENALTY.prox(np.ones(2), np.array([0.1, 2.0])), [PENALTY.prox(1.0, s) for s in (0.1, 2.0)]
    )


@given(*[arrays(float, 5, elements=st.floats(-3, 3))] * 2)
def test_the_majoriser_lies_above_the_penalty_and_touches_it(at, x):
    tangent = PENALTY.majoriser(at)
    assert tangent.convex
    assert tangent.value(at) == pytest.approx(0.1 * np.sum(1 - np.exp(-5 * np.abs(at))), abs=1e-14)
    assert tangent.value(x) >= PENALTY.value(x) - 1e-14
