"""PALM-I, section 4: the lemmas behind the approximate decrease and the subgradient bound."""

import math
from fractions import Fraction

from palmverify.proofs_checks.models.numbers import ONE, root, squared, vector
from palmverify.proofs_checks.palm_i.runs import RUNS, InexactRun, on_the_interval
from palmverify.proofs_checks.proving.expressions import Expression, numbers, positives, vectors
from palmverify.proofs_checks.theorem import Theorem, Values

s, e, g, E, G, P = vectors("s e g E G P")
f0, f1, Z, Z0, Z1, i, n = numbers("f0 f1 Z Z0 Z1 i n")
drop, drop_before, steps, errors, u0, u1, u2, C0, C1, C1_next = numbers(
    "drop Drop Steps Errors u0 u1 u2 C₀ C₁ C₁⁺"
)
L, sigma, low, high, high_next, nu, gamma, M, root_n = positives("L σ σ_min σ_max σ_max⁺ ν γ M √n")


def _of_sweep(run: InexactRun, k: int) -> dict[str, object]:
    sigmas = [update.answer.exact.sigma for update in run.sweeps[k].updates]
    values = {"L": run.modulus, "γ": run.gamma, "ν": run.nu, "n": len(sigmas)}
    values |= {"σ_min": min(sigmas), "σ_max": max(sigmas), "σ_max⁺": run.largest_sigma}
    return {**values, "Z0": run.squared_errors[k], "Z1": run.squared_errors[k + 1]}


def _blocks(run: InexactRun) -> Values:
    smooth = run.problem.smooth
    for k, sweep in enumerate(run.sweeps):
        old, sums = run.exact[k], dict.fromkeys(("Drop", "Steps", "Errors"), Fraction(0))
        for place, (block, update) in enumerate(zip(run.problem.blocks, sweep.updates, strict=True), 1):
            new, exact = old.copy(), update.answer.exact
            new[block], gradient = exact.point, smooth.gradient(update.before)[block]
            step, error = (new - update.before)[block], (old - update.before)[block]
            before, after = smooth.value(old), smooth.value(new)
            values: dict[str, object]
            values = {"s": step, "e": error, "g": gradient, "E": smooth.gradient(old)[block] - gradient}
            values |= {"f0": before, "f1": after, "drop": before - after, "Z": squared(old - update.before)}
            yield {**_of_sweep(run, k), **values, **sums, "σ": exact.sigma, "i": place}
            changes = before - after, squared(step), squared(error)
            old, sums = new, {name: sums[name] + change for name, change in zip(sums, changes, strict=True)}


def _sweeps(run: InexactRun) -> Values:
    for k, step in enumerate(run.squared_steps):
        tails = {f"u{j}": run.c1 * sum(run.squared_errors[k + j :]) for j in range(3)}
        values = {"f0": run.values[k], "f1": run.values[k + 1], "Steps": step}
        yield {**_of_sweep(run, k), **tails, **values, "C₀": run.c0, "C₁": run.c1, "C₁⁺": run.c1}


def _subgradients(run: InexactRun) -> Values:
    for k, sweep in enumerate(run.sweeps):
        pairs = zip(run.problem.blocks, sweep.updates, strict=True)
        pull = vector(x for block, u in pairs for x in u.answer.exact.sigma * (sweep.exact - u.before)[block])
        count = len(sweep.updates)
        values = {
            "P": pull,
            "G": sweep.subgradient + pull,
            "Steps": run.squared_steps[k],
            "M": run.largest_sigma,
        }
        yield {**_of_sweep(run, k), **values, "√n": root(count) if count > 1 else math.isqrt(count)}


_SETTING = [
    f1 <= f0 + (g + E) @ (s - e) + L / 2 * (s - e) ** 2,
    (g + sigma * s) @ (e - s) >= 0,
    E**2 <= L**2 * Z,
]
_BLOCK = (
    "Any block of any number, with s = x̄⁺ − x and e = x̄ − x. The gradient is g where the step took it, "
    "and g + E at the point of exact solutions, whose squared distance is Z. Assumed: the descent lemma "
    "(H1), the optimality of x̄⁺ over a convex set (H2), and that L is a modulus between those points "
    "(H3)."
)
_ERRORS = "Z0 and Z1 are ‖Δz^(k)‖² and ‖Δz^(k+1)‖²."
_SHARP = on_the_interval(1, 0, Fraction(1, 6))
_ATTAINED = "For one block, f = x²/2 with σ = 2 attains it after an error of 1/6."

