"""The checker accepts what is true, and rejects damaged certificates and false goals."""

import json
import re
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from palmverify.errors import InputError
from palmverify.proofs_checks import check_certificate, numbers, positives, rationals, vectors
from palmverify.proofs_checks.proving import certificate, checker
from palmverify.proofs_checks.proving.algebra import Algebra
from palmverify.proofs_checks.proving.checker import RejectedError, Scope, Sign, check_proofs
from palmverify.proofs_checks.proving.expressions import Expression, Statement, area, evaluate, formula
from palmverify.proofs_checks.proving.lemma import Cases, Contradiction, Identity, Lemma, Substitution
from palmverify.proofs_checks.proving.notation import read
from palmverify.proofs_checks.theorem import CERTIFICATES

(a, b), t, (x, y) = numbers("a b"), positives("t"), vectors("x y")
SYMBOLS = {"a": a, "b": b, "t": t, "x": x, "y": y}
H1, H2, C1, N = (Expression("fact", f"[{name}]") for name in ("H1", "H2", "C1", "N"))
STORED = sorted(CERTIFICATES.glob("*.json"))
STEP = (CERTIFICATES / "step-decrease.json").read_text("utf-8")


def combined(parts):
    pairs = st.tuples(parts, parts)
    return st.one_of(
        pairs.map(lambda p: p[0] + p[1]),
        pairs.map(lambda p: p[0] - p[1]),
        pairs.map(lambda p: p[0] * p[1]),
        pairs.map(lambda p: p[0] / (t + p[1] ** 2)),
        pairs.map(lambda p: (p[0] * x + y) @ (x - p[1] * y)),
        parts.map(lambda p: (p * x - y) ** 2),
        st.tuples(parts, st.integers(0, 3)).map(lambda p: p[0] ** p[1]),
    )


LEAVES = [a, b, t, x @ y, area(x, y), *map(formula, (0, 2, Fraction(-1, 3)))]
FORMULAS = st.recursive(st.sampled_from(LEAVES), combined, max_leaves=5)
SIGNED = st.recursive(st.sampled_from([*LEAVES, H1, H2, t, H1]), combined, max_leaves=5)
ENTRY = rationals(-2, 2, 2)
PLANE = st.tuples(ENTRY, ENTRY).map(lambda pair: np.array(pair, object))
POINTS = st.fixed_dictionaries({"a": ENTRY, "b": ENTRY, "t": rationals(0.5, 2, 2), "x": PLANE, "y": PLANE})


@settings(max_examples=300)
@given(SIGNED, POINTS, st.sampled_from(["<", "<=", "=="]), rationals(0, 1, 1))
def test_a_visible_sign_is_the_sign_at_every_point(expression, point, relation, slack):
    slack = {"<": slack + 1, "<=": slack, "==": 0 * slack}[relation]
    scope = Scope(Algebra(SYMBOLS), {"[H1]": Statement(a, relation, b), "[H2]": b > 0})
    value = evaluate(expression, point | {"[H1]": slack, "[H2]": Fraction(3)})
    true = {Sign.UNKNOWN: True, Sign.NONNEGATIVE: value >= 0, Sign.POSITIVE: value > 0, Sign.ZERO: value == 0}
    assert true[scope.sign(expression)]


@given(FORMULAS, POINTS)
def test_the_expansion_and_the_text_have_the_value_that_sympy_gives(expression, point):
    algebra = Algebra(SYMBOLS)
    ratio = Scope(algebra, {}).value(expression)
    at = {f"x{i}": sympy.Rational(evaluate(meaning, point)) for i, meaning in enumerate(algebra.meanings)}
    assert sympy.sympify(repr(ratio), at) == evaluate(expression, point)
    assert evaluate(read(repr(expression), SYMBOLS), point) == evaluate(expression, point)


@given(FORMULAS, FORMULAS, FORMULAS, st.integers(1, 40))
def test_a_built_identity_is_accepted_and_no_stronger_goal_is(hypothesis, weight, base, power):
    hypotheses = (hypothesis >= 0, a + b + t + x @ y == 0)
    slack, proof = weight**2 * hypothesis + t * base**2, Identity((weight**2 * H1, t * base**2))
    check_proofs(Lemma(slack >= 0, hypotheses), [proof])
    with pytest.raises(RejectedError):
        check_proofs(Lemma(slack >= Fraction(1, 10**power), hypotheses), [proof])


def proofs_from(terms):
    leaves = st.lists(terms, max_size=2).map(tuple)
    return st.recursive(
        st.one_of(leaves.map(Identity), leaves.map(Contradiction)),
        lambda inner: st.one_of(
            st.builds(Cases, terms, inner, inner),
            st.builds(Substitution, st.sampled_from([a, t]), terms, terms, inner),
        ),
        max_leaves=3,
    )


# These add up to the goals below in many ways, so it is the signs that must stop them.
TEMPTING = [a, -a, t, -t, a**2, -(a**2), H1, -H1, C1, -C1, N, -N, a / H1, H1 / H1, formula(0), formula(1)]


