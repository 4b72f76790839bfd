"""PALM-I, section 5: rates of convergence."""

from fractions import Fraction
from typing import Any

import mpmath
from hypothesis import strategies as st

from palmverify.proofs_checks.claim import Check, Claim, Evidence, Variant, too_strong
from palmverify.proofs_checks.facts import Facts, at_most, equal
from palmverify.proofs_checks.models.numbers import (
    HALF,
    ONE,
    SHARES,
    positives,
    rationals,
    real,
    root,
    squared,
    vector,
)
from palmverify.proofs_checks.models.problems import Instance
from palmverify.proofs_checks.models.smooth import parabola
from palmverify.proofs_checks.models.terms import UNIT_BOX
from palmverify.proofs_checks.palm_i.rate_proofs import BRANCHES, EXPONENTS, exponents
from palmverify.proofs_checks.palm_i.runs import PLANTED_RUNS, RUNS, SWEEPS, InexactRun, with_boxes
from palmverify.proofs_checks.palm_i.section_4_limits import LengthConstants

STEPS = 120


def _tail_bound(constants: LengthConstants, t: int, share: int = 1) -> Facts:
    """Lemma 5.1 for θ̄ = 1/2, with the tolerances counted from t − 1."""
    run, c, p, q = constants.run, constants.c, constants.p, constants.q
    steps, tails = list(map(root, run.squared_steps)), constants.root_tails(t - 1)
    c2 = 2 * c * p * c * run.m_bar / q
    c3 = max(constants.omega, constants.root_c1_bar / (p * q), 2 * c * p * constants.root_c1_bar / q)
    errors = sum(run.tolerances[t - 1 :]) + sum(tails) + tails[0]
    rest = c2 * (steps[t - 1] + constants.omega * run.tolerances[t - 1]) + c3 * errors
    yield at_most(sum(steps[t:]), steps[t - 1] + share * rest, "a partial sum of S^(t)")


def _tail_bound_from_the_start(case: dict[str, Any]) -> Facts:
    """f = −x²/2 + max(x − 1/4, 0)² has its minimiser at 1/2, with θ = 1/2 and c = 1. Solves are exact."""
    problem = Instance(parabola(-1, bend=2, knot=Fraction(1, 4)), (UNIT_BOX,), (1,), vector([case["start"]]))
    run = with_boxes(problem, Fraction(2), ())
    constants = LengthConstants(run, real(1))
    # The run rises toward 1/2 without reaching it, so S^(1) is the whole distance that is left.
    step, c2 = root(run.squared_steps[0]), 2 * constants.p * run.m_bar / constants.q
    yield at_most(real(HALF - run.iterates[1][0]), (1 + c2) * step, "S^(1)")


def _tail_bound_near_the_limit(run: InexactRun, share: int = 1) -> Facts:
    for t in range(1, SWEEPS):
        yield from _tail_bound(LengthConstants.of_planted(run), t, share)


def _distance_left(run: InexactRun) -> Facts:
    for t, z in enumerate(run.iterates[:-1]):
        errors = root(run.squared_omega) * sum(run.tolerances[t:])
        bound = sum(map(root, run.squared_steps[t:])) + errors
        yield at_most(root(squared(z - run.iterates[-1])), bound, "(5.1)")


def _tails_of_tolerances(case: dict[str, Any]) -> Facts:
    ratio, ell, t = case["ratio"], real(1 + case["excess"]), case["t"]
    yield at_most(sum(ratio**k for k in range(t, t + STEPS)), ratio**t / (1 - ratio), "(i)")
    yield at_most(mpmath.zeta(ell, t + 1), real(t) ** (1 - ell) / (ell - 1), "(ii)")


def _recursion(case: dict[str, Any]) -> Facts:
    """The largest sequence allowed, against d/(b − s)·k^(−s) plus a term of order k^(−b)."""
    s, b, d, a = case["s"], case["s"] + case["excess"], case["d"], case["start"]
    constant, first = d / (b - s), b + 1
    surplus = max(a - constant / first**s, 0) * first**b
    for k in range(first, STEPS):
        a = (1 - Fraction(b, k)) * a + d / k ** (s + 1)
        if k % 10 == 9:
            yield at_most(a, constant / (k + 1) ** s + Fraction(surplus, (k + 1) ** b), "a^(k)")


def _closed_form(case: dict[str, Any]) -> Facts:
    theta, ell, turn = exponents(case)
    first, second = (1 - theta) / theta * ell, (2 * ell - 1) * theta - 1
    tau = min(first, ell - 1, second, (2 * ell - 1) * (1 - theta))
    if ell >= turn:
        yield equal(tau, first, "first branch")
    if ell <= turn:
        yield equal(tau, second, "second branch")


