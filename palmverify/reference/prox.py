"""`exact_prox` and `duality_gap`: ground truth for a term with an iterative prox."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from palmverify.arrays import EPSILON, Array, real_array
from palmverify.errors import InputError, positive
from palmverify.reference.total_variation import Denoising
from palmverify.sets.base import MAX_ENTRY
from palmverify.terms import IterativeTerm, TotalVariation


@dataclass(frozen=True, eq=False)
class CertifiedProx:
    """A prox with a bound on its own error.

    Attributes
    ----------
    point, error_bound
        The computed prox, and an upper bound on its Euclidean distance from the true one, rounding included.
    dual
        The dual point that certifies it.
    solver_status
        CVXPY's status, or None if CVXPY was not needed. The bound does not rest on it.
    """

    point: Array
    error_bound: float
    dual: Array = field(repr=False)
    solver_status: str | None = None


def exact_prox(
    term: IterativeTerm, target: Any, step: float, *, near: CertifiedProx | None = None
) -> CertifiedProx:
    """The minimiser of term(x) + ‖x − target‖² / (2 step), with a bound on its error.

    CVXPY gives a rough answer, which is polished and then certified by its duality gap. The reference knows
    `TotalVariation`. For an iterative term of your own it gives that term's prox with an infinite bound.

    Parameters
    ----------
    near
        The prox of a nearby target. The polish starts from it, and CVXPY is called only if the bound then
        is not tight.

    Examples
    --------
    >>> from palmverify.terms import TotalVariation
    >>> found = exact_prox(TotalVariation(0.5), [0, 0, 4, 4], 1.0)
    >>> found.point.round(12).tolist(), found.error_bound < 1e-12
    ([0.25, 0.25, 3.75, 3.75], True)
    """
    target, step = _checked(term, target, step)
    if not isinstance(term, TotalVariation):
        own = term.approximate_prox(target, step, 0.0)
        return CertifiedProx(own.point, math.inf, own.dual)
    problem, status = Denoising(term, target, step), None
    if step * term.weight <= EPSILON * np.ptp(target) or np.ptp(target) == 0 or not all(problem.dual_shape):
        # The prox moves nothing beyond rounding, which leaves CVXPY nothing to find.
        error, point, dual = problem.polish(term.weight * np.sign(problem.differences @ problem.target))
    else:
        answers = [] if near is None else [problem.polish(problem.dual(near.dual))]
        if not answers or not problem.is_tight(answers[0][0]):
            rough, status = problem.rough_dual()
            answers.append(problem.polish(rough))
        error, point, dual = min(answers, key=lambda answer: answer[0])
    return CertifiedProx(point.reshape(target.shape), error, dual.reshape(problem.dual_shape), status)


def duality_gap(term: IterativeTerm, target: Any, step: float, point: Any, dual: Any = None) -> float:
    """An upper bound on the duality gap of term(x) + ‖x − target‖² / (2 step), rounding included.

    `point` lies within √(2 · step · gap) of the prox. The gap is infinite for a point outside the term's
    domain, and for a term that the reference does not know.

    Parameters
    ----------
    dual
        A dual point, which is first clipped to its feasible set. By default it is that of `exact_prox`, and
        the gap is then how far the objective at `point` lies above its minimum.

    Examples
    --------
    >>> from palmverify.terms import TotalVariation
    >>> round(duality_gap(TotalVariation(0.5), [0, 4], 1.0, point=[0, 4]), 9)
    0.25
    """
    target, step = _checked(term, target, step)
    point = real_array(point, "the point")
    if point.shape != target.shape:
        raise InputError(f"the point has shape {point.shape}, but the target has {target.shape}")
    if not isinstance(term, TotalVariation):
        return math.inf
    problem = Denoising(term, target, step)
    dual = problem.dual(exact_prox(term, target, step).dual if dual is None else dual)
    error = problem.error_bound(point.ravel(), dual)
    return error / (2 * step) * error * (1 + 4 * EPSILON)


def _checked(term: object, target: Any, step: float) -> tuple[Array, float]:
    if not isinstance(term, IterativeTerm):
        raise InputError(
            f"expected a term with an iterative prox, not {type(term).__name__}; for a set call "
            "exact_projection, and for a closed form the term's own prox"
        )
    target = real_array(target, "the target")
    if np.abs(target).max(initial=0.0) > MAX_ENTRY:
        raise InputError(f"the target has an entry beyond the limit of {MAX_ENTRY:g}")
    return target, positive(step, "step")
