"""copt's solvers. Their callbacks and step rules get the solver's local variables."""

from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.faults.penalties import Array
from benchmarks.field.model import SWEEPS, Model, Run, Watch, fista_weights


def proximal_gradient(
    model: Model,
    factor: float | Callable[[int], float] | None = None,
    accelerated: bool = False,
    **options: Any,
) -> Run:
    """`minimize_proximal_gradient`. `factor` may depend on the sweep, and None is backtracking."""
    from copt import minimize_proximal_gradient

    def step(state: dict[str, Any]) -> float:
        assert factor is not None
        return model.step(factor(state["n_iterations"] + 1) if callable(factor) else factor)

    watch = Watch(model, early=True)
    minimize_proximal_gradient(
        model.flat_value,
        model.start[0].flatten(),
        watch.prox(),
        jac=model.flat_gradient,
        tol=0,
        max_iter=SWEEPS,
        callback=lambda state: watch(state["x"]),
        step="backtracking" if factor is None else step,
        accelerated=accelerated,
        **options,
    )
    return watch.run(fista_weights() if accelerated else 0.0)


def three_split(model: Model) -> Run:
    """`minimize_three_split` with one term, where it is the proximal gradient method. Its step may grow."""
    from copt import minimize_three_split

    def smooth(x: Array, return_gradient: bool = True) -> Any:
        return (model.flat_value(x), model.flat_gradient(x)) if return_gradient else model.flat_value(x)

    watch = Watch(model)
    options = {"tol": 0, "max_iter": SWEEPS, "h_Lipschitz": 0, "callback": lambda state: watch(state["x"])}
    minimize_three_split(smooth, model.start[0].flatten(), watch.prox(), **options)
    return watch.run()


def frank_wolfe(model: Model) -> Run:
    """`minimize_frank_wolfe` over a box."""
    from copt import minimize_frank_wolfe

    def to_vertex(descent: Array, x: Array, active_set: Any) -> tuple[Array, None, None, float]:
        return model.parts[0].penalty.size * np.sign(descent) - x, None, None, 1.0

    watch = Watch(model, early=True)
    minimize_frank_wolfe(
        model.flat_value,
        model.start[0],
        to_vertex,
        jac=model.flat_gradient,
        lipschitz=1 / model.step(1),
        max_iter=SWEEPS,
        callback=lambda state: watch(state["x"]),
    )
    return watch.iterates_only()
