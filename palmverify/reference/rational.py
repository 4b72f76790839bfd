"""The projection onto a polyhedron in exact rational arithmetic, by the dual active set method."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from palmverify.arrays import Array

_MAX_PIVOTS = 500


def project_exactly(A: Array, b: Array, target: Array, guess: list[int]) -> tuple[Array, Array] | None:
    """The projection onto Ax ≤ b and its multiplier, each rounded once, from a guess of the active rows.

    This is Goldfarb and Idnani's method. It gives None if the set is empty when its data are read exactly,
    or if the guess was too poor to finish in `_MAX_PIVOTS` pivots.
    """
    scaled = [_integers(_fractions(row)) for row in np.column_stack([A, b])]
    table = np.array([row for row, _ in scaled])
    rows, levels, x = table[:, :-1], table[:, -1], _fractions(target)
    active, weights = list(guess), _fractions(np.zeros(0))
    while active:
        weights = _solve_gram(rows[active], _times(rows[active], x) - levels[active])
        if all(weights > 0):
            x = x - _times(rows[active].T, weights)
            break
        active, weights = [i for i, w in zip(active, weights, strict=True) if w > 0], weights[:0]
    entering, pull = None, Fraction(0)
    for _ in range(_MAX_PIVOTS):
        excess = _times(rows, x) - levels
        if entering is None:
            entering, pull = max(range(len(b)), key=lambda i: excess[i] / scaled[i][1]), Fraction(0)
            if excess[entering] <= 0:
                multiplier = np.zeros(len(b))
                multiplier[active] = [float(w * scaled[i][1]) for i, w in zip(active, weights, strict=True)]
                return x.astype(np.float64), multiplier
        shares = _solve_gram(rows[active], rows[active] @ rows[entering])
        direction = rows[entering] - _times(rows[active].T, shares)
        limits: list[tuple[Fraction, int]] = [(weights[j] / s, j) for j, s in enumerate(shares) if s > 0]
        if any(direction):
            limits.append((excess[entering] / (direction @ rows[entering]), -1))
        if not limits:
            return None
        length, leaving = min(limits)
        x, weights, pull = x - length * direction, weights - length * shares, pull + length
        if leaving < 0:
            active, weights, entering = [*active, entering], np.array([*weights, pull]), None
        else:
            del active[leaving]
            weights = np.delete(weights, leaving)
    return None


def _fractions(values: Array) -> Any:
    return np.array([Fraction(value) for value in values.tolist()], dtype=object)


def _integers(values: Any) -> tuple[Any, int]:
    """Numerators over a common denominator."""
    denominator = math.lcm(*(value.denominator for value in values))
    return np.array([int(value * denominator) for value in values], dtype=object), denominator


def _times(matrix: Any, vector: Any) -> Any:
    """An integer matrix times fractions, with one reduction for each entry of the result."""
    numerators, denominator = _integers(vector)
    return np.array([Fraction(entry, denominator) for entry in matrix @ numerators], dtype=object)


def _solve_gram(rows: Any, right: Any) -> Any:
    """Solve RR'w = right by Bareiss's elimination. A row that depends on earlier ones gets the weight 0."""
    numerators, denominator = _integers(right)
    table, last, pivots = np.column_stack([rows @ rows.T, numerators]), 1, []
    for k in range(len(rows)):
        if table[k, k] != 0:
            rest = table[k + 1 :, k + 1 :] * table[k, k] - np.outer(table[k + 1 :, k], table[k, k + 1 :])
            table[k + 1 :, k + 1 :], last = rest // last, table[k, k]
            pivots.append(k)
    # By Cramer's rule the solution times the last pivot is whole, so these divisions are exact.
    whole = np.zeros(len(rows), dtype=object)
    for k in reversed(pivots):
        whole[k] = (table[k, -1] * last - sum(table[k, k + 1 : -1] * whole[k + 1 :])) // table[k, k]
    return np.array([Fraction(entry, last * denominator) for entry in whole], dtype=object)
