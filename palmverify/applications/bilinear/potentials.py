"""The seven potentials ψ of Nikolova and Tan's Example 2.2, and their powers ψ**p.

Each `lipschitz` bounds |(ψ**p)″|. That also bounds the Hessian of v ↦ ψ(‖v‖)**p, whose other eigenvalue,
(ψ**p)′(t)/t, is a mean of the second derivative. The bound is attained for p = 1 and for every power of
(ii) and (iii). Where the second derivative is unbounded, `lipschitz` raises an error.

Examples
--------
>>> Huber(0.5).value([0.25, 2.0]).tolist(), Huber(0.5).lipschitz
([0.0625, 1.75], 2.0)
>>> (Hyperbolic(1.0) ** 0.5).lipschitz
0.5
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np

from palmverify.arrays import Array, real_array
from palmverify.errors import InputError, positive


@dataclass(frozen=True)
class Potential(ABC):
    """An even function ψ(t)**power, applied entry by entry. `potential ** p` raises it to a power."""

    power: float = field(default=1.0, kw_only=True)

    convex_from: ClassVar[float] = math.inf  # the smallest power that is convex
    smooth_powers: ClassVar[tuple[float, float]] = (1, math.inf)  # those with a bounded second derivative

    def __post_init__(self) -> None:
        positive(self.power, "power")

    def __pow__(self, power: float) -> Self:
        return replace(self, power=self.power * positive(power, "power"))

    @abstractmethod
    def _base(self, t: Array) -> Array:
        """ψ(t) for t ≥ 0."""

    @abstractmethod
    def _ratio(self, t: Array) -> Array:
        """ψ′(t)/t for t ≥ 0."""

    @abstractmethod
    def _second(self, t: Array) -> Array:
        """ψ″(t) for t ≥ 0."""

    @abstractmethod
    def _bound(self, p: float) -> float:
        """A bound on |(ψ**p)″| for p among `smooth_powers`."""

    @property
    def convex(self) -> bool:
        """Whether the function is known to be convex."""
        return self.power >= self.convex_from

    @property
    def lipschitz(self) -> float:
        """A Lipschitz constant of the derivative. Raises `InputError` if there is none."""
        low, high = self.smooth_powers
        if not low <= self.power <= high:
            place = "near 0" if self.power < low else "for large t"
            raise InputError(
                f"the derivative of {self!r} has no Lipschitz constant, as its own derivative is unbounded "
                f"{place}; Hyperbolic(alpha) ** p has one for every p up to 2"
            )
        return self._bound(self.power)

    def value(self, t: Any) -> Array:
        """ψ(t)**power."""
        base = self._base(_magnitude(t))
        return base if self.power == 1 else base**self.power

    def weight(self, t: Any) -> Array:
        """The derivative over t, continued to t = 0, where it may be infinite."""
        size = _magnitude(t)
        if self.power == 1:
            return self._ratio(size)
        with np.errstate(divide="ignore"):
            return self.power * self._base(size) ** (self.power - 1) * self._ratio(size)

    def derivative(self, t: Any) -> Array:
        """The first derivative. At t = 0 it is 0, which is a subgradient where the function has a kink."""
        signed = real_array(t, "t", finite=False)
        weight = self.weight(signed)
        return np.where(np.isinf(weight), 0.0, weight) * signed

    def second_derivative(self, t: Any) -> Array:
        """The second derivative; at Huber's joint |t| = α, the one from inside."""
        size, p = _magnitude(t), self.power
        base, slope = self._base(size), size * self._ratio(size)
        with np.errstate(divide="ignore", invalid="ignore"):
            # ψ′²/ψ tends to 2ψ″ where ψ vanishes.
            spread = np.where(base > 0, slope**2 / base, 2 * self._second(size))
            return p * base ** (p - 1) * (self._second(size) + (p - 1) * spread)


def _magnitude(t: Any) -> Array:
    return np.abs(real_array(t, "t", finite=False))


@dataclass(frozen=True)
class Square(Potential):
    """(i) t². No other power of it has a Lipschitz derivative."""

    convex_from = 0.5
    smooth_powers = (1, 1)

    def _base(self, t: Array) -> Array:
        return t * t

    def _ratio(self, t: Array) -> Array:
        return np.full_like(t, 2.0)

    _second = _ratio

    def _bound(self, p: float) -> float:
        return 2.0


