"""The methods once more, in plain NumPy, from the papers' boxes. They share no code with palmverify's.

palmverify's settings appear only as `Solver.claim`: what the solver's author tells the audit.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

import palmverify as pv
from benchmarks.faults.models import Model, Part, quartic_gradient, quartic_prox
from benchmarks.faults.penalties import Array, Point, soft

NU, CONTRACTION = 0.5, 0.9999**2


@dataclass
class Memory:
    """What a block keeps between its updates."""

    before: Array
    mu: float = 1.0
    rho: float = 0.0
    modulus: float = 1.0


class Turn(NamedTuple):
    """One block's turn in sweep k."""

    model: Model
    block: int
    z: Point
    k: int
    memory: Memory

    @property
    def part(self) -> Part:
        return self.model.parts[self.block]

    @property
    def x(self) -> Array:
        return self.z[self.block]

    @property
    def move(self) -> Array:
        return self.x - self.memory.before

    def at(self, x: Array) -> Point:
        return (*self.z[: self.block], x, *self.z[self.block + 1 :])

    def gradient(self, weight: float = 0.0) -> Array:
        return self.part.gradient(self.at(self.x + weight * self.move))

    def step(self, factor: float) -> float:
        return self.part.habits.step(1 / (factor * (self.part.modulus(self.z) or 1.0)), self.k)

    def weight(self, rho: float, force: float, share: float = NU * (1 - NU)) -> float:
        """TITAN's β: the μ sequence's, cut to what (14) allows where ‖G‖ ≤ force·β‖d‖."""
        memory = self.memory
        mu = (1 + math.sqrt(1 + 4 * memory.mu**2)) / 2
        offered, cap = (memory.mu - 1) / mu, math.sqrt(CONTRACTION * share * rho * memory.rho) / force
        memory.mu, memory.rho = mu, rho
        return self.part.habits.weight(min(offered, cap), offered)


class Result(NamedTuple):
    value: Array
    step: float | None = None
    weight: float | None = None
    multiplier: Array | None = None


@dataclass(frozen=True)
class Solver:
    """A block update, and the method that it is said to be."""

    name: str
    update: Callable[[Turn], Result]
    claim: Callable[[Model], Any]
    repeats: int = 1
    knows_moduli: bool = True


def run(solver: Solver, model_at: Callable[[int], Model], sweeps: int) -> Iterator[list[pv.Update]]:
    """The updates of each sweep. The model may depend on the sweep, so that a fault can begin late."""
    z = list(model_at(1).start)
    memories, past = [Memory(x) for x in z], [tuple(z)]
    for k in range(1, sweeps + 1):
        model, updates, past = model_at(k), [], [past[-1], tuple(z)]
        for i in model.order(k, len(z)):
            habits = model.parts[i].habits
            for repeat in range(solver.repeats if habits.active(k) else 0):
                seen = list(past[-habits.delay] if habits.delay else z)
                seen[i] = old = z[i]
                value, step, weight, multiplier = solver.update(Turn(model, i, tuple(seen), k, memories[i]))
                if habits.remembers_repeats or repeat == 0:
                    memories[i].before = old
                z[i] = habits.finish(old, value)
                updates.append(pv.Update(i, z[i], step and habits.reported_step(step), weight, multiplier))
        yield updates


def _forward_backward(turn: Turn, step: float) -> Result:
    momentum = turn.part.habits.momentum
    return Result(turn.part.prox(turn.x + momentum * turn.move - step * turn.gradient(), step, turn.z), step)


def _backtrack(turn: Turn) -> Result:
    f, gradient, unit = turn.model.f, turn.gradient(), turn.part.modulus(turn.model.start) or 1.0
    trial = turn.memory.modulus / 2 if turn.move.any() else turn.memory.modulus
    while True:
        result = _forward_backward(turn, 1 / (1.2 * trial * unit))
        move = result.value - turn.x
        excess = f(turn.at(result.value)) - f(turn.z) - np.sum(gradient * move)
        # Far above the true modulus only the rounding of f can fail the test.
        certain = trial * unit > 1e6 * turn.part.modulus(turn.z)
        if certain or excess <= turn.part.habits.slack * trial * unit / 2 * np.sum(move * move):
            turn.memory.modulus = trial
            return result
        trial *= 2


