"""TITAN, sections 4.1 and 4.3 to 4.5: proximal, Bregman, quadratic and composite surrogates."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

from hypothesis import strategies as st

from palmverify.proofs_checks.models import numbers as exact
from palmverify.proofs_checks.models.numbers import ABOVE_ONE, HALF, ONE, SHARES, SMALL, UNIT, ZERO, rationals
from palmverify.proofs_checks.models.terms import SIGNS, TERMS, absolute, inside
from palmverify.proofs_checks.proving.expressions import numbers, positives, vectors
from palmverify.proofs_checks.theorem import Theorem, Values
from palmverify.proofs_checks.titan import proofs
from palmverify.proofs_checks.titan.proofs import (
    DROP,
    SHARP,
    A,
    G,
    L,
    beta,
    f0,
    f1,
    g0,
    g1,
    gradient,
    kappa,
    nu,
    p,
    rho,
    s,
)
from palmverify.proofs_checks.titan.steps import Step, edge_step, steps

F0, F1, forward, backward, error, own_error = numbers("F0 F1 D⁺ D⁻ hφ hψ")
phi0, phi1, r0, r1 = numbers("φ0 φ1 r0 r1")
C, mu, rho_before, L_phi, L_r = positives("C ρφ ρ⁻ Lφ Lr")
change = vectors("Δr")

PROXIMAL_CASES = st.fixed_dictionaries(
    {
        "term": TERMS,
        **dict.fromkeys(("curvature", "slope", "x"), SMALL),
        "p": UNIT,
        "ρ": exact.positives(4),
        **dict.fromkeys("νCβ", SHARES),
    }
)
_BREGMAN = {"x": SMALL, "quartic": rationals(0, 2), "L": exact.positives(4), "ν": SHARES}
BACKTRACKING_CASES = st.fixed_dictionaries(
    {**_BREGMAN, "κ": st.one_of(st.just(ONE), ABOVE_ONE), "p": exact.positives(1), "C": SHARES}
)
PENALTY_CASES = st.fixed_dictionaries({"weight": exact.positives(2), "x": SMALL, "y": SMALL})


def _proximal_step(case: dict[str, Any]) -> Values:
    function = case["term"].plus(case["curvature"], case["slope"])
    x = inside(function, case["x"])
    new = function.step(x, -case["ρ"] * case["β"] * case["p"], case["ρ"])
    yield case | {"F0": function.value(x), "F1": function.value(new), "s": new - x}


def _mirror(case: dict[str, Any], x: Fraction) -> Fraction:
    """∇φ for the kernel φ = x²/2 + quartic·x⁴/4, which is 1-strongly convex."""
    return x + case["quartic"] * x**3


def backtracked(case: dict[str, Any], printed: bool = False) -> Values:
    """The force that the test accepts. ρ is constant, so the index slip in the printed test plays no part."""
    x, previous, share, weight = case["x"], case["p"], case["ν"], case["κ"] * case["L"]
    modulus, tau = weight - case["L"] or case["L"], ONE
    scale, allowed = (weight, case["C"]) if printed else (weight**2, case["C"] * share * (1 - share))
    while (
        scale * (move := _mirror(case, x + tau * previous) - _mirror(case, x)) ** 2
        > allowed * (modulus * previous) ** 2
    ):
        tau *= HALF
    yield case | {"G": weight * move, "ρ": modulus, "ρ⁻": modulus}


def _bregman_step(case: dict[str, Any]) -> Values:
    """f = Lφ − curvature·x²/2. The force makes x⁺ stationary for g = 0, or ties it with x on two points."""
    x, step, modulus = case["x"], case["s"], case["L"]
    kernel = [w**2 / 2 + case["quartic"] * w**4 / 4 for w in (x, x + step)]
    ahead = kernel[1] - kernel[0] - _mirror(case, x) * step
    both = (_mirror(case, x + step) - _mirror(case, x)) * step
    slope = modulus * _mirror(case, x) - case["curvature"] * x
    force = slope + case["κ"] * modulus * (both if case["κ"] == 1 else ahead) / step
    values = {f"f{i}": modulus * kernel[i] - case["curvature"] * (x + i * step) ** 2 / 2 for i in (0, 1)}
    values |= {"D⁺": ahead, "D⁻": both - ahead, "∇f": slope, "G": force, "p": force}
    yield case | values | {"g0": 0, "g1": 0, "A": 1, "ρφ": 1}


def _quadratic_step(step: Step) -> Values:
    problem, x = step.problem, step.problem.start
    metric, slope = problem.smooth.row_sums() + Fraction(1, 16), problem.smooth.gradient(x)
    force = step.kappa * step.beta * metric * step.previous
    new = problem.step(x, slice(None), slope - force, step.kappa * metric)
    divergence, (before, after) = metric @ (new - x) ** 2 / 2, map(problem.smooth.value, (x, new))
    values = {"f0": before, "f1": after, "g0": problem.value(x) - before, "g1": problem.value(new) - after}
    values |= {"s": new - x, "p": step.previous, "G": force, "∇f": slope, "D⁺": divergence, "D⁻": divergence}
    yield values | {
        "L": 1,
        "κ": step.kappa,
        "ν": step.nu,
        "ρφ": min(metric),
        "A": step.kappa * step.beta * max(metric),
    }


def _penalty(weight: Fraction, r: Any) -> Any:
    """φ(r) = weight·r/(1 + r): concave on r ≥ 0, with a slope that is 2·weight-Lipschitz."""
    return weight * r / (1 + r)


def _penalty_errors(case: dict[str, Any]) -> Values:
    weight, x, y = case["weight"], abs(case["x"]), abs(case["y"])
    excess = _penalty(weight, y) + weight / (1 + y) ** 2 * (x - y) - _penalty(weight, x)
    step = case["x"] - case["y"]
    yield {"hφ": excess, "Δr": x - y, "s": step, "Lφ": 2 * weight, "Lr": 1, "hψ": step**2 / 2, "ρ": 1}


def _composite_step(pair: tuple[Step, Fraction]) -> Values:
    (step, weight), x = pair, pair[0].problem.start
    terms = tuple(absolute(weight / (1 + abs(entry)) ** 2) for entry in x)
    for values in replace(step, problem=replace(step.problem, terms=terms)).values():
        penalties = {f"φ{i}": _penalty(weight, abs(x + i * values["s"])).sum() for i in (0, 1)}
        yield values | penalties | {"r0": values["g0"], "r1": values["g1"], "g0": 0, "g1": 0}


_ROOT = {"ν": HALF, "C": Fraction(1, 4), "β": Fraction(1, 4), "ρ": ONE}
PROXIMAL = (
    Theorem(
        "nsdp-proximal",
        "the NSDP for the proximal surrogate",
        f"{proofs.ONE_UPDATE} Assumed: that x⁺ is no worse than x in the update.",
        (1 - nu) * rho / 2 * s**2 <= F0 - F1 + beta**2 * rho / (2 * nu) * p**2,
        [F1 + rho / 2 * (s - beta * p) ** 2 <= F0 + rho / 2 * (beta * p) ** 2],
        PROXIMAL_CASES,
        _proximal_step,
    ).attained(
        f"{SHARP} {proofs.AT_A_TIE}",
        _ROOT | {"term": SIGNS, "curvature": 0, "slope": ZERO, "x": -ONE, "p": 4},
    ),
    Theorem(
        "titan-proximal-inertia",
        "(14) for the proximal surrogate",
        "Any block with a constant ρ. Nothing is assumed.",
        beta**2 * rho / nu <= C * (1 - nu) * rho,
        [beta**2 <= nu * (1 - nu) * C],
        PROXIMAL_CASES,
        lambda case: [case] if case["β"] ** 2 <= case["ν"] * (1 - case["ν"]) * case["C"] else [],
    ).attained("The bound on β is best: it makes (14) an equality.", _ROOT),
)

BACKTRACKING = Theorem(
    "titan-backtracking",
    "(14), times the squared last step",
    "Any block and any kernel. H1 is the repaired test, for the force G, and ρ⁻ is the ρ of the update "
    "before.",
    G**2 / (nu * rho) <= C * (1 - nu) * rho_before * p**2,
    [C * nu * (1 - nu) * rho_before * rho * p**2 >= G**2],
    BACKTRACKING_CASES,
    backtracked,
).attained(
    "The test cannot be relaxed: it is (14) itself.",
    _ROOT | {"x": ZERO, "quartic": 0, "L": ONE, "κ": ONE, "p": ONE},
)


def _bregman(convex: bool) -> Theorem:
    margin = L * (forward + backward) if convex else kappa * L * forward
    grows = [forward >= mu / 2 * s**2, backward >= mu / 2 * s**2 if convex else kappa > 1]
    cases = {"κ": st.just(ONE) if convex else ABOVE_ONE, "s": UNIT.filter(bool), "curvature": rationals(0, 4)}
    extreme = {"x": -HALF, "κ": ONE, "ν": HALF} if convex else {"x": ZERO, "κ": 3 * ONE, "ν": 3 * ONE / 4}
    g = "convex" if convex else "any"
    return Theorem(
        f"nsdp-bregman-{g}-g",
        f"the NSDP for a Bregman surrogate and {g} g",
        f"{proofs.ONE_UPDATE} D⁺ and D⁻ are the divergences D(x⁺, x) and D(x, x⁺); for (27), both are "
        "s′Hs/2, L is 1 and ρφ is λ_min(H). Assumed: relative smoothness (H1), the optimality of x⁺ "
        "(H2), Condition 1, and that the kernel is ρφ-strongly convex.",
        proofs.nsdp(A, L * mu if convex else (kappa - 1) * L * mu),
        [
            f1 <= f0 + gradient @ s + L * forward,
            g1 + (gradient - G) @ s + margin <= g0,
            A**2 * p**2 >= G**2,
            *grows,
        ],
        st.fixed_dictionaries(_BREGMAN | cases),
        _bregman_step,
    ).attained(
        f"{SHARP} The kernel x²/2 with f = φ attains it.",
        extreme | {"s": ONE, "quartic": 0, "curvature": 0, "L": ONE},
    )


BREGMAN = (_bregman(False), _bregman(True))
QUADRATIC = tuple(
    t.on(steps(convex), _quadratic_step) for t, convex in zip(BREGMAN, (False, True), strict=True)
)

_ERRORS = "Any block. The errors of the surrogates of ψ and of φ ∘ r are hψ and hφ."
COMPOSITE = (
    Theorem(
        "titan-composite-error",
        "(30)",
        f"{_ERRORS} Assumed: the descent lemma for −φ (H1), where Δr is the change of r.",
        error <= L_phi * L_r**2 / 2 * s**2,
        [error <= L_phi / 2 * change**2, change**2 <= L_r**2 * s**2],
        PENALTY_CASES,
        _penalty_errors,
    ).attained(
        "The constant is best: r/(1 + r) approaches it near 0.",
        {"weight": ONE, "x": ONE / 4096, "y": ZERO},
        0.999,
    ),
    Theorem(
        "titan-composite-growth",
        "Condition 2 for the composite surrogate",
        f"{_ERRORS} Assumed: (29), which is the concavity of φ (H2).",
        rho / 2 * s**2 <= own_error + error,
        [own_error >= rho / 2 * s**2, error >= 0],
        PENALTY_CASES,
        _penalty_errors,
    ).attained("ρ is best: a step from 1 to −1 leaves |x| as it is.", {"weight": ONE, "x": -ONE, "y": ONE}),
)

COMPOSITE_NSDP = Theorem(
    "nsdp-composite",
    "(31)",
    f"{proofs.AHEAD_SCOPE} Here f stands for ψ. The penalty goes from φ0 to φ1 and its linearisation from "
    "r0 to r1, and H4 is (29).",
    (1 - nu) * L / 2 * s**2 <= DROP + phi0 - phi1 + proofs.INERTIA,
    [*proofs.AHEAD, g0 + r0 >= g1 + r1 + proofs.PULL, phi1 <= phi0 + r1 - r0],
    st.tuples(proofs.BOTH_CONVEX, rationals(0, 2)),
    _composite_step,
).attained(f"{SHARP} With φ = 0 it is (23), which is attained.", (edge_step(convex=True), ZERO))
