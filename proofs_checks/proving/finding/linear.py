"""A lemma that is linear in its inner products and function values, with unknown multipliers.

What is left of the goal, after each hypothesis times its multiplier, must be a sum of squares and a
constant. The multipliers are rational functions of the other symbols, the parameters.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from palmverify.proofs_checks.proving.algebra import Algebra, Polynomial, Ratio
from palmverify.proofs_checks.proving.checker import Scope, Sign
from palmverify.proofs_checks.proving.expressions import Expression, total
from palmverify.proofs_checks.proving.finding import basics
from palmverify.proofs_checks.proving.finding.basics import Clock, Known, coefficient, variables_of
from palmverify.proofs_checks.proving.finding.signs import Domain


def linear_variables(algebra: Algebra, values: Sequence[Ratio]) -> set[int]:
    """All inner products or none, and as many numbers as keep every value linear in them all."""
    clashes: dict[int, set[int]] = {index: set() for index in range(len(algebra.meanings))}
    for value in values:
        for index in variables_of(value.bottom):
            clashes[index].add(index)
        for index in variables_of(value.top):
            clashes[index] |= variables_of(value.top.derivative(index))
    chosen = set(algebra.products.values())
    if any(clashes[index] & chosen for index in chosen):
        chosen = set()
    order = sorted(range(len(algebra.numbers)), key=lambda i: (len(clashes[i]), algebra.numbers[i].kind))
    for index in order:
        if not clashes[index] & (chosen | {index}):
            chosen.add(index)
    return chosen


def gram_form(algebra: Algebra, value: Ratio) -> Any:
    """The symmetric matrix of the part that is linear in the inner products."""
    matrix = np.full((len(algebra.vectors),) * 2, algebra.zero, object)
    for (i, j), index in algebra.products.items():
        matrix[i, j] = matrix[j, i] = coefficient(value, index) / (1 if i == j else 2)
    return matrix


def combined(domain: Domain, weights: Sequence[Ratio]) -> Expression | None:
    """A combination of the lemma's vectors as a formula."""
    terms = []
    for weight, vector in zip(weights, domain.algebra.vectors, strict=True):
        if (shown := domain.defined(weight)) is None:
            return None
        terms += [shown * vector] if weight else []
    return total(sorted(terms, key=lambda term: term.is_negated)) if terms else 0 * domain.algebra.vectors[0]


class Problem:
    """The hypotheses that get multipliers, and the domain of the parameters."""

    def __init__(self, scope: Scope, facts: Sequence[Known], goal: Ratio, unknowns: set[int], clock: Clock):
        self.algebra, self.goal, self.unknowns = scope.algebra, goal, unknowns
        self.hypotheses = [fact for fact in facts if variables_of(fact.value) & unknowns]
        conditions = [fact for fact in facts if fact not in self.hypotheses]
        parameters = variables_of(goal, *(fact.value for fact in facts)) - unknowns
        self.domain = Domain(scope, conditions, parameters, clock)
        self.equations = [fact for fact in conditions if fact.sign is Sign.ZERO]

    def reduced(self, value: Ratio) -> Ratio:
        """The simplest form of a value under the equations between the parameters."""
        for equation in self.equations:
            if bottom := value.bottom % equation.value.top:
                value = Ratio(value.top % equation.value.top, bottom)
        return value

    def start(self) -> "Choice | None":
        """Every multiplier free, but for the equations that cancel the function values."""
        first = len(self.algebra.meanings)
        multipliers = self.algebra.variables[first : first + len(self.hypotheses)]
        rest = self.goal - sum(m * h.value for m, h in zip(multipliers, self.hypotheses, strict=True))
        numbers = sorted(self.unknowns - set(self.algebra.products.values()))
        zeros = [coefficient(rest, index) for index in numbers]
        constant = basics.without(rest, self.unknowns)
        form = gram_form(self.algebra, rest if self.unknowns - set(numbers) else self.algebra.zero)
        return Choice(self, multipliers, form, constant).imposing(*zeros)


