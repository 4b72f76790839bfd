"""Nonsmooth terms in plain NumPy. Each prox keeps its argument's type, so a solver can run in float32."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import palmverify as pv

Array = np.ndarray
Point = tuple[Array, ...]


def soft(x: Array, threshold: Any) -> Array:
    return np.sign(x) * np.maximum(np.abs(x) - threshold, 0)


def keep_largest(x: Array, score: Array, count: int) -> Array:
    """x with all but the `count` entries of the highest score in each column set to zero."""
    places = np.argsort(np.argsort(-score, axis=0, kind="stable"), axis=0)
    return np.where(places < count, x, 0)


@dataclass(frozen=True)
class Penalty:
    """A term by name. `size` is its weight, its radius or its count, and `length` the unit of x."""

    name: str = "none"
    size: float = 0.0
    length: float = 1.0

    @property
    def convex(self) -> bool:
        return self.name not in ("l0", "sparse", "exponential")

    def prox(self, x: Array, step: Any) -> Array:
        match self.name:
            case "nonnegative":
                return np.maximum(x, 0)
            case "box":
                return np.clip(x, -self.size, self.size)
            case "ball":
                return x * (self.size / max(float(np.linalg.norm(x)), self.size))
            case "l1":
                return soft(x, step * self.size)
            case "l0":
                return np.where(x * x > 2 * step * self.size, x, 0)
            case "sparse":
                return keep_largest(x, np.abs(x), int(self.size))
        return x

    def tangent(self, x: Array) -> Array:
        """The weights of the l1 norm that touches the exponential penalty at x."""
        return self.size / self.length * np.exp(-np.abs(x) / self.length)

    def rescaled(self, length: float, energy: float) -> "Penalty":
        units = {"box": length, "ball": length, "l1": energy / length, "l0": energy, "exponential": energy}
        return replace(self, size=self.size * units.get(self.name, 1), length=self.length * length)

    def stated(self, entries: int) -> pv.terms.Term:
        """The same term, as a user would state it."""
        terms = {
            "none": pv.terms.Zero,
            "nonnegative": pv.terms.NonNegative,
            "box": lambda: pv.terms.Box(-self.size, self.size),
            "ball": lambda: pv.sets.Ellipsoid(np.ones(entries), np.zeros(entries), self.size**2 / 2),
            "l1": lambda: pv.terms.L1(self.size),
            "l0": lambda: pv.terms.L0(self.size),
            "sparse": lambda: pv.terms.Sparse(int(self.size)),
            "exponential": lambda: pv.terms.ExponentialPenalty(self.size, 1 / self.length),
        }
        return terms[self.name]()


NONE, NONNEGATIVE = Penalty(), Penalty("nonnegative")
BOX, BALL, L1 = Penalty("box", 0.4), Penalty("ball", 0.5), Penalty("l1", 0.1)
L0, SPARSE, EXPONENTIAL = Penalty("l0", 0.03), Penalty("sparse", 3), Penalty("exponential", 0.2)