def _errors_on_a_power(case: dict[str, Any], tolerances: list[Any]) -> tuple[list[Any], Any]:
    """PALM-I on x^p/p over [0, 1], where θ = 1 − 1/p, and its σ. Every subproblem is missed by ε²/3.

    The residual of that point is at most ε², and no error of that order does more harm.
    """
    power = case["power"]
    sigma, x, errors = real(case["gamma"] * max(power - 1, 1)), real(case["start"]), []
    for tolerance in tolerances:
        x = max(x - x ** (power - 1) / sigma, 0) + tolerance**2 / 3
        errors.append(x)
    return errors, sigma


def _power_rate(errors: list[Any], sigma: Any, power: int, rate: Any, noise: Any) -> Facts:
    """For p > 2 and errors below noise·(k + 1)^(−rate−1), K(k + 1)^(−rate) is a supersolution."""
    constant = max(2 * sigma * (rate + noise), 1) ** (real(1) / (power - 2))
    for k in range(10, STEPS + 1, 10):
        yield at_most(errors[k - 1], constant * real(k + 1) ** -rate, "sublinear rate")


def _peak(exponent: Any, ratio: Any) -> Any:
    """An upper bound on (k + 1)^exponent·ratio^k over all k."""
    return (exponent / (-mpmath.e * mpmath.log(ratio))) ** exponent / ratio


def _geometric_tolerances(case: dict[str, Any], speed: int = 1) -> Facts:
    ratio, power = real(case["ratio"]), case["power"]
    errors, sigma = _errors_on_a_power(case, [ratio**k / 2 for k in range(STEPS)])
    theta = 1 - Fraction(1, power)
    if theta > HALF:
        rate = real((1 - theta) / (2 * theta - 1))
        yield from _power_rate(errors, sigma, power, speed * rate, _peak(rate + 1, ratio**2) / 12)
        return
    # The error after k steps is at most (1 + k)·slowest^(k−1), which is below a multiple of √slowest^k.
    factor = root(max(1 - 1 / sigma, ratio**2))
    for k in range(10, STEPS + 1, 10):
        yield at_most(errors[k - 1] / factor**k, _peak(1, factor) / factor**2, "linear rate")


def _power_tolerances(case: dict[str, Any], speed: int = 1) -> Facts:
    ell, power = 1 + case["excess"], case["power"]
    errors, sigma = _errors_on_a_power(case, [real(k + 1) ** -real(ell) / 2 for k in range(STEPS)])
    theta = 1 - Fraction(1, power)
    is_fast = theta > HALF and ell >= theta / (2 * theta - 1)
    rate = real((1 - theta) / (2 * theta - 1) if is_fast else ell - 1)
    if theta > HALF:
        yield from _power_rate(errors, sigma, power, speed * rate, real(1) / 12)
        return
    # Convolve the errors with the contraction, and use k + 1 ≤ (j + 1)(k − j + 1).
    contraction = 1 - 1 / sigma
    constant = _peak(rate, contraction) * (1 + mpmath.zeta(2) / (12 * contraction))
    for k in range(10, STEPS + 1, 10):
        yield at_most(errors[k - 1], constant * real(k + 1) ** -rate, "sublinear rate")


def _best_exponent(case: dict[str, Any]) -> Facts:
    """The proof's last step: (A) and (B) are at most ℓ − 1, and reach it at θ̄ = ℓ/(2ℓ − 1)."""
    ell = 1 + case["excess"]
    turn = ell / (2 * ell - 1)
    for share in (0 * ONE, case["share"]):
        above, below = turn + share * (1 - turn), turn * (1 - share)
        rates = (1 - above) / (2 * above - 1), (2 * below**2 * ell - below**2 - 1) / (1 - below)
        for rate in rates:
            yield at_most(rate, ell - 1, "(A) and (B)") if share else equal(rate, ell - 1, "the optimum")


_POWER_RUN = {"power": st.integers(1, 6), "gamma": rationals(Fraction(5, 4), 4), "start": positives(1)}
_TAIL = Check(PLANTED_RUNS, _tail_bound_near_the_limit, cost=4)
_DISTANCE = Check(RUNS, _distance_left, cost=3)
_RECURSION = Check(
    st.fixed_dictionaries(
        {"s": st.integers(1, 3), "excess": st.integers(1, 4), "d": positives(4), "start": rationals(0, 2)}
    ),
    _recursion,
    cost=2,
)
_CLOSED_FORM = Check(EXPONENTS, _closed_form)
_GEOMETRIC = Check(
    st.fixed_dictionaries({**_POWER_RUN, "ratio": SHARES}),
    _geometric_tolerances,
    cost=3,
    evidence=Evidence.EXAMPLES,
)
_POWER = Check(
    st.fixed_dictionaries({**_POWER_RUN, "excess": positives(2, 8)}),
    _power_tolerances,
    cost=4,
    evidence=Evidence.EXAMPLES,
)
_KNOWN_EXPONENT = (
    "Checked on x^p/p for p = 1 to 6, with a subsolver that always errs away from the solution, against "
    "constants derived before the run."
)

