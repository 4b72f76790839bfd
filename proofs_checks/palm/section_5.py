"""PALM, appendix: semi-algebraic functions and other sources of the KL property."""

from fractions import Fraction
from itertools import combinations
from typing import Any

from hypothesis import strategies as st

from palmverify.proofs_checks.claim import Check, Claim, Evidence, Variant
from palmverify.proofs_checks.facts import Facts, at_most, equal
from palmverify.proofs_checks.models.lojasiewicz import POLYNOMIALS
from palmverify.proofs_checks.models.numbers import HALF, ONE, SMALL, UNIT, positives, rationals, vectors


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


def _kl_inequality(gap: Fraction, slope: Fraction, c: Fraction, power: int, share: Fraction) -> Facts:
    """φ′(gap)·slope ≥ 1 for φ(s) = share·power·(s/c)^(1/power), raised to that power."""
    if gap > 0:
        yield at_most(c * gap ** (power - 1), (share * abs(slope)) ** power, "KL inequality")


def _growth(case: dict[str, Any], share: Fraction = ONE) -> Facts:
    """σ = c·d^r + extra·d^q at distance d from the minimisers."""
    c, r, extra, q, d = (case[name] for name in ("c", "r", "extra", "q", "d"))
    slope = c * r * d ** (r - 1) + extra * q * d ** (q - 1)
    yield from _kl_inequality(c * d**r + extra * d**q, slope, c, r, share)


def _uniform_convexity(case: dict[str, Any], share: Fraction = ONE) -> Facts:
    """σ = a·x^p + b·x + w·max(x, 0), whose modulus c is a for p = 2 and a/3 for p = 4."""
    a, p, b, w, x, y = (case[name] for name in ("a", "p", "b", "w", "x", "y"))
    c = a / (p - 1)
    gap = a * (x**p - y**p) + b * (x - y) + w * (max(x, 0) - max(y, 0))
    # The subgradient nearest to 0.
    slope = a * p * x ** (p - 1) + b + (w * (x > 0) if x else min(max(-b, 0), w))
    yield at_most(gap + slope * (y - x) + c * (y - x) ** p, 0, "σ is uniformly convex")
    yield from _kl_inequality(gap, slope, c, p, share)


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
        "The graph of s ↦ s^(p₁/p₂) is {t^p₂ = s^p₁} within the positive quadrant, so ‖·‖ₚ is semi-algebraic "
        "for rational p.",
        "p₁ and p₂ are positive integers.",
        [_POWER],
        twin=Variant("The quadrant can be left out.", _POWER.but(quadrant=False)),
        note="The example's remarks on irrational p have no finite check. They take d ≥ 2 for granted, and "
        "their θ ∈ (0, 1] is [0, 1) in (3.40).",
    ),
    Claim(
        "palm/example-5.4",
        "Growth gives the KL property",
        "The KL inequality holds at a minimiser with φ(s) = r·(s/c)^(1/r). Checked on sums of two powers of "
        "one variable.",
        "σ is convex and exceeds its minimum by at least c·dist(x, argmin σ)^r, with r ≥ 1.",
        [_GROWTH],
        twin=Variant("Half of this φ serves too.", _GROWTH.but(share=HALF)),
    ),
    Claim(
        "palm/example-5.5",
        "Uniform convexity gives the KL property",
        "The KL inequality holds at every point of the domain with φ(s) = p·(s/c)^(1/p). Checked in one "
        "variable, for p = 2 and 4.",
        "σ(y) ≥ σ(x) + ⟨u, y − x⟩ + c‖y − x‖^p for each subgradient u at x.",
        [_CONVEXITY],
        twin=Variant("A quarter of this φ serves too.", _CONVEXITY.but(share=Fraction(1, 4))),
        note="Our text has s^(1/p) inside the exponent of c, very likely from the conversion of the PDF.",
    ),
)
