"""PALM: the lemmas behind the rows that are proved."""

from fractions import Fraction
from typing import Any

from palmverify.proofs_checks.models.numbers import ONE, root, squared, vector
from palmverify.proofs_checks.models.numbers import positives as any_positive
from palmverify.proofs_checks.models.problems import ONE_BLOCK, TWO_BLOCKS, Instance, instances
from palmverify.proofs_checks.models.smooth import SEGMENTS, parabola
from palmverify.proofs_checks.models.terms import CONVEX_TERMS, box
from palmverify.proofs_checks.palm.runs import RUNS, PalmRun, palm_runs, tied_run
from palmverify.proofs_checks.proving.expressions import numbers, positives, vectors
from palmverify.proofs_checks.theorem import Theorem, Values

s, g, m = vectors("s g m")
h0, h_mid, h1, sigma0, sigma1, c = numbers("h0 h_mid h1 σ0 σ1 c")
L, t, M, rho, sqrt2, sqrt3 = positives("L t M ρ √2 √3")
drop, drop_before, steps_before, rho_all, rho_own = numbers("drop Drop Steps ρ ρᵢ")
Ax, Ay, dx, dy, dz, u1, u2, w, t1, t2 = numbers("Ax Ay dx dy dz u1 u2 w c d")


def _halves(case: dict[str, Any]) -> Values:
    h, u, v = case["h"], case["u"], case["v"]
    values = {"h0": h.value(v), "h_mid": h.value((u + v) / 2), "h1": h.value(u)}
    yield values | {
        "s": u - v,
        "g": h.gradient(v),
        "m": h.gradient((u + v) / 2),
        "L": h.modulus(),
        "c": h.modulus() / 2,
    }


def _steps(run: PalmRun) -> Values:
    problem, smooth = run.problem, run.problem.smooth
    for i, old, new in run.updates:
        block, (f0, f1) = problem.blocks[i], map(smooth.value, (old, new))
        values = {"h0": f0, "h1": f1, "σ0": problem.value(old) - f0, "σ1": problem.value(new) - f1}
        yield values | {
            "s": (new - old)[block],
            "g": smooth.gradient(old)[block],
            "L": run.moduli[i],
            "t": run.weights[i],
        }


def _sums(run: PalmRun) -> Values:
    value, steps = run.problem.value, 0
    for i, old, new in run.updates:
        values = {
            "Drop": value(run.problem.start) - value(old),
            "drop": value(old) - value(new),
            "Steps": steps,
        }
        yield values | {"s": new - old, "ρ": run.rho_1, "ρᵢ": run.weights[i] - run.moduli[i]}
        steps += squared(new - old)


def _lengths(run: PalmRun) -> Values:
    (x, y), gradient = run.problem.blocks, run.problem.smooth.gradient
    for (_, old, half), (new, subgradient) in zip(run.updates[::2], run.sweeps, strict=True):
        first, second = gradient(half) - gradient(old), gradient(new) - gradient(half)
        parts = {"Ax": subgradient[x], "Ay": subgradient[y], "u1": first[x], "u2": second[x], "w": second[y]}
        parts |= {"dx": (new - old)[x], "dy": (new - old)[y], "dz": new - old}
        constants = {"M": run.problem.smooth.modulus(), "ρ": max(run.weights), "√2": root(2), "√3": root(3)}
        yield (
            {name: root(squared(part)) for name, part in parts.items()}
            | constants
            | dict(zip("cd", run.weights, strict=True))
        )


DESCENT = h1 <= h0 + g @ s + L / 2 * s**2
_ONE_BLOCK = "One step s = u⁺ − u of weight t, with g = ∇h(u). Assumed: the descent lemma (H1), and that "

HALVING = Theorem(
    "descent-by-halving",
    "a better constant from two half steps",
    "Let c be the least constant with h(v + s) ≤ h(v) + ⟨∇h(v), s⟩ + c‖s‖² everywhere; the mean value "
    "theorem, which is assumed, makes it finite. With g and m the gradients at v and v + s/2, two half "
    "steps give c ≤ c/2 + L/4, so c ≤ L/2.",
    h1 - h0 - g @ s <= (c / 2 + L / 4) * s**2,
    [
        h_mid <= h0 + g @ s / 2 + c * s**2 / 4,
        h1 <= h_mid + m @ s / 2 + c * s**2 / 4,
        (m - g) ** 2 <= L**2 * s**2 / 4,
    ],
    SEGMENTS,
    _halves,
).attained("L/2 is best: h = x²/2 attains it.", {"h": parabola(1), "u": vector([1]), "v": vector([0])})

