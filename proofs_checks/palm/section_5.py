"""PALM, appendix: semi-algebraic functions and other sources of the KL property."""

from fractions import Fraction
from itertools import combinations
from typing import Any

from hypothesis import strategies as st

from palmverify.proofs_checks.claim import Check, Claim, Evidence, Variant, too_strong
from palmverify.proofs_checks.facts import Facts, at_most, equal
from palmverify.proofs_checks.models.lojasiewicz import POLYNOMIALS
from palmverify.proofs_checks.models.numbers import (
    ONE,
    SMALL,
    UNIT,
    positives,
    rationals,
    real,
    vectors,
)
from palmverify.proofs_checks.proving import expressions as symbols
from palmverify.proofs_checks.theorem import Theorem, Values


def _counting_graph(case: dict[str, Any], fewest_zeros: int = 0) -> Facts:
    x, size = case["x"], len(case["x"])
    heights = {
        size - count
        for count in range(fewest_zeros, size + 1)
        for zeros in combinations(range(size), count)
        if all((x[i] == 0) == (i in zeros) for i in range(size))
    }
    yield equal(heights, {sum(entry != 0 for entry in x)}, "heights of the union above x")


def _power_graph(case: dict[str, Any], quadrant: bool = True) -> Facts:
    above, below, base = case["p1"], case["p2"], case["base"]
    s, power = base**below, base**above
    for t in (power, -power, power + case["offset"]):
        in_set = t**below == s**above and (t >= 0 or not quadrant)
        yield equal(in_set, t == power, "the algebraic set is the graph")


def _kl_inequality(gap: Fraction, slope: Fraction, c: Fraction, power: int) -> Facts:
    """φ′(gap)·slope ≥ 1 for φ(s) = power·(s/c)^(1/power), raised to that power."""
    if gap > 0:
        yield at_most(c * gap ** (power - 1), abs(slope) ** power, "KL inequality")


def _growth(case: dict[str, Any]) -> Facts:
    """σ = c·d^r + extra·d^q at distance d from the minimisers."""
    c, r, extra, q, d = (case[name] for name in ("c", "r", "extra", "q", "d"))
    slope = c * r * d ** (r - 1) + extra * q * d ** (q - 1)
    yield from _kl_inequality(c * d**r + extra * d**q, slope, c, r)


def _convex_parts(case: dict[str, Any]) -> tuple[Fraction, Fraction, Fraction]:
    """σ = a·x^p + b·x + w·max(x, 0), whose modulus c is a for p = 2 and a/3 for p = 4."""
    a, p, b, w, x, y = (case[name] for name in ("a", "p", "b", "w", "x", "y"))
    c = a / (p - 1)
    gap = a * (x**p - y**p) + b * (x - y) + w * (max(x, 0) - max(y, 0))
    # The subgradient nearest to 0.
    slope = a * p * x ** (p - 1) + b + (w * (x > 0) if x else min(max(-b, 0), w))
    return c, gap, slope


def _uniform_convexity(case: dict[str, Any], share: Fraction = ONE) -> Facts:
    (c, gap, slope), p, step = _convex_parts(case), case["p"], case["y"] - case["x"]
    yield at_most(gap + slope * step + c * step**p, 0, "σ is uniformly convex")
    yield from _kl_inequality(gap, share * slope, c, p)


_POWERS = st.integers(1, 4)
_COUNTING = Check(
    st.fixed_dictionaries({"x": st.integers(1, 5).flatmap(lambda n: vectors(n, rationals(-1, 1, 2)))}),
    _counting_graph,
)
_POWER = Check(
    st.fixed_dictionaries({"p1": _POWERS, "p2": _POWERS, "base": positives(2), "offset": UNIT}), _power_graph
)
_GROWTH = Check(
    st.fixed_dictionaries(
        {"c": positives(2), "r": _POWERS, "extra": rationals(0, 2), "q": _POWERS, "d": positives(2)}
    ),
    _growth,
    evidence=Evidence.EXAMPLES,
)
_CONVEXITY = Check(
    st.fixed_dictionaries(
        {
            "a": positives(2),
            "p": st.sampled_from([2, 4]),
            "b": SMALL,
            "w": rationals(0, 1),
            "x": SMALL,
            "y": SMALL,
        }
    ),
    _uniform_convexity,
    evidence=Evidence.EXAMPLES,
)


def _growth_values(case: dict[str, Any]) -> Values:
    c, r, extra, q, d = (case[name] for name in ("c", "r", "extra", "q", "d"))
    gap, slope = c * d**r + extra * d**q, c * r * d ** (r - 1) + extra * q * d ** (q - 1)
    yield {"gap": gap, "u": slope, "s": d, "q": real(gap / c) ** real(Fraction(1, r))}


