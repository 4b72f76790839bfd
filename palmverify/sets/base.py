"""What a convex set offers."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from palmverify.arrays import EPSILON, Array, real_array
from palmverify.errors import InputError
from palmverify.terms.base import Term

# Projections square their data twice, which must not overflow.
MAX_ENTRY = 1e60


class ConvexSet(Term):
    """The indicator of a nonempty set {x : h(x) ≤ 0}, with h convex and differentiable.

    Attributes
    ----------
    shape
        The shape of a point.
    equalities
        How many leading components of h must vanish. Each stands for the pair ±h ≤ 0, so its
        multiplier may have either sign.
    """

    convex = True
    shape: tuple[int, ...]
    equalities: int = 0

    @abstractmethod
    def constraints(self, x: Array) -> Array:
        """The vector h(x)."""

    @abstractmethod
    def jacobian(self, x: Array) -> Any:
        """A dense or sparse matrix with a row for each constraint, over the entries of x in C order."""

    @abstractmethod
    def magnitudes(self, x: Array) -> Array:
        """For each constraint, the size of the terms that h(x) sums. Its rounding error follows that."""

    @abstractmethod
    def cvxpy_constraints(self, x: Any) -> list[Any]:
        """The set as CVXPY constraints on a flat variable, in the order of h."""

    @property
    @abstractmethod
    def l1_radius(self) -> float:
        """An upper bound on ‖x‖₁ over the set, the ω_{i,1} of PALM-I. Infinite if there is none."""

    @property
    def size(self) -> int:
        """The number of entries of a point."""
        return math.prod(self.shape)

    @property
    def roundings(self) -> float:
        """The relative error of h at a rounded point: a few roundings, and one for each term of a sum."""
        return (8 + max(self.shape, default=1)) * EPSILON

    def noise(self, x: Array) -> Array:
        """The rounding error of each component of h(x)."""
        return self.roundings * self.magnitudes(x)

    def minorant(self, x: Array) -> Array:
        """The vector m for which h(y) ≥ m + ∇h(x)'(y − x) at every y. It is h(x) where h has a gradient."""
        return self.constraints(x)

    def independent_equalities(self, x: Array) -> NDArray[np.intp]:
        """The equalities that are left when those that follow from the others, to rounding, are dropped.

        Read exactly, x + y = 3 and 0.1x + 0.1y = 0.3 have no solution. They are meant as one equation, and
        they count as one. The point x is any point near the set.
        """
        from scipy.linalg import qr

        if self.equalities == 0:
            return np.zeros(0, np.intp)
        normals = dense(self.jacobian(x)[: self.equalities])
        lengths = np.linalg.norm(normals, axis=1, keepdims=True)
        triangle, order = qr((normals / np.where(lengths > 0, lengths, 1.0)).T, mode="r", pivoting=True)
        return np.sort(order[: np.count_nonzero(np.abs(triangle.diagonal()) > self.roundings)])

    def onto_equalities(self, x: Array) -> Array:
        """The nearest point that meets the equalities."""
        rows = self.independent_equalities(x)
        normals = dense(self.jacobian(x)[rows])
        lengths = np.linalg.norm(normals, axis=1)
        for _ in range(2 if len(rows) else 0):
            move = np.linalg.lstsq(normals / lengths[:, np.newaxis], self.constraints(x)[rows] / lengths)[0]
            x = x - move.reshape(self.shape)
        return x

    def normal(self, x: Array, multiplier: Array) -> Array:
        """∇h(x) λ, in the shape of a point."""
        return (self.jacobian(x).T @ multiplier).reshape(self.shape)

    def normal_magnitude(self, x: Array, multiplier: Array) -> Array:
        """The size of the terms that each entry of ∇h(x) λ sums."""
        return (abs(self.jacobian(x)).T @ np.abs(multiplier)).reshape(self.shape)

    def positive_part(self, constraints: Array) -> Array:
        """max(h, 0), with |h| for an equality."""
        return np.concatenate(
            [np.abs(constraints[: self.equalities]), np.maximum(constraints[self.equalities :], 0.0)]
        )

    def violation(self, x: Array) -> Array:
        """By how much x misses each constraint."""
        return self.positive_part(self.constraints(x))

    def point(self, x: Any, name: str = "the point") -> Array:
        """`x` as a finite float64 array of this set's shape."""
        array = real_array(x, name)
        if array.shape != self.shape:
            raise InputError(f"{name} has shape {array.shape}, but points of {self!r} have {self.shape}")
        return array

    def target(self, x: Any) -> Array:
        """`x` as a point to project, within the size limit."""
        array = self.point(x, "the target")
        if np.abs(array).max() > MAX_ENTRY:
            raise InputError(f"the target has an entry beyond the limit of {MAX_ENTRY:g}")
        return array

    def contains(self, x: Any) -> bool:
        """Whether x meets every constraint, to rounding."""
        x = self.point(x)
        return bool(np.all(self.violation(x) <= self.noise(x)))

    def value(self, x: Array) -> float:
        x = real_array(x, "x", finite=False)
        return 0.0 if np.isfinite(x).all() and self.contains(x) else math.inf

    def prox(self, x: Array, step: float) -> Array:
        raise InputError(
            f"{self!r} has no closed-form projection. Call pv.project(set, x, tolerance=...) for a "
            "subsolver's answer or pv.exact_projection(set, x) for a certified one; pv.solve needs neither"
        )

    def __repr__(self) -> str:
        return f"{type(self).__name__}(shape={self.shape})"


def dense(matrix: Any) -> Array:
    """A Jacobian as an array."""
    return matrix.toarray() if hasattr(matrix, "toarray") else matrix


def frozen(array: Array) -> Array:
    """A read-only copy, so that what a set has cached stays true."""
    copy = np.array(array, order="C")
    copy.flags.writeable = False
    return copy


def require_set(candidate: object) -> ConvexSet:
    """`candidate`, if it is a set."""
    if not isinstance(candidate, ConvexSet):
        raise InputError(f"expected a set from palmverify.sets, not {type(candidate).__name__}")
    return candidate
