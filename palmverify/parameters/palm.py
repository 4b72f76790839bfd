"""The settings of PALM, of its relatives, and of ASAP."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from palmverify.arrays import Array
from palmverify.errors import InputError, positive
from palmverify.parameters import surrogates
from palmverify.parameters.base import Default, Method, PerBlock, for_block, freeze_per_block
from palmverify.parameters.case import Case, Free, InertialPalmCase
from palmverify.parameters.extrapolations import Nesterov, Ratios, TwoPoint
from palmverify.parameters.titan import BSUM, TITAN
from palmverify.problem import Problem


@dataclass(frozen=True)
class ProximalGradient(Method):
    """A method whose update is prox(x − ∇f/c) with c a multiple of the block's modulus L."""

    gamma: PerBlock = Default(1.1)
    step: PerBlock | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        _freeze_step(self)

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
            step=_step(self.step, problem, index),
            free=Free.STEP if self.step is None and isinstance(self.gamma, Default) else Free.NOTHING,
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
    step
        The step as a plain number, or one for each block, in place of `gamma`.
    relaxation
        The block goes this multiple of the step's move. Up to 1 the decrease holds for a convex term.

    Examples
    --------
    >>> PALM(gamma=[1.1, 2]).gamma
    (1.1, 2.0)
    >>> PALM(step=[0.1, 0.02]).step
    (0.1, 0.02)
    """

    convex_gamma: float | None = None
    relaxation: float = field(default=1.0, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.convex_gamma is not None:
            positive(self.convex_gamma, "convex_gamma")
            if self.step is not None:
                raise InputError("give step or convex_gamma, not both: each of them fixes the step")
        positive(self.relaxation, "relaxation")

    def case(self, problem: Problem, index: int, block: Array) -> Case:
        case = replace(super().case(problem, index, block), relaxation=self.relaxation)
        return replace(case, free=Free.NOTHING) if self.convex_gamma and case.convex_term else case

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
        _require_one_block(problem, "forward-backward", "PALM")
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
        The c of the term c‖x − xᵏ‖²/2. To solve, each block needs a `minimiser`.

    Examples
    --------
    >>> ProximalGaussSeidel(0.5).weight
    0.5
    """

    weight: PerBlock = Default(1.0)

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


Weights = PerBlock | Callable[[int], PerBlock]


@dataclass(frozen=True)
class IPALM(Method):
    """Inertial PALM (Pock and Sabach): prox(x + αd − ∇f(x + βd)/c), with d the block's previous move.

    Parameters
    ----------
    alpha, beta
        The two weights; `beta` defaults to `alpha`. Each is a number, one for each block, or a function of
        the number k of sweeps already done; see `palmverify.weights`. The audit also accepts a run that
        counts k from 1.
    gamma
        c = γL. The default is 1.1 times the smallest γ with a decreasing Lyapunov function:
        (1 + 2β)/(1 − 2α), or (1 + 2β)/(2 − 2α) for a convex term. With a function for a weight it is 1.
    step
        1/c as a plain number, or one for each block, in place of `gamma`.

    Examples
    --------
    >>> IPALM(alpha=0.3).alpha
    0.3
    >>> IPALM(alpha=lambda k: k / (k + 3)).alpha(1)
    0.25
    """

    alpha: Weights = Default(0.2)
    beta: Weights | None = None
    gamma: PerBlock | None = None
    step: PerBlock | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        for name in ("alpha", "beta"):
            if not callable(getattr(self, name)):
                freeze_per_block(self, name, or_zero=True)
        _freeze_step(self)

    def case(self, problem: Problem, index: int, block: Array) -> Case:
        """The same update, described as TITAN's two-point extrapolation with given weights."""
        blocks, convex = len(problem.blocks), problem.nonsmooth_is_convex(index)

        def weight(given: Weights, name: str, k: int) -> float:
            if not callable(given):
                return for_block(given, index, blocks, name)
            # The first sweep has no previous move, so a formula need not be defined at k = 0.
            value = for_block(given(k), index, blocks, name) if k else 0.0
            return positive(value, f"{name}({k})", or_zero=True)

        def schedule(k: int) -> tuple[float, float]:
            alpha = weight(self.alpha, "alpha", k)
            return alpha, alpha if self.beta is None else weight(self.beta, "beta", k)

        varies, (alpha, beta) = callable(self.alpha) or callable(self.beta), schedule(0)
        room = 1 + convex - 2 * alpha
        free = Free.ANALYSIS | Free.CONTRACTION
        if self.gamma is None and self.step is None:
            free |= Free.STEP
        if isinstance(self.alpha, Default) and self.beta is None:
            free |= Free.WEIGHT | Free.FORM
        safe = 1.1 * (1 + 2 * beta) / room if room > 0 and not varies else 1.0
        return InertialPalmCase(
            surrogate=surrogates.Lipschitz(),
            kappa=for_block(self.gamma or safe, index, blocks, "gamma"),
            convex_f=problem.blocks[index].convex,
            convex_term=convex,
            extrapolation=TwoPoint(),
            step=_step(self.step, problem, index),
            free=free,
            schedule=schedule if varies else None,
        ).with_weights(alpha, beta)


@dataclass(frozen=True)
class FISTA(Method):
    """Forward-backward from y = x + β(x − x⁻), with Beck and Teboulle's weights β = 0, 0, 0.28, 0.43, ...

    Parameters
    ----------
    step
        The step. The default is 1/L, or backtracking if the block states no modulus.
    restart
        Begin the weights again (O'Donoghue and Candès): with "function" after a step that raised the
        objective, with "gradient" after one with ⟨y − x⁺, x⁺ − x⟩ > 0.

    Examples
    --------
    >>> FISTA(step=0.01, restart="gradient").restart
    'gradient'
    """

    step: float | None = None
    restart: str | None = None

    def __post_init__(self) -> None:
        if self.step is not None:
            object.__setattr__(self, "step", positive(self.step, "step"))
        if self.restart not in (None, "gradient", "function"):
            raise InputError(f'restart must be "gradient", "function" or None, not {self.restart!r}')

    def case(self, problem: Problem, index: int, block: Array) -> Case:
        """The same update, described as TITAN's Nesterov extrapolation without a cap."""
        _require_one_block(problem, "FISTA", "IPALM(alpha=palmverify.weights.BeckTeboulle())")
        return Case(
            surrogate=surrogates.Lipschitz(),
            kappa=1.0,
            convex_f=problem.blocks[index].convex,
            convex_term=problem.nonsmooth_is_convex(index),
            extrapolation=Nesterov(),
            ratios=Ratios(1.0, 1.0),
            step=self.step,
            free=Free.ANALYSIS | Free.CONTRACTION | (Free.STEP if self.step is None else Free.NOTHING),
        )


# The methods whose update solves its subproblem exactly, and which describe it as a `Case`.
Exact = ProximalGradient | FISTA | IPALM | TITAN | GaussSeidel | ProximalGaussSeidel


def _freeze_step(method: ProximalGradient | IPALM) -> None:
    freeze_per_block(method, "gamma")
    freeze_per_block(method, "step")
    if method.step is not None and not isinstance(method.gamma, Default | None):
        raise InputError("give step or gamma, not both: each of them fixes the step")


def _step(step: PerBlock | None, problem: Problem, index: int) -> float | None:
    return None if step is None else for_block(step, index, len(problem.blocks), "step")


def _require_one_block(problem: Problem, name: str, other: str) -> None:
    if len(problem.blocks) != 1:
        raise InputError(f"{name} takes one block, not {len(problem.blocks)}: stack them, or use {other}")
