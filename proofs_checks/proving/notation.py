"""Formulas as text: Python's notation, which can be read back, and a reader's."""

import ast
import operator
import re
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from palmverify.errors import InputError
from palmverify.proofs_checks.proving.expressions import NAME, Expression, Statement, area, formula, total

SUM, PRODUCT, POWER, ATOM = range(4)
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_RELATIONS = {ast.LtE: "<=", ast.Lt: "<", ast.GtE: ">=", ast.Gt: ">", ast.Eq: "=="}
_OPERATORS = {ast.Mult: operator.mul, ast.Div: operator.truediv, ast.MatMult: operator.matmul}
_WORD = re.compile(rf"\[\w+\]|area\(|{NAME.pattern}")


def _text(expression: Expression, plain: bool, meanings: Mapping[str, Statement]) -> tuple[str, int]:
    """The text, and how tightly its outermost operator binds."""

    def inside(part: Expression, least: int = SUM) -> str:
        text, binding = _text(part, plain, meanings)
        return text if binding >= least else f"({text})"

    kind, parts, minus = expression.kind, expression.parts, "-" if plain else "−"
    if kind == "constant":
        binding = SUM if parts[0] < 0 else ATOM if parts[0].denominator == 1 else PRODUCT
        return str(parts[0]).replace("-", minus), binding
    if kind == "fact" and parts[0] in meanings:
        return _text(meanings[parts[0]].slack, plain, meanings)
    if not expression.children:
        return parts[0] if plain else parts[0].strip("[]"), ATOM
    if kind == "negative":
        return minus + inside(parts[0], PRODUCT), SUM
    if kind == "+":
        first, *rest = map(inside, parts)
        return first + "".join(f" {minus} {t[1:]}" if t[0] == minus else f" + {t}" for t in rest), SUM
    if kind == "**":
        if plain:
            return f"{inside(parts[0], ATOM)}**{parts[1]}", POWER
        base = f"‖{inside(parts[0])}‖" if parts[0].is_vector else inside(parts[0], ATOM)
        return base + str(parts[1]).translate(_RAISED), POWER
    a, b = map(inside, parts) if kind == "area" or (kind == "@" and not plain) else ("", "")
    if kind == "area":
        return (f"area({a}, {b})", ATOM) if plain else (f"‖{a}‖²·‖{b}‖² − ⟨{a}, {b}⟩²", SUM)
    if kind == "@" and not plain:
        return f"‖{a}‖²" if a == b else f"⟨{a}, {b}⟩", POWER
    if kind == "*" and not plain and inside(parts[1]) == "1²":  # a certificate writes a constant as a square
        return _text(parts[0], plain, meanings)
    sign = "·" if kind == "*" and not plain else kind
    is_loose = kind == "*" and not plain
    return f"{inside(parts[0], PRODUCT)}{sign}{inside(parts[1], PRODUCT if is_loose else POWER)}", PRODUCT


def written(expression: Expression) -> str:
    """The formula in Python's notation."""
    return _text(expression, True, {})[0]


def shown(item: Expression | Statement, meanings: Mapping[str, Statement] | None = None) -> str:
    """The formula or statement for a reader. The facts in `meanings` are spelt out as their slacks."""
    if isinstance(item, Expression):
        return _text(item, False, meanings or {})[0]
    relation = {"<=": "≤", ">=": "≥", "==": "="}.get(item.relation, item.relation)
    return f"{shown(item.left, meanings)} {relation} {shown(item.right, meanings)}"


def read(text: str, symbols: Mapping[str, Expression]) -> Any:
    """The formula or statement that `text` writes. Nothing in it is run."""
    words: list[str] = []

    # Python would take ℓ for l and refuse x⁺, so each name is parsed as a number in a list.
    def numbered(match: re.Match[str]) -> str:
        words.append(match[0])
        return match[0] if match[0] == "area(" else f"_{len(words) - 1}"

    def build(node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=int(value)):
                return formula(Fraction(value))
            case ast.Name(id=name):
                word = words[int(name[1:])]
                if word not in symbols and word[0] != "[":
                    raise InputError(f"{word} is not declared")
                return symbols[word] if word in symbols else Expression("fact", word)
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return -build(operand)
            case ast.BinOp(op=ast.Add() | ast.Sub()):
                terms = []
                while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
                    terms.append(build(node.right) if isinstance(node.op, ast.Add) else -build(node.right))
                    node = node.left
                return total([build(node), *reversed(terms)])
            case ast.BinOp(left=left, op=ast.Pow(), right=ast.Constant(value=int(exponent))):
                return build(left) ** exponent
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](build(left), build(right))
            case ast.Call(func=ast.Name(id="area"), args=[a, b], keywords=[]):
                return area(build(a), build(b))
        raise InputError(f"{text[:80]!r} is not a formula")

    try:
        tree = ast.parse(_WORD.sub(numbered, text), mode="eval").body
        if isinstance(tree, ast.Compare) and len(tree.ops) == 1 and type(tree.ops[0]) in _RELATIONS:
            return Statement(build(tree.left), _RELATIONS[type(tree.ops[0])], build(tree.comparators[0]))
        return build(tree)
    except (SyntaxError, RecursionError, MemoryError) as error:
        raise InputError(f"{text[:80]!r} is not a formula") from error