def _convexity_values(case: dict[str, Any]) -> Values:
    c, gap, slope = _convex_parts(case)
    distance, p = abs(case["x"] - case["y"]), case["p"]
    if gap > 0:
        reach = real(gap / c) ** real(Fraction(1, p))
        yield {"gap": gap, "slope": abs(slope), "d": distance, "w": c * distance**p, "q": reach}


def _kl_theorems() -> tuple[Theorem, Theorem]:
    (u, s), (gap, q, d, w, slope) = symbols.vectors("u s"), symbols.positives("gap q d w slope")
    growth = Theorem(
        "kl-from-growth",
        "the KL inequality, squared",
        "Any dimension and any real r ≥ 1. With q = (gap/c)^(1/r), φ′(gap) is q/gap, and growth says "
        "that the nearest minimiser is x − s with ‖s‖ ≤ q (H2). H1 is the inequality of a subgradient u.",
        gap**2 <= q**2 * u**2,
        [gap <= u @ s, s**2 <= q**2],
        _GROWTH.cases,
        _growth_values,
    ).attained(
        "φ cannot be scaled down: σ = |x| attains it.", {"c": ONE, "r": 1, "extra": 0, "q": 1, "d": ONE}
    )
    convexity = Theorem(
        "kl-from-uniform-convexity",
        "the KL inequality",
        "Any dimension and any real p ≥ 1. With q = (gap/c)^(1/p), φ′(gap) is q/gap; d = ‖y − x‖ and w = "
        "c·dᵖ. Assumed: the Cauchy–Schwarz inequality (in H1), and that dᵖ⁻¹ does not fall as d grows "
        "(H2).",
        gap <= q * slope,
        [gap + w <= slope * d, (d - q) * (w * q - gap * d) >= 0],
        _CONVEXITY.cases,
        _convexity_values,
    ).attained(
        "For p = 2 the best multiple of φ lies between 1/2, which σ = x² needs, and 1.",
        {"a": ONE, "p": 2, "b": 0, "w": 0, "x": ONE, "y": 0},
        0.5,
    )
    return growth, convexity


_BY_GROWTH, _BY_CONVEXITY = _kl_theorems()

CLAIMS = (
    Claim(
        "palm/theorem-5.1",
        "Semi-algebraic functions are KL functions",
        "A semi-algebraic function has the KL property at each point of its domain. Checked on polynomials "
        "of one variable, with exponent 1 − 1/m and an explicit constant at a zero of order m.",
        "σ is proper, lower semicontinuous and semi-algebraic.",
        [POLYNOMIALS],
        twin=Variant("The exponent 1 − 2/m serves too.", POLYNOMIALS.but(lower=1)),
    ),
    Claim(
        "palm/example-5.2",
        "The counting norm is semi-algebraic",
        "The graph of ‖·‖₀ is the union, over the sets I of zero entries, of a product set at "
        "height d − |I|.",
        "None.",
        [_COUNTING],
        twin=Variant("The nonempty sets I are enough.", _COUNTING.but(fewest_zeros=1)),
    ),
    Claim(
        "palm/example-5.3",
        "Rational powers are semi-algebraic",
        "The graph of s ↦ s^(p₁/p₂) is {t^p₂ = s^p₁} within the positive quadrant, so ‖·‖ₚ is "
        "semi-algebraic for rational p.",
        "p₁ and p₂ are positive integers.",
        [_POWER],
        twin=Variant("The quadrant can be left out.", _POWER.but(quadrant=False)),
        note="The example's remarks on irrational p have no finite check. They take d ≥ 2 for granted, and "
        "their θ ∈ (0, 1] is [0, 1) in (3.40).",
    ),
    Claim(
        "palm/example-5.4",
        "Growth gives the KL property",
        "The KL inequality holds at a minimiser with φ(s) = r·(s/c)^(1/r).",
        "σ is convex and exceeds its minimum by at least c·dist(x, argmin σ)^r, with r ≥ 1.",
        [_GROWTH],
        twin=too_strong(_GROWTH),
        proofs=[_BY_GROWTH],
    ),
    Claim(
        "palm/example-5.5",
        "Uniform convexity gives the KL property",
        "The KL inequality holds at every point of the domain with φ(s) = p·(s/c)^(1/p).",
        "σ(y) ≥ σ(x) + ⟨u, y − x⟩ + c‖y − x‖^p for each subgradient u at x.",
        [_CONVEXITY],
        twin=Variant("A quarter of this φ serves too.", _CONVEXITY.but(share=ONE / 4)),
        note="Our text has s^(1/p) inside the exponent of c, very likely from the conversion of the PDF.",
        proofs=[_BY_CONVEXITY],
    ),
)
