"""The slips themselves. Each takes a model, a block and a size, and gives the model that the solver uses."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.faults.models import Model, Part
from benchmarks.faults.penalties import Array, Point, keep_largest, soft

Slip = Callable[[Model, int, float], Model]


def gradient(wrong: Callable[[Array, float], Array]) -> Slip:
    """`wrong(g, size)` takes the place of the gradient g."""
    return lambda m, i, size: m.changed(i, gradient=lambda z: wrong(m.parts[i].gradient(z), size))


def without(piece: str) -> Slip:
    """A share of one piece of the gradient is left out."""

    def slip(model: Model, block: int, size: float) -> Model:
        right, pieces = model.parts[block].gradient, model.parts[block].pieces
        if pieces is None:
            raise ValueError("this problem names no pieces of its gradient")
        return model.changed(block, gradient=lambda z: right(z) - size * pieces(piece, z))

    return slip


def prox(wrong: Callable[[Part, Array, float, Point, float], Array]) -> Slip:
    """`wrong(part, x, step, z, size)` takes the place of the prox."""
    return lambda m, i, size: m.changed(i, own_prox=lambda x, step, z: wrong(m.parts[i], x, step, z, size))


def habit(name: str, value: Callable[[float], Any]) -> Slip:
    """One of the block's habits becomes `value(size)`."""
    return lambda m, i, size: m.changed(i, habits=replace(m.parts[i].habits, **{name: value(size)}))


def last_entry(array: Array, change: Callable[[Any], Any]) -> Array:
    result = array.copy()
    result.flat[-1] = change(array.flat[-1])
    return result


def small_modulus(model: Model, block: int, size: float) -> Model:
    return model.changed(block, modulus=lambda z: (1 - size) * model.parts[block].modulus(z))


def small_diagonal(model: Model, block: int, size: float) -> Model:
    right = model.parts[block].diagonal
    return model.changed(block, diagonal=right and (lambda z: (1 - size) * right(z)))


def small_joint_modulus(model: Model, block: int, size: float) -> Model:
    return replace(model, joint=(1 - size) * model.parts[block].modulus(model.start))


def frozen_modulus(model: Model, block: int, size: float) -> Model:
    return model.changed(block, modulus=lambda z: model.parts[block].modulus(model.start))


def neighbours_modulus(model: Model, block: int, size: float) -> Model:
    return model.changed(block, modulus=model.parts[0 if block else 1].modulus)


def largest_gram_entry(model: Model, block: int, size: float) -> Model:
    return model.changed(block, modulus=lambda z: float(np.max(np.sum(z[1 - block] ** 2, axis=1 - block))))


def neighbours_prox(model: Model, block: int, size: float) -> Model:
    return model.changed(block, own_prox=model.parts[0 if block else 1].prox)


def heavier_penalty(model: Model, block: int, size: float) -> Model:
    penalty = model.parts[block].penalty
    return model.changed(block, penalty=replace(penalty, size=(1 + size) * penalty.size))


def prox_before_step(model: Model, block: int, size: float) -> Model:
    part = model.parts[block]
    return model.changed(block, own_prox=lambda x, step, z: part.prox(z[block], step, z) + x - z[block])


def unfinished_minimiser(model: Model, block: int, size: float) -> Model:
    """Five gradient steps stand in for the exact minimiser."""
    part = model.parts[block]

    def minimiser(z: Point, centre: Array, weight: float) -> Array:
        x, step = z[block], 1 / (part.modulus(z) + weight)
        for _ in range(5):
            slope = part.gradient((*z[:block], x, *z[block + 1 :])) + weight * (x - centre)
            x = part.prox(x - step * slope, step, z)
        return x

    return model.changed(block, minimiser=minimiser)


def uncentred_minimiser(model: Model, block: int, size: float) -> Model:
    right = model.parts[block].minimiser
    return model.changed(block, minimiser=right and (lambda z, c, weight: right(z, (1 - size) * c, weight)))


def jacobi(model: Model, block: int, size: float) -> Model:
    for i in range(len(model.parts)):
        model = STALE(model, i, size)
    return model


def backwards(model: Model, block: int, size: float) -> Model:
    return replace(model, order=lambda k, blocks: range(blocks)[::-1])


def last_two_swapped(model: Model, block: int, size: float) -> Model:
    return replace(model, order=lambda k, blocks: [*range(blocks - 2), blocks - 1, blocks - 2])


