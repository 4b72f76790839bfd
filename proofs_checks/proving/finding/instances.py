"""Finds exact values that meet a lemma's hypotheses: a counterexample, if they also break its goal."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from palmverify.proofs_checks.proving.algebra import Ratio
from palmverify.proofs_checks.proving.checker import Scope, Sign
from palmverify.proofs_checks.proving.expressions import evaluate
from palmverify.proofs_checks.proving.finding import basics, solvers
from palmverify.proofs_checks.proving.finding.basics import Clock, Point, variables_of
from palmverify.proofs_checks.proving.finding.squares import ROUNDINGS, directions

Values = dict[str, Any]


class _Facts(dict[str, Any]):
    def __init__(self, scope: Scope, values: Values) -> None:
        super().__init__(values)
        self.scope = scope

    def __missing__(self, name: str) -> Any:
        return evaluate(self.scope.facts[name].slack, self)


def _named(scope: Scope, numbers: Sequence[Any], rows: Sequence[Sequence[Any]]) -> Values:
    """The values under their names, with those of the symbols that were substituted."""
    algebra = scope.algebra
    pairs = zip(
        algebra.numbers + algebra.vectors, [*numbers, *(np.array(r, object) for r in rows)], strict=True
    )
    values = _Facts(scope, {symbol.parts[0]: value for symbol, value in pairs})
    for name, expression in reversed(scope.equals):
        values[name] = evaluate(expression, values)
    return dict(values)


def _surd(value: Any) -> Any:
    """A fraction as it is, and an algebraic number of degree 2 in SymPy's square roots."""
    if isinstance(value, Fraction):
        return value
    import sympy

    polynomial = sympy.Poly([sympy.Rational(c.as_string()) for c in value.poly()][::-1], sympy.Symbol("x"))
    near = sympy.Rational(solvers.approximate(value))
    root = min(polynomial.real_roots(), key=lambda root: abs(root.evalf(40) - near))
    return None if root.has(sympy.CRootOf) else root


def in_coordinates(scope: Scope, dimension: int, clock: Clock, fixed: Mapping[int, Any]) -> Iterator[Values]:
    """Asks z3 for coordinates in a small dimension, with the numbers in `fixed` given."""
    algebra, facts = scope.algebra, basics.facts_of(scope)
    # A rotation makes the first vectors triangular.
    rows = [[f"v{i}_{k}" if k <= i else "0.0" for k in range(dimension)] for i in range(len(algebra.vectors))]
    names = {i: solvers.number(basics.fraction(value)) for i, value in fixed.items()}
    for (i, j), index in algebra.products.items():
        names[index] = f"(+ {' '.join(f'(* {a} {b})' for a, b in zip(rows[i], rows[j], strict=True))})"
    numbers = [f"x{i}" for i in range(len(algebra.numbers))]
    unknowns = [*numbers, *(name for row in rows for name in row if name != "0.0")]
    constraints = [solvers.has_sign(fact.value, fact.sign, names) for fact in facts]
    constraints += [f"(= x{i} {names[i]})" for i in fixed]
    for fact in scope.facts.values():
        if fact.slack.is_vector:
            constraints.append(solvers.has_sign(scope.value(fact.slack**2), Sign.ZERO, names))
    if isinstance(found := solvers.satisfy(unknowns, constraints, clock), bool):
        return
    for name in unknowns:
        if not isinstance(value := found[name], Fraction):
            for tolerance in (1e-1, 1e-3, 1e-12):
                close = basics.rounded(float(solvers.approximate(value)), tolerance)
                near = f"(= {name} {solvers.number(close)})"
                if not isinstance(better := solvers.satisfy(unknowns, [*constraints, near], clock), bool):
                    found, constraints = better, [*constraints, near]
                    break
    exact = {"0.0": Fraction(0), **{name: _surd(value) for name, value in found.items()}}
    if all(value is not None for value in exact.values()):
        yield _named(
            scope, [exact[name] for name in numbers], [[exact[name] for name in row] for row in rows]
        )


