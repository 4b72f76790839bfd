"""A status follows from what the search finds, and a faulty entry is reported as one."""

import math
import pickle
from dataclasses import replace
from fractions import Fraction

import mpmath
import pytest
from hypothesis import strategies as st

import palmverify as pv
from palmverify.errors import InputError
from palmverify.proofs_checks import (
    Check,
    Claim,
    Variant,
    at_most,
    check_claim,
    equal,
    rationals,
    real,
    scoreboard,
    select_claims,
)
from palmverify.proofs_checks.search import run_check


def square(x, factor=2):
    yield at_most(factor * x, x * x + 1)


TRUE = Check(rationals(0, 4), square)
FALSE = TRUE.but(factor=3)
CLAIM = Claim("mine/square", "Square", "2x ≤ x² + 1.", checks=[TRUE], twin=Variant("3x ≤ x² + 1.", FALSE))


@pytest.mark.parametrize(
    ("changes", "status", "problem"),
    [
        ({}, "confirmed", None),
        ({"repair": Variant("Not needed.", TRUE)}, "confirmed", None),
        ({"checks": [FALSE]}, "refuted", None),
        ({"checks": [TRUE, FALSE], "repair": Variant("Use 2.", TRUE)}, "corrected", None),
        ({"checks": [FALSE], "repair": Variant("Use 3.", FALSE)}, "refuted", "repaired statement"),
        ({"empty_if": Variant("Absurd.", TRUE), "repair": Variant("Use 2.", TRUE)}, "corrected", None),
        ({"empty_if": Variant("Absurd.", FALSE)}, "confirmed", None),
        ({"checks": [], "note": "Nothing finite follows."}, "not_checkable", None),
        ({"twin": Variant("No stronger.", TRUE)}, "confirmed", "twin survived"),
        ({"solver": FALSE}, "confirmed", "solver departs"),
        ({"checks": [Check(rationals(0, 1), lambda x: [])]}, "broken", "no case"),
        ({"checks": [Check(rationals(0, 1), lambda x: [at_most(0, 0)])]}, "broken", "no case"),
        ({"checks": [TRUE.on(rationals(0, 1).filter(lambda x: x > 1))]}, "broken", "no case"),
        ({"checks": [Check(rationals(0, 1), lambda x: [at_most(1 / x, 9)])]}, "broken", "ZeroDivisionError"),
        ({"checks": [Check([1], lambda x: [x < 2])]}, "broken", "must yield facts"),
        ({"checks": [Check([1], lambda x: [at_most(math.nan, 1)])]}, "broken", "not a number"),
    ],
)
def test_the_search_decides_the_status(changes, status, problem):
    result = check_claim(replace(CLAIM, **changes), "smoke")
    assert result.status == status
    assert result.ok == (problem is None)
    assert problem is None or problem in result.problems[0]
    assert pickle.loads(pickle.dumps(result)) == result


def test_a_counterexample_is_shrunk_and_the_slack_finds_the_tight_case():
    assert run_check(FALSE, 200).counterexample.case in ("1", "2")
    assert run_check(TRUE, 200).slacks == {"bound": 0.0}
    assert run_check(TRUE.but(factor=1), 200).slacks == {"bound": 0.5}


def test_a_case_drawn_twice_counts_once():
    assert run_check(TRUE.on([1, 1, 2]), 10).cases == 2


def test_rounding_in_float64_is_no_counterexample():
    def associative(case):
        yield equal((case["a"] + case["b"]) + case["c"], case["a"] + (case["b"] + case["c"]))

    assert (0.1 + 0.2) + 0.3 != 0.1 + (0.2 + 0.3)
    assert run_check(Check([{"a": 0.1, "b": 0.2, "c": 0.3}], associative), 1).counterexample is None


def test_a_counterexample_in_float64_is_reported_in_fractions():
    assert run_check(FALSE.on(st.floats(0, 4)), 200).counterexample.arithmetic == "exact"


def test_a_failure_that_only_float64_shows_is_not_a_finding():
    result = check_claim(replace(CLAIM, checks=[Check([1.0], lambda x: [at_most(math.exp(x), 2)])]))
    assert result.status == "broken"
    assert "float64" in result.problems[0]


def test_a_failure_at_50_digits_must_last_at_100():
    def cancelling(size):
        yield at_most(1, (real(size) + 1) - real(size))

    assert run_check(Check([10**60], cancelling), 1).counterexample is None
    close = Check([Fraction(1, 10**35)], lambda gap: [at_most(1 + real(gap), real(1))])
    assert run_check(close, 1).counterexample.arithmetic == "50 digits"
    assert mpmath.mp.dps == 15


def test_the_search_climbs_to_a_tight_case_that_random_draws_miss():
    # Only 7 of the 16,641 cases break the twin.
    def bowl(point):
        yield at_most(1, 1 + 20 * ((point[0] - Fraction(1, 3)) ** 2 + (point[1] - Fraction(3, 4)) ** 2))

    check = Check(st.tuples(rationals(0, 2, 64), rationals(0, 2, 64)), bowl)
    assert run_check(check, 200).counterexample is None
    assert run_check(check.tightened(), 200).counterexample is not None


def test_a_solver_with_the_wrong_step_is_caught(monkeypatch):
    correct = pv.PALM
    monkeypatch.setattr(pv, "PALM", lambda gamma: correct([1.01 * value for value in gamma]))
    assert "solver departs" in check_claim("palm/lemma-3.3", "smoke").problems[0]


def test_examples_are_counted_apart():
    counts = scoreboard([check_claim(CLAIM), check_claim(replace(CLAIM, checks=[TRUE.on([1, 2])]))])
    assert (counts["confirmed"], counts["confirmed_on_examples"]) == (1, 1)


def test_a_paper_selects_its_own_rows_only():
    assert {claim.id.split("/")[0] for claim in select_claims(["PALM"])} == {"palm"}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: check_claim("palm/lema-3.2"), "palm/lemma-3.2"),
        (lambda: check_claim("titan"), "whole paper"),
        (lambda: check_claim(3), "an id or a Claim"),
        (lambda: check_claim("palm/lemma-3.2", "quick"), "smoke, default, thorough"),
        (lambda: replace(CLAIM, twin=None), "false twin"),
        (lambda: replace(CLAIM, twin=FALSE), "Variant"),
        (lambda: replace(CLAIM, checks=TRUE), "list of Check"),
        (lambda: replace(CLAIM, checks=[]), "must say why"),
        (lambda: Variant("No check."), "one Check or more"),
        (lambda: Check(3, square), "strategy or a list"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()
