"""Formulas in numbers and vectors, kept as they were written, and comparisons between them."""

import math
import operator
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from numbers import Rational, Real
from typing import Any, NoReturn

from palmverify.errors import InputError

NAME = re.compile(r"[^\s\d+\-*/@(),<>=.\[\]][^\s+\-*/@(),<>=.\[\]]*")
SYMBOLS = ("number", "positive", "vector")
LARGEST_POWER, LARGEST_SIZE, LARGEST_DEPTH = 64, 100_000, 200


class Expression:
    """A number or a vector. Combine them with +, -, *, /, ** and @, and compare them to make a statement.

    `kind` is a kind of symbol, "fact", "constant", an operator, "negative" or "area".
    """

    # NumPy scalars then leave mixed arithmetic to this class.
    __array_ufunc__ = None
    __hash__ = object.__hash__

    def __init__(self, kind: str, *parts: Any, is_vector: bool = False) -> None:
        self.kind, self.parts, self.is_vector = kind, parts, is_vector
        self.children: list[Expression] = [part for part in parts if isinstance(part, Expression)]
        self.size: int = 1 + sum(child.size for child in self.children)
        self.depth: int = 1 + max((child.depth for child in self.children), default=0)
        if self.size > LARGEST_SIZE or self.depth > LARGEST_DEPTH:
            raise InputError(f"a formula may have {LARGEST_SIZE} parts, nested {LARGEST_DEPTH} deep, at most")

    def is_constant(self, value: int) -> bool:
        return self.kind == "constant" and self.parts[0] == value

    @property
    def is_negated(self) -> bool:
        """Whether the formula is written with a minus sign in front."""
        return self.kind == "negative" or (self.kind == "constant" and self.parts[0] < 0)

    def walk(self) -> Iterator["Expression"]:
        """Every part of the formula, the innermost first."""
        for child in self.children:
            yield from child.walk()
        yield self

    def __add__(self, other: Any) -> "Expression":
        return total([self, formula(other)])

    def __radd__(self, other: Any) -> "Expression":
        return formula(other) + self

    def __neg__(self) -> "Expression":
        if self.kind == "constant":
            return formula(-self.parts[0])
        return self.parts[0] if self.kind == "negative" else _like(self, "negative", self)

    def __pos__(self) -> "Expression":
        return self

    def __sub__(self, other: Any) -> "Expression":
        return self + -formula(other)

    def __rsub__(self, other: Any) -> "Expression":
        return formula(other) - self

    def __mul__(self, other: Any) -> "Expression":
        other = formula(other)
        if self.is_vector and other.is_vector:
            raise InputError("two vectors cannot be multiplied with *; their inner product is a @ b")
        if self.is_constant(1) or other.is_constant(1):
            return other if self.is_constant(1) else self
        if self.is_negated:
            return -(-self * other)
        return Expression("*", self, other, is_vector=self.is_vector or other.is_vector)

    def __rmul__(self, other: Any) -> "Expression":
        return formula(other) * self

    def __truediv__(self, other: Any) -> "Expression":
        other = formula(other)
        if other.is_vector or other.is_constant(0):
            raise InputError("a formula divides by a vector or by 0")
        if self.kind == other.kind == "constant":
            return formula(self.parts[0] / other.parts[0])
        if self.is_negated:
            return -(-self / other)
        return self if other.is_constant(1) else _like(self, "/", self, other)

    def __rtruediv__(self, other: Any) -> "Expression":
        return formula(other) / self

    def __pow__(self, exponent: Any) -> "Expression":
        if not isinstance(exponent, Real) or exponent not in range(-LARGEST_POWER, LARGEST_POWER + 1):
            raise InputError(
                f"an exponent must be a whole number up to {LARGEST_POWER}, not {exponent!r}. For a root "
                "or a norm, square both sides, or take a number r and give r >= 0 and r * r == v @ v"
            )
        power = int(float(exponent))
        if self.is_vector and power != 2:
            raise InputError("the only power of a vector is v ** 2, which is v @ v")
        return 1 / self**-power if power < 0 else self if power == 1 else Expression("**", self, power)

    def __rpow__(self, base: Any) -> NoReturn:
        raise InputError("a symbol cannot be an exponent; give the power a name of its own")

    def __matmul__(self, other: Any) -> "Expression":
        if not (self.is_vector and formula(other).is_vector):
            raise InputError("@ needs a vector on each side; note that a @ b @ c is a number times a vector")
        if self.kind == "*" and self.parts[1] is other:
            return self.parts[0] * other**2
        return self**2 if other is self else Expression("@", self, other)

    def __abs__(self) -> NoReturn:
        raise InputError("abs is not supported; square both sides, or state both x <= b and -x <= b")

    def __float__(self) -> NoReturn:
        raise InputError("a symbol has no value, so functions such as math.sqrt cannot take it")

    def __le__(self, other: Any) -> "Statement":
        return Statement(self, "<=", formula(other))

    def __lt__(self, other: Any) -> "Statement":
        return Statement(self, "<", formula(other))

    def __ge__(self, other: Any) -> "Statement":
        return Statement(self, ">=", formula(other))

    def __gt__(self, other: Any) -> "Statement":
        return Statement(self, ">", formula(other))

    def __eq__(self, other: Any) -> "Statement":  # type: ignore[override]
        return Statement(self, "==", formula(other))

    def __ne__(self, other: Any) -> "Statement":  # type: ignore[override]
        return (self - other) ** 2 > 0

    def __repr__(self) -> str:
        from palmverify.proofs_checks.proving.notation import written

        return written(self)