def _coordinates(gram: Any) -> list[list[Fraction]]:
    """Rational vectors with this Gram matrix. Each pivot is a sum of at most four squares."""
    from sympy.solvers.diophantine.diophantine import sum_of_four_squares

    columns = []
    for i in range(len(gram)):
        if pivot := gram[i, i]:
            roots = filter(None, sum_of_four_squares(pivot.numerator * pivot.denominator))
            columns += [gram[i] * Fraction(int(root), pivot.numerator) for root in roots]
            gram = gram - np.outer(gram[i], gram[i]) / pivot
    return [[column[i] for column in columns] or [Fraction(0)] for i in range(len(gram))]


def by_gram_matrix(scope: Scope, unknowns: set[int], point: Point, clock: Clock) -> Iterator[Values]:
    """In any dimension: a semidefinite programme suggests directions, and z3 weighs them exactly."""
    algebra, size = scope.algebra, len(scope.algebra.vectors)
    facts = [fact for fact in basics.facts_of(scope) if variables_of(fact.value) & unknowns]
    facts.sort(key=lambda fact: fact.sign is not Sign.ZERO)
    numbers = sorted(unknowns - set(algebra.products.values()))
    pairs = [(i, j) for j in range(size) for i in range(j + 1)]
    order = [*numbers, *(algebra.products[pair] for pair in pairs)]

    def at(value: Ratio) -> Fraction:
        return basics.fraction(value.top(*point) / value.bottom(*point))

    table = [[at(fact.value), *(at(basics.coefficient(fact.value, i)) for i in order)] for fact in facts]
    rows = np.array(table, float).reshape(len(facts), len(order) + 1)
    rows /= np.maximum(abs(rows).max(axis=1, keepdims=True), 1e-300)
    cone = np.eye(len(order) + 1)[1 + len(numbers) :] * solvers.packed(np.ones((size, size)))[:, None]
    trace = np.r_[100 * size, np.zeros(len(numbers)), [-float(i == j) for i, j in pairs]]
    equations = sum(fact.sign is Sign.ZERO for fact in facts)
    # With no cost the solver ends in the middle of the feasible set, which is where rounding is safe.
    x = solvers.minimise(
        np.zeros(len(order)), np.r_[rows, [trace], cone], equations, len(facts) + 1 - equations, [size]
    )
    if x is None or not size:
        return
    matrix = solvers.unpacked(cone[:, 1:] @ x, size)
    for share, tolerance in (ROUNDINGS[0], (1e-10, 1e-7)) if matrix.max() > 0 else ():
        rays = list(dict.fromkeys(directions(matrix, share * matrix.max(), tolerance)))
        constraints = [f"(>= w{k} 0.0)" for k in range(len(rays))]
        for fact, (constant, *slopes) in zip(facts, table, strict=True):
            weights = {"1.0": constant} | {f"x{i}": slope for i, slope in zip(numbers, slopes, strict=False)}
            for k, ray in enumerate(rays):
                parts = zip(slopes[len(numbers) :], pairs, strict=True)
                weights[f"w{k}"] = sum((slope * ray[i] * ray[j] for slope, (i, j) in parts), Fraction(0))
            constraints.append(f"({solvers.RELATIONS[fact.sign]} {solvers.linear(weights)} 0.0)")
        names = [*(f"x{i}" for i in numbers), *(f"w{k}" for k in range(len(rays)))]
        if not isinstance(found := solvers.satisfy(names, constraints, clock, is_linear=True), bool):
            gram = sum(np.outer(np.array(ray), np.array(ray)) * found[f"w{k}"] for k, ray in enumerate(rays))
            values = [found.get(f"x{i}", basics.fraction(point[i])) for i in range(len(algebra.numbers))]
            yield _named(scope, values, _coordinates(gram))
