"""Fixes the free multipliers one by one. Algebra proposes an equation, and numerical samples vet it."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
from scipy import optimize

from palmverify.proofs_checks.proving.algebra import Polynomial, Ratio
from palmverify.proofs_checks.proving.checker import Sign
from palmverify.proofs_checks.proving.expressions import Expression, total
from palmverify.proofs_checks.proving.finding import basics, solvers
from palmverify.proofs_checks.proving.finding.basics import Point, coefficient, value_at, variables_of
from palmverify.proofs_checks.proving.finding.linear import Choice
from palmverify.proofs_checks.proving.finding.solvers import Array

# Clarabel's margins are good to about this much, on matrices scaled to a unit diagonal.
TOLERANCE = 1e-7
LARGEST_MULTIPLIER = 1e6
MOST_CHOICES, MOST_MINORS = 60, 120


class Search:
    """A depth-first search from one choice. `suspect` is a sample at which no multipliers exist."""

    def __init__(self, root: Choice, strict: bool, hints: Sequence[Polynomial]) -> None:
        self.root, self.strict, self.domain = root, strict, root.problem.domain
        self.factors = {str(f): f for p in hints if p for f, _ in basics.factors(p)[1]}
        self.seen: set[str] = set()
        self.suspect: Point | None = None
        self._slopes: dict[Ratio, list[Ratio]] = {}
        self._cones: dict[int, Array] = {}

    def _row(self, value: Ratio, point: Point) -> Array:
        """The constant and the slopes of an affine function of the free multipliers, at a sample."""
        if value not in self._slopes:
            slopes = (coefficient(value, index) for index in self.root.free)
            self._slopes[value] = [value, *slopes]
        return np.array([value_at(part, point) if part else 0.0 for part in self._slopes[value]])

    def _cone(self, point: Point) -> Array:
        """The rows of the sign constraints and of the matrix, with a last column for the margin."""
        if id(point) not in self._cones:
            root, width = self.root, len(self.root.free) + 1
            signs = np.array([self._row(value, point) for value in root.signed])
            signs /= np.maximum(abs(signs).max(axis=1, keepdims=True), 1e-300)
            entries = [self._row(root.matrix[i, j], point) for i in root.active for j in root.active]
            matrices = np.reshape(entries, (len(root.active), len(root.active), width)).T
            scale = np.sqrt(np.maximum(abs(np.einsum("kii->ki", matrices)).max(axis=0), 1e-12))
            matrices = np.concatenate([matrices / np.outer(scale, scale), -np.eye(len(scale))[None]])
            limits = np.c_[np.ones(2 * width), np.r_[np.eye(width), -np.eye(width)] / LARGEST_MULTIPLIER]
            limits[[width - 1, -1], -1] = 1e-3, -1
            margins = np.c_[signs, -np.ones(len(signs))]
            self._cones[id(point)] = np.r_[limits, margins, solvers.packed(matrices).T]
        return self._cones[id(point)]

    def _solve(self, zeros: Sequence[Ratio], point: Point, cost: Array | None = None) -> float:
        """The largest margin with which all constraints hold; or the least cost, with almost none."""
        self.domain.clock.left()
        cone, size = self._cone(point), len(self.root.active)
        equations = np.reshape([[*self._row(zero, point), 0] for zero in zeros], (-1, cone.shape[1]))
        equations /= np.maximum(abs(equations).max(axis=1, keepdims=True), 1e-300)
        margin = np.eye(cone.shape[1])[-1]
        if cost is not None:
            equations = np.r_[equations, [margin + TOLERANCE / 30 * np.eye(len(margin))[0]]]
        if not np.isfinite(rows := np.r_[equations, cone]).all():
            return math.nan
        objective = -margin[1:] if cost is None else np.r_[cost[1:], 0]
        x = solvers.minimise(objective, rows, len(equations), len(cone) - size * (size + 1) // 2, [size])
        if cost is None:
            return -math.inf if x is None else x[-1]
        return math.nan if x is None else cost[0] + objective @ x

    def _failure(self, zeros: Sequence[Ratio], first: int = 0) -> Point | None:
        return next(
            (p for p in self.domain.samples[first:][::-1] if self._solve(zeros, p) < -TOLERANCE), None
        )

    def terms(self) -> list[Expression] | None:
        """The terms of a proof, if the search finds one."""
        self.suspect = self._failure([]) if self.root.free else None
        found = self._from(self.root, []) if self.suspect is None else None
        if found is None and self.suspect is None:
            self.suspect = self._failure([])
        return found

    def _from(self, choice: Choice, zeros: list[Ratio]) -> list[Expression] | None:
        if not choice.free:
            terms = choice.terms()
            is_weak = self.strict and self.domain.scope.sign(total(terms or [])) is not Sign.POSITIVE
            return None if is_weak else terms
        tried, vetted = set(), len(self.domain.samples)
        for zero in self._proposals(choice, zeros):
            if len(self.seen) > MOST_CHOICES:
                break
            if (text := str(zero.top / zero.top.leading_coefficient())) in tried:
                continue
            tried.add(text)
            if self._failure([*zeros, zero]) is not None or (child := choice.imposing(zero)) is None:
                continue
            if (key := str(child.multipliers)) not in self.seen:
                self.seen.add(key)
                if (terms := self._from(child, [*zeros, zero])) is not None:
                    return terms
            # A failed proof leaves the parameters at which it failed, and they may rule out this choice.
            if self._failure(zeros, vetted) is not None:
                break
            vetted = len(self.domain.samples)
        return None

    def _proposals(self, choice: Choice, zeros: list[Ratio]) -> Iterator[Ratio]:
        free = set(choice.free)
        moving = [m for m in choice.multipliers if variables_of(m) & free]
        yield from (value for value in choice.signed[:-1] if value in moving)
        if len(free) == 1:
            yield from _edges(choice)
        for _ in range(3):
            count = len(self.domain.samples)
            for multiplier in moving:
                if (guess := self._fitted(multiplier, zeros)) is not None:
                    yield multiplier - guess
            if len(self.domain.samples) == count:
                break
        yield from _edges(choice)
        yield from moving

    def _fitted(self, multiplier: Ratio, zeros: list[Ratio]) -> Ratio | None:
        """The simplest product of powers of the lemma's own factors that is feasible at every sample."""
        points, bases = self.domain.samples, [Ratio(f) for f in self.factors.values()]
        values = np.reshape([value_at(base, p) for p in points for base in bases], (len(points), len(bases)))
        ends = np.reshape(
            [s * self._solve(zeros, p, s * self._row(multiplier, p)) for p in points for s in (1, -1)],
            (-1, 2),
        )
        usable = np.isfinite(ends).all(axis=1) & (abs(values) > 1e-9).all(axis=1)
        if not usable.any():
            return None
        values, (low, high) = values[usable], ends[usable].T
        low, high = low - 1e-5 * abs(low), high + 1e-5 * abs(high)
        # The sizes are fitted here, and the signs are checked afterwards.
        least, most = np.maximum(np.maximum(low, -high), 1e-30), np.maximum(np.maximum(-low, high), 1e-29)
        logs, count = np.log(abs(values)), len(bases)
        costs = [1 + len(base.top) / 10 for base in bases]
        fit = optimize.milp(
            [*costs, *costs, 0],
            constraints=optimize.LinearConstraint(
                np.c_[logs, -logs, np.ones(len(logs))], np.log(least), np.log(most)
            ),
            integrality=[1] * 2 * count + [0],
            bounds=optimize.Bounds([0] * 2 * count + [-12], [3] * 2 * count + [12]),
            options={"node_limit": 300},
        )
        if fit.x is None:
            return None
        powers = np.rint(fit.x[:count] - fit.x[count:-1]).astype(int)
        shape = np.prod(values**powers, axis=1)
        a, b = np.minimum(low / shape, high / shape).max(), np.maximum(low / shape, high / shape).min()
        if a > b:
            return None
        if a > 0 or b < 0:
            # The middle of a wide range leaves room for the multipliers that are still free.
            middle, spread = math.copysign(math.sqrt(a * b), a), min(max(a / b, b / a), 16) ** 0.25
            a, b = (a, b) if spread < 1.01 else sorted((middle / spread, middle * spread))
        guess = self.domain.algebra.constant(basics.simplest_between(a, b))
        for base, power in zip(bases, powers.tolist(), strict=True):
            guess = guess * base**power if power >= 0 else guess / base**-power
        return guess


