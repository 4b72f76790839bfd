"""General polyhedra."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from palmverify.arrays import Array, real_array
from palmverify.errors import InputError
from palmverify.sets.base import ConvexSet, frozen

_INFEASIBLE = 2  # linprog's status


class Polyhedron(ConvexSet):
    """The set Ax ≤ b, with equalities A_eq x = b_eq if they are given.

    The matrices are held dense, so this suits up to a few thousand rows and columns.

    Parameters
    ----------
    A, b
        The inequalities.
    A_eq, b_eq
        The equalities, which come first in h.
    shape
        The shape of a point, if it is not a vector. The columns then follow its entries in C order.

    Examples
    --------
    >>> from palmverify.sets import Polyhedron
    >>> triangle = Polyhedron([[1, 1], [-1, 0], [0, -1]], [1, 0, 0])
    >>> triangle.contains([0.5, 0.5]), triangle.contains([1, 1])
    (True, False)
    """

    def __init__(
        self, A: Any, b: Any, A_eq: Any = None, b_eq: Any = None, *, shape: tuple[int, ...] | None = None
    ) -> None:
        A, b = _system(A, b, "A", "b")
        if (A_eq is None) != (b_eq is None):
            raise InputError("give both A_eq and b_eq, or neither")
        if A_eq is not None:
            A_eq, b_eq = _system(A_eq, b_eq, "A_eq", "b_eq")
            if A_eq.shape[1] != A.shape[1]:
                raise InputError(f"A has {A.shape[1]} columns, but A_eq has {A_eq.shape[1]}")
            A, b, self.equalities = np.vstack([A_eq, A]), np.concatenate([b_eq, b]), len(b_eq)
        self.shape = (A.shape[1],) if shape is None else tuple(shape)
        if self.size != A.shape[1] or len(b) == 0:
            raise InputError(f"A has shape {A.shape}; it needs a row, and a column for each of {self.shape}")
        self.A, self.b = frozen(A), frozen(b)
        lengths = np.linalg.norm(A, axis=1)
        self.row_norms = np.where(lengths > 0, lengths, 1.0)
        self.scale = float(np.abs(b / self.row_norms).max()) or 1.0
        # A loose bound such as x ≤ 1e20 sets `scale`, and at that scale the other rows look like zero.
        reach = float((self.violation(np.zeros(self.size)) / self.row_norms).max())
        self._unit = max(reach, min(self.scale, 1.0))
        if self._minimise(np.zeros(self.size)).status == _INFEASIBLE:
            raise InputError("the polyhedron is empty: no point meets all of its constraints")

    def constraints(self, x: Array) -> Array:
        return self.A @ x.ravel() - self.b

    def jacobian(self, x: Array) -> Array:
        return self.A

    def magnitudes(self, x: Array) -> Array:
        # A vertex at the origin is only found to the rounding of its neighbours.
        reach = max(float(np.abs(x).max()), min(self.scale, 1.0))
        return np.abs(self.A).sum(axis=1) * reach + np.abs(self.b)

    def cvxpy_constraints(self, x: Any) -> list[Any]:
        k = self.equalities
        equal = [self.A[:k] @ x == self.b[:k]] if k else []
        return equal + ([self.A[k:] @ x <= self.b[k:]] if k < len(self.b) else [])

    @cached_property
    def l1_radius(self) -> float:
        total = 0.0
        for axis in np.eye(self.size):
            ends = [self._minimise(sign * axis) for sign in (1, -1)]
            if not all(end.success for end in ends):
                return math.inf
            total += self._unit * max(abs(end.fun) for end in ends)
        return total

    def _minimise(self, cost: Array) -> Any:
        """A linear program over the set divided by `_unit`, since HiGHS has absolute tolerances."""
        from scipy.optimize import linprog

        k = self.equalities
        A, b = self.A / self.row_norms[:, np.newaxis], self.b / self.row_norms / self._unit
        options = {"primal_feasibility_tolerance": 1e-10}
        return linprog(cost, A[k:], b[k:], A[:k], b[:k], bounds=(None, None), options=options)


def _system(A: Any, b: Any, matrix_name: str, vector_name: str) -> tuple[Array, Array]:
    A, b = np.atleast_2d(real_array(A, matrix_name)), np.atleast_1d(real_array(b, vector_name))
    if A.ndim != 2 or A.shape[1] == 0 or b.shape != A.shape[:1]:
        raise InputError(
            f"{matrix_name} must be a matrix with a row for each entry of {vector_name}; "
            f"their shapes are {A.shape} and {b.shape}"
        )
    return A, b
