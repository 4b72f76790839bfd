"""proxmin's solvers. They work in place, and call back before each sweep."""

import logging
from collections.abc import Sequence
from typing import Any

from benchmarks.faults.penalties import Array
from benchmarks.field.model import SWEEPS, Model, Run, Watch, fista_weights

# It logs a warning for each run that ends at its limit of sweeps, as all of these do.
logging.getLogger("proxmin").setLevel(logging.ERROR)


def _arguments(model: Model, watch: Watch) -> dict[str, Any]:
    return {"X": [x.copy() for x in model.start], "e_rel": 0, "max_iter": SWEEPS + 1, "callback": watch}


def pgm(
    model: Model, factor: float | None = 1.0, accelerated: bool = False, backtracking: bool = False
) -> Run:
    """`pgm`, with Barzilai and Borwein's steps if `factor` is None.

    It takes all the blocks' gradients at once, and its weights are one place ahead of Beck and Teboulle's.
    """
    from proxmin import pgm, utils

    def step(*z: Array, it: int) -> tuple[float, ...]:
        assert factor is not None
        return tuple(factor / part.modulus(z) for part in model.parts)

    watch = Watch(model, early=True)
    pgm(
        grad=lambda *z: tuple(part.gradient(z) for part in model.parts),
        step=_barzilai_borwein(utils.BarzilaiBorweinStepper()) if factor is None else step,
        prox=[watch.prox(i) for i in range(len(model.parts))],
        accelerated=accelerated,
        backtracking=backtracking,
        f=lambda *z: model.f(z),
        **_arguments(model, watch),
    )
    return watch.run(fista_weights(ahead=1) if accelerated else 0.0, simultaneous=True)


def _barzilai_borwein(stepper: Any) -> Any:
    return lambda *z, it, grads: tuple(stepper.step(*z, it=it, grads=grads))


def blockwise(model: Model, gamma: float = 1.0, order: Sequence[int] = (0, 1)) -> Run:
    """`bsdmm` without constraints, where it is PALM."""
    from proxmin import bsdmm

    watch = Watch(model, early=True)
    bsdmm(
        proxs_f=lambda x, step, Xs, j: watch.prox(j)(x - step * model.parts[j].gradient(tuple(Xs)), step),
        steps_f_cb=lambda Xs, j: 1 / (gamma * model.parts[j].modulus(tuple(Xs))),
        update_order=order,
        **_arguments(model, watch),
    )
    return watch.run(order=tuple(order))


def adam(model: Model) -> Run:
    """`adaprox` with AMSGrad's scaling of each entry."""
    from proxmin import adaprox

    watch = Watch(model, early=True)
    adaprox(
        grad=lambda *z: tuple(part.gradient(z) for part in model.parts),
        step=lambda *z, it: (0.01,) * len(z),
        prox=[part.prox for part in model.parts],
        scheme="amsgrad",
        prox_max_iter=20,
        **_arguments(model, watch),
    )
    return watch.iterates_only()
