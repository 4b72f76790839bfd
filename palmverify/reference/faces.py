"""The Hoffman constant of a small polyhedron, by a search over subsets of its rows.

The ratio dist(x, S)/‖max(Ax − b, 0)‖ is largest just outside a face, along a normal u = A_K'v with v ≥ 0.
There v is a singular vector of the rows K that u violates, for their least positive singular value σ, and
the ratio is 1/σ. So the subsets are tried in the order of σ, and the first that some face realises gives the
constant. This is the constant for the given b; the one that holds for every b can be larger.
"""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from palmverify.arrays import EPSILON, Array
from palmverify.sets import Polyhedron

MAX_SUBSETS = 20_000
# Signs and ties are decided to this accuracy. A doubtful subset is kept, which can only raise the bound.
_DOUBT = 1e-9


def search_faces(region: Polyhedron) -> Iterator[tuple[float, Array, Array]] | None:
    """Yield (ratio, a point of the face, u), the largest ratio first. None if there are too many subsets.

    With too many rows to try every subset, only those that can be independent are tried. The first ratio is
    then still an upper bound (Carathéodory), and it is attained unless a vertex is degenerate.
    """
    k, free = region.equalities, len(region.b) - region.equalities
    complete = free <= math.log2(MAX_SUBSETS)
    sizes = range(1 + (free if complete else min(free, region.size)))
    if sum(math.comb(free, size) for size in sizes) > MAX_SUBSETS:
        return None
    candidates = []
    for size in sizes:
        for chosen in combinations(range(k, k + free), size):
            rows = [*range(k), *chosen]
            if region.A[rows].any() and (candidate := _least_direction(region.A[rows], k)) is not None:
                candidates.append((*candidate, rows))
    # The faces are found at the scale of the largest level, at which the room in a far smaller one is lost.
    levels = np.abs(region.b / region.row_norms)
    strict = complete and bool(np.all((levels == 0) | (levels > math.sqrt(_DOUBT) * region.scale)))
    candidates.sort(key=lambda candidate: -candidate[0])
    return (
        (ratio, point, normal)
        for ratio, normal, unique, rows in candidates
        if (point := _face_point(region, rows, normal, strict=strict and unique)) is not None
    )


def _least_direction(A: Array, equalities: int) -> tuple[float, Array, bool] | None:
    """An upper bound on 1/σ, the normal, and whether it is unique. None if v cannot be nonnegative."""
    left, values, right = np.linalg.svd(A, full_matrices=False)
    error = 4 * max(A.shape) * EPSILON * values[0]
    last = int(np.count_nonzero(values > 2 * error)) - 1
    unique = last == 0 or values[last - 1] - values[last] > math.sqrt(_DOUBT) * values[0]
    v = left[equalities:, last]
    sign = 1.0 if v.sum() >= 0 else -1.0
    if unique and np.any(sign * v < -_DOUBT):
        return None
    return 1 / (values[last] - error), sign * right[last], unique


def _face_point(region: Polyhedron, rows: list[int], normal: Array, *, strict: bool) -> Array | None:
    """A point at which `rows` are active, farthest from the other rows that `normal` would violate."""
    from scipy.optimize import linprog

    A, b = region.A / region.row_norms[:, np.newaxis], region.b / region.row_norms / region.scale
    rising = A @ normal > _DOUBT
    rising[rows] = False
    table = np.column_stack([A, rising])
    cost, bounds = np.append(np.zeros(region.size), -1.0), [(None, None)] * region.size + [(0, 1)]
    answer = linprog(cost, table, b, table[rows], b[rows], bounds=bounds)
    if not answer.success or (strict and answer.x[-1] <= 16 * EPSILON):
        return None
    return region.scale * answer.x[:-1]