def _ipalm(turn: Turn) -> Result:
    habits, step = turn.part.habits, turn.step(3.0)
    alpha = habits.weight(0.2, 0.2) if turn.k > 1 else 0.0
    target = turn.x + alpha * turn.move - step * turn.gradient(habits.lookahead(0.1))
    return Result(turn.part.prox(target, step, turn.z), step, alpha)


def _minimise(turn: Turn, rho: float, weight: float = 0.0) -> Result:
    step = turn.part.habits.step(1 / rho, turn.k) if rho else math.inf
    if turn.part.minimiser is None:
        raise ValueError("this solver needs a minimiser")
    value = turn.part.minimiser(turn.z, turn.x + weight * turn.move, 1 / step)
    return Result(value, step if rho else None, weight)


def _titan(lookahead: float, damping: float = 0.0) -> Callable[[Turn], Result]:
    """§4.2: the gradient is taken at x + lookahead·βd, and damping·β times its last change is added."""

    def update(turn: Turn) -> Result:
        part, modulus = turn.part, turn.part.modulus(turn.z) or 1.0
        kappa = 1.0 if part.penalty.convex else 1.5
        rho, force = (1.0 if part.penalty.convex else kappa - 1) * modulus, kappa * modulus
        if part.convex and part.penalty.convex and lookahead == 1:
            weight = turn.weight(rho, force, share=1.0)  # Remark 11
        else:
            weight = turn.weight(rho, force + (damping if part.convex else lookahead + damping) * modulus)
        step, slope = turn.step(kappa), turn.gradient(part.habits.lookahead(lookahead * weight))
        if damping:
            slope = slope + damping * weight * (turn.gradient() - turn.gradient(-1.0))
        return Result(part.prox(turn.x + weight * turn.move - step * slope, step, turn.z), step, weight)

    return update


def _titan_claim(extrapolation: Any, repeats: int = 1) -> Callable[[Model], Any]:
    def claim(model: Model) -> Any:
        surrogate = pv.surrogates.Lipschitz([1.0 if part.penalty.convex else 1.5 for part in model.parts])
        return pv.TITAN(surrogate, extrapolation, order=pv.orders.Repeated(repeats))

    return claim


def _composite(turn: Turn) -> Result:
    """§4.5: a Nesterov step with the weighted l1 norm that touches the penalty."""
    modulus = turn.part.modulus(turn.z) or 1.0
    weight, step = turn.weight(modulus, modulus, share=1.0), turn.step(1.0)
    target = turn.x + weight * turn.move - step * turn.gradient(weight)
    return Result(soft(target, step * turn.part.penalty.tangent(turn.x)), step, weight)


def _quadratic(turn: Turn) -> Result:
    """§4.4 with a diagonal H and the heavy ball."""
    if turn.part.diagonal is None:
        raise ValueError("this solver needs a diagonal bound on the Hessian")
    diagonal = turn.part.diagonal(turn.z)
    weight = turn.weight(float(diagonal.min()), float(diagonal.max()))
    steps = turn.part.habits.step(1.0, turn.k) / diagonal
    target = turn.x + weight * turn.move - steps * turn.gradient()
    return Result(turn.part.prox(target, steps, turn.z), None, weight)


def _bregman(turn: Turn) -> Result:
    """§4.3 with the quartic kernel and the weak inertial force G = βd."""
    length, step = turn.model.length, turn.step(1.5)
    weight = turn.weight(1.5 * turn.part.modulus(turn.z), 1.0)
    dual = quartic_gradient(turn.x, length) + step * (weight * turn.move - turn.gradient())
    return Result(quartic_prox(dual, step * turn.part.penalty.size, length), step, weight)


def _stiffness(model: Model) -> float:
    return model.joint or 1.0


