"""TensorLy's decompositions, and its solvers of nonnegative least squares."""

from typing import Any

import numpy as np

from benchmarks.faults.penalties import Array, Point
from benchmarks.field.model import SWEEPS, Model, Run, Watch, fista_weights, rerun, resume
from benchmarks.field.problems import RANK


def parafac(model: Model, **options: Any) -> Run:
    """`parafac`, alternating least squares. Under a mask it fills the gaps from the last sweep's fit."""
    from tensorly.decomposition import parafac

    watch = Watch(model, early=True)
    parafac(
        model.data * model.mask,
        RANK,
        SWEEPS,
        init=(np.ones(RANK), [x.copy() for x in model.start]),
        tol=1e-300,  # its callback fails with a tolerance of 0
        mask=None if model.mask.all() else model.mask.astype(float),
        callback=lambda decomposition, error: watch(*decomposition.factors),
        **{"l2_reg": model.ridge} | options,
    )
    return watch.iterates_only()


def nonnegative_parafac(model: Model, hals: bool = False) -> Run:
    """`non_negative_parafac`, the multiplicative update, or its HALS form with five passes a block."""
    from tensorly.decomposition import non_negative_parafac, non_negative_parafac_hals

    solver = non_negative_parafac_hals if hals else non_negative_parafac

    def sweep(z: Point) -> Point:
        return tuple(solver(model.data, RANK, 1, init=(np.ones(RANK), list(z)), tol=0).factors)

    return Run(resume(model, sweep))


def _normal_equations(model: Model) -> tuple[Array, Array]:
    return model.matrix.T @ model.data, model.matrix.T @ model.matrix


def hals(model: Model) -> Run:
    """`hals_nnls`, which minimises over one row at a time."""
    from tensorly.solvers.nnls import hals_nnls

    watch = Watch(model)
    hals_nnls(
        *_normal_equations(model),
        model.start[0].copy(),
        SWEEPS,
        tol=0,
        sparsity_coefficient=model.parts[0].penalty.size,
        ridge_coefficient=model.ridge / 2,
        callback=lambda x, error: watch(x),
    )
    return watch.iterates_only()


def fista(model: Model, ridge_factor: float = 0.5, **options: Any) -> Run:
    """`fista` with its own step, 1/L. Its ridge term has no half, hence `ridge_factor`."""
    from tensorly.solvers.nnls import fista

    options |= {
        "sparsity_coef": model.parts[0].penalty.size,
        "ridge_coef": ridge_factor * model.ridge,
        "tol": 0,
    }
    iterates = rerun(
        model, lambda k: (fista(*_normal_equations(model), model.start[0].copy(), k, **options),)
    )
    return Run(iterates, np.full((SWEEPS, 1), model.step(1)), np.array(fista_weights())[:, None])
