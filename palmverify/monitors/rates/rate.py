"""A rate of decay, measured or predicted."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any


class RateKind(StrEnum):
    """How a sequence goes to zero."""

    FINITE = "finite"
    LINEAR = "linear"
    SUBLINEAR = "sublinear"
    UNDETERMINED = "undetermined"


@dataclass(frozen=True)
class Rate:
    """A rate of decay. What does not apply to its kind is None.

    Attributes
    ----------
    kind
        Finite, linear, sublinear or undetermined.
    factor
        The q of a linear rate q**k.
    exponent
        The p > 0 of a sublinear rate k**-p.
    interval
        The values of the factor or the exponent that the data leave open.
    window
        The first and the last k that were used. For a finite rate, from the first k at zero to the end.
    reason
        Why the rate is undetermined, or which theorem predicts it.

    Examples
    --------
    >>> print(Rate(RateKind.LINEAR, factor=0.9, interval=(0.89, 0.91), window=(10, 200)))
    linear, factor 0.9 (0.89 to 0.91), on k = 10 to 200
    """

    kind: RateKind
    factor: float | None = None
    exponent: float | None = None
    interval: tuple[float, float] | None = None
    window: tuple[int, int] | None = None
    reason: str = ""

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain JSON values."""
        return {
            "kind": str(self.kind),
            "factor": self.factor,
            "exponent": self.exponent,
            "interval": None if self.interval is None else list(self.interval),
            "window": None if self.window is None else list(self.window),
            "reason": self.reason,
        }

    def __str__(self) -> str:
        text = str(self.kind)
        if self.factor is not None:
            text += f", factor {self.factor:.6g}"
        if self.exponent is not None:
            text += f", exponent {self.exponent:.4g}"
        if self.interval is not None:
            text += f" ({self.interval[0]:.6g} to {self.interval[1]:.6g})"
        if self.window is not None:
            text += f", on k = {self.window[0]} to {self.window[1]}"
        return f"{text}: {self.reason}" if self.reason else text


def undetermined(reason: str) -> Rate:
    """The rate of a sequence that shows none."""
    return Rate(RateKind.UNDETERMINED, reason=reason)