STEP = Theorem(
    "step-decrease",
    "decrease of a step",
    f"{_ONE_BLOCK}u⁺ is no worse than u in the proximal problem (H2). Any t > 0 and any term σ.",
    (t - L) / 2 * s**2 <= h0 + sigma0 - h1 - sigma1,
    [DESCENT, sigma1 + g @ s + t / 2 * s**2 <= sigma0],
    RUNS,
    _steps,
).attained(
    "(t − L)/2 is best: h = x²/2 − x on {−1, 1} attains it, from −1 with t = 2.", tied_run(ONE, (2 * ONE,))
)

CONVEX_STEP = Theorem(
    "convex-step-decrease",
    "decrease of a step with a convex term",
    f"{_ONE_BLOCK}−g − ts is a subgradient of the convex term σ at u⁺ (H2). Any t > 0.",
    (t - L / 2) * s**2 <= h0 + sigma0 - h1 - sigma1,
    [DESCENT, sigma0 >= sigma1 + (g + t * s) @ s],
    palm_runs(instances(ONE_BLOCK, CONVEX_TERMS), any_positive(3)),
    _steps,
).attained(
    "t − L/2 is best: h = x²/2 with no term attains it.",
    PalmRun(Instance(parabola(1), (box(),), (1,), vector([1])), (2 * ONE,)),
)

SUM = Theorem(
    "sum-of-decreases",
    "decrease after one more block",
    "Induction over the updates, so any number of blocks and of sweeps. Drop and Steps are the sums so far "
    "(H1), and H2 is the decrease of the next update.",
    rho_all / 2 * (steps_before + s**2) <= drop_before + drop,
    [rho_all / 2 * steps_before <= drop_before, rho_own / 2 * s**2 <= drop, rho_all <= rho_own],
    RUNS,
    _sums,
).attained(
    "The least of the blocks' constants is best: two copies of x²/2 − x on {−1, 1} attain it.",
    tied_run(ONE, (2 * ONE, 2 * ONE)),
)

_CONCAVE_PAIR = PalmRun(
    Instance(parabola(-1, size=2), (box(),) * 2, (1, 1), vector([1, 1]) / 8), (Fraction(200),) * 2
)
_TWO_BLOCK_RUNS = palm_runs(instances(TWO_BLOCKS))
_WHOLE_STEP = dx**2 + dy**2 <= dz**2
_IN_LENGTHS = "Two blocks, which move by the lengths dx and dy in a step of length dz."

SUBGRADIENT = (
    Theorem(
        "palm-two-steps",
        "the sum of the two steps, squared",
        f"{_IN_LENGTHS} Nothing is assumed.",
        (dx + dy) ** 2 <= 2 * dz**2,
        [_WHOLE_STEP],
        _TWO_BLOCK_RUNS,
        _lengths,
    ).attained("The factor 2 is best: equal steps attain it.", _CONCAVE_PAIR),
    Theorem(
        "palm-three-changes",
        "the sum of the gradient's changes, squared",
        f"{_IN_LENGTHS} As x moves, ∇ₓH changes by u1. As y moves, ∇ₓH changes by u2 and ∇ᵧH by w. "
        "Assumed: that M is a modulus of ∇H (H1, H2).",
        (u1 + u2 + w) ** 2 <= 3 * M**2 * dz**2,
        [u1**2 <= M**2 * dx**2, u2**2 + w**2 <= M**2 * dy**2, _WHOLE_STEP],
        _TWO_BLOCK_RUNS,
        _lengths,
    ).attained("The best factor lies between 2, which H = −‖z‖²/2 needs, and 3.", _CONCAVE_PAIR, 0.666),
    Theorem(
        "palm-subgradient",
        "the subgradient against the step",
        "Two blocks, with the weights c and d. H3 and H4 are the roots of the two lemmas before. Assumed: "
        "the triangle inequality (H1, H2), and that (Aₓ, Aᵧ) is a subgradient, which the search checks.",
        Ax + Ay <= (sqrt3 * M + sqrt2 * rho) * dz,
        [
            *(Ax <= t1 * dx + u1 + u2, Ay <= t2 * dy + w),
            *(dx + dy <= sqrt2 * dz, u1 + u2 + w <= sqrt3 * M * dz),
            *(t1 <= rho, t2 <= rho, dx >= 0, dy >= 0),
        ],
        _TWO_BLOCK_RUNS,
        _lengths,
        hints=[1, 1, rho, 1, dx, dy, None, None],
    ).attained(
        "The best constant lies between √2·M + √2·ρ₂, which H = −‖z‖²/2 needs, and √3·M + √2·ρ₂. The "
        "printed one is 2M + 3ρ₂.",
        _CONCAVE_PAIR,
        0.998,
    ),
)
