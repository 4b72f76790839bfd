"""Block orders. Each sweep visits every block, so each order is essentially cyclic (Hien et al., §5)."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from palmverify.errors import InputError, count, positive


class Order(ABC):
    """Which blocks a sweep updates.

    Attributes
    ----------
    stop
        A visit ends early after an update whose preceding move is below `stop` times that of its first.
    """

    stop: float = 0.0

    @abstractmethod
    def visits(self, iteration: int, blocks: int) -> list[tuple[int, int]]:
        """The visits of sweep `iteration` (from 1), as pairs (block, most updates in a row)."""


@dataclass(frozen=True)
class Cyclic(Order):
    """Each block once, in order.

    Examples
    --------
    >>> Cyclic().visits(1, 2)
    [(0, 1), (1, 1)]
    """

    def visits(self, iteration: int, blocks: int) -> list[tuple[int, int]]:
        return [(block, 1) for block in range(blocks)]


@dataclass(frozen=True)
class Repeated(Order):
    """Each block up to `counts` times in a row, which reuses the products of the other blocks.

    Examples
    --------
    >>> Repeated((3, 2), stop=0.01).visits(1, 2)
    [(0, 3), (1, 2)]
    """

    counts: int | Sequence[int] = 2
    stop: float = 0.0

    def __post_init__(self) -> None:
        counts = [count(n, "a repeat count", least=1) for n in np.atleast_1d(self.counts).tolist()]
        object.__setattr__(self, "counts", tuple(counts) if np.ndim(self.counts) else counts[0])
        positive(self.stop, "stop", or_zero=True)

    def visits(self, iteration: int, blocks: int) -> list[tuple[int, int]]:
        counts = [self.counts] * blocks if isinstance(self.counts, int) else self.counts
        if len(counts) != blocks:
            raise InputError(f"the order has {len(counts)} repeat counts for {blocks} blocks")
        return list(enumerate(counts))


@dataclass(frozen=True)
class Pattern(Order):
    """A fixed list of blocks, in which every block occurs.

    Examples
    --------
    >>> Pattern([1, 0, 1]).visits(1, 2)
    [(1, 1), (0, 1), (1, 1)]
    """

    sequence: Sequence[int]

    def __post_init__(self) -> None:
        object.__setattr__(self, "sequence", tuple(count(i, "a block index") for i in self.sequence))

    def visits(self, iteration: int, blocks: int) -> list[tuple[int, int]]:
        if set(self.sequence) != set(range(blocks)):
            raise InputError(
                f"the pattern {self.sequence} must name each block from 0 to {blocks - 1}, no other"
            )
        return [(block, 1) for block in self.sequence]


@dataclass(frozen=True)
class Shuffled(Order):
    """Each block once, in a new seeded order every sweep.

    Examples
    --------
    >>> sorted(Shuffled(seed=1).visits(5, 2))
    [(0, 1), (1, 1)]
    """

    seed: int = 0

    def __post_init__(self) -> None:
        count(self.seed, "seed")

    def visits(self, iteration: int, blocks: int) -> list[tuple[int, int]]:
        return [
            (block, 1) for block in np.random.default_rng([self.seed, iteration]).permutation(blocks).tolist()
        ]
