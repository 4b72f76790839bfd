"""What all parts of the search share: a time limit, known signs, and small tools for polynomials."""

import math
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from palmverify.proofs_checks.proving.algebra import Algebra, Polynomial, Ratio
from palmverify.proofs_checks.proving.checker import SIGN_OF_SLACK, Scope, Sign
from palmverify.proofs_checks.proving.expressions import Expression, formula, product, total

# A value of FLINT's for every variable of the ring.
Point = list[Any]


class OutOfTimeError(Exception):
    """The search has used the time that it was given."""


class Clock:
    """Counts this process's CPU time, so that a busy machine does not change a result."""

    def __init__(self, seconds: float) -> None:
        self.end = time.process_time() + seconds

    def left(self) -> float:
        """The seconds that remain. With none, the search ends."""
        if (seconds := self.end - time.process_time()) <= 0:
            raise OutOfTimeError
        return seconds


@dataclass(frozen=True, eq=False)
class Known:
    """A formula with a visible sign, and its value."""

    formula: Expression
    value: Ratio
    sign: Sign


def facts_of(scope: Scope) -> list[Known]:
    """The positive symbols and the facts about numbers, less those that have become 0 ≥ 0."""
    signs = [(symbol, Sign.POSITIVE) for symbol in scope.algebra.numbers if symbol.kind == "positive"]
    for name, fact in scope.facts.items():
        if not fact.slack.is_vector:
            signs.append((Expression("fact", name), SIGN_OF_SLACK[fact.relation]))
    known = [Known(item, scope.value(item), sign) for item, sign in signs]
    return [fact for fact in known if fact.value or fact.sign is Sign.POSITIVE]


def fraction(value: Any) -> Fraction:
    return Fraction(int(value.p), int(value.q))


def variables_of(*items: Ratio | Polynomial) -> set[int]:
    polynomials = (
        p for item in items for p in ((item.top, item.bottom) if isinstance(item, Ratio) else [item])
    )
    return {index for p in polynomials for index, degree in enumerate(p.degrees()) if degree > 0}


def coefficient(ratio: Ratio, variable: int) -> Ratio:
    """The derivative in a variable that is absent from the denominator."""
    return Ratio(ratio.top.derivative(variable), ratio.bottom)


def without(ratio: Ratio, variables: Iterable[int]) -> Ratio:
    """The ratio with these variables at 0. They are absent from the denominator."""
    return Ratio(ratio.top.subs(dict.fromkeys(variables, 0)), ratio.bottom)


def value_at(ratio: Ratio, point: Point) -> float:
    bottom = ratio.bottom(*point)
    return float(fraction(ratio.top(*point) / bottom)) if bottom else math.nan


def factors(polynomial: Polynomial) -> tuple[Fraction, list[tuple[Polynomial, int]]]:
    """A constant, and the irreducible factors with their powers, the shortest first."""
    constant, found = polynomial.factor()
    return fraction(constant), sorted(((f, int(e)) for f, e in found), key=lambda pair: len(pair[0]))


def monomial(algebra: Algebra, powers: Mapping[int, int]) -> Expression:
    return product(algebra.meanings[index] ** int(power) for index, power in powers.items() if power)


def scaled(constant: Fraction, item: Expression) -> Expression:
    """The product as one would write it: −3·x/2."""
    size = abs(constant.numerator) * item / constant.denominator
    return size if constant >= 0 else -size


def spelt(algebra: Algebra, polynomial: Polynomial) -> Expression:
    """The polynomial as a formula, with its positive terms first."""
    terms = sorted(polynomial.terms(), key=lambda term: term[1] < 0)
    return total(scaled(fraction(c), monomial(algebra, dict(enumerate(powers)))) for powers, c in terms)


def quotient(constant: Fraction, above: list[Expression], below: list[Expression]) -> Expression:
    top = product([formula(abs(constant.numerator)), *above])
    size = top / product([formula(constant.denominator), *below])
    return size if constant >= 0 else -size


def simplest_between(low: float, high: float) -> Fraction:
    """A fraction with a small denominator in the interval."""
    if low <= 0 <= high:
        return Fraction(0)
    middle = Fraction((low + high) / 2)
    rounded = (middle.limit_denominator(math.ceil(1.3**step)) for step in range(120))
    return next((value for value in rounded if low <= value <= high), middle)


def rounded(value: float, tolerance: float) -> Fraction:
    spread = tolerance * max(1, abs(value))
    return simplest_between(value - spread, value + spread)
