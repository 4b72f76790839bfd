"""What every monitor is: a fold over the sweeps of a run."""

from abc import ABC, abstractmethod

from palmverify.monitors.check import Cause, Check, Tally
from palmverify.stream.sweeps import Sweep


class Monitor(ABC):
    """A fold over the sweeps. It fills its `tallies`, and appends to `found` the causes that it sees."""

    def __init__(self, *tallies: Tally) -> None:
        self.tallies = list(tallies)
        self.found: list[Cause] = []

    @abstractmethod
    def observe(self, sweep: Sweep) -> None:
        """Take in one sweep."""

    def checks(self) -> list[Check]:
        """The verdicts, after the last sweep."""
        return [tally.check() for tally in self.tallies]

    def causes(self) -> list[Cause]:
        """The likely faults, after the last sweep."""
        return self.found

    def covered_by(self) -> list[str]:
        """The ids of the convergence results whose hypotheses it saw met, after the last sweep."""
        return []

    def blame(self, cause: Cause) -> None:
        """Keep a cause, unless its kind is already known for its block."""
        if not any((known.kind, known.block) == (cause.kind, cause.block) for known in self.found):
            self.found.append(cause)
