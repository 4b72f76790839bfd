import pickle
import tracemalloc
import warnings

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

import palmverify as pv
from palmverify.applications import nmf_repeats, nmf_start, relative_error, sparse_nmf
from palmverify.applications.nmf.columnwise import column_nmf, column_palm, join_columns, split_columns
from palmverify.applications.nmf.factorisations import palm_sparse_nmf, penalised_nmf, plain_nmf
from palmverify.applications.nmf.symmetric import symmetric_nmf, symmetric_start

COUNTS = (
    np.random.default_rng(0).integers(0, 256, (8, 6)) * (np.arange(8) != 2)[:, None] * (np.arange(6) != 4)
)

# From the TITAN authors' code on CBCL, after 0, 1, 10 and 50 sweeps from the start of seed 0.
AUTHORS = {
    "palm": [0.444843357457, 0.407019495611, 0.296516395581, 0.255901230586],
    "titan": [0.444843357457, 0.285942997887, 0.168146595604, 0.130522206992],
}


@pytest.mark.parametrize("name", AUTHORS)
def test_cbcl_matches_the_authors_code(data_folder, name):
    M = scipy.io.loadmat(data_folder / "cbcl.mat")["X"]
    method = pv.PALM(gamma=1) if name == "palm" else pv.TITAN(order=nmf_repeats(M, 25))
    iterates = [nmf_start(M, 25, seed=0)]
    run = pv.solve(
        sparse_nmf(M, 25, 90), iterates[0], method, 50, 0, callback=lambda now: iterates.append(now.z)
    )
    assert_allclose(
        [relative_error(M, iterates[k]) for k in (0, 1, 10, 50)], AUTHORS[name], rtol=0, atol=1e-9
    )
    assert_allclose(
        np.sqrt(2 * run.objective[[1, 10, 50]]) / np.linalg.norm(M), AUTHORS[name][1:], rtol=0, atol=1e-9
    )


def fit(M, sweeps=10):
    return pv.solve(sparse_nmf(M, 3, 4), nmf_start(M, 3), pv.TITAN(order=nmf_repeats(M, 3)), sweeps, 0)


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        np.uint8,
        np.float32,
        np.asfortranarray,
        lambda M: np.broadcast_to(M.astype(float), M.shape),
        lambda M: scipy.sparse.csc_matrix(M.astype(np.uint8)),
        scipy.sparse.lil_array,
    ],
)
def test_any_storage_gives_the_float64_result_despite_a_zero_row_and_column(convert):
    run, expected = fit(convert(COUNTS)), fit(COUNTS.astype(float))
    assert np.isfinite(expected.objective[1:]).all()
    assert_allclose(run.objective, expected.objective, rtol=1e-9)
    direct = np.linalg.norm(COUNTS - run.z[0] @ run.z[1]) / np.linalg.norm(COUNTS)
    assert relative_error(convert(COUNTS), run.z) == pytest.approx(direct, rel=1e-10)


def test_booleans_count_as_numbers_and_repeated_uint8_entries_add_without_overflow():
    assert_array_equal(fit(COUNTS > 99).objective, fit((COUNTS > 99).astype(float)).objective)
    twice = scipy.sparse.coo_array((np.uint8([200, 200]), ([0, 0], [0, 0])), shape=(1, 1))
    assert relative_error(twice, ([[20]], [[20]])) == 0


@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_scaled_data_scales_the_run_and_passes_the_audit(scale):
    run = fit(scale * COUNTS)
    assert_allclose(run.objective, scale**2 * fit(COUNTS).objective, rtol=1e-8)
    assert "violated" not in {check.verdict for check in pv.audit(run).checks}


