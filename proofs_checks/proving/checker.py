"""Decides whether a proof or a counterexample is right. It searches for nothing and rounds nothing.

A proof is made of formulas whose sign shows in their form: sums, products and quotients of positive
numbers, hypotheses and squares. The checker reads off that sign, and expands one identity.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from fractions import Fraction
from functools import cached_property
from typing import Any

from palmverify.proofs_checks.proving.algebra import Algebra
from palmverify.proofs_checks.proving.expressions import SYMBOLS, Expression, Statement, evaluate, total
from palmverify.proofs_checks.proving.lemma import Cases, Contradiction, Lemma, Proof, Substitution


class RejectedError(ValueError):
    """A proof or a counterexample is wrong. The message says where."""


class Sign(IntEnum):
    """What the form of a formula shows."""

    UNKNOWN = 0
    NONNEGATIVE = 1
    POSITIVE = 2
    ZERO = 3


SIGN_OF_SLACK = {
    "<=": Sign.NONNEGATIVE,
    ">=": Sign.NONNEGATIVE,
    "<": Sign.POSITIVE,
    ">": Sign.POSITIVE,
    "==": Sign.ZERO,
}


@dataclass(frozen=True, eq=False)
class Scope:
    """What is known at one place in a proof: named facts, and symbols that equal other formulas."""

    algebra: Algebra
    facts: Mapping[str, Statement]
    equals: tuple[tuple[str, Expression], ...] = ()

    @cached_property
    def values(self) -> dict[str, Any]:
        values = _Values(self)
        for name, expression in reversed(self.equals):
            values[name] = evaluate(expression, values, self.algebra.constant, self.algebra.inner)
        return values

    def value(self, expression: Expression) -> Any:
        """The formula as a rational function. The name of a fact stands for its slack."""
        return evaluate(expression, self.values, self.algebra.constant, self.algebra.inner)

    def sign(self, expression: Expression) -> Sign:
        """The sign that shows in the formula's form. Only what is visibly positive may be a divisor."""
        kind, parts = expression.kind, expression.parts
        signs = [self.sign(child) for child in expression.children]
        if kind == "constant":
            return Sign.POSITIVE if parts[0] > 0 else Sign.UNKNOWN if parts[0] else Sign.ZERO
        if kind == "fact":
            _require(parts[0] in self.facts, f"there is no fact {parts[0]} here")
            return SIGN_OF_SLACK[self.facts[parts[0]].relation]
        if kind == "/":
            _require(signs[1] is Sign.POSITIVE, "a divisor is not visibly positive")
        if kind == "+":
            others = [sign for sign in signs if sign is not Sign.ZERO]
            return Sign.UNKNOWN if Sign.UNKNOWN in signs else max(others, default=Sign.ZERO)
        if kind == "positive" or (kind == "**" and parts[1] == 0):
            return Sign.POSITIVE
        if Sign.ZERO in signs:
            return Sign.ZERO
        if kind == "area" or (kind == "**" and parts[1] % 2 == 0):
            return max(signs[0], Sign.NONNEGATIVE)
        return min(signs) if kind in ("*", "/", "**") else Sign.UNKNOWN

    def assuming(self, name: str, statement: Statement) -> "Scope":
        return replace(self, facts={**self.facts, name: statement})

    def denying(self, goal: Statement) -> "Scope":
        smaller, larger = goal.sides
        return self.assuming("[N]", smaller > larger if "=" in goal.relation else smaller >= larger)

    def substituting(self, symbol: Expression, value: Expression) -> "Scope":
        return replace(self, equals=(*self.equals, (symbol.parts[0], value)))

    def cases(self, on: Expression) -> tuple["Scope", "Scope"]:
        name = f"[C{1 + sum(name.startswith('[C') for name in self.facts)}]"
        otherwise = on <= 0 if self.sign(on) is Sign.UNKNOWN else on == 0
        return self.assuming(name, on > 0), self.assuming(name, otherwise)


