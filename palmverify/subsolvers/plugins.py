"""Subsolvers written by users."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from palmverify.errors import InputError, count
from palmverify.sets import find_multiplier
from palmverify.sets.criterion import admissible
from palmverify.subsolvers.base import Ending, InexactProjection, Subproblem


def as_answer(task: Subproblem, returned: Any, iterations: int = 1) -> InexactProjection:
    """What a subsolver returned, as an `InexactProjection`. Remark 3.1 supplies a missing multiplier."""
    name = "the subsolver's point"
    if isinstance(returned, InexactProjection):
        task.set.point(returned.point, name)
        return returned
    point, multiplier = returned if isinstance(returned, tuple) and len(returned) == 2 else (returned, None)
    point = task.set.point(point, name).copy()
    if multiplier is None:
        multiplier = find_multiplier(task.set, point, task.target)
    return task.answer(point, admissible(task.set, multiplier), iterations, Ending.LIMIT)


@dataclass(frozen=True)
class UntilCertified:
    """Run a user's iteration until one of its points meets the criterion (PALM-I, Remark 3.1).

    Parameters
    ----------
    iterates
        `iterates(subproblem)` yields points, or pairs of a point and a multiplier. The linear program that
        finds a multiplier is solved only for points that are feasible enough to pass.
    max_iterations
        How many points to try.

    Examples
    --------
    >>> import palmverify as pv
    >>> def halving(task):
    ...     return (1 + (task.target - 1) / 2**k for k in range(99))
    >>> answer = pv.project(pv.sets.Polyhedron([[1]], [1]), [3], 0.1, subsolver=UntilCertified(halving))
    >>> answer.iterations, answer.residual <= 0.1**2
    (9, True)
    """

    iterates: Callable[[Subproblem], Iterable[Any]]
    max_iterations: int = 100_000

    def __post_init__(self) -> None:
        count(self.max_iterations, "max_iterations", least=1)

    def __call__(self, task: Subproblem) -> InexactProjection:
        steps, item = 0, None
        for steps, item in zip(range(1, self.max_iterations + 1), self.iterates(task), strict=False):
            point = task.set.point(item[0] if isinstance(item, tuple) else item, "the subsolver's point")
            if task.set.violation(point).max(initial=0.0) <= task.goal:
                answer = as_answer(task, item, steps)
                if answer.status is Ending.MET:
                    return answer
        if item is None:
            raise InputError("the subsolver yielded no point")
        return as_answer(task, item, steps)
