"""Points that meet the known conditions on the parameters, spread over scales and up to the edges."""

import random
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import flint

from palmverify.proofs_checks.proving.algebra import Algebra
from palmverify.proofs_checks.proving.checker import Sign
from palmverify.proofs_checks.proving.finding import solvers
from palmverify.proofs_checks.proving.finding.basics import Clock, Known, Point, value_at, variables_of

SAMPLES = 20


def as_point(algebra: Algebra, values: Mapping[int, Any]) -> Point:
    exact = (solvers.approximate(values.get(i, Fraction(0))) for i in range(len(algebra.variables)))
    return [flint.fmpq(value.numerator, value.denominator) for value in exact]


def solution(facts: Sequence[Known], variables: set[int], clock: Clock, *more: str) -> dict[int, Any] | bool:
    """Values that meet the facts and further constraints, or else whether there surely are none."""
    constraints = [solvers.has_sign(fact.value, fact.sign) for fact in facts]
    found = solvers.satisfy((f"x{i}" for i in sorted(variables)), [*constraints, *more], clock)
    return found if isinstance(found, bool) else {int(name[1:]): value for name, value in found.items()}


def _moved(value: Fraction, generator: random.Random) -> Fraction:
    if value and generator.random() < 0.3:
        return (value * Fraction(generator.randint(24, 41), 32)).limit_denominator(4096)
    size = Fraction(generator.randint(16, 31), 23) * Fraction(2) ** generator.randint(-3, 3)
    return size if generator.random() < 0.7 else -size


def samples(algebra: Algebra, facts: Sequence[Known], variables: set[int], clock: Clock) -> list[Point]:
    """A random walk from a point of z3's. Where there are equations, z3 moves one variable for each."""
    generator, order = random.Random(0), sorted(variables)
    equations = [fact for fact in facts if fact.sign is Sign.ZERO]
    # From a corner, such as all zeros, no single variable may be able to move.
    inner = [Known(f.formula, f.value, f.sign if f in equations else Sign.POSITIVE) for f in facts]
    start = solution(inner, variables, clock)
    if isinstance(start := solution(facts, variables, clock) if isinstance(start, bool) else start, bool):
        return []
    values = {i: solvers.approximate(value) for i, value in start.items()}
    tied = variables_of(*(fact.value for fact in equations))
    touching = {i: [fact.value for fact in facts if i in variables_of(fact.value)] for i in order}
    points: dict[str, Point] = {}
    for _ in range(SAMPLES):
        for i in order * (1 if tied else 3):
            trial = {**values, i: _moved(values[i], generator)}
            if i not in tied:
                point = as_point(algebra, trial)
                values = trial if all(value_at(value, point) > 0 for value in touching[i]) else values
            elif trial[i] > 0 or generator.random() < 0.3:
                free = generator.sample(sorted(tied - {i}), min(len(equations), len(tied) - 1))
                fixed = (f"(= x{j} {solvers.number(trial[j])})" for j in order if j not in free)
                if not isinstance(found := solution(facts, variables, clock, *fixed), bool):
                    values = {j: solvers.approximate(value) for j, value in found.items()}
        points[str(values)] = as_point(algebra, values)
    return list(points.values())