@settings(max_examples=500)
@given(st.sampled_from([a > 0, a <= 0, a**2 > 0, t <= 0]), proofs_from(st.sampled_from(TEMPTING)))
def test_no_proof_of_a_false_goal_is_accepted(goal, proof):
    with pytest.raises((RejectedError, InputError)):
        check_proofs(Lemma(goal, (a >= 0, t > 0)), [proof])


@pytest.mark.parametrize(
    ("goal", "hypotheses", "proof", "complaint"),
    [
        (a <= 0, [a >= 0], Identity((-H1,)), "not visibly nonnegative"),
        (a * b >= 0, [a >= 0], Identity((b * H1,)), "not visibly nonnegative"),
        (x @ y >= 0, [], Identity((x @ y,)), "not visibly nonnegative"),
        (a**3 >= 0, [], Identity((a**3,)), "not visibly nonnegative"),
        (a > 0, [a >= 0], Identity((H1,)), "no term is visibly positive"),
        (a > 0, [a >= 0], Contradiction((H1, N)), "no term is visibly positive"),
        (b >= 0, [a >= 0, a * b >= 0], Identity((H2 / H1,)), "divisor"),
        (a >= 0, [], Identity((positives("a"),)), "no symbol of the lemma"),
        (a >= 0, [], Identity((H1,)), "no fact"),
        (a <= 0, [], Identity((N,)), "no fact"),
        (a >= 0, [], Cases(a, Identity((C1,)), Identity((C1,))), "do not add up"),
        (a >= 0, [], Substitution(a, formula(0), -(a**2), Identity(())), "reason"),
        (a >= 0, [], Substitution(a, formula(0), a**2, Identity(())), "does not follow"),
        (a == 0, [a <= 0], Identity((H1,)), "each part"),
    ],
)
def test_each_kind_of_wrong_step_is_named(goal, hypotheses, proof, complaint):
    with pytest.raises(RejectedError, match=complaint):
        check_proofs(Lemma(goal, tuple(hypotheses)), [proof])


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_a_stored_proof_fits_no_tighter_goal_and_needs_the_hypotheses_that_it_cites(path):
    text = path.read_text("utf-8")
    lemma, proofs = certificate.from_text(text)
    check_proofs(lemma, proofs)
    smaller, larger = lemma.goal.sides
    damaged = [Lemma(smaller + Fraction(1, 10**30) <= larger, lemma.given)]
    for place in {int(number) - 1 for number in re.findall(r"\[H(\d+)\]", text)}:
        emptied = formula(0) <= 0
        kept = [emptied if i == place else statement for i, statement in enumerate(lemma.given)]
        damaged.append(Lemma(lemma.goal, tuple(kept)))
    for other in damaged:
        with pytest.raises((RejectedError, InputError)):
            check_proofs(other, proofs)


@settings(max_examples=300)
@given(st.integers(0, len(STEP) - 1), st.sampled_from(["", *'0129+-*/@<>=[]()sgtL" ']), st.integers(0, 99))
def test_a_certificate_with_one_wrong_character_is_rejected_or_still_true(place, character, seed):
    try:
        lemma, proofs = certificate.from_text(STEP[:place] + character + STEP[place + 1 :])
        check_proofs(lemma, proofs)
    except (InputError, RejectedError):
        return
    generator = np.random.default_rng(seed)
    for _ in range(10):
        drawn = {name: generator.integers(-3, 4, 2).astype(object) * Fraction(1) for name in lemma.symbols}
        values = {name: drawn[name] if s.is_vector else drawn[name][0] for name, s in lemma.symbols.items()}
        with pytest.raises(RejectedError):
            checker.check_counterexample(lemma, values)


def changed(**changes):
    return json.dumps(json.loads(STEP) | changes).encode()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "No such file"),
        (b"", "no certificate"),
        (b"\xff\xfe\x00", "rejected"),
        (STEP[:-20].encode(), "no certificate"),
        (b"[]", "no certificate"),
        (b"{}", "lacks the key"),
        (changed(format=2), "format 2"),
        (changed(proofs=[]), "one proof"),
        (changed(proofs=[{"identity": ["[H1]"]}]), "do not add up"),
        (changed(goal="print(1) <= 2"), "not a formula"),
        (changed(given=["[N] >= 0"]), "cannot name a fact"),
        (changed(positives="L t s"), "each name once"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_file_is_refused_with_its_cause(tmp_path, content, message):
    if content is not None:
        (tmp_path / "proof.json").write_bytes(content)
    with pytest.raises(InputError, match=message):
        check_certificate(tmp_path / "proof.json")


@pytest.mark.parametrize(
    ("values", "complaint"), [((2, 1), "goal holds"), ((-1, 1), r"\[H1\] fails"), ((0, 0), "not positive")]
)
def test_a_wrong_counterexample_is_rejected(values, complaint):
    with pytest.raises(RejectedError, match=complaint):
        checker.check_counterexample(Lemma(a > t, (a >= 0,)), dict(zip("at", values, strict=True)))
