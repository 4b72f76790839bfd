import math

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

import palmverify as pv
from palmverify.sets import Birkhoff, Bounds, CvxpySet, Ellipsoid, Polyhedron, TransportPolytope

x, y = cp.Variable(2), cp.Variable(2)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: TransportPolytope([1]), "empty.*one cell"),
        (lambda: TransportPolytope([0.6, 0.2, 0.2]), "empty.*cell 0 holds more than half"),
        (lambda: TransportPolytope([1, 0, 1]), "index 1.*positive"),
        (lambda: TransportPolytope([1, np.nan, 1]), r"nan at index \(1,\)"),
        (lambda: Ellipsoid([1, 1], [0, 0], -1), "empty"),
        (lambda: Ellipsoid([1, 1], [0, 0], 0), "single point"),
        (lambda: Ellipsoid([1, 0]), "not positive definite"),
        (lambda: Ellipsoid([[1, 2], [2, 1]]), "not positive definite"),
        (lambda: Ellipsoid([[2, 1], [0, 2]]), "not symmetric"),
        (lambda: Ellipsoid([1j, 1]), "complex"),
        (lambda: Ellipsoid([1, 1], [1, 2, 3]), "c has shape"),
        (lambda: Polyhedron([[1], [-1]], [0, -1]), "empty"),
        (lambda: Polyhedron([[1], [-1]], [0, -1e-9]), "empty"),
        (lambda: Polyhedron([[1], [-1], [1]], [0, -1e-3, 1e9]), "empty"),
        (lambda: Polyhedron([[1, 1]], [1, 2]), "shapes"),
        (lambda: Birkhoff(0), "at least 1"),
        (lambda: CvxpySet(x, [cp.norm(x) >= 1]), "not convex"),
        (lambda: CvxpySet(x, [x <= y]), "second variable"),
        (lambda: CvxpySet(x, [cp.norm(x) <= 1, x[0] >= 2]), "empty"),
        (lambda: CvxpySet(cp.Variable(2, integer=True), []), "integer"),
        (lambda: Birkhoff(2).prox(np.eye(2), 1.0), "pv.project"),
        (lambda: pv.project(Birkhoff(2), np.ones(4)), r"shape \(4,\)"),
        (lambda: pv.project(Birkhoff(2), np.eye(2), subsolver="admm"), "Ellipsoid"),
        (lambda: pv.project(Birkhoff(2), np.eye(2), subsolver=pv.subsolvers.SemismoothNewton), "call it"),
        (lambda: pv.project(Birkhoff(2), np.eye(2), warm=np.eye(2)), "earlier answer"),
        (
            lambda: pv.project(Ellipsoid([1]), [3], warm=pv.project(Bounds(0, 1, 1), [3])),
            "another number of constraints",
        ),
        (lambda: pv.exact_projection(Ellipsoid([1]), [np.inf]), "inf at index"),
        (lambda: pv.exact_projection(Ellipsoid([1]), [1e200]), "limit"),
    ],
)
def test_bad_input_names_its_cause(build, cause):
    with pytest.raises(pv.InputError, match=cause):
        build()


def matrix_set():
    W = cp.Variable((2, 3))
    return CvxpySet(W, [cp.sum(W, axis=0) == 1, cp.square(W) <= np.arange(1.0, 7).reshape(2, 3)])


@pytest.mark.parametrize(
    "region",
    [
        TransportPolytope([1, 2, 2.5]),
        Birkhoff(3),
        Ellipsoid([[2, 1], [1, 3]], [1, -1], 2),
        Polyhedron([[1, 2]], [1], [[1, -1]], [0]),
        Bounds([-1, -np.inf], 2, (2,)),
        matrix_set(),
    ],
    ids=repr,
)
def test_jacobian_and_normal_match_central_differences(region):
    rng = np.random.default_rng(0)
    point, move = rng.standard_normal((2, *region.shape))
    slope = (region.constraints(point + move) - region.constraints(point - move)) / 2
    multiplier = rng.standard_normal(len(slope))
    np.testing.assert_allclose(region.jacobian(point) @ move.ravel(), slope, atol=1e-12)
    assert np.vdot(region.normal(point, multiplier), move) == pytest.approx(multiplier @ slope)


def test_a_point_outside_by_one_rounding_has_indicator_zero():
    for region, point in [
        (Ellipsoid([2, 2]), np.array([0.6, 0.8])),
        (Polyhedron([[1, 1]], [0.3]), np.array([0.1, 0.2])),
        (Birkhoff(3), np.full((3, 3), 1 / 3)),
    ]:
        assert region.value(np.nextafter(point, 9)) == 0
        assert region.value(point * (1 + 1e-10)) == math.inf


@pytest.mark.parametrize(
    "convert",
    [np.ndarray.tolist, np.uint8, np.float32, np.asfortranarray, sparse.csr_array, np.bool_],
)
def test_any_array_type_gives_the_float64_result(convert):
    target = np.array([[1.0, 1, 0], [1, 0, 0], [1, 1, 1]])
    target.flags.writeable = False
    for function in (pv.project, pv.exact_projection):
        expected = function(Birkhoff(3), target).point
        np.testing.assert_allclose(function(Birkhoff(3), convert(target)).point, expected, atol=1e-12)


def test_a_cvxpy_set_keeps_its_parameters_and_leaves_the_variable_alone():
    v, radius = cp.Variable(2, nonneg=True), cp.Parameter(value=1.0)
    region = CvxpySet(v, [cp.sum_squares(v) <= radius])
    radius.value = 100.0
    np.testing.assert_allclose(pv.project(region, [3, -4], 1e-5).point, [1, 0], atol=1e-8)
    assert v.value is None


@pytest.mark.parametrize("loose", [10, 1e9, 1e15, 1e20])
def test_a_loose_bound_changes_nothing(loose):
    diamond = Polyhedron([[1, 1], [-1, 1], [1, -1], [-1, -1], [1, 0]], [1, 1, 1, 1, loose])
    assert diamond.l1_radius == pytest.approx(2)
    exact = pv.exact_projection(diamond, [2, 1.5])
    assert np.linalg.norm(exact.point - [0.75, 0.25]) <= exact.error_bound < 1e-12
    np.testing.assert_allclose(pv.project(diamond, [2, 1.5], 0).point, [0.75, 0.25])
    wedge = pv.hoffman_constant(Polyhedron([[0.1, 1], [0.1, -1], [1, 0], [-1, 0]], [0, 0, 1, loose]))
    assert wedge.lower <= 10 / math.sqrt(2) <= wedge.upper < 7.08
