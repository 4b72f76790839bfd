"""Names the fault behind an update that is not the stated one.

Each known fault is put into the update's subproblem. One that then gives the solver's iterate, to rounding,
explains it. Where none does, `guessing` takes over.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from palmverify.arrays import inner, norm
from palmverify.diagnosis.guessing import free_entries
from palmverify.diagnosis.misreadings import misreadings
from palmverify.identification.fitting import Family, around, fit, fit_pair
from palmverify.identification.reconstruction import WEIGHTS, Step, is_usable, step_for
from palmverify.identification.subproblems import Euclidean, Subproblem
from palmverify.monitors.check import Cause, Evidence, Kind
from palmverify.parameters.extrapolations import Ratios
from palmverify.stream.position import DOMAIN_ERRORS
from palmverify.stream.sweeps import Sweep
from palmverify.terms import Zero

# The other blocks whose prox is tried.
MOST_OTHER_BLOCKS = 6
MOST_HIDDEN_REPEATS = 20


@dataclass(frozen=True)
class Explanation:
    """A fault that reproduces an iterate. `parameter` is the number that was fitted for it, if any."""

    fault: str
    kind: Kind
    message: str
    parameter: float | None = None


def explanations(step: Step, sweep: Sweep) -> list[Explanation]:
    """Every known fault that reproduces this update, the simplest first."""
    stated, found = step.subproblem, []
    if not step.transition.moved:
        message = (
            "The block kept its value where the rule moves it. Check that every block is updated and stored."
        )
        return [Explanation("skipped", Kind.ORDER, message)]
    variants = list(_variants(step, sweep))
    for explanation, variant in variants:
        with suppress(*DOMAIN_ERRORS):
            found += [explanation] if _reproduces(variant) else []
    if found:
        return found
    for fault, family, grid, describe in _families(step):
        with suppress(*DOMAIN_ERRORS):
            parameter, variant = fit(family, grid[0], grid)
            found += [Explanation(fault, *describe(parameter), parameter)] if _reproduces(variant) else []
    for search in (_relaxation, _prox_first, _hidden_repeats, _other_weights, _threshold_and_step):
        with suppress(*DOMAIN_ERRORS):
            found = found or search(step)
    if found or not math.isfinite(stated.step):
        return found
    for explanation, variant in variants:
        with suppress(*DOMAIN_ERRORS):
            ratio, variant = fit(_scaled_step(variant), 1.0, around(1.0, 20))
            other = f" Its step is also {ratio:.4g} times the stated one." if step.step_known else ""
            found += (
                [replace(explanation, message=explanation.message + other)] if _reproduces(variant) else []
            )
    return found


def conclude(block: int, iteration: int, lists: list[list[Explanation]]) -> list[Cause]:
    """The causes for one block, from the explanations of its first few wrong updates.

    A fault ranks by how many of them it reproduces, then by how little its fitted number varies.
    """
    by_fault: dict[str, list[Explanation]] = {}
    for explanation in (explanation for found in lists for explanation in found):
        by_fault.setdefault(explanation.fault, []).append(explanation)

    def rank(found: list[Explanation]) -> tuple[int, float]:
        numbers = [e.parameter or 1.0 for e in found]
        return -len(found), round((max(numbers) - min(numbers)) / max(map(abs, numbers)), 2)

    ranked = sorted(by_fault.values(), key=rank)
    by_kind: dict[Kind, dict[str, None]] = {}
    for found in ranked:
        if len(found) == len(ranked[0]):
            by_kind.setdefault(found[0].kind, {})[found[0].message] = None
    return [
        Cause(
            kind, block, iteration, " Or: ".join(messages), Evidence.GUESSED if place else Evidence.REPRODUCED
        )
        for place, (kind, messages) in enumerate(by_kind.items())
    ]


def _reproduces(variant: Subproblem) -> bool:
    return variant.miss <= variant.tolerance or (not isinstance(variant, Euclidean) and variant.matches)


def _scaled_step(subproblem: Subproblem) -> Family:
    return lambda ratio: replace(subproblem, step=ratio * subproblem.step)


def _variants(step: Step, sweep: Sweep) -> Iterator[tuple[Explanation, Subproblem]]:
    """Faults that have no number to fit."""
    stated, transition = step.subproblem, step.transition
    block, problem = transition.block, transition.before.problem
    for message, source in misreadings(transition, sweep):
        misread, variant = Explanation(message, Kind.ORDER, message), replace(stated, source=source)
        yield misread, variant
        if is_usable(step.modulus) and is_usable(modulus := variant.stated_modulus()):
            yield misread, replace(variant, step=step_for(stated.case, modulus))
    if stated.weight and sweep.start.z[block] is not transition.old:
        message = (
            "The update extrapolated along the block's move over all its repeats so far. "
            "Store the previous value before every repeat."
        )
        whole = replace(transition, previous=transition.old - sweep.start.z[block])
        yield Explanation("old move", Kind.EXTRAPOLATION, message), replace(stated, transition=whole)
    if not isinstance(stated, Euclidean):
        return
    infeasible = transition.after.term(block) == math.inf
    message = "The iterate is the plain gradient step: the prox or projection was not applied."
    skipped = Explanation("no prox", Kind.INFEASIBLE if infeasible else Kind.PROX, message)
    own = problem.blocks[block].term
    if problem.coupling is not None or not isinstance(own, Zero):
        yield skipped, replace(stated, other_term=Zero())
    others = [
        (i, b.term)
        for i, b in enumerate(problem.blocks)
        if b.term is not own and not isinstance(b.term, Zero)
    ]
    for other, term in others[:MOST_OTHER_BLOCKS]:
        message = (
            f"The prox of block {other} was applied to block {block}. Check which prox the update is given."
        )
        yield Explanation(f"prox {other}", Kind.PROX, message), replace(stated, other_term=term)


_Describe = Callable[[float], tuple[Kind, str]]


def _families(step: Step) -> Iterator[tuple[str, Family, list[float], _Describe]]:
    """Faults with one number to fit: a name, the subproblems, a grid of guesses, and what to say."""
    stated, grid = step.subproblem, [1.0, *around(1.0)]

    def wrong_step(ratio: float) -> tuple[Kind, str]:
        return Kind.STEP, (
            f"The step was {ratio * stated.step:.6g}, {ratio:.4g} times the stated {stated.step:.6g}. "
            "Check the solver's step rule, and that it uses this block's current modulus."
        )

    def wrong_slope(factor: float) -> tuple[Kind, str]:
        advice = "Check its sign." if factor < 0 else "Look for a missing or doubled factor."
        return Kind.GRADIENT, f"The solver's gradient is {factor:.4g} times the stated one. {advice}"

    def wrong_weight(weight: float) -> tuple[Kind, str]:
        return Kind.EXTRAPOLATION, (
            f"The update extrapolated with weight {weight:.6g}, where {stated.weight:.6g} is stated. "
            "Check the weight and its cap, or state the one that is used."
        )

    def wrong_form(form: str) -> _Describe:
        return lambda weight: (
            Kind.EXTRAPOLATION,
            f"The update is {form} with weight {weight:.6g}, which the stated method is not. Remove that "
            "inertia, or state it with palmverify.TITAN.",
        )

    def with_weight(subproblem: Subproblem) -> Family:
        return lambda weight: replace(subproblem, weight=weight)

    if step.step_known and math.isfinite(stated.step):
        yield "step", _scaled_step(stated), grid, wrong_step
    if stated.transition.previous is not None and math.isfinite(stated.step):
        if any(stated.case.ratios):
            yield "weight", with_weight(stated), [stated.weight or 0.5, *WEIGHTS], wrong_weight
        for form, ratios in (("a Nesterov step", Ratios(1.0, 1.0)), ("a heavy-ball step", Ratios(1.0))):
            if ratios != stated.case.ratios:
                other = replace(stated, case=replace(stated.case, ratios=ratios))
                yield form, with_weight(other), [0.5, *WEIGHTS], wrong_form(form)
    yield "sign", lambda f: replace(stated, slope_factor=f), [-g for g in grid], wrong_slope
    yield "factor", lambda f: replace(stated, slope_factor=f), grid, wrong_slope
    yield (
        "threshold",
        lambda f: replace(stated, prox_factor=f),
        [1.0, *around(1.0, 24)],
        partial(_wrong_threshold, stated.step),
    )


def _relaxation(step: Step) -> list[Explanation]:
    """The explanation that the solver went a multiple of the rule's move."""
    transition, stated = step.transition, step.subproblem
    move = stated.solution - transition.old
    factor = inner(transition.move, move) / (inner(move, move) or math.nan)
    if factor > 0 and norm(transition.move - factor * move) <= stated.tolerance:
        message = f"The block went {factor:.4g} times the rule's move. Remove the damping or over-relaxation."
        return [Explanation("relaxed", Kind.STEP, message, factor)]
    return []


