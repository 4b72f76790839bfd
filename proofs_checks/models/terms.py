"""Lower semicontinuous piecewise quadratics of one variable, with exact prox and subdifferential."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from hypothesis import strategies as st

from palmverify.proofs_checks.models.numbers import ONE, ZERO, positives

RADIUS = Fraction(2)


@dataclass(frozen=True)
class Piece:
    """curvature·x²/2 + slope·x + constant on [low, high]. An end may be infinite."""

    low: Any
    high: Any
    curvature: Fraction = ZERO
    slope: Fraction = ZERO
    constant: Fraction = ZERO

    def value(self, x: Fraction) -> Fraction:
        return (self.curvature * x / 2 + self.slope) * x + self.constant

    def derivative(self, x: Fraction) -> Fraction:
        return self.curvature * x + self.slope

    def candidates(self) -> list[Fraction] | None:
        """Points among which the piece is least, or None if it has no lower bound."""
        if self.curvature > 0:
            return [min(max(-self.slope / self.curvature, self.low), self.high)]
        falls_left = self.low == -math.inf and (self.curvature < 0 or self.slope > 0)
        falls_right = self.high == math.inf and (self.curvature < 0 or self.slope < 0)
        if falls_left or falls_right:
            return None
        return [end for end in (self.low, self.high) if abs(end) != math.inf] or [ZERO]


@dataclass(frozen=True)
class Term:
    """The least of the pieces that cover a point, and infinity where none does."""

    name: str
    pieces: tuple[Piece, ...]
    convex: bool

    def __str__(self) -> str:
        return self.name

    def value(self, x: Fraction) -> Any:
        return min(
            (piece.value(x) for piece in self.pieces if piece.low <= x <= piece.high), default=math.inf
        )

    def plus(self, curvature: Fraction, slope: Fraction) -> "Term":
        """This term plus curvature·x²/2 + slope·x."""
        pieces = (
            Piece(p.low, p.high, p.curvature + curvature, p.slope + slope, p.constant) for p in self.pieces
        )
        return replace(self, pieces=tuple(pieces), convex=self.convex and curvature >= 0)

    def minimisers(self) -> list[Fraction]:
        """The global minimisers, with an interval of them given by its ends. Empty if there is none."""
        values: list[tuple[Fraction, Fraction]] = []
        for piece in self.pieces:
            if (candidates := piece.candidates()) is None:
                return []
            values += [(piece.value(x), x) for x in candidates]
        least = min(values)[0]
        return sorted({x for value, x in values if value == least})

    def prox(self, point: Fraction, weight: Fraction) -> list[Fraction]:
        """All minimisers of term(x) + weight·(x − point)²/2."""
        return self.plus(weight, -weight * point).minimisers()

    def step(self, x: Fraction, gradient: Fraction, weight: Fraction) -> Fraction:
        """A proximal gradient step from x. A tie goes to the longest step, the worst for a decrease."""
        return max(self.prox(x - gradient / weight, weight), key=lambda new: abs(new - x))

    def slopes(self, x: Fraction) -> tuple[Any, Any]:
        """The derivatives from the left and from the right: −∞ and +∞ where the term jumps up."""
        value = self.value(x)
        active = [p for p in self.pieces if p.low <= x <= p.high and p.value(x) == value]
        left = max((p.derivative(x) for p in active if p.low < x), default=-math.inf)
        right = min((p.derivative(x) for p in active if x < p.high), default=math.inf)
        return left, right

    def distance(self, x: Fraction, slope: Fraction) -> Any:
        """The distance from `slope` to the limiting subdifferential at x; infinite outside the domain."""
        if self.value(x) == math.inf:
            return math.inf
        left, right = self.slopes(x)
        if left <= slope <= right:
            return ZERO
        return min(abs(slope - side) for side in (left, right) if abs(side) != math.inf)


def box(radius: Any = RADIUS) -> Term:
    """The indicator of [−radius, radius]."""
    return Term(f"indicator of [-{radius}, {radius}]", (Piece(-radius, radius),), convex=True)


def absolute(weight: Fraction) -> Term:
    """weight·|x| on the box; concave at 0 if the weight is negative."""
    pieces = (Piece(-RADIUS, ZERO, slope=-weight), Piece(ZERO, RADIUS, slope=weight))
    return Term(f"{weight}·|x| on [-2, 2]", pieces, convex=weight >= 0)


def points(*members: Fraction) -> Term:
    """The indicator of a finite set."""
    name = "indicator of {" + ", ".join(map(str, members)) + "}"
    return Term(name, tuple(Piece(member, member) for member in members), convex=len(members) == 1)


def _counting(weight: Fraction) -> Term:
    pieces = (Piece(ZERO, ZERO), Piece(-RADIUS, RADIUS, constant=weight))
    return Term(f"{weight}·[x ≠ 0] on [-2, 2]", pieces, convex=False)


def _capped(weight: Fraction) -> Term:
    pieces = (*absolute(weight).pieces, Piece(-RADIUS, RADIUS, constant=weight))
    return Term(f"{weight}·min(|x|, 1) on [-2, 2]", pieces, convex=False)


def _concave(weight: Fraction) -> Term:
    return Term(f"-{weight}·x²/2 on [-2, 2]", (Piece(-RADIUS, RADIUS, curvature=-weight),), convex=False)


UNIT_BOX = box(ONE)
SIGNS = points(-ONE, ONE)
GAP = Term("indicator of 1 ≤ |x| ≤ 2", (Piece(-RADIUS, -ONE), Piece(ONE, RADIUS)), convex=False)
_WEIGHTS = positives(2)

# Every term below is finite at −1 and 1 and infinite outside [−2, 2], so each run is bounded.
CONVEX_TERMS = st.one_of(st.sampled_from([box(), UNIT_BOX]), _WEIGHTS.map(absolute))
_CONTINUOUS_NONCONVEX = st.one_of(
    st.sampled_from([SIGNS, GAP]),
    _WEIGHTS.map(_capped),
    _WEIGHTS.map(_concave),
    _WEIGHTS.map(lambda weight: absolute(-weight)),
)
NONCONVEX_TERMS = st.one_of(_CONTINUOUS_NONCONVEX, _WEIGHTS.map(_counting))
CONTINUOUS_TERMS = st.one_of(CONVEX_TERMS, _CONTINUOUS_NONCONVEX)
TERMS = st.one_of(CONVEX_TERMS, NONCONVEX_TERMS)


def inside(term: Term, x: Fraction) -> Fraction:
    """The point of the term's domain that is nearest to x."""
    return min((min(max(x, p.low), p.high) for p in term.pieces), key=lambda near: abs(near - x))
