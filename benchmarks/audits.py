"""The cost of an audit: over the run that it checks, and over the audit of a simpler run."""

from collections.abc import Callable
from functools import partial

import numpy as np

import palmverify as pv
from benchmarks.factorisations import GAMMA, RANK, Factorisation
from benchmarks.timing import Case, Reference
from palmverify.applications import nmf_repeats
from palmverify.applications.transport import multimarginal_transport, transport_start
from palmverify.arrays import Array

ROUNDS = 3
_audit = partial(pv.audit, progress=False)


def _over_run(title: str, solve: Callable[[], pv.Run], target: float, real: bool = True) -> Case:
    """The run is not recorded, so its replay counts as part of the audit."""
    references = [Reference("the run", "floor", solve, target)]
    return Case(title, partial(_audit, solve()), references, real_data=real, most_rounds=ROUNDS)


def palm() -> Case:
    data = Factorisation("cbcl")
    return _over_run("Audit of 1,000 PALM sweeps, CBCL", data.solver(pv.PALM(GAMMA), 1000), 3, data.real)


def titan() -> Case:
    data = Factorisation("cbcl")
    solve = data.solver(pv.TITAN(order=nmf_repeats(data.M, RANK)), 100)
    return _over_run("Audit of 100 TITAN sweeps with repeats, CBCL", solve, 5, data.real)


def inexact() -> Case:
    method = pv.InexactPALM(0.01, pv.schedules.Floored(pv.schedules.Power(0.1, 0.75), 1e-7))
    solve = partial(pv.solve, multimarginal_transport(cells=48), transport_start(cells=48), method, 200, 0)
    return _over_run("Audit of 200 PALM-I sweeps, transport at K = 48", solve, 15)


def without_method() -> Case:
    data, method = Factorisation("cbcl"), pv.PALM(GAMMA)
    recorder = pv.Recorder(data.start)
    pv.solve(data.problem, data.start, method, 200, 0, callback=recorder)
    claimed = partial(_audit, pv.Trace(data.problem, recorder, method))
    return Case(
        "Audit of 200 PALM sweeps with no method stated, CBCL",
        partial(_audit, pv.Trace(data.problem, recorder)),
        [Reference("with the method", "floor", claimed, 3)],
        real_data=data.real,
        most_rounds=ROUNDS,
    )


def coordinates(entries: int = 200, sweeps: int = 30) -> Case:
    rng = np.random.default_rng(0)
    A = rng.standard_normal((100, entries))
    b = A[:, :4].sum(axis=1) + rng.standard_normal(100)
    block = pv.Block(lambda z: A.T @ (A @ z[0] - b), term=pv.terms.L1(1.0))
    problem, start = pv.Problem(lambda z: np.sum((A @ z[0] - b) ** 2) / 2, [block]), np.zeros(entries)
    stepped, method = pv.Recorder(start), pv.ForwardBackward(step=1 / np.linalg.norm(A, 2) ** 2)
    pv.solve(problem, (start,), method, sweeps, 0, callback=stepped)
    gradient_steps = partial(_audit, pv.Trace(problem, stepped, method))
    return Case(
        f"Audit of {sweeps} sweeps of a Lasso by {entries} coordinates",
        partial(_audit, pv.Trace(problem, _descend(A, b, sweeps))),
        [Reference(f"of {sweeps} proximal gradient steps", "floor", gradient_steps, 10)],
    )


def _descend(A: Array, b: Array, sweeps: int) -> list[Array]:
    x = np.zeros(A.shape[1])
    iterates = [x.copy()]
    for _ in range(sweeps):
        for j, column in enumerate(A.T):
            target = column @ column * x[j] - column @ (A @ x - b)
            x[j] = np.sign(target) * max(abs(target) - 1, 0) / (column @ column)
        iterates.append(x.copy())
    return iterates
