"""Proposes squares for the linear programme, by rounding the solution of a semidefinite one."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations

import numpy as np
from scipy import linalg, sparse

from palmverify.proofs_checks.proving.checker import Sign
from palmverify.proofs_checks.proving.expressions import Expression, total
from palmverify.proofs_checks.proving.finding import solvers
from palmverify.proofs_checks.proving.finding.basics import Clock, rounded, scaled
from palmverify.proofs_checks.proving.finding.monomials import (
    Generator,
    Powers,
    Space,
    Table,
    Term,
    added,
    as_matrix,
    shifted,
)

LARGEST_BLOCK, MOST_ENTRIES = 20, 3000
# Below this share of the largest, an eigenvalue counts as 0; and how far a direction may be rounded.
ROUNDINGS = ((1e-5, 2e-3), (1e-7, 2e-5), (1e-3, 3e-2))
# A monomial, and the index of the vector that it multiplies, if any.
Element = tuple[Powers, int | None]


@dataclass(frozen=True, eq=False)
class _Block:
    """The terms generator × monomial × (a combination of the basis)²."""

    space: Space
    generator: Generator
    shift: Powers
    basis: Sequence[Element]

    def entry(self, i: int, j: int) -> Table:
        (a, u), (b, v) = self.basis[i], self.basis[j]
        powers = added(self.shift, a, b)
        if u is not None and v is not None:
            powers = self.space.raised(powers, self.space.products[min(u, v), max(u, v)])
        return shifted(self.generator.terms, powers)

    def square(self, weights: Sequence[Fraction]) -> Term:
        space, used = self.space, [i for i, weight in enumerate(weights) if weight]
        table: Table = {}
        for i in used:
            for j in used:
                for powers, weight in self.entry(i, j).items():
                    table[powers] = table.get(powers, 0) + weight * weights[i] * weights[j]

        def element(i: int) -> Expression:
            powers, vector = self.basis[i]
            return space.spelt(powers) * (1 if vector is None else space.algebra.vectors[vector])

        def written(weight: Fraction) -> Expression:
            inside = total(scaled(weights[i], element(i)) for i in used)
            return scaled(weight, space.spelt(self.shift)) * self.generator.formula * inside**2

        cost = sum(1 + math.log2(weights[i].denominator) for i in used) * float(max(map(abs, weights))) ** 2
        return Term(self.generator, self.shift, {p: w for p, w in table.items() if w}, False, cost, written)


def _blocks(space: Space, terms: Sequence[Term]) -> Iterator[_Block]:
    """Each term is a diagonal entry. Those with one generator and the same odd powers share a block."""
    groups: dict[tuple[Generator, Powers, bool], set[Element]] = {}
    for term in terms:
        if term.generator.sign is Sign.ZERO or term.generator.divides:
            continue
        lengths = {v: space.products[v, v] for v in space.vectors if term.shift[space.products[v, v]]}
        options = [(None, term.shift), *((v, space.raised(term.shift, k, -1)) for v, k in lengths.items())]
        for vector, shift in options:
            key = term.generator, tuple(power % 2 for power in shift), vector is None
            groups.setdefault(key, set()).add((tuple(power // 2 for power in shift), vector))
    for (generator, odd, _), basis in groups.items():
        # The square of a midpoint may cancel against a cross term, and so show nowhere.
        sums = [(added(a, b), u) for (a, u), (b, v) in combinations(basis, 2) if u == v]
        basis |= {(tuple(p // 2 for p in both), u) for both, u in sums if not any(p % 2 for p in both)}
        if len(basis) > 1:
            yield _Block(space, generator, odd, sorted(basis, key=lambda e: (sum(e[0]), e))[:LARGEST_BLOCK])


def _centre(terms: Sequence[Term], blocks: Sequence[_Block], wanted: Sequence[bool]) -> list[solvers.Array]:
    """The matrices of a solution of the highest rank, if it has the positive terms that are wanted."""
    sizes = [len(block.basis) for block in blocks]
    tables, scales = [term.terms for term in terms], [1.0] * len(terms)
    trace = [float(term.generator.sign is not Sign.ZERO) for term in terms]
    signed = np.flatnonzero(trace)
    for block, size in zip(blocks, sizes, strict=True):
        for i, j in zip(*np.tril_indices(size), strict=True):
            tables.append(block.entry(int(i), int(j)))
            scales.append(1 if i == j else math.sqrt(2))
            trace.append(i == j)
    sums = sparse.vstack([as_matrix(tables) @ sparse.diags(scales), np.array([trace], float)])
    identity = sparse.identity(len(tables), format="csr")
    rows = sparse.vstack([sums, identity[signed], identity[len(terms) :]])
    offsets = np.zeros((rows.shape[0], 1))
    offsets[sums.shape[0] - 1] = -1
    x = solvers.minimise(
        np.zeros(len(tables)), sparse.hstack([offsets, rows]), sums.shape[0], len(signed), sizes
    )
    for side in wanted:
        places = [k for k, term in enumerate(terms) if term.is_positive and term.generator.divides == side]
        if x is None or x[places].sum() < 1e-6:
            return []
    assert x is not None
    ends = np.cumsum([len(terms), *(size * (size + 1) // 2 for size in sizes)])
    return [solvers.unpacked(x[a:b], size) for a, b, size in zip(ends, ends[1:], sizes, strict=False)]


def directions(matrix: solvers.Array, floor: float, tolerance: float) -> Iterator[tuple[Fraction, ...]]:
    """Rational vectors whose outer products have the matrix, rounded onto its range, inside their cone."""
    values, vectors = np.linalg.eigh(matrix)
    if not (span := vectors[:, values > floor].T).size:
        return
    pivots = np.sort(linalg.qr(span, pivoting=True)[2][: len(span)])
    echelon = np.array(
        [[rounded(x, tolerance) for x in row] for row in np.linalg.solve(span[:, pivots], span)]
    )
    root = np.linalg.cholesky(matrix[np.ix_(pivots, pivots)] + floor * 1e-3 * np.eye(len(span))).T
    sizes = np.diag(root)
    turned = [
        [rounded(x / size, sizes.min() / size / 50) for x in row]
        for row, size in zip(root, sizes, strict=True)
    ]
    lengths = np.array([[Fraction(2) ** round(math.log2(size / sizes.max()))] for size in sizes])
    for rows in (echelon, lengths * (np.array(turned) @ echelon)):
        for row in [*rows, *(a + sign * b for a, b in combinations(rows, 2) for sign in (1, -1))]:
            yield tuple(row / max(row, key=abs))


def promising_squares(
    space: Space, terms: Sequence[Term], wanted: Sequence[bool], clock: Clock
) -> Iterator[list[Term]]:
    """Lists of squares to try, one for each way of rounding."""
    blocks, matrices = list(_blocks(space, terms)), []
    if not blocks or sum(len(block.basis) ** 2 for block in blocks) > 2 * MOST_ENTRIES:
        return
    # Elements that no solution uses cost digits, so the programme is solved again without them.
    for _ in range(3):
        clock.left()
        if not (matrices := _centre(terms, blocks, wanted)):
            return
        used = [np.flatnonzero(np.diag(matrix) > 1e-7).tolist() for matrix in matrices]
        if all(len(kept) == len(matrix) for kept, matrix in zip(used, matrices, strict=True)):
            break
        matrices = [
            matrix[np.ix_(kept, kept)] for matrix, kept in zip(matrices, used, strict=True) if len(kept)
        ]
        blocks = [
            replace(b, basis=[b.basis[i] for i in k]) for b, k in zip(blocks, used, strict=True) if len(k)
        ]
    for share, tolerance in ROUNDINGS if matrices else ():
        clock.left()
        floor = share * max(matrix.max() for matrix in matrices)
        yield [
            block.square(weights)
            for block, matrix in zip(blocks, matrices, strict=True)
            for weights in dict.fromkeys(directions(matrix, floor, tolerance))
        ]
