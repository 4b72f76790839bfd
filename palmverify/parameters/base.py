"""What the settings of all methods have in common."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from palmverify.arrays import Point
from palmverify.errors import InputError, positive
from palmverify.parameters.orders import Cyclic, Order
from palmverify.problem import Problem

# One number for all blocks, or one for each.
PerBlock = float | Sequence[float]


class Default(float):
    """A number that the user did not write. The solver uses it, but the audit holds no other solver to it."""


@dataclass(frozen=True)
class Method:
    """The frozen settings of a method.

    Attributes
    ----------
    order
        Which blocks a sweep updates; see `palmverify.orders`.
    feasible
        Whether the iterates lie in the domain. If not, `run.objective` is f alone.
    """

    feasible: ClassVar[bool] = True

    order: Order = field(default=Cyclic(), kw_only=True)

    @property
    def restarts(self) -> bool:
        """Whether a sweep that does not lower the objective is redone without inertia."""
        return False

    def nonsmooth_value(self, problem: Problem, z: Point) -> float:
        """What `run.objective` adds to f."""
        return problem.nonsmooth_value(z) if self.feasible else 0.0


def check_method(method: object) -> None:
    """Refuse what is not the settings of a method."""
    if not isinstance(method, Method):
        raise InputError(f"{method!r} is not a method; give settings such as palmverify.PALM()")
    if not isinstance(method.order, Order):
        raise InputError(f"{method.order!r} is not one of palmverify.orders")


def freeze_per_block(owner: object, name: str, *, or_zero: bool = False) -> None:
    """Check a `PerBlock` field of a frozen dataclass, and store it as a float or a tuple. None stays."""
    value = getattr(owner, name)
    if value is not None and not isinstance(value, Default):
        numbers = tuple(positive(v, name, or_zero=or_zero) for v in np.atleast_1d(value).tolist())
        object.__setattr__(owner, name, numbers if np.ndim(value) else numbers[0])


def for_block(value: PerBlock, index: int, blocks: int, name: str) -> float:
    """One block's entry of a `PerBlock` setting."""
    if not isinstance(value, Sequence):
        return value
    if len(value) != blocks:
        raise InputError(f"{name} has {len(value)} entries for {blocks} blocks")
    return value[index]