CLAIMS = (
    Claim(
        "palm-i/theorem-5.1",
        "Rates once the surrogate has stopped",
        "The error is O(ρ̃ᵏ) for ε^(k) = ε̄ρ̃ᵏ, and O(k^(1 − ℓ)) for ε^(k) = ε̄/(k + 1)^ℓ. Checked through "
        "(5.1), which bounds the error by the steps and tolerances still to come, and the "
        "tails of the tolerances.",
        "Those of Theorem 4.1, and v^(K) = F̄ for some K, so that no step is left.",
        [
            _DISTANCE,
            Check(
                st.fixed_dictionaries({"ratio": SHARES, "excess": positives(2), "t": st.integers(1, 50)}),
                _tails_of_tolerances,
                cost=6,
            ),
        ],
        twin=too_strong(_DISTANCE),
        note="(5.1) is printed with ε^(k+1), where Lemma 3.1 gives ε^(k). The check uses the latter.",
    ),
    Claim(
        "palm-i/lemma-5.1",
        "A recursion for the remaining length",
        "For every t ≥ 1, S^(t) ≤ d + C₂(d + ωε^(t))^((1 − θ̄)/θ̄) + C₃E^(t), where d = S^(t−1) − S^(t).",
        "Those of Theorem 4.1; θ̄ ≥ θ; v^(k) > F̄ for all k. Checked for θ̄ = 1/2.",
        [Check([{"start": Fraction(1, 1000)}], _tail_bound_from_the_start)],
        repair=Variant(
            "It holds for t ≥ k₁, once the run is where the Łojasiewicz inequality applies, with the "
            "tolerances counted from t − 1.",
            _TAIL,
        ),
        twin=Variant("It holds with C₂ = C₃ = 0.", _TAIL.but(share=0)),
        note="A run that starts beside a maximiser has a tiny first step and a long way to go. Theorems 5.2 "
        "and 5.3 use the lemma for large t only. Its range θ̄ ∈ [θ, 1] should leave out 0 and 1.",
    ),
    Claim(
        "palm-i/lemma-5.2",
        "A recursion with a power rate",
        "a^(k) ≤ d/(b − s)·k^(−s) + o(k^(−s)). Checked with an explicit remainder of order k^(−b).",
        "0 ≤ a^(k+1) ≤ (1 − b/k)a^(k) + d/k^(s+1), with b > s > 0 and d > 0.",
        [_RECURSION],
        twin=too_strong(_RECURSION),
    ),
    Claim(
        "palm-i/theorem-5.2",
        "Rates for geometric tolerances",
        f"The rate is linear for θ ≤ 1/2, and O(k^(−(1 − θ)/(2θ − 1))) for θ > 1/2. {_KNOWN_EXPONENT}",
        "Those of Theorem 4.1; ε^(k) = ε̄ρ̃ᵏ; v^(k) > F̄ for all k.",
        [_GEOMETRIC],
        twin=Variant("For θ > 1/2 the exponent can be doubled.", _GEOMETRIC.but(speed=2)),
    ),
    Claim(
        "palm-i/lemma-5.3",
        "The exponent τ in closed form",
        "τ(θ, ℓ) is ℓ(1 − θ)/θ for ℓ ≥ θ/(2θ − 1), and (2ℓ − 1)θ − 1 for smaller ℓ.",
        "1/2 < θ < 1 and ℓ > (θ + 1)/(2θ).",
        [_CLOSED_FORM],
        twin=BRANCHES[1].twin(),
        proofs=BRANCHES,
    ),
    Claim(
        "palm-i/theorem-5.3",
        "Rates for tolerances that fall as a power",
        "The error is O(k^(−(1 − θ)/(2θ − 1))) if θ > 1/2 and ℓ ≥ θ/(2θ − 1), and O(k^(1 − ℓ)) otherwise. "
        + _KNOWN_EXPONENT,
        "Those of Theorem 4.1; ε^(k) = ε̄/(k + 1)^ℓ with ℓ > 1; v^(k) > F̄ for all k.",
        [
            _POWER,
            Check(
                st.fixed_dictionaries({"excess": positives(4), "share": SHARES}),
                _best_exponent,
                cost=2,
                # One step of the proof does not lift the entry above the one family tried.
                evidence=Evidence.EXAMPLES,
            ),
        ],
        twin=Variant("For θ > 1/2 the exponent can be doubled.", _POWER.but(speed=2)),
    ),
)
