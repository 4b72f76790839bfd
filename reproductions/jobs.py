"""The unit of work that is cached, resumed and sent to a cluster."""

from collections.abc import Callable
from typing import Any

from palmverify.reproductions.sources import Source


class Job:
    """One call of a module-level function, independent of every other.

    Parameters
    ----------
    function
        What to call. Its result is small and can be pickled. It draws its random numbers from an
        argument named `seed`, and reads no file but through a `Source`.
    cost
        Its estimated CPU seconds, which order the jobs and give the estimated duration.
    **arguments
        Its keyword arguments: values whose `repr` says all about them, such as numbers, strings,
        tuples and frozen dataclasses of these. Equal jobs of several experiments run once.

    Examples
    --------
    >>> import statistics
    >>> Job(statistics.fmean, cost=0.1, data=(1, 2)).name
    'statistics.fmean(data=(1, 2))'
    """

    def __init__(self, function: Callable[..., Any], /, *, cost: float, **arguments: Any) -> None:
        self.function = function
        self.cost = cost
        self.arguments = dict(sorted(arguments.items()))

    @property
    def name(self) -> str:
        """The call as text. With the code that it runs, this identifies the job."""
        listed = ", ".join(f"{key}={value!r}" for key, value in self.arguments.items())
        return f"{self.function.__module__}.{self.function.__qualname__}({listed})"

    @property
    def label(self) -> str:
        """The call in short, for progress lines and error messages."""
        shown = (f"{key}={value}" for key, value in self.arguments.items() if _reads_well(value))
        return f"{self.function.__name__}({', '.join(shown)})"

    @property
    def sources(self) -> dict[str, Source]:
        """The arguments that name a data set."""
        return {key: value for key, value in self.arguments.items() if isinstance(value, Source)}


def _reads_well(value: Any) -> bool:
    """Whether a value is a number, or has a text of its own."""
    return isinstance(value, int | float) or type(value).__str__ is not object.__str__