@dataclass(frozen=True)
class _Scaled(Potential):
    alpha: float

    def __post_init__(self) -> None:
        super().__post_init__()
        positive(self.alpha, "alpha")


class Huber(_Scaled):
    """(ii) t²/(2α) for |t| ≤ α, and |t| − α/2 beyond."""

    convex_from = 1
    smooth_powers = (1, 2)

    def _base(self, t: Array) -> Array:
        inside = np.minimum(t, self.alpha)
        return inside**2 / (2 * self.alpha) + (t - inside)

    def _ratio(self, t: Array) -> Array:
        return 1 / np.maximum(t, self.alpha)

    def _second(self, t: Array) -> Array:
        return np.where(t <= self.alpha, 1 / self.alpha, 0.0)

    def _bound(self, p: float) -> float:
        return p * (2 * p - 1) * (self.alpha / 2) ** (p - 1) / self.alpha  # the value at t = α


class Hyperbolic(_Scaled):
    """(iii) √(t² + α). Its powers below 1 are smooth versions of |t|**p."""

    convex_from = 1
    smooth_powers = (0, 2)

    def _base(self, t: Array) -> Array:
        return np.sqrt(t * t + self.alpha)

    def _ratio(self, t: Array) -> Array:
        return 1 / self._base(t)

    def _second(self, t: Array) -> Array:
        return self.alpha / self._base(t) ** 3

    def _bound(self, p: float) -> float:
        return p * self.alpha ** (p / 2 - 1)  # the value at t = 0


class Fair(_Scaled):
    """(iv) |t| − α log(1 + |t|/α)."""

    convex_from = 1
    smooth_powers = (1, 2)

    def _base(self, t: Array) -> Array:
        s = t / self.alpha
        # The difference cancels near 0, where the series is exact to rounding.
        series = s * s * (1 / 2 - s * (1 / 3 - s * (1 / 4 - s * (1 / 5 - s / 6))))
        return self.alpha * np.where(s < 1e-3, series, s - np.log1p(s))

    def _ratio(self, t: Array) -> Array:
        return 1 / (self.alpha + t)

    def _second(self, t: Array) -> Array:
        return self.alpha / (self.alpha + t) ** 2

    def _bound(self, p: float) -> float:
        return p * self.alpha ** (p - 2) * (1 + (p - 1) * 2 ** (2 - p))  # from ψ ≤ t and ψ′² ≤ min(1, 2ψ/α)


class Lorentzian(_Scaled):
    """(v) log(1 + t²/α)."""

    def _base(self, t: Array) -> Array:
        return np.log1p(t * t / self.alpha)

    def _ratio(self, t: Array) -> Array:
        return 2 / (self.alpha + t * t)

    def _second(self, t: Array) -> Array:
        return 2 * (self.alpha - t * t) / (self.alpha + t * t) ** 2

    def _bound(self, p: float) -> float:
        # |ψ″| and ψ′²/(2ψ) are at most 2 exp(−ψ)/α, and ψ**(p − 1) exp(−ψ) peaks at ψ = p − 1.
        return p * (2 * p - 1) * 2 / self.alpha * ((p - 1) / math.e) ** (p - 1)


class _Saturating(_Scaled):
    def _bound(self, p: float) -> float:
        return p * (2 * p - 1) * 2 / self.alpha  # from ψ ≤ 1, |ψ″| ≤ 2/α and ψ′² ≤ 4ψ/α


class GemanMcClure(_Saturating):
    """(vi) t²/(α + t²)."""

    def _base(self, t: Array) -> Array:
        return t * t / (self.alpha + t * t)

    def _ratio(self, t: Array) -> Array:
        return 2 * self.alpha / (self.alpha + t * t) ** 2

    def _second(self, t: Array) -> Array:
        return 2 * self.alpha * (self.alpha - 3 * t * t) / (self.alpha + t * t) ** 3


class Welsch(_Saturating):
    """(vii) 1 − exp(−t²/α)."""

    def _base(self, t: Array) -> Array:
        return -np.expm1(-t * t / self.alpha)

    def _ratio(self, t: Array) -> Array:
        return 2 / self.alpha * np.exp(-t * t / self.alpha)

    def _second(self, t: Array) -> Array:
        return self._ratio(t) * (1 - 2 * t * t / self.alpha)
