"""Each update's step and weight: as the method's rule gives them, as the trace states them, or inferred."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeGuard

from palmverify.arrays import Array, norm
from palmverify.identification.fitting import around, fit
from palmverify.identification.subproblems import SUBPROBLEMS, Subproblem
from palmverify.parameters.case import Case
from palmverify.parameters.extrapolations import BregmanHeavyBall
from palmverify.problem import usable_modulus
from palmverify.stream.sweeps import Sweep, Transition

WEIGHTS = (1e-5, 1e-3, 0.03, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.3, 2.0, 4.0)


@dataclass(frozen=True)
class Step:
    """An update with its subproblem.

    Attributes
    ----------
    modulus
        The modulus that the problem states here, or None if the solver found its own.
    step_known
        False if neither a modulus nor the trace gives the step, so that it was fitted to the iterate.
    previous_eta
        The η of the block's last update, or None in its first.
    """

    subproblem: Subproblem
    modulus: float | None
    step_known: bool
    previous_eta: float | None

    @property
    def transition(self) -> Transition:
        return self.subproblem.transition

    @property
    def drop(self) -> float:
        """By how much the objective fell."""
        return self.transition.before.objective - self.transition.after.objective


@dataclass
class _Memory:
    mu: float = 1.0
    eta: float | None = None
    step: float | None = None


class Reconstruction:
    """Gives the monitors of one audit the steps of the current sweep, worked out once.

    Attributes
    ----------
    inferred_steps, inferred_weights
        How many were fitted to the iterates.
    """

    def __init__(self, cases: list[Case], restarts: bool) -> None:
        self.cases, self._restarts = cases, restarts
        self.inferred_steps = self.inferred_weights = 0
        self._memories = [_Memory() for _ in cases]
        self._latest: tuple[int, list[Step]] = (0, [])

    def __call__(self, sweep: Sweep) -> list[Step]:
        if self._latest[0] != sweep.iteration:
            self._latest = (sweep.iteration, [self._step(transition) for transition in sweep.transitions])
        return self._latest[1]

    def _step(self, transition: Transition) -> Step:
        case, memory, update = (
            self.cases[transition.block],
            self._memories[transition.block],
            transition.update,
        )
        blank = SUBPROBLEMS[type(case.surrogate)](transition, case, transition.before)
        memory.mu, offered = case.extrapolation.advance(memory.mu)

        def at_step(step: float) -> Subproblem:
            subproblem = replace(blank, step=step)
            if transition.previous is None or not any(case.ratios):
                return subproblem
            # A fixed weight binds the solver whatever it reports, unless a restart has dropped it.
            restarted = self._restarts and update.extrapolation == 0
            weight = update.extrapolation if case.weight is None or restarted else case.weight
            if weight is None:
                weight = _default_weight(subproblem, transition.previous, offered, memory.eta or 0.0)
            return replace(subproblem, weight=weight)

        modulus = blank.stated_modulus()
        # With a modulus of 0 any step is allowed, so the solver's own choice is taken.
        step = step_for(case, modulus) if is_usable(modulus) else update.step
        if step is None:
            subproblem = self._infer_step(at_step, memory, memory.step or _first_step(blank))
        else:
            subproblem, memory.step = at_step(step), step
        if subproblem.weight and update.extrapolation is None and not subproblem.matches:
            subproblem = self._infer_weight(subproblem, memory.eta or 0.0)
        result = Step(subproblem, modulus, step is not None, memory.eta)
        memory.eta = case.eta(subproblem.curvature)
        return result

    def _infer_step(
        self, at_step: Callable[[float], Subproblem], memory: _Memory, guess: float
    ) -> Subproblem:
        self.inferred_steps += 1
        step, subproblem = fit(at_step, guess, around(guess, 24))
        if not subproblem.matches or not subproblem.transition.moved:
            return subproblem
        if not at_step(0.99 * step).matches:
            memory.step = step  # only a step that the iterate pins down is a guess for the next
            return subproblem
        # A range of steps gives this iterate, as at a vertex. The shortest claims least about the modulus.
        short, long = step * 2.0**-40, step
        for _ in range(40):
            middle = math.sqrt(short * long)
            short, long = (short, middle) if at_step(middle).matches else (middle, long)
        return at_step(long)

    def _infer_weight(self, stated: Subproblem, previous_eta: float) -> Subproblem:
        """The subproblem with the weight that was used, if the method allows it; else the stated one."""
        plain = replace(stated, weight=0.0)
        if stated.case.weight is not None:
            return plain if self._restarts and plain.matches else stated
        found = (
            plain if plain.matches else fit(lambda w: replace(stated, weight=w), stated.weight, WEIGHTS)[1]
        )
        if found.matches and nsdp_gamma(found) <= stated.case.contraction * previous_eta:
            self.inferred_weights += 1
            return found
        return stated


def step_for(case: Case, modulus: float) -> float:
    """1/(κL)."""
    return 1 / (case.kappa * modulus) if case.kappa else math.inf


def is_usable(modulus: float | None) -> TypeGuard[float]:
    """Whether a stated modulus fixes the step."""
    return modulus is not None and usable_modulus(modulus) == modulus < math.inf


def nsdp_gamma(subproblem: Subproblem) -> float:
    """The γ of an update's NSDP."""
    case, curvature, previous = subproblem.case, subproblem.curvature, subproblem.transition.previous
    measured = 0.0
    if subproblem.weight and previous is not None and case.force_bound(curvature) is None and previous.any():
        measured = max(norm(subproblem.force) - force_allowance(subproblem), 0.0) / norm(previous)
    return case.gamma(curvature, subproblem.weight, measured)


def force_allowance(subproblem: Subproblem) -> float:
    """The allowance of ‖G‖, which is a difference of gradients."""
    mirrored = max(norm(subproblem.mirror(u)) for u in (subproblem.x, subproblem.centre))
    return subproblem.transition.allowance(mirrored + subproblem.slope_scale)


def _default_weight(subproblem: Subproblem, previous: Array, offered: float, previous_eta: float) -> float:
    case = subproblem.case
    largest = case.largest_weight(subproblem.curvature, previous_eta)
    if largest is not None:
        return min(offered, largest)
    shrink = case.extrapolation.shrink if isinstance(case.extrapolation, BregmanHeavyBall) else 0.5
    weight = offered if previous.any() else 0.0
    while weight > 1e-12 and nsdp_gamma(replace(subproblem, weight=weight)) > case.contraction * previous_eta:
        weight *= shrink
    return weight


def _first_step(blank: Subproblem) -> float:
    slope = norm(blank.slope)
    return blank.transition.length / slope if slope and blank.transition.length else 1.0
