import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from palmverify.kernels.selection import keep_largest


def by_sorting(columns, kept, nonnegative):
    result = np.maximum(columns, 0.0) if nonnegative else columns.copy()
    np.put_along_axis(result, np.argsort(-np.abs(result), axis=0, kind="stable")[kept:], 0.0, axis=0)
    return result


@given(
    arrays(float, array_shapes(min_dims=2, max_dims=2, max_side=40), elements=st.floats(allow_nan=False)),
    st.integers(0, 42),
    st.booleans(),
)
def test_any_floats_match_a_stable_sort(columns, kept, nonnegative):
    np.testing.assert_array_equal(
        keep_largest(columns, kept, nonnegative), by_sorting(columns, kept, nonnegative)
    )


@pytest.mark.parametrize("nonnegative", [False, True])
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("decimals", [0, 1, 15])
def test_every_count_matches_a_stable_sort_with_many_or_no_ties(nonnegative, order, decimals):
    columns = np.asarray(np.random.default_rng(0).normal(size=(70, 4)).round(decimals), order=order)
    columns.flags.writeable = False
    for kept in range(72):
        result = keep_largest(columns, kept, nonnegative)
        np.testing.assert_array_equal(result, by_sorting(columns, kept, nonnegative))
        assert result.flags[f"{order}_CONTIGUOUS"]


def test_neighbouring_floats_are_told_apart():
    column = (1 + np.finfo(float).eps * np.array([2.0, 0, 3, 1]))[:, None]
    assert np.flatnonzero(keep_largest(column, 2, False)).tolist() == [0, 2]


@pytest.mark.parametrize("nan", [np.nan, -np.nan])
def test_nan_survives_so_that_the_driver_sees_it(nan):
    assert np.isnan(keep_largest(np.array([[1.0], [nan], [2.0]]), 1, True)[1, 0])
