"""PyLops's thresholding solvers, which take an operator and data."""

from collections.abc import Callable

import numpy as np

from benchmarks.faults.penalties import Array
from benchmarks.field.model import SWEEPS, Model, Run, Watch, fista_weights


def thresholding(
    model: Model,
    factor: float | None = 1.0,
    accelerated: bool = False,
    adjoint: Callable[[Array], Array] = lambda A: A.conj().T,
    weight_factor: float = 2.0,
    threshkind: str | None = None,
    decay: Array | None = None,
) -> Run:
    """`ISTA` or `FISTA`. If `factor` is None, the solver estimates 1/L itself.

    They minimise ‖Ax − b‖² + eps·penalty, without the half, so eps is `weight_factor` = 2 times the
    model's weight.
    """
    from pylops import FunctionOperator
    from pylops.optimization.cls_sparsity import FISTA, ISTA

    A, b, penalty = model.matrix, model.data, model.parts[0].penalty
    if model.ridge:
        A, b = np.vstack([A, np.sqrt(model.ridge) * np.eye(A.shape[1])]), np.pad(b, (0, A.shape[1]))
    back, watch = adjoint(A), Watch(model)
    operator = FunctionOperator(lambda x: A @ x, lambda r: back @ r, *A.shape, dtype=A.dtype)
    solver = (FISTA if accelerated else ISTA)(operator)
    solver.callback = watch
    solver.solve(
        b,
        model.start[0],
        niter=SWEEPS,
        eps=weight_factor * penalty.size,
        alpha=factor and model.step(factor),
        eigsdict={"v0": np.ones(A.shape[1])},  # ARPACK's own start is not seeded
        threshkind=threshkind or {"l1": "soft", "l0": "hard"}[penalty.name],
        decay=decay,
    )
    return watch.run(fista_weights() if accelerated else 0.0, step=solver.alpha)
