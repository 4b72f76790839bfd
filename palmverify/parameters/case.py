"""One block under one method, as a case of TITAN's §4, with the constants that the paper gives for it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Flag, auto
from functools import cached_property
from typing import NamedTuple

import numpy as np

from palmverify.arrays import Array
from palmverify.errors import InputError
from palmverify.parameters import extrapolations as inertia
from palmverify.parameters import surrogates
from palmverify.parameters.extrapolations import Extrapolation, Ratios


class Free(Flag):
    """The parts of an update that a claim can leave open."""

    NOTHING = 0
    STEP = auto()
    WEIGHT = auto()  # any β, with the theory's cap as a hypothesis
    FORM = auto()  # where the gradient is taken
    NU = auto()
    CONTRACTION = auto()
    ANALYSIS = auto()  # the method is not TITAN, so any one-step inequality may cover it


class Curvature(NamedTuple):
    """Bounds on the curvature of a surrogate's distance before κ: L, ρ, Lρ_φ, or the eigenvalues of H."""

    low: float
    high: float


def matrix_curvature(matrix: Array, block: Array, index: int) -> Curvature:
    """The extreme eigenvalues of a quadratic surrogate's H, given as a diagonal or as a matrix."""
    if matrix.shape not in (block.shape, (block.size, block.size)):
        raise InputError(
            f"the curvature of block {index} has shape {matrix.shape}, "
            f"but the block needs {block.shape} or {(block.size, block.size)}"
        )
    if not np.isfinite(matrix).all():
        return Curvature(math.nan, math.nan)
    spectrum = matrix if matrix.shape == block.shape else np.linalg.eigvalsh(matrix)
    if spectrum.min() <= 0:
        raise InputError(
            f"the curvature of block {index} is not positive definite: it has {spectrum.min():g}"
        )
    return Curvature(float(spectrum.min()), float(spectrum.max()))


# The extrapolations that §4 analyses for each surrogate. §4.4 makes the quadratic one a Bregman one.
_ANALYSED: dict[type, tuple[type, ...]] = {
    surrogates.Proximal: (inertia.HeavyBall,),
    surrogates.Lipschitz: (inertia.HeavyBall, inertia.Nesterov, inertia.TwoPoint, inertia.HessianDamping),
    surrogates.Bregman: (inertia.WeakInertia, inertia.BregmanHeavyBall),
    surrogates.Quadratic: (inertia.HeavyBall, inertia.WeakInertia, inertia.BregmanHeavyBall),
    surrogates.Custom: (inertia.HeavyBall, inertia.WeakInertia),
}


