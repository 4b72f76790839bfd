import math

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

import palmverify as pv
from palmverify.applications import Ratings, completion_start, matrix_completion

GENERATOR = np.random.default_rng(0)
TRUTH = GENERATOR.normal(size=(40, 2)) @ GENERATOR.normal(size=(2, 30))
SEEN = GENERATOR.random(TRUTH.shape) < 0.6
HOLED = np.where(SEEN, TRUTH, np.nan)


def test_a_stored_zero_is_a_rating_and_nan_is_none():
    stored = scipy.sparse.csr_array(([0.0, 2.0, np.nan], ([0, 1, 1], [1, 0, 1])), shape=(2, 2))
    dense = np.array([[np.nan, 0.0], [2.0, np.nan]])
    for matrix in (stored, dense, dense.tolist(), np.ma.masked_equal([[9, 0], [2, 9]], 9)):
        ratings = Ratings.from_matrix(matrix)
        assert_array_equal([ratings.rows, ratings.columns, ratings.values], [[0, 1], [1, 0], [0, 2]])
        assert ratings.rmse(([[1], [1]], [[2, 3]])) == pytest.approx(3 / math.sqrt(2))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: Ratings([0, 1, 2, 1], [0, 2, 1, 2], [1, 2, 3, -2], (3, 3)),
            r"\(1, 2\) is rated more than once",
        ),
        (
            lambda: Ratings.from_matrix(scipy.sparse.coo_array(([1, 2], ([0, 0], [1, 1])))),
            r"\(0, 1\) is rated",
        ),
        (lambda: Ratings.from_matrix([[1, np.inf]]), r"\(0, 1\) is inf"),
        (lambda: Ratings.from_matrix([[1j]]), "complex"),
        (lambda: Ratings.from_matrix([[np.nan]]), "no ratings"),
        (lambda: Ratings.from_matrix([1.0]), "2 dimensions"),
        (lambda: Ratings([3], [0], [1], (3, 3)), "rows holds 3"),
        (lambda: Ratings([0], [-1], [1], (3, 3)), "columns holds -1"),
        (lambda: Ratings([0.5], [0], [1], (3, 3)), "whole number"),
        (lambda: Ratings([0, 1], [0], [1], (3, 3)), "one length"),
        (lambda: Ratings([0], [0], [1], 3), "pair"),
        (lambda: Ratings([0], [0], [1], (2**31, 1)), "limit"),
        (lambda: Ratings([0], [0], [1], (3, 3)).rmse((np.ones((2, 1)), np.ones((1, 3)))), "do not fit"),
        (lambda: matrix_completion(HOLED, 2, moduli="nuclear"), "moduli"),
        (lambda: completion_start(HOLED, 31), "rank 31"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(pv.InputError, match=message):
        call()


def test_ratings_are_copied_and_can_be_split():
    values = np.uint8([200, 100, 50])
    ratings = Ratings(np.uint8([2, 0, 1]), [0.0, 1.0, 1.0], values, (3, 2))
    values[:] = 0
    assert_array_equal(ratings.take([0, 2]).matrix.toarray(), [[0, 0], [0, 50], [200, 0]])


def test_the_start_is_orthonormal_seeded_and_near_the_leading_singular_vectors():
    U, V = completion_start(HOLED, 2, seed=3)
    left, _, right = np.linalg.svd(SEEN * TRUTH)
    assert_allclose([U.T @ U, V @ V.T], [np.eye(2)] * 2, atol=1e-13)
    assert_allclose(np.linalg.svdvals(U.T @ left[:, :2]), 1, atol=0.05)
    assert_allclose(np.linalg.svdvals(V @ right[:2].T), 1, atol=0.05)
    assert_array_equal(U, completion_start(HOLED, 2, seed=3)[0])


@pytest.mark.parametrize(("moduli", "order"), [("spectral", 2), ("frobenius", "fro")])
def test_titan_extra_is_the_printed_iteration(moduli, order):
    """(38) to (42) of Hien, Phan and Gillis, on dense arrays."""
    start = completion_start(HOLED, 2)
    now, before, last_moduli, mu = list(start), list(start), [0.0, 0.0], 1.0
    for _ in range(15):
        mu = (1 + math.sqrt(1 + 4 * mu**2)) / 2
        for i in (0, 1):
            U, V = now
            modulus = np.linalg.norm(U.T @ U if i else V @ V.T, order)
            ahead = now[i] + min((mu - 1) / mu, 0.9999 * math.sqrt(last_moduli[i] / modulus)) * (
                now[i] - before[i]
            )
            gradient = U.T @ (SEEN * (U @ ahead - TRUTH)) if i else (SEEN * (ahead @ V - TRUTH)) @ V.T
            target, threshold = ahead - gradient / modulus, 0.5 * np.exp(-5 * np.abs(now[i])) / modulus
            before[i], now[i] = now[i], np.sign(target) * np.maximum(np.abs(target) - threshold, 0)
            last_moduli[i] = modulus
    method = pv.TITAN(
        surrogate=pv.surrogates.Composite(), extrapolation=pv.extrapolations.Nesterov(lagged=False)
    )
    run = pv.solve(matrix_completion(HOLED, 2, moduli=moduli), start, method, 15, 0)
    for found, expected in zip(run.z, now, strict=True):
        assert_allclose(found, expected, atol=1e-10)


@pytest.mark.parametrize("method", [pv.PALM(), pv.TITAN(surrogate=pv.surrogates.Composite())])
def test_unseen_entries_are_recovered_and_an_unrated_row_stays_finite(method):
    ratings = np.vstack([HOLED, np.full(30, np.nan)])
    U, V = pv.solve(matrix_completion(ratings, 2, weight=1e-4), completion_start(ratings, 2), method, 400).z
    assert np.isfinite(U).all()
    assert Ratings.from_matrix(np.where(SEEN, np.nan, TRUTH)).rmse((U[:-1], V)) < 1e-3