def _determinant(matrix: Sequence[Sequence[Ratio]]) -> Ratio | None:
    rows, result = np.array(matrix, object), matrix[0][0] ** 0
    while len(rows):
        if not (pivot := rows[0, 0]):
            return None
        result, rows = result * pivot, rows[1:, 1:] - np.outer(rows[1:, 0], rows[0, 1:] / pivot)
    return result


def _edges(choice: Choice) -> Iterator[Ratio]:
    """Where a principal minor is 0, as in a tight proof, and where it is largest, as in a loose one."""
    free = set(choice.free)

    def is_affine(polynomial: Polynomial) -> bool:
        moving = variables_of(polynomial) & free
        return bool(moving) and not any(variables_of(polynomial.derivative(i)) & free for i in moving)

    sizes = range(1, min(len(choice.active), 4 if len(free) > 2 else 6) + 1)
    subsets = [subset for size in sizes for subset in combinations(choice.active, size)][:MOST_MINORS]
    for subset in [*subsets, None]:
        choice.problem.domain.clock.left()
        minor = choice.constant if subset is None else _determinant(choice.matrix[np.ix_(subset, subset)])
        for factor, _ in basics.factors(choice.problem.reduced(minor).top)[1] if minor else ():
            slopes = [factor] if is_affine(factor) else [factor.derivative(i) for i in sorted(free)]
            for slope in filter(None, slopes):
                yield from (Ratio(part) for part, _ in basics.factors(slope)[1] if is_affine(part))
