"""Hands an exact problem to palmverify's own solver, so that the ledger speaks for it too."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

import palmverify as pv
from palmverify.proofs_checks.facts import Facts, holds
from palmverify.proofs_checks.models.numbers import Vector, vector
from palmverify.proofs_checks.models.problems import Instance
from palmverify.proofs_checks.models.terms import Term

# Half of float64's digits. A few well-conditioned sweeps lose far fewer, and a wrong step loses more.
AGREEMENT = Fraction(1, 2**26)


def joined(z: Sequence[Any]) -> Vector:
    """The solver's blocks as one exact vector."""
    return vector(np.concatenate(z))


def rounded_prox(terms: Sequence[Term], x: Any, step: float) -> Any:
    """The exact prox of convex terms, rounded to float64."""
    pairs = zip(terms, vector(x), strict=True)
    return np.array([float(term.prox(entry, 1 / Fraction(step))[0]) for term, entry in pairs])


def _custom_term(terms: Sequence[Term]) -> Any:
    return pv.terms.Custom(
        lambda x: float(sum(term.value(entry) for term, entry in zip(terms, vector(x), strict=True))),
        lambda x, step: rounded_prox(terms, x, step),
        convex=True,
    )


def as_problem(instance: Instance, make_term: Callable[[Sequence[Term]], Any] = _custom_term) -> Any:
    """The `Problem` of an instance with convex terms. Others have ties, which rounding breaks at will."""
    smooth = instance.smooth

    def block(part: slice) -> Any:
        return pv.Block(
            lambda z: smooth.gradient(joined(z))[part].astype(float),
            float(smooth.modulus(part)),
            make_term(instance.terms[part]),
        )

    blocks = [block(part) for part in instance.blocks]
    return pv.Problem(
        lambda z: float(smooth.value(joined(z))), blocks, joint_lipschitz=float(smooth.modulus())
    )


def same_run(problem: Any, method: Any, blocks: Sequence[slice], iterates: Sequence[Vector]) -> Facts:
    """`solve` ends where the exact run does."""
    start = tuple(iterates[0][part].astype(float) for part in blocks)
    run = pv.solve(problem, start, method, max_iterations=len(iterates) - 1, tolerance=0)
    yield holds(abs(joined(run.z) - iterates[-1]).max() <= AGREEMENT, "solve agrees with the exact run")
