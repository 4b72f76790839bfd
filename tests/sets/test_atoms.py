"""Each convex atom of CVXPY gives the set that CVXPY's own solve sees, or is refused."""

import warnings

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

import palmverify as pv
from palmverify.sets import CvxpySet

x, X, positive = cp.Variable(3), cp.Variable((2, 2)), cp.Variable(3, nonneg=True)

WORKING = {
    "abs": lambda: cp.abs(x) <= 1,
    "cvar": lambda: cp.cvar(x, 0.5) <= 1,
    "dotsort": lambda: cp.dotsort(x, [1, 2]) <= 1,
    "entr": lambda: cp.sum(cp.entr(x)) >= 0.2,
    "exp": lambda: cp.sum(cp.exp(x)) <= 3,
    "geo_mean": lambda: cp.geo_mean(x) >= 1,
    "geo_mean with a zero weight": lambda: cp.geo_mean(x, [1, 0, 2]) >= 1,
    "harmonic_mean": lambda: cp.harmonic_mean(x) >= 1,
    "huber": lambda: cp.sum(cp.huber(x, 0.5)) <= 1,
    "inv_pos": lambda: cp.inv_pos(x) <= 1,
    "inv_prod": lambda: cp.inv_prod(x) <= 1,
    "kl_div": lambda: cp.kl_div(x[0], x[1]) <= x[2] + 1,
    "lambda_max": lambda: cp.lambda_max(X) <= 1,
    "lambda_min": lambda: cp.lambda_min(X) >= 0,
    "lambda_sum_largest": lambda: cp.lambda_sum_largest(X, 1) <= 1,
    "log": lambda: cp.sum(cp.log(x)) >= 0,
    "log1p": lambda: cp.sum(cp.log1p(x)) >= 1,
    "log of a concave atom": lambda: cp.log(cp.min(x)) >= 0,
    "log_normcdf": lambda: cp.sum(cp.log_normcdf(x)) >= -2,
    "log_sum_exp": lambda: cp.log_sum_exp(X, axis=0) <= 1,
    "loggamma": lambda: cp.loggamma(x[0]) <= 1,
    "logistic": lambda: cp.sum(cp.logistic(x)) <= 2,
    "matrix_frac of a constant": lambda: cp.matrix_frac(x, np.diag([1.0, 2, 3])) <= 1,
    "max": lambda: cp.max(X, axis=1) <= np.array([1, 0]),
    "maximum": lambda: cp.sum(cp.maximum(x, x[0], 0.1)) <= 1,
    "minimum": lambda: cp.sum(cp.minimum(x, 1)) >= 1,
    "mixed_norm": lambda: cp.mixed_norm(X, 2, 1) <= 1,
    "norm1": lambda: cp.norm(x, 1) <= 1,
    "norm_inf": lambda: cp.norm(x, "inf") <= 1,
    "norm_inf of a matrix": lambda: cp.norm(X, "inf") <= 1,
    "normNuc": lambda: cp.norm(X, "nuc") <= 1,
    "pnorm 3": lambda: cp.pnorm(x, 3) <= 1,
    "pnorm 1/2": lambda: cp.pnorm(x, 0.5) >= 1,
    "power 1": lambda: cp.power(x, 1) <= 1,
    "power 1.5": lambda: cp.sum(cp.power(x, 1.5)) <= 1,
    "power 3": lambda: cp.power(x, 3) <= 1,
    "power 4": lambda: cp.sum(cp.power(x, 4)) <= 1,
    "power of a norm": lambda: cp.power(cp.norm(x), 3) <= 2,
    "ptp": lambda: cp.ptp(x) <= 1,
    "quad_form": lambda: cp.quad_form(x, sparse.diags_array([1.0, 2, 3]).tocsc()) <= 1,
    "quad_over_lin": lambda: cp.quad_over_lin(x[:2], x[2]) <= 1,
    "rel_entr": lambda: cp.rel_entr(x[0], x[1]) <= x[2],
    "scalene": lambda: cp.sum(cp.scalene(x, 1, 2)) <= 1,
    "sigma_max": lambda: cp.sigma_max(X) <= 1,
    "sqrt": lambda: cp.sum(cp.sqrt(x)) >= 1,
    "std": lambda: cp.std(x) <= 0.5,
    "sum_largest": lambda: cp.sum_largest(x, 2) <= 1,
    "sum_squares on an axis": lambda: cp.sum_squares(X, axis=0) <= 1,
    "tv": lambda: cp.tv(X) <= 1,
    "xexp": lambda: cp.sum(cp.xexp(cp.pos(x))) <= 1,
    "affine atoms": lambda: cp.norm(cp.cumsum(cp.convolve([1, 2], x))) + cp.trace(cp.diag(x)) <= 1,
}
# CVXPY 1.6 has no right gradient for these, so there a refusal is the right answer.
MENDED_LATER = {"harmonic_mean", "lambda_sum_largest", "maximum", "pnorm 3", "pnorm 1/2", "sum_largest"}
OLD_CVXPY = cp.__version__.startswith("1.6.")


