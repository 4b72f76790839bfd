"""ODL's solvers, which work in place on the elements of a space.

`accelerated_proximal_gradient` is left out, since in ODL 1.0.0 it raises an error on NumPy 2.4.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np

from benchmarks.field.model import SWEEPS, Model, Run, Watch


class _Setting:
    """A model in ODL's terms, with an iterate `x` and a callback that watches it."""

    def __init__(self, model: Model) -> None:
        with np.printoptions():  # importing ODL changes how the whole process prints arrays
            self.odl = odl = import_module("odl")
        self.model, self.watch, self.solvers = model, Watch(model), odl.solvers
        self.space = odl.rn(model.start[0].size)
        self.x = self.space.element(model.start[0].flatten())
        self.smooth = odl.functionals.simple_functional(
            self.space,
            fcall=lambda x: model.flat_value(x.asarray()),
            grad=lambda x: self.space.element(model.flat_gradient(x.asarray())),
        )
        self.term = odl.functionals.simple_functional(self.space, prox=self.proximal)

    def proximal(self, step: float) -> Callable[..., Any]:
        def prox(x: Any, out: Any = None) -> Any:
            result = self.space.element(self.watch.prox()(x.asarray(), step))
            if out is not None:
                out.assign(result)
            return result

        return prox

    def callback(self, x: Any) -> None:
        self.watch(x.asarray())

    def system(self) -> tuple[Any, Any, Any]:
        """The operator, the iterate and the data of a linear problem."""
        operator = self.odl.MatrixOperator(self.model.matrix, domain=self.space)
        return operator, self.x, operator.range.element(self.model.data)


def proximal_gradient(model: Model, factor: float = 1.0, lam: float = 1.0) -> Run:
    """`proximal_gradient`, which `lam` relaxes."""
    s = _Setting(model)
    s.solvers.proximal_gradient(s.x, s.term, s.smooth, model.step(factor), SWEEPS, s.callback, lam=lam)
    return s.watch.run(relaxation=lam)


def armijo(model: Model) -> Run:
    """`steepest_descent` with `BacktrackingLineSearch`, whose steps may be far above 2/L."""
    s = _Setting(model)
    search = s.solvers.BacktrackingLineSearch(s.smooth)

    def watched_search(*arguments: Any) -> float:
        s.watch.latest[0] = search(*arguments)
        return s.watch.latest[0]

    s.solvers.steepest_descent(s.smooth, s.x, watched_search, SWEEPS, callback=s.callback)
    return s.watch.run()


def landweber(model: Model, factor: float = 1.0) -> Run:
    """`landweber`, with a projection after each step."""
    s, step = _Setting(model), model.step(factor)
    s.solvers.landweber(*s.system(), SWEEPS, step, lambda x: s.proximal(step)(x, out=x), s.callback)
    return s.watch.run()


def conjugate_gradients(model: Model) -> Run:
    """`conjugate_gradient_normal`: a heavy ball whose step and weight follow from the gradients."""
    s = _Setting(model)
    s.solvers.conjugate_gradient_normal(*s.system(), SWEEPS, s.callback)
    steps: list[float] = []
    weights, direction, previous = [], np.zeros(s.space.size), np.inf
    for z in s.watch.iterates_only().iterates[:-1]:
        gradient = model.parts[0].gradient(z)
        square = gradient @ gradient
        direction = square / previous * direction - gradient
        step = square / np.sum((model.matrix @ direction) ** 2)
        weights.append(step * square / previous / steps[-1] if steps else 0.0)
        steps.append(step)
        previous = square
    return s.watch.run(weights, step=steps, lookahead=0.0)


def lbfgs(model: Model) -> Run:
    """`bfgs_method` with a memory of five moves."""
    s = _Setting(model)
    search = s.solvers.BacktrackingLineSearch(s.smooth)
    s.solvers.bfgs_method(s.smooth, s.x, search, SWEEPS, tol=1e-10, num_store=5, callback=s.callback)
    return s.watch.iterates_only()


def mlem(model: Model) -> Run:
    """`mlem`, the multiplicative update of Richardson and Lucy."""
    s = _Setting(model)
    s.solvers.mlem(*s.system(), SWEEPS, s.callback)
    return s.watch.iterates_only()
