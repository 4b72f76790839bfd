"""The field trial's scores and command line, on reports that are made up."""

from types import SimpleNamespace

import numpy as np
import pytest

import palmverify as pv
from benchmarks.field.__main__ import bugs, claims, identification, main, misses
from benchmarks.field.model import Run
from benchmarks.field.scoring import Audited, Identified, Planted

REFUSAL = pv.InputError("refused")


def report(verdict="holds", family="relaxed", steps=(0.5, 0.5), kinds=()):
    found = SimpleNamespace(family=family, steps=np.array(steps)[:, None])
    return SimpleNamespace(verdict=verdict, identified=found, causes=[SimpleNamespace(kind=k) for k in kinds])


@pytest.mark.parametrize(
    ("found", "miss"),
    [
        (report(), None),
        (report(steps=(0.5000001, np.nan)), None),
        (report(steps=(0.500001, np.nan)), "a wrong step"),
        (report(family="accelerated"), "accelerated, for relaxed"),
        (report("violated", kinds=["prox"]), "violated: prox"),
        (REFUSAL, "refused"),
    ],
)
def test_a_correct_run_needs_its_family_and_steps_and_no_alarm(found, miss):
    outcome = Identified("odl/over-relaxed", "lasso", 0, found, "relaxed", Run([], np.full((2, 1), 0.5)))
    assert outcome.miss == miss
    assert identification([outcome]) == (miss is None)


@pytest.mark.parametrize(
    ("found", "met"), [(report("outside_hypotheses"), True), (report("violated"), False), (REFUSAL, False)]
)
def test_a_true_claim_must_be_neither_violated_nor_refused(found, met):
    assert claims([Audited("odl/ista", "lasso", 0, found)]) == met


def test_a_bug_is_caught_only_if_violated_and_named_only_by_the_first_cause(capsys):
    reports = [
        report("violated", kinds=["prox", "step"]),
        report("violated", kinds=["step", "prox"]),
        report("outside_hypotheses", kinds=["prox"]),
        REFUSAL,
    ]
    outcomes = [Planted("prox/swapped", "nmf", seed, r, pv.Kind.PROX) for seed, r in enumerate(reports)]
    assert bugs(outcomes[:1])
    assert not bugs(outcomes)
    misses(outcomes, verbose=True)
    printed = capsys.readouterr().out
    assert "| all | 1 | 4 | 2 (50.0%) | 1 (25.0%) |" in printed
    assert "| prox/swapped | nmf | violated: step | 1 |" in printed
    assert "prox/swapped on nmf, seed 3: refused" in printed


def test_names_are_chosen_by_pattern_and_part(capsys):
    assert main(["--list", "copt/fista*", "order/backwards"]) == 0
    assert capsys.readouterr().out.split() == ["copt/fista", "copt/fista-backtracking", "order/backwards"]
    assert main(["--list", "copt/f*", "order/backwards", "--only", "bugs"]) == 0
    assert capsys.readouterr().out.split() == ["order/backwards"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["copt"], "no configuration or bug is called 'copt'"),
        (["copt/*", "--only", "bugs"], "none of these names"),
        (["--seeds", "0"], "at least 1"),
    ],
)
def test_a_bad_command_is_refused(words, message, capsys):
    with pytest.raises(SystemExit):
        main(words)
    assert message in capsys.readouterr().err
