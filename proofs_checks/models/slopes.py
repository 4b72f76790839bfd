"""Subgradients of functions on the plane, decided from function values alone."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import product
from typing import Any

from palmverify.proofs_checks.models.numbers import HALF, Vector, vector

Plane = Callable[[Vector], Any]
# Far below the spacing of the grids that points and kinks are drawn from.
PROBE = HALF**30
ALONG_X, ALONG_Y = ((1, 0), (-1, 0)), ((0, 1), (0, -1))
# These span every cone on which a function with kinks along axes and diagonals is smooth.
COMPASS = tuple(direction for direction in product((-1, 0, 1), repeat=2) if any(direction))


def slope(function: Plane, z: Vector, direction: Sequence[int]) -> Any:
    """The one-sided derivative: exact for a piecewise quadratic, huge at a jump, infinite off the domain."""
    step = PROBE * vector(direction)
    here, near, far = function(z), function(z + step), function(z + 2 * step)
    return math.inf if math.inf in (near, far) else Fraction(4 * near - far - 3 * here) / (2 * PROBE)


def is_subgradient(
    function: Plane, z: Vector, p: Vector, directions: Sequence[Sequence[int]] = COMPASS
) -> bool:
    """Whether p is a Fréchet subgradient, or a partial one if the directions are those of one axis."""
    return all(slope(function, z, direction) >= p @ vector(direction) for direction in directions)


def is_partial_subgradient(function: Plane, z: Vector, p: Vector) -> bool:
    """Whether p lies in the product of the two partial subdifferentials."""
    return is_subgradient(function, z, p, ALONG_X + ALONG_Y)