class _Values(dict[str, Any]):
    """The values of the symbols, and of the facts in terms of them."""

    def __init__(self, scope: Scope) -> None:
        super().__init__(scope.algebra.values)
        self.scope = scope

    def __missing__(self, name: str) -> Any:
        algebra = self.scope.algebra
        return evaluate(self.scope.facts[name].slack, self, algebra.constant, algebra.inner)


def _require(condition: bool, complaint: str) -> None:
    if not condition:
        raise RejectedError(complaint)


def _check(proof: Proof, goal: Statement, scope: Scope, lemma: Lemma) -> None:
    def visible_sign(expression: Expression) -> Sign:
        for part in expression.walk():
            if part.kind in SYMBOLS:
                own = lemma.symbols.get(part.parts[0])
                _require(own is not None and own.kind == part.kind, f"{part!r} is no symbol of the lemma")
        return scope.sign(expression)

    if isinstance(proof, Cases):
        visible_sign(proof.on)
        for branch, inner in zip((proof.above, proof.otherwise), scope.cases(proof.on), strict=True):
            _check(branch, goal, inner, lemma)
    elif isinstance(proof, Substitution):
        square = (proof.symbol - proof.value) ** 2
        visible_sign(square)
        _require(proof.symbol.kind in SYMBOLS, "only a symbol can be replaced")
        _require(proof.symbol.is_vector == proof.value.is_vector, "a vector is replaced by a number")
        _require(visible_sign(proof.because) is not Sign.UNKNOWN, "a reason is not visibly nonnegative")
        _require(not scope.value(square + proof.because), f"the value of {proof.symbol!r} does not follow")
        _check(proof.then, goal, scope.substituting(proof.symbol, proof.value), lemma)
    else:
        denied = isinstance(proof, Contradiction)
        scope, terms = scope.denying(goal) if denied else scope, total(proof.terms)
        sign = visible_sign(terms)
        _require(sign is not Sign.UNKNOWN and not terms.is_vector, "a term is not visibly nonnegative")
        if denied or SIGN_OF_SLACK[goal.relation] is Sign.POSITIVE:
            _require(sign is Sign.POSITIVE, "no term is visibly positive")
        _require(not scope.value(terms if denied else terms - goal.slack), "the terms do not add up")


def check_proofs(lemma: Lemma, proofs: Sequence[Proof]) -> None:
    """Raise `RejectedError` unless there is a right proof for each part of the goal."""
    _require(len(proofs) == len(lemma.parts), "each part of the goal needs one proof")
    try:
        for goal, proof in zip(lemma.parts, proofs, strict=True):
            _check(proof, goal, Scope(Algebra(lemma.symbols), lemma.facts), lemma)
    except ZeroDivisionError as error:
        raise RejectedError(str(error)) from error


def is_true(statement: Statement, values: Mapping[str, Any]) -> bool:
    """Whether a statement holds for exact numbers, and vectors of them."""
    slack = evaluate(statement.slack**2 if statement.slack.is_vector else statement.slack, values)
    if not isinstance(slack, Fraction | int):
        import sympy

        # Square roots of fractions. SymPy raises where it cannot tell the sign.
        slack = sympy.expand(sympy.radsimp(slack))
    at_least, at_most = bool(slack >= 0), bool(slack <= 0)
    wanted = SIGN_OF_SLACK[statement.relation]
    return at_least and (wanted is Sign.NONNEGATIVE or at_most == (wanted is Sign.ZERO))


def check_instance(lemma: Lemma, values: Mapping[str, Any]) -> None:
    """Raise `RejectedError` unless these values meet every hypothesis."""
    for name, symbol in lemma.symbols.items():
        _require(symbol.kind != "positive" or is_true(symbol > 0, values), f"{name} is not positive")
    for name, statement in lemma.facts.items():
        _require(is_true(statement, values), f"{name} fails")


def check_counterexample(lemma: Lemma, values: Mapping[str, Any]) -> None:
    """Raise `RejectedError` unless these values meet every hypothesis and break the goal."""
    check_instance(lemma, values)
    _require(not is_true(lemma.goal, values), "the goal holds")
