"""TITAN's surrogates as the solver uses them: each minimises u(x) − ⟨G, x⟩ + g(x) for a given force G."""

import math
from abc import ABC, abstractmethod
from typing import cast

import numpy as np

from palmverify.arrays import EPSILON, Array, Point, inner, norm, real_array, with_block
from palmverify.driver import BreakdownError, Visit
from palmverify.methods.gauss_seidel import minimise_block
from palmverify.parameters import surrogates
from palmverify.parameters.case import Case, Curvature, matrix_curvature
from palmverify.problem import Problem, evaluate, shaped_like
from palmverify.run import Status

MOST_INNER_STEPS = 100_000


class Model(ABC):
    """A surrogate at the block's current value x. `modulus` scales its distance, and is L if there is one."""

    def __init__(self, problem: Problem, case: Case, visit: Visit, x: Array) -> None:
        self.problem, self.case, self.visit, self.x = problem, case, visit, x
        self.block = problem.blocks[visit.block]
        self.term = self.block.term.majoriser(x) if case.composite else self.block.term

    @property
    def z(self) -> Point:
        return with_block(self.visit.z, self.visit.block, self.x)

    def stated_modulus(self) -> float | None:
        """None if the modulus has to be found by backtracking."""
        return 1.0

    def curvature(self, modulus: float) -> Curvature:
        return Curvature(modulus, modulus)

    def pull(self, shift: Array, modulus: float) -> Array:
        """The force that moves the centre of the distance from x to x + shift."""
        return self.case.kappa * modulus * shift

    def distance(self, value: Array, anchor: Array) -> float:
        length = norm(value - anchor)
        return 0.5 * length * length

    @abstractmethod
    def minimise(self, force: Array | float, modulus: float) -> Array: ...

    def prox(self, target: Array, step: float) -> Array:
        return self.problem.prox(self.visit.block, target, step, self.z, self.term)


class LipschitzModel(Model):
    def stated_modulus(self) -> float | None:
        return self.visit.restriction.modulus(self.x)

    def minimise(self, force: Array | float, modulus: float) -> Array:
        return self.step_from(self.x, self.visit.restriction.gradient(self.x) - force, modulus)

    def step_from(self, centre: Array, slope: Array, modulus: float) -> Array:
        step = 1 / (self.case.kappa * modulus)
        return self.prox(centre - step * slope, step)


class ProximalModel(Model):
    def minimise(self, force: Array | float, modulus: float) -> Array:
        rho = self.case.kappa
        return minimise_block(
            self.problem, self.visit.block, self.z, self.x + force / rho if rho else self.x, rho
        )


class CustomModel(Model):
    def stated_modulus(self) -> float | None:
        return cast(surrogates.Custom, self.case.surrogate).rho_at(self.visit.block, self.z)

    def minimise(self, force: Array | float, modulus: float) -> Array:
        index, surrogate = self.visit.block, cast(surrogates.Custom, self.case.surrogate)
        value = surrogate.minimise(index, self.z, force + np.zeros_like(self.x))
        return shaped_like(value, self.x, f"the surrogate's minimiser in block {index}")


class BregmanModel(Model):
    def __init__(self, problem: Problem, case: Case, visit: Visit, x: Array) -> None:
        super().__init__(problem, case, visit, x)
        self.kernel = self.block.kernel_at(self.z)
        self.dual = shaped_like(self.kernel.gradient(x), x, f"the kernel's gradient in block {visit.block}")

    def stated_modulus(self) -> float | None:
        return evaluate(self.kernel.modulus, self.z, f"the kernel's modulus in block {self.visit.block}")

    def curvature(self, modulus: float) -> Curvature:
        return Curvature(modulus * self.kernel.strong_convexity, math.inf)

    def pull(self, shift: Array, modulus: float) -> Array:
        return self.case.kappa * modulus * (self.kernel.gradient(self.x + shift) - self.dual)

    def distance(self, value: Array, anchor: Array) -> float:
        kernel, move = self.kernel, value - anchor
        if norm(move) < 1e-5 * norm(anchor):  # the values cancel here, and φ is all but quadratic
            return 0.5 * inner(kernel.gradient(value) - kernel.gradient(anchor), move)
        return float(kernel.value(value) - kernel.value(anchor)) - inner(kernel.gradient(anchor), move)

    def minimise(self, force: Array | float, modulus: float) -> Array:
        step = 1 / (self.case.kappa * modulus)
        value = self.kernel.prox(self.dual + step * (force - self.visit.restriction.gradient(self.x)), step)
        return shaped_like(value, self.x, f"the kernel's prox in block {self.visit.block}")


class QuadraticModel(Model):
    def __init__(self, problem: Problem, case: Case, visit: Visit, x: Array) -> None:
        super().__init__(problem, case, visit, x)
        stated = self.block.curvature(self.z) if self.block.curvature else None
        self.matrix = real_array(stated, f"the curvature of block {visit.block}", finite=False)
        self.bounds = matrix_curvature(self.matrix, x, visit.block)
        if math.isnan(self.bounds.low):
            raise BreakdownError(Status.DIVERGED, f"the curvature of block {visit.block} is NaN or infinite")

    def curvature(self, modulus: float) -> Curvature:
        return self.bounds

    def pull(self, shift: Array, modulus: float) -> Array:
        if self.matrix.shape == shift.shape:
            return self.case.kappa * self.matrix * shift
        return self.case.kappa * (self.matrix @ shift.ravel()).reshape(shift.shape)

    def minimise(self, force: Array | float, modulus: float) -> Array:
        slope = self.visit.restriction.gradient(self.x) - force
        if self.matrix.shape == self.x.shape and self.term.entrywise and self.problem.coupling is None:
            steps = 1 / (self.case.kappa * self.matrix)
            return self.prox(self.x - steps * slope, cast(float, steps))
        return self._iterate(slope)

    def _iterate(self, slope: Array) -> Array:
        """Forward-backward on the subproblem, down to rounding.

        A convex term gets momentum and the minimiser. Another gets a fixed point that lies no higher than x,
        which is all that the NSDP needs.
        """
        step = 1 / (self.case.kappa * self.bounds.high)
        root = math.sqrt(self.bounds.low / self.bounds.high)
        momentum = (1 - root) / (1 + root) if self.case.convex_term else 0.0
        value = ahead = self.x
        for _ in range(MOST_INNER_STEPS):
            target = ahead - step * (slope + self.pull(ahead - self.x, 1.0))
            following = self.prox(target, step)
            floor = 2 * EPSILON * (norm(self.x) + norm(target) + step * norm(slope))
            if not norm(following - ahead) > floor + self.term.prox_error(target, step):
                return following
            value, ahead = following, following + momentum * (following - value)
        raise BreakdownError(
            Status.STALLED,
            f"the curvature of block {self.visit.block} is too ill-conditioned to minimise with",
        )


MODELS: dict[type, type[Model]] = {
    surrogates.Lipschitz: LipschitzModel,
    surrogates.Proximal: ProximalModel,
    surrogates.Bregman: BregmanModel,
    surrogates.Quadratic: QuadraticModel,
    surrogates.Custom: CustomModel,
}
