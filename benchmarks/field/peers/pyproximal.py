"""PyProximal's solvers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from benchmarks.faults.penalties import Array, Point
from benchmarks.field.model import SWEEPS, Model, Prox, Run, Watch, fista_weights


@dataclass(frozen=True)
class Function:
    """A function of a flat vector, with the methods that PyProximal calls."""

    value: Callable[[Array], float]
    grad: Callable[[Array], Array] | None = None
    prox: Prox | None = None

    def __call__(self, x: Array) -> float:
        return self.value(x)


def _smooth(model: Model) -> Function:
    return Function(model.flat_value, model.flat_gradient)


def _term(watch: Watch, block: int = 0) -> Function:
    # The solvers use a term's value only to print it and to stop early, and neither is asked for.
    return Function(lambda x: 0.0, prox=watch.prox(block))


def vandenberghe(k: int) -> float:
    """The weight of sweep k under `acceleration="vandenberghe"`."""
    return max(k - 2, 0) / (k + 1)


def _weights(acceleration: str | None) -> Any:
    if acceleration is None:
        return 0.0
    return fista_weights() if acceleration == "fista" else [vandenberghe(k) for k in range(1, SWEEPS + 1)]


def proximal_gradient(model: Model, factor: float | None = 1.0, **options: Any) -> Run:
    """`ProximalGradient`. It backtracks if `factor` is None."""
    from pyproximal.optimization.primal import ProximalGradient

    watch, tau = Watch(model), factor and model.step(factor)
    start = model.start[0].flatten()
    ProximalGradient(_smooth(model), _term(watch), start, tau=tau, niter=SWEEPS, callback=watch, **options)
    return watch.run(_weights(options.get("acceleration")), relaxation=options.get("eta", 1.0))


def every_third_iterate(model: Model) -> Run:
    """`ProximalGradient` under a callback that keeps one iterate in three."""
    from pyproximal.optimization.primal import ProximalGradient

    watch, start = Watch(model), model.start[0].flatten()
    ProximalGradient(_smooth(model), _term(watch), start, tau=model.step(1), niter=3 * SWEEPS, callback=watch)
    return Run(watch.iterates_only().iterates[::3])


def generalized(model: Model, factor: float = 1.0) -> Run:
    """`GeneralizedProximalGradient` with one term, where it is the proximal gradient method."""
    from pyproximal.optimization.primal import GeneralizedProximalGradient

    watch, start = Watch(model), model.start[0].flatten()
    GeneralizedProximalGradient(
        [_smooth(model)], [_term(watch)], start, model.step(factor), niter=SWEEPS, callback=watch
    )
    return watch.run()


def anderson(model: Model) -> Run:
    """`AndersonProximalGradient`."""
    from pyproximal.optimization.primal import AndersonProximalGradient

    watch, start = Watch(model), model.start[0].flatten()
    AndersonProximalGradient(
        _smooth(model), _term(watch), start, tau=model.step(1), niter=SWEEPS, nhistory=5, callback=watch
    )
    return watch.iterates_only()


def admm(model: Model) -> Run:
    """`ADMM` on least squares. The iterate is the variable that the term's prox returns."""
    from pylops import MatrixMult
    from pyproximal import L2
    from pyproximal.optimization.primal import ADMM

    watch, squares = Watch(model), L2(MatrixMult(model.matrix), model.data, densesolver="numpy")
    options = {"niter": SWEEPS, "callback": lambda x, z: watch(z), "callbackz": True}
    ADMM(squares, _term(watch), model.start[0].copy(), model.step(3), **options)
    return watch.iterates_only()


