"""The settings of PALM, of its relatives, and of ASAP."""

from dataclasses import dataclass

from palmverify.arrays import Array
from palmverify.errors import InputError, positive
from palmverify.parameters import surrogates
from palmverify.parameters.base import Method, PerBlock, for_block, freeze_per_block
from palmverify.parameters.case import Case, InertialPalmCase
from palmverify.parameters.extrapolations import Ratios, TwoPoint
from palmverify.parameters.titan import BSUM
from palmverify.problem import Problem


@dataclass(frozen=True)
class ProximalGradient(Method):
    """A method whose update is prox(x − ∇f/c) with c a multiple of the block's modulus L."""

    gamma: PerBlock = 1.1

    def __post_init__(self) -> None:
        freeze_per_block(self, "gamma")

    def factor(self, problem: Problem, index: int) -> float:
        """c/L for one block."""
        return for_block(self.gamma, index, len(problem.blocks), "gamma")

    def case(self, problem: Problem, index: int, block: Array) -> Case:
        """The same update, described as TITAN's Lipschitz surrogate without inertia."""
        return Case(
            surrogate=surrogates.Lipschitz(),
            kappa=self.factor(problem, index),
            convex_f=problem.blocks[index].convex,
            convex_term=problem.nonsmooth_is_convex(index),
        )


@dataclass(frozen=True)
class PALM(ProximalGradient):
    """Proximal alternating linearised minimisation (Bolte, Sabach and Teboulle, §3.1 and §3.6).

    Parameters
    ----------
    gamma
        The step is 1/(γL). One number, or one for each block. The theory needs γ > 1.
    convex_gamma
        The γ of blocks with a convex term, where γ > 1/2 is enough (their Remark 3.2).

    Examples
    --------
    >>> PALM(gamma=[1.1, 2]).gamma
    (1.1, 2.0)
    """

    convex_gamma: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.convex_gamma is not None:
            positive(self.convex_gamma, "convex_gamma")

    def factor(self, problem: Problem, index: int) -> float:
        if self.convex_gamma is not None and problem.nonsmooth_is_convex(index):
            return self.convex_gamma
        return super().factor(problem, index)


@dataclass(frozen=True)
class ForwardBackward(PALM):
    """The proximal forward-backward scheme: PALM on one block (Bolte, Sabach and Teboulle, §3.7).

    Examples
    --------
    >>> ForwardBackward(gamma=1.5).gamma
    1.5
    """

    def factor(self, problem: Problem, index: int) -> float:
        if len(problem.blocks) != 1:
            raise InputError(
                f"forward-backward takes one block, not {len(problem.blocks)}: stack them, or use PALM"
            )
        return super().factor(problem, index)


@dataclass(frozen=True)
class ASAP(ProximalGradient):
    """Alternating structure-adapted proximal gradient descent (Nikolova and Tan, Algorithm 1).

    f is the sum of the blocks' smooth regularisers, and the problem's `coupling` is H.

    Parameters
    ----------
    gamma
        The step is Q/(γL), where Q is 2 if H is stated to be convex in the block, and 1 if not.
        The theory needs γ > 1.

    Examples
    --------
    >>> ASAP().gamma
    1.1
    """

    def factor(self, problem: Problem, index: int) -> float:
        return super().factor(problem, index) / (2 if problem.nonsmooth_is_convex(index) else 1)


@dataclass(frozen=True)
class ProximalGaussSeidel(Method):
    """Exact minimisation in each block with a proximal term (Bolte, Sabach and Teboulle, (1.1) and (1.2)).

    Parameters
    ----------
    weight
        The c of the term c‖x − xᵏ‖²/2. Each block needs a `minimiser`.

    Examples
    --------
    >>> ProximalGaussSeidel(0.5).weight
    0.5
    """

    weight: PerBlock = 1.0

    def __post_init__(self) -> None:
        freeze_per_block(self, "weight")

    def case(self, problem: Problem, index: int, block: Array) -> Case:
        """The same update, described as TITAN's proximal surrogate without inertia."""
        return BSUM(surrogates.Proximal(self.weight)).case(problem, index, block)


@dataclass(frozen=True)
class GaussSeidel(Method):
    """Exact minimisation in each block. The objective never rises, but the iterates may cycle.

    Examples
    --------
    >>> GaussSeidel().order
    Cyclic()
    """

    def case(self, problem: Problem, index: int, block: Array) -> Case:
        """The same update, described as TITAN's proximal surrogate with ρ = 0."""
        return BSUM(surrogates.Proximal(0.0)).case(problem, index, block)


@dataclass(frozen=True)
class IPALM(Method):
    """Inertial PALM (Pock and Sabach): prox(x + αd − ∇f(x + βd)/c), with d the block's previous move.

    Parameters
    ----------
    alpha, beta
        The two weights; `beta` defaults to `alpha`.
    gamma
        c = γL. The default is 1.1 times the smallest γ with a decreasing Lyapunov function:
        (1 + 2β)/(1 − 2α), or (1 + 2β)/(2 − 2α) for a convex term.

    Examples
    --------
    >>> IPALM(alpha=0.3).alpha
    0.3
    """

    alpha: PerBlock = 0.2
    beta: PerBlock | None = None
    gamma: PerBlock | None = None

    def __post_init__(self) -> None:
        freeze_per_block(self, "alpha", or_zero=True)
        freeze_per_block(self, "beta", or_zero=True)
        freeze_per_block(self, "gamma")

    def case(self, problem: Problem, index: int, block: Array) -> Case:
        """The same update, described as TITAN's two-point extrapolation with fixed weights."""
        blocks, convex = len(problem.blocks), problem.nonsmooth_is_convex(index)
        alpha = for_block(self.alpha, index, blocks, "alpha")
        beta = alpha if self.beta is None else for_block(self.beta, index, blocks, "beta")
        room = 1 + convex - 2 * alpha
        if self.gamma is None and room <= 0:
            raise InputError(
                f"no step is safe for alpha = {alpha} in block {index}: lower it, or state gamma"
            )
        weight = alpha or beta
        return InertialPalmCase(
            surrogate=surrogates.Lipschitz(),
            kappa=for_block(self.gamma or 1.1 * (1 + 2 * beta) / room, index, blocks, "gamma"),
            convex_f=problem.blocks[index].convex,
            convex_term=convex,
            extrapolation=TwoPoint(),
            ratios=Ratios(centre=alpha / weight, lookahead=beta / weight) if weight else Ratios(),
            weight=weight,
        )
