"""Inertia weights as functions of k, for `IPALM`. Unlike a lambda, these can be saved and typed in a command.

k counts the sweeps already done, so the first sweep has k = 0. It has no previous move, whatever its weight.
"""

import math
from dataclasses import dataclass

from palmverify.errors import InputError, positive

_T = [1.0]


def beck_teboulle_weight(k: int) -> float:
    """(tₖ − 1)/tₖ₊₁, with t₁ = 1 and tₖ₊₁ = (1 + √(1 + 4tₖ²))/2. It is 0 for k ≤ 1."""
    for known in range(len(_T), k + 1):
        _T[known : known + 1] = [(1 + math.sqrt(1 + 4 * _T[known - 1] ** 2)) / 2]
    return (_T[k - 1] - 1) / _T[k] if k > 1 else 0.0


@dataclass(frozen=True)
class BeckTeboulle:
    """FISTA's weights 0, 0, 0.28, 0.43, ..., read `offset` places ahead and never above `cap`.

    Examples
    --------
    >>> [round(BeckTeboulle(offset=1)(k), 2) for k in range(3)]
    [0.0, 0.28, 0.43]
    """

    offset: int = 0
    cap: float = 1.0

    def __post_init__(self) -> None:
        if not isinstance(self.offset, int):
            raise InputError(f"offset must be a whole number, not {self.offset!r}")
        positive(self.cap, "cap")

    def __call__(self, k: int) -> float:
        return min(beck_teboulle_weight(k + self.offset), self.cap)


@dataclass(frozen=True)
class Ramp:
    """The weights j/(j + a) with j = k + offset, never below 0 or above `cap`.

    Examples
    --------
    >>> [Ramp(3)(k) for k in range(3)]
    [0.0, 0.25, 0.4]
    """

    a: float = 3.0
    offset: float = 0.0
    cap: float = 1.0

    def __post_init__(self) -> None:
        positive(self.a, "a")
        positive(self.cap, "cap")

    def __call__(self, k: int) -> float:
        place = max(k + self.offset, 0.0)
        return min(place / (place + self.a), self.cap)