@pytest.mark.parametrize("storage", [np.asarray, scipy.sparse.csr_array])
@pytest.mark.parametrize(
    ("entry", "message"), [(np.nan, r"nan at index \(1, 2\)"), (np.inf, "inf at"), (1j, "complex")]
)
def test_bad_entries_are_named(storage, entry, message):
    with pytest.raises(pv.InputError, match=message):
        sparse_nmf(storage([[1, 2, 3], [4, 5, entry]]), 1, 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sparse_nmf(np.ones(3), 1, 1), "shape"),
        (lambda: sparse_nmf(np.ones((0, 3)), 1, 1), "shape"),
        (lambda: sparse_nmf(COUNTS, 0, 1), "rank"),
        (lambda: sparse_nmf(COUNTS, 2, 0.25), "nonzeros"),
        (lambda: penalised_nmf(COUNTS, 2, 1, 1, "l2"), "penalty"),
        (lambda: penalised_nmf(COUNTS, 2, -1, 1), "left_weight"),
        (lambda: relative_error(COUNTS, nmf_start(COUNTS.T, 2)), "do not fit"),
        (lambda: pv.solve(sparse_nmf(COUNTS, 2, 3), nmf_start(COUNTS, 3)), "shape"),
        (lambda: join_columns(nmf_start(COUNTS, 2)), "vector"),
        (lambda: split_columns((np.ones((2, 2)), np.ones((3, 2)))), "shapes"),
        (lambda: symmetric_nmf(COUNTS, 2), "square"),
        (lambda: symmetric_nmf([[1, 2], [3, 1]], 1), r"M\[0, 1\] differs"),
        (lambda: symmetric_nmf(scipy.sparse.csr_array([[1, 2], [3, 1]]), 1), "not symmetric"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(pv.InputError, match=message):
        call()


@pytest.mark.parametrize("M", [np.zeros((4, 5)), scipy.sparse.csr_array((4, 5))])
def test_a_zero_matrix_is_fitted_exactly(M):
    assert relative_error(M, fit(M).z) == 0


def test_the_problem_keeps_its_own_copy_of_the_data_and_can_be_sent_to_a_worker():
    M = COUNTS.astype(float)
    problem, z = sparse_nmf(M, 3, 4), nmf_start(M, 3)
    M[:] = 0
    assert pickle.loads(pickle.dumps(problem)).f(z) == pytest.approx(
        0.5 * np.sum((COUNTS - z[0] @ z[1]) ** 2)
    )


def test_a_sparse_matrix_is_never_made_dense():
    fit(scipy.sparse.csr_array(COUNTS), 1)  # loads the kernels before memory is watched
    tracemalloc.start()
    M = scipy.sparse.random_array((30_000, 40_000), density=1e-5, rng=0)
    assert relative_error(M, fit(M, 2).z) < 1
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30_000 * 40_000 / 10


def test_the_objective_stays_accurate_near_an_exact_fit():
    U, V = nmf_start(COUNTS, 2)
    assert plain_nmf(U @ V + 1e-7, 2).f((U, V)) == pytest.approx(0.5 * COUNTS.size * 1e-14, rel=1e-5, abs=0)


def test_palm_sparse_nmf_is_the_printed_iteration():
    def largest(X, s):
        return np.where(np.sort(X, axis=None)[-s] <= X, np.maximum(X, 0), 0)

    X, Y = start = nmf_start(COUNTS, 3)
    for _ in range(10):
        X = largest(X - (X @ Y - COUNTS) @ Y.T / (1.2 * np.linalg.norm(Y @ Y.T)), 11)
        Y = largest(Y - X.T @ (X @ Y - COUNTS) / (1.3 * np.linalg.norm(X.T @ X)), 9)
    U, V = pv.solve(palm_sparse_nmf(COUNTS, 3, 11, 9), start, pv.PALM([1.2, 1.3]), 10, 0).z
    assert_allclose(U, X, atol=1e-9)
    assert_allclose(V, Y, atol=1e-9)


@pytest.mark.parametrize(("penalty", "size"), [("l1", np.sum), ("l0", np.count_nonzero)])
def test_penalised_objective_is_its_definition(penalty, size):
    run = pv.solve(penalised_nmf(COUNTS, 3, 2.0, 30.0, penalty), nmf_start(COUNTS, 3), max_iterations=20)
    U, V = run.z
    assert min(U.min(), V.min()) == 0
    assert run.objective[-1] == pytest.approx(
        0.5 * np.sum((COUNTS - U @ V) ** 2) + 2 * size(U) + 30 * size(V)
    )


@pytest.mark.parametrize("method", [pv.PALM(1), pv.GaussSeidel()])
@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_array], ids=["numpy", "compiled"])
def test_exact_column_steps_are_scikit_learns_coordinate_descent(method, form):
    factorise = pytest.importorskip("sklearn.decomposition").non_negative_factorization
    M = COUNTS.astype(float)
    U, V = nmf_start(M, 3)
    with warnings.catch_warnings(action="ignore"):
        W, H, _ = factorise(M, U.copy(), V.copy(), 3, init="custom", tol=0, max_iter=15)
    U, V = join_columns(pv.solve(column_nmf(form(M), 3), split_columns((U, V)), method, 15, 0).z)
    assert_allclose(U, W, atol=1e-8)
    assert_allclose(V, H, atol=1e-8)


def test_column_palm_ends_at_a_critical_point():
    U, V = join_columns(
        pv.solve(column_nmf(COUNTS, 3), split_columns(nmf_start(COUNTS, 3)), column_palm(3), 5000, 1e-12).z
    )
    residual = U @ V - COUNTS
    assert_allclose(np.minimum(U, residual @ V.T), 0, atol=1e-4)
    assert_allclose(np.minimum(V, U.T @ residual), 0, atol=1e-4)


@pytest.mark.parametrize("scale", [1e-6, 1.0, 1e6])
def test_the_quartic_kernel_dominates_f_and_its_prox_inverts_its_gradient(scale):
    problem, generator = symmetric_nmf(COUNTS @ COUNTS.T, 2), np.random.default_rng(1)
    kernel = problem.blocks[0].kernel
    for _ in range(20):
        X, Y = scale * 100 * generator.normal(size=(2, 8, 2))
        turn = np.vdot(kernel.gradient(X) - kernel.gradient(Y), X - Y)
        assert np.vdot(problem.gradient(0, (X,)) - problem.gradient(0, (Y,)), X - Y) <= turn
        assert turn >= kernel.strong_convexity * np.sum((X - Y) ** 2) * (1 - 1e-12)
        slope = (kernel.value(X + 1e-5 * Y) - kernel.value(X - 1e-5 * Y)) / 2e-5
        assert slope == pytest.approx(np.vdot(kernel.gradient(X), Y), rel=1e-6)
        dual = kernel.gradient(X)
        assert_allclose(kernel.gradient(kernel.prox(dual, 1.0)), np.maximum(dual, 0), rtol=1e-12)


def test_the_bregman_surrogate_recovers_two_clusters():
    M = np.kron(np.eye(2), np.ones((3, 3)))
    (X,) = pv.solve(
        symmetric_nmf(M, 2), symmetric_start(M, 2), pv.TITAN(surrogate=pv.surrogates.Bregman()), 3000
    ).z
    assert_allclose(X @ X.T, M, atol=1e-5)
