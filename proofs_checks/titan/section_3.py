"""TITAN, sections 3 and 5: summable steps, convergence and rates, in any essentially cyclic order."""

from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import Any

from hypothesis import strategies as st

import palmverify as pv
from palmverify.proofs_checks.claim import Check, Claim, Variant
from palmverify.proofs_checks.facts import Facts, at_most, equal, holds
from palmverify.proofs_checks.models import descent, package
from palmverify.proofs_checks.models.numbers import ONE
from palmverify.proofs_checks.models.problems import instances
from palmverify.proofs_checks.models.terms import CONVEX_TERMS
from palmverify.proofs_checks.titan import proofs, run_proofs
from palmverify.proofs_checks.titan.runs import (
    PLANTED_RUNS,
    RUNS,
    TIGHT_RUN,
    TitanRun,
    or_extreme,
    titan_runs,
)


def _summed_decrease(run: TitanRun) -> Facts:
    problem, total = run.problem, Fraction(0)
    for sweep in run.sweeps:
        total += (1 - run.c) * sum(update.eta / 2 * update.squared_step for update in sweep)
        drop = problem.value(problem.start) - problem.value(sweep[-1].after)
        yield at_most(total, drop + run.head_start, "weighted sum of squared steps")


def _subgradients_vanish(run: TitanRun, share: Fraction = ONE) -> Facts:
    problem, steps = run.problem, run.squared_steps
    distances = [problem.squared_distance(z) for z in run.iterates[1:]]
    for distance, (previous, step) in zip(distances, pairwise(steps), strict=True):
        yield at_most(distance, share**2 * run.squared_bound * (step + previous), "squared subgradient")
    decrease = (1 - run.c) * run.bounds[0]
    drop = problem.value(problem.start) - problem.value(run.iterates[-1])
    drop += run.head_start + decrease * steps[0]
    yield from descent.vanishing_subgradients(distances, drop, decrease, 2 * run.squared_bound)


def _converges(run: TitanRun, share: int = 1) -> Facts:
    if (lifted := run.descent()) is not None:
        yield from descent.finite_length(lifted, share)


def _linear_rate(run: TitanRun) -> Facts:
    if (lifted := run.descent()) is not None:
        yield from descent.linear_rate(lifted)


def _ends_in_finitely_many_steps(case: dict[str, Any]) -> Facts:
    """f = 0 and g = max(|x| − 1, 0), with the proximal surrogate. From x⁻¹ = −1/4 and x⁰ = 0 it coasts."""
    import sympy

    k, beta = sympy.Symbol("k", integer=True, nonnegative=True), sympy.Rational(case["beta"])
    step = beta**k / 4
    yield equal(sympy.simplify(step.subs(k, k + 1) - beta * step), 0, "each step is β times the last")
    yield holds(sympy.summation(step, (k, 1, sympy.oo)) < 1, "the run stays where g is 0")
    yield holds(not step.is_positive, "some step βᵏ/4 is 0")


def _falls(run: TitanRun, restart: bool = True) -> Facts:
    run = replace(run, restart=restart)
    for old, new in pairwise(run.iterates):
        yield at_most(0, run.problem.value(old) - run.problem.value(new), "F falls")
    for update in run.updates:
        if update.gamma == 0:
            drop = run.problem.value(update.before) - run.problem.value(update.after)
            yield at_most(update.eta / (1 - run.nu) / 4 * update.squared_step, drop, "(NSDP) with η = ρ/2")


def _solver_agrees(run: TitanRun) -> Facts:
    """The solver starts at rest, and is given the constant β of the exact run."""
    run = replace(run, earlier=run.problem.start, inflations=(ONE,) * len(run.inflations))
    force = pv.extrapolations.Nesterov if run.nesterov else pv.extrapolations.HeavyBall
    method = pv.TITAN(pv.surrogates.Lipschitz(1.0), force([float(update.beta) for update in run.sweeps[0]]))
    yield from package.same_run(package.as_problem(run.problem), method, run.problem.blocks, run.iterates)


_SUMMED = Check(RUNS, _summed_decrease, known=[TIGHT_RUN], cost=2)
_REPEATS = or_extreme(titan_runs(instances(), repeats=True))
_REPEATED = Check(_REPEATS, _summed_decrease, known=[TIGHT_RUN], cost=3)
_VANISH = Check(RUNS, _subgradients_vanish, cost=2)
_CONVERGES = Check(PLANTED_RUNS, _converges, cost=2)
_RESTARTED = titan_runs(instances(), restart=True)
_FALLS = Check(RUNS, _falls, cost=2)
_SUBLINEAR = descent.SUBLINEAR_RATE.but(inertia=Fraction(1, 4))


