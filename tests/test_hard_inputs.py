"""Kinds of hard input that cut across the package, tried through its public names."""

import math
import time

import cvxpy as cp
import numpy as np
import pyproximal
import pytest
from scipy import sparse

import palmverify as pv
from palmverify.applications.bilinear.regularisers import norm_bound

DATA = np.array([[200.0, 0, 17], [3, 250, 90], [0, 128, 255], [40, 1, 77]])
START = (np.array([[1.0, 0], [0, 1], [1, 1], [1, 0]]), np.array([[9.0, 1, 2], [1, 8, 7]]))
TERMS = [
    pv.terms.Zero(),
    pv.terms.NonNegative(),
    pv.terms.Box(0.5, 100),
    pv.terms.L1(2),
    pv.terms.Custom(lambda x: np.sum(x**2), lambda x, step: x / (1 + 2 * step)),
    pv.terms.as_term(pyproximal.L1(sigma=2.0)),
    pv.sets.Bounds(0.5, 100, DATA.shape),
]
each_term = pytest.mark.parametrize("term", TERMS, ids=lambda term: type(term).__name__)


def distance(term=None, gradient=lambda z: z[1] - 1):
    blocks = [pv.Block(lambda z: z[0] - 1, 1.0), pv.Block(gradient, 1.0, term)]
    return pv.Problem(lambda z: 0.5 * sum(np.sum((x - 1) ** 2) for x in z), blocks)


@pytest.mark.parametrize(
    ("matrix", "norm"),
    [
        (np.diag([1.0, -3.0]), 3),
        ([[0, 5], [0, 0]], 5),
        ([[1, -1], [-1, 1]], 2),
        ([[1, 1], [0, 1]], (1 + math.sqrt(5)) / 2),
        (np.diag([1 - 1e-6] * 50 + [1.0]), 1),
        (np.full((2, 2), 255, np.uint8), 510),
    ],
    ids=["indefinite", "nilpotent", "blind to ones", "shear", "no gap", "uint8"],
)
def test_a_spectral_norm_is_an_upper_bound_where_the_power_method_fails(matrix, norm):
    for form in (matrix, sparse.csr_array(matrix)):
        assert norm <= norm_bound(form) <= norm * (1 + 1e-10)


def half_disc():
    x = cp.Variable(2)
    return pv.sets.CvxpySet(x, [cp.sum_squares(x) <= 1, x[0] >= 0])


@pytest.mark.parametrize(
    ("term", "point", "outward"),
    [
        (pv.terms.NonNegative(), [0, 1], [-1, 0]),
        (pv.terms.L1(0, nonnegative=True), [0, 1], [-1, 0]),
        (pv.sets.Bounds(0, 1, 2), [0, 1], [-1, 1]),
        (pv.sets.TransportPolytope([1, 1]), [[0, 1], [1, 0]], [[-1, 1], [1, 1]]),
        (half_disc(), [0.6, 0.8], [1, 1]),
    ],
)
def test_one_rounding_outside_is_inside(term, point, outward):
    assert term.value(np.add(point, np.multiply(2.0**-52, outward))) == 0
    assert term.value(np.add(point, np.multiply(1e-12, outward))) == math.inf


@each_term
@pytest.mark.parametrize("form", [np.uint8, np.float32, np.ndarray.tolist, sparse.csr_array])
def test_a_prox_of_any_real_array_is_the_float64_one(term, form):
    np.testing.assert_array_equal(term.prox(form(DATA), 0.3), term.prox(DATA, 0.3), strict=True)


@each_term
@pytest.mark.parametrize("form", [np.uint8, np.float32, np.ndarray.tolist, sparse.csr_array])
def test_a_value_at_any_real_array_is_the_float64_one(term, form):
    assert term.value(form(DATA)) == term.value(DATA)


def test_a_mix_of_types_gives_the_float64_run():
    expected = pv.solve(pv.applications.sparse_nmf(DATA, 2, 3), START, pv.PALM(), 10)
    problem = pv.applications.sparse_nmf(sparse.csc_array(np.uint8(DATA)), 2, 3)
    run = pv.solve(problem, (np.bool_(START[0]), np.asfortranarray(START[1], np.float32)), pv.PALM(), 10)
    np.testing.assert_allclose(run.objective, expected.objective, rtol=1e-12)


@each_term
def test_a_prox_keeps_the_phase_of_complex_input_or_refuses_it(term):
    if type(term).__name__ in ("Zero", "L1", "Custom", "PyProximalTerm"):
        np.testing.assert_allclose(term.prox(1j * DATA, 0.3), 1j * term.prox(DATA, 0.3), atol=1e-15)
    else:
        with pytest.raises(pv.InputError, match="complex"):
            term.prox(DATA + 1j, 1.0)


