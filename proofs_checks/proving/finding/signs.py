"""Rewrites a rational function so that its sign shows, given some facts."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property

from palmverify.proofs_checks.proving.algebra import Polynomial, Ratio
from palmverify.proofs_checks.proving.checker import Scope, Sign
from palmverify.proofs_checks.proving.expressions import Expression, formula, total
from palmverify.proofs_checks.proving.finding import basics, sampling, solvers
from palmverify.proofs_checks.proving.finding.basics import Clock, Known, Point, spelt, variables_of
from palmverify.proofs_checks.proving.finding.combinations import combination

# Samples on an equation are good to 30 digits only.
NEGLIGIBLE = 1e-18
Spent = frozenset[int]


class Domain:
    """The values of `variables` that meet `facts`.

    `doubts` collects the divisors that might be 0 there, on which a proof may then split into cases.
    """

    def __init__(self, scope: Scope, facts: Sequence[Known], variables: set[int], clock: Clock) -> None:
        self.scope, self.facts, self.clock = scope, facts, clock
        self.algebra = scope.algebra
        self.variables = variables | variables_of(*(fact.value for fact in facts))
        self.doubts: list[Polynomial] = []
        self._found: dict[tuple[str, bool, Spent], Expression | None] = {}
        self.polynomials = [fact for fact in facts if fact.value.bottom.is_one()]
        for fact in facts:
            if not fact.value.bottom.is_one():
                self.polynomials.append(self._cleared(fact))
                self._found.clear()

    def _cleared(self, fact: Known) -> Known:
        bottom = fact.value.bottom
        for sign in (1, -1):
            if (shown := self.visible(Ratio(sign * bottom), strict=True)) is not None:
                return Known(shown * fact.formula, Ratio(sign * fact.value.top), fact.sign)
        cleared = spelt(self.algebra, bottom) ** 2 * fact.formula
        return Known(cleared, Ratio(bottom * fact.value.top), self.scope.sign(cleared))

    @cached_property
    def samples(self) -> list[Point]:
        return sampling.samples(self.algebra, self.facts, self.variables, self.clock)

    def fails_on_a_sample(self, ratio: Ratio, strict: bool = False) -> bool:
        if not variables_of(ratio) <= self.variables:
            return False
        values = (basics.value_at(ratio, point) for point in self.samples)
        return any(value < -NEGLIGIBLE or (strict and value == 0) for value in values)

    def visible(self, ratio: Ratio, strict: bool = False, spent: Spent = frozenset()) -> Expression | None:
        """The ratio as a formula that is visibly not negative, or visibly positive if `strict`."""
        if not ratio:
            return None if strict else formula(0)
        if (divisor := self._divisor(ratio.bottom, spent)) is None:
            return None
        below, excess = divisor
        constant, tops = basics.factors(ratio.top * excess)
        above, rest = [], self.algebra.ring.constant(1)
        for factor, power in tops:
            if power % 2 == 0 and not strict:
                above.append(spelt(self.algebra, factor) ** power)
            elif found := self._signed(factor, strict, spent):
                constant *= found[0] ** power
                above.append(found[1] ** power)
            else:
                rest *= factor**power
        if constant < 0 or not rest.is_one():
            if (shown := self._polynomial(rest if constant > 0 else -rest, strict, spent)) is None:
                return None
            above.append(shown)
        return basics.quotient(abs(constant), above, below)

    def defined(self, ratio: Ratio) -> Expression | None:
        """The ratio as a formula of any sign, whose divisors are visibly positive."""
        if not ratio:
            return formula(0)
        if (divisor := self._divisor(ratio.bottom, frozenset())) is None:
            return None
        constant, tops = basics.factors(ratio.top * divisor[1])
        return basics.quotient(constant, [spelt(self.algebra, f) ** power for f, power in tops], divisor[0])

    def _divisor(self, bottom: Polynomial, spent: Spent) -> tuple[list[Expression], Polynomial] | None:
        """Visibly positive formulas, and the polynomial that times `bottom` is their product."""
        constant, found = basics.factors(bottom)
        below, excess = [], self.algebra.constant(1 / constant).top
        for factor, power in found:
            if signed := self._signed(factor, True, spent):
                below.append(signed[1] ** power)
                excess *= signed[0] ** power
            elif (square := self._polynomial(factor**2, True, spent)) is not None:
                below.append(square ** ((power + 1) // 2))
                excess *= factor ** (power % 2)
            else:
                self.doubts.append(factor)
                return None
        return below, excess

    def _signed(self, factor: Polynomial, strict: bool, spent: Spent) -> tuple[int, Expression] | None:
        attempts = ((sign, self._polynomial(sign * factor, strict, spent)) for sign in (1, -1))
        return next(((sign, shown) for sign, shown in attempts if shown is not None), None)

    def _polynomial(self, target: Polynomial, strict: bool, spent: Spent) -> Expression | None:
        key = str(target), strict, spent
        if key not in self._found:
            self._found[key] = None
            wanted = (Sign.POSITIVE,) if strict else (Sign.POSITIVE, Sign.NONNEGATIVE, Sign.ZERO)
            forms = self._forms(target, strict, spent)
            self._found[key] = next((form for form in forms if self.scope.sign(form) in wanted), None)
        return self._found[key]

    def _forms(self, target: Polynomial, strict: bool, spent: Spent) -> Iterator[Expression]:
        """Formulas for the polynomial, from the cheapest to find."""
        self.clock.left()
        yield spelt(self.algebra, target)
        for fact in self.polynomials:
            if fact.value and not variables_of(share := Ratio(target, fact.value.top)):
                yield basics.scaled(basics.fraction(share.top.leading_coefficient()), fact.formula)
        if self.fails_on_a_sample(Ratio(target), strict):
            return
        for fact in self.polynomials if strict else ():
            # What is not negative, and is a factor of something positive, is positive.
            if fact.sign is Sign.POSITIVE and fact.value and not fact.value.top % target:
                own, rest = (self.visible(Ratio(p), False, spent) for p in (target, fact.value.top / target))
                if own is not None and rest is not None:
                    yield (own + fact.formula) / (1 + rest)
        if not spent:
            denial = solvers.has_sign(Ratio(-target), Sign.NONNEGATIVE if strict else Sign.POSITIVE)
            found = sampling.solution(self.facts, self.variables | variables_of(target), self.clock, denial)
            if not isinstance(found, bool):
                if not strict:
                    self.samples.append(sampling.as_point(self.algebra, found))
                return
        for variable in sorted(variables_of(target) - spent) if len(spent) < 6 else ():
            yield from self._expansions(target, variable, strict, spent)
        if not spent and (terms := combination(self.algebra, target, self.polynomials, strict, self.clock)):
            yield total(terms[0]) / total(terms[1])

    def _ends(self, variable: int, spent: Spent) -> Iterator[tuple[int, Ratio, Expression]]:
        """Bounds on a variable: 1 for a lower one, the bound, and the distance from it as a formula."""
        for fact in self.polynomials:
            linear = fact.sign is not Sign.ZERO and fact.value and fact.value.top.degrees()[variable] == 1
            if linear and not variables_of(fact.value) & spent:
                slope = basics.coefficient(fact.value, variable)
                for side in (1, -1):
                    if (size := self.visible(side * slope, True, spent | {variable})) is not None:
                        yield side, -basics.without(fact.value, [variable]) / slope, fact.formula / size

    def _expansions(
        self, target: Polynomial, variable: int, strict: bool, spent: Spent
    ) -> Iterator[Expression]:
        """The polynomial in powers of the distance from one bound, or in Bernstein's basis between two."""
        degree, ends = int(target.degrees()[variable]), list(self._ends(variable, spent))
        spent, zero = spent | {variable}, self.algebra.zero

        def taylor(end: Ratio) -> list[Ratio]:
            powers, derivative = [], target
            for order in range(degree + 1):
                powers.append(Ratio(derivative.subs({variable: 0})) / math.factorial(order))
                derivative = derivative.derivative(variable)
            orders = range(degree + 1)
            return [
                sum((powers[k] * end ** (k - j) * math.comb(k, j) for k in orders[j:]), zero) for j in orders
            ]

        def joined(weights: list[Ratio], bases: list[Expression]) -> Iterator[Expression]:
            if any(self.fails_on_a_sample(weight) for weight in weights):
                return
            terms = []
            for weight, base in zip(weights, bases, strict=True):
                shown = self.visible(weight, True, spent) if strict else None
                if (shown := self.visible(weight, False, spent) if shown is None else shown) is None:
                    return
                terms += [shown * base] if weight else []
            yield total(terms)

        def power(base: Expression, exponent: int) -> Expression:
            return base**exponent if exponent else formula(1)

        for side, end, distance in ends:
            weights = [weight * Fraction(side) ** j for j, weight in enumerate(taylor(end))]
            yield from joined(weights, [power(distance, j) for j in range(degree + 1)])
        for _, low, left in (end for end in ends if end[0] > 0):
            for _, high, right in (end for end in ends if end[0] < 0 and end[1] - low):
                width, series = high - low, taylor(low)
                weights = [
                    sum((series[i] * width**i * math.comb(degree - i, j - i) for i in range(j + 1)), zero)
                    / width**degree
                    for j in range(degree + 1)
                ]
                yield from joined(
                    weights, [power(left, j) * power(right, degree - j) for j in range(degree + 1)]
                )