def _twins(runs: st.SearchStrategy[TitanRun]) -> Variant:
    check, eager = Check(runs, _summed_decrease), runs.map(lambda run: replace(run, share=4 * run.share))
    statement = (
        "The bound holds with its smaller side 1% larger, or with four times the inertia that (14) allows."
    )
    return Variant(statement, check.tightened(), check.on(eager))


CLAIMS = (
    Claim(
        "titan/proposition-5",
        "The squared steps are summable",
        "(15): F(x^K) + (1 − C)·Σ η‖xᵏ⁺¹ − xᵏ‖²/2 ≤ F(x⁰) + Σ γ⁰‖x⁰ − x⁻¹‖²/2.",
        "The NSDP, and Condition 4(i): γᵏ⁺¹ ≤ Cηᵏ with C < 1.",
        [_SUMMED],
        twin=_twins(RUNS),
        solver=Check(titan_runs(instances(terms=CONVEX_TERMS)), _solver_agrees, cost=4),
        proofs=[run_proofs.SUMMED],
    ),
    Claim(
        "titan/theorem-6",
        "Limit points are critical",
        "Each limit point is critical. Checked for Lipschitz gradient surrogates, where the last two steps "
        "bound a subgradient and so the squared subgradients are summable.",
        "Assumption 2, the NSDP and Condition 4; a bounded run whose forces tend to 0.",
        [_VANISH],
        twin=Variant(
            "A quarter of the constant in the subgradient bound serves.", _VANISH.but(share=ONE / 4)
        ),
    ),
    Claim(
        "titan/theorem-8",
        "Convergence of the whole run",
        "The run converges to a critical point. Checked without restarts through the KL bound on its "
        "length, on strongly convex problems, and with restarts through the decrease that the proof uses.",
        "Condition 4, Assumption 3, a KL function and a bounded run; either C < l/l̄ or restarts.",
        [_CONVERGES, _SUMMED.on(_RESTARTED)],
        twin=Variant("The first two steps bound the rest of the run.", _CONVERGES.but(share=0)),
        note="One constant of the proof needs a factor 2: see titan/appendix-c.1.",
    ),
    Claim(
        "titan/remark-9",
        "Rates",
        "With KL exponent a the run ends after finitely many steps if a = 0, converges linearly if a ≤ 1/2, "
        "and like k^(−(1 − a)/(2a − 1)) if a > 1/2.",
        "Those of Theorem 8.",
        [Check([{"beta": Fraction(1, 4)}], _ends_in_finitely_many_steps)],
        repair=Variant(
            "Without restarts, a = 0 need not end the run. The other two cases stand, checked on strongly "
            "convex problems and on |x|^p/p.",
            Check(PLANTED_RUNS, _linear_rate, cost=2),
            _SUBLINEAR,
        ),
        twin=Variant("For a > 1/2 the exponent of the rate can be doubled.", _SUBLINEAR.but(speed=2)),
        note="On a flat set of minimisers the inertia keeps the iterate moving for ever. The remark does not "
        "say whose exponent a is; we take that of Φ, the KL function of Theorem 8. The potential Φ^δ of the "
        "proof has exponent 1/2 here, so the example does not contradict the remark read for Φ^δ.",
    ),
    Claim(
        "titan/remark-10",
        "With or without restarts",
        "With restarts F falls in every sweep, a redone update has the NSDP with γ = 0 and η = ρ/2, and the "
        "subgradients still vanish.",
        "Condition 4, and Condition 2 or 3.",
        [_FALLS, _VANISH.on(_RESTARTED)],
        twin=Variant("F falls in every sweep without restarts too.", _FALLS.but(restart=False)),
        partial_proofs=[proofs.WITHOUT_FORCE],
    ),
    Claim(
        "titan/proposition-13",
        "Summable steps for an essentially cyclic order",
        "(37): the bound of Proposition 5, summed over every update, when blocks are shuffled and repeated.",
        "The NSDP (35) and its condition (36), for each update of a block and the one before.",
        [_REPEATED],
        twin=_twins(_REPEATS),
        proofs=[run_proofs.SUMMED.on(_REPEATS, run_proofs.updates)],
    ),
)
