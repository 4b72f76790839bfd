"""Polytopes of square matrices with given marginals."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from palmverify.arrays import EPSILON, Array, real_array
from palmverify.errors import InputError, count
from palmverify.sets.base import ConvexSet, frozen

# The reference factorises a dense matrix with twice as many rows.
MAX_CELLS = 4000


class MarginalPolytope(ConvexSet):
    """The matrices W ≥ 0 with W1 = 1 and W'ϱ = ϱ, and perhaps trace W = 0.

    h lists the K row sums, the K weighted column sums, the trace (if it is constrained) and then −W
    in C order. A multiplier has the same layout.
    """

    def __init__(self, mass: Array, *, zero_diagonal: bool) -> None:
        if len(mass) > MAX_CELLS:
            raise InputError(f"the polytope has {len(mass)} rows, and the limit is {MAX_CELLS}")
        self.mass = frozen(mass)
        self.zero_diagonal = zero_diagonal
        self.shape = (len(mass), len(mass))
        self.equalities = 2 * len(mass) + zero_diagonal

    def constraints(self, x: Array) -> Array:
        return self._stack(x.sum(axis=1) - 1, self.mass @ x - self.mass, x.trace(), -x)

    def magnitudes(self, x: Array) -> Array:
        size = np.abs(x)
        largest = max(size.max(), 1.0)
        cells, sizes = len(x), np.full(self.equalities + self.size, largest)
        sizes[:cells], sizes[cells : 2 * cells] = size.sum(axis=1) + 1, self.mass @ size + self.mass.max()
        return sizes

    def normal(self, x: Array, multiplier: Array) -> Array:
        return self._spread(multiplier) - multiplier[self.equalities :].reshape(self.shape)

    def normal_magnitude(self, x: Array, multiplier: Array) -> Array:
        size = np.abs(multiplier)
        return self._spread(size) + size[self.equalities :].reshape(self.shape)

    def multiplier(self, target: Array, rows: Array, columns: Array) -> Array:
        """The whole multiplier of a projection of `target`, from the part on the row and column sums."""
        reduced = target - rows[:, np.newaxis] - self.mass[:, np.newaxis] * columns
        trace = float(reduced.diagonal().max()) if self.zero_diagonal else 0.0
        reduced.flat[:: len(rows) + 1] -= trace
        return self._stack(rows, columns, trace, np.maximum(-reduced, 0.0))

    def jacobian(self, x: Array) -> Any:
        return self._matrix

    def cvxpy_constraints(self, x: Any) -> list[Any]:
        levels = -self.constraints(np.zeros(self.shape))[: self.equalities]
        return [self._matrix[: self.equalities] @ x == levels, x >= 0]

    @property
    def l1_radius(self) -> float:
        return float(len(self.mass))

    @cached_property
    def _matrix(self) -> Any:
        cells = len(self.mass)
        eye = sparse.eye_array(cells)
        parts = [sparse.kron(eye, np.ones((1, cells))), sparse.kron(self.mass[np.newaxis], eye)]
        trace = [eye.reshape((1, -1))] if self.zero_diagonal else []
        return sparse.csr_array(sparse.vstack([*parts, *trace, -sparse.eye_array(self.size)]))

    def _stack(self, rows: Array, columns: Array, trace: float, entries: Array) -> Array:
        return np.concatenate([rows, columns, [trace] if self.zero_diagonal else [], entries.ravel()])

    def _spread(self, multiplier: Array) -> Array:
        cells = len(self.mass)
        total = multiplier[:cells, np.newaxis] + self.mass[:, np.newaxis] * multiplier[cells : 2 * cells]
        if self.zero_diagonal:
            total.flat[:: cells + 1] += multiplier[2 * cells]
        return total


class TransportPolytope(MarginalPolytope):
    """The transport plans W1 = 1, W'ϱ = ϱ, trace W = 0, W ≥ 0 of PALM-I's problem (6.1).

    Parameters
    ----------
    mass
        The positive masses ϱ of the K cells, on any scale. None may exceed the sum of the others.

    Examples
    --------
    >>> from palmverify.sets import TransportPolytope
    >>> TransportPolytope([1, 1, 1]).contains([[0, 1, 0], [0, 0, 1], [1, 0, 0]])
    True
    """

    def __init__(self, mass: Any) -> None:
        mass = real_array(mass, "mass")
        if mass.ndim != 1 or mass.size == 0:
            raise InputError(f"mass must be a vector with an entry for each cell, not of shape {mass.shape}")
        if mass.min() <= 0:
            raise InputError(
                f"mass holds {mass.min()} at index {mass.argmin()}; masses must be positive, "
                "so leave out cells that have none"
            )
        if mass.size == 1:
            raise InputError("the transport polytope is empty: with one cell, a zero diagonal leaves no plan")
        # A mass of one half that rounding has put just above it still counts as one half.
        if 2 * mass.max() > mass.sum() * (1 + 4 * EPSILON):
            raise InputError(
                f"the transport polytope is empty: cell {mass.argmax()} holds more than half of the mass "
                f"({mass.max() / mass.sum():.6g}), and a zero diagonal makes it send all of that away"
            )
        super().__init__(mass, zero_diagonal=True)


class Birkhoff(MarginalPolytope):
    """The doubly stochastic n × n matrices.

    Examples
    --------
    >>> from palmverify.sets import Birkhoff
    >>> Birkhoff(2).contains([[0.25, 0.75], [0.75, 0.25]])
    True
    """

    def __init__(self, n: int) -> None:
        super().__init__(np.broadcast_to(1.0, (count(n, "n", least=1),)), zero_diagonal=False)
