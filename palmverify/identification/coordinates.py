"""Coordinate descent inside a block: its entries, rows or columns are minimised one after another (HALS)."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from palmverify.arrays import Array, with_block
from palmverify.identification.minimisation import Optimality
from palmverify.stream.once import once

# Each group that moved costs a gradient. To find an unknown order costs a few more, with a prox each.
MOST_GROUPS = 20_000
MOST_SHUFFLED_GROUPS = 300
MOST_TRIALS = 200


class Grouping(NamedTuple):
    """Which entries are minimised together, and in which order the groups come."""

    groups: str = "entries"
    order: str = "forward"

    def __str__(self) -> str:
        groups = self.groups.split()[0]
        return (
            f"by {groups}"
            + {"forward": "", "backward": " from the last", "shuffled": " in random order"}[self.order]
        )


def groupings(shape: tuple[int, ...]) -> Iterator[Grouping]:
    """The ways in which a block of this shape may have been swept, the commonest first."""
    matrix = sum(length > 1 for length in shape) > 1
    kinds = ["columns", "rows", "entries", "entries down the columns"] if matrix else ["entries"]
    for order in ("forward", "backward", "shuffled") if math.prod(shape) > 1 else ():
        yield from (Grouping(groups, order) for groups in kinds[: 3 if order == "shuffled" else None])


@lru_cache(maxsize=16)
def _members(shape: tuple[int, ...], grouping: Grouping) -> NDArray[np.intp]:
    """A row of flat indices for each group."""
    places = np.arange(math.prod(shape)).reshape(shape)
    members = {
        "columns": lambda: places.reshape(-1, shape[-1]).T,
        "rows": lambda: places.reshape(shape[0], -1),
        "entries": lambda: places.reshape(-1, 1),
        "entries down the columns": lambda: places.T.reshape(-1, 1),
    }[grouping.groups]()
    return members[::-1] if grouping.order == "backward" else members


@dataclass(frozen=True, eq=False)
class Coordinatewise(Optimality):
    """Each group is optimal at the point where the groups up to it are new, and the later ones old.

    The test takes one prox for all groups, so the term must be a sum over them.
    """

    grouping: Grouping = Grouping()

    @property
    def members(self) -> NDArray[np.intp]:
        return _members(self.x.shape, self.grouping)

    @once
    def moved(self) -> NDArray[np.bool_]:
        return np.asarray((self.transition.move.ravel()[self.members] != 0).any(axis=1))

    def is_plausible(self, level: float) -> bool:
        """A quick test: the group that moved last is still optimal, to within `level`, at the iterate."""
        count = np.count_nonzero(self.moved)
        if count > (MOST_SHUFFLED_GROUPS if self.grouping.order == "shuffled" else MOST_GROUPS):
            return False
        misses = self._misses(self.transition.new, self._last_gradient)[self.moved]
        return not count or bool((misses.min() if self.grouping.order == "shuffled" else misses[-1]) <= level)

    @once
    def residual_slope(self) -> Array:
        """Each group's part of the gradient, just after that group's own update."""
        slope = self._peeled() if self.grouping.order == "shuffled" else self._in_order()
        return slope.reshape(self.x.shape)

    @property
    def _last_gradient(self) -> Array:
        return self.at(self.transition.new).gradient(self.block)

    @once
    def _flat_gradient(self) -> Callable[[Array], Array]:
        problem, z, block, shape = self.source.problem, self.source.z, self.block, self.x.shape
        return lambda flat: problem.gradient(block, with_block(z, block, flat.reshape(shape).copy()))

    def _in_order(self) -> Array:
        members, new, mixed = self.members, self.transition.new.ravel(), self.x.flatten()
        slope = self.source.gradient(self.block).flatten()
        # A group that did not move shares the gradient of the last one before it that did.
        firsts = np.flatnonzero(self.moved).tolist()
        for first, following in zip(firsts, [*firsts[1:], len(members)], strict=False):
            group, served = members[first], members[first:following]
            mixed[group] = new[group]
            slope[served] = self._flat_gradient(mixed).ravel()[served]
        return slope

    def _misses(self, x: Array, gradient: Array) -> Array:
        """How far each group is from optimal at x."""
        return np.asarray(np.linalg.norm(self.correction(x, gradient).ravel()[self.members], axis=1))

    def _peeled(self) -> Array:
        """Find the order from its end: the group updated last is optimal, so undo it and look again."""
        members, shape, old = self.members, self.x.shape, self.x.ravel()
        mixed, gradient = self.transition.new.flatten(), self._last_gradient
        slope, best = gradient.flatten(), np.full(len(members), np.inf)
        # A clamped group is optimal over a whole range of points, so it says less about its place.
        clamped = ~np.asarray(self._responds()[members].any(axis=1))
        level = max(16 * self.transition.allowance(self.transition.size), 1e-9 * self.transition.length)
        # A group that ends one sweep and begins the next moves by rounding only, and so has no place.
        still = np.linalg.norm(self.transition.move.ravel()[members], axis=1) <= level
        left = ~still

        def undone(*groups: int) -> tuple[Array, Array]:
            earlier, places = mixed.copy(), members[list(groups)]
            earlier[places] = old[places]
            return earlier, self._flat_gradient(earlier)

        def next_clamped(ready: NDArray[np.bool_]) -> int:
            """One of the fewest clamped groups whose undoing makes a free group optimal."""
            pool, free = np.flatnonzero(left & clamped).tolist(), left & ~clamped
            trials = (
                c
                for size in range(1, len(pool) + 1)
                for c in combinations(pool, size)
                if ready[list(c)].any()
            )
            for groups in islice(trials, MOST_TRIALS if free.any() else 0):
                earlier, gradient = undone(*groups)
                if self._misses(earlier.reshape(shape), gradient)[free].min() <= level:
                    return next(group for group in groups if ready[group])
            return int(np.argmax(ready))

        while True:
            misses = self._misses(mixed.reshape(shape), gradient)
            better = (misses < best) & (left | still)
            best[better], slope[members[better]] = misses[better], gradient.ravel()[members[better]]
            if not left.any():
                return slope
            ready = left & (misses <= level)
            if ready.any() and clamped[ready].all():
                group = next_clamped(ready)
            else:
                group = int(np.argmin(np.where(left & ~(clamped & ready), misses, np.inf)))
            mixed, gradient = undone(group)
            left[group] = False

    def _responds(self) -> NDArray[np.bool_]:
        """The entries that a small change of the gradient would move."""
        new, gradient = self.transition.new, self._last_gradient
        push = 1e-6 * self.stiffness * self.transition.size
        return np.asarray(self.correction(new, gradient + push) != self.correction(new, gradient)).ravel() & (
            new.ravel() != 0
        )
