"""A lemma and its proofs as JSON text."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from palmverify.errors import InputError
from palmverify.proofs_checks.proving.expressions import SYMBOLS, Expression, Statement, declare
from palmverify.proofs_checks.proving.lemma import Cases, Contradiction, Identity, Lemma, Proof, Substitution
from palmverify.proofs_checks.proving.notation import read

FORMAT = 1
LARGEST_TEXT = 2**20


def _stored(proof: Proof) -> dict[str, Any]:
    if isinstance(proof, Cases):
        return {"cases": repr(proof.on), "above": _stored(proof.above), "otherwise": _stored(proof.otherwise)}
    if isinstance(proof, Substitution):
        step = {"replace": repr(proof.symbol), "by": repr(proof.value), "because": repr(proof.because)}
        return {**step, "then": _stored(proof.then)}
    return {"identity" if isinstance(proof, Identity) else "contradiction": list(map(repr, proof.terms))}


def to_text(lemma: Lemma, proofs: Sequence[Proof]) -> str:
    """The certificate. It names everything that is needed to check it."""
    symbols = {f"{kind}s": [n for n, s in lemma.symbols.items() if s.kind == kind] for kind in SYMBOLS}
    content = {
        "format": FORMAT,
        **{key: " ".join(names) for key, names in symbols.items()},
        "given": list(map(repr, lemma.given)),
        "goal": repr(lemma.goal),
        "proofs": list(map(_stored, proofs)),
    }
    return json.dumps(content, indent=1, ensure_ascii=False) + "\n"


def _read(text: str, symbols: Mapping[str, Expression], kind: type) -> Any:
    item = read(text, symbols)
    if not isinstance(item, kind):
        raise InputError(f"{text[:80]!r} is not {'a statement' if kind is Statement else 'a formula'}")
    if isinstance(item, Statement) and "[" in text:
        raise InputError(f"the statement {text[:80]!r} cannot name a fact")
    return item


def _proof(stored: dict[str, Any], symbols: Mapping[str, Expression]) -> Proof:
    def part(text: str) -> Expression:
        return _read(text, symbols, Expression)

    if "cases" in stored:
        return Cases(part(stored["cases"]), *(_proof(stored[key], symbols) for key in ("above", "otherwise")))
    if "replace" in stored:
        symbol, value, because = (part(stored[key]) for key in ("replace", "by", "because"))
        return Substitution(symbol, value, because, _proof(stored["then"], symbols))
    if "identity" in stored:
        return Identity(tuple(map(part, stored["identity"])))
    return Contradiction(tuple(map(part, stored["contradiction"])))


def from_text(text: str) -> tuple[Lemma, tuple[Proof, ...]]:
    """The lemma and the proofs that a certificate holds. They are not yet checked."""
    if len(text) > LARGEST_TEXT:
        raise InputError(f"a certificate may have {LARGEST_TEXT} characters at most")
    try:
        content = json.loads(text)
        if content["format"] != FORMAT:
            raise InputError(f"it has format {content['format']!r}, and this version reads format {FORMAT}")
        named = [(name, kind) for kind in SYMBOLS for name in content[f"{kind}s"].split()]
        symbols = {name: declare(kind, name) for name, kind in named}
        if len(symbols) < len(named) or not all(isinstance(s, Expression) for s in symbols.values()):
            raise InputError("it does not declare each name once")
        goal, *given = (_read(line, symbols, Statement) for line in [content["goal"], *content["given"]])
        lemma = Lemma(goal, tuple(given))
        # A fact is a vector if it is an equation between vectors.
        for name, fact in lemma.facts.items():
            symbols[name] = Expression("fact", name, is_vector=fact.slack.is_vector)
        return lemma, tuple(_proof(stored, symbols) for stored in content["proofs"])
    except KeyError as error:
        raise InputError(f"this is no certificate: it lacks the key {error}") from error
    except (ValueError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"this is no certificate: {error}") from error
