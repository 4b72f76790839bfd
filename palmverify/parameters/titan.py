"""The settings of TITAN, and of its case without inertia."""

from dataclasses import KW_ONLY, dataclass, field
from functools import reduce
from operator import or_

from palmverify.arrays import Array
from palmverify.errors import InputError, fraction
from palmverify.parameters import surrogates
from palmverify.parameters.base import Default, Method, for_block
from palmverify.parameters.case import Case, Free
from palmverify.parameters.extrapolations import (
    BregmanHeavyBall,
    Extrapolation,
    HeavyBall,
    Nesterov,
    NoInertia,
)
from palmverify.parameters.surrogates import Surrogate
from palmverify.problem import Problem


@dataclass(frozen=True)
class TITAN(Method):
    """Inertial block majorisation minimisation (Hien, Phan and Gillis, Algorithm 1 and §5).

    Parameters
    ----------
    surrogate
        One of `palmverify.surrogates`.
    extrapolation
        One of `palmverify.extrapolations`. The default is the one that §4 pairs with the surrogate:
        Nesterov's for the Lipschitz one, and the heavy ball for the others.
    order
        One of `palmverify.orders`.
    restart
        Redo a sweep without inertia if it does not lower the objective (Theorem 8).
    nu, contraction
        The ν of Theorem 3 and the C of Condition 4.

    Examples
    --------
    >>> from palmverify import extrapolations, orders
    >>> TITAN(extrapolation=extrapolations.HeavyBall(), order=orders.Repeated(3)).nu
    0.5
    """

    surrogate: Surrogate = surrogates.Lipschitz()
    extrapolation: Extrapolation | None = None
    _: KW_ONLY
    restart: bool = False
    nu: float = Default(0.5)
    contraction: float = Default(0.9999**2)

    def __post_init__(self) -> None:
        if not isinstance(self.surrogate, Surrogate):
            raise InputError(f"{self.surrogate!r} is not one of palmverify.surrogates")
        if not isinstance(self.extrapolation, Extrapolation | None):
            raise InputError(f"{self.extrapolation!r} is not one of palmverify.extrapolations")
        fraction(self.nu, "nu")
        fraction(self.contraction, "contraction")

    @property
    def restarts(self) -> bool:
        return self.restart

    def case(self, problem: Problem, index: int, block: Array) -> Case:
        """The case of §4 for one block, whose start is `block`. It refuses an update that is undefined."""
        blocks, composite = len(problem.blocks), isinstance(self.surrogate, surrogates.Composite)
        surrogate = (
            self.surrogate.inner if isinstance(self.surrogate, surrogates.Composite) else self.surrogate
        )
        extrapolation = self.extrapolation or _paired_with(surrogate)
        _require_parts(problem, index, surrogate, extrapolation)
        convex_term = problem.nonsmooth_is_convex(index)
        if composite and problem.coupling is None:
            convex_term = problem.blocks[index].term.majoriser(block).convex
        kappa = 1.0
        if isinstance(surrogate, surrogates.Proximal):
            kappa = for_block(surrogate.rho, index, blocks, "rho")
        elif isinstance(surrogate, surrogates.Linearised):
            kappa = for_block(surrogate.kappa or (1.0 if convex_term else 1.0001), index, blocks, "kappa")
        if kappa == 0 and any(extrapolation.ratios):
            raise InputError(
                "a proximal surrogate with rho = 0 has no centre to extrapolate: use NoInertia()"
            )
        weight = extrapolation.weight
        return Case(
            surrogate=surrogate,
            kappa=kappa,
            convex_f=problem.blocks[index].convex,
            convex_term=convex_term,
            composite=composite,
            extrapolation=extrapolation,
            ratios=extrapolation.ratios,
            weight=None if weight is None else for_block(weight, index, blocks, "weight"),
            nu=self.nu,
            contraction=self.contraction,
            free=self._free(surrogate),
        )

    def _free(self, surrogate: Surrogate) -> Free:
        euclidean = isinstance(surrogate, surrogates.Lipschitz)
        defaults = {
            Free.STEP: surrogate == surrogates.Lipschitz()
            or isinstance(getattr(surrogate, "rho", 0), Default),
            Free.WEIGHT | Free.FORM: self.extrapolation is None and euclidean,
            Free.NU: isinstance(self.nu, Default),
            Free.CONTRACTION: isinstance(self.contraction, Default),
        }
        return reduce(or_, (part for part, is_open in defaults.items() if is_open), Free.NOTHING)


@dataclass(frozen=True)
class BSUM(TITAN):
    """Block successive upper-bound minimisation: TITAN without inertia (Hien, Phan and Gillis, §1.3).

    Examples
    --------
    >>> BSUM(surrogates.Proximal(0.5)).surrogate
    Proximal(rho=0.5)
    """

    extrapolation: Extrapolation | None = field(default=NoInertia(), init=False, repr=False)


def _paired_with(surrogate: Surrogate) -> Extrapolation:
    if isinstance(surrogate, surrogates.Lipschitz):
        return Nesterov()
    return BregmanHeavyBall() if isinstance(surrogate, surrogates.Bregman) else HeavyBall()


def _require_parts(problem: Problem, index: int, surrogate: Surrogate, extrapolation: Extrapolation) -> None:
    # The audit tests a block's optimality with its gradient, so only the solver asks for a minimiser.
    parts: dict[type, str] = {
        surrogates.Bregman: "kernel",
        surrogates.Quadratic: "curvature",
    }
    needed = [parts[type(surrogate)]] if type(surrogate) in parts else []
    if (
        isinstance(surrogate, surrogates.Linearised)
        or extrapolation.ratios.lookahead
        or extrapolation.ratios.damping
    ):
        needed.append("gradient")
    for part in needed:
        if getattr(problem.blocks[index], part) is None:
            raise InputError(f"this update is undefined: it needs Block({part}=...) for block {index}")
