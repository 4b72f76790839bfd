"""The exact solution of one block's subproblems, whatever its term is."""

import math
from typing import Any

import numpy as np

from palmverify.arrays import Array, norm
from palmverify.parameters.inexact import is_set
from palmverify.reference import CertifiedProx, Projection, exact_projection, exact_prox
from palmverify.sets import as_set
from palmverify.sets.base import require_set
from palmverify.sets.criterion import admissible
from palmverify.stream.position import VANISHING_STEP, Position
from palmverify.stream.sweeps import Transition
from palmverify.terms import IterativeTerm

Solution = Projection | CertifiedProx


class BlockReference:
    """Certified solutions for one block.

    Attributes
    ----------
    region
        The block's set, or None if its term is no set.
    closed_form
        Whether the method takes the term's exact prox, so that no tolerance applies.
    first
        The exact point x̄⁰. The paper leaves it undefined; here it is the nearest point of the term's domain.
    """

    def __init__(self, start: Position, block: int) -> None:
        self._start, self._block = start, block
        self.term, x = start.problem.blocks[block].term, start.z[block]
        self.region = as_set(self.term, x.shape, f"block {block}") if is_set(self.term) else None
        self.closed_form = self.region is None and not isinstance(self.term, IterativeTerm)
        if self.region is None and math.isfinite(self.term.value(x)):
            self.first: Solution = Projection(x, 0.0, np.empty(0))
        else:
            self.first = self.solve(x, VANISHING_STEP, None)
        self._jacobian: Any = None
        self._jacobian_size: Any = None
        self._constraints = 0 if self.region is None else self.region.constraints(self.first.point).size

    def own_multiplier(self, t: Transition) -> Array | None:
        """The multiplier that the trace reports, if it can be one of this block's set."""
        own = t.update.multiplier
        if self.region is None or own is None or own.size != self._constraints or not np.isfinite(own).all():
            return None
        return admissible(self.region, own)

    def jacobian_size(self, x: Array) -> Any:
        """|∇h(x)|ᵀ. An affine set gives the same matrix at every x, so the last answer is kept."""
        jacobian = require_set(self.region).jacobian(x)
        if jacobian is not self._jacobian:
            self._jacobian, self._jacobian_size = jacobian, abs(jacobian)
        return self._jacobian_size

    def solve(self, target: Array, step: float, near: Solution | None) -> Solution:
        """The prox of the block's term. `near` is the solution for a nearby target."""
        if self.region is not None:
            return exact_projection(self.region, target, near=near if isinstance(near, Projection) else None)
        if isinstance(self.term, IterativeTerm) and step != VANISHING_STEP:
            return exact_prox(self.term, target, step, near=near if isinstance(near, CertifiedProx) else None)
        point = np.array(self._start.problem.prox(self._block, target, step, self._start.z))
        # Any point of the domain may serve as x̄⁰, so it has no error.
        error = 0.0 if step == VANISHING_STEP else self.term.prox_error(target, step)
        return Projection(point, error, np.empty(0))


def break_tie(t: Transition, found: Solution, target: Array, sigma: float) -> Solution:
    """A nonconvex subproblem may have several minimisers. If the iterate is one, it is the exact point."""

    def value(position: Position) -> tuple[float, float]:
        term, pull = position.term(t.block), norm(position.z[t.block] - target)
        return term + sigma * pull * pull / 2, abs(term) + sigma * pull * (pull + t.size + norm(target))

    (own, _), (least, scale) = value(t.after), value(t.before.moved(t.block, found.point))
    if own <= least + t.allowance(2 * scale) < math.inf and not t.after.outside(t.block):
        return Projection(t.new, 0.0, np.empty(0))
    return found
