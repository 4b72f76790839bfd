"""TITAN's block update: x⁺ = argmin u(x) − ⟨G, x⟩ + g(x) (Hien, Phan and Gillis, (6))."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from palmverify.arrays import EPSILON, Array, norm
from palmverify.driver import BlockState, Rule, Visit
from palmverify.methods.backtracking import backtrack, checked_modulus, descends
from palmverify.methods.models import MODELS, LipschitzModel, Model
from palmverify.methods.proximal_gradient import proximal_gradient
from palmverify.parameters.case import Case
from palmverify.parameters.extrapolations import BregmanHeavyBall
from palmverify.problem import Problem
from palmverify.updates import Update

SMALLEST_WEIGHT = 1e-12


class Memory(NamedTuple):
    """What a block's next update needs from its last one."""

    mu: float = 1.0
    eta: float = 0.0
    modulus: float | None = None


def titan_rule(problem: Problem, cases: list[Case]) -> Rule:
    """The update for any surrogate and extrapolation."""
    # Repeats of a block meet the same curvature, and so the same η and the same cap.
    etas = [lru_cache(maxsize=1)(case.eta) for case in cases]
    caps = [lru_cache(maxsize=1)(case.largest_weight) for case in cases]

    def rule(visit: Visit, state: BlockState) -> tuple[Update, Memory]:
        case, memory = cases[visit.block].at(visit.iteration - 1), state.memory or Memory()
        model = MODELS[type(case.surrogate)](problem, case, visit, state.value)
        mu, offered = case.extrapolation.advance(memory.mu)

        def attempt(modulus: float) -> tuple[Array, float]:
            weight = 0.0
            if state.previous is not None and case.inertial and visit.with_inertia:
                weight = case.weight or _default_weight(model, state, modulus, offered, caps[visit.block])
            return _step(model, state, weight, modulus), weight

        stated = 1 / (case.kappa * case.step) if case.step else model.stated_modulus()
        if stated is None:
            last = (memory.modulus, state.move_norm)
            (value, weight), modulus = backtrack(
                visit,
                state.value,
                last,
                attempt,
                lambda trial, modulus: _is_modulus(model, state, *trial, modulus),
            )
        else:
            modulus = checked_modulus(stated, visit)
            value, weight = attempt(modulus)
        step = 1 / (case.kappa * modulus) if case.kappa else None
        update = Update(visit.block, value, step, weight, iteration=visit.iteration)
        return update, Memory(mu, etas[visit.block](model.curvature(modulus)), modulus)

    return rule


def _step(model: Model, state: BlockState, weight: float, modulus: float) -> Array:
    ratios = model.case.ratios
    if not isinstance(model, LipschitzModel) or ratios.damping or ratios.force:
        return model.minimise(_force(model, state.move, weight, modulus) if weight else 0.0, modulus)
    # In (22) the gradient at x cancels against the surrogate's, so one gradient is enough.
    if ratios.lookahead == ratios.centre or not weight:
        step = 1 / (model.case.kappa * modulus)
        return proximal_gradient(model.problem, model.visit, state, model.term, step, ratios.centre * weight)
    move = weight * state.move
    slope = model.visit.restriction.gradient(model.x + ratios.lookahead * move)
    return model.step_from(model.x + ratios.centre * move, slope, modulus)


def _force(model: Model, move: Array, weight: float, modulus: float) -> Array:
    """The inertial force G; see `extrapolations.Ratios`."""
    centre, lookahead, damping, weak = (weight * ratio for ratio in model.case.ratios)
    x, gradient = model.x, model.visit.restriction.gradient
    force = model.pull(centre * move, modulus) + weak * move
    if lookahead:
        force = force + (gradient(x) - gradient(x + lookahead * move))
    if damping:
        force = force + damping * (gradient(x - move) - gradient(x))
    return force


def _default_weight(
    model: Model, state: BlockState, modulus: float, offered: float, cap: Callable[..., float | None]
) -> float:
    """The μ sequence's weight, cut down until (14) holds."""
    case, curvature = model.case, model.curvature(modulus)
    largest = cap(curvature, state.memory.eta)
    if largest is not None:
        return min(offered, largest)
    shrink = case.extrapolation.shrink if isinstance(case.extrapolation, BregmanHeavyBall) else 0.5
    weight = offered
    while weight > SMALLEST_WEIGHT and state.move_norm > 0:
        size = norm(_force(model, state.move, weight, modulus)) / state.move_norm
        if case.gamma(curvature, weight, size) <= case.contraction * state.memory.eta:
            return weight
        weight *= shrink
    return 0.0


def _is_modulus(model: Model, state: BlockState, value: Array, weight: float, modulus: float) -> bool:
    """Whether a trial modulus does, on this step, everything that the NSDP's proof asks of a true one."""
    anchors, case = [model.x], model.case
    if weight and isinstance(model, LipschitzModel):
        if case.ratios.lookahead:
            anchors.append(model.x + case.ratios.lookahead * weight * state.move)
        bound = case.force_bound(model.curvature(modulus))
        rounding = 4 * EPSILON * (norm(model.visit.restriction.gradient(model.x)) + modulus * norm(model.x))
        size = norm(_force(model, state.move, weight, modulus))
        if bound is not None and not size <= bound * weight * state.move_norm * (1 + 4 * EPSILON) + rounding:
            return False
    return all(
        descends(model.problem, model.visit, anchor, value, modulus, model.distance(value, anchor))
        for anchor in anchors
    )
