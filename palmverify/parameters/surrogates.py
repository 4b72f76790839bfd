"""TITAN's block surrogates (Hien, Phan and Gillis, §4).

`kappa=None` takes κ = 1 for a convex term and 1.0001 for another, as the paper's experiments do.
"""

from collections.abc import Callable
from dataclasses import dataclass

from palmverify.arrays import Array, Point
from palmverify.errors import InputError
from palmverify.parameters.base import Default, PerBlock, freeze_per_block


@dataclass(frozen=True)
class Linearised:
    """A surrogate that is f's linearisation plus κ times a distance."""

    kappa: PerBlock | None = None

    def __post_init__(self) -> None:
        freeze_per_block(self, "kappa")


@dataclass(frozen=True)
class Lipschitz(Linearised):
    """f(y) + ⟨∇f(y), x − y⟩ + κL‖x − y‖²/2, with the block's `lipschitz` (§4.2).

    Examples
    --------
    >>> Lipschitz(kappa=[1.5, 1]).kappa
    (1.5, 1.0)
    """


@dataclass(frozen=True)
class Bregman(Linearised):
    """f(y) + ⟨∇f(y), x − y⟩ + κL·D_φ(x, y), with the block's `kernel` (§4.3)."""


@dataclass(frozen=True)
class Quadratic(Linearised):
    """f(y) + ⟨∇f(y), x − y⟩ + κ(x − y)ᵀH(x − y)/2, with the block's `curvature` (§4.4)."""


@dataclass(frozen=True)
class Proximal:
    """f(x) + ρ‖x − y‖²/2, minimised by the block's `minimiser` (§4.1)."""

    rho: PerBlock = Default(1.0)

    def __post_init__(self) -> None:
        freeze_per_block(self, "rho", or_zero=True)


@dataclass(frozen=True)
class Composite:
    """The `inner` surrogate of f, plus the tangent majoriser of a concave penalty (§4.5).

    The penalty is the block's term, which gives its `majoriser`; see `terms.ExponentialPenalty`.
    """

    inner: Linearised = Lipschitz()

    def __post_init__(self) -> None:
        if not isinstance(self.inner, Lipschitz | Quadratic):
            raise InputError(
                "a composite surrogate needs a Lipschitz or a Quadratic one inside: a minimiser or a "
                "kernel's prox is written for the block's own term, not for its majoriser"
            )


@dataclass(frozen=True)
class Custom:
    """A surrogate of your own. The audit checks Definition 1 and the condition that you state.

    Parameters
    ----------
    value
        `value(i, x, z)` is uᵢ(x, z), the surrogate of f in block i at the point z.
    minimise
        `minimise(i, z, force)` minimises uᵢ(x, z) − ⟨force, x⟩ + termᵢ(x) over x.
    rho
        The ρ of that condition: a number, or a function `(i, z)`.
    condition
        2 if uᵢ − f ≥ ρ‖x − z[i]‖²/2; 3 if uᵢ + termᵢ is ρ-strongly convex.
    """

    value: Callable[[int, Array, Point], float]
    minimise: Callable[[int, Point, Array], Array]
    rho: float | Callable[[int, Point], float]
    condition: int = 2

    def __post_init__(self) -> None:
        if self.condition not in (2, 3):
            raise InputError(f"condition must be 2 or 3, not {self.condition!r}")

    def rho_at(self, index: int, z: Point) -> float:
        """ρ for one block at z."""
        return float(self.rho(index, z) if callable(self.rho) else self.rho)


Surrogate = Linearised | Proximal | Composite | Custom
