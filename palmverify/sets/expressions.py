"""The value of a CVXPY expression, with a tangent that exists at every point."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from palmverify.arrays import EPSILON, Array
from palmverify.errors import InputError
from palmverify.sets.atoms import Function

# An argument this many roundings below its floor counts as on the floor.
_EDGE = 8 * EPSILON


@dataclass(frozen=True, eq=False)
class Tangent:
    """An affine function that lies below a convex expression, or above a concave one.

    It touches the expression at x unless an atom has no gradient there. That atom's tangent is then taken
    just inside its domain, or just off its kink.

    Attributes
    ----------
    height, jacobian
        Its value at x, and its slope.
    touching
        The expression's value where the tangent touches it.
    magnitude
        The size of the terms behind each entry, from which its rounding error follows.
    """

    height: Array
    jacobian: Any
    touching: Array
    magnitude: Array


class Expression:
    """An expression in one flat variable. Its entries are listed in Fortran order, as CVXPY lists them."""

    def __init__(self, expression: Any) -> None:
        self._function = Function(expression) if expression.args else None
        self._children = [Expression(arg) for arg in self._function.arguments] if self._function else []
        self._is_linear: bool = self._function is None or (
            self._function.is_linear and all(child._is_linear for child in self._children)
        )
        self._size, self._jacobian = expression.size, None

    def domain(self) -> Iterator[tuple[Any, bool]]:
        """Each condition on an atom's argument: a side, and whether it is `side == 0` or `side <= 0`."""
        import cvxpy as cp

        if self._function is None:
            return
        for child, arg, floor in zip(
            self._children, self._function.arguments, self._function.floors, strict=True
        ):
            yield from child.domain()
            if self._function.is_symmetric:
                entries = np.arange(arg.size).reshape(arg.shape, order="F")
                flat, mirrored = cp.vec(arg, order="F"), np.swapaxes(entries, -1, -2)
                if (above := entries > mirrored).any():
                    yield flat[entries[above]] - flat[mirrored[above]], True
            bounded = np.flatnonzero(floor > -np.inf)
            if len(bounded) == 0 or (arg.is_nonneg() and floor.max() <= 0):
                continue
            if not arg.is_concave():
                raise InputError(
                    f"an atom needs {arg} ≥ {floor.max():g}, which is not a convex constraint. "
                    "Instead, put cp.pos(...) around that argument"
                )
            yield floor[bounded] - cp.vec(arg, order="F")[bounded], False

    def value(self, x: Array) -> Array:
        """The value. It is infinite or NaN where x lies outside an atom's domain by more than rounding."""
        if self._function is None:
            return x
        function, points = self._function, [child.value(x) for child in self._children]
        if function.is_linear:
            return function.value(points)
        value = function.value([np.maximum(*pair) for pair in zip(points, function.floors, strict=True)])
        for child, point, floor in zip(self._children, points, function.floors, strict=True):
            if function.outside is not None and np.any(point < floor):
                outside = point < floor - _EDGE * child.tangent(x).magnitude
                value = np.where(
                    outside if len(outside) == len(value) else outside.any(), function.outside, value
                )
        return value

    def tangent(self, x: Array) -> Tangent:
        """The tangent at x. It is finite unless an atom overflows."""
        if self._function is None:
            if self._jacobian is None:
                self._jacobian = sparse.eye_array(len(x), format="csr")
            return Tangent(x, self._jacobian, x, np.full(len(x), max(np.abs(x).max(), 1.0)))
        function, inner = self._function, [child.tangent(x) for child in self._children]
        points = [
            np.maximum(part.touching, floor + EPSILON * part.magnitude + 1e-100)
            for part, floor in zip(inner, function.floors, strict=True)
        ]
        finite = function.is_linear or all(np.isfinite(point).all() for point in points)
        slopes = function.slopes(points) if finite else None
        if finite and slopes is None:
            # The move keeps the argument's sign, on which an atom's monotonicity may depend.
            points = [
                point + (-1 if arg.is_nonpos() else 1) * EPSILON * (part.magnitude + EPSILON)
                for point, part, arg in zip(points, inner, function.arguments, strict=True)
            ]
            slopes = function.slopes(points)
        if slopes is None:
            unknown = np.full(self._size, np.nan)
            return Tangent(unknown, sparse.csr_array((self._size, len(x))), unknown, unknown)
        touching = function.value(points)
        height, magnitude, jacobian = touching, np.abs(touching), self._jacobian
        for slope, part, point in zip(slopes, inner, points, strict=True):
            height = height + slope @ (part.height - point)
            magnitude = magnitude + abs(slope) @ part.magnitude
        if jacobian is None:
            first, *others = (slope @ part.jacobian for slope, part in zip(slopes, inner, strict=True))
            jacobian = sum(others, first)
            self._jacobian = jacobian if self._is_linear else None
        return Tangent(height, jacobian, touching, magnitude)