PRINTED_BLOCK = Theorem(
    "palm-i-block-as-printed",
    "(4.2) for any ν",
    f"{_BLOCK} {_ERRORS}",
    (sigma - L * (1 + 6 / nu)) / 2 * s**2
    <= f0
    - f1
    + (sigma + L * (2 * nu + 3 + 4 / nu)) / 2 * e**2
    + L * (nu * (i - 1) + 2 + 2 / nu) / 2 * Z1
    + L * (nu * (n - i) + 2 + 2 / nu) / 2 * Z0,
    [*_SETTING, Z <= Z0 + Z1, Z0 >= 0, Z1 >= 0, i >= 1, n >= i, sigma >= L],
    RUNS,
    _blocks,
    hints=[1, 1, 1 / L, L, None, None, None, None, None],
).loose("The printed constants are not best. The next lemma has better ones.")

BLOCK = Theorem(
    "palm-i-block",
    "decrease of a block, with sharp constants",
    _BLOCK,
    sigma / 2 * s**2 <= f0 - f1 + sigma / 2 * e**2 + L**2 / (2 * (sigma - L)) * Z,
    [*_SETTING, sigma > L],
    RUNS,
    _blocks,
).attained(f"No one of the three constants can be improved. {_ATTAINED}", _SHARP)

_WEIGHT = L**2 / (2 * (low - L))
SWEEP = Theorem(
    "palm-i-sweep",
    "decrease after one more block",
    "Induction over the blocks, so any number of them. Drop, Steps and Errors sum the first i − 1 blocks "
    f"(H1), and H2 is the lemma before. {_ERRORS}",
    low / 2 * (steps + s**2) <= drop_before + drop + high / 2 * (errors + e**2) + i * _WEIGHT * (Z0 + Z1),
    [
        low / 2 * steps <= drop_before + high / 2 * errors + (i - 1) * _WEIGHT * (Z0 + Z1),
        sigma / 2 * s**2 <= drop + sigma / 2 * e**2 + L**2 / (2 * (sigma - L)) * Z,
        *(Z <= Z0 + Z1, Z >= 0, low > L, low <= sigma, sigma <= high),
    ],
    RUNS,
    _blocks,
).attained(
    "C₀ = σ_min/2 and C₁ = σ_max/2 + nL²/(2(σ_min − L)) serve, and both beat the printed ones. "
    f"{_ATTAINED} For more blocks, the factor n may not be best.",
    _SHARP,
)


def _printed_c1(largest: Expression) -> Expression:
    nu = 12 / (gamma - 1)
    return (largest + L * (nu * n**2 / 2 + (2 + 2 / nu - nu / 2) * n + 2 * nu + 4 / nu + 3)) / 2


PRINTED_SWEEP = Theorem(
    "palm-i-sweep-as-printed",
    "(4.4) with the constants (4.1)",
    "H1 is the lemma before, after all n blocks. The printed constants, with ν = 12/(γ − 1), are weaker.",
    (low - L * (1 + (gamma - 1) / 2)) / 2 * steps
    <= f0 - f1 + _printed_c1(high) * Z0 + _printed_c1(high_next) * Z1,
    [
        low / 2 * steps <= f0 - f1 + high / 2 * Z0 + n * _WEIGHT * (Z0 + Z1),
        *(steps >= 0, Z0 >= 0, Z1 >= 0, gamma > 1, low >= gamma * L, n >= 1),
    ],
    RUNS,
    _sweeps,
).loose("The printed constants are not best. The lemma before has better ones.")
DECREASE = (BLOCK, SWEEP, PRINTED_SWEEP)

SURROGATE = Theorem(
    "palm-i-surrogate",
    "decrease of v^(k)",
    "Any number of blocks. H1 is (4.4), and u0, u1, u2 are the tails u^(k), u^(k+1), u^(k+2). Assumed: that "
    "the tails are finite, by Lemma 3.1. That a falling, bounded v^(k) converges is no part of the proof.",
    C0 * steps <= (f0 + u0 + u1) - (f1 + u1 + u2),
    [C0 * steps <= f0 - f1 + C1 * Z0 + C1_next * Z1, u0 == u1 + C1 * Z0, u1 == u2 + C1_next * Z1],
    RUNS,
    _sweeps,
).loose("This is (4.4) rearranged, so its constants are as sharp as those that (4.4) is given.")

SUBGRADIENT = Theorem(
    "palm-i-subgradient",
    "the squared subgradient, without the factor 3",
    "Any number n of blocks. The subgradient is G − P, where P stacks σᵢ(x̄ᵢ⁺ − xᵢ) and G the changes of "
    "the gradients. Assumed: that it is one, which the search checks, and that each of the n blocks of G "
    "has a square of at most L²(Steps + Z1). The printed bound follows, as a² + b² ≤ (a + b)².",
    (M + L * root_n) ** 2 * (steps + Z1) >= (G - P) ** 2,
    [root_n**2 * L**2 * (steps + Z1) >= G**2, M**2 * steps >= P**2, Z1 >= 0],
    RUNS,
    _subgradients,
).attained(
    "M̄ = M + L√n serves, without the printed √3. For one block it is best: f = −x²/2 attains it.",
    on_the_interval(-1, 0, 0 * ONE, start=Fraction(1, 8)),
)
