"""ASAP: the lemmas behind the rows that are proved."""

from fractions import Fraction
from itertools import pairwise
from typing import Any

from hypothesis import strategies as st

from palmverify.proofs_checks.asap.runs import CONTINUOUS_RUNS, CONVEX_RUNS, RUNS, AsapRun, tied_run
from palmverify.proofs_checks.models import numbers as exact
from palmverify.proofs_checks.models.numbers import ONE, SMALL, UNIT, ZERO, real, root, squared, vector
from palmverify.proofs_checks.models.smooth import parabola
from palmverify.proofs_checks.models.terms import box
from palmverify.proofs_checks.palm import proofs as palm
from palmverify.proofs_checks.proving.expressions import numbers, positives, vectors
from palmverify.proofs_checks.theorem import Theorem, Values

COUPLINGS = st.fixed_dictionaries({"x": UNIT, "y": SMALL, "other": SMALL})
STARTS = st.fixed_dictionaries({"x": SMALL, "√y": exact.positives(2), "tau": exact.positives(2)})

s, G, px, qy, X, dx, dy = vectors("s G px qy X dx dy")
L, t, a, b, xi, rho, tau, r, shift = positives("L t a b ξ ρ τ √y h")
K, least, new_least, drop_before, drop, B = numbers("K least least⁺ Drop drop β²")
x, y, other, R, rival = numbers("x |y| |y′| R u")


def _steps(run: AsapRun) -> Values:
    for index, (old, new) in enumerate(pairwise(run.halves)):
        i = index % 2
        h0, h1 = (run.smooths[i].value(z[i : i + 1]) for z in (old, new))
        values = {"h0": h0, "h1": h1, "σ0": run.value(old) - h0, "σ1": run.value(new) - h1}
        values |= {
            "s": new[i] - old[i],
            "g": run.gradient(i, old),
            "G": run.gradient(i, new) - run.gradient(i, old),
        }
        own = run.q(i) * run.weight(i) - run.smooths[i].modulus()
        steps = sum(squared(after - before) for before, after in pairwise(run.halves[: index + 1]))
        values |= {"Drop": run.value(run.start) - run.value(old), "drop": run.value(old) - run.value(new)}
        yield values | {
            "L": run.smooths[i].modulus(),
            "t": run.weight(i),
            "Steps": steps,
            "ρ": 2 * run.rho,
            "ρᵢ": own,
        }


def _least_steps(run: AsapRun) -> Values:
    for k, (old, new) in enumerate(pairwise(run.iterates)):
        values = {"least": min(run.squared_steps[: max(k, 1)]), "least⁺": min(run.squared_steps[: k + 1])}
        values |= {"Drop": run.value(run.start) - run.value(old), "drop": run.value(old) - run.value(new)}
        yield values | {"K": k, "s": new - old, "ρ": run.rho}


def _subgradients(run: AsapRun, best: bool = False) -> Values:
    # Any larger ξ is a modulus too, and the paper's is positive.
    first, second, modulus = run.reach(0), run.reach(1), max(run.xi, Fraction(1, 8))
    trace = first**2 + second**2 + modulus**2
    largest = (real(trace) + root(trace**2 - 4 * (first * second) ** 2)) / 2
    bound = largest if best else max(2 * first**2, second**2 + 2 * modulus**2)
    for k, (old, new) in enumerate(pairwise(run.iterates), 1):
        q, p = run.subgradient(k), run.partial_subgradient(0, old, new)
        values = {"px": p, "X": q[0] - p, "qy": q[1], "dx": (new - old)[0], "dy": (new - old)[1]}
        yield values | {"a": first, "b": second, "ξ": modulus, "β²": bound}


def _couplings(case: dict[str, Any]) -> Values:
    here, there = abs(case["y"]), abs(case["other"])
    yield {"x": case["x"], "|y|": here, "|y′|": there, "R": max(here, there), "s": case["y"] - case["other"]}


def _root_steps(case: dict[str, Any]) -> Values:
    if case["x"]:
        lower = min(case["√y"], case["tau"] * case["x"] ** 2 / (4 * case["√y"] ** 2))
        yield {"x": case["x"], "√y": case["√y"], "τ": case["tau"], "h": lower, "u": case["x"] / 3}


def _concave(slopes: tuple[Fraction, Fraction], bilinear: int) -> AsapRun:
    """F and G are −x²/2 plus a linear term, and τ = σ = 1."""
    smooths = tuple(parabola(-1, slope) for slope in slopes)
    return AsapRun(smooths, (box(), box()), ZERO, bilinear * ONE, (2 * ONE, 2 * ONE), vector([0, 0]))


DECREASE = (palm.STEP.on(RUNS, _steps), palm.CONVEX_STEP.on(CONVEX_RUNS, _steps), palm.SUM.on(RUNS, _steps))

