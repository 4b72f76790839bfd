"""ASAP, section 4: examples on partial subdifferentials."""

import math
from fractions import Fraction
from typing import Any

from hypothesis import strategies as st

from palmverify.proofs_checks.claim import Check, Claim, Evidence, Severity, Variant, too_strong
from palmverify.proofs_checks.facts import Facts, at_most, equal, holds
from palmverify.proofs_checks.models.numbers import (
    HALF,
    ONE,
    SMALL,
    UNIT,
    ZERO,
    Vector,
    positives,
    rationals,
    squared,
    vector,
    vectors,
)
from palmverify.proofs_checks.models.slopes import (
    ALONG_X,
    ALONG_Y,
    Plane,
    is_partial_subgradient,
    is_subgradient,
    slope,
)

ORIGIN = vector([0, 0])


def _rotated_norm(case: dict[str, Any], off_axis: bool = False) -> Facts:
    u = case["y0"]
    if (off_axis and u == 0) or case["x0"] == u == 0:
        return

    def objective(z: Vector) -> Fraction:
        return abs(z[0] + z[1]) + 2 * abs(z[0] - z[1]) + case["beta"] * (z[0] - z[1]) ** 2

    end = vector([u, u])
    # J is convex, so a point that is least along both axes is where alternating minimisation stops.
    yield holds(is_partial_subgradient(objective, end, ORIGIN), "the run stops at (y⁰, y⁰)")
    yield holds(not is_subgradient(objective, end, ORIGIN), "the point where it stops is not critical")
    for forward, backward in (ALONG_X, ALONG_Y):
        interval = -slope(objective, end, backward), slope(objective, end, forward)
        yield equal(interval, (-1, 3) if u > 0 else (-3, 1), "the partial subdifferential")


def _disc(z: Vector) -> Any:
    return 0 if squared(z) <= 1 else math.inf


def _corner(z: Vector) -> Any:
    return 0 if 0 <= z[0] <= 2 and 0 <= z[1] <= (2 if z[0] >= 1 else 1) else math.inf


def _on_the_circle(case: dict[str, Any], axes_apart: bool = True) -> Facts:
    t, p = case["t"], case["p"]
    z = case["side"] * vector([1 - t * t, 2 * t]) / (1 + t * t)
    in_formula = all(p[i] * z[i] >= 0 if z[i] else axes_apart or p[i] == 0 for i in (0, 1))
    yield equal(
        is_partial_subgradient(_disc, z, p), in_formula, "p is in ∂ₓJ × ∂ᵧJ, by definition and by formula"
    )
    # By convexity p is a subgradient if ⟨p, z⟩ reaches the maximum ‖p‖ of ⟨p, ·⟩ on the disc.
    is_normal = p @ z >= 0 and (p @ z) ** 2 == squared(p)
    yield equal(is_normal, p[0] * z[1] == p[1] * z[0] and p @ z >= 0, "∂J is the ray through z")
    witness = vector([z[0], 0] if all(z) else z + z[::-1])
    yield holds(is_partial_subgradient(_disc, z, witness), "a partial subgradient")
    yield holds((witness @ z) ** 2 < squared(witness), "that is no subgradient")


def _partials_suffice(case: dict[str, Any], function: Plane = _corner) -> Facts:
    z, p = case["z"], case["p"]
    if function(z) == 0 and is_partial_subgradient(function, z, p):
        yield holds(is_subgradient(function, z, p), "(20)")


def _triangle(z: Vector) -> Any:
    return 0 if z[0] + z[1] <= 2 else math.inf


def _not_closed(case: dict[str, str], lag: int = 0, root_power: Fraction = HALF) -> Facts:
    """∂ₓJ along (y^(k−1), y^(k−1+lag)) has a limit outside ∂ₓJ(0, 0) = (−∞, 0]."""
    import sympy

    x, y, k = sympy.symbols("x y k", positive=True)
    sequence = {"1/k": 1 / k, "2^-k": 2**-k, "2^-(k²)": 2 ** -(k**2)}[case["y"]]
    along = {x: sequence.subs(k, k - 1), y: sequence.subs(k, k - 1 + lag)}
    derivative = ((x * y) ** sympy.Rational(root_power)).diff(x).subs(along, simultaneous=True)
    limit = sympy.limit(sympy.powsimp(sympy.powdenest(derivative, force=True)), k, sympy.oo)
    yield holds(limit > 0, "the limit of the partial subgradients lies outside (−∞, 0]")


def _closed_on_the_corner(case: dict[str, Any]) -> Facts:
    """J is the indicator of Example 4.2(b), and the sequence (1, 1 + 2⁻ᵏ) tends to (1, 1)."""
    p = case["p"]
    if all(is_subgradient(_corner, vector([1, 1 + HALF**k]), p, ALONG_X) for k in range(20)):
        yield holds(is_subgradient(_corner, vector([1, 1]), p, ALONG_X), "p is in ∂ₓJ(1, 1) too")