class Coupled:
    """f of two blocks, as the stateful object on flat vectors that `PALM` and `iPALM` take."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.x, self.y = model.start

    def _point(self, x: Array, y: Array) -> Point:
        return x.reshape(self.model.start[0].shape), y.reshape(self.model.start[1].shape)

    def __call__(self, x: Array, y: Array) -> float:
        return self.model.f(self._point(x, y))

    def gradx(self, x: Array) -> Array:
        return self.model.parts[0].gradient(self._point(x, self.y)).ravel()

    def grady(self, y: Array) -> Array:
        return self.model.parts[1].gradient(self._point(self.x, y)).ravel()

    def ly(self, y: Array) -> float:
        return self.model.parts[0].modulus(self._point(self.x, y))

    def lx(self, x: Array) -> float:
        return self.model.parts[1].modulus(self._point(x, self.y))

    def updatex(self, x: Array) -> None:
        self.x = x

    def updatey(self, y: Array) -> None:
        self.y = y


def low_rank(model: Model) -> Any:
    """PyProximal's own f for a factorisation. Its moduli are Frobenius norms."""
    from pyproximal.utils.bilinear import LowRankFactorizedMatrix

    return LowRankFactorizedMatrix(model.start[0].copy(), model.start[1].copy(), model.data.ravel())


def palm(model: Model, coupled: Callable[[Model], Any] = Coupled, **options: Any) -> Run:
    """`PALM`. A block backtracks if its gamma is None."""
    from pyproximal.optimization.palm import PALM

    watch, (x, y) = Watch(model), (block.flatten() for block in model.start)
    PALM(coupled(model), _term(watch, 0), _term(watch, 1), x, y, niter=SWEEPS, callback=watch, **options)
    return watch.run()


def palm_with_fixed_steps(model: Model, factors: Sequence[float]) -> Run:
    """`PALM`, given moduli that never change."""
    for i, factor in enumerate(factors):
        model = model.changed(i, modulus=lambda z, modulus=1 / model.step(factor, i): modulus)
    return palm(model)


def ipalm(model: Model, alpha: float | Callable[[int], float], **options: Any) -> Run:
    """`iPALM`. It reads its weights from a list, which the callback rewrites for the next sweep."""
    from pyproximal.optimization.palm import iPALM

    weights = [alpha(k) if callable(alpha) else alpha for k in range(1, SWEEPS + 2)]
    watch, (x, y), pair = Watch(model), (block.flatten() for block in model.start), [weights[0]] * 2

    def callback(x: Array, y: Array) -> None:
        watch(x, y)
        pair[:] = [weights[len(watch.steps)]] * 2

    terms = _term(watch, 0), _term(watch, 1)
    iPALM(Coupled(model), *terms, x, y, a=pair, niter=SWEEPS, callback=callback, **options)
    return watch.run(weights)


@dataclass(frozen=True)
class Sweep:
    """What a loop around FISTA sees after sweep k: the step from `ahead` took `old` to `new`."""

    k: int
    old: Array
    ahead: Array
    new: Array
    objective: Callable[[Array], float]


def gradient_restart(sweep: Sweep) -> bool:
    """O'Donoghue and Candès's test that the move went uphill."""
    return bool(np.vdot(sweep.ahead - sweep.new, sweep.new - sweep.old) > 0)


def function_restart(sweep: Sweep) -> bool:
    """Their test that the objective rose."""
    return sweep.objective(sweep.new) > sweep.objective(sweep.old)


def stepped_fista(
    model: Model,
    restart: Callable[[Sweep], bool] = lambda sweep: False,
    weight: Callable[[int], float] | None = None,
) -> Run:
    """The class `ProximalGradient`, stepped by a loop that restarts it or sets the `weight` of sweep k."""
    from pyproximal.optimization.cls_primal import ProximalGradient

    watch, solver, term = Watch(model), ProximalGradient(), model.stated().blocks[0].term
    x, y = solver.setup(_smooth(model), _term(watch), model.start[0], tau=model.step(1), acceleration="fista")
    schedule, weights, age = fista_weights(), [], 0
    for k in range(1, SWEEPS + 1):
        weights.append(schedule[age])
        sweep = Sweep(k, x, y, x, lambda x: model.flat_value(x) + term.value(x))
        x, y = solver.step(x, y)
        watch(x)
        age += 1
        if restart(replace(sweep, new=x)):
            solver.t, y, age = 1.0, x.copy(), 0
        if weight is not None:
            y = x + weight(k + 1) * (x - sweep.old)
    return watch.run(weights if weight is None else [weight(k) for k in range(1, SWEEPS + 1)])
