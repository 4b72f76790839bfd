"""A problem as a public solver is given it, and what is kept of the solver's run."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

import palmverify as pv
from benchmarks.faults.penalties import Array, Penalty, Point

SWEEPS = 40

Prox = Callable[[Array, float], Array]


@dataclass(frozen=True)
class Part:
    """One block. The solver uses `own_prox` in place of the penalty's, if there is one."""

    gradient: Callable[[Point], Array]
    penalty: Penalty
    modulus: Callable[[Point], float] = lambda z: np.nan
    own_prox: Prox | None = None

    def prox(self, x: Array, step: float) -> Array:
        return (self.own_prox or self.penalty.prox)(x, step)


@dataclass(frozen=True)
class Model:
    """f, its blocks and a start.

    Attributes
    ----------
    data, matrix, mask, ridge, beta
        What f is made of, for the solvers that take no function: it compares `matrix` @ x, or a product of
        factors, with `data` where `mask` is 1, and adds `ridge`·‖z‖²/2. `beta` names the loss
        if it is a β-divergence.
    """

    f: Callable[[Point], float]
    parts: tuple[Part, ...]
    start: Point
    data: Array
    matrix: Any = None
    mask: Any = None
    ridge: float = 0.0
    beta: float | None = None

    def changed(self, block: int, **fields: Any) -> "Model":
        parts = [replace(part, **fields) if i == block else part for i, part in enumerate(self.parts)]
        return replace(self, parts=tuple(parts))

    def step(self, factor: float, block: int = 0) -> float:
        """`factor` over the block's modulus at the start."""
        return factor / self.parts[block].modulus(self.start)

    def flat_value(self, x: Array) -> float:
        """f of a problem of one block, for solvers that work on flat vectors."""
        return self.f((x.reshape(self.start[0].shape),))

    def flat_gradient(self, x: Array) -> Array:
        """The gradient of `flat_value`."""
        return self.parts[0].gradient((x.reshape(self.start[0].shape),)).ravel()

    def stated(self, *, moduli: bool = False) -> pv.Problem:
        """The problem as a newcomer states it: no word on convexity, and by default no modulus."""
        blocks = [
            pv.Block(part.gradient, part.modulus if moduli else None, part.penalty.stated(x.size))
            for part, x in zip(self.parts, self.start, strict=True)
        ]
        return pv.Problem(self.f, blocks)


@dataclass(frozen=True)
class Run:
    """A solver's iterates, and the truth about its updates where they are gradient steps.

    With d the block's last move, an update goes `relaxation` times the way from x to
    prox(x + w·d − step·∇f(x + lookahead·w·d)).

    Attributes
    ----------
    steps, weights
        The step and the w of each update, as arrays of sweeps × blocks.
    order
        The order of the blocks in a sweep, if they do not go first to last.
    simultaneous
        Whether every gradient of a sweep is taken before any block moves.
    """

    iterates: list[Point]
    steps: Array | None = None
    weights: Array | None = None
    relaxation: float = 1.0
    lookahead: float = 1.0
    order: tuple[int, ...] | None = None
    simultaneous: bool = False


class Watch:
    """A callback that records the iterates, and with each the last step that each block's prox was given.

    `early` is for solvers that call back before each sweep, and so first with the start.
    """

    def __init__(self, model: Model, *, early: bool = False) -> None:
        self.model, self.early = model, early
        self.recorder = pv.Recorder(model.start)
        self.latest = [np.nan] * len(model.parts)
        self.steps: list[list[float]] = []

    def prox(self, block: int = 0) -> Prox:
        """The block's prox, for arrays that may be flat."""
        return partial(self._prox, self.model.parts[block])

    def _prox(self, part: Part, x: Array, step: float) -> Array:
        # A solver may hand one block to another's prox, so the size tells whose step this is.
        block = [start.size for start in self.model.start].index(x.size)
        self.latest[block] = float(np.ravel(step)[0])
        return part.prox(x.reshape(self.model.start[block].shape), self.latest[block]).reshape(x.shape)

    def __call__(self, *blocks: Any, **keywords: Any) -> None:
        if self.early:
            self.early = False
            return
        self.recorder(*blocks)
        self.steps.append(list(self.latest))

    def run(self, weights: Any = 0.0, step: Any = None, **truth: Any) -> Run:
        """The run. `weights`, and `step` if no prox saw it, are one number or one for each sweep."""
        steps = np.array(self.steps)

        def spread(values: Any) -> Array:
            values = np.asarray(values, float)
            column = values[: len(steps)].reshape(len(steps), -1) if values.ndim else values
            return np.broadcast_to(column, steps.shape)

        return Run(list(self.recorder), steps if step is None else spread(step), spread(weights), **truth)

    def iterates_only(self) -> Run:
        """The run of a solver whose updates are no gradient steps."""
        return Run(list(self.recorder))


def rerun(model: Model, solve: Callable[[int], Point]) -> list[Point]:
    """The iterates of a solver without a callback: `solve(k)` runs k sweeps from the start."""
    return [model.start, *(solve(k) for k in range(1, SWEEPS + 1))]


def resume(model: Model, sweep: Callable[[Point], Point]) -> list[Point]:
    """The iterates of a solver without a callback or a memory, run for one sweep at a time."""
    iterates = [model.start]
    for _ in range(SWEEPS):
        iterates.append(sweep(tuple(x.copy() for x in iterates[-1])))
    return iterates


def next_t(t: float) -> float:
    """Beck and Teboulle's recursion."""
    return (1 + np.sqrt(1 + 4 * t * t)) / 2


def fista_weights(ahead: int = 0) -> list[float]:
    """Beck and Teboulle's weight of each sweep, 0, 0, 0.28, ..., without the first `ahead`."""
    weights, t = [0.0], 1.0
    while len(weights) < SWEEPS + ahead:
        weights.append((t - 1) / next_t(t))
        t = next_t(t)
    return weights[ahead:]
