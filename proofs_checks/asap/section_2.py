"""ASAP, section 2: smooth regularisers and the potentials that they are built from."""

import functools
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from hypothesis import strategies as st

from palmverify.proofs_checks.claim import Check, Claim, Evidence, Variant, too_strong
from palmverify.proofs_checks.facts import Facts, at_most, equal, holds
from palmverify.proofs_checks.models.numbers import (
    ONE,
    SMALL,
    TINY,
    UNIT,
    Vector,
    positives,
    real,
    squared,
    vectors,
)

NAMES = ("i", "ii", "iii", "iv", "v", "vi", "vii")
# Two potentials that meet (R) as printed: ψ′(t)/t as a function of t², and sup |ψ″|.
_FLAT_POTENTIALS: dict[str, tuple[Callable[[Fraction], Fraction], Fraction]] = {
    "t² − log(1 + t²)": (lambda s: 2 * s / (1 + s), Fraction(9, 4)),
    "t⁴/(1 + t²)": (lambda s: 2 - 2 / (1 + s) ** 2, Fraction(5, 2)),
}


def _gradient_is_lipschitz(case: dict[str, Any], factor: Fraction = 3 * ONE) -> Facts:
    ratio, curvature = _FLAT_POTENTIALS[case["ψ"]]
    matrix, z, w = case["A"].reshape(2, 2), case["z"], case["w"]

    def gradient(x: Vector) -> Vector:
        return ratio(squared(matrix @ x)) * (matrix.T @ matrix @ x)

    modulus = factor * curvature * squared(case["A"])
    yield at_most(
        squared(gradient(z) - gradient(w)), modulus**2 * squared(z - w), "Lipschitz gradient, squared"
    )


@functools.cache
def _potential(name: str) -> tuple[Any, Any, Any, Any]:
    """The potential to the power p for t > 0, with its symbols t, α and p."""
    import sympy

    t, alpha, p = sympy.symbols("t alpha p", positive=True)
    formulas = (
        t**2,
        sympy.Piecewise((t**2 / (2 * alpha), t <= alpha), (t - alpha / 2, True)),
        sympy.sqrt(t**2 + alpha),
        t - alpha * sympy.log(1 + t / alpha),
        sympy.log(1 + t**2 / alpha),
        t**2 / (alpha + t**2),
        1 - sympy.exp(-(t**2) / alpha),
    )
    return formulas[NAMES.index(name)] ** p, t, alpha, p


def _near_zero(name: str, power: Fraction) -> tuple[Any, Any]:
    """ψᵖ for α = 1 and small t > 0."""
    formula, t, alpha, p = _potential(name)
    return formula.subs({t <= alpha: True}).subs({alpha: 1, p: power}), t


def _meets_b(case: dict[str, str]) -> Facts:
    formula, t = _near_zero(case["potential"], ONE)
    # ψ′(0) = 0, so l'Hôpital's rule gives the limit of ψ′(t)/t.
    yield equal(formula.diff(t).subs(t, 0), 0, "ψ′(0)")
    yield equal(formula.diff(t, 2).subs(t, 0), 0, "the limit of ψ′(t)/t at 0, for α = 1")


def _meets_c(case: dict[str, Any]) -> Facts:
    formula, t = _near_zero(case["potential"], case["p"])
    yield holds(formula.diff(t, 2).limit(t, 0).is_finite, "ψ″ is bounded near 0")


@functools.cache
def _derivative(name: str) -> Callable[..., Any]:
    import sympy

    formula, *symbols = _potential(name)
    return sympy.lambdify(symbols, formula.diff(symbols[0]), "mpmath")


def _derivative_is_lipschitz(case: dict[str, Any]) -> Facts:
    name = case["potential"]
    alpha, p = real(case["alpha"]), real(case["p"] if name == "iii" else 1)
    moduli = {"i": 2, "ii": 1 / alpha, "iii": p * alpha ** (p / 2 - 1), "iv": 1 / alpha}
    modulus, derivative = moduli.get(name, 2 / alpha), _derivative(name)
    s, t = real(case["s"]), real(case["t"])
    at_s, at_t, cosine = derivative(s, alpha, p), derivative(t, alpha, p), real(case["cosine"])
    yield at_most(abs(at_s), modulus * s, "ψ′(t)/t is bounded")
    yield at_most(abs(at_s - at_t), modulus * abs(s - t), "ψ′ is Lipschitz")
    # Two points of lengths s and t at this angle. The gradient of ψ(‖·‖) points along each of them.
    change, distance = (a**2 + b**2 - 2 * a * b * cosine for a, b in ((at_s, at_t), (s, t)))
    yield at_most(change, modulus**2 * distance, "ψ(‖·‖) has a Lipschitz gradient, squared")


_POINTS = vectors(2, SMALL)
_GRADIENT = Check(
    st.fixed_dictionaries(
        {"ψ": st.sampled_from(list(_FLAT_POTENTIALS)), "A": vectors(4, SMALL), "z": _POINTS, "w": _POINTS}
    ),
    _gradient_is_lipschitz,
    evidence=Evidence.EXAMPLES,
)
_DERIVATIVE = Check(
    st.fixed_dictionaries(
        {
            "potential": st.sampled_from(NAMES),
            "alpha": positives(2),
            "p": positives(1),
            "s": st.one_of(TINY, positives(4)),
            "t": positives(4),
            "cosine": UNIT,
        }
    ),
    _derivative_is_lipschitz,
    cost=0.5,
)

CLAIMS = (
    Claim(
        "asap/lemma-2.1",
        "The regularisers are smooth",
        "z ↦ ψ(‖Az‖) has a Lipschitz gradient, with the proof's modulus 3·sup|ψ″|·‖A‖². Checked on two "
        "potentials that meet (R) as printed.",
        "Assumption (R): ψ is even, increasing on t > 0 and twice differentiable; ψ′(t)/t → 0 at 0; ψ″ is "
        "bounded.",
        [_GRADIENT],
        twin=Variant("The factor 3 can be 1/2.", _GRADIENT.but(factor=Fraction(1, 2))),
    ),
    Claim(
        "asap/example-2.2",
        "Seven potentials",
        "The potentials (i) to (vii), and the listed powers of (i) to (iii), meet Assumption (R).",
        "α > 0.",
        [
            Check([{"potential": name} for name in NAMES], _meets_b),
            Check([{"potential": name, "p": Fraction(3, 4)} for name in NAMES[:2]], _meets_c),
        ],
        repair=Variant(
            "(R) should ask that ψ′(t)/t be bounded and ψ′ Lipschitz. All seven potentials meet that, "
            "and so do the powers of (iii); (i) and (ii) need p = 1. Lemma 2.1 then holds for them.",
            _DERIVATIVE,
        ),
        twin=too_strong(_DERIVATIVE, "ψ′ is Lipschitz"),
        note="For each of the seven, ψ′(t)/t tends to ψ″(0) > 0. A finite limit seems meant.",
    ),
)
