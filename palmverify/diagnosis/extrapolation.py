"""Faults of the inertia: a weight that is missing, wrong or not in the method, or the wrong previous move."""

import math
from collections.abc import Iterator
from dataclasses import replace

from palmverify.arrays import norm
from palmverify.diagnosis.suspects import Scene, Suspect
from palmverify.identification.fitting import WEIGHTS
from palmverify.identification.subproblems import Subproblem
from palmverify.monitors.check import Kind, apart
from palmverify.parameters.extrapolations import Ratios

_STARTS = [{"weight": weight} for weight in WEIGHTS]


def lost(scene: Scene) -> Iterator[Suspect]:
    """No inertia at all, or inertia along the wrong move."""
    ruled, t = scene.ruled, scene.transition
    if not ruled.weight:
        return
    message = (
        f"The inertia is missing: the update has the weight 0, where the method has {ruled.weight:.6g}. "
        "Check that the previous value is kept as a copy, that this block uses it, and any restart test."
    )
    yield Suspect("weight", Kind.EXTRAPOLATION, ruled.varied(weight=0.0, lookahead=None), message)
    if scene.sweep.start.z[t.block] is not t.old:
        message = (
            "The update extrapolated along the block's move over all its repeats so far. "
            "Store the previous value before every repeat."
        )
        move = t.old - scene.sweep.start.z[t.block]
        whole = replace(t, previous=move, previous_length=norm(move))
        yield Suspect("old move", Kind.EXTRAPOLATION, ruled.varied(transition=whole), message)


def other_weight(scene: Scene) -> Iterator[Suspect]:
    ruled = scene.ruled
    if not scene.transition.previous_length or not math.isfinite(ruled.step):
        return

    def message(found: Subproblem) -> str:
        taken, given = apart(found.weight, ruled.weight)
        return (
            f"The update extrapolated with the weight {taken}, where the method has {given}. "
            "Check the weight's formula, its cap and any restart test, or claim the weight that is used."
        )

    guess = ruled.varied(weight=ruled.weight or 0.5, lookahead=None)
    if any(ruled.case.ratios):
        yield Suspect("weight", Kind.EXTRAPOLATION, guess, message, ["weight"], _STARTS)
    for form, ratios in (("a Nesterov step", Ratios(1.0, 1.0)), ("a heavy-ball step", Ratios(1.0))):
        if ratios != ruled.case.ratios:
            advice = "Check where the gradient is taken" if ruled.case.inertial else "Remove that inertia"

            def other_form(found: Subproblem, form: str = form, advice: str = advice) -> str:
                return (
                    f"The update is {form} with the weight {found.weight:.6g}, which the claimed method is "
                    f"not. {advice}, or claim it with palmverify.IPALM or palmverify.TITAN."
                )

            variant = guess.varied(case=replace(ruled.case, ratios=ratios))
            yield Suspect(form, Kind.EXTRAPOLATION, variant, other_form, ["weight"], _STARTS)


def two_weights(scene: Scene) -> Iterator[Suspect]:
    """The centre and the gradient's point each had a weight of their own."""
    ruled = scene.ruled
    if not scene.transition.previous_length or not math.isfinite(ruled.step):
        return
    centre, lookahead = (ruled.weight * ratio for ratio in ruled.case.ratios[:2])

    def message(found: Subproblem) -> str:
        first, second = (
            f"x + {round(weight or 0.0, 9) + 0.0:.6g}d".replace("+ -", "− ")
            for weight in (found.weight, found.lookahead)
        )
        return (
            f"The update starts from {first} and takes the gradient at {second}, where d "
            f"is the previous move. The method has the weights {centre:.6g} and {lookahead:.6g}. Check both."
        )

    variant = ruled.varied(
        case=replace(ruled.case, ratios=Ratios(1.0, 1.0)), weight=centre, lookahead=lookahead
    )
    starts = [{"weight": -centre, "lookahead": -lookahead}, {"weight": 0.5, "lookahead": 0.5}]
    yield Suspect("two weights", Kind.EXTRAPOLATION, variant, message, ["weight", "lookahead"], starts)
