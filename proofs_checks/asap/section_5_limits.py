"""ASAP, sections 5.3 and 5.5: limit points and convergence."""

from palmverify.proofs_checks.asap import staircase
from palmverify.proofs_checks.asap.runs import CONTINUOUS_RUNS, PLANTED_RUNS, AsapRun
from palmverify.proofs_checks.claim import Check, Claim, Variant, too_strong
from palmverify.proofs_checks.facts import Facts, at_most
from palmverify.proofs_checks.models import descent
from palmverify.proofs_checks.models.numbers import squared


def _subgradients_vanish(run: AsapRun, coupling: bool = True) -> Facts:
    distances = [run.distance(0, z) ** 2 + run.distance(1, z) ** 2 for z in run.iterates[1:]]
    bound = run.squared_beta if coupling else run.rho**2
    yield from descent.vanishing_subgradients(distances, run.drop, run.rho, bound)


def _approaches_the_critical_point(run: AsapRun, coupling: bool = True) -> Facts:
    bound = run.squared_beta if coupling else run.convexity**2
    for z, step in zip(run.iterates[1:], run.squared_steps, strict=True):
        error = run.convexity**2 * squared(z - run.solution)
        yield at_most(error, bound * step, "squared distance to the critical point")


def _converges(run: AsapRun) -> Facts:
    yield from descent.finite_length(run.descent())
    yield from descent.linear_rate(run.descent())


_VANISH = Check(CONTINUOUS_RUNS, _subgradients_vanish, cost=1.5)
_APPROACH = Check(PLANTED_RUNS, _approaches_the_critical_point, cost=1.5)
_CONVERGES = Check(PLANTED_RUNS, _converges, cost=1.5)
_ASSUMED = "Assumptions (H1) and (H2); a bounded run."
_FROM_THE_TOP = [{"H": "the staircase", "start": (1, 1)}]
_PRODUCT = (
    "It holds in the case (H2)(c)(ii), and in the case (i) if the domain of H is a product of two sets."
)

CLAIMS = (
    Claim(
        "asap/proposition-5.9",
        "Limit points are critical",
        "Each limit point is critical, and J tends to its value there.",
        _ASSUMED,
        [Check(_FROM_THE_TOP, staircase.limit_is_critical)],
        repair=Variant(
            f"{_PRODUCT} Checked in the case (ii)(A), through the bound Σ dist(0, ∂J(zᵏ))² ≤ β²(J(z⁰) − "
            "J*)/ρ.",
            _VANISH,
        ),
        partial_proofs=staircase.AT_THE_ORIGIN,
        twin=Variant("ρ serves in place of β.", _VANISH.but(coupling=False)),
        note="F = x and G = y. H is 0 on the squares [2⁻ⁿ/4, 2⁻ⁿ]², and −√(−x) on [−1, 0] × {0}. With "
        "τ = σ = 1 the run from (1, 1) tends to (0, 0). Parts (a) and (b) and Theorem 5.15 are not affected.",
    ),
    Claim(
        "asap/lemma-5.10",
        "A bounded sequence approaches its limit set",
        "The distance from zᵏ to the set of its limit points tends to 0.",
        "The sequence is bounded.",
        note="It is about an arbitrary sequence and gives no rate, so any finite stretch agrees with it.",
    ),
    Claim(
        "asap/proposition-5.11",
        "The run approaches the critical set",
        "dist(zᵏ, crit J) tends to 0.",
        _ASSUMED,
        [Check(_FROM_THE_TOP, staircase.approaches_the_critical_set)],
        repair=Variant(
            f"{_PRODUCT} Checked in the case (ii)(A), where the only critical point is planted and J is "
            "μ-strongly convex, so that the distance is at most β/μ times the step.",
            _APPROACH,
        ),
        twin=Variant("The distance is at most the step itself.", _APPROACH.but(coupling=False)),
        note="Its only fault is that of asap/proposition-5.9, and the counterexample is the same.",
    ),
    Claim(
        "asap/theorem-5.15",
        "Finite length and convergence",
        "The run has finite length and converges to a critical point. Checked through the KL bound on its "
        "length, and the linear rate, on strongly convex problems, whose φ is known.",
        "Assumptions (H1) and (H2) with (H2)(c)(ii)(A); a bounded run; the KL property at a limit point.",
        [_CONVERGES],
        twin=too_strong(_CONVERGES, "linear rate"),
    ),
)
