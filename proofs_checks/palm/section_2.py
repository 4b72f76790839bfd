"""PALM, section 2: subdifferentials and proximal maps."""

import math
from fractions import Fraction
from typing import Any

from hypothesis import strategies as st

from palmverify.proofs_checks.claim import Check, Claim, Variant
from palmverify.proofs_checks.facts import Facts, at_most, equal, holds
from palmverify.proofs_checks.models.numbers import SMALL, UNIT, Vector, positives, vector, vectors
from palmverify.proofs_checks.models.problems import instances
from palmverify.proofs_checks.models.slopes import is_partial_subgradient, is_subgradient
from palmverify.proofs_checks.models.terms import TERMS, Piece, Term, inside


def _subdifferential_splits(case: dict[str, Any], kink: int = 0) -> Facts:
    problem = case["problem"]
    z = problem.start
    sides = [term.slopes(x) for term, x in zip(problem.terms, z, strict=True)]

    def objective(w: Vector) -> Any:
        return problem.value(w) + kink * abs((w - z)[0] - (w - z)[1])

    # Candidates on an edge of the product of the terms' subdifferentials, and just beside it.
    edge = vector(min(max(case["side"], left), right) for left, right in sides)
    for rest in (edge, edge + case["offset"]):
        p = problem.smooth.gradient(z) + rest
        joint = is_subgradient(objective, z, p)
        yield equal(joint, is_partial_subgradient(objective, z, p), "joint and partial subgradients agree")
        if not kink:
            in_product = all(left <= r <= right for r, (left, right) in zip(rest, sides, strict=True))
            yield equal(joint, in_product, "∂Ψ = ∇H + ∂f × ∂g")


def _prox_is_well_defined(case: dict[str, Any]) -> Facts:
    term, x, t = case["term"], case["x"], case["t"]
    minimisers = term.prox(x, 1 / t)
    yield holds(minimisers, "the prox is not empty")
    if not minimisers:
        return

    def model(u: Fraction, centre: Fraction = x, step: Fraction = t) -> Fraction:
        return term.value(u) + (u - centre) ** 2 / (2 * step)

    rival, least = inside(term, case["rival"]), term.value(term.minimisers()[0])
    moved = case["rival"], case["other_t"]
    envelope = model(term.prox(moved[0], 1 / moved[1])[0], *moved)
    for u in minimisers:
        yield at_most(model(u), model(rival), "the prox beats every point")
        yield at_most((u - x) ** 2, 2 * t * (model(rival) - least), "the prox is bounded")
        # This bound moves continuously with (x, t), and the two pairs can swap roles.
        yield at_most(envelope, model(u, *moved), "the envelope is continuous")


def _prox_cases(terms: st.SearchStrategy[Term]) -> st.SearchStrategy[dict[str, Any]]:
    return st.fixed_dictionaries(
        {"term": terms, "x": SMALL, "t": positives(4), "rival": SMALL, "other_t": positives(4)}
    )


_SPLITS = Check(
    st.fixed_dictionaries({"problem": instances(((1, 1),)), "side": SMALL, "offset": vectors(2, UNIT)}),
    _subdifferential_splits,
    cost=2,
)
_PROX = Check(_prox_cases(TERMS), _prox_is_well_defined)
_UNBOUNDED = Term("-4x²", (Piece(-math.inf, math.inf, curvature=Fraction(-8)),), convex=False)

CLAIMS = (
    Claim(
        "palm/proposition-2.1",
        "The subdifferential splits into blocks",
        "∂Ψ(x, y) = (∇ₓH + ∂f(x)) × (∇ᵧH + ∂g(y)), which is the product of the partial subdifferentials.",
        "H is continuously differentiable; f and g are proper and lower semicontinuous.",
        [_SPLITS],
        twin=Variant("The product rule holds when H has a kink across the blocks.", _SPLITS.but(kink=1)),
        note="Checked for Fréchet subgradients, found from values of Ψ. The limiting ones are their limits.",
    ),
    Claim(
        "palm/proposition-2.2",
        "The proximal map is well defined",
        "For t > 0 the prox of σ is nonempty and compact, and its envelope is finite and "
        "continuous in (x, t).",
        "σ is proper, lower semicontinuous and bounded below.",
        [_PROX],
        twin=Variant(
            "σ need not be bounded below, or the bound on the prox can be 1% smaller.",
            _PROX.on(_prox_cases(st.just(_UNBOUNDED))),
            _PROX.tightened("the prox is bounded"),
        ),
    ),
)