@pytest.mark.parametrize(
    "call",
    [
        lambda: pv.project(pv.sets.Birkhoff(2), 1j * np.eye(2)),
        lambda: pv.exact_projection(pv.sets.Birkhoff(2), 1j * np.eye(2)),
        lambda: pv.sets.Birkhoff(2).value(np.eye(2) + 1j),
        lambda: pv.sets.Polyhedron([[1j]], [1]),
        lambda: pv.sets.TransportPolytope([1, 1 + 1j]),
        lambda: pv.terms.Box(0, 1j),
        lambda: pv.terms.L1(1j),
        lambda: pv.terms.Custom(lambda x: np.sum(x + 1j), np.add).value(np.ones(2)),
        lambda: pv.terms.Custom(np.sum, lambda x, step: x + 1j).prox(np.ones(2), 1.0),
        lambda: pv.terms.as_term(pyproximal.L2(b=np.array([1j, 1]))).prox(np.ones(2), 1.0),
        lambda: pv.fit_rate(0.5j ** np.arange(50)),
        lambda: pv.audit(pv.Trace(distance(), [([0.0], [0.0]), ([0.5], [0.5j])], pv.PALM(2))),
    ],
)
def test_no_imaginary_part_is_dropped(call):
    with pytest.raises(pv.InputError, match="complex"):
        call()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: pv.terms.Custom(np.sum, np.add, accuracy=math.inf), "accuracy"),
        (lambda: pv.terms.Custom(np.sum, np.add, accuracy=math.nan), "accuracy"),
        (lambda: pv.terms.Custom(lambda x: np.all(x > 0), np.add).value(np.ones(2)), "indicator is 0"),
        (lambda: pv.terms.Custom(np.abs, np.add).value(np.ones(2)), r"one number.*\(2,\)"),
        (lambda: pv.terms.Custom(lambda x: None, np.add).value(np.ones(2)), "not None"),
    ],
)
def test_a_term_that_would_blind_the_audit_is_refused(call, cause):
    with pytest.raises(pv.InputError, match=cause):
        call()


def test_a_weighted_nuclear_norm_is_not_taken_for_convex():
    weighted = pv.terms.as_term(pyproximal.Nuclear((2, 2), np.array([1.0, 9.0])))
    first, second = np.diag([1.0, 0]), np.diag([0, 1.0])
    assert weighted.value((first + second) / 2) > max(weighted.value(first), weighted.value(second))
    assert not weighted.convex
    assert pv.terms.as_term(pyproximal.Nuclear((2, 2), 3.0)).convex


@pytest.mark.parametrize("method", [pv.PALM(), pv.ASAP(), pv.TITAN()], ids=lambda m: type(m).__name__)
def test_a_gradient_that_would_broadcast_is_named_by_solve_and_by_audit(method):
    problem = distance(gradient=lambda z: (z[1] - 1)[:, np.newaxis])
    start, cause = (np.zeros(2), np.zeros(3)), r"block 1 has shape \(3, 1\).*\(3,\)"
    with pytest.raises(pv.InputError, match=cause):
        pv.solve(problem, start, method)
    with pytest.raises(pv.InputError, match=cause):
        pv.audit(pv.Trace(problem, [start, (np.ones(2), np.ones(3))], method))


@pytest.mark.parametrize("method", [pv.PALM(), pv.TITAN(pv.surrogates.Composite())], ids=["PALM", "TITAN"])
@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_scaled_ratings_give_no_false_violation(method, scale):
    ratings = scale * np.where(DATA == 90, np.nan, DATA)
    problem = pv.applications.matrix_completion(ratings, 2, 0.1 * scale**2, 5 / math.sqrt(scale))
    run = pv.solve(problem, [math.sqrt(scale) * x for x in START], method, 15, 0)
    assert pv.audit(run).ok


def test_iterates_that_need_pickle_are_refused(tmp_path):
    ragged = np.array([np.ones(2), np.ones(3)], dtype=object)
    np.savez(tmp_path / "iterates.npz", x=ragged, y=ragged)
    with pytest.raises(pv.InputError, match="pickle"):
        pv.files.read_iterates(tmp_path / "iterates.npz", distance())


@pytest.mark.parametrize(
    "read",
    [
        pv.files.read_matrix,
        pv.files.read_ratings,
        pv.files.read_log,
        pv.files.read_image,
        pv.load,
        lambda path: pv.files.read_iterates(path, distance()),
    ],
)
def test_a_file_past_the_size_limit_is_refused_at_once(tmp_path, monkeypatch, read):
    monkeypatch.delenv("PALMVERIFY_MAX_GIB", raising=False)
    with (tmp_path / "huge").open("wb") as stream:
        stream.truncate(4 * 2**30 + 1)
    began = time.perf_counter()
    with pytest.raises(pv.InputError, match="past the size limit of 4 GiB"):
        read(tmp_path / "huge")
    assert time.perf_counter() - began < 2
    (tmp_path / "huge").unlink()


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_data_whose_squares_leave_float64_are_refused(scale):
    with pytest.raises(pv.InputError, match="rescale"):
        pv.applications.relative_error(scale * DATA, START)
