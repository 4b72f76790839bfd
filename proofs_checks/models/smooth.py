"""Piecewise quadratics with a Lipschitz gradient, whose moduli are known exactly."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from hypothesis import strategies as st

from palmverify.proofs_checks.models.numbers import (
    SMALL,
    UNIT,
    ZERO,
    Vector,
    positives,
    rationals,
    vector,
    vectors,
)

# A modulus must be positive, and any number above the true one is a modulus too.
LEAST_MODULUS = Fraction(1, 4)


@dataclass(frozen=True, eq=False)
class Smooth:
    """z'·matrix·z/2 + linear'z + bend·max(z₀ − knot, 0)²/2. The last part makes it only once smooth."""

    matrix: Vector
    linear: Vector
    bend: Fraction = ZERO
    knot: Fraction = ZERO

    def value(self, z: Vector) -> Fraction:
        return z @ (self.matrix @ z / 2 + self.linear) + self.bend * max(z[0] - self.knot, ZERO) ** 2 / 2

    def gradient(self, z: Vector) -> Vector:
        gradient = self.matrix @ z + self.linear
        gradient[0] += self.bend * max(z[0] - self.knot, ZERO)
        return gradient

    @cached_property
    def _largest_entries(self) -> Vector:
        entries = abs(self.matrix)
        entries[0, 0] = max(entries[0, 0], abs(self.matrix[0, 0] + self.bend))
        return entries

    def row_sums(self, block: slice = slice(None)) -> Vector:
        """A diagonal that dominates the block's Hessian everywhere (Gershgorin)."""
        return vector(max(total, LEAST_MODULUS) for total in self._largest_entries[block, block].sum(axis=1))

    def modulus(self, block: slice = slice(None)) -> Fraction:
        """A Lipschitz modulus of the block's gradient, or of the whole one. It is attained in dimension 1."""
        return max(self.row_sums(block))

    def convexity(self) -> Fraction:
        """A lower bound on the Hessian (Gershgorin), for a bend that is not negative."""
        return min(row[i] + abs(row[i]) - abs(row).sum() for i, row in enumerate(self.matrix))


def parabola(
    curvature: Fraction | int, slope: Fraction | int = 0, bend: int = 0, knot: Fraction = ZERO, size: int = 1
) -> Smooth:
    """A function of one variable, or a sum of `size` such parabolas."""
    return Smooth(
        np.eye(size, dtype=object) * Fraction(curvature), vector([slope] * size), Fraction(bend), knot
    )


_CONVEX_BENDS, _MARGINS, _MARGINS_OR_ZERO = rationals(0, 2), positives(2), rationals(0, 2)


@st.composite
def smooths(draw: st.DrawFn, size: int, convex: bool = False, strongly: bool = False) -> Smooth:
    """Smooth functions of `size` variables: indefinite, or diagonally dominant if they must be convex."""
    matrix = np.full((size, size), ZERO, dtype=object)
    for i in range(size):
        for j in range(i):
            matrix[i, j] = matrix[j, i] = draw(SMALL)
    diagonal = _MARGINS if strongly else _MARGINS_OR_ZERO if convex else SMALL
    for i in range(size):
        matrix[i, i] = draw(diagonal) + (abs(matrix[i]).sum() if convex or strongly else 0)
    bend = draw(_CONVEX_BENDS if convex or strongly else SMALL)
    return Smooth(matrix, draw(vectors(size, SMALL)), bend, draw(UNIT))


# A function and the two ends of a segment.
SEGMENTS = st.integers(1, 3).flatmap(
    lambda n: st.fixed_dictionaries({"h": smooths(n), "u": vectors(n, SMALL), "v": vectors(n, SMALL)})
)
