"""Correct runs, drawn from a seed, in which the audit must find nothing violated."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import palmverify as pv
from benchmarks.faults import solvers
from benchmarks.faults.models import Model, rescaled, state
from benchmarks.faults.penalties import BALL, BOX, EXPONENTIAL, L0, L1, NONE, NONNEGATIVE, SPARSE, Penalty
from benchmarks.faults.problems import Builder, factorisation, quartic, regression, separation
from benchmarks.faults.solvers import Solver
from benchmarks.faults.traces import Form, trace

CONVEX = (NONE, NONNEGATIVE, BOX, L1)
ANY = (*CONVEX, L0, SPARSE)
SOLVERS = tuple(value for value in vars(solvers).values() if isinstance(value, Solver))
SWEEPS = 20
# A run that goes on after convergence starts where this many sweeps of the same solver ended.
HEAD_START = 400


@dataclass(frozen=True)
class CorrectRun:
    """One run. `ours` runs palmverify's solver with the plain solver's claim, in place of that solver."""

    solver: Solver
    model: Model
    form: Form
    ours: bool
    traits: tuple[str, ...]

    def audit(self) -> pv.Report:
        if not self.ours:
            return pv.audit(trace(self.solver, self.model, lambda k: self.model, SWEEPS, self.form))
        problem, method = state(self.model, moduli=self.solver.knows_moduli), self.solver.claim(self.model)
        run = pv.solve(problem, self.model.start, method, max_iterations=SWEEPS, tolerance=0, record=True)
        if "float32" not in self.traits:
            return pv.audit(run)
        saved = [replace(update, value=update.value.astype(np.float32)) for update in run.updates or ()]
        return pv.audit(pv.Trace(problem, saved, method, self.model.start))


def draw(seed: int) -> CorrectRun:
    """The correct run of this seed. Solvers take turns, and every other trait is drawn on its own."""
    rng, solver = np.random.default_rng(seed), SOLVERS[seed % len(SOLVERS)]
    ours, narrow, shifted, converged, cautious = rng.random(5) < (0.3, 0.35, 0.2, 0.3, 0.2)
    length = float(_pick(rng, (1e-8, 1e-4, 1.0, 1e4, 1e8)))
    energy = length ** int(rng.integers(3))
    model = _problem(rng, solver)(seed, np.float32 if narrow else np.float64)
    if converged:
        updates = list(solvers.run(solver, lambda k: model, HEAD_START))[-1]
        model = replace(model, start=tuple({update.block: update.value for update in updates}.values()))
    model = rescaled(model, length, energy, 1e9 * energy * bool(shifted))
    if cautious and solver.name.startswith("TITAN"):
        lighter = replace(model.parts[0].habits, weight=lambda capped, offered: 0.7 * capped)
        model = model.changed(0, habits=lighter)
    form = _pick(rng, tuple(Form)[solver.repeats > 1 :])
    traits = {
        "palmverify's solver" if ours else "plain solver": True,
        "float32": narrow,
        f"scale {length:g}": True,
        "objective shifted by 1e9": shifted,
        f"after {HEAD_START} sweeps": converged,
        "nonconvex term": not all(part.penalty.convex for part in model.parts),
        "infeasible start": state(model).nonsmooth_value(tuple(np.float64(x) for x in model.start)) == np.inf,
        "no steps or weights given": not ours and form != Form.UPDATES,
    }
    return CorrectRun(solver, model, form, bool(ours), tuple(name for name, has in traits.items() if has))


def _pick(rng: np.random.Generator, options: tuple[Any, ...]) -> Any:
    return options[rng.integers(len(options))]


def _problem(rng: np.random.Generator, solver: Solver) -> Builder:
    blocks, size, ripple = int(rng.integers(2, 4)), _pick(rng, (1, 4, 9)), _pick(rng, (0.0, 0.5))
    noise = _pick(rng, (0.0, 0.2))

    def penalties(options: tuple[Penalty, ...], count: int = blocks) -> list[Penalty]:
        return [_pick(rng, options) for _ in range(count)]

    match solver:
        case solvers.ASAP:
            return separation
        case solvers.BREGMAN:
            return quartic
        case solvers.COMPOSITE:
            return factorisation(EXPONENTIAL, EXPONENTIAL, noise=noise)
        case solvers.INEXACT:
            return regression(*[BALL] * blocks, size=size, ripple=ripple)
        case solvers.QUADRATIC:
            return regression(*penalties(CONVEX), size=size, ripple=ripple)
        case solvers.FORWARD_BACKWARD:
            return regression(*penalties(ANY, 1), size=size, ripple=ripple)
        case solvers.GAUSS_SEIDEL | solvers.PROXIMAL | solvers.TITAN_PROXIMAL:
            diagonal = bool(ripple)
            return regression(
                *penalties((*CONVEX, L0) if diagonal else (NONE,)), size=size, diagonal=diagonal
            )
    if rng.random() < 0.5:
        return factorisation(_pick(rng, ANY), _pick(rng, ANY), noise=noise)
    return regression(*penalties(ANY), size=size, ripple=ripple)
