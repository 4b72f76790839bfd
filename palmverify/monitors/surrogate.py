"""Is the surrogate one? Definition 1 and Conditions 1 to 3 of Hien, Phan and Gillis, at sampled updates."""

import math
from collections.abc import Iterator
from contextlib import suppress

from palmverify.arrays import Array, norm
from palmverify.identification.fitting import FIVE_DIGITS
from palmverify.identification.steps import Step, Steps
from palmverify.identification.subproblems import Subproblem
from palmverify.monitors.base import Monitor
from palmverify.monitors.check import Cause, Check, Evidence, Kind, Subject, Tally, apart
from palmverify.stream.position import DOMAIN_ERRORS
from palmverify.stream.sweeps import Sweep

CLAIM = "titan/theorem-3"


class SurrogateCheck(Monitor):
    """u and f below include the block's term, so that a composite surrogate's majoriser is checked too."""

    def __init__(self, steps: Steps) -> None:
        self._touches = Tally("surrogate touches", CLAIM, "|u(y, y) − f(y)| = 0")
        self._above = Tally("surrogate majorises", CLAIM, "0 ≤ u(x, y) − f(x)")
        self._force = Tally("Condition 1", CLAIM, "‖G‖ ≤ A‖x − x⁻‖")
        self._gap = Tally("Condition 2", CLAIM, "ρ‖x − y‖²/2 ≤ u(x, y) − f(x)")
        self._strong = Tally("Condition 3", CLAIM, "ρ‖x − y‖²/8 ≤ (u(x) + u(y))/2 − u((x + y)/2)")
        super().__init__(self._touches, self._above, self._force, self._gap, self._strong)
        for tally in self.tallies:
            tally.subject = Subject.PROBLEM
        self._steps = steps

    def observe(self, sweep: Sweep) -> None:
        for step in self._steps(sweep):
            # If the step is open, a wrong update leaves the solver's surrogate unknown.
            known = step.account.explained or (step.modulus is not None and "step" not in step.account.fitted)
            if step.transition.sampled and known:
                if step.account.rejected or step.account.doubt("step") > 1e-3:
                    continue
                self._check_touch(step)
                self._check_force(step)
                with suppress(*DOMAIN_ERRORS):
                    for point in _points(step):
                        self._check_point(step, point)

    def checks(self) -> list[Check]:
        return [tally.check() for tally in self.tallies if len(tally)]

    def _check_touch(self, step: Step) -> None:
        ruled, t = step.subproblem, step.transition
        gap, size = abs(_gap(ruled, t.old)), abs(step.drop) if t.moved else 0.0
        if math.isfinite(gap) and self._touches.add(
            t.iteration, t.block, gap, 0.0, step.allowance, size=size
        ):
            self._blame(ruled, f"The surrogate differs from f by {gap:.4g} at the point that it is built on.")

    def _check_force(self, step: Step) -> None:
        ruled, t, bound = step.subproblem, step.transition, step.case.force_bound(step.curvature)
        # A curvature that was measured along the move says nothing of the gradient's growth behind it.
        if not ruled.weight or step.measured or t.previous is None or bound is None:
            return
        size, limit = norm(ruled.force), bound * abs(ruled.weight) * t.previous_length * (1 + 2 * FIVE_DIGITS)
        if self._force.add(t.iteration, t.block, size, limit, ruled.force_allowance):
            found, allowed = apart(size, limit)
            self._blame(
                ruled, f"The inertial force has size {found}, but the modulus bounds it by {allowed}."
            )

    def _check_point(self, step: Step, point: Array) -> None:
        ruled, t, case = step.subproblem, step.transition, step.case
        gap, length, rho = _gap(ruled, point), norm(point - t.old), case.rho(step.curvature)
        if not math.isfinite(gap) or (step.measured and ruled.weight):
            return
        sizes = abs(ruled.at(point).smooth) + abs(ruled.nonsmooth(point)) + abs(gap)
        allowance = step.allowance + t.allowance(sizes) + step.rounding * length * length
        outside = "" if case.majorises else f"Block {t.block} has κ = {case.kappa:g}, below 1."

        def fails(tally: Tally, left: float, right: float) -> bool:
            size = None if t.moved else 0.0
            return (
                tally.add(t.iteration, t.block, left, right, allowance, outside=outside, size=size)
                and not outside
            )

        if fails(self._above, 0.0, gap):
            self._blame(ruled, f"The surrogate lies {-gap:.4g} below f at a distance of {length:.4g}.")
        if case.condition == 2:
            if fails(self._gap, 0.5 * rho * length * length, gap):
                found, given = apart(2 * gap / length / length, rho)
                self._blame(ruled, f"The surrogate's gap to f supports ρ = {found}, not {given}.")
            return
        ends = (_surrogate(ruled, point) + _surrogate(ruled, t.old)) / 2
        bow = ends - _surrogate(ruled, (point + t.old) / 2)
        if math.isfinite(ends) and fails(self._strong, rho * length * length / 8, bow):
            self._blame(
                ruled, f"The surrogate plus the term is not {rho:.6g}-strongly convex. Is the term convex?"
            )

    def _blame(self, ruled: Subproblem, finding: str) -> None:
        t, advice = ruled.transition, "Check the stated modulus, curvature, kernel or surrogate."
        self.blame(Cause(Kind.LIPSCHITZ, t.block, t.iteration, f"{finding} {advice}", Evidence.STATEMENT))


def _surrogate(ruled: Subproblem, point: Array) -> float:
    return ruled.smooth_surrogate(point) + ruled.nonsmooth(point)


def _gap(ruled: Subproblem, point: Array) -> float:
    position = ruled.at(point)
    return _surrogate(ruled, point) - position.smooth - position.term(ruled.block)


def _points(step: Step) -> Iterator[Array]:
    """The new iterate and, where the surrogate is stated for all points, some others of the domain."""
    t = step.transition
    yield t.new
    if step.modulus is None or not t.moved:
        return
    noise = t.random(3).standard_normal(t.old.shape)
    for shift in (-t.move, 4 * t.move, t.length / norm(noise) * noise, 0.1 * t.size / norm(noise) * noise):
        yield t.before.moved(t.block, t.old + shift).into_domain(t.block)
