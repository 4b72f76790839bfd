"""A goal with its hypotheses, and the forms that a proof of it can take."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from palmverify.errors import InputError
from palmverify.proofs_checks.proving.expressions import SYMBOLS, Expression, Statement

MOST_VECTORS, MOST_NUMBERS, MOST_HYPOTHESES = 16, 48, 64


@dataclass(frozen=True, eq=False)
class Lemma:
    """For all values of the symbols at which its divisions are defined, `given` implies `goal`."""

    goal: Statement
    given: tuple[Statement, ...] = ()

    def __post_init__(self) -> None:
        for statement in (self.goal, *self.given):
            if not isinstance(statement, Statement):
                raise InputError(
                    f"the goal and each hypothesis must compare symbols, as f1 <= f0 does, not {statement!r}"
                )
        count = sum(symbol.is_vector for symbol in self.symbols.values())
        if count > MOST_VECTORS or len(self.symbols) - count > MOST_NUMBERS:
            raise InputError(f"a lemma may have {MOST_VECTORS} vectors and {MOST_NUMBERS} numbers at most")
        if len(self.given) > MOST_HYPOTHESES:
            raise InputError(f"a lemma may have {MOST_HYPOTHESES} hypotheses at most")

    def walk(self) -> Iterator[Expression]:
        for statement in (*self.given, self.goal):
            yield from statement.left.walk()
            yield from statement.right.walk()

    @cached_property
    def symbols(self) -> dict[str, Expression]:
        """Each symbol under its name, in the order of first use."""
        found: dict[str, Expression] = {}
        for part in self.walk():
            if part.kind in SYMBOLS and found.setdefault(part.parts[0], part).kind != part.kind:
                raise InputError(f"the name {part.parts[0]} stands for two kinds of symbol")
        return found

    @cached_property
    def facts(self) -> dict[str, Statement]:
        """That no divisor is 0, as [D1], [D2], …, and then the hypotheses, as [H1], [H2], …."""
        divisors = {repr(part.parts[1]): part.parts[1] for part in self.walk() if part.kind == "/"}
        doubtful = [divisor for divisor in divisors.values() if not _is_plainly_positive(divisor)]
        facts = {f"[D{i}]": divisor**2 > 0 for i, divisor in enumerate(doubtful, 1)}
        return facts | {f"[H{i}]": statement for i, statement in enumerate(self.given, 1)}

    @property
    def parts(self) -> list[Statement]:
        """The inequalities that make up the goal."""
        left, right = self.goal.left, self.goal.right
        if self.goal.relation != "==":
            return [self.goal]
        return [(left - right) ** 2 <= 0] if self.goal.slack.is_vector else [left <= right, left >= right]


def _is_plainly_positive(expression: Expression) -> bool:
    if expression.kind == "constant":
        return expression.parts[0] > 0
    is_built_up = expression.kind in ("positive", "+", "*", "/", "**")
    return is_built_up and all(map(_is_plainly_positive, expression.children))


@dataclass(frozen=True, eq=False)
class Identity:
    """The goal's slack is the sum of these terms, each of which is visibly not negative."""

    terms: tuple[Expression, ...]


@dataclass(frozen=True, eq=False)
class Contradiction:
    """If the goal fails, which is the fact [N], these terms are visibly positive in sum and yet add to 0."""

    terms: tuple[Expression, ...]


@dataclass(frozen=True, eq=False)
class Substitution:
    """A symbol equals `value`, since minus their squared difference is `because`, which is not negative."""

    symbol: Expression
    value: Expression
    because: Expression
    then: "Proof"


@dataclass(frozen=True, eq=False)
class Cases:
    """One proof where `on` is above 0 and one where it is not. The n-th nested case is the fact [Cn]."""

    on: Expression
    above: "Proof"
    otherwise: "Proof"


Proof = Identity | Contradiction | Substitution | Cases
