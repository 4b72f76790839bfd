"""A proof or a counterexample, laid out as a reader would check it by hand."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from palmverify.proofs_checks.proving.algebra import Algebra, Ratio
from palmverify.proofs_checks.proving.checker import Scope
from palmverify.proofs_checks.proving.expressions import Expression, Statement, evaluate, formula, total
from palmverify.proofs_checks.proving.finding import basics
from palmverify.proofs_checks.proving.lemma import Cases, Identity, Lemma, Proof, Substitution
from palmverify.proofs_checks.proving.notation import shown

WIDEST_COLUMN = 36


def _declarations(lemma: Lemma) -> str:
    kinds = {"vector": "vectors {}", "number": "numbers {}", "positive": "{} > 0"}
    names = {kind: [name for name, s in lemma.symbols.items() if s.kind == kind] for kind in kinds}
    return "; ".join(kinds[kind].format(", ".join(names[kind])) for kind in kinds if names[kind])


def _label(name: str) -> str:
    return name.strip("[]")


def statement_lines(lemma: Lemma) -> Iterator[str]:
    """The symbols, the hypotheses under their names, and the goal."""
    yield f"The lemma, for all {_declarations(lemma)}:" if lemma.symbols else "The lemma:"
    for name, fact in lemma.facts.items():
        is_divisor = name.startswith("[D")
        text = f"{shown(fact.left.parts[0])} ≠ 0, as a divisor" if is_divisor else shown(fact)
        yield f"  {_label(name):<5} {text}"
    yield f"  {'Goal':<5} {shown(lemma.goal)}"


def _split(term: Expression) -> tuple[Expression, Expression | None]:
    """A term as a multiplier, and the hypothesis or square that it multiplies."""
    if term.kind == "negative":
        multiplier, last = _split(-term)
        return -multiplier, last
    multiplier, end = term.parts if term.kind == "*" else (formula(1), term)
    is_square = end.kind == "area" or (end.kind == "**" and end.parts[1] == 2)
    return (multiplier, end) if end.kind == "fact" or is_square else (term, None)


def _spread(term: Expression, factor: Expression) -> Iterator[tuple[Expression, Expression | None]]:
    """`factor` times the term as multipliers and what they multiply, with a row for each part of a sum."""
    if term.kind == "+":
        for part in term.parts:
            yield from _spread(part, factor)
    elif term.kind == "/" and term.parts[0].kind == "+":
        yield from _spread(term.parts[0], factor / term.parts[1])
    else:
        multiplier, last = _split(term)
        yield factor * multiplier, last


def _factored(value: Ratio, expression: Expression, scope: Scope) -> Expression:
    """The value in lowest terms, with each factor the way round that the formula has it."""
    if not value:
        return formula(0)
    tops = [scope.value(part).top for part in expression.walk() if not part.is_vector]
    own = {str(top / abs(top.leading_coefficient())) for top in tops if top}
    (above, top_factors), (below, bottom_factors) = basics.factors(value.top), basics.factors(value.bottom)
    constant, found = above / below, [*top_factors, *bottom_factors]
    turned = [-f if str(-f / f.leading_coefficient()) in own else f for f, _ in found]
    constant *= math.prod(
        (1 if new == old else -1) ** power for new, (old, power) in zip(turned, found, strict=True)
    )
    odd = [i for i, (factor, power) in enumerate(found) if power % 2 and len(factor) > 1]
    if constant < 0 and odd:
        i = min(odd, key=lambda i: str(turned[i] / abs(turned[i].leading_coefficient())) in own)
        constant, turned[i] = -constant, -turned[i]
    written = [
        basics.spelt(scope.algebra, new) ** power for new, (_, power) in zip(turned, found, strict=True)
    ]
    return basics.quotient(constant, written[: len(top_factors)], written[len(top_factors) :])


def _term_lines(terms: Sequence[Expression], scope: Scope) -> Iterator[str]:
    rows = []
    for multiplier, last in _spread(total(terms), formula(1)):
        is_fact = last is not None and last.kind == "fact"
        text = "" if last is None else shown(last, {} if is_fact else scope.facts)
        text = f"({text})" if last is not None and last.kind == "area" else text
        has_facts = any(part.kind == "fact" for part in multiplier.walk())
        plain = _factored(scope.value(multiplier), multiplier, scope) if has_facts else multiplier
        factor = f"({shown(plain)})" if plain.kind == "+" and text else shown(plain)
        why = f"    [{'the multiplier' if text else 'which'} is {shown(multiplier)}]" if has_facts else ""
        rows.append((not is_fact, not text, factor, f"  ×  {text}{why}" if text else why))
    width = max((len(row[2]) for row in rows if len(row[2]) <= WIDEST_COLUMN), default=0)
    for *_, factor, rest in sorted(rows, key=lambda row: row[:2]):
        yield f"  {factor:<{width}}{rest}".rstrip()


def _proof_lines(proof: Proof, goal: Statement, scope: Scope) -> Iterator[str]:
    if isinstance(proof, Substitution):
        used = dict.fromkeys(_label(part.parts[0]) for part in proof.because.walk() if part.kind == "fact")
        yield f"By {', '.join(used)}, put {shown(proof.symbol)} = {shown(_simplified(proof.value, scope))}."
        yield from _proof_lines(proof.then, goal, scope.substituting(proof.symbol, proof.value))
    elif isinstance(proof, Cases):
        for branch, inner in zip((proof.above, proof.otherwise), scope.cases(proof.on), strict=True):
            name, case = list(inner.facts.items())[-1]
            yield f"Case {_label(name)}: {shown(case, scope.facts)}."
            yield from (f"  {line}" for line in _proof_lines(branch, goal, inner))
    elif not isinstance(proof, Identity):
        denied = scope.denying(goal)
        yield f"Suppose N: {shown(denied.facts['[N]'])}."
        yield "Then these terms have a positive sum, and yet they add up to 0:"
        yield from _term_lines(proof.terms, denied)
    elif proof.terms:
        yield "The goal's slack is the sum of these terms, none of them negative:"
        yield from _term_lines(proof.terms, scope)
    else:
        yield "The two sides expand to the same."


def _simplified(expression: Expression, scope: Scope) -> Expression:
    value = scope.value(expression)
    if not expression.is_vector:
        return _factored(value, expression, scope)
    pairs = zip(value, scope.algebra.vectors, strict=True)
    terms = [_factored(weight, expression, scope) * vector for weight, vector in pairs if weight]
    return total(sorted(terms, key=lambda term: term.is_negated))


def proof_text(lemma: Lemma, proofs: Sequence[Proof]) -> str:
    """The lemma, then each hypothesis with its multiplier, then the squares."""
    lines = [*statement_lines(lemma), "Proof. A name stands for its slack: the larger side less the smaller."]
    for goal, proof in zip(lemma.parts, proofs, strict=True):
        if goal is not lemma.goal:
            lines.append(f"To show: {shown(goal)}.")
        lines += _proof_lines(proof, goal, Scope(Algebra(lemma.symbols), lemma.facts))
    return "\n".join(lines)


def _value_text(value: Any) -> str:
    if hasattr(value, "shape"):
        return f"({', '.join(map(_value_text, value))})"
    return str(value.expand() if hasattr(value, "expand") else value)


def counterexample_text(lemma: Lemma, values: Mapping[str, Any]) -> str:
    """The lemma, the values that break it, and the two sides of the goal there."""
    left, right = (_value_text(evaluate(side, values)) for side in (lemma.goal.left, lemma.goal.right))
    return "\n".join(
        [
            *statement_lines(lemma),
            "Counterexample. Every hypothesis holds for",
            *(f"  {name} = {_value_text(value)}" for name, value in values.items()),
            f"but the goal's left side is {left} and its right side is {right}.",
        ]
    )
