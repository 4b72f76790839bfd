"""Convex terms whose prox is found by iteration, and stopped on a duality gap."""

import math
from abc import abstractmethod
from dataclasses import dataclass, field

import numpy as np

from palmverify.arrays import Array, real_array
from palmverify.terms.base import Term


@dataclass(frozen=True, eq=False)
class ApproximateProx:
    """An approximate minimiser of term(x) + ‖x − target‖² / (2 step).

    Attributes
    ----------
    point
        The approximate prox. It lies in the term's domain, within √(2 · step · gap) of the true prox.
    dual
        The dual point that certifies it. Pass it back to start the next prox from there.
    gap
        The duality gap that was reached, as the solver computed it.
    iterations
        The work done.
    at_floor
        Whether the iteration stopped above the gap asked for because only rounding error was left. If it
        stopped above that gap and this is false, it ran out of iterations.
    """

    point: Array
    dual: Array = field(repr=False)
    gap: float
    iterations: int
    at_floor: bool


class IterativeTerm(Term):
    """A convex term with no closed-form prox. A subclass gives `value` and `approximate_prox`.

    Examples
    --------
    >>> from palmverify.terms import TotalVariation
    >>> found = TotalVariation(1.0).approximate_prox(np.array([0.0, 1.0, 5.0]), 1.0, gap=1e-6)
    >>> found.point.round(2).tolist(), found.gap <= 1e-6
    ([1.0, 1.0, 4.0], True)
    """

    convex = True

    @abstractmethod
    def approximate_prox(
        self, target: Array, step: float, gap: float, dual: Array | None = None
    ) -> ApproximateProx:
        """Minimise term(x) + ‖x − target‖² / (2 step) until the duality gap is at most `gap`.

        A gap of 0 asks for the rounding floor. `dual` is that of an earlier answer, to start from.
        """

    def prox(self, x: Array, step: float) -> Array:
        """The prox, solved to the rounding floor."""
        x = real_array(x, "x", finite=False)
        if not np.isfinite(x).all():
            return np.full(x.shape, np.nan)  # the driver reports the divergence
        return self.approximate_prox(x, step, 0.0).point

    def prox_error(self, x: Array, step: float) -> float:
        if not np.isfinite(x).all():
            return 0.0
        return 2 * math.sqrt(2 * step * self.approximate_prox(x, step, 0.0).gap)
