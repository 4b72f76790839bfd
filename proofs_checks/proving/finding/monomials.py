"""Polynomials as tables of monomials, and the terms that a linear programme may combine."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import sparse

from palmverify.proofs_checks.proving.algebra import Algebra, Polynomial
from palmverify.proofs_checks.proving.checker import Sign
from palmverify.proofs_checks.proving.expressions import Expression, product
from palmverify.proofs_checks.proving.finding.basics import Known, fraction, scaled, variables_of

Powers = tuple[int, ...]
Table = dict[Powers, Fraction]


@dataclass(frozen=True, eq=False)
class Generator:
    """A product of facts. One that `divides` is part of a divisor, and its table has the factor −target."""

    formula: Expression
    terms: Table
    sign: Sign
    divides: bool = False


@dataclass(frozen=True, eq=False)
class Term:
    """A generator times a monomial, and perhaps times a square. `written` gives it with a weight."""

    generator: Generator
    shift: Powers
    terms: Table
    is_positive: bool
    cost: float
    written: Callable[[Fraction], Expression]


def added(*monomials: Powers) -> Powers:
    return tuple(map(sum, zip(*monomials, strict=True)))


def shifted(table: Table, shift: Powers) -> Table:
    return {tuple(map(operator.add, powers, shift)): weight for powers, weight in table.items()}


def as_matrix(tables: Sequence[Table]) -> Any:
    """One column for each polynomial, and one row for each monomial."""
    rows: dict[Powers, int] = {}
    cells = [(float(w), rows.setdefault(p, len(rows)), k) for k, t in enumerate(tables) for p, w in t.items()]
    weights, *places = zip(*cells, strict=True) if cells else ((), (), ())
    return sparse.csr_matrix((weights, tuple(places)), shape=(max(len(rows), 1), len(tables)))


class Space:
    """The monomials in some variables, and in all inner products of the vectors that those mention."""

    def __init__(self, algebra: Algebra, variables: set[int], facts: Sequence[Known]) -> None:
        self.algebra = algebra
        self.vectors = sorted(
            {i for pair, index in algebra.products.items() if index in variables for i in pair}
        )
        products = {pair: k for pair, k in algebra.products.items() if set(pair) <= set(self.vectors)}
        self.variables = sorted(variables | set(products.values()))
        self.products = {pair: self.variables.index(index) for pair, index in products.items()}
        self.one: Powers = (0,) * len(self.variables)
        lengths = [index for (i, j), index in products.items() if i == j]
        self.signs = {i: Known(algebra.meanings[i], algebra.variables[i], Sign.NONNEGATIVE) for i in lengths}
        for fact in sorted((fact for fact in facts if fact.sign is not Sign.ZERO), key=lambda f: f.sign):
            self.signs |= {i: fact for i in variables_of(fact.value) if not fact.value - algebra.variables[i]}
        self.unsigned = np.array([index not in self.signs for index in self.variables], bool)
        self.positive = [i in self.signs and self.signs[i].sign is Sign.POSITIVE for i in self.variables]

    def terms(self, polynomial: Polynomial) -> Table:
        return {tuple(int(p[i]) for i in self.variables): fraction(w) for p, w in polynomial.terms()}

    def raised(self, powers: Powers, place: int, by: int = 1) -> Powers:
        return (*powers[:place], powers[place] + by, *powers[place + 1 :])

    def is_nonnegative(self, monomials: Any) -> Any:
        return (monomials[:, self.unsigned] % 2 == 0).all(axis=1)

    def spelt(self, powers: Powers) -> Expression:
        bases = (
            self.signs[i].formula if i in self.signs else self.algebra.meanings[i] for i in self.variables
        )
        return product(base**power for base, power in zip(bases, powers, strict=True) if power)

    def term(self, generator: Generator, shift: Powers) -> Term:
        is_positive = all(positive for positive, power in zip(self.positive, shift, strict=True) if power)
        return Term(
            generator,
            shift,
            shifted(generator.terms, shift),
            is_positive and generator.sign is Sign.POSITIVE,
            1 + sum(shift) + len(generator.terms) / 4,
            lambda weight: scaled(weight, self.spelt(shift)) * generator.formula,
        )
