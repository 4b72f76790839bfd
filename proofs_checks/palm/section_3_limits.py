"""PALM, sections 3.4 to 3.7: limit points, finite length and rates."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

from hypothesis import strategies as st

from palmverify.proofs_checks.claim import Check, Claim, Evidence, Variant, too_strong
from palmverify.proofs_checks.facts import Facts, at_most, equal, holds
from palmverify.proofs_checks.models import descent
from palmverify.proofs_checks.models.lojasiewicz import VALLEYS
from palmverify.proofs_checks.models.numbers import (
    ABOVE_ONE,
    ONE,
    SMALL,
    ZERO,
    positives,
    real,
    squared,
    vector,
)
from palmverify.proofs_checks.models.problems import ONE_BLOCK, TWO_BLOCKS, Instance, instances, planted
from palmverify.proofs_checks.models.smooth import parabola
from palmverify.proofs_checks.models.terms import SIGNS, absolute, points
from palmverify.proofs_checks.palm.runs import PalmRun, palm_runs


def _limit_points_are_critical(run: PalmRun) -> Facts:
    problem, iterates = run.problem, run.iterates
    distances = [problem.squared_distance(z) for z in iterates[1:]]
    drop = problem.value(iterates[0]) - problem.value(iterates[-1])
    yield from descent.vanishing_subgradients(distances, drop, run.rho_1 / 2, run.subgradient_constant**2)


def _orbit(run: PalmRun) -> tuple[list[tuple[Fraction, ...]], int]:
    """The iterates of a run that comes to repeat itself, and the index at which its cycle starts."""
    seen, z = [], tuple(run.problem.start)
    while z not in seen:
        seen.append(z)
        z = tuple(run.sweep(vector(z))[0])
    return seen, seen.index(z)


def _limit_set_is_connected(run: PalmRun) -> Facts:
    """On a finite domain the run ends in a cycle, and that cycle is its exact limit set."""
    seen, entry = _orbit(run)
    yield equal(len(seen) - entry, 1, "points in the limit set")


def _uniform_kl(case: dict[str, Any]) -> Facts:
    for wall in case["walls"]:
        gap = wall.value(case["distance"])
        # The φ of each end has φ′(s) = c·s^(−θ), and the proof adds them.
        derivative = sum(end.constant * gap ** real(-end.exponent) for end in case["walls"])
        yield at_most(1, derivative * wall.slope(case["distance"]), "(3.29)")


def _converges(run: PalmRun, share: int = 1) -> Facts:
    yield from descent.finite_length(run.descent(), share)
    for z, step in zip(run.iterates[1:], run.squared_steps, strict=True):
        error = run.problem.smooth.convexity() ** 2 * squared(z - run.problem.solution)
        yield at_most(error, run.subgradient_constant**2 * step, "distance to the critical point")


def _stays_bounded(case: dict[str, int]) -> Facts:
    """f = x², H = 1/(1 + x²) − x² with L = 4, and c = 8. A run that rises needs a fixed point to stop at."""
    import sympy

    start = case["x0"]
    x, new = sympy.symbols("x new", real=True)
    coupling = 1 / (1 + x**2) - x**2
    (image,) = sympy.solve(2 * new + coupling.diff(x) + 8 * (new - x), new)
    move = sympy.factor(image - x)
    rests = [point for point in sympy.real_roots(sympy.numer(move)) if point >= start]
    yield holds(move.subs(x, start) <= 0 or rests, "the run on Ψ = 1/(1 + x²) has a point to stop at")


def _stays_in_level_set(run: PalmRun) -> Facts:
    """The least H on the run stands in for inf H, which is lower and would leave the bound far from tight."""
    problem = run.problem
    floor = min(map(problem.smooth.value, run.iterates))
    for z in run.iterates[1:]:
        level = problem.value(z) - problem.smooth.value(z)
        yield at_most(level, problem.value(problem.start) - floor, "f + g stays below Ψ(z⁰) − inf H")


def _continued(run: PalmRun) -> PalmRun:
    """The run from where this one ends. It has little left to fall, which makes the level tight."""
    return replace(run, problem=replace(run.problem, start=run.iterates[-1]))


def _finite_termination(case: dict[str, Any]) -> Facts:
    """Ψ = x²/2 + w|x| has θ = 0 at its minimiser: every step short of it is at least w/c long."""
    problem = Instance(parabola(1), (absolute(case["w"]),), (1,), vector([case["start"]]))
    seen, entry = _orbit(PalmRun(problem, (case["gamma"],)))
    yield equal(seen[entry:], [(ZERO,)], "the run ends at the minimiser")
    yield at_most(entry, abs(case["start"]) * case["gamma"] / case["w"] + 1, "steps to the end")


def _limit_is_critical(case: dict[str, int]) -> Facts:
    """h = x²/2, f = 0 and tₖ = (k + 2)² > L = 1, so that each step multiplies x by 1 − 1/tₖ."""
    import sympy

    start, k = case["x0"], sympy.Symbol("k", positive=True)
    iterate = start * (k + 2) / (2 * (k + 1))
    yield equal(iterate.subs(k, 0), start, "the closed form starts at x⁰")
    yield equal(sympy.cancel(iterate.subs(k, k + 1) / iterate - 1 + 1 / (k + 2) ** 2), 0, "it is the run")
    yield equal(sympy.limit(iterate, k, sympy.oo), 0, "h′ at the limit, for h = x²/2 and tₖ = (k + 2)²")


_FINITE_DOMAINS = instances(terms=st.sampled_from([SIGNS, points(-ONE, ZERO, ONE)]))
_CONNECTED = Check(palm_runs(_FINITE_DOMAINS), _limit_set_is_connected)
_TWO_BLOCK_RUNS = palm_runs(instances(TWO_BLOCKS))
_LEVEL_SET = Check(st.one_of(_TWO_BLOCK_RUNS, _TWO_BLOCK_RUNS.map(_continued)), _stays_in_level_set, cost=2)
_UNIFORM = Check(VALLEYS, _uniform_kl, evidence=Evidence.EXAMPLES)
_CONVERGES = Check(palm_runs(planted()), _converges, cost=1.5)
_ONE_BLOCK_CONVERGES = _CONVERGES.on(palm_runs(planted(ONE_BLOCK)))

CLAIMS = (
    Claim(
        "palm/lemma-3.5",
        "The limit set",
        "The limit points of a run are critical and form a nonempty, compact, connected set on which Ψ is "
        "constant. Checked through the sum of squared subgradients, and on finite domains, where the limit "
        "set can be computed.",
        "Assumptions A and B; a bounded run.",
        [Check(_TWO_BLOCK_RUNS, _limit_points_are_critical, cost=2), _CONNECTED],
        twin=Variant(
            "The limit set is connected for any γ > 0.",
            _CONNECTED.on(palm_runs(_FINITE_DOMAINS, positives(1))),
        ),
    ),
    Claim(
        "palm/lemma-3.6",
        "Uniform KL property",
        "One φ, the sum of the local ones, gives the KL inequality on a whole neighbourhood of Ω. "
        "Checked on an interval of minimisers with a different exponent at each end.",
        "Ω is compact; σ is constant on Ω and has the KL property at each point of it.",
        [_UNIFORM],
        twin=too_strong(_UNIFORM),
    ),
    Claim(
        "palm/theorem-3.1",
        "Finite length and convergence",
        "The run has finite length and converges to a critical point. Checked through the proof's bound, "
        "Σₖ≥₁‖zᵏ⁺¹ − zᵏ‖ ≤ ‖z¹ − z⁰‖ + Cφ(Ψ(z¹) − Ψ*), on strongly convex problems, whose φ is known.",
        "Assumptions A and B; Ψ is a KL function; a bounded run.",
        [_CONVERGES],
        twin=Variant("The bound on the length holds with C = 0.", _CONVERGES.but(share=0)),
    ),
    Claim(
        "palm/remark-3.4",
        "Bounded runs, and rates",
        "(i) The run is bounded if f and g have bounded level sets. (ii) It ends after finitely many steps "
        "if θ = 0, converges linearly if θ ≤ 1/2, and like k^(−(1 − θ)/(2θ − 1)) if θ > 1/2.",
        "Assumptions A and B; for (ii), those of Theorem 3.1 and φ(s) = c·s^(1 − θ).",
        [Check([{"x0": 1}], _stays_bounded)],
        repair=Variant(
            "(i) holds if H is bounded below as well. The rates of (ii) stand as printed.",
            _LEVEL_SET,
            Check(
                st.fixed_dictionaries({"w": positives(2), "start": SMALL, "gamma": ABOVE_ONE}),
                _finite_termination,
                cost=2,
            ),
            Check(palm_runs(planted()), lambda run: descent.linear_rate(run.descent()), cost=2),
            descent.SUBLINEAR_RATE,
        ),
        twin=Variant(
            "For θ > 1/2 the exponent of the rate can be doubled, or the level in (i) can be 1% lower.",
            descent.SUBLINEAR_RATE.but(speed=2),
            _LEVEL_SET.tightened(),
        ),
        note="With f = x² and H = 1/(1 + x²) − x², Ψ is bounded below, yet the run from x = 1 is unbounded. "
        "The constants of the rates are derived from each problem, not fitted to its run.",
    ),
    Claim(
        "palm/proposition-3.1",
        "Convergence of forward-backward splitting",
        "A bounded forward-backward run has finite length and converges to a critical point of f + h.",
        "∇h is L-Lipschitz; f is lower semicontinuous and bounded below; f + h is a KL function; tₖ > L.",
        [Check([{"x0": 1}], _limit_is_critical)],
        repair=Variant(
            "It holds if the weights stay in an interval [t⁻, t⁺] with L < t⁻ and t⁺ finite. Checked as "
            "Theorem 3.1 is, with a constant weight.",
            _ONE_BLOCK_CONVERGES,
        ),
        twin=Variant("The bound on the length holds with C = 0.", _ONE_BLOCK_CONVERGES.but(share=0)),
        note="Assumption B(iii) gives PALM such bounds, and the proposition evidently means to inherit them.",
    ),
)
