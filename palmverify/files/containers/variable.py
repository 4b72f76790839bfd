"""A named array in a file, described before it is read."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from palmverify.errors import InputError
from palmverify.files.guards import check_dense, describe_shape


@dataclass(frozen=True)
class Variable:
    """A numeric array, a sparse matrix or a MATLAB cell array.

    `read()` gives all of it. `stream()`, where the format allows one, yields its slices along
    `stream_axis` (0 or -1), or its cells, one at a time.
    """

    name: str
    shape: tuple[int, ...]
    read: Callable[[], Any]
    kind: str = "dense"
    stream: Callable[[], Iterator[Any]] | None = None
    stream_axis: int = 0

    def __str__(self) -> str:
        kind = "" if self.kind == "dense" else f"{self.kind}, "
        return f"{self.name} ({kind}{describe_shape(self.shape)})"

    def load(self) -> Any:
        """The whole value, if it is within the size limit."""
        if self.kind == "dense":
            check_dense(self.shape, self.name)
        return self.read()


def listing(variables: Sequence[Variable]) -> str:
    """The variables with their shapes, for a message."""
    shown = ", ".join(str(variable) for variable in variables[:20])
    return (shown + (", ..." if len(variables) > 20 else "")) or "no numeric array"


def named(variables: Sequence[Variable], name: str) -> Variable:
    """The variable called `name`."""
    for variable in variables:
        if variable.name == name.lstrip("/"):
            return variable
    raise InputError(f"there is no numeric variable {name!r}; the file holds {listing(variables)}")
