"""Ellipsoids."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from palmverify.arrays import EPSILON, Array, real_array
from palmverify.errors import InputError
from palmverify.sets.base import ConvexSet, frozen


class Ellipsoid(ConvexSet):
    """The set x'Bx/2 + c'x ≤ α, with B positive definite.

    Parameters
    ----------
    B
        A symmetric matrix, or its diagonal. A matrix is diagonalised once, in O(m³) operations.
    c
        The linear term, zero by default.
    alpha
        The level. It must leave the set an interior.

    Attributes
    ----------
    centre, radius
        The set is ‖B^{1/2}(x − centre)‖ ≤ radius.
    eigenvalues, axes
        B = axes · diag(eigenvalues) · axes'. For a diagonal B, `axes` is None.
    is_standard
        Whether B is diagonal and c is zero, so that the set's axes are the coordinates.

    Examples
    --------
    >>> from palmverify.sets import Ellipsoid
    >>> disc = Ellipsoid([2, 2], [-2, 0], 0)
    >>> disc.centre.tolist(), disc.contains([2, 0]), disc.contains([2, 1])
    ([1.0, 0.0], True, False)
    """

    eigenvalues: Array
    axes: Array | None

    def __init__(self, B: Any, c: Any = None, alpha: float = 1.0) -> None:
        self.B = frozen(_quadratic_form(real_array(B, "B")))
        self.shape = (len(self.B),)
        self.c = frozen(np.zeros(self.shape) if c is None else _linear_term(real_array(c, "c"), len(self.B)))
        level = real_array(alpha, "alpha")
        if level.ndim:
            raise InputError(f"alpha must be a number, not an array of shape {level.shape}")
        self.alpha = float(level)
        self._symmetric = (self.B + self.B.T) / 2
        self.eigenvalues, self.axes = (
            (self._symmetric, None) if self.B.ndim == 1 else np.linalg.eigh(self._symmetric)
        )
        if self.least_eigenvalue <= 0:
            raise InputError(
                "B is not positive definite to working precision: its eigenvalues run from "
                f"{self.eigenvalues.min():.3g} to {self.eigenvalues.max():.3g}"
            )
        self.centre = 0.0 - self.from_axes(self.to_axes(self.c) / self.eigenvalues)
        depth = self.alpha - 0.5 * float(self.c @ self.centre)
        if depth <= 0:
            what = "is empty" if depth < 0 else "is a single point, with no Slater point"
            raise InputError(f"the ellipsoid {what}: alpha must exceed {self.alpha - depth:.6g}")
        self.radius = math.sqrt(2 * depth)
        self.is_standard = self.axes is None and not self.c.any()

    @property
    def least_eigenvalue(self) -> float:
        """A lower bound on the spectrum of B, which allows for the eigenvalue routine's error."""
        error = 0.0 if self.axes is None else (2 + self.size) * EPSILON * np.abs(self.eigenvalues).max()
        return float(self.eigenvalues.min() - error)

    def to_axes(self, x: Array) -> Array:
        """A vector in the coordinates in which B is diagonal."""
        return x if self.axes is None else x @ self.axes

    def from_axes(self, x: Array) -> Array:
        """The inverse of `to_axes`."""
        return x if self.axes is None else self.axes @ x

    def constraints(self, x: Array) -> Array:
        return np.array([0.5 * x.dot(_times(self._symmetric, x)) + x.dot(self.c) - self.alpha])

    def jacobian(self, x: Array) -> Array:
        return (_times(self._symmetric, x) + self.c)[np.newaxis]

    def magnitudes(self, x: Array) -> Array:
        return np.array([np.abs(x) @ self.normal_magnitude(x, np.ones(1)) + abs(self.alpha)])

    def normal_magnitude(self, x: Array, multiplier: Array) -> Array:
        return abs(multiplier[0]) * (_times(np.abs(self.B), np.abs(x)) + np.abs(self.c))

    def cvxpy_constraints(self, x: Any) -> list[Any]:
        import cvxpy as cp

        rotated = x - self.centre if self.axes is None else self.axes.T @ (x - self.centre)
        return [cp.norm(cp.multiply(np.sqrt(self.eigenvalues) / self.radius, rotated)) <= 1]

    @cached_property
    def l1_radius(self) -> float:
        inverse = 1 / self.eigenvalues if self.axes is None else (self.axes / self.eigenvalues) @ self.axes.T
        return float(np.abs(self.centre).sum() + self.radius * math.sqrt(np.abs(inverse).sum()))


def _times(B: Array, x: Array) -> Array:
    return B * x if B.ndim == 1 else B @ x


def _quadratic_form(B: Array) -> Array:
    if B.ndim not in (1, 2) or B.size == 0 or B.shape[0] != B.shape[-1]:
        raise InputError(f"B must be a square matrix or its diagonal, not an array of shape {B.shape}")
    if B.ndim == 1:
        return B
    if np.abs(B - B.T).max() > math.sqrt(EPSILON) * np.abs(B).max():
        raise InputError("B is not symmetric; pass (B + B.T) / 2 if that is the form you mean")
    return np.diag(B) if np.count_nonzero(B) == np.count_nonzero(np.diag(B)) else B


def _linear_term(c: Array, size: int) -> Array:
    if c.shape not in ((), (size,)):
        raise InputError(f"c has shape {c.shape}, but B has {size} rows")
    return np.broadcast_to(c, (size,))
