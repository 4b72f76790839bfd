"""The settings of inexact PALM (Hu and Liu, Algorithm 2), with inertia and nonsmooth terms."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from numbers import Real
from typing import Any, ClassVar

from palmverify.arrays import Point
from palmverify.errors import InputError, positive
from palmverify.parameters.base import Method, PerBlock, for_block, freeze_per_block
from palmverify.parameters.schedules import Constant, Power, Schedule
from palmverify.problem import Problem
from palmverify.sets import Bounds, ConvexSet
from palmverify.terms import Box, NonNegative, Term, Zero


@dataclass(frozen=True)
class InexactPALM(Method):
    """PALM-I: solve each block's subproblem only to the tolerance ε^(k).

    A set is projected onto until the residual r of (3.2) has √r ≤ ε. A term with an iterative prox, such as
    `TotalVariation`, is solved to a duality gap of σε²/2. Any other term takes its exact prox. The iterates
    may lie outside their sets, so `run.objective` is f plus the terms that are not sets.

    Parameters
    ----------
    sigma
        The proximal parameter σ, the inverse of the step: a number, one for each block, or a function of
        k = 0, 1, ... and the block. Hu and Liu's theory needs σ > L, where L is `joint_lipschitz`.
        palmverify/stationary-limits needs σ > ℓ/2, where ℓ is the block's `lipschitz`, or σ > ℓ if the
        block's term is not convex.
    tolerances
        A schedule from `palmverify.schedules`, or a number for a constant one.
    subsolver
        What `palmverify.project` takes, or a list with one for each block. The default suits each set.
    warm_start
        Whether each subsolver starts from its block's last answer.
    relative
        The ratio η/σ of PALM-F's rule, which then replaces the tolerances; see `palm_f`.
    inertia
        The heavy ball's weight β, or one for each block: the step starts from x + β(x − x⁻), with the
        gradient taken at x. The theory needs β < 1 − ℓ/(2σ), or 1/2 less if the term is not convex.

    Examples
    --------
    >>> import palmverify as pv
    >>> block = pv.Block(lambda z: z[0] - [3, 4], term=pv.sets.Ellipsoid([2, 2]))
    >>> problem = pv.Problem(lambda z: sum((z[0] - [3, 4]) ** 2) / 2, [block], joint_lipschitz=1)
    >>> method = pv.InexactPALM(sigma=1.1, tolerances=pv.schedules.Geometric(0.1, 0.5))
    >>> pv.solve(problem, ([0, 0],), method, max_iterations=30).z[0].round(6).tolist()
    [0.6, 0.8]
    """

    feasible: ClassVar[bool] = False

    sigma: PerBlock | Callable[[int, int], float]
    tolerances: Schedule = Power(0.1, 1.5)
    subsolver: Any = None
    _: KW_ONLY
    warm_start: bool = True
    relative: float | None = None
    inertia: PerBlock = 0.0

    def __post_init__(self) -> None:
        if self.sigma is None:
            raise InputError("inexact PALM needs sigma; its theory covers sigma > each block's lipschitz")
        if not callable(self.sigma):
            freeze_per_block(self, "sigma")
        if self.inertia is None or callable(self.inertia):
            raise InputError(f"inertia must be a number, or one for each block, not {self.inertia!r}")
        freeze_per_block(self, "inertia", or_zero=True)
        if isinstance(self.tolerances, Real):
            object.__setattr__(self, "tolerances", Constant(float(self.tolerances)))
        if not isinstance(self.tolerances, Schedule):
            raise InputError(
                f"tolerances must be a number or a pv.schedules.Schedule, not {self.tolerances!r}"
            )
        if isinstance(self.subsolver, list):
            object.__setattr__(self, "subsolver", tuple(self.subsolver))
        if self.relative is not None:
            positive(self.relative, "relative")

    @classmethod
    def palm_e(cls, sigma: Any, tolerance: float = 0.0, **settings: Any) -> "InexactPALM":
        """PALM-E: every subproblem to one tight tolerance, or by default to the rounding floor."""
        return cls(sigma, Constant(tolerance), **settings)

    @classmethod
    def palm_f(cls, sigma: Any, tolerances: Schedule | None = None, **settings: Any) -> "InexactPALM":
        """PALM-F on ellipsoids, by the feasible hybrid projection.

        With `tolerances` it stops on the residual (3.2). Without, it stops as in the paper's §6.2, once
        ‖x⁺ − x̃ + λ∇h(x⁺)‖ ≤ η/2 · ‖x⁺ − x‖∞ with η = 0.99σ.
        """
        defaults: dict[str, Any] = {"subsolver": "hybrid", "relative": 0.99 if tolerances is None else None}
        return cls(sigma, Constant(0.0) if tolerances is None else tolerances, **(defaults | settings))

    def sigma_at(self, k: int, block: int, blocks: int) -> float:
        """σ_i^(k), the parameter of this block in the sweep that makes iterate k + 1."""
        if callable(self.sigma):
            return positive(self.sigma(k, block), f"sigma({k}, {block})")
        return for_block(self.sigma, block, blocks, "sigma")

    def inertia_of(self, block: int, blocks: int) -> float:
        """One block's β."""
        return for_block(self.inertia, block, blocks, "inertia")

    def nonsmooth_value(self, problem: Problem, z: Point) -> float:
        """What `run.objective` adds to f: the terms that are not sets."""
        terms = (block.term for block in problem.blocks)
        return sum((term.value(x) for term, x in zip(terms, z, strict=True) if not is_set(term)), 0.0)

    def check_problem(self, problem: Problem) -> None:
        """Refuse a problem that these settings cannot be used on."""
        if problem.coupling is not None:
            raise InputError("inexact PALM needs a term for each block, and cannot use a coupling")
        for i, block in enumerate(problem.blocks):
            if self.relative is not None and not is_set(block.term):
                raise InputError(f"PALM-F's rule is for sets, but the term of block {i} is {block.term!r}")

    def subsolver_of(self, block: int, blocks: int) -> Any:
        """One block's entry of `subsolver`."""
        if isinstance(self.subsolver, str) or not isinstance(self.subsolver, Sequence):
            return self.subsolver
        if len(self.subsolver) != blocks:
            raise InputError(f"subsolver has {len(self.subsolver)} entries for {blocks} blocks")
        return self.subsolver[block]


def is_set(term: Term) -> bool:
    """Whether a term is the indicator of a convex set with known constraints, so that (3.2) applies to it."""
    return isinstance(term, ConvexSet | Box | NonNegative | Zero)


def replace_sets(problem: Problem, with_prox: Callable[[ConvexSet], Term]) -> Problem:
    """The problem with a term in place of each set that has no closed-form projection."""
    blocks = [
        replace(block, term=with_prox(block.term))
        if isinstance(block.term, ConvexSet) and not isinstance(block.term, Bounds)
        else block
        for block in problem.blocks
    ]
    unchanged = all(new is old for new, old in zip(blocks, problem.blocks, strict=True))
    return problem if unchanged else replace(problem, blocks=blocks)
