"""TITAN, sections 2 and 4.2: the lemmas behind the nearly sufficiently decreasing property (NSDP)."""

from dataclasses import replace
from typing import Any

from hypothesis import strategies as st

from palmverify.proofs_checks.models.numbers import ONE, SMALL, ZERO, vector
from palmverify.proofs_checks.models.numbers import vectors as exact_vectors
from palmverify.proofs_checks.models.smooth import parabola, smooths
from palmverify.proofs_checks.proving.expressions import Expression, Statement, numbers, positives, vectors
from palmverify.proofs_checks.theorem import Theorem, Values
from palmverify.proofs_checks.titan.steps import Step, edge_step, steps

s, p, m, G, gradient, gradient_ahead = vectors("s p m G ∇f ∇fbar")
f0, f1, g0, g1, u1, f_ahead, A, tau, beta = numbers("f0 f1 g0 g1 u1 fbar A τ β")
L, kappa, nu, rho = positives("L κ ν ρ")

DROP = f0 + g0 - f1 - g1
DESCENT = f1 <= f0 + gradient @ s + L / 2 * s**2
ONE_UPDATE = "One update s = x⁺ − x of any block, after the step p = x − x⁻."
AT_A_TIE = "A heavy-ball step from a tie on {−1, 1} attains it, with a force of νρ times the step."
ON_A_PARABOLA = "A heavy-ball step on x²/2 attains it, with a force of νρ times the step."
SHARP = "Neither γ nor η can be improved."


def nsdp(bound: Expression, modulus: Expression) -> Statement:
    """The NSDP with the constants (8), for the A of Condition 1 and the ρ of Condition 2 or 3."""
    return (1 - nu) * modulus / 2 * s**2 <= DROP + bound**2 / (2 * nu * modulus) * p**2


def _with_rho(step: Step) -> Values:
    yield from (values | {"ρ": (step.kappa - 1 or 1) * values["L"]} for values in step.values())


def _strongly_convex(size: int) -> st.SearchStrategy[dict[str, Any]]:
    points = dict.fromkeys("xy", exact_vectors(size, SMALL))
    return st.fixed_dictionaries({"h": smooths(size, strongly=True), **points})


def _errors(case: dict[str, Any]) -> Values:
    h, x, y = case["h"], case["x"], case["y"]
    error = h.value(x) - h.value(y) - h.gradient(y) @ (x - y)
    yield {"f0": 0, "f1": error, "∇f": 0 * x, "s": x - y, "ρ": h.convexity()}


_SURROGATE = f"{ONE_UPDATE} The surrogate is u1 at x⁺, and G is the force. Assumed:"
_BEATS_X = u1 + g1 - G @ s <= f0 + g0
_GROWS = u1 >= f1 + rho / 2 * s**2
CONDITION_2 = Theorem(
    "nsdp-condition-2",
    "the NSDP under Condition 2",
    f"{_SURROGATE} Conditions 1 and 2, and that x⁺ is no worse than x in the update (6).",
    nsdp(A, rho),
    [A**2 * p**2 >= G**2, _GROWS, _BEATS_X],
    steps(convex_term=False),
    _with_rho,
).attained(f"{SHARP} {AT_A_TIE}", edge_step(convex=False))

CONDITION_3 = Theorem(
    "nsdp-condition-3",
    "the NSDP under Condition 3",
    f"{_SURROGATE} Condition 1, that the surrogate is an upper bound, and that a ρ-strongly convex update "
    "beats x by ρ‖s‖²/2.",
    nsdp(A, rho),
    [A**2 * p**2 >= G**2, u1 >= f1, u1 + g1 - G @ s + rho / 2 * s**2 <= f0 + g0],
    steps(convex_term=True),
    _with_rho,
).attained(f"{SHARP} {ON_A_PARABOLA}", edge_step(convex=True))

WITHOUT_FORCE = Theorem(
    "nsdp-without-force",
    "the NSDP of a redone update",
    f"{_SURROGATE} Condition 2, and that x⁺ is no worse than x. Nothing is proved here about subgradients.",
    rho / 2 * s**2 <= DROP,
    [G == 0, _GROWS, _BEATS_X],
    steps(convex_term=False).map(lambda step: replace(step, tau=ZERO, beta=ZERO)),
    _with_rho,
).attained(
    "η = ρ serves, which is twice the printed one, and a tie on {−1, 1} attains it.",
    edge_step(False, nu=ZERO),
)

GROWTH = Theorem(
    "titan-quadratic-growth",
    "Condition 2 from strong convexity",
    "Any block. The error h has the values f0 at y and f1 at y + s. H1 is the definition of strong "
    "convexity.",
    rho / 2 * s**2 <= f1,
    [f1 >= f0 + gradient @ s + rho / 2 * s**2, f0 == 0, gradient == 0],
    st.one_of(*map(_strongly_convex, (1, 2))),
    _errors,
).attained("ρ/2 is best: h = x²/2 attains it.", {"h": parabola(1), "x": vector([1]), "y": vector([0])})