def _first_tolerance(model: Model) -> float:
    return 0.3 * max(model.length, math.sqrt(model.length))  # r mixes lengths with their squares


def _inexact(turn: Turn) -> Result:
    """Hu and Liu's Algorithm 2 on balls. The multiplier is bisected until (3.2) has √r ≤ ε."""
    habits, radius = turn.part.habits, turn.part.penalty.size
    step = habits.step(1 / (1.2 * _stiffness(turn.model)), turn.k)
    tolerance = habits.tolerance(_first_tolerance(turn.model) / turn.k**1.5, turn.k)
    target = turn.x - step * turn.gradient()
    low, high, multiplier = 0.0, 3 * float(np.linalg.norm(target)) / radius, 0.0
    for _ in range(habits.inner_steps):
        excess = float(np.sum((target / (1 + multiplier)) ** 2) - radius**2) / 2
        if max(excess, 0) + max(-multiplier * excess, 0) <= tolerance**2:
            break
        low, high = (multiplier, high) if excess > 0 else (low, multiplier)
        multiplier = (low + high) / 2
    return Result(target / (1 + multiplier), step, multiplier=np.array([multiplier]))


def _inexact_claim(model: Model) -> Any:
    return pv.InexactPALM(1.2 * _stiffness(model), pv.schedules.Power(_first_tolerance(model), 1.5))


PALM = Solver("PALM", lambda turn: _forward_backward(turn, turn.step(1.5)), lambda _: pv.PALM(1.5))
FORWARD_BACKWARD = Solver("forward-backward", PALM.update, lambda _: pv.ForwardBackward(1.5))
BACKTRACKING = Solver("PALM, backtracking", _backtrack, lambda _: pv.PALM(1.2), knows_moduli=False)
ASAP = Solver("ASAP", lambda turn: _forward_backward(turn, turn.step(1.5 / 2)), lambda _: pv.ASAP(1.5))
IPALM = Solver("iPALM", _ipalm, lambda _: pv.IPALM(0.2, 0.1, 3.0))
GAUSS_SEIDEL = Solver("Gauss–Seidel", lambda turn: _minimise(turn, 0.0), lambda _: pv.GaussSeidel())
PROXIMAL = Solver(
    "proximal Gauss–Seidel",
    lambda turn: _minimise(turn, _stiffness(turn.model) / 8),
    lambda model: pv.ProximalGaussSeidel(_stiffness(model) / 8),
)
NESTEROV = Solver("TITAN, Nesterov", _titan(1.0), _titan_claim(pv.extrapolations.Nesterov()))
REPEATS = Solver("TITAN, repeats", _titan(1.0), _titan_claim(pv.extrapolations.Nesterov(), 3), repeats=3)
HEAVY_BALL = Solver("TITAN, heavy ball", _titan(0.0), _titan_claim(pv.extrapolations.HeavyBall()))
TWO_POINT = Solver("TITAN, two points", _titan(0.5), _titan_claim(pv.extrapolations.TwoPoint()))
DAMPING = Solver("TITAN, Hessian damping", _titan(0.0, 0.5), _titan_claim(pv.extrapolations.HessianDamping()))
TITAN_PROXIMAL = Solver(
    "TITAN, proximal",
    lambda turn: _minimise(turn, rho := _stiffness(turn.model) / 8, turn.weight(rho, rho)),
    lambda model: pv.TITAN(pv.surrogates.Proximal(_stiffness(model) / 8)),
)
COMPOSITE = Solver(
    "TITAN, composite",
    _composite,
    lambda _: pv.TITAN(pv.surrogates.Composite(), pv.extrapolations.Nesterov()),
)
QUADRATIC = Solver("TITAN, quadratic", _quadratic, lambda _: pv.TITAN(pv.surrogates.Quadratic()))
BREGMAN = Solver(
    "TITAN, Bregman",
    _bregman,
    lambda _: pv.TITAN(pv.surrogates.Bregman(1.5), pv.extrapolations.WeakInertia()),
)
INEXACT = Solver("inexact PALM", _inexact, _inexact_claim)