@dataclass(frozen=True, eq=False)
class Choice:
    """Multipliers, affine in the ring's spare variables, and the matrix and constant that they leave."""

    problem: Problem
    multipliers: Sequence[Ratio]
    matrix: Any
    constant: Ratio

    @cached_property
    def free(self) -> list[int]:
        return sorted(i for i in variables_of(*self.multipliers) if i >= len(self.problem.algebra.meanings))

    @cached_property
    def signed(self) -> list[Ratio]:
        """The numbers that must not be negative."""
        pairs = zip(self.multipliers, self.problem.hypotheses, strict=True)
        return [*(m for m, hypothesis in pairs if hypothesis.sign is not Sign.ZERO), self.constant]

    @cached_property
    def active(self) -> list[int]:
        return [i for i in range(len(self.matrix)) if self.matrix[i, i]]

    def imposing(self, *zeros: Ratio) -> "Choice | None":
        """The choices for which these are 0, and each row of the matrix whose diagonal entry is 0."""
        choice, pending, reduced = self, list(zeros), self.problem.reduced
        while True:
            empty = [row for i, row in enumerate(choice.matrix) if not reduced(row[i])]
            pending = [e for e in map(reduced, [*pending, *(entry for row in empty for entry in row)]) if e]
            if not pending:
                return choice
            slopes = [(coefficient(e, i), e, i) for e in pending for i in variables_of(e) & set(choice.free)]
            if not all(variables_of(e) & set(choice.free) for e in pending):
                return None
            slope, zero, index = min(slopes, key=lambda s: (s[0].top.total_degree(), len(s[1].top), s[2]))

            def solved(value: Ratio, index: int = index, step: Ratio = zero / slope) -> Ratio:
                change = coefficient(value, index)
                return reduced(value - change * step if change else value)

            pending = list(map(solved, pending))
            matrix = np.vectorize(solved, otypes=[object])(choice.matrix)
            multipliers = list(map(solved, choice.multipliers))
            choice = replace(choice, multipliers=multipliers, matrix=matrix, constant=solved(choice.constant))

    def _squares(self) -> Iterator[Expression | None]:
        """Completes squares, as in Cholesky's method. A weight that has no visible sign yields None."""
        domain, matrix = self.problem.domain, self.matrix
        reduced = np.vectorize(self.problem.reduced, otypes=[object])
        while (matrix := reduced(matrix)).any():
            pivots = [i for i in range(len(matrix)) if matrix[i, i]]
            if any(domain.fails_on_a_sample(matrix[i, i]) for i in pivots):
                pivots = []
            for i in sorted(pivots, key=lambda i: (matrix[i, i].top.total_degree(), len(matrix[i, i].top))):
                row = matrix[i] / matrix[i, i]
                scale = Ratio(reduce(_least_multiple, (entry.bottom for entry in row)))
                if (weight := domain.visible(matrix[i, i] / scale**2)) is not None:
                    inside = combined(domain, row * scale)
                    yield None if inside is None else weight * inside**2
                    matrix = matrix - np.outer(row, row) * matrix[i, i]
                    break
            else:
                yield None
                return

    def terms(self) -> list[Expression] | None:
        """The terms of the proof, once no multiplier is free, if each has a visible sign."""
        problem, domain = self.problem, self.problem.domain
        if any(map(domain.fails_on_a_sample, self.signed)):
            return None
        terms = []
        for square in self._squares():
            if square is None:
                return None
            terms.append(square)
        for multiplier, fact in zip(self.multipliers, problem.hypotheses, strict=True):
            shown = (domain.defined if fact.sign is Sign.ZERO else domain.visible)(multiplier)
            if shown is None:
                return None
            terms += [shown * fact.formula] if multiplier else []
        if (constant := domain.visible(self.constant)) is None:
            return None
        terms += [constant] if self.constant else []
        rest = problem.goal - domain.scope.value(total(terms)) if problem.equations else problem.algebra.zero
        for equation in problem.equations:
            share = Ratio(rest.top // equation.value.top * equation.value.bottom, rest.bottom)
            if (shown := domain.defined(share)) is None:
                return None
            terms += [shown * equation.formula] if share else []
            rest -= share * equation.value
        return None if rest else terms


def _least_multiple(a: Polynomial, b: Polynomial) -> Polynomial:
    return a * b / a.gcd(b)
