import os
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from threadpoolctl import threadpool_limits

from palmverify import InputError
from palmverify.kernels import threads
from palmverify.kernels.sparse_rows import SparseRows
from palmverify.kernels.steps import projected_step, step_row
from palmverify.kernels.symmetric import symmetric_times
from palmverify.kernels.thin import PANEL, SLAB, Panels


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def holed(rng, shape=(40, 23)):
    """A dense matrix, a mask with an empty row and column, and the masked entries as a CSR array."""
    dense, mask = rng.normal(size=shape), rng.random(shape) < 0.3
    mask[3], mask[:, -1] = False, False
    return dense, mask, scipy.sparse.csr_array(dense * mask)


@pytest.mark.parametrize("rank", [1, 3, 5, 13, 70])
def test_sparse_kernels_match_dense_numpy(rng, rank):
    dense, mask, sparse = holed(rng)
    own, other = rng.normal(size=(40, rank)), rng.normal(size=(rank, 23)).T
    rows, residual = SparseRows(sparse), mask * (own @ other.T - dense)
    assert_allclose(rows.times(other), (dense * mask) @ other, atol=1e-12)
    assert_allclose(rows.residual_gradient(own, other), residual @ other, atol=1e-11)
    assert rows.squared_residual(own, other) == pytest.approx(np.sum(residual**2), rel=1e-13)


@pytest.mark.parametrize("rank", [1, 4, 5, 11])
@pytest.mark.parametrize("columns", [PANEL, PANEL + 1, 3 * PANEL - 1])
@pytest.mark.parametrize("depth", [17, SLAB, 2 * SLAB + 1])
@pytest.mark.parametrize("share", [0.0, 0.1, 1.0])
def test_packed_product_matches_blas(rng, rank, columns, depth, share):
    matrix, left = rng.normal(size=(columns, depth)).T, rng.normal(size=(depth, rank)).T
    left = np.where(rng.random(left.shape) < share, left, 0.0)
    assert_allclose(Panels(matrix).after(left), left @ matrix, atol=1e-13)


def test_skipping_the_zeros_of_a_factor_keeps_nan():
    left = np.zeros((2, 9))
    left[1, 4] = np.nan
    assert np.isnan(Panels(np.ones((9, PANEL))).after(left)).all(axis=1).tolist() == [False, True]


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("weight", [0.0, 0.4])
@pytest.mark.parametrize("rank", [1, 7, PANEL, PANEL + 1, 2 * PANEL + 3])
@pytest.mark.parametrize("length", [1, PANEL - 1, PANEL, 83])
@pytest.mark.parametrize("kept", [None, 5])
def test_projected_step_matches_numpy(rng, order, weight, rank, length, kept):
    factor = rng.normal(size=(rank, 9))
    gram = factor @ factor.T
    cross, x, previous = (np.asarray(rng.normal(size=(rank, length)), order=order) for _ in range(3))
    centre = x + weight * (x - previous)
    expected = np.maximum(centre - 0.05 * (gram @ centre - cross), 0)
    np.put_along_axis(expected, np.argsort(-expected)[:, kept or length :], 0.0, axis=1)
    value, moved = projected_step(gram, cross, x, previous, weight, 0.05, kept)
    assert_allclose(value, expected, atol=1e-13)
    assert moved == pytest.approx(np.linalg.norm(expected - x))


@pytest.mark.parametrize("size", [1, 7, 50])
def test_symmetric_product_matches_blas(rng, size):
    half, x = rng.normal(size=(size, size)), rng.normal(size=size)
    assert_allclose(symmetric_times(half + half.T, x), (half + half.T) @ x, atol=1e-13)
    with pytest.raises(ValueError, match="shapes"):
        symmetric_times(half, np.ones(size + 1))


@pytest.mark.parametrize("k", [0, 3])
def test_the_step_of_one_row_matches_numpy(rng, k):
    factor, (cross, wide), x = rng.normal(size=(4, 9)), rng.normal(size=(2, 4, 37)), rng.normal(size=37)
    gram, out = factor @ factor.T, np.empty(37)
    moved = step_row(gram, cross, wide, k, x, 0.05, out)
    wide[k] = x
    assert_allclose(out, np.maximum(x - 0.05 * (gram @ wide - cross)[k], 0), atol=1e-13)
    assert moved == pytest.approx(np.linalg.norm(out - x))
    with pytest.raises(ValueError, match="shapes"):
        step_row(gram, cross, wide, 4, x, 0.05, out)


@pytest.mark.parametrize("order", "CF")
def test_the_projection_keeps_nan(order):
    x = np.ones((2, PANEL), order=order)
    cross = x.copy(order)
    cross[1, 3] = np.nan
    assert np.argwhere(np.isnan(projected_step(np.eye(2), cross, x, x, 0.0, 1.0)[0])).tolist() == [[1, 3]]


def test_shapes_that_would_read_out_of_bounds_are_refused(rng):
    rows, ones = SparseRows(holed(rng)[2]), np.ones
    for call in (
        lambda: rows.times(ones((22, 2))),
        lambda: rows.residual_gradient(ones((39, 2)), ones((23, 2))),
        lambda: rows.squared_residual(ones((40, 2)), ones((23, 3))),
        lambda: Panels(ones((3, PANEL - 1))),
        lambda: Panels(ones((3, PANEL))).after(ones((2, 4))),
        lambda: projected_step(ones((2, 2)), ones((2, 5)), ones((2, 6)), ones((2, 6)), 0.0, 1.0),
    ):
        with pytest.raises(InputError):
            call()


def test_threads_follow_the_blas_limit():
    with threadpool_limits(1):
        assert threads.thread_count() == 1
    with threadpool_limits(2):
        assert threads.thread_count() == 2


def test_results_do_not_depend_on_the_number_of_threads(rng, monkeypatch):
    dense, _, sparse = holed(rng, (90, 5 * PANEL + 3))
    rows, panels = SparseRows(sparse), Panels(dense)
    own, other = rng.normal(size=(90, 3)), rng.normal(size=(dense.shape[1], 3))

    def results():
        return rows.residual_gradient(own, other), rows.squared_residual(own, other), panels.after(own.T)

    alone = results()
    monkeypatch.setattr(threads, "ENTRIES_PER_THREAD", 10)
    monkeypatch.setattr(threads, "thread_count", lambda: 3)
    for shared, expected in zip(results(), alone, strict=True):
        assert_array_equal(shared, expected)


def run_python(code, **environment):
    subprocess.run([sys.executable, "-c", code], env=os.environ | environment, check=True, timeout=240)


def test_a_processor_without_wide_registers_gets_the_same_products(tmp_path):
    run_python(
        "import numpy as np; from palmverify.kernels.thin import PANEL, Panels;"
        "M = np.arange(63.0).reshape(3, 21); W = np.arange(18.0).reshape(6, 3);"
        "assert PANEL == 8 and np.array_equal(Panels(M).after(W), W @ M)",
        NUMBA_CPU_NAME="generic",
        NUMBA_CACHE_DIR=str(tmp_path),
    )


def test_a_small_dense_problem_never_imports_numba():
    run_python(
        "import sys, numpy as np, palmverify as pv; from palmverify.applications import plain_nmf;"
        "M = np.eye(5); pv.solve(plain_nmf(M, 2), pv.applications.nmf_start(M, 2), max_iterations=3);"
        "assert 'numba' not in sys.modules"
    )
