"""The subproblems of TITAN's other surrogates: Bregman, quadratic, proximal, and a user's own."""

import math
from typing import cast

from palmverify.arrays import Array, inner, norm, real_array
from palmverify.identification.subproblems import Euclidean, Subproblem
from palmverify.parameters import surrogates
from palmverify.parameters.case import Curvature, matrix_curvature
from palmverify.problem import Kernel, evaluate, shaped_like
from palmverify.stream.once import once


class Bregman(Subproblem):
    """The mirror step with a kernel φ."""

    @once
    def kernel(self) -> Kernel:
        return self.source.problem.blocks[self.block].kernel_at(self.source.z)

    def stated_modulus(self) -> float | None:
        return evaluate(self.kernel.modulus, self.source.z, f"the kernel's modulus in block {self.block}")

    @property
    def curvature(self) -> Curvature:
        return Curvature(self.modulus * self.kernel.strong_convexity, math.inf)

    def mirror(self, u: Array) -> Array:
        return (
            shaped_like(self.kernel.gradient(u), u, f"the kernel's gradient in block {self.block}")
            / self.step
        )

    def distance(self, u: Array, v: Array) -> float:
        return float(self.kernel.value(u) - self.kernel.value(v)) / self.step - inner(self.mirror(v), u - v)

    @once
    def solution(self) -> Array:
        dual = self.step * (self.mirror(self.centre) - self.slope)
        value = self.kernel.prox(dual, self.prox_factor * self.step)
        return shaped_like(value, self.x, f"the kernel's prox in block {self.block}")

    @once
    def reach(self) -> float:
        dual = self.step * (norm(self.mirror(self.x)) + self.slope_scale)
        return self.transition.size + dual / self.kernel.strong_convexity

    def _iterate_effect(self) -> float:
        # The sensitivity 1/ρ_φ in `reach` is a worst case; the effect on the values is bounded without it.
        t = self.transition
        kernel = sum(abs(float(self.kernel.value(u))) for u in (self.x, t.new)) / self.step
        return t.allowance(kernel + (self.slope_scale + norm(self.mirror(self.x))) * t.size)


class Quadratic(Subproblem):
    """The step in the metric of a matrix H."""

    @once
    def matrix(self) -> Array:
        stated = self.source.problem.blocks[self.block].curvature
        return real_array(
            stated and stated(self.source.z), f"the curvature of block {self.block}", finite=False
        )

    @once
    def curvature(self) -> Curvature:
        low, high = matrix_curvature(self.matrix, self.x, self.block)
        return Curvature(self.modulus * low, self.modulus * high)

    @property
    def stiffness(self) -> float:
        return self.case.kappa * self.curvature.high

    def mirror(self, u: Array) -> Array:
        product = self.matrix * u if self.matrix.shape == u.shape else self.matrix @ u.ravel()
        return product.reshape(u.shape) / self.step

    def distance(self, u: Array, v: Array) -> float:
        return 0.5 * inner(self.mirror(u - v), u - v)

    @once
    def solution(self) -> Array:
        """One forward-backward step from the iterate itself, which a minimiser does not leave."""
        new, step = self.transition.new, 1 / self.stiffness
        return self.prox(new - step * (self.slope + self.mirror(new - self.centre)), step)

    @property
    def reference_error(self) -> float:
        return 2 * self.term.prox_error(self.transition.new, 1 / self.stiffness)

    @once
    def reach(self) -> float:
        return self.transition.size + self.slope_scale / self.stiffness


class _Implicit(Subproblem):
    """A subproblem that a user's function minimises. Its conditioning is unknown, so values are compared."""

    @property
    def unique(self) -> bool:
        return False

    @once
    def reach(self) -> float:
        return self.transition.size

    def _iterate_effect(self) -> float:
        return self.tolerance * (self.slope_scale + self.stiffness * self.transition.size)

    def value(self, u: Array) -> float:
        return self.smooth_surrogate(u) - inner(self.force, u - self.x) + self.nonsmooth(u)


class Proximal(_Implicit):
    """Exact minimisation with a proximal term. Plain Gauss–Seidel has an infinite step."""

    def smooth_surrogate(self, u: Array) -> float:
        return self.at(u).smooth + self.distance(u, self.x)

    @once
    def solution(self) -> Array:
        minimiser = self.source.problem.blocks[self.block].minimiser
        centre = self.x + self.step * self.force if self.weight else self.x.copy()
        value = minimiser and minimiser(self.source.z, centre, 1 / self.step)
        return shaped_like(value, self.x, f"the minimiser of block {self.block}")


class Custom(_Implicit):
    """A user's own surrogate."""

    @property
    def surrogate(self) -> surrogates.Custom:
        return cast(surrogates.Custom, self.case.surrogate)

    def stated_modulus(self) -> float | None:
        return self.surrogate.rho_at(self.block, self.source.z)

    def smooth_surrogate(self, u: Array) -> float:
        return float(self.surrogate.value(self.block, u, self.source.z))

    @once
    def solution(self) -> Array:
        value = self.surrogate.minimise(self.block, self.source.z, self.force.copy())
        return shaped_like(value, self.x, f"the surrogate's minimiser in block {self.block}")


SUBPROBLEMS: dict[type, type[Subproblem]] = {
    surrogates.Lipschitz: Euclidean,
    surrogates.Bregman: Bregman,
    surrogates.Quadratic: Quadratic,
    surrogates.Proximal: Proximal,
    surrogates.Custom: Custom,
}
