"""TITAN's extrapolation operators G (Hien, Phan and Gillis, §4).

Each has one weight β. With `weight=None`, β is the smaller of the μ sequence's weight and the largest that
(14) allows. A second weight is a stated ratio of β. Below, d is the block's previous move.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from palmverify.errors import fraction, positive
from palmverify.parameters.base import PerBlock, freeze_per_block


class Ratios(NamedTuple):
    """The four parts of G, each as a multiple of β.

    G = [M(x + centre·βd) − M(x)] + [∇f(x) − ∇f(x + lookahead·βd)] + damping·β[∇f(x − d) − ∇f(x)] + force·βd,
    where M is the gradient of the surrogate's distance: κLx, ρx, κHx or κL∇φ(x).
    """

    centre: float = 0.0
    lookahead: float = 0.0
    damping: float = 0.0
    force: float = 0.0


@dataclass(frozen=True)
class Extrapolation:
    """What all extrapolations share.

    Parameters
    ----------
    weight
        A fixed β, or one for each block. It is used even where (14) does not allow it.
    lagged
        The μ sequence's weight is (μₖ₋₁ − 1)/μₖ as in §6.1 if true, and (μₖ − 1)/μₖ as in (42) if false.
    """

    weight: PerBlock | None = None
    lagged: bool = field(default=True, kw_only=True)

    def __post_init__(self) -> None:
        freeze_per_block(self, "weight", or_zero=True)

    @property
    def ratios(self) -> Ratios:
        """The parts of G."""
        return Ratios()

    def advance(self, mu: float) -> tuple[float, float]:
        """The next μ, and the weight that the sequence offers with it."""
        following = 0.5 * (1 + math.sqrt(1 + 4 * mu * mu))
        return following, ((mu if self.lagged else following) - 1) / following


@dataclass(frozen=True)
class NoInertia(Extrapolation):
    """G = 0."""


@dataclass(frozen=True)
class HeavyBall(Extrapolation):
    """The distance is centred at x + βd, and the gradient is taken at x (§4.1, §4.2.1, §4.4)."""

    @property
    def ratios(self) -> Ratios:
        return Ratios(centre=1.0)


@dataclass(frozen=True)
class Nesterov(Extrapolation):
    """The distance is centred at x + βd, and the gradient is taken there too: (22) with τ = β.

    Examples
    --------
    >>> Nesterov().advance(1.0)[1], round(Nesterov(lagged=False).advance(1.0)[1], 3)
    (0.0, 0.382)
    """

    @property
    def ratios(self) -> Ratios:
        return Ratios(centre=1.0, lookahead=1.0)


@dataclass(frozen=True)
class _TwoWeights(Extrapolation):
    ratio: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        positive(self.ratio, "ratio", or_zero=True)


@dataclass(frozen=True)
class TwoPoint(_TwoWeights):
    """The distance is centred at x + βd, and the gradient is taken at x + τd: (22) with τ = ratio·β."""

    @property
    def ratios(self) -> Ratios:
        return Ratios(centre=1.0, lookahead=self.ratio)


@dataclass(frozen=True)
class HessianDamping(_TwoWeights):
    """Heavy ball with α times the change of the gradient along d: (25) with α = ratio·β."""

    @property
    def ratios(self) -> Ratios:
        return Ratios(centre=1.0, damping=self.ratio)


@dataclass(frozen=True)
class WeakInertia(Extrapolation):
    """G = βd, the weak inertial force of §4.3. The paper prints −βd, which `brake=True` gives."""

    brake: bool = False

    @property
    def ratios(self) -> Ratios:
        return Ratios(force=-1.0 if self.brake else 1.0)


@dataclass(frozen=True)
class BregmanHeavyBall(HeavyBall):
    """G = κL(∇φ(x + βd) − ∇φ(x)), with β multiplied by `shrink` until (14) holds (§4.3).

    The test is (14) itself, since the one printed in §4.3 does not imply it.
    """

    shrink: float = 0.7

    def __post_init__(self) -> None:
        super().__post_init__()
        fraction(self.shrink, "shrink")
