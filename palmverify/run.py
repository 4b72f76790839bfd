"""What `solve` reports, during a run and after it."""

from dataclasses import dataclass, field
from enum import StrEnum

from palmverify.arrays import Array, Point
from palmverify.parameters.base import Method
from palmverify.problem import Problem
from palmverify.updates import Update


class Status(StrEnum):
    """Why a run ended. `run.message` says more, and what to try."""

    CONVERGED = "converged"
    MAX_ITERATIONS = "max_iterations"
    MAX_SECONDS = "max_seconds"
    STOPPED = "stopped"
    INTERRUPTED = "interrupted"
    DIVERGED = "diverged"
    STALLED = "stalled"


@dataclass(frozen=True)
class Progress:
    """What a callback sees after each sweep. It must not write to the arrays."""

    iteration: int
    z: Point
    objective: float
    seconds: float
    updates: tuple[Update, ...]


@dataclass(frozen=True, eq=False)
class Run:
    """The result of `solve`.

    Attributes
    ----------
    z
        The last finite iterate.
    objective, seconds
        The objective and the solver's clock at the start and after each sweep. The clock leaves out
        callbacks, and objective values that the method does not need.
    step_norms, inner_iterations
        ‖zᵏ − zᵏ⁻¹‖ and the subsolvers' iterations, for each sweep.
    status, message
        Why it ended.
    problem, start, method
        What `audit` needs to replay it.
    updates
        Every block update, if the run was recorded.
    broken_block
        The block whose update diverged or stalled, where that is known.
    """

    z: Point = field(repr=False)
    objective: Array = field(repr=False)
    seconds: Array = field(repr=False)
    step_norms: Array = field(repr=False)
    inner_iterations: Array = field(repr=False)
    status: Status
    message: str
    problem: Problem = field(repr=False)
    start: Point = field(repr=False)
    method: Method
    updates: tuple[Update, ...] | None = field(default=None, repr=False)
    broken_block: int | None = field(default=None, repr=False)

    @property
    def iterations(self) -> int:
        """The number of sweeps done."""
        return len(self.objective) - 1