LIPSCHITZ_ERROR = Theorem(
    "titan-lipschitz-error",
    "Condition 2 for the Lipschitz gradient surrogate",
    f"{ONE_UPDATE} Assumed: the descent lemma.",
    (kappa - 1) * L / 2 * s**2 <= f0 + gradient @ s + kappa * L / 2 * s**2 - f1,
    [DESCENT],
    steps(convex_term=False),
    Step.values,
).attained("(κ − 1)L is best: f = x²/2 attains it.", edge_step(convex=False))

_FORCE = "The force is κLβp − τm. For (22), τm = ∇f(x + τp) − ∇f(x). For (25), τ is α and m = ∇f(x) − ∇f(x⁻)."


def _force_bound(convex_smooth: bool) -> tuple[Expression, list[Statement], str]:
    """A, what is known of m, and its name."""
    if convex_smooth:
        return kappa * L * beta, [m**2 <= L * (m @ p), tau >= 0, tau <= kappa * beta], "cocoercive"
    return L * (tau + kappa * beta), [m**2 <= L**2 * p**2, tau >= 0, beta >= 0], "Lipschitz"


def _allowed(convex_smooth: bool) -> Any:
    return lambda step: step.values() if step.tau <= step.kappa * step.beta or not convex_smooth else []


def _force(convex_smooth: bool) -> Theorem:
    bound, given, kind = _force_bound(convex_smooth)
    step = edge_step(convex=True)
    smooth = parabola(0 if convex_smooth else -1)
    return Theorem(
        f"titan-force-{'convex' if convex_smooth else 'any'}-f",
        f"Condition 1 for {'convex' if convex_smooth else 'any'} f, squared",
        f"Any block. {_FORCE} Assumed: that the gradient is {kind} (H1).",
        (kappa * L * beta * p - tau * m) ** 2 <= bound**2 * p**2,
        given,
        steps(False, convex_smooth),
        _allowed(convex_smooth),
    ).attained(
        f"A is best: {'a linear f' if convex_smooth else 'f = −x²/2'} attains it.",
        replace(step, problem=replace(step.problem, smooth=smooth), tau=ONE / 2),
    )


def _case(convex_smooth: bool, convex_term: bool) -> Theorem:
    bound, given, kind = _force_bound(convex_smooth)
    pull = gradient - kappa * L * beta * p + tau * m
    margin, update = (kappa * L, kappa == 1) if convex_term else (kappa * L / 2, kappa > 1)
    f, g = ("convex" if is_convex else "any" for is_convex in (convex_smooth, convex_term))
    return Theorem(
        f"nsdp-{f}-f-{g}-g",
        f"the NSDP for {f} f and {g} g",
        f"{ONE_UPDATE} {_FORCE} Assumed: the descent lemma (H1), the optimality of x⁺ (H2), and that the "
        f"gradient is {kind} (H3).",
        nsdp(bound, L if convex_term else (kappa - 1) * L),
        [DESCENT, g1 + pull @ s + margin * s**2 <= g0, *given, update],
        steps(convex_term, convex_smooth),
        _allowed(convex_smooth),
    ).attained(
        f"{SHARP} {ON_A_PARABOLA if convex_term else AT_A_TIE} That step has τ = 0.", edge_step(convex_term)
    )


EVERY_CASE = (*map(_force, (False, True)), *(_case(f, g) for f in (False, True) for g in (False, True)))

AHEAD = [
    f1 <= f_ahead + gradient_ahead @ (s - tau * p) + L / 2 * (s - tau * p) ** 2,
    f0 >= f_ahead - tau * (gradient_ahead @ p),
]
PULL = (gradient_ahead + L * (s - beta * p)) @ s
INERTIA = L / 2 * (tau**2 + (beta - tau) ** 2 / nu) * p**2
AHEAD_SCOPE = (
    f"{ONE_UPDATE} The value and gradient at x + τp are fbar and ∇fbar. Assumed: the descent lemma (H1), "
    "and the subgradient inequalities of the convex f and g (H2, H3)."
)
BOTH_CONVEX = steps(convex_term=True, convex_smooth=True)
_COASTING = Step(replace(edge_step(True).problem, smooth=parabola(0)), vector([1]), ONE, ONE / 2, ONE, ONE)
CONVEX_FORMS = (
    Theorem(
        "nsdp-two-extrapolations",
        "(23)",
        AHEAD_SCOPE,
        (1 - nu) * L / 2 * s**2 <= DROP + INERTIA,
        [*AHEAD, g0 >= g1 + PULL],
        BOTH_CONVEX,
        Step.values,
    ).attained(f"{SHARP} {ON_A_PARABOLA}", edge_step(convex=True)),
    Theorem(
        "nsdp-one-extrapolation",
        "(23) for β = τ",
        AHEAD_SCOPE,
        L / 2 * s**2 <= DROP + L / 2 * tau**2 * p**2,
        [*AHEAD, g0 >= g1 + PULL, beta == tau],
        BOTH_CONVEX.map(lambda step: replace(step, beta=step.tau)),
        Step.values,
    ).attained(f"{SHARP} Coasting on f = 0 attains it.", _COASTING),
)
