"""Mistakes in what a public solver is given. Each turns the right model into the one that the solver gets."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import approx_fprime

from benchmarks.faults.penalties import Array, Point, soft
from benchmarks.field.model import Model
from benchmarks.field.peers.pyproximal import Coupled
from benchmarks.field.penalties import FromPyProximal

Slip = Callable[[Model], Model]


def gradient(wrong: Callable[[Model, Point, Array], Array], block: int = 0) -> Slip:
    """The block's gradient is `wrong(model, z, the right gradient)`."""
    return lambda m: m.changed(block, gradient=lambda z: wrong(m, z, m.parts[block].gradient(z)))


def prox(wrong: Callable[[Array, float, float], Array], block: int = 0) -> Slip:
    """The block's prox is `wrong(x, step, the penalty's weight or radius)`."""
    return lambda m: m.changed(block, own_prox=lambda x, step: wrong(x, step, m.parts[block].penalty.size))


def modulus(wrong: Callable[[Model, Point], float], block: int = 0) -> Slip:
    """The block's modulus is `wrong(model, z)`."""
    return lambda m: m.changed(block, modulus=lambda z: wrong(m, z))


NO_RIDGE = gradient(lambda m, z, g: g - m.ridge * z[0])
DOUBLED = gradient(lambda m, z, g: 2 * g)
MEAN_FOR_SUM = gradient(lambda m, z, g: (g - m.ridge * z[0]) / len(m.data) + m.ridge * z[0])
FLIPPED_SIGMOID = gradient(
    lambda m, z, g: m.ridge * z[0] - m.matrix.T @ (m.data / (1 + np.exp(-m.data * (m.matrix @ z[0]))))
)
NO_MASK = gradient(lambda m, z, g: z[0].T @ (z[0] @ z[1] - m.mask * m.data) + m.ridge * z[1], block=1)
FIRST_GRADIENT = gradient(lambda m, z, g: m.parts[0].gradient(m.start))
FORWARD_DIFFERENCES = gradient(lambda m, z, g: approx_fprime(z[0], m.flat_value, 1e-4))
SQUARES_FOR_CAUCHY = gradient(lambda m, z, g: (z[0] @ z[1] - m.data) @ z[1].T)
NAN_FOR_MISSING = gradient(lambda m, z, g: m.mask * (z[0] @ z[1] - np.where(m.mask, m.data, np.nan)) @ z[1].T)

NO_STEP_IN_THRESHOLD = prox(lambda x, step, weight: soft(x, weight))
ONE_SIDED_THRESHOLD = prox(lambda x, step, weight: np.maximum(x - step * weight, 0))
ENTRIES_FOR_GROUPS = prox(lambda x, step, weight: soft(x, step * weight))
UNCLIPPED_GROUPS = prox(
    lambda x, step, weight: x * (1 - step * weight / np.linalg.norm(x, axis=1, keepdims=True))
)
REFLECTION = prox(lambda x, step, size: np.abs(x))
RESCALED_TO_SIMPLEX = prox(lambda x, step, size: np.maximum(x, 0) / np.maximum(x, 0).sum())
NO_PROJECTION = prox(lambda x, step, size: x)
NO_UPPER_BOUND = prox(lambda x, step, size: np.maximum(x, -size))
# The sign is taken after shrinking, so it is 0/0 in every entry that the threshold removes.
ZERO_BY_ZERO = prox(lambda x, step, weight: soft(x, step * weight) ** 2 / soft(x, step * weight))

NORM_FOR_SQUARE = modulus(lambda m, z: float(np.linalg.norm(m.matrix, 2)))
LARGEST_COLUMN = modulus(lambda m, z: float(np.max(np.sum(m.matrix**2, axis=0))))
FIRST_MODULUS = modulus(lambda m, z: m.parts[1].modulus(m.start), block=1)
LARGEST_GRAM_ENTRY = modulus(lambda m, z: float(np.max(z[1] @ z[1].T)))


def short_power_iteration(model: Model) -> Model:
    """The modulus of least squares from two steps of the power method."""
    gram = model.matrix.T @ model.matrix
    vector = gram @ np.random.default_rng(0).standard_normal(len(gram))
    return model.changed(0, modulus=lambda z: float(np.linalg.norm(gram @ vector) / np.linalg.norm(vector)))


def swapped_proxes(model: Model) -> Model:
    first, second = model.parts
    return model.changed(0, own_prox=second.prox).changed(1, own_prox=first.prox)


def swapped_moduli(model: Model) -> Model:
    first, second = model.parts
    return model.changed(0, modulus=second.modulus).changed(1, modulus=first.modulus)


def pyproximal_l0(model: Model) -> Model:
    """PyProximal's `L0` as the prox of the ℓ₀ penalty."""
    return model.changed(0, own_prox=FromPyProximal("L0", arguments=(model.parts[0].penalty.size,)).prox)


class LateUpdate(Coupled):
    """Takes in the new first block only when the sweep is over."""

    def updatex(self, x: Array) -> None:
        self.pending = x

    def updatey(self, y: Array) -> None:
        self.x, self.y = self.pending, y


def misplaced_bracket(k: int) -> float:
    """FISTA's weight of sweep k if t follows 1 + √(1 + 4t²)/2."""
    t, weight = 1.0, 0.0
    for _ in range(k - 1):
        following = 1 + np.sqrt(1 + 4 * t * t) / 2
        t, weight = following, (t - 1) / following
    return weight
