"""PALM, section 4: sparse nonnegative matrix factorisation."""

from fractions import Fraction
from itertools import combinations
from typing import Any

import numpy as np
from hypothesis import strategies as st

import palmverify as pv
from palmverify.proofs_checks.claim import Check, Claim, Variant
from palmverify.proofs_checks.facts import Facts, at_most, equal, holds
from palmverify.proofs_checks.models.numbers import (
    ABOVE_ONE,
    SMALL,
    ZERO,
    Vector,
    positives,
    rationals,
    real,
    root,
    squared,
    vector,
    vectors,
)

SWEEPS = 3


def _restrictions(u: Vector, count: int) -> list[tuple[Fraction, ...]]:
    """u on each support of `count` entries."""
    supports = combinations(range(len(u)), count)
    return [tuple(x if i in support else ZERO for i, x in enumerate(u)) for support in supports]


def _largest(u: Vector, count: int) -> set[tuple[Fraction, ...]]:
    """The set Tₛ(u): every way to keep `count` entries that are largest in size."""
    sizes = sorted(abs(u))[len(u) - count :]
    return {kept for kept in _restrictions(u, count) if sorted(map(abs, kept))[len(u) - count :] == sizes}


def _prox_formula(case: dict[str, Any], clip_first: bool = True) -> Facts:
    u, count = case["u"], case["s"]
    clipped = np.maximum(u, 0 * u)
    # On a fixed support the problem is separable, and the nearest nonnegative point is the clipped one.
    rivals = {x for size in range(count + 1) for x in _restrictions(clipped, size)}
    least = min(squared(vector(x) - u) for x in rivals)
    formula = {tuple(max(x, ZERO) for x in kept) for kept in _largest(clipped if clip_first else u, count)}
    yield equal(formula, {x for x in rivals if squared(vector(x) - u) == least}, "the two sets of minimisers")


def _solver_agrees(case: dict[str, Any]) -> Facts:
    u, count = case["u"], case["s"]
    if count:
        prox = pv.terms.SparseNonNegative(count, per_column=False).prox(u.astype(float).reshape(2, 2), 1.0)
        yield holds(tuple(vector(prox.ravel())) in _largest(np.maximum(u, 0 * u), count), "the term's prox")


def _sparse_projection(matrix: Vector, count: int) -> Vector:
    flat = np.maximum(matrix.ravel(), real(0))
    flat[np.argsort(-flat, kind="stable")[count:]] = real(0)
    return flat.reshape(matrix.shape)


def _nmf_run(case: dict[str, Any], gamma: Fraction | None = None) -> Facts:
    """Each half sweep updates the left factor of A ≈ XY, and then the problem is transposed."""
    data, x, y = (np.array([real(entry) for entry in case[name]]).reshape(2, 2) for name in "AXY")
    count, factor = case["s"], real(gamma or case["gamma"])
    x, y = _sparse_projection(x, count), _sparse_projection(y, count)
    for _ in range(2 * SWEEPS):
        modulus = root(squared((y @ y.T).ravel()))
        if modulus == 0:
            return
        gradient = (x @ y - data) @ y.T
        new = _sparse_projection(x - gradient / (factor * modulus), count)
        step = squared((new - x).ravel())
        before, after = (squared((w @ y - data).ravel()) / 2 for w in (x, new))
        yield at_most(after + max(factor - 1, 0) * modulus * step / 2, before, "objective after a step")
        # On its support the new factor is free, so there the gradient is the whole subgradient.
        free = ((new @ y - data) @ y.T)[new > 0]
        yield at_most(root(squared(free)), (1 + factor) * modulus * root(step), "subgradient")
        data, x, y = data.T, y.T, new.T


_FORMULA = Check(st.fixed_dictionaries({"u": vectors(4, SMALL), "s": st.integers(0, 4)}), _prox_formula)
_FACTORS = vectors(4, positives(2))
_NMF = Check(
    st.fixed_dictionaries(
        {
            "A": vectors(4, rationals(0, 4)),
            "X": _FACTORS,
            "Y": _FACTORS,
            "s": st.integers(1, 4),
            "gamma": ABOVE_ONE,
        }
    ),
    _nmf_run,
    cost=2,
)

CLAIMS = (
    Claim(
        "palm/proposition-4.1",
        "Projection onto sparse nonnegative matrices",
        "The projections of U onto {X ≥ 0, ‖X‖₀ ≤ s} are exactly Tₛ(P₊(U)), ties included.",
        "None. Checked against a search over all supports.",
        [_FORMULA],
        twin=Variant("The two operators may be applied in either order.", _FORMULA.but(clip_first=False)),
        solver=Check(_FORMULA.cases, _solver_agrees, cost=2),
    ),
    Claim(
        "palm/theorem-4.1",
        "Convergence on sparse NMF",
        "PALM with Frobenius moduli has finite length on sparse NMF and converges to a critical point. "
        "Checked through the decrease and the subgradient bound that Theorem 3.1 needs.",
        "γ > 1; a bounded run whose factors stay away from 0.",
        [_NMF],
        twin=Variant(
            "The objective also falls with γ = 1/4, or falls by 1% in every step.",
            _NMF.but(gamma=Fraction(1, 4)),
            _NMF.tightened("objective after a step"),
        ),
    ),
)
