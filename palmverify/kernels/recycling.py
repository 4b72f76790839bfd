"""Reusing the memory of large arrays that are no longer referred to."""

import math
import weakref
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from palmverify.arrays import Array

# What makes an uninitialised C-ordered array of a shape.
Empty = Callable[[tuple[int, int]], Array]

# Smaller arrays are reused by the C allocator itself.
LEAST_ENTRIES = 2**19


class Recycler:
    """An `Empty` for one run. The system clears the pages of each new large array, which this spares."""

    def __init__(self) -> None:
        self._free: defaultdict[int, list[Array]] = defaultdict(list)

    def __call__(self, shape: tuple[int, int]) -> Array:
        size = math.prod(shape)
        if size < LEAST_ENTRIES:
            return np.empty(shape)
        free = self._free[size]
        memory = free.pop() if free else np.empty(size)
        # Every view of the result keeps `lease` alive, so the memory returns only when the last is gone.
        lease = np.frombuffer(memory.data)
        weakref.finalize(lease, free.append, memory)
        return lease.reshape(shape)
