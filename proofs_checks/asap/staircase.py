"""A bounded run of ASAP under (H1) and (H2)(c)(i) whose limit is not critical.

F(x) = x, G(y) = y and τ = σ = 1. H is 0 on the staircase, the union of the squares [2⁻ⁿ/4, 2⁻ⁿ]² for n ≥ 0.
It is −√(−x) on the tail [−1, 0] × {0}, and infinite elsewhere. The run walks down the staircase to (0, 0).

Halving maps the staircase below 1/2 onto itself, so a finite check covers all of it. Subgradients on the
staircase are found from values of H; the origin, where H is no polyhedron, has proofs of its own.
"""

import functools
import math
from fractions import Fraction
from itertools import product
from typing import Any

from palmverify.proofs_checks.facts import Facts, at_most, equal
from palmverify.proofs_checks.models.numbers import HALF, ONE, Vector, rationals, squared, vector
from palmverify.proofs_checks.models.slopes import is_partial_subgradient, is_subgradient
from palmverify.proofs_checks.models.terms import Piece, Term
from palmverify.proofs_checks.proving.expressions import numbers, positives
from palmverify.proofs_checks.theorem import Theorem

SWEEPS = 5
# Every corner, edge and cell between 1/16 and 1 holds a point whose coordinates are among these.
_GRID = sorted({Fraction(m, 2**n) for n in range(2, 6) for m in (2, 3, 4)})
# All cones here are spanned by axes, so these stand for all vectors.
_SIGNS = [vector(p) for p in product((-1, 0, 1), repeat=2)]


def _sides(t: Fraction) -> list[tuple[Fraction, Fraction]]:
    """The sides of the squares that contain t."""
    count = t.denominator.bit_length() if t > 0 else 0
    return [(HALF**n / 4, HALF**n) for n in range(count) if HALF**n / 4 <= t <= HALF**n]


def _on_the_stairs(z: Vector) -> Any:
    return 0 if any(low <= z[1] <= high for low, high in _sides(z[0])) else math.inf


def _sweep(z: Vector) -> Vector:
    z = z.copy()
    for i in (0, 1):
        partial = Term("a slice", tuple(Piece(*side) for side in _sides(z[1 - i])), convex=True)
        z[i] = partial.step(z[i], ONE, ONE)
    return z


def _subgradients() -> list[Vector]:
    """The signs of the Fréchet subgradients of H on the staircase."""
    places = [z for z in map(vector, product(_GRID, _GRID)) if _on_the_stairs(z) == 0]
    found = {}
    for z, p in product(places, _SIGNS):
        if is_subgradient(_on_the_stairs, z, p):
            found[tuple(p)] = p
        elif is_partial_subgradient(_on_the_stairs, z, p):
            raise ArithmeticError(f"(H2)(a) fails at {z}")
    return list(found.values())


def _meets_the_assumptions(start: Vector) -> Facts:
    for t in _GRID:
        inside = [k for k, other in enumerate(_GRID) if _on_the_stairs(vector([other, t])) == 0]
        yield equal(inside, list(range(inside[0], inside[-1] + 1)), "each slice is an interval")
    z = start
    for k in range(1, SWEEPS + 1):
        z = _sweep(z)
        yield equal(tuple(z), (Fraction(4, 16**k), Fraction(1, 16**k)), "the run tends to (0, 0)")


@functools.cache
def _squared_distance_at_the_origin() -> Fraction:
    """dist(0, ∂J(0, 0))², where ∂J is (1, 1) plus the limits of Fréchet subgradients of H.

    The origin has none, and those of the tail grow without bound. The staircase's are cones.
    """
    return min(squared(1 + vector(min(sign, 0) for sign in p)) for p in _subgradients())


def limit_is_critical(case: dict[str, Any]) -> Facts:
    """Proposition 5.9(c) on this run. A failed assumption is a fault of ours, and raises."""
    if failed := [fact.label for fact in _meets_the_assumptions(vector(case["start"])) if fact.fails]:
        raise ArithmeticError(f"the staircase is no counterexample: {failed[0]} is false")
    yield at_most(_squared_distance_at_the_origin(), 0, "dist(0, ∂J)² at the limit (0, 0)")


def approaches_the_critical_set(case: dict[str, Any]) -> Facts:
    """Proposition 5.11(b). No point of the staircase is critical, and on the tail only (−1, 0) is."""
    if any(fact.fails for fact in limit_is_critical(case)):
        yield at_most(squared(vector([-1, 0])), 0, "the limit of dist(zᵏ, crit J)², where crit J = {(−1, 0)}")


p = numbers("p")
r, u = positives("r u")
_STEEP = 1 / (1 + p**2)
AT_THE_ORIGIN = (
    Theorem(
        "asap-no-subgradient-at-the-origin",
        "p is no subgradient at the origin",
        "About the counterexample. For any p and any small enough r, the point x = −r² of the tail has "
        "H(x, 0) = −r below px − |x|. So ∂ₓH(0, 0) and the Fréchet subdifferential are empty, and (H2)(a) "
        "holds at the origin.",
        -r < -p * r**2 - r**2,
        [2 * r <= _STEEP],
        rationals(-8, 8),
        lambda slope: [{"p": slope, "r": 1 / (2 + 2 * slope**2)}],
    ),
    Theorem(
        "asap-slope-of-the-tail",
        "1/(2r) is a subgradient on the tail",
        "About the counterexample. The tangent at x = −r² lies below H at any x = −u². So H is convex on "
        "the tail, and its slope 1/(2r) is positive and has no limit at the origin.",
        -r + (r**2 - u**2) / (2 * r) <= -u,
        [],
        rationals(Fraction(1, 8), 1, 8),
        lambda root: [{"r": root, "u": HALF}],
    ),
)
