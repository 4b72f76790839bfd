"""The settings of inexact PALM (Hu and Liu, Algorithm 2)."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from numbers import Real
from typing import Any, ClassVar

from palmverify.errors import InputError, positive
from palmverify.parameters.base import Method, PerBlock, for_block, freeze_per_block
from palmverify.parameters.schedules import Constant, Power, Schedule
from palmverify.problem import Problem
from palmverify.sets import Bounds, ConvexSet
from palmverify.terms import Term


@dataclass(frozen=True)
class InexactPALM(Method):
    """PALM-I: project each gradient step only until the residual r of (3.2) has √r ≤ ε^(k).

    Each block's term is a set or a `Box`. The iterates may be infeasible, so `run.objective` is f alone.

    Parameters
    ----------
    sigma
        The proximal parameter σ, the inverse of the step: a number, one for each block, or a function of
        k = 0, 1, ... and the block. The theory needs σ ≥ γL with γ > 1, where L is `joint_lipschitz`.
    tolerances
        A schedule from `palmverify.schedules`, or a number for a constant one.
    subsolver
        What `palmverify.project` takes, or a list with one for each block. The default suits each set.
    warm_start
        Whether each subsolver starts from its block's last answer.
    relative
        The ratio η/σ of PALM-F's rule, which then replaces the tolerances; see `palm_f`.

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

    def __post_init__(self) -> None:
        if self.sigma is None:
            raise InputError("inexact PALM needs sigma; its theory covers sigma > problem.joint_lipschitz")
        if not callable(self.sigma):
            freeze_per_block(self, "sigma")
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

    def subsolver_of(self, block: int, blocks: int) -> Any:
        """One block's entry of `subsolver`."""
        if isinstance(self.subsolver, str) or not isinstance(self.subsolver, Sequence):
            return self.subsolver
        if len(self.subsolver) != blocks:
            raise InputError(f"subsolver has {len(self.subsolver)} entries for {blocks} blocks")
        return self.subsolver[block]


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
