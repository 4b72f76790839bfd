"""A row is proved only while its certificate, its runs and its extreme case all agree with its lemma."""

from dataclasses import replace

import pytest

from palmverify.proofs_checks import Check, at_most, check_claim, prove, select_claims, theorem
from palmverify.proofs_checks.palm.proofs import DESCENT, STEP, L, g, h0, h1, s, sigma0, sigma1, t

(ROW,) = select_claims(["palm/lemma-3.2"])
DROP = h0 + sigma0 - h1 - sigma1


def judged(lemma):
    result = check_claim(replace(ROW, proofs=[lemma]), "smoke")
    assert result.evidence == ("proof" if result.ok else "search")
    return " ".join(result.problems)


def test_the_row_as_it_stands_is_proved():
    assert judged(STEP) == ""


def test_a_missing_certificate_is_a_problem():
    assert "certificate is rejected" in judged(replace(STEP, name="absent"))


def test_the_certificate_must_fit_the_row_s_lemma_and_not_only_its_own():
    assert "certificate is rejected" in judged(replace(STEP, goal=(t - L) / 4 * s**2 <= DROP, best=None))


def test_a_true_lemma_with_a_wrongly_copied_hypothesis_is_caught_on_the_runs(tmp_path, monkeypatch):
    # This is the optimality of a step with a convex term, and the row allows any term.
    wrong = replace(STEP, goal=(t - L / 2) * s**2 <= DROP, best=None)
    wrong = replace(wrong, given=[DESCENT, sigma1 + g @ s + t * s**2 <= sigma0])
    monkeypatch.setattr(theorem, "CERTIFICATES", tmp_path)
    prove(wrong.goal, wrong.given).save(wrong.path)
    problems = judged(wrong)
    assert "(H2) fails on the exact run" in problems
    assert "rejected" not in problems


def test_hypotheses_that_contradict_each_other_are_caught_on_the_runs():
    assert "fails on the exact run" in judged(replace(STEP, given=[*STEP.given, s**2 < 0]))


def test_a_lemma_that_no_run_reaches_is_a_problem():
    assert "no run meets" in judged(replace(STEP.on(STEP.cases, lambda run: []), best=None))


def test_a_claim_of_sharpness_must_be_attained():
    (tie,) = STEP.best.instance.cases
    slack = replace(tie, gammas=(tie.gammas[0] * 3 / 4,))
    assert "does not reach" in judged(STEP.attained("It is best.", slack))


@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({"checks": [Check([1], lambda x: [at_most(x, 0)])]}, "refuted"),
        ({"proofs": [], "partial_proofs": [STEP]}, "confirmed"),
    ],
)
def test_a_proof_of_something_else_or_of_a_part_is_no_proof_of_the_row(changes, status):
    result = check_claim(replace(ROW, **changes), "smoke")
    assert result.status == status
    assert result.evidence != "proof"
