"""Multiplicative updates (Lee and Seung): x⁺ = x·(N/P)^γ entry by entry, where the gradient is P − N."""

import math
from dataclasses import dataclass

import numpy as np

from palmverify.arrays import Array, inner, norm
from palmverify.identification.minimisation import Optimality
from palmverify.stream.once import once

# How the two parts of the gradient are told apart.
SPLITS = ("homogeneous", "constant")


@dataclass(frozen=True, eq=False)
class Multiplicative(Optimality):
    """The update for a β-divergence, whose gradient at tx is t^(β − 1)·P − t^(β − 2)·N.

    Attributes
    ----------
    split
        "homogeneous" reads β, P and N from the gradients at x, 2x and 4x. "constant" takes for P the gradient
        far out, as for a Poisson likelihood with a background.
    exponent
        γ.
    shift
        A constant on both parts, in units of P's mean, as from an l1 penalty inside f.
    """

    split: str = SPLITS[0]
    exponent: float = 1.0
    shift: float = 0.0

    @once
    def parts(self) -> tuple[Array, Array]:
        """P, with the slope of the term in it, and N."""
        x, once = self.x, self.source.gradient(self.block)
        if self.split == "constant":
            positive = self.at(2.0**100 * x).gradient(self.block)
        else:
            twice, fourfold = (self.at(factor * x).gradient(self.block) for factor in (2.0, 4.0))
            power = _growth(once, twice, fourfold)
            positive = 2 * twice / power - once
        step = 1e-3 / self.stiffness
        raised = np.maximum(x, float(x.max()))  # entries near zero would be clamped
        return positive + (raised - self.prox(raised, step)) / step, positive - once

    @once
    def solution(self) -> Array:
        positive, negative = self.parts
        shift = self.shift * float(np.mean(positive))
        ratio = np.maximum(negative + shift, 0.0) / (positive + shift)
        return self.floored(np.where(self.x > 0, self.x * ratio**self.exponent, 0.0))

    @once
    def reach(self) -> float:
        # The split takes differences of gradients, and the term's slope is a difference over a short step.
        return 1e3 * self.transition.size


def _growth(once: Array, twice: Array, fourfold: Array) -> float:
    """The a = 2^(β − 1) with fourfold = (3a/2)·twice − (a²/2)·once, for β a multiple of 1/20."""
    gram = np.array([[inner(u, v) for v in (once, twice, fourfold)] for u in (once, twice, fourfold)])
    powers = 2.0 ** (np.arange(-40, 81) / 20 - 1)
    mixes = np.stack([powers * powers / 2, -1.5 * powers, np.ones_like(powers)])
    squares = np.einsum("ik,ij,jk->k", mixes, gram, mixes)
    return float(powers[np.argmin(squares)]) if math.isfinite(norm(gram)) else math.nan
