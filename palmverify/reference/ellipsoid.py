"""The certified projection onto an ellipsoid.

For any y and λ ≥ 0, let g = y − x̃ + λ∇h(y) and e = y − x̄. If the target is outside, h(x̄) = 0, and

    ⟨e, g⟩ = ‖e‖² + (λ + λ̄) e'Be / 2 + (λ − λ̄) h(y),   so   ‖e‖ ≤ ‖g‖ + √(max(λ, λ̄) |h(y)|).

The centre is a Slater point, which bounds λ̄. The square root needs h(y) far below the rounding of a float,
so y is refined as a sum of floats, and g and h are evaluated exactly.
"""

import math
from weakref import WeakKeyDictionary

import numpy as np

from palmverify.arrays import EPSILON, Array, norm
from palmverify.reference.base import Projection, norm_above, round_up
from palmverify.reference.dyadic import Dyadic
from palmverify.sets import Ellipsoid

_NEWTON_STEPS, _REFINEMENTS = 100, 40


class ExactForm:
    """h and ∇h of an ellipsoid, without rounding.

    Attributes
    ----------
    depth
        A lower bound on −h at the computed centre, and so on radius²/2.
    """

    def __init__(self, region: Ellipsoid) -> None:
        self._B = (Dyadic.of(region.B) + Dyadic.of(region.B.T)).half()
        self._c, self._alpha = Dyadic.of(region.c), Dyadic.of(region.alpha)
        self.depth = -float(self(Dyadic.of(region.centre))[0].rounded()[0]) * (1 - EPSILON)

    def __call__(self, x: Dyadic) -> tuple[Dyadic, Dyadic]:
        image = self._B * x if self._B.integers.ndim == 1 else self._B @ x
        return x @ (image.half() + self._c) - self._alpha, image + self._c


_FORMS: WeakKeyDictionary[Ellipsoid, ExactForm] = WeakKeyDictionary()


def exact_form(region: Ellipsoid) -> ExactForm:
    """The set's `ExactForm`, built once."""
    if region not in _FORMS:
        _FORMS[region] = ExactForm(region)
    return _FORMS[region]


def polish(region: Ellipsoid, target: Array, point: Array, multiplier: Array) -> Projection:
    """The projection of `target`, from a rough one."""
    form, exact_target = exact_form(region), Dyadic.of(target)
    if form(exact_target)[0].integers[0] <= 0:
        return Projection(target.copy(), 0.0, np.zeros(1))
    point, weight = _solve_secular(region, target, point)
    if form.depth <= 0:
        return Projection(point, math.inf, np.array([weight]))
    largest_weight = round_up(norm_above(target - region.centre) ** 2 / (2 * form.depth))
    y, exact_weight = Dyadic.of(point), Dyadic.of(weight)
    best = (math.inf, y, weight)
    for _ in range(_REFINEMENTS):
        level, normal = form(y)
        g, h = (y - exact_target + exact_weight * normal).rounded(), float(level.rounded()[0])
        root = math.sqrt(max(weight, largest_weight)) * math.sqrt(abs(h) + math.ulp(0.0))
        error = round_up(norm_above(g) + root)
        if error < best[0]:
            best = (error, y, weight)
        if error <= EPSILON * norm(point) / 4 or not error < 1e3 * best[0]:
            break
        move, change = _newton_step(region, weight, normal.rounded(), g, h)
        if not np.isfinite(move).all():
            break
        y, exact_weight = y + Dyadic.of(move), exact_weight + Dyadic.of(change)
        if exact_weight.integers[0] < 0:
            exact_weight = Dyadic.of(0.0)
        weight = float(exact_weight.rounded()[0])
    error, y, weight = best
    point = y.rounded()
    return Projection(
        point, round_up(error + norm_above((y - Dyadic.of(point)).rounded())), np.array([weight])
    )


def _solve_secular(region: Ellipsoid, target: Array, rough: Array) -> tuple[Array, float]:
    """Newton's method on 1/‖B^{1/2}x(λ)‖ = 1/radius. That function is concave, so any start will do."""
    b, offset = region.eigenvalues, region.to_axes(target - region.centre)
    normal = region.jacobian(rough)[0]
    weight = max(float(normal @ (target - rough)) / float(normal @ normal), 0.0) if normal.any() else 0.0
    for _ in range(_NEWTON_STEPS):
        ball = np.sqrt(b) * offset / (1 + weight * b)
        length = norm(ball)
        slope = float(np.sum((ball / length) ** 2 * b / (1 + weight * b)))
        last, weight = weight, max(weight + (length / region.radius - 1) / slope, 0.0)
        if abs(weight - last) <= 8 * EPSILON * (weight + 1 / slope):
            break
    return region.centre + region.from_axes(offset / (1 + weight * b)), weight


def _newton_step(region: Ellipsoid, weight: float, normal: Array, g: Array, h: float) -> tuple[Array, float]:
    """Solve (I + λB) dy + ∇h dλ = −g and ∇h' dy = −h."""
    damping = 1 + weight * region.eigenvalues
    normal, g = region.to_axes(normal), region.to_axes(g)
    change = float((h - normal @ (g / damping)) / (normal @ (normal / damping)))
    return -region.from_axes((g + change * normal) / damping), change