def _closed_on_a_product(case: dict[str, Any]) -> Facts:
    """J = |x − ay| + b·xy on a square. A partial subgradient at (x, y′) is nearly one at (x, y)."""
    a, b, x, y, near, rival = (case[name] for name in ("a", "b", "x", "y", "near", "rival"))

    def objective(z: Vector) -> Any:
        return abs(z[0] - a * z[1]) + b * z[0] * z[1] if abs(z).max() <= 1 else math.inf

    p = (
        slope(objective, vector([x, near]), (1, 0))
        if x < 1
        else -slope(objective, vector([x, near]), (-1, 0))
    )
    error = 2 * (abs(a) + abs(b)) * abs(near - y)
    linear = objective(vector([x, y])) + p * (rival - x)
    yield at_most(linear - objective(vector([rival, y])), error, "the subgradient inequality at the limit")


_NORM = Check(st.fixed_dictionaries({"x0": SMALL, "y0": SMALL, "beta": rationals(0, 2)}), _rotated_norm)
_DIRECTIONS = vectors(2, rationals(-1, 1, 2))
_CIRCLE = Check(
    st.fixed_dictionaries({"t": UNIT, "side": st.sampled_from([1, -1]), "p": _DIRECTIONS}), _on_the_circle
)
_CORNER = Check(
    [
        {"z": vector([Fraction(i, 2), Fraction(j, 2)]), "p": vector([a, b])}
        for i in range(5)
        for j in range(5)
        for a in (-1, 0, 1)
        for b in (-2, 0, 2)
    ],
    _partials_suffice,
)
_SEQUENCES = Check([{"y": name} for name in ("1/k", "2^-k", "2^-(k²)")], _not_closed)
_PRODUCT = Check(
    # The bound is tight only at corners of the square, which the coarse grid meets.
    st.one_of(
        [
            st.fixed_dictionaries(dict.fromkeys(("a", "b", "x", "y", "near", "rival"), grid))
            for grid in (UNIT, rationals(-1, 1, 1))
        ]
    ),
    _closed_on_a_product,
    evidence=Evidence.EXAMPLES,
)

CLAIMS = (
    Claim(
        "asap/example-4.1",
        "Alternating minimisation can stop short",
        "For J = |x + y| + 2|x − y| + β(x − y)², the partial subdifferentials at (u, u) are ±[−1, 3], and "
        "from any start but (0, 0) alternating minimisation stops at (y⁰, y⁰), which is not critical.",
        "β ≥ 0.",
        [_NORM.first({"x0": ONE, "y0": ZERO, "beta": ZERO})],
        repair=Variant("The start needs y⁰ ≠ 0, or x⁰ ≠ 0 if y moves first.", _NORM.but(off_axis=True)),
        twin=Variant(
            "It is enough that x⁰ ≠ 0.",
            _NORM.on(st.fixed_dictionaries({"x0": positives(2), "y0": SMALL, "beta": positives(2)})),
        ),
        note="From (1, 0) the first step reaches the minimiser. The point of the example is untouched.",
        severity=Severity.MINOR,
    ),
    Claim(
        "asap/example-4.2",
        "Two constraints that couple the blocks",
        "(a) On the unit circle the disc's indicator has ∂ₓJ × ∂ᵧJ = {(λₓx, λᵧy): λₓ, λᵧ ≥ 0}, which is "
        "larger than ∂J. (b) On an L-shaped set, (20) holds everywhere.",
        "None.",
        [_CIRCLE.but(axes_apart=False).first({"t": ZERO, "side": 1, "p": vector([0, 1])})],
        repair=Variant(
            "At the four points on the axes the tangential factor is the whole line, not {0}. The strict "
            "inclusion in (a), and (b), stand.",
            _CIRCLE,
            _CORNER,
        ),
        twin=Variant("(20) holds on a half-plane too.", _CORNER.but(function=_triangle)),
        severity=Severity.MINOR,
    ),
    Claim(
        "asap/example-4.5",
        "Partial subdifferentials need not be closed",
        "For J = √x·√y, ∂ₓJ is not parametrically closed at (0, 0) along (y^(k−1), y^k), for any positive "
        "sequence that tends to 0.",
        "None.",
        [_SEQUENCES.but(lag=1)],
        repair=Variant("The points are (y^(k−1), y^(k−1)), as in the example's own computation.", _SEQUENCES),
        twin=Variant(
            "The same holds for any power of xy, such as xy itself.", _SEQUENCES.but(root_power=ONE)
        ),
        severity=Severity.MINOR,
    ),
    Claim(
        "asap/example-4.7",
        "Biconvex functions have closed partial subdifferentials",
        "The partial subdifferentials of J are parametrically closed at every point of its domain.",
        "J is biconvex, and continuous on its domain.",
        [Check([{"p": vector([-1, 0])}], _closed_on_the_corner)],
        repair=Variant("It holds if the domain is a product of two sets.", _PRODUCT),
        twin=too_strong(_PRODUCT),
        note="The L-shaped set of Example 4.2(b) is a counterexample: −1 is in ∂ₓJ(1, y) for y > 1, and "
        "∂ₓJ(1, 1) = {0}. Proposition 5.9 rests on this example in the case (H2)(c)(i), and fails with it.",
    ),
)
