"""TITAN, appendices B and C: the recipe for convergence, and the potential that it is applied to."""

from fractions import Fraction
from itertools import accumulate, pairwise
from operator import mul
from typing import Any

from hypothesis import strategies as st

from palmverify.proofs_checks.claim import Check, Claim, Evidence, Severity, Variant
from palmverify.proofs_checks.facts import Facts, at_most
from palmverify.proofs_checks.models import descent
from palmverify.proofs_checks.models.numbers import HALF, ONE, ZERO, positives, rationals, vector
from palmverify.proofs_checks.models.problems import Instance
from palmverify.proofs_checks.models.smooth import parabola
from palmverify.proofs_checks.models.terms import box
from palmverify.proofs_checks.titan import run_proofs
from palmverify.proofs_checks.titan.runs import RUNS, TitanRun


def _recipe(case: dict[str, Any], share: int = 1) -> Facts:
    """Any sequence along which Φ = μz²/2 falls, with any φₖ ≥ |zᵏ⁺¹ − zᵏ| and the best ρ₂ and ρ₃ for them."""
    mu, iterates = case["mu"], list(accumulate(case["ratios"], mul, initial=ONE))
    gaps = [mu * z**2 / 2 for z in iterates]
    steps = zip(pairwise(iterates), case["padding"], strict=True)
    squares = [(padding * (new - old)) ** 2 for (old, new), padding in steps]
    decrease = min((old - new) / square for (old, new), square in zip(pairwise(gaps), squares, strict=True))
    bound = max((mu * z) ** 2 / square for z, square in zip(iterates[1:], squares, strict=True))
    yield from descent.finite_length(descent.Descent(gaps, squares, decrease, bound, mu), share)


def _potential_falls(run: TitanRun, share: Fraction = ONE) -> Facts:
    least, largest = run.bounds
    if run.c * largest < least:
        potentials = run.potentials(share * (least + run.c * largest))
        for square, (old, new) in zip(run.squared_phis, pairwise(potentials), strict=True):
            yield at_most((least - run.c * largest) * square, old - new, "(B1)")


_RATIOS = rationals(Fraction(-7, 8), Fraction(7, 8), 8).filter(bool)
_RECIPE = Check(
    st.fixed_dictionaries(
        {
            "mu": positives(4),
            "ratios": st.tuples(*[_RATIOS] * 6),
            "padding": st.tuples(*[rationals(1, 2)] * 6),
        }
    ),
    _recipe,
    evidence=Evidence.EXAMPLES,
)
_POTENTIAL = Check(RUNS, _potential_falls, cost=2)
# f = 0 with L = 4, x⁻¹ = 1, x⁰ = 0 and no inertia, so that l = l̄ = 1.
_AT_REST = TitanRun(
    Instance(parabola(0), (box(),), (1,), vector([0])),
    earlier=vector([1]),
    order=(0,),
    inflations=(16 * ONE,) * 4,
    kappa=ONE,
    nu=HALF,
    c=Fraction(1, 8),
    share=ZERO,
    nesterov=False,
)

CLAIMS = (
    Claim(
        "titan/theorem-17",
        "A recipe for convergence",
        "Σφₖ is finite and the sequence converges to a critical point. Checked through the KL bound on Σφₖ, "
        "for arbitrary falling sequences on a parabola.",
        "(B1) sufficient decrease, (B2) a subgradient bound, (B3) the KL property, (B4) continuity.",
        [_RECIPE],
        twin=Variant("φ₀ alone bounds the sum of the later φₖ.", _RECIPE.but(share=0)),
    ),
    Claim(
        "titan/appendix-c.1",
        "The potential in the proof of Theorem 8",
        "With δ = (l + C·l̄)/2, the potential Φ + δ‖xᵏ − xᵏ⁻¹‖²/2 falls by at least (l − C·l̄)φₖ².",
        "Condition 4, with l ≤ η/2 ≤ l̄ and C < l/l̄.",
        [_POTENTIAL.but(share=HALF).first(_AT_REST)],
        repair=Variant("δ = l + C·l̄.", _POTENTIAL),
        note="This is a constant inside a proof, which needs only some δ. Theorem 8 stands.",
        severity=Severity.MINOR,
        proofs=[run_proofs.POTENTIAL],
    ),
)
