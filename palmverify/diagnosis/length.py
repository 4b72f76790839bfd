"""Faults of the step: another length, or only a share of the move."""

import math
from collections.abc import Iterator

from palmverify.arrays import inner, norm
from palmverify.diagnosis.suspects import Explanation, Scene, Suspect
from palmverify.identification.fitting import around
from palmverify.identification.subproblems import Euclidean, Subproblem
from palmverify.monitors.check import Kind, apart


def other_length(scene: Scene) -> Iterator[Suspect]:
    ruled = scene.ruled

    def message(found: Subproblem) -> str:
        (taken, claimed), (ratio, _) = apart(found.step, ruled.step), apart(found.step / ruled.step, 1, 4)
        return (
            f"The step was {taken}, {ratio} times the claimed {claimed}. "
            "Check the solver's step rule, and that it uses this block's current modulus."
        )

    if "step" not in scene.open and math.isfinite(ruled.step):
        yield Suspect(
            "step",
            Kind.STEP,
            ruled,
            message,
            ["step"],
            around("step", ruled.step),
            lambda s: s.step / ruled.step,
        )
    if "step" in scene.open and isinstance(ruled, Euclidean):
        starts = [{"relaxation": share, "step": ruled.step / share} for share in (0.3, 0.6, 0.9, 1.2, 1.6)]
        yield Suspect(
            "relaxed", Kind.STEP, ruled, lambda s: _relaxed(s.relaxation), ["relaxation", "step"], starts
        )


def relaxed(scene: Scene) -> Iterator[Explanation]:
    """The solver went a multiple of the rule's move."""
    t, ruled = scene.transition, scene.ruled
    move = ruled.solution - t.old
    factor = inner(t.move, move) / (inner(move, move) or math.nan)
    if "step" not in scene.open and factor > 0 and norm(t.move - factor * move) <= ruled.tolerance:
        yield Explanation("relaxed", Kind.STEP, _relaxed(factor), factor, by_chance=t.new.size == 1)


def _relaxed(factor: float) -> str:
    return (
        f"The block went {apart(factor, 1, 4)[0]} times the rule's move. Remove that damping or "
        "over-relaxation, or claim it with PALM(relaxation=...)."
    )
