"""Sequences of inner tolerances ε^(k), k = 0, 1, ..., for inexact PALM.

Each knows which part of PALM-I's Condition 4.1 it meets. Part (a) asks that ε be square summable. Part (b)
asks that ε be summable, and that so be some power below 1 of the tails Σ_{t≥k} (ε^(t))². The
result palmverify/stationary-limits takes part (a), or else tolerances that follow the moves of the run.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

from palmverify.errors import InputError, fraction, positive


class Schedule(ABC):
    """A sequence of tolerances. Sweep k + 1, which makes iterate k + 1, uses `schedule.after(k, move)`."""

    @abstractmethod
    def __call__(self, k: int) -> float:
        """ε^(k), or the most that it can be if it depends on the run."""

    def after(self, k: int, move: float) -> float:
        """ε^(k) after a sweep of length `move` = ‖z^k − z^(k−1)‖, which is infinite for k = 0."""
        return self(k)

    @abstractmethod
    def total(self, power: float) -> float:
        """The sum of (ε^(k))^power over all k, which may be infinite."""

    @property
    def meets_a(self) -> bool:
        """Whether Condition 4.1(a) holds, under which accumulation points are stationary."""
        return self.total(2) < math.inf

    @property
    @abstractmethod
    def meets_b(self) -> bool:
        """Whether Condition 4.1(b) holds, under which the iterates converge."""

    @property
    def meets_adaptive(self) -> bool:
        """Whether ε^(k) ≤ s_k + τ_k‖z^k − z^(k−1)‖ for a square summable s and some τ_k → 0."""
        return self.meets_a


@dataclass(frozen=True)
class Constant(Schedule):
    """ε^(k) = value. Only zero, which asks for the rounding floor, meets Condition 4.1.

    Examples
    --------
    >>> Constant(1e-7)(5), Constant(1e-7).meets_a, Constant(0).meets_b
    (1e-07, False, True)
    """

    value: float

    def __post_init__(self) -> None:
        positive(self.value, "a tolerance", or_zero=True)

    def __call__(self, k: int) -> float:
        return float(self.value)

    def total(self, power: float) -> float:
        return math.inf if self.value else 0.0

    @property
    def meets_b(self) -> bool:
        return self.value == 0


@dataclass(frozen=True)
class Geometric(Schedule):
    """ε^(k) = first · factor^k, with 0 < factor < 1. It meets both parts of Condition 4.1.

    Examples
    --------
    >>> Geometric(1.0, 0.5)(3)
    0.125
    """

    first: float
    factor: float

    def __post_init__(self) -> None:
        positive(self.first, "the first tolerance")
        fraction(self.factor, "the factor of a geometric schedule")

    def __call__(self, k: int) -> float:
        return float(self.first * self.factor**k)

    def total(self, power: float) -> float:
        return float(self.first**power / -math.expm1(power * math.log(self.factor)))

    @property
    def meets_b(self) -> bool:
        return True


@dataclass(frozen=True)
class Power(Schedule):
    """ε^(k) = first / (k + 1)^exponent. It meets part (a) above exponent 1/2, and part (b) above 1.

    Examples
    --------
    >>> schedule = Power(0.1, 0.75)
    >>> schedule(15), schedule.meets_a, schedule.meets_b
    (0.0125, True, False)
    """

    first: float
    exponent: float

    def __post_init__(self) -> None:
        positive(self.first, "the first tolerance")
        positive(self.exponent, "the exponent of a power schedule", or_zero=True)

    def __call__(self, k: int) -> float:
        return float(self.first * (k + 1.0) ** -self.exponent)

    def total(self, power: float) -> float:
        from scipy.special import zeta

        return (
            float(self.first**power * zeta(power * self.exponent)) if power * self.exponent > 1 else math.inf
        )

    @property
    def meets_b(self) -> bool:
        return self.exponent > 1


@dataclass(frozen=True)
class Adaptive(Schedule):
    """ε^(k) = min(first, τ_k‖z^k − z^(k−1)‖), with τ_k = factor / (k + 1)^exponent, and ε^(0) = first.

    The tolerance follows the moves of the run, so it is loose while they are long. Condition 4.1 cannot be
    known in advance, but palmverify/stationary-limits covers every positive exponent.

    Examples
    --------
    >>> schedule = Adaptive(0.1)
    >>> schedule.after(3, 5.0), schedule.after(3, 0.01), schedule.meets_a, schedule.meets_adaptive
    (0.1, 0.005, False, True)
    """

    first: float
    factor: float = 1.0
    exponent: float = 0.5

    def __post_init__(self) -> None:
        positive(self.first, "the first tolerance")
        positive(self.factor, "the factor of an adaptive schedule")
        positive(self.exponent, "the exponent of an adaptive schedule", or_zero=True)

    def __call__(self, k: int) -> float:
        return float(self.first)

    def after(self, k: int, move: float) -> float:
        return float(min(self.first, self.factor * (k + 1.0) ** -self.exponent * move))

    def total(self, power: float) -> float:
        return math.inf

    @property
    def meets_b(self) -> bool:
        return False

    @property
    def meets_adaptive(self) -> bool:
        return self.exponent > 0


@dataclass(frozen=True)
class Floored(Schedule):
    """ε^(k) = max(schedule(k), floor), as in the paper's experiments. No positive floor is square summable.

    Examples
    --------
    >>> schedule = Floored(Geometric(1.0, 0.1), 1e-7)
    >>> schedule(50), schedule.meets_a
    (1e-07, False)
    """

    schedule: Schedule
    floor: float

    def __post_init__(self) -> None:
        if not isinstance(self.schedule, Schedule):
            raise InputError(f"Floored takes a schedule and then a floor, not {self.schedule!r}")
        positive(self.floor, "the floor", or_zero=True)

    def __call__(self, k: int) -> float:
        return max(self.schedule(k), float(self.floor))

    def after(self, k: int, move: float) -> float:
        return max(self.schedule.after(k, move), float(self.floor))

    def total(self, power: float) -> float:
        return math.inf if self.floor else self.schedule.total(power)

    @property
    def meets_b(self) -> bool:
        return self.floor == 0 and self.schedule.meets_b

    @property
    def meets_adaptive(self) -> bool:
        return self.floor == 0 and self.schedule.meets_adaptive
