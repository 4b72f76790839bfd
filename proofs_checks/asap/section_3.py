"""ASAP, section 3: Fermat's rule, the proximal gradient step and the KL property."""

from fractions import Fraction
from typing import Any

from hypothesis import strategies as st

from palmverify.proofs_checks.claim import Check, Claim, Evidence, Variant, too_strong
from palmverify.proofs_checks.facts import Facts, at_most, equal, holds
from palmverify.proofs_checks.models.lojasiewicz import POLYNOMIALS
from palmverify.proofs_checks.models.numbers import ONE, SMALL, TINY, UNIT, ZERO, positives
from palmverify.proofs_checks.models.slopes import PROBE
from palmverify.proofs_checks.models.terms import TERMS, Piece, Term, inside, points
from palmverify.proofs_checks.palm import proofs
from palmverify.proofs_checks.palm import section_3_steps as palm


def _fermat(case: dict[str, Any], converse: bool = False) -> Facts:
    function = case["term"].plus(case["curvature"], case["slope"])
    stationary = [-piece.slope / piece.curvature for piece in function.pieces if piece.curvature]
    ends = [end for piece in function.pieces for end in (piece.low, piece.high)]
    for x in sorted({inside(function, x) for x in stationary + ends}):
        is_minimum = all(function.value(x + step) >= function.value(x) for step in (PROBE, -PROBE))
        if is_minimum:
            yield equal(function.distance(x, ZERO), 0, "dist(0, ∂f) at a local minimiser")
        elif converse:
            yield holds(function.distance(x, ZERO) > 0, "only local minimisers are critical")


def _kl_on_a_set(function: Term, x: Fraction, kappa: Fraction = ONE) -> Facts:
    """(18) at x* = 0 for x² on a set, squared. Without the set it holds with θ = 1/2 and κ = 1/2."""
    restricted = function.plus(2 * ONE, ZERO)
    yield at_most(restricted.value(x), (kappa * restricted.distance(x, ZERO)) ** 2, "(18), squared")


def _kl_on_a_sequence(case: dict[str, int]) -> Facts:
    """S = {0} ∪ {1/n}. Near 1/n only its two neighbours matter, and the distance is 0 whatever κ and θ."""
    n = case["n"]
    yield from _kl_on_a_set(points(*(Fraction(1, m) for m in (n + 1, n, n - 1))), Fraction(1, n))


def _kl_on_an_interval(case: dict[str, Any]) -> Facts:
    interval = Term("interval", (Piece(-case["left"], case["right"]),), convex=True)
    yield from _kl_on_a_set(interval, inside(interval, case["side"] * case["scale"]), ONE / 2)


_FERMAT = Check(st.fixed_dictionaries({"term": TERMS, "curvature": SMALL, "slope": SMALL}), _fermat)
_INTERVAL = Check(
    st.fixed_dictionaries({"left": positives(1), "right": positives(1), "side": UNIT, "scale": TINY}),
    _kl_on_an_interval,
    evidence=Evidence.EXAMPLES,
)

CLAIMS = (
    Claim(
        "asap/proposition-3.3",
        "Fermat's rule",
        "At a local minimiser of f, 0 lies in the limiting subdifferential.",
        "f is proper.",
        [_FERMAT],
        twin=Variant("The converse holds too.", _FERMAT.but(converse=True)),
    ),
    Claim(
        "asap/lemma-3.8",
        "Decrease of one proximal gradient step",
        "A step of size τ lowers f + h by at least (Q/τ − L)‖x⁺ − u‖²/2, where Q is 2 if h is "
        "convex, else 1.",
        "∇f is L-Lipschitz; h is proper and lower semicontinuous; τ > 0.",
        [palm.ANY_STEP, palm.CONVEX_STEP],
        twin=too_strong(palm.ANY_STEP),
        proofs=[proofs.STEP, proofs.CONVEX_STEP],
    ),
    Claim(
        "asap/proposition-3.10",
        "Sums and compositions of subanalytic functions",
        "A sum of subanalytic functions is subanalytic if both are bounded below. So is f ∘ g, if g maps "
        "bounded sets to bounded sets or f has bounded preimages of bounded sets.",
        "f and g are subanalytic.",
        note="It says that a graph is locally the projection of some bounded semianalytic set. No finite "
        "number of values can contradict that.",
    ),
    Claim(
        "asap/theorem-3.11",
        "Subanalytic functions are KL functions",
        "The KL inequality holds at each critical point. Checked on polynomials of one variable, with "
        "exponent 1 − 1/m and an explicit constant at a zero of order m.",
        "f is subanalytic, and continuous on its closed domain.",
        [POLYNOMIALS],
        twin=Variant("The exponent 1 − 2/m serves too.", POLYNOMIALS.but(lower=1)),
    ),
    Claim(
        "asap/section-3.3",
        "Adding a constraint keeps the KL property",
        "If a function has the KL property at a point of a set S, so has its sum with the indicator of S.",
        "None; in (14) the set is closed.",
        [Check([{"n": 10**power} for power in (1, 3, 6, 12)], _kl_on_a_sequence)],
        repair=Variant(
            "The sum has the property if the function is subanalytic and continuous, and S subanalytic and "
            "closed: Theorem 3.11 then applies. Checked for x² on intervals.",
            _INTERVAL,
        ),
        twin=too_strong(_INTERVAL),
        note="For x² on S = {0} ∪ {1/n}, every point 1/n is critical and lies above the value at 0.",
    ),
)