LEAST_STEP = Theorem(
    "asap-least-step",
    "the least step after one more sweep",
    "Induction over the sweeps. Here least is the least squared step of the first K, and Drop is J(z⁰) − "
    "J(z^K), which is at most J(z⁰) − J*. H2 is Proposition 5.2.",
    rho * (K + 1) * new_least <= drop_before + drop,
    [rho * K * least <= drop_before, rho * s**2 <= drop, new_least <= least, new_least <= s**2, K >= 0],
    RUNS,
    _least_steps,
).attained("ρ is best: two copies of x²/2 − x on {−1, 1} attain it for K = 1.", tied_run(ONE, 2 * ONE))

_EXTREME = _concave((Fraction(-1, 8), Fraction(1, 8)), -3)
PARTIAL = Theorem(
    "asap-partial-subgradient",
    "(35), squared",
    "Either block, with t = 1/τ, the step s, and the change G of its gradient. Assumed: that G − ts is a "
    "partial subgradient, which the search checks.",
    (G - t * s) ** 2 <= (L + t) ** 2 * s**2,
    [L**2 * s**2 >= G**2],
    RUNS,
    _steps,
).attained("L + 1/τ is best: F = −x²/2 attains it.", _EXTREME)

_BOUNDS = [px**2 <= a**2 * dx**2, qy**2 <= b**2 * dy**2, xi**2 * dy**2 >= X**2]
_TWO_BLOCKS = (
    "Two blocks. H1 and H2 are Proposition 5.4, with a = L_F + 1/τ and b = L_G + 1/σ, and X is the "
    "change of ∇ₓh. Assumed: that (px + X, qy) is a subgradient, which the search checks."
)
PRINTED_SUBGRADIENT = Theorem(
    "asap-subgradient-as-printed",
    "the squared subgradient, with the printed β",
    _TWO_BLOCKS,
    (px + X) ** 2 + qy**2 <= B * (dx**2 + dy**2),
    [*_BOUNDS, 2 * a**2 <= B, b**2 + 2 * xi**2 <= B],
    CONTINUOUS_RUNS,
    _subgradients,
).loose("The printed β is not best. The next lemma has the best one.")
SUBGRADIENT = Theorem(
    "asap-subgradient",
    "the squared subgradient, with the best β",
    f"{_TWO_BLOCKS} H4 and H5 say that β is at least the norm of the matrix [[a, ξ], [0, b]].",
    (px + X) ** 2 + qy**2 <= B * (dx**2 + dy**2),
    [*_BOUNDS, a**2 < B, (B - a**2) * (B - b**2 - xi**2) >= a**2 * xi**2],
    CONTINUOUS_RUNS,
    lambda run: _subgradients(run, best=True),
).attained(
    "The best β is the norm of [[a, ξ], [0, b]]. For F = G = −x²/2, τ = σ = 1 and h = −3xy it is 4, and a "
    "run attains it. The printed β is √22 there.",
    _EXTREME,
)

_REVERSE_TRIANGLE = (y - other) ** 2 <= s**2
_MODULI = "One variable in each block, with s = y − y′. Assumed: the reverse triangle inequality (H1)."
COUPLING_MODULI = (
    Theorem(
        "asap-first-coupling",
        "the modulus |x|, squared",
        _MODULI,
        (x * y - x * other) ** 2 <= x**2 * s**2,
        [_REVERSE_TRIANGLE],
        COUPLINGS,
        _couplings,
    ).attained("|x| is best: any y and y′ of one sign attain it.", {"x": ONE, "y": ONE, "other": ZERO}),
    Theorem(
        "asap-second-coupling",
        "the modulus 3R²|x|, squared",
        _MODULI,
        (x * y**3 - x * other**3) ** 2 <= 9 * R**4 * x**2 * s**2,
        [_REVERSE_TRIANGLE, y >= 0, y <= R, other >= 0, other <= R],
        COUPLINGS,
        _couplings,
        hints=[9 * R**4 * x**2, None, None, None, None],
    ).attained(
        "3R²|x| is best: it is the limit as y′ tends to y = R.",
        {"x": ONE, "y": ONE, "other": Fraction(4095, 4096)},
        0.999,
    ),
)

_NEW = x / (1 + 2 * tau * r)
ROOT_STEPS = (
    Theorem(
        "asap-root-x-step",
        "x⁺ beats every u",
        "One variable in each block. Nothing is assumed.",
        _NEW**2 * r + (_NEW - x) ** 2 / (2 * tau) <= rival**2 * r + (rival - x) ** 2 / (2 * tau),
        [],
        STARTS,
        _root_steps,
    ),
    Theorem(
        "asap-root-y-step",
        "a smaller y beats yᵏ",
        "One variable in each block, at a new x that is not 0. Lowering √y by a small h gains more than the "
        "proximal term costs. Nothing is assumed.",
        x**2 * (r - shift) + ((r - shift) ** 2 - r**2) ** 2 / (2 * tau) < x**2 * r,
        [shift <= r, 4 * r**2 * shift <= tau * x**2],
        STARTS,
        _root_steps,
    ),
)
