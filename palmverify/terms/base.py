"""What a nonsmooth term offers."""

import math
from abc import ABC, abstractmethod

import numpy as np

from palmverify.arrays import EPSILON, Array


class Term(ABC):
    """A proper lower semicontinuous function g of one block, with its proximal map.

    Attributes
    ----------
    convex
        Whether g is known to be convex. Larger steps and weights are covered if so.
    entrywise
        Whether g is a sum over entries, so that `prox` also takes an array of steps.
    foreign
        Whether its value and its prox come from other code than ours, so that their rounding is unknown.
    """

    convex: bool = False
    entrywise: bool = False
    foreign: bool = False

    @abstractmethod
    def value(self, x: Array) -> float:
        """g(x), which is infinite outside the domain."""

    @abstractmethod
    def prox(self, x: Array, step: float) -> Array:
        """A minimiser over u of g(u) + ‖u − x‖² / (2 step). It leaves `x` unchanged."""

    def majoriser(self, at: Array) -> "Term":
        """A term that lies above g and touches it at `at`, for TITAN's composite surrogate."""
        return self

    def prox_error(self, x: Array, step: float) -> float:
        """How far apart two correct computations of `prox(x, step)` may be, beyond rounding.

        It is zero for a closed form. The audit adds it to its allowance.
        """
        return 0.0


def indicator(violation: float, x: Array) -> float:
    """0 if a constraint is violated by no more than a few roundings of `x`, else infinity."""
    if violation <= 0:
        return 0.0
    return 0.0 if violation <= 4 * EPSILON * float(np.max(np.abs(x), initial=1.0)) < math.inf else math.inf
