"""Is the surrogate one? Definition 1 and Conditions 1 to 3 of Hien, Phan and Gillis, at sampled updates."""

import math
from collections.abc import Iterator
from contextlib import suppress

from palmverify.arrays import Array, norm
from palmverify.identification.reconstruction import Reconstruction, Step, force_allowance
from palmverify.identification.subproblems import Subproblem
from palmverify.monitors.base import Monitor
from palmverify.monitors.check import Cause, Check, Evidence, Kind, Tally
from palmverify.stream.position import DOMAIN_ERRORS
from palmverify.stream.sweeps import Sweep

CLAIM = "titan/theorem-3"


class SurrogateCheck(Monitor):
    """u and f below include the block's term, so that a composite surrogate's majoriser is checked too."""

    def __init__(self, steps: Reconstruction) -> None:
        self._touches = Tally("surrogate touches", CLAIM, "|u(y, y) − f(y)| = 0")
        self._above = Tally("surrogate majorises", CLAIM, "0 ≤ u(x, y) − f(x)")
        self._force = Tally("Condition 1", CLAIM, "‖G‖ ≤ A‖x − x⁻‖")
        self._gap = Tally("Condition 2", CLAIM, "ρ‖x − y‖²/2 ≤ u(x, y) − f(x)")
        self._strong = Tally("Condition 3", CLAIM, "ρ‖x − y‖²/8 ≤ (u(x) + u(y))/2 − u((x + y)/2)")
        super().__init__(self._touches, self._above, self._force, self._gap, self._strong)
        self._steps = steps

    def observe(self, sweep: Sweep) -> None:
        for step in self._steps(sweep):
            # Without a stated modulus, a wrong update leaves the solver's surrogate unknown.
            if step.transition.sampled and (step.modulus is not None or step.subproblem.matches):
                self._check_touch(step)
                self._check_force(step.subproblem)
                with suppress(*DOMAIN_ERRORS):
                    for point in _points(step):
                        self._check_point(step.subproblem, point)

    def checks(self) -> list[Check]:
        return [tally.check() for tally in self.tallies if len(tally)]

    def _check_touch(self, step: Step) -> None:
        stated, t = step.subproblem, step.transition
        gap, size = abs(_gap(stated, t.old)), abs(step.drop) if t.moved else 0.0
        if math.isfinite(gap) and self._touches.add(
            t.iteration, t.block, gap, 0.0, stated.value_allowance, size=size
        ):
            self._blame(
                stated, f"The surrogate differs from f by {gap:.4g} at the point that it is built on."
            )

    def _check_force(self, stated: Subproblem) -> None:
        t, bound = stated.transition, stated.case.force_bound(stated.curvature)
        if not stated.weight or t.previous is None or bound is None:
            return
        size, limit = norm(stated.force), bound * stated.weight * norm(t.previous)
        if self._force.add(t.iteration, t.block, size, limit, force_allowance(stated)):
            self._blame(
                stated, f"The inertial force has size {size:.6g}, but the modulus bounds it by {limit:.6g}."
            )

    def _check_point(self, stated: Subproblem, point: Array) -> None:
        t, case = stated.transition, stated.case
        gap, length, rho = _gap(stated, point), norm(point - t.old), case.rho(stated.curvature)
        if not math.isfinite(gap):
            return
        sizes = abs(stated.at(point).smooth) + abs(stated.nonsmooth(point)) + abs(gap)
        allowance = stated.value_allowance + t.allowance(sizes)
        outside = "" if case.majorises else f"Block {t.block} has κ = {case.kappa:g}, below 1."

        def fails(tally: Tally, left: float, right: float) -> bool:
            size = None if t.moved else 0.0
            return (
                tally.add(t.iteration, t.block, left, right, allowance, outside=outside, size=size)
                and not outside
            )

        if fails(self._above, 0.0, gap):
            self._blame(stated, f"The surrogate lies {-gap:.4g} below f at a distance of {length:.4g}.")
        if case.condition == 2:
            if fails(self._gap, 0.5 * rho * length * length, gap):
                self._blame(
                    stated,
                    f"The surrogate's gap to f supports ρ = {2 * gap / length / length:.6g}, not {rho:.6g}.",
                )
            return
        ends = (_surrogate(stated, point) + _surrogate(stated, t.old)) / 2
        bow = ends - _surrogate(stated, (point + t.old) / 2)
        if math.isfinite(ends) and fails(self._strong, rho * length * length / 8, bow):
            self._blame(
                stated, f"The surrogate plus the term is not {rho:.6g}-strongly convex. Is the term convex?"
            )

    def _blame(self, stated: Subproblem, finding: str) -> None:
        t, advice = stated.transition, "Check the stated modulus, curvature, kernel or surrogate."
        self.blame(Cause(Kind.LIPSCHITZ, t.block, t.iteration, f"{finding} {advice}", Evidence.STATEMENT))


def _surrogate(stated: Subproblem, point: Array) -> float:
    return stated.smooth_surrogate(point) + stated.nonsmooth(point)


def _gap(stated: Subproblem, point: Array) -> float:
    position = stated.at(point)
    return _surrogate(stated, point) - position.smooth - position.term(stated.block)


def _points(step: Step) -> Iterator[Array]:
    """The new iterate and, where the surrogate is stated for all points, some others of the domain."""
    t = step.transition
    yield t.new
    if step.modulus is None or not t.moved:
        return
    noise = t.random(3).standard_normal(t.old.shape)
    for shift in (-t.move, 4 * t.move, t.length / norm(noise) * noise, 0.1 * t.size / norm(noise) * noise):
        yield t.before.moved(t.block, t.old + shift).into_domain(t.block)
