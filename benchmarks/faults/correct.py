"""Correct runs, drawn from a seed, in which the audit must find nothing violated."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

import palmverify as pv
from benchmarks.faults import solvers
from benchmarks.faults.models import Model, rescaled, state
from benchmarks.faults.penalties import (
    BALL,
    BOX,
    EXPONENTIAL,
    L0,
    L1,
    NONE,
    NONNEGATIVE,
    SPARSE,
    Penalty,
    Point,
)
from benchmarks.faults.problems import Builder, factorisation, quartic, regression, separation
from benchmarks.faults.solvers import Solver
from benchmarks.faults.traces import Form, trace

CONVEX = (NONE, NONNEGATIVE, BOX, L1)
ANY = (*CONVEX, L0, SPARSE)
SOLVERS = tuple(value for value in vars(solvers).values() if isinstance(value, Solver))
SWEEPS, LONG_RUN = 20, 1000
# Most runs that go on after convergence are audited from where this many sweeps of their solver ended.
HEAD_START = 400
BEGINNINGS = {
    "random start": 0.53,
    f"random start, {LONG_RUN} sweeps audited": 0.02,
    f"start after {HEAD_START} sweeps": 0.27,
    "first block zero": 0.1,
    "start near underflow": 0.08,
}
ORDERS = (pv.orders.Cyclic(), pv.orders.Shuffled(1), pv.orders.Repeated(2, stop=0.1))


@dataclass(frozen=True)
class CorrectRun:
    """One run. With a `method`, palmverify's solver runs that in place of the plain solver."""

    solver: Solver
    model: Model
    sweeps: int
    form: Form
    method: Any
    traits: tuple[str, ...]

    def audit(self) -> pv.Report:
        if self.method is None:
            return pv.audit(trace(self.solver, self.model, lambda k: self.model, self.sweeps, self.form))
        problem, start = state(self.model, moduli=self.solver.knows_moduli), self.model.start
        narrow = start[0].dtype == np.float32
        run = pv.solve(problem, start, self.method, max_iterations=self.sweeps, tolerance=0, record=narrow)
        if run.updates is None:
            return pv.audit(run)
        saved = [replace(update, value=update.value.astype(np.float32)) for update in run.updates]
        return pv.audit(pv.Trace(problem, saved, self.method, start))


def draw(seed: int) -> CorrectRun:
    """The correct run of this seed. Solvers take turns, and the other traits are drawn."""
    rng, solver = np.random.default_rng(seed), SOLVERS[seed % len(SOLVERS)]
    ours, narrow, cast, shifted, cautious = rng.random(5) < (0.3, 0.35, 0.3, 0.2, 0.2)
    beginning = str(rng.choice(list(BEGINNINGS), p=list(BEGINNINGS.values())))
    vanishing, dtype = beginning == "start near underflow", np.float32 if narrow else np.float64
    length = 1.0 if vanishing else _pick(rng, (1e-8, 1e-4, 1.0, 1e4, 1e8))
    energy = length ** int(rng.integers(3))
    model = _problem(rng, solver, signal=0.0 if vanishing else 2.0)(seed, dtype)
    model = replace(model, start=_start(rng, beginning, solver, model))
    model = rescaled(model, length, energy, 1e9 * energy * bool(shifted))
    if cast := narrow and cast and not ours:
        model = _computed_in_float32(model)
    if cautious and solver.name.startswith("TITAN"):
        lighter = replace(model.parts[0].habits, weight=lambda capped, offered: 0.7 * capped)
        model = model.changed(0, habits=lighter)
    form = _pick(rng, tuple(Form)[solver.repeats > 1 :])
    traits = {
        "palmverify's solver" if ours else "plain solver": True,
        "float32 iterates": narrow,
        "float32 f and gradients": cast,
        f"scale {length:g}": True,
        "objective shifted by 1e9": shifted,
        beginning: True,
        "nonconvex term": not all(part.penalty.convex for part in model.parts),
        "infeasible start": state(model).nonsmooth_value(tuple(x.astype(float) for x in model.start))
        == np.inf,
        "no steps or weights given": not ours and form != Form.UPDATES,
    }
    sweeps = LONG_RUN if beginning.endswith("audited") else SWEEPS
    method = _varied(rng, solver.claim(model)) if ours else None
    return CorrectRun(solver, model, sweeps, form, method, tuple(name for name, has in traits.items() if has))


def _start(rng: np.random.Generator, beginning: str, solver: Solver, model: Model) -> Point:
    if beginning.startswith("start after"):
        updates = list(solvers.run(solver, lambda k: model, HEAD_START))[-1]
        return tuple({update.block: update.value for update in updates}.values())
    if beginning == "start near underflow":  # where a long run towards a solution at zero arrives
        tiny = float(np.finfo(model.start[0].dtype).tiny)
        factor = _pick(rng, (tiny, math.sqrt(tiny))) * 10.0 ** int(rng.integers(-5, 3))
        return tuple(factor * x for x in model.start)
    return (0 * model.start[0], *model.start[1:]) if beginning == "first block zero" else model.start


def _varied(rng: np.random.Generator, method: Any) -> Any:
    if isinstance(method, pv.TITAN):
        method = replace(method, restart=bool(rng.integers(2)))
    return replace(method, order=_pick(rng, ORDERS)) if isinstance(method, pv.TITAN | pv.PALM) else method


def _computed_in_float32(model: Model) -> Model:
    """As in a library for neural networks, the stated functions round their argument first."""

    def narrowed(function: Callable[[Point], Any]) -> Callable[[Point], Any]:
        return lambda z: function(tuple(x.astype(np.float32) for x in z))

    parts = tuple(replace(part, gradient=narrowed(part.gradient)) for part in model.parts)
    return replace(model, f=narrowed(model.f), parts=parts)


def _pick(rng: np.random.Generator, options: tuple[Any, ...]) -> Any:
    return options[rng.integers(len(options))]


def _problem(rng: np.random.Generator, solver: Solver, signal: float) -> Builder:
    blocks, size, ripple = int(rng.integers(2, 4)), _pick(rng, (1, 4, 9)), _pick(rng, (0.0, 0.5))
    noise, fit = _pick(rng, (0.0, 0.2)), partial(regression, size=size, signal=signal)

    def penalties(options: tuple[Penalty, ...], count: int = blocks) -> list[Penalty]:
        return [_pick(rng, options) for _ in range(count)]

    match solver:
        case solvers.ASAP:
            return separation
        case solvers.BREGMAN:
            return quartic
        case solvers.COMPOSITE:
            return (
                factorisation(EXPONENTIAL, EXPONENTIAL, noise=noise)
                if signal
                else fit(EXPONENTIAL, EXPONENTIAL)
            )
        case solvers.INEXACT:
            return fit(*[BALL] * blocks, ripple=ripple)
        case solvers.QUADRATIC:
            return fit(*penalties(CONVEX), ripple=ripple)
        case solvers.FORWARD_BACKWARD:
            return fit(*penalties(ANY, 1), ripple=ripple)
        case solvers.GAUSS_SEIDEL | solvers.PROXIMAL | solvers.TITAN_PROXIMAL:
            diagonal = bool(ripple)
            return fit(*penalties((*CONVEX, L0) if diagonal else (NONE,)), diagonal=diagonal)
    if signal and rng.random() < 0.5:
        return factorisation(_pick(rng, ANY), _pick(rng, ANY), noise=noise)
    return fit(*penalties(ANY), ripple=ripple)
