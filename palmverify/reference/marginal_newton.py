"""Damped Newton steps on the dual of a projection onto a transport or Birkhoff polytope.

The plan is max(reduced, 0), where reduced = target − rows · 1' − ϱ · columns'. These steps only search:
the certificate in `marginals` judges whatever they find. They are compiled because an audit takes them
twice for each update.
"""

import math

import numpy as np
from numba import types

from palmverify.arrays import EPSILON, Array
from palmverify.kernels.compiling import compiled, reads, writes

_NEWTON_STEPS, _BISECTIONS = 400, 60


@compiled(reads(), reads(2), reads(), types.float64, writes())
def _measure_excess(mass: Array, reduced: Array, step: Array, length: float, excess: Array) -> None:
    """The mass by which each row and each column is too heavy, after a step of the multipliers."""
    cells = len(mass)
    columns, column_step = excess[cells:], step[cells:]
    for j in range(cells):
        columns[j] = -mass[j]
    for i in range(cells):
        total, weight, row_step = 0.0, mass[i], step[i]
        for j in range(cells):
            entry = reduced[i, j] - length * (row_step + weight * column_step[j])
            entry = entry if entry > 0 else 0.0
            total += entry
            columns[j] += weight * entry
        excess[i] = weight * (total - 1)


@compiled(reads(), reads(2), reads(), types.float64, writes())
def _find_direction(mass: Array, reduced: Array, excess: Array, damping: float, step: Array) -> None:
    """Solve with the Laplacian of the support, damped, after eliminating the rows."""
    cells = len(mass)
    links, roots, pulls = np.empty((cells, cells)), np.empty(cells), np.empty(cells)
    diagonal, right = np.empty(cells), step[cells:]
    for j in range(cells):
        diagonal[j], right[j] = damping * mass[j] ** 2, excess[cells + j]
    for i in range(cells):
        degree = 0
        for j in range(cells):
            degree += reduced[i, j] > 0
        roots[i] = math.sqrt(degree + damping)
        pulls[i] = excess[i] / mass[i] / roots[i]
        link, square, pull = mass[i] / roots[i], mass[i] ** 2, pulls[i]
        for j in range(cells):
            used = 1.0 if reduced[i, j] > 0 else 0.0
            links[i, j] = used * link
            diagonal[j] += used * square
            right[j] -= used * link * pull
    schur = -np.dot(links.T, links)
    for j in range(cells):
        schur[j, j] += diagonal[j] * (1 + 4 * cells * EPSILON)  # positive definite in spite of rounding
    factor = np.linalg.cholesky(schur)
    for j in range(cells):
        value = right[j]
        for k in range(j):
            value -= factor[j, k] * right[k]
        right[j] = value / factor[j, j]
    for j in range(cells - 1, -1, -1):
        value = right[j]
        for k in range(j + 1, cells):
            value -= factor[k, j] * right[k]
        right[j] = value / factor[j, j]
    for i in range(cells):
        value = pulls[i]
        for j in range(cells):
            value -= links[i, j] * right[j]
        step[i] = value / roots[i]


@compiled(reads(), reads(2), reads(), writes())
def _search_line(mass: Array, reduced: Array, step: Array, excess: Array) -> float:
    """A length at which the dual's slope has fallen to a tenth. It is monotone, so bisection finds one."""
    cells = len(mass)
    first, noise, low, high, length = 0.0, 0.0, 0.0, math.inf, 1.0
    for i in range(cells):
        first += step[i] / mass[i] * excess[i] + step[cells + i] * excess[cells + i]
        noise += 4 * EPSILON * (abs(step[i]) + abs(step[cells + i]) * mass[i])
    for _ in range(_BISECTIONS):
        _measure_excess(mass, reduced, step, length, excess)
        slope = 0.0
        for i in range(cells):
            slope += step[i] / mass[i] * excess[i] + step[cells + i] * excess[cells + i]
        if abs(slope) <= max(0.1 * first, noise):
            break
        low, high = (length, high) if slope > 0 else (low, length)
        length = 4 * low if high == math.inf else high / 8 if low == 0 else (low + high) / 2
    return length


@compiled(reads(), writes(2), writes())
def balance(mass: Array, reduced: Array, multipliers: Array) -> None:
    """Step the multipliers of the rows and columns, and `reduced` with them, until the marginals are met.

    Stepping `reduced`, and not recomputing it, gives the plan full precision however far the target is.
    """
    cells, last = len(mass), math.inf
    excess, step = np.empty(2 * cells), np.zeros(2 * cells)
    for _ in range(_NEWTON_STEPS):
        _measure_excess(mass, reduced, step, 0.0, excess)
        missed, total = 0.0, 0.0
        for i in range(cells):
            missed, total = missed + abs(excess[i]) + abs(excess[cells + i]), total + mass[i]
        size = missed / total
        if not size > EPSILON or last / 2 < size <= 4 * cells * EPSILON:
            break
        last = size
        _find_direction(mass, reduced, excess, 1e-3 * min(max(size, 1e-9), 1.0), step)
        length = _search_line(mass, reduced, step, excess)
        for i in range(cells):
            multipliers[i] += length * step[i]
            multipliers[cells + i] += length * step[cells + i]
            for j in range(cells):
                reduced[i, j] -= length * (step[i] + mass[i] * step[cells + j])
