"""Why an update misses the criterion: the other subproblems that it solves to the stated tolerance."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from palmverify.arrays import Array, norm
from palmverify.monitors.check import Cause, Evidence, Kind
from palmverify.monitors.inexact.exact import ExactStep, SetStep
from palmverify.monitors.inexact.residuals import measure, measure_distance
from palmverify.sets import find_multiplier
from palmverify.sets.criterion import fit_target
from palmverify.stream.misreadings import misreadings
from palmverify.stream.position import VANISHING_STEP
from palmverify.stream.sweeps import Sweep

# Fitted numbers count as one fault only if they stay this constant, since a loose tolerance blurs them.
_SAME_FIT = 0.25
_FIT_STEPS, _FIT_ACCURACY = 10, 1e-6
_LOOKAHEAD = "The gradient was taken at the extrapolated point, as by Nesterov. This method takes it at x."


class Explanation(NamedTuple):
    """A fault under which an update meets the criterion.

    If a number was fitted, `shift` is its difference from the stated one, which for a step is relative.
    """

    kind: Kind
    message: str
    shift: float | None = None


class Failure(NamedTuple):
    """A failed update: the faults that explain it, and its causes if none does."""

    explanations: list[Explanation]
    otherwise: list[Cause]

    @classmethod
    def of(cls, step: ExactStep, sweep: Sweep, reached: float) -> "Failure":
        return cls(list(_explanations(step, sweep)) if reached < math.inf else [], _missed(step, reached))


def conclude(failures: list[Failure]) -> list[Cause]:
    """A fault that explains every diagnosed failure of a block, or else the missed tolerance."""
    first = failures[0].otherwise[0]
    for fault in failures[-1].explanations:
        alike = [[e for e in failure.explanations if _same(e, fault)] for failure in failures]
        shifts = [e.shift for found in alike for e in found if e.shift is not None]
        # One free number can fit one update by chance, and a number near the stated one is no other number.
        clear = not shifts or (len(shifts) > 1 and 2 * (max(shifts) - min(shifts)) < min(map(abs, shifts)))
        if all(alike) and (clear or fault.kind == Kind.GRADIENT):
            return [Cause(fault.kind, first.block, first.iteration, fault.message, Evidence.REPRODUCED)]
    return failures[0].otherwise


def _same(one: Explanation, other: Explanation) -> bool:
    if one.shift is None or other.shift is None:
        return one.kind == other.kind and one.shift is other.shift
    return one.kind == other.kind and math.isclose(1 + one.shift, 1 + other.shift, rel_tol=_SAME_FIT)


def _explanations(step: ExactStep, sweep: Sweep) -> Iterator[Explanation]:
    t, centre, target = step.transition, step.centre.value, step.target.value
    if norm(t.new - target) <= step.target.doubt:
        kind, left_out = Kind.INFEASIBLE, "it was not projected"
        if not isinstance(step, SetStep):
            kind, left_out = Kind.PROX, "the prox was not applied"
        yield Explanation(kind, f"The iterate is the plain gradient step: {left_out}.")
        return
    sources = [(Kind.ORDER, message, source) for message, source in misreadings(t, sweep)]
    if step.inertia:
        sources.append((Kind.EXTRAPOLATION, _LOOKAHEAD, t.before.moved(t.block, centre)))
    for kind, message, source in sources:
        if _solves(step, centre - source.gradient(t.block) / step.sigma):
            yield Explanation(kind, message)

    shift = _fit(step, target - centre, lambda shift: abs(1 + shift) / step.sigma) if t.moved else None
    if shift is not None and shift < -1:
        yield Explanation(Kind.GRADIENT, "The solver steps up the stated gradient. Check its sign.", shift)
    elif shift is not None and shift > -1:
        message = (
            f"The iterate solves the subproblem for σ ≈ {step.sigma / (1 + shift):.3g}, not for the stated "
            f"sigma = {step.sigma:.6g}. Check the step 1/σ, and any factor in the solver's gradient."
        )
        yield Explanation(Kind.STEP, message, shift)

    shift = None if t.previous is None else _fit(step, t.previous, lambda _: 1 / step.sigma)
    if shift is not None:
        message = (
            f"The iterate solves the subproblem for the inertia β ≈ {step.inertia + shift:z.2f}, not for the "
            f"stated {step.inertia:.6g}. Check the weight, and that the solver copies its last iterate."
        )
        yield Explanation(Kind.EXTRAPOLATION, message, shift)


def _solves(step: ExactStep, target: Array) -> bool:
    """Whether x⁺ meets the criterion for another target."""
    if not math.isfinite(norm(target)):
        return False
    if isinstance(step, SetStep):
        multiplier = find_multiplier(step.region, step.transition.new, target)
        return measure(step, multiplier, target).meets(step.tolerance)
    return measure_distance(step, step.reference.term.prox(target, 1 / step.sigma)).meets(step.tolerance)


def _fit(step: ExactStep, heading: Array, step_size: Callable[[float], float]) -> float | None:
    """A number s for which x⁺ meets the criterion with the target x̃ + s · heading, if one is found."""
    from scipy.optimize import least_squares

    x, target = step.transition.new, step.target.value
    if isinstance(step, SetStep):
        multiplier, shift = fit_target(step.region, x, target, heading)
        return shift if measure(step, multiplier, target + shift * heading).meets(step.tolerance) else None

    def prox(shift: float) -> Array:
        return step.reference.term.prox(target + shift * heading, max(step_size(shift), VANISHING_STEP))

    # A prox is flat in places, so the search starts on both sides of a step of zero.
    for first in (0.0, -2.0):
        found = least_squares(
            lambda s: np.ravel(prox(s[0]) - x), [first], gtol=None, diff_step=1e-4, max_nfev=_FIT_STEPS
        )
        if measure_distance(step, prox(found.x[0])).meets(step.tolerance + _FIT_ACCURACY * step.error.value):
            return float(found.x[0])
    return None


def _missed(step: ExactStep, reached: float) -> list[Cause]:
    t, claimed, goal = step.transition, step.transition.update.residual, step.tolerance * step.tolerance
    if step.reference.closed_form:
        message = f"The iterate is {reached:.3g} from the stated prox. Check the solver's prox and gradient."
        return [Cause(Kind.PROX, t.block, t.iteration, message, Evidence.GUESSED)]
    if isinstance(step, SetStep):
        finding = f"No multiplier brings √r below {reached:.3g}"
        advice = "Check that the subsolver stops on the residual (3.2), and compares r with ε², not with ε."
        feasible = step.region.violation(t.new).max(initial=0.0) <= goal
    else:
        finding = f"The iterate is {reached:.3g} from the exact prox"
        advice = "Check that the iteration for the prox stops on a duality gap of σε²/2."
        feasible = t.after.term(t.block) < math.inf
    if claimed is not None and claimed > goal:
        advice = "The subsolver reported the miss itself: give it more iterations, or a looser schedule."
    elif claimed is not None:
        advice = f"The subsolver claimed {math.sqrt(max(claimed, 0.0)):.3g}. {advice}"
    message = f"{finding}, but the tolerance is {step.tolerance:.3g}. {advice}"
    causes = [Cause(Kind.TOLERANCE, t.block, t.iteration, message)]
    if feasible and step.error.value - step.error.doubt > 0.1 * t.length > 0:
        message = (
            f"The iterate is feasible enough, yet {step.error.value:.3g} from the exact one after a move of "
            f"{t.length:.3g}. If the subsolver is right, the solver's gradient is not the stated one."
        )
        causes.append(Cause(Kind.GRADIENT, t.block, t.iteration, message, Evidence.GUESSED))
    return causes
