"""Faults of the solver's gradient: its sign, a factor, a ridge term, or a value from an earlier point."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from palmverify.arrays import Array
from palmverify.diagnosis.suspects import Scene, Suspect
from palmverify.identification.fitting import around
from palmverify.identification.minimisation import Optimality
from palmverify.identification.subproblems import Euclidean, Subproblem
from palmverify.identification.surrogate_steps import Proximal
from palmverify.monitors.check import Kind, apart
from palmverify.stream.once import once


@dataclass(frozen=True, eq=False)
class _StepWithRidge(Euclidean):
    """The step whose gradient has `ridge`·x/step added."""

    ridge: float = 0.0

    @once
    def target(self) -> Array:
        return self.centre - self.step * self.slope - self.ridge * self.lookahead_point


@dataclass(frozen=True, eq=False)
class _MinimumWithRidge(Optimality):
    """The minimisation whose gradient has `ridge`·x times the curvature added."""

    ridge: float = 0.0

    @once
    def solution(self) -> Array:
        new = self.transition.new
        return new + self.correction(new, self.residual_slope + self.ridge * self.stiffness * new)


def stale(scene: Scene) -> Iterator[Suspect]:
    if scene.transition.previous_length and isinstance(scene.ruled, Euclidean):
        message = "The gradient was taken at the block's previous value. Compute it anew in every update."
        yield Suspect("stale", Kind.GRADIENT, scene.ruled.varied(lookahead=-1.0), message)


def scaled(scene: Scene) -> Iterator[Suspect]:
    def message(found: Subproblem) -> str:
        factor = found.slope_factor
        advice = "Check its sign." if factor < 0 else "Look for a missing or doubled factor."
        return f"The solver's gradient is {apart(factor, 1, 4)[0]} times the problem's. {advice}"

    flipped = scene.ruled.varied(slope_factor=-1.0)
    if "step" in scene.open:  # another factor is then another step with another threshold
        yield Suspect("sign", Kind.GRADIENT, flipped, message)
        return
    for name, variant in (("sign", flipped), ("factor", scene.ruled)):
        starts = around("slope_factor", variant.slope_factor)
        yield Suspect(name, Kind.GRADIENT, variant, message, ["slope_factor"], starts)


def ridge(scene: Scene) -> Iterator[Suspect]:
    ruled = scene.ruled
    stepping = isinstance(ruled, Euclidean) and math.isfinite(ruled.step) and ruled.x.any()
    if not (stepping or (isinstance(ruled, Proximal) and ruled.step == math.inf)):
        return

    def size(found: Subproblem) -> float:
        return float(vars(found)["ridge"]) * found.stiffness

    def message(found: Subproblem) -> str:
        term = f"{'has' if size(found) > 0 else 'lacks'} a term {abs(size(found)):.4g}·x"
        return f"The solver's gradient {term} beside the problem's. Check the ridge."

    kind = _StepWithRidge if stepping else _MinimumWithRidge
    variant = kind(**{name: getattr(ruled, name) for name in Subproblem.__dataclass_fields__})
    yield Suspect("ridge", Kind.GRADIENT, variant, message, ["ridge"], measure=size)