@dataclass(frozen=True, kw_only=True)
class Case:
    """The settings of one block, resolved against what the problem states.

    Attributes
    ----------
    surrogate
        The surrogate of f; for a composite one, the inner one.
    composite
        Whether the term is replaced by its majoriser.
    kappa
        The factor of the distance: κ, PALM's γ, or the proximal surrogate's ρ.
    weight
        A fixed β, or None for the default rule.
    convex_f, convex_term
        Whether f, and the term that the update minimises with, are stated to be convex in the block.
    nu, contraction
        The ν of Theorem 3 and the C of Condition 4.
    step, relaxation
        A step that is given as a number, in place of 1/(κL); and the share of the move that is taken.
    free
        What the user left to a default, and so did not claim.
    """

    surrogate: surrogates.Surrogate
    kappa: float
    convex_f: bool
    convex_term: bool
    composite: bool = False
    extrapolation: Extrapolation = inertia.NoInertia()
    ratios: Ratios = Ratios()
    weight: float | None = None
    nu: float = 0.5
    contraction: float = 0.9999**2
    step: float | None = None
    relaxation: float = 1.0
    free: Free = Free.NOTHING

    def at(self, k: int) -> "Case":
        """The case in the sweep that follows iterate k."""
        return self

    @cached_property
    def inertial(self) -> bool:
        """Whether G can differ from zero."""
        return any(self.ratios) and self.weight != 0

    @property
    def analysed(self) -> bool:
        """Whether §4 covers this pair of surrogate and extrapolation."""
        return not self.inertial or type(self.extrapolation) in _ANALYSED[type(self.surrogate)]

    @property
    def majorises(self) -> bool:
        """Whether κ is large enough for the surrogate to lie above f."""
        return self.kappa >= 1 or not isinstance(self.surrogate, surrogates.Linearised)

    @property
    def condition(self) -> int:
        """Which of Conditions 2 and 3 the surrogate relies on."""
        if isinstance(self.surrogate, surrogates.Custom):
            return self.surrogate.condition
        return 3 if self.convex_term and isinstance(self.surrogate, surrogates.Linearised) else 2

    @cached_property
    def doubly_convex(self) -> bool:
        """Whether Remark 11 (or 12) applies, which allows much larger weights."""
        plain = isinstance(self.surrogate, surrogates.Lipschitz) and not (
            self.ratios.damping or self.ratios.force
        )
        return plain and self.convex_f and self.convex_term

    @property
    def best_nu(self) -> float:
        """The ν for which (14) allows the largest weight. It minimises (a + b/ν)/(1 − ν)."""
        a, b = self.ratios.lookahead**2, (self.ratios.centre - self.ratios.lookahead) ** 2
        return math.sqrt(b) / (math.sqrt(b) + math.sqrt(a + b)) if self.doubly_convex and b else 0.5

    def rho(self, curvature: Curvature) -> float:
        """The ρ of that condition."""
        loses_one = isinstance(self.surrogate, surrogates.Linearised) and not self.convex_term
        return (self.kappa - 1 if loses_one else self.kappa) * curvature.low

    def force_bound(self, curvature: Curvature) -> float | None:
        """A/β for the A of Condition 1, or None where no formula gives it and ‖G‖/‖d‖ takes its place."""
        centre, lookahead, damping, force = self.ratios
        pull = centre * self.kappa * curvature.high if centre else 0.0
        if not math.isfinite(pull) or isinstance(self.extrapolation, inertia.BregmanHeavyBall):
            return None
        if not (lookahead or damping):
            return pull + abs(force)
        if not isinstance(self.surrogate, surrogates.Lipschitz):
            return None
        # For convex f the gradient's part of G points against the rest, and so does not add to it.
        if self.convex_f and lookahead + damping <= centre * self.kappa:
            return pull
        return pull + (lookahead + damping) * curvature.high

    def eta(self, curvature: Curvature) -> float:
        """The η of the NSDP."""
        # With G = 0, (12) is the NSDP already, and no share ν goes to Young's inequality.
        whole = not self.inertial or (self.doubly_convex and self.ratios.centre == self.ratios.lookahead)
        return self.rho(curvature) * (1.0 if whole else 1 - self.nu)

    def gamma(self, curvature: Curvature, weight: float, measured: float = math.nan) -> float:
        """The γ of the NSDP at the weight β. `measured` is ‖G‖/‖d‖, for cases without a formula for A."""
        if weight == 0 or not self.inertial:
            return 0.0
        rho = self.rho(curvature)
        if self.doubly_convex:
            beta, tau = weight * self.ratios.centre, weight * self.ratios.lookahead
            return rho * (tau * tau + (beta - tau) * (beta - tau) / self.nu)
        bound = self.force_bound(curvature)
        size = measured if bound is None else bound * weight
        return size / (self.nu * rho) * size if rho > 0 else math.inf

    def largest_weight(self, curvature: Curvature, previous_eta: float) -> float | None:
        """The largest β that (14) allows, or None where it has to be searched for."""
        if not self.doubly_convex and self.force_bound(curvature) is None:
            return None
        return math.sqrt(self.contraction * max(previous_eta, 0.0) / self.gamma(curvature, 1.0))


@dataclass(frozen=True, kw_only=True)
class InertialPalmCase(Case):
    """iPALM, whose one-step inequality (Pock and Sabach) is an NSDP with other constants.

    With c = κL and their weights α and β, the descent lemma and Young's inequality give γ = cα + Lβ and
    η = c(1 − α) − L(1 + β); a convex term adds c to η.

    Attributes
    ----------
    schedule
        α and β as a function of k, where they are not constant.
    """

    schedule: Callable[[int], tuple[float, float]] | None = None

    def at(self, k: int) -> Case:
        return self if self.schedule is None else self.with_weights(*self.schedule(k))

    def with_weights(self, alpha: float, beta: float) -> "InertialPalmCase":
        """The case with these two weights."""
        weight = alpha or beta
        return replace(
            self, weight=weight, ratios=Ratios(alpha / weight, beta / weight) if weight else Ratios()
        )

    @property
    def majorises(self) -> bool:
        return True  # that derivation needs only a positive η

    def eta(self, curvature: Curvature) -> float:
        alpha, beta = (self.weight or 0.0) * self.ratios.centre, (self.weight or 0.0) * self.ratios.lookahead
        return curvature.low * (self.kappa * (1 + self.convex_term - alpha) - (1 + beta))

    def gamma(self, curvature: Curvature, weight: float, measured: float = math.nan) -> float:
        return curvature.low * weight * (self.kappa * self.ratios.centre + self.ratios.lookahead)
