"""Boxes, polytopes and ellipsoids in one or two variables, with exact projections and multipliers."""

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations

import numpy as np
from hypothesis import strategies as st

from palmverify.proofs_checks.models.numbers import ONE, ZERO, Vector, positives, rationals, squared, vector


@dataclass(frozen=True, eq=False)
class Projection:
    """The point of a region that is nearest to target = x − gradient/σ, and its multipliers."""

    sigma: Fraction
    target: Vector
    point: Vector
    multipliers: Vector


@dataclass(frozen=True, eq=False)
class Polytope:
    """The points with rows·x ≤ bounds. The rows include those of [−1, 1] in each coordinate."""

    rows: Vector
    bounds: Vector

    @property
    def radius(self) -> Fraction:
        """A bound on ‖x‖₁ over the region."""
        return self.rows.shape[1] * ONE

    def h(self, x: Vector) -> Vector:
        return self.rows @ x - self.bounds

    def jacobian(self, x: Vector) -> Vector:
        return self.rows

    def project(self, x: Vector, gradient: Vector, sigma: Fraction) -> Projection | None:
        """Tries each set of active rows until one meets the KKT conditions."""
        target, multipliers = x - gradient / sigma, 0 * self.bounds
        if (excess := self.h(target)).max() <= 0:
            return Projection(sigma, target, target, multipliers)
        for active in (list(rows) for size in (1, 2) for rows in combinations(range(len(excess)), size)):
            if excess[active].max() <= 0:
                continue
            gram = self.rows[active] @ self.rows[active].T
            if len(active) == 1:
                weights = excess[active] / gram[0, 0]
            elif determinant := gram[0, 0] * gram[1, 1] - gram[0, 1] ** 2:
                weights = (gram.trace() * excess[active] - gram @ excess[active]) / determinant
            else:
                continue
            if weights.min() >= 0 and self.h(point := target - weights @ self.rows[active]).max() <= 0:
                multipliers[active] = weights
                return Projection(sigma, target, point, multipliers)
        return None


@dataclass(frozen=True, eq=False)
class Ellipse:
    """The points of the plane with scale·(‖x/axes‖² − 1) ≤ 0."""

    axes: Vector
    scale: Fraction

    @property
    def radius(self) -> Fraction:
        return self.axes.sum()

    def h(self, x: Vector) -> Vector:
        return vector([self.scale * (squared(x / self.axes) - 1)])

    def jacobian(self, x: Vector) -> Vector:
        return (2 * self.scale * x / self.axes**2)[None]

    def project(self, x: Vector, gradient: Vector, sigma: Fraction) -> Projection | None:
        """The projection for some σ between `sigma` and twice that, or None if none was found.

        A projection onto an ellipse is irrational. But PALM-I may choose its σ, and the normal at a rational
        point of the ellipse crosses the line of targets at a rational σ.
        """
        for aim in (sigma, 3 * sigma / 2):
            if self.h(target := x - gradient / aim)[0] <= 0:
                return Projection(aim, target, target, vector([0]))
        far, squares, pull = target.astype(float), self.axes.astype(float) ** 2, 0.0
        for _ in range(40):
            parts = squares * (far / (squares + pull)) ** 2
            pull += (parts.sum() - 1) / (2 * (parts / (squares + pull)).sum())
        cosine, sine = far * np.sqrt(squares) / (squares + pull)
        for denominator in (2**4, 2**8, 2**14):
            half = Fraction(sine / (1 + abs(cosine))).limit_denominator(denominator)
            point = (
                self.axes * vector([int(math.copysign(1, cosine)) * (1 - half**2), 2 * half]) / (1 + half**2)
            )
            normal = self.jacobian(point)[0]
            tangent = normal[::-1] * [1, -1]
            step = (x - point) @ tangent / (gradient @ tangent) if gradient @ tangent else 1 / aim
            target = x - step * gradient
            multiplier = (target - point) @ normal / squared(normal)
            if ONE / 2 <= step * sigma <= 1 and multiplier >= 0 and not (target - point) @ tangent:
                return Projection(1 / step, target, point, vector([multiplier]))
        return None


Region = Polytope | Ellipse


def box(size: int, scale: Fraction = ONE, *cuts: tuple[Fraction, Fraction, Fraction]) -> Polytope:
    """[−1, 1] in each coordinate, less the half-planes ax + by > c, with every row times `scale`."""
    rows = [*np.eye(size, dtype=int).tolist(), *(-np.eye(size, dtype=int)).tolist(), *(c[:2] for c in cuts)]
    return Polytope(
        scale * np.array([vector(row) for row in rows]), scale * vector([1] * 2 * size + [c[2] for c in cuts])
    )


def pulled_inside(region: Region, x: Vector) -> Vector:
    """The point, halved until it lies in the region."""
    return x if region.h(x).max() <= 0 else pulled_inside(region, x / 2)


@dataclass(frozen=True, eq=False)
class Answer:
    """What a subsolver returns for one projection: a point x and multipliers λ."""

    region: Region
    exact: Projection
    x: Vector
    multipliers: Vector

    @property
    def stationarity(self) -> Vector:
        return self.x - self.exact.target + self.multipliers @ self.region.jacobian(self.x)

    @property
    def parts(self) -> tuple[Fraction, ...]:
        """The four summands of the residual (3.2)."""
        stationarity, h = self.stationarity, self.region.h(self.x)
        parts = self.x @ stationarity, abs(stationarity).max(), h.max(), -self.multipliers @ h
        return tuple(np.maximum(np.array(parts), np.array(ZERO)))

    @property
    def residual(self) -> Fraction:
        return sum(self.parts, ZERO)

    @property
    def omega(self) -> Fraction:
        """The ωᵢ of Lemma 3.1's proof."""
        return max(ONE, self.region.radius, self.exact.multipliers.sum())


def likely_multipliers(region: Region, exact: Projection, x: Vector) -> list[Vector]:
    """The exact multipliers, none, and those that make x stationary if the region is a box."""
    rows = region.jacobian(x)
    stationary = vector(max(row @ (exact.target - x), ZERO) / (squared(row) or 1) for row in rows)
    return [exact.multipliers, 0 * stationary, stationary]


SCALES = st.sampled_from([ONE, Fraction(1, 32), Fraction(1, 4), Fraction(4)])
_CUTS = st.tuples(rationals(-2, 2, 2), rationals(-2, 2, 2), positives(2))
_PLANAR = st.one_of(
    st.builds(box, st.just(2), SCALES),
    st.builds(box, st.just(2), SCALES, _CUTS, _CUTS),
    st.builds(Ellipse, st.tuples(positives(2), positives(1)).map(vector), SCALES),
)
REGIONS = {1: st.builds(box, st.just(1), SCALES), 2: _PLANAR}
