"""The coupling of Nikolova and Tan's family (14): a bilinear fit to data, under constraints."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from palmverify.applications.bilinear.potentials import Potential, Square
from palmverify.applications.bilinear.regularisers import norm_bound
from palmverify.arrays import EPSILON, Array, Point, inner, norm, real_array, with_block
from palmverify.errors import InputError
from palmverify.problem import Coupling

MOST_INNER_STEPS = 100_000


@dataclass(frozen=True)
class Bilinear:
    """A bilinear map b(x, y). `ENTRYWISE` and `MATRIX` are the two commonest.

    Parameters
    ----------
    value
        `value(x, y)` is b(x, y).
    adjoint
        `adjoint(i, r, z)` is the gradient of ⟨b(z), r⟩ in block i.
    gain
        `gain(i, z)` bounds the norm of b as a linear map of block i, the other block fixed at z.
    norm
        An N with ‖b(x, y)‖ ≤ N‖x‖‖y‖.

    Examples
    --------
    >>> ENTRYWISE.gain(0, (np.ones(2), np.array([2.0, -3.0])))
    3.0
    """

    value: Callable[[Array, Array], Array]
    adjoint: Callable[[int, Array, Point], Array]
    gain: Callable[[int, Point], float]
    norm: float = 1.0


ENTRYWISE = Bilinear(np.multiply, lambda i, r, z: r * z[1 - i], lambda i, z: float(np.abs(z[1 - i]).max()))
MATRIX = Bilinear(
    np.matmul, lambda i, r, z: z[0].T @ r if i else r @ z[1].T, lambda i, z: norm_bound(z[1 - i])
)


class IntervalConstraint(Coupling):
    """The indicator of a set in which, with one block fixed, each entry of the other has its own interval."""


def product_ceiling(ceiling: Any) -> IntervalConstraint:
    """The constraint x ≥ 0, y ≥ 0, x·y ≤ ceiling, entry by entry. It is not a product of two sets.

    On its curved edge the partial subgradients need not form a subgradient, as in Nikolova and Tan's
    Example 4.2(a). There ASAP still descends, but it may stop at a point that is critical only in each block.

    Examples
    --------
    >>> product_ceiling(1.0).prox(0, np.array([5.0, -1.0]), 1.0, (np.zeros(2), np.array([4.0, 0.0]))).tolist()
    [0.25, 0.0]
    """
    limit = real_array(ceiling, "ceiling")
    if not np.all(limit > 0):
        raise InputError("the ceiling must be above 0")

    def value(z: Point) -> float:
        inside = np.all(z[0] >= 0) and np.all(z[1] >= 0) and np.all(z[0] * z[1] <= limit * (1 + 4 * EPSILON))
        return 0.0 if inside else math.inf

    def prox(index: int, x: Array, step: float, z: Point) -> Array:
        with np.errstate(divide="ignore", over="ignore"):
            return np.clip(x, 0, limit / np.abs(z[1 - index]))

    return IntervalConstraint(value, prox, convex=True)


@dataclass(frozen=True, eq=False)
class Fidelity:
    """h(x, y) = weight · Σₖ ψ(bₖ(x, y) − dataₖ)."""

    data: Array
    product: Bilinear
    potential: Potential
    weight: float

    def _residual(self, z: Point) -> Array:
        model = self.product.value(z[0], z[1])
        if np.shape(model) != self.data.shape:
            raise InputError(f"the product has shape {np.shape(model)}, but the data have {self.data.shape}")
        return model - self.data

    def value(self, z: Point) -> float:
        return self.weight * float(np.sum(self.potential.value(self._residual(z))))

    def gradient(self, index: int, z: Point) -> Array:
        residual = self._residual(z)
        return self.product.adjoint(index, self.weight * self.potential.weight(residual) * residual, z)

    def modulus(self, index: int, z: Point) -> float:
        """The Lipschitz modulus of the gradient in its own block."""
        return self.weight * self.potential.lipschitz * self.product.gain(index, z) ** 2

    def constants(self, radii: Sequence[float]) -> tuple[float, float]:
        """Lipschitz constants of either gradient in its own block and in the other (the ξ of their (38)).

        `radii` bound the blocks' norms or, for the entrywise product, their largest entries.
        """
        scale, gain = self.weight * self.potential.lipschitz, self.product.norm
        data = float(np.abs(self.data).max()) if self.product is ENTRYWISE else norm(self.data)
        return scale * (gain * max(radii)) ** 2, scale * gain * (2 * gain * radii[0] * radii[1] + data)

    def prox(self, index: int, x: Array, step: float, z: Point, constraint: Coupling) -> Array:
        """The prox of h plus the constraint in one block."""
        quadratic = self.product is ENTRYWISE and self.potential == Square()
        if quadratic and isinstance(constraint, IntervalConstraint):
            pull = 2 * step * self.weight * z[1 - index]
            return constraint.prox(index, (x + pull * self.data) / (1 + pull * z[1 - index]), step, z)
        return self._iterated_prox(index, x, step, z, constraint)

    def _iterated_prox(self, index: int, x: Array, step: float, z: Point, constraint: Coupling) -> Array:
        """Proximal gradient steps from the current block, until they move it by no more than rounding.

        A convex subproblem gets restarted momentum. Any other gets none, so that its value never rises above
        the current block's, which is all that ASAP's decrease needs.
        """
        modulus = self.modulus(index, z) + 1 / step
        convex = self.potential.convex and bool(np.broadcast_to(constraint.convex, 2)[index])
        root = math.sqrt(modulus * step)
        momentum = (root - 1) / (root + 1) if convex else 0.0
        current = ahead = z[index]
        for _ in range(MOST_INNER_STEPS):
            slope = self.gradient(index, with_block(z, index, ahead)) + (ahead - x) / step
            new = constraint.prox(index, ahead - slope / modulus, 1 / modulus, z)
            if not norm(new - ahead) > 8 * EPSILON * max(norm(new), norm(x), norm(z[index])):
                return new
            overshot = inner(ahead - new, new - current) > 0
            current, ahead = new, new if overshot else new + momentum * (new - current)
        raise InputError(
            f"the prox of the coupling in block {index} did not settle in {MOST_INNER_STEPS} steps: "
            "take a shorter step, with a larger gamma"
        )