@dataclass(frozen=True, eq=False)
class Statement:
    """A comparison of two numbers, or an equation between two numbers or two vectors."""

    left: Expression
    relation: str
    right: Expression

    def __post_init__(self) -> None:
        if self.slack.is_vector and self.relation != "==":
            raise InputError("vectors have no order; compare numbers such as v @ v")

    @property
    def sides(self) -> tuple[Expression, Expression]:
        """The smaller side, then the larger."""
        return (self.left, self.right) if "<" in self.relation else (self.right, self.left)

    @property
    def slack(self) -> Expression:
        """The larger side less the smaller."""
        smaller, larger = self.sides
        return larger - smaller

    def __bool__(self) -> NoReturn:
        raise InputError(
            "a statement about symbols is neither true nor false, so `and`, `or`, `if`, min, max and chains "
            "such as 0 < t < 1 cannot take it; list each comparison on its own"
        )

    def __repr__(self) -> str:
        return f"{self.left!r} {self.relation} {self.right!r}"


def _like(model: Expression, kind: str, *parts: Any) -> Expression:
    return Expression(kind, *parts, is_vector=model.is_vector)


def formula(value: Any) -> Expression:
    """An expression as it is, or a number made exact. The float 0.1 is 1/10, and 1 / 3 is a third."""
    if isinstance(value, Expression):
        return value
    if isinstance(value, Rational):
        return Expression("constant", Fraction(int(value.numerator), int(value.denominator)))
    if not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"a formula takes symbols and finite real numbers, not {value!r}")
    simple = Fraction(float(value)).limit_denominator(10**4)
    return formula(simple if float(simple) == value else Fraction(repr(float(value))))


def total(terms: Iterable[Expression]) -> Expression:
    """The sum of numbers, or of vectors. The constant 0 counts as either."""
    flat = [part for term in terms for part in (term.parts if term.kind == "+" else [term])]
    flat = [term for term in flat if not term.is_constant(0)]
    if len({term.is_vector for term in flat}) > 1:
        raise InputError("a number and a vector cannot be added or compared")
    return _like(flat[0], "+", *flat) if len(flat) > 1 else flat[0] if flat else formula(0)


def product(factors: Iterable[Expression]) -> Expression:
    return reduce(operator.mul, factors, formula(1))


def area(a: Expression, b: Expression) -> Expression:
    """‖a‖²‖b‖² − ⟨a, b⟩², which is not negative by the Cauchy–Schwarz inequality."""
    if not (a.is_vector and b.is_vector):
        raise InputError("area needs two vectors")
    return Expression("area", a, b)


def evaluate(
    expression: Expression,
    values: Mapping[str, Any],
    lift: Callable[[Fraction], Any] = Fraction,
    inner: Callable[[Any, Any], Any] = operator.matmul,
) -> Any:
    """The value of a formula in any arithmetic, into which `lift` takes a fraction."""
    kind, parts = expression.kind, expression.parts
    if not expression.children:
        return lift(parts[0]) if kind == "constant" else values[parts[0]]
    first, *rest = (evaluate(child, values, lift, inner) for child in expression.children)
    if kind == "**":
        return inner(first, first) if parts[0].is_vector else first ** parts[1]
    if kind == "area":
        return inner(first, first) * inner(rest[0], rest[0]) - inner(first, rest[0]) ** 2
    operations: dict[str, Any] = {"+": operator.add, "*": operator.mul, "/": operator.truediv, "@": inner}
    return -first if kind == "negative" else reduce(operations[kind], rest, first)


def declare(kind: str, names: str) -> Any:
    """One symbol for one name, and a tuple for several."""
    listed = names.replace(",", " ").split() if isinstance(names, str) else []
    if not listed or not all(map(NAME.fullmatch, listed)) or len(set(listed)) < len(listed):
        raise InputError(f"give distinct names in one string, such as 'x y', not {names!r}")
    symbols = tuple(Expression(kind, name, is_vector=kind == "vector") for name in listed)
    return symbols if len(symbols) > 1 else symbols[0]


def numbers(names: str) -> Any:
    """Symbols for any real numbers: one symbol for one name, and a tuple for several.

    Examples
    --------
    >>> f0, f1 = numbers("f0 f1")
    >>> f1 <= f0 - 0.5
    f1 <= f0 - 1/2
    """
    return declare("number", names)


def positives(names: str) -> Any:
    """Symbols for any numbers above 0.

    Examples
    --------
    >>> L = positives("L")
    >>> 1 / L
    1/L
    """
    return declare("positive", names)


def vectors(names: str) -> Any:
    """Symbols for any vectors of one real inner product space, of any dimension.

    Examples
    --------
    >>> s, g = vectors("s g")
    >>> (s + g) @ g
    (s + g)@g
    """
    return declare("vector", names)
