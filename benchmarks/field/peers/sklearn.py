"""scikit-learn's estimators. They have no callback, so each iterate takes a fit of its own."""

from typing import Any

from benchmarks.faults.penalties import Array, Point
from benchmarks.field.model import Model, Run, rerun, resume
from benchmarks.field.penalties import NonNegativeL1
from benchmarks.field.problems import RANK


def _penalties(model: Model, samples: int) -> tuple[float, float]:
    """The `alpha` and `l1_ratio` of an estimator that divides its loss by the number of samples."""
    l1, total = model.parts[0].penalty.size, model.parts[0].penalty.size + model.ridge
    return total / samples, l1 / total if total else 0.0


def elastic_net(model: Model, selection: str = "cyclic") -> Run:
    """`ElasticNet`, or `MultiTaskElasticNet` on a matrix. "random" draws coordinates with replacement."""
    from sklearn.linear_model import ElasticNet, MultiTaskElasticNet

    alpha, ratio = _penalties(model, len(model.data))
    options = {"l1_ratio": ratio, "fit_intercept": False, "tol": 0, "selection": selection, "random_state": 0}
    if isinstance(model.parts[0].penalty, NonNegativeL1):
        options["positive"] = True
    estimator = ElasticNet if model.data.ndim == 1 else MultiTaskElasticNet

    def solve(sweeps: int) -> Point:
        return (estimator(alpha, max_iter=sweeps, **options).fit(model.matrix, model.data).coef_.T,)

    return Run(rerun(model, solve))


def logistic_lbfgs(model: Model) -> Run:
    """`LogisticRegression` with its default solver, L-BFGS."""
    from sklearn.linear_model import LogisticRegression

    def solve(sweeps: int) -> Point:
        estimator = LogisticRegression(C=1 / model.ridge, fit_intercept=False, tol=0, max_iter=sweeps)
        return (estimator.fit(model.matrix, model.data).coef_[0],)

    return Run(rerun(model, solve))


def nmf(model: Model, **options: Any) -> Run:
    """`NMF`. Its solver "cd" is HALS, and "mu" is the multiplicative update."""
    from sklearn.decomposition import NMF

    rows, columns = model.data.shape
    (alpha_W, ratio), (alpha_H, _) = _penalties(model, columns), _penalties(model, rows)
    options |= {"alpha_W": alpha_W, "alpha_H": alpha_H, "l1_ratio": ratio, "tol": 0, "random_state": 0}

    def solve(sweeps: int) -> Point:
        estimator = NMF(RANK, init="custom", beta_loss=model.beta, max_iter=sweeps, **options)
        W = estimator.fit_transform(model.data, W=model.start[0].copy(), H=model.start[1].copy())
        return W, estimator.components_

    return Run(rerun(model, solve))


def alternating_nnls(model: Model, tol: float | None = None, stale: bool = False) -> Run:
    """Each factor in turn by `LinearRegression(positive=True)`, which is exact.

    With `tol` an iterative solver does it, `non_negative_factorization` with the other factor fixed.
    With `stale` the second factor is fitted to the first as it was before the sweep.
    """
    from sklearn.decomposition import non_negative_factorization
    from sklearn.linear_model import LinearRegression

    def left_factor(M: Array, right: Array) -> Array:
        if tol is not None:
            return non_negative_factorization(M, H=right, n_components=RANK, update_H=False, tol=tol)[0]
        return LinearRegression(positive=True, fit_intercept=False).fit(right.T, M.T).coef_

    def sweep(z: Point) -> Point:
        U = left_factor(model.data, z[1])
        return U, left_factor(model.data.T, (z[0] if stale else U).T).T

    return Run(resume(model, sweep))