def own_solve(constraint, target):
    (variable,) = constraint.variables()
    variable.value = None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        cp.Problem(cp.Minimize(cp.sum_squares(variable - target)), [constraint]).solve(cp.CLARABEL)
    return variable.value


@pytest.mark.parametrize("name", WORKING)
def test_an_atom_gives_the_set_that_cvxpy_solves_over(name):
    if OLD_CVXPY and name == "sum_squares on an axis":
        pytest.skip("CVXPY 1.6 has no such atom")
    constraint = WORKING[name]()
    (variable,) = constraint.variables()
    try:
        region = CvxpySet(variable, [constraint])
    except pv.InputError as error:
        assert OLD_CVXPY and name in MENDED_LATER and "gradient" in str(error)
        return
    outside, edge = [-3.0, 2.0, -0.5, 1.5], [0.0, 3.0, 0.0, 0.0]
    for entries in (outside, edge):
        target = np.reshape(entries[: variable.size], variable.shape)
        theirs, exact = own_solve(constraint, target), pv.exact_projection(region, target)
        assert np.linalg.norm(exact.point - theirs) < 1e-3 and exact.error_bound < 1e-3
        assert np.linalg.norm(pv.project(region, target, 1e-4).point - theirs) < 1e-3
        assert region.contains(target) == (np.linalg.norm(theirs - target) < 1e-3)
        # The tangent at any point, inside the domain or not, lies below h on the set.
        tangent = region.minorant(target) + region.jacobian(target) @ (exact.point - target).ravel()
        assert np.all(tangent <= region.constraints(exact.point) + 1e-9 + region.noise(target))


@pytest.mark.parametrize(
    ("constraint", "advice"),
    [
        (lambda: cp.log_det(X) >= 0, "log_det.*cp.sum.cp.log"),
        (lambda: cp.tr_inv(X) <= 1, "tr_inv.*inv_pos"),
        (lambda: cp.matrix_frac(np.ones(2), X) <= 1, "MatrixFrac.*quad_form"),
        (lambda: cp.von_neumann_entr(cp.symmetric_wrap(X)) >= 0, "cp.entr"),
        (lambda: cp.quantum_rel_entr(cp.symmetric_wrap(X), np.eye(2)) <= 1, "cp.rel_entr"),
        (lambda: cp.suppfunc(y := cp.Variable(3), [y <= 1])(x) <= 1, "support function itself"),
        (lambda: cp.transforms.indicator([x <= 1]) <= 1, "list its constraints"),
        (lambda: cp.sum(cp.cummax(x)) <= 1, "cummax.*cp.hstack"),
        (lambda: cp.power(cp.square(x) - 1, 3) <= 1, "put cp.pos"),
        (lambda: cp.square(cp.max(positive)) <= 1, "write cp.pos"),
        (lambda: cp.abs(x + 1j) <= 2, "real and imaginary parts"),
        (lambda: cp.square(x) <= np.array([1, 1, np.inf]), "infinite"),
    ],
)
def test_an_atom_that_cannot_work_is_refused_with_advice(constraint, advice):
    constraint = constraint()
    with pytest.raises(pv.InputError, match=advice):
        CvxpySet(constraint.variables()[0], [constraint])


def test_a_wrong_gradient_in_cvxpy_is_caught_when_the_set_is_built(monkeypatch):
    right = cp.exp._grad
    monkeypatch.setattr(cp.exp, "_grad", lambda atom, values: [1.01 * right(atom, values)[0]])
    with pytest.raises(pv.InputError, match="does not match its values"):
        CvxpySet(x, [cp.exp(x) <= 1])


def test_a_domain_adds_only_the_rows_that_are_not_yet_stated():
    point = np.ones(3)
    assert len(CvxpySet(x, [cp.sum(cp.sqrt(x)) >= 1]).constraints(point)) == 4
    assert len(CvxpySet(x, [cp.sum(cp.sqrt(x) + cp.log(x)) >= 1, 2 * x >= 0]).constraints(point)) == 4
    assert CvxpySet(X, [X == X.T, cp.lambda_min(X) >= 0]).equalities == 4


def test_the_edge_of_a_domain_is_met_to_rounding():
    region = CvxpySet(x, [cp.sum(cp.sqrt(x)) >= 1])
    assert region.contains([-1e-17, 0, 2]) and not region.contains([-1e-12, 0, 2])
    assert region.constraints(np.array([-1.0, 0, 2]))[0] == np.inf


def test_an_atom_that_is_an_optimisation_problem_is_refused():
    from cvxpy.transforms.partial_optimize import partial_optimize

    y, s = cp.Variable(3), cp.Variable(nonneg=True)
    distance = partial_optimize(cp.Problem(cp.Minimize(cp.norm(x - y)), [y <= 0]), [y])
    for variable, side in ((x, distance), (s, cp.perspective(cp.square(s), s))):
        with pytest.raises(pv.InputError, match="itself an optimisation problem"):
            CvxpySet(variable, [side <= 1])
