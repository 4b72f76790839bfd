"""The exponential penalty of Bradley and Mangasarian, which TITAN's matrix completion uses."""

from dataclasses import dataclass

import numpy as np

from palmverify.arrays import Array, inner, real_array
from palmverify.errors import positive
from palmverify.terms.base import Term
from palmverify.terms.convex import L1


@dataclass(frozen=True)
class ExponentialPenalty(Term):
    """λ Σ (1 − exp(−θ |x|)), a concave function of |x| that tends to λ times the number of nonzeros.

    Parameters
    ----------
    weight
        The factor λ.
    theta
        The sharpness θ.

    Examples
    --------
    >>> ExponentialPenalty(0.1, 5.0).prox(np.array([0.3, -1.0]), 1.0).round(4)
    array([ 0.    , -0.9966])
    """

    weight: float
    theta: float
    entrywise = True

    def __post_init__(self) -> None:
        positive(self.weight, "weight", or_zero=True)
        positive(self.theta, "theta")

    def value(self, x: Array) -> float:
        return -self.weight * float(np.sum(np.expm1(-self.theta * np.abs(real_array(x, "x", finite=False)))))

    def prox(self, x: Array, step: float) -> Array:
        """The global minimiser of Hien, Phan and Gillis's (43).

        With γ = λ · step, the only local minimiser besides 0 has the size |x| + W₀(−γθ² exp(−θ|x|)) / θ,
        where W₀ is the principal branch of Lambert's function. The lower of the two is returned.
        """
        from palmverify.kernels.exponential import exponential_prox

        x = real_array(x, "x", finite=False)
        result = np.empty(x.shape)
        exponential_prox(x.ravel(), np.full(x.shape, self.weight * step).ravel(), self.theta, result.ravel())
        return result

    def majoriser(self, at: Array) -> Term:
        """The tangent in |x| at `at`: a weighted ℓ₁ norm plus the constant that makes it touch."""
        size = np.abs(real_array(at, "at", finite=False))
        slopes = (self.weight * self.theta) * np.exp(-self.theta * size)
        return L1(slopes, offset=self.value(at) - inner(slopes, size))
