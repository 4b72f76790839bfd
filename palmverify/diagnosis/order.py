"""Faults of the block order: stale blocks, and a block that is skipped or repeated."""

import math
from collections.abc import Iterator
from dataclasses import replace

from palmverify.arrays import norm
from palmverify.diagnosis.suspects import Explanation, Scene, Suspect
from palmverify.identification.curvature import largest_curvature
from palmverify.identification.momentum import CappedWeights
from palmverify.identification.subproblems import Euclidean, Subproblem
from palmverify.monitors.check import Kind
from palmverify.problem import is_usable
from palmverify.stream.misreadings import misreadings
from palmverify.terms import Zero

REPEATS_ADVICE = (
    "If that is meant, say so with palmverify.orders.Repeated, and give every update as a palmverify.Update."
)
MOST_HIDDEN_REPEATS = 20


def misread(scene: Scene) -> Iterator[Suspect]:
    ruled, modulus = scene.ruled, scene.ruled.stated_modulus()
    for message, source in misreadings(scene.transition, scene.sweep):
        variant = ruled.varied(source=source)
        yield Suspect(message, Kind.ORDER, variant, message)
        if is_usable(modulus) and is_usable(other := variant.stated_modulus()) and other != modulus:
            yield Suspect(message, Kind.ORDER, variant.varied(step=ruled.step * modulus / other), message)


def skipped(scene: Scene) -> Iterator[Explanation]:
    """The block did not move.

    With one block there is no order to get wrong, so a kink is the likelier hold.
    """
    t, finding = scene.transition, "The block kept its value where the rule moves it."
    if len(t.before.z) == 1 and not t.old.any() and scene.ruled.term != Zero():
        advice = (
            "A threshold that is too large would hold it at zero, and so would a gradient that is too small."
        )
        yield Explanation("held", Kind.PROX, f"{finding} {advice}", by_chance=True)
    else:
        advice = "Check that every block is updated, and that the trace holds a copy of each new value."
        yield Explanation("skipped", Kind.ORDER, f"{finding} {advice}")


def repeated(scene: Scene) -> Iterator[Explanation]:
    """The trace shows only the last of several updates of the block."""
    ruled, t = scene.ruled, scene.transition
    # After hidden repeats the previous move is hidden too, so inertia can be followed in a first visit only.
    if not isinstance(ruled, Euclidean) or (ruled.case.inertial and t.previous is not None):
        return
    current: Subproblem = ruled
    weights = CappedWeights(eta=ruled.case.eta(ruled.curvature))
    weights.advance(ruled)
    for repeats in range(2, MOST_HIDDEN_REPEATS + 1):
        source, move = current.at(current.solution), current.solution - current.x
        following = replace(t, before=source, previous=move, previous_length=norm(move))
        current = current.varied(transition=following, source=source)
        if ruled.case.inertial:
            weights.advance(ruled)
            current = current.varied(weight=ruled.case.weight or weights.weight(current))
        if current.miss <= repeats * current.tolerance:
            yield Explanation(
                "repeated", Kind.ORDER, f"The block was updated {repeats} times in a row. {REPEATS_ADVICE}"
            )
            return


def lead_over_one_update(scene: Scene) -> float:
    """The update's decrease over the rule's, with or without inertia. Hidden repeats put it above 1."""
    ruled, t = scene.ruled, scene.transition
    if "step" in scene.open and isinstance(ruled, Euclidean):  # a fitted step imitates the repeats
        ruled = ruled.varied(step=min(ruled.step, 1 / (largest_curvature(t) or math.inf)) or ruled.step)
    values = [ruled.at(s.solution).objective for s in (ruled, ruled.varied(weight=0.0, lookahead=None))]
    gain = t.before.objective - min(values)
    drop = t.before.objective - t.after.objective
    return drop / gain if 0 < gain < math.inf else math.inf if gain <= 0 < drop else 0.0
