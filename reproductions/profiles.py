"""How much of the printed budgets a reproduction spends."""

from enum import StrEnum
from typing import TypeVar

T = TypeVar("T")


class Profile(StrEnum):
    """A budget for the whole reproduction.

    On two cores `smoke` takes about a minute, `quick` under ten minutes and `hour` under an hour.
    `paper` has the printed numbers of runs and the printed seconds.

    Examples
    --------
    >>> Profile("quick").pick(smoke=1, quick=3, hour=10, paper=20)
    3
    """

    SMOKE = "smoke"
    QUICK = "quick"
    HOUR = "hour"
    PAPER = "paper"

    def pick(self, *, smoke: T, quick: T, hour: T, paper: T) -> T:
        """The value given for this profile."""
        return {"smoke": smoke, "quick": quick, "hour": hour, "paper": paper}[self.value]
