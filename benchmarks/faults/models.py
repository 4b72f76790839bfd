"""A problem as a plain solver sees it, with every place at which such a solver can slip."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import palmverify as pv
from benchmarks.faults.penalties import NONE, Array, Penalty, Point, soft

Prox = Callable[[Array, Any, Point], Array]


@dataclass(frozen=True)
class Habits:
    """How a solver treats one block. The defaults are correct, and a fault changes one of them."""

    step: Callable[[float, int], float] = lambda step, k: step
    reported_step: Callable[[float], float] = lambda step: step
    weight: Callable[[float, float], float] = lambda capped, offered: capped
    lookahead: Callable[[float], float] = lambda weight: weight
    finish: Callable[[Array, Array], Array] = lambda old, new: new
    tolerance: Callable[[float, int], float] = lambda tolerance, k: tolerance
    active: Callable[[int], bool] = lambda k: True
    momentum: float = 0.0  # inertia in a method that has none
    delay: int = 0  # 1 reads the other blocks as they stood before the sweep, 2 a sweep before that
    slack: float = 1.0  # the backtracking test accepts this multiple of its bound
    inner_steps: int = 200
    remembers_repeats: bool = True


@dataclass(frozen=True)
class Part:
    """One block. `pieces` are named summands or slips of its gradient, for faults to use."""

    gradient: Callable[[Point], Array]
    modulus: Callable[[Point], float]
    penalty: Penalty = NONE
    convex: bool = False
    minimiser: Callable[[Point, Array, float], Array] | None = None
    diagonal: Callable[[Point], Array] | None = None
    own_prox: Prox | None = None
    pieces: Callable[[str, Point], Array] | None = None
    habits: Habits = Habits()

    def prox(self, x: Array, step: Any, z: Point) -> Array:
        return self.penalty.prox(x, step) if self.own_prox is None else self.own_prox(x, step, z)


@dataclass(frozen=True)
class Model:
    """f, its blocks and a start. With a `coupling` H, each block's `own_prox` is that of H."""

    f: Callable[[Point], float]
    parts: tuple[Part, ...]
    start: Point
    joint: float | None = None
    coupling: Callable[[Point], float] | None = None
    length: float = 1.0
    order: Callable[[int, int], Sequence[int]] = lambda k, blocks: range(blocks)

    def changed(self, block: int, **fields: Any) -> "Model":
        parts = [replace(part, **fields) if i == block else part for i, part in enumerate(self.parts)]
        return replace(self, parts=tuple(parts))


def quartic_gradient(x: Array, length: float) -> Array:
    """The gradient of the kernel ‖x‖⁴/(4 length²) + ‖x‖²/2."""
    return (np.sum((x / length) ** 2) + 1) * x


def quartic_prox(dual: Array, threshold: float, length: float) -> Array:
    """The minimiser of that kernel − ⟨dual, x⟩ + threshold·‖x‖₁: a shrunken `dual` times a cubic's root."""
    shrunk = soft(dual, threshold)
    square, root = float(np.sum((shrunk / length) ** 2)), 1.0
    while (lower := root - (square * root**3 + root - 1) / (3 * square * root**2 + 1)) < root:
        root = lower
    return root * shrunk


def rescaled(model: Model, length: float, energy: float, shift: float = 0.0) -> Model:
    """The same problem with x in units of `length`, the objective in units of `energy`, plus `shift`."""
    stiffness = energy / length**2

    def plain(z: Point) -> Point:
        return tuple(x / length for x in z)

    def part_of(part: Part) -> Part:
        minimiser, diagonal, prox = part.minimiser, part.diagonal, part.own_prox
        return replace(
            part,
            gradient=lambda z: energy / length * part.gradient(plain(z)),
            modulus=lambda z: stiffness * part.modulus(plain(z)),
            penalty=part.penalty.rescaled(length, energy),
            minimiser=minimiser and (lambda z, c, w: length * minimiser(plain(z), c / length, w / stiffness)),
            diagonal=diagonal and (lambda z: stiffness * diagonal(plain(z))),
            own_prox=prox and (lambda x, step, z: length * prox(x / length, step * stiffness, plain(z))),
        )

    coupling = model.coupling
    return Model(
        f=lambda z: energy * model.f(plain(z)) + shift,
        parts=tuple(map(part_of, model.parts)),
        start=tuple(length * x for x in model.start),
        joint=model.joint and stiffness * model.joint,
        coupling=coupling and (lambda z: energy * coupling(plain(z))),
        length=length,
    )


def state(model: Model, *, moduli: bool = True) -> pv.Problem:
    """The model as its user states it to the audit."""

    def block_of(part: Part, x: Array) -> pv.Block:
        term, prox, length = part.penalty.stated(x.size), part.own_prox, model.length
        if prox is not None and model.coupling is None:
            term = pv.terms.Custom(term.value, lambda x, step: prox(x, step, ()), term.convex)
        kernel = pv.Kernel(
            value=lambda x: np.sum(x * x) * (np.sum((x / length) ** 2) / 4 + 0.5),
            gradient=lambda x: quartic_gradient(x, length),
            prox=lambda dual, step: quartic_prox(dual, step * part.penalty.size, length),
            modulus=part.modulus,
        )
        modulus = part.modulus if moduli else None
        return pv.Block(part.gradient, modulus, term, part.convex, part.minimiser, kernel, part.diagonal)

    coupling = None
    if model.coupling is not None:
        coupling = pv.Coupling(model.coupling, lambda i, x, step, z: model.parts[i].prox(x, step, z), True)
    blocks = list(map(block_of, model.parts, model.start))
    return pv.Problem(model.f, blocks, coupling, joint_lipschitz=model.joint)
