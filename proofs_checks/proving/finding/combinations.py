"""Writes a polynomial as a sum of products of facts and squares, by linear programming.

The terms on offer are those that share a monomial with the target, then with those terms, and so on.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations_with_replacement

import numpy as np
from scipy.optimize import linprog

from palmverify.proofs_checks.proving.algebra import Algebra, Polynomial
from palmverify.proofs_checks.proving.checker import Sign
from palmverify.proofs_checks.proving.expressions import Expression, formula
from palmverify.proofs_checks.proving.finding import solvers
from palmverify.proofs_checks.proving.finding.basics import Clock, Known, variables_of
from palmverify.proofs_checks.proving.finding.monomials import Generator, Powers, Space, Term, as_matrix
from palmverify.proofs_checks.proving.finding.squares import promising_squares

MOST_TERMS, MOST_EXACT_TERMS = 4000, 300
# By how much the degree is raised, whether facts are multiplied in pairs, and how often terms are added.
LEVELS = ((0, False, 2), (0, True, 2), (1, False, 2), (1, True, 1), (1, True, 2), (2, True, 1))


def _connected(facts: Sequence[Known], variables: set[int]) -> list[Known]:
    while True:
        near = [
            fact for fact in facts if not variables_of(fact.value) or variables_of(fact.value) & variables
        ]
        if (wider := variables | variables_of(*(fact.value for fact in near))) == variables:
            return near
        variables = wider


def _generators(space: Space, target: Polynomial, facts: Sequence[Known], pairs: bool) -> Iterator[Generator]:
    facts = [fact for fact in facts if fact not in space.signs.values()]
    bounds = [fact for fact in facts if fact.sign is not Sign.ZERO]
    one = Known(formula(1), space.algebra.constant(Fraction(1)), Sign.POSITIVE)
    for fact in (one, *facts):
        yield Generator(fact.formula, space.terms(fact.value.top), fact.sign)
    for a, b in combinations_with_replacement(bounds, 2) if pairs else ():
        yield Generator(a.formula * b.formula, space.terms(a.value.top * b.value.top), min(a.sign, b.sign))
    for fact in ((one, *bounds) if pairs else (one,)) if target else ():
        yield Generator(fact.formula, space.terms(-target * fact.value.top), fact.sign, divides=True)


def _reached(space: Space, generators: Sequence[Generator], seeds: set[Powers], rounds: int) -> list[Term]:
    ceiling = max(map(sum, seeds)) + 1
    terms: dict[tuple[int, Powers], Term] = {}
    for _ in range(rounds):
        known = np.array(sorted(seeds))
        for index, generator in enumerate(generators):
            for powers in generator.terms or [space.one]:
                shifts = known - powers
                shifts = shifts[(shifts >= 0).all(axis=1) & (shifts.sum(axis=1) <= ceiling)]
                if generator.sign is not Sign.ZERO:
                    shifts = shifts[space.is_nonnegative(shifts)]
                for shift in map(tuple, shifts.tolist()):
                    if (index, shift) not in terms:
                        terms[index, shift] = space.term(generator, shift)
            if len(terms) > MOST_TERMS:
                return list(terms.values())
        seeds = {powers for term in terms.values() for powers in term.terms}
    return list(terms.values())


def _weights(terms: Sequence[Term], wanted: Sequence[bool], clock: Clock) -> dict[int, Fraction] | None:
    """Exact weights with which the terms cancel, and each side in `wanted` has a visibly positive term."""
    strict = np.array(
        [[term.is_positive and term.generator.divides == side for term in terms] for side in wanted]
    )
    if not strict.any(axis=1).all():
        return None
    matrix = as_matrix([term.terms for term in terms])
    free = [term.generator.sign is Sign.ZERO for term in terms]
    result = linprog(
        [0 if is_free else term.cost for term, is_free in zip(terms, free, strict=True)],
        -1.0 * strict,
        -np.ones(len(wanted)),
        matrix,
        np.zeros(matrix.shape[0]),
        [(None if is_free else 0, None) for is_free in free],
        method="highs-ds",
        options={"time_limit": clock.left()},
    )
    if result.x is None:
        return None
    for used in [np.flatnonzero(result.x).tolist()] + [list(range(len(terms)))] * (
        len(terms) <= MOST_EXACT_TERMS
    ):
        sums: dict[Powers, dict[str, Fraction]] = {}
        for k in used:
            for powers, weight in terms[k].terms.items():
                sums.setdefault(powers, {})[f"w{k}"] = weight
        constraints = [f"(= {solvers.linear(row)} 0.0)" for row in sums.values()]
        constraints += [f"(>= w{k} 0.0)" for k in used if not free[k]]
        constraints += [f"(>= (+ 0.0 {' '.join(f'w{k}' for k in used if row[k])}) 1.0)" for row in strict]
        found = solvers.satisfy((f"w{k}" for k in used), constraints, clock, is_linear=True)
        if not isinstance(found, bool):
            return {k: found[f"w{k}"] for k in used if found[f"w{k}"]}
    return None


def combination(
    algebra: Algebra,
    target: Polynomial,
    facts: Sequence[Known],
    strict: bool,
    clock: Clock,
    start: Polynomial = None,
) -> tuple[list[Expression], list[Expression]] | None:
    """Terms and divisors such that the target is the sum of the first over the sum of the second.

    A target of 0 asks for a contradiction, and the search then sets out from the polynomial `start`.
    """
    start = target if target else start
    facts = _connected(facts, variables_of(start) or variables_of(*(fact.value for fact in facts)))
    space = Space(algebra, variables_of(start, *(fact.value for fact in facts)), facts)
    wanted = [True] * bool(target) + [False] * strict
    own = set(space.terms(start)) or {space.one, *(p for fact in facts for p in space.terms(fact.value.top))}
    for raised, pairs, rounds in LEVELS:
        seeds = own
        for _ in range(raised):
            seeds = seeds | {space.raised(powers, i) for powers in seeds for i in range(len(space.one))}
        terms = _reached(space, list(_generators(space, target, facts, pairs)), seeds, rounds)
        weights = _weights(terms, wanted, clock)
        for squares in promising_squares(space, terms, wanted, clock) if weights is None else ():
            if (weights := _weights(terms := [*terms, *squares], wanted, clock)) is not None:
                break
        if weights is not None:
            unit = next((w for k, w in weights.items() if terms[k].generator.divides), 1)
            written = [(terms[k].generator.divides, terms[k].written(w / unit)) for k, w in weights.items()]
            return [term for below, term in written if not below], [term for below, term in written if below]
    return None