def _prox_first(step: Step) -> list[Explanation]:
    stated, t = step.subproblem, step.transition
    if not isinstance(stated, Euclidean):
        return []
    swapped = stated.prox(stated.centre, stated.step) - stated.step * stated.slope
    message = "The prox was taken before the gradient step. Take it after."
    return (
        [Explanation("prox first", Kind.PROX, message)] if norm(t.new - swapped) <= stated.tolerance else []
    )


def _hidden_repeats(step: Step) -> list[Explanation]:
    """The explanation that the trace shows only the last of several updates of the block."""
    current, t = step.subproblem, step.transition
    if not isinstance(current, Euclidean) or current.case.inertial:
        return []
    for repeats in range(2, MOST_HIDDEN_REPEATS + 1):
        source = current.at(current.solution)
        current = replace(current, transition=replace(t, before=source), source=source)
        if current.miss <= repeats * current.tolerance:
            message = (
                f"The block was updated {repeats} times in a row. If that is meant, state it with "
                "palmverify.orders.Repeated, and give every update as a palmverify.Update."
            )
            return [Explanation("repeated", Kind.ORDER, message)]
    return []


def _other_weights(step: Step) -> list[Explanation]:
    """The explanation that the centre and the gradient's point each had a weight of their own."""
    stated = step.subproblem
    if stated.transition.previous is None or not math.isfinite(stated.step) or not _overdetermined(step):
        return []
    centre, lookahead = (stated.weight * ratio for ratio in stated.case.ratios[:2])

    def family(first: float, second: float) -> Subproblem:
        return replace(stated, weight=1.0, case=replace(stated.case, ratios=Ratios(first, second)))

    if (found := fit_pair(family, [(centre, lookahead), (-centre, -lookahead), (0.5, 0.5)])) is None:
        return []
    first, second = (round(weight, 9) + 0.0 for weight in found)
    message = (
        f"The update starts from x + {first:.6g}d and takes the gradient at x + {second:.6g}d, where d is "
        f"the previous move. The stated weights are {centre:.6g} and {lookahead:.6g}. Check both."
    )
    return [Explanation("two weights", Kind.EXTRAPOLATION, message)]


def _threshold_and_step(step: Step) -> list[Explanation]:
    """A wrong threshold where the step is not known either."""
    stated = step.subproblem
    if step.step_known or not _overdetermined(step):
        return []

    def family(first: float, second: float) -> Subproblem:
        return replace(stated, step=math.exp(first) * stated.step, prox_factor=math.exp(second))

    if (found := fit_pair(family, [(0.0, 0.0), (0.0, -2.0), (0.0, 2.0)])) is None:
        return []
    variant = family(*found)
    return [
        Explanation("threshold", *_wrong_threshold(variant.step, variant.prox_factor), variant.prox_factor)
    ]


def _overdetermined(step: Step) -> bool:
    """Whether more entries moved freely than two fitted numbers could place by chance."""
    return bool(np.count_nonzero(free_entries(step.transition)) > 2)


def _wrong_threshold(step: float, factor: float) -> tuple[Kind, str]:
    return Kind.PROX, (
        f"The prox was taken with {factor:.4g} times the step {step:.6g}. "
        "A threshold is the step times the term's weight."
    )