def updated_twice(model: Model, block: int, size: float) -> Model:
    return replace(model, order=lambda k, blocks: sorted([*range(blocks), block]))


SIGN = gradient(lambda g, size: -g)
FACTOR = gradient(lambda g, size: (1 + size) * g)
BIAS = gradient(lambda g, size: g + size)
ONE_ENTRY = gradient(lambda g, size: last_entry(g, lambda entry: entry + size))
CLIPPED = gradient(lambda g, size: np.clip(g, -0.1, 0.1))
NAN_GRADIENT = gradient(lambda g, size: last_entry(g, lambda entry: np.nan))

THRESHOLD = prox(lambda part, x, step, z, size: part.prox(x, (1 + size) * step, z))
UNIT_STEP = prox(lambda part, x, step, z, size: part.prox(x, 1.0, z))
NO_PROX = prox(lambda part, x, step, z, size: x)
HARD_FOR_SOFT = prox(lambda part, x, step, z, size: np.where(np.abs(x) > step * part.penalty.size, x, 0))
SOFT_FOR_HARD = prox(lambda part, x, step, z, size: soft(x, np.sqrt(2 * step * part.penalty.size)))
NO_ROOT = prox(lambda part, x, step, z, size: np.where(np.abs(x) > 2 * step * part.penalty.size, x, 0))
LOST_SIGN = prox(lambda part, x, step, z, size: np.abs(part.prox(x, step, z)))
REFLECTED = prox(lambda part, x, step, z, size: np.abs(x))
ONE_FEWER = prox(lambda part, x, step, z, size: keep_largest(x, np.abs(x), int(part.penalty.size) - 1))
ONE_MORE = prox(lambda part, x, step, z, size: keep_largest(x, np.abs(x), int(part.penalty.size) + 1))
SIGNED_RANKING = prox(lambda part, x, step, z, size: keep_largest(x, x, int(part.penalty.size)))
WIDER = prox(lambda part, x, step, z, size: (1 + size) * part.prox(x / (1 + size), step, z))
NARROWER = prox(lambda part, x, step, z, size: (1 - size) * part.prox(x / (1 - size), step, z))
ONE_SIDED = prox(lambda part, x, step, z, size: np.maximum(x, -part.penalty.size))
LEAKY = prox(lambda part, x, step, z, size: np.maximum(x, size * x))
ZERO_BY_ZERO = prox(lambda part, x, step, z, size: (y := part.prox(x, step, z)) * np.abs(y) / np.abs(y))

LONG_STEP = habit("step", lambda size: lambda step, k: (1 + size) * step)
SHORT_STEP = habit("step", lambda size: lambda step, k: (1 - size) * step)
DECAYING_STEP = habit("step", lambda size: lambda step, k: step / k**size)
MISREPORTED = habit("reported_step", lambda size: lambda step: (1 + size) * step)
RELAXED = habit("finish", lambda size: lambda old, new: new + size * (new - old))
INFINITE = habit("finish", lambda size: lambda old, new: last_entry(new, lambda entry: np.inf))
LAX_TEST = habit("slack", lambda size: 1 + size)
STALE = habit("delay", lambda size: 1)
STALER = habit("delay", lambda size: 2)
NEVER = habit("active", lambda size: lambda k: False)
ODD_SWEEPS = habit("active", lambda size: lambda k: k % 2 == 1)
UNCAPPED = habit("weight", lambda size: lambda capped, offered: offered)
HEAVIER = habit("weight", lambda size: lambda capped, offered: (1 + size) * capped)
BRAKING = habit("weight", lambda size: lambda capped, offered: -capped)
MOMENTUM = habit("momentum", lambda size: size)
NO_LOOKAHEAD = habit("lookahead", lambda size: lambda weight: (1 - size) * weight)
FORGETFUL = habit("remembers_repeats", lambda size: False)
LOOSE = habit("tolerance", lambda size: lambda tolerance, k: (1 + size) * tolerance)
UNSQUARED = habit("tolerance", lambda size: lambda tolerance, k: tolerance**0.5)
CONSTANT_TOLERANCE = habit("tolerance", lambda size: lambda tolerance, k: tolerance * k**1.5)
FEW_INNER_STEPS = habit("inner_steps", lambda size: 3)
