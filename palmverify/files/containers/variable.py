"""A named array in a file, described before it is read."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Self

from palmverify.errors import InputError
from palmverify.files.guards import check_dense, describe_shape

Parts = Callable[[], list["Variable"]]


@dataclass(frozen=True)
class Variable:
    """An array of the kind `dense`, `sparse`, `cell`, `struct`, `pickled` or `text`, which is all else.

    `read()` gives all of its numbers. `stream()`, where the format allows one, yields its slices along
    `stream_axis` (0 or -1). `parts()` gives the cells of a cell array, column by column, or the fields of a
    struct. Each field of a struct array is a cell array.
    """

    name: str
    shape: tuple[int, ...]
    read: Callable[[], Any]
    kind: str = "dense"
    stream: Callable[[], Iterator[Any]] | None = None
    stream_axis: int = 0
    parts: Parts = list

    @classmethod
    def without_numbers(
        cls, name: str, shape: tuple[int, ...] = (), kind: str = "text", parts: Parts = list
    ) -> Self:
        """A cell array, a struct or text, which has no numbers of its own."""

        def refuse() -> None:
            raise InputError(f"{name} is not an array of numbers")

        return cls(name, shape, refuse, kind, parts=cache(parts))

    @classmethod
    def cell(cls, name: str, cells: list["Variable"], shape: tuple[int, ...] | None = None) -> Self:
        """A cell array of these variables; by default, one row of them."""
        return cls.without_numbers(name, shape or (1, len(cells)), "cell", lambda: cells)

    @property
    def is_numeric(self) -> bool:
        """Whether it holds at least one number of its own."""
        return self.kind in ("dense", "sparse") and 0 not in self.shape

    def __str__(self) -> str:
        kind = "" if self.kind == "dense" else f"{self.kind}, "
        return f"{self.name} ({kind}{describe_shape(self.shape)})"

    def load(self) -> Any:
        """The whole value, if it is within the size limit."""
        if self.kind == "dense":
            check_dense(self.shape, self.name)
        return self.read()


def squeezed(shape: Sequence[int]) -> tuple[int, ...]:
    """A shape without its sides of length 1, which MATLAB adds and drops freely."""
    return tuple(size for size in shape if size != 1)


def listing(variables: Sequence[Variable]) -> str:
    """The variables with their shapes, for a message."""
    arrays = [variable for variable in variables if variable.kind != "text"]
    return (", ".join(map(str, arrays[:20])) + (", ..." if len(arrays) > 20 else "")) or "no numeric array"


def named(variables: Sequence[Variable], name: str) -> Variable:
    """The variable called `name`."""
    for variable in variables:
        if variable.name == name.lstrip("/"):
            return variable
    raise InputError(f"there is no numeric variable {name!r}; the file holds {listing(variables)}")
