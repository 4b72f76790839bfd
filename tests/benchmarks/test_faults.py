from dataclasses import replace

import pytest

import palmverify as pv
from benchmarks.faults.__main__ import main
from benchmarks.faults.catalogue import FAULTS
from benchmarks.faults.correct import SOLVERS, SWEEPS, draw
from benchmarks.faults.long_trace import audit_generator
from benchmarks.faults.scoring import audit_with, audit_without, is_inert, smallest_caught

BY_NAME = {f"{kind}: {fault.name}": (kind, fault) for kind, fault in FAULTS}
SETTINGS = {(fault.solver, fault.problem): name for name, (_, fault) in BY_NAME.items()}


def test_the_faults_cover_every_kind_and_solver():
    assert len(BY_NAME) == len(FAULTS)
    assert {kind for kind, _ in FAULTS} == set(pv.Kind) - {pv.Kind.METHOD}  # another method is no slip
    assert {fault.solver for _, fault in FAULTS} == set(SOLVERS)


@pytest.mark.parametrize("name", BY_NAME)
def test_a_planted_fault_is_caught_and_named(name):
    kind, fault = BY_NAME[name]
    report = audit_with(fault, seed=0)
    assert report.verdict in ("violated", "outside_hypotheses")
    cause = report.causes[0]
    assert cause.kind in (kind, fault.twin), str(report)
    assert cause.block == fault.block
    assert cause.iteration >= fault.onset


@pytest.mark.parametrize("name", SETTINGS.values())
def test_the_same_run_without_the_fault_passes(name):
    report = audit_without(BY_NAME[name][1], seed=0)
    assert report.ok, str(report)
    assert not report.causes


def test_a_small_modulus_is_caught_until_it_sinks_into_rounding():
    assert 1e-15 < smallest_caught(BY_NAME["lipschitz: too small"][1], seed=0) < 1e-3


def test_a_long_step_is_caught_until_it_is_right_to_five_digits():
    assert 5e-5 < smallest_caught(BY_NAME["step: too long"][1], seed=0) < 3e-4


def test_a_fault_that_moves_no_iterate_is_told_apart():
    fault = BY_NAME["prox: threshold, scalar"][1]
    assert is_inert(fault, seed=10_001)
    assert not is_inert(fault, seed=0)


HARD_SEEDS = {
    10_678: "backtracking from a zero modulus",
    11_388: "a force with the weight 5e-17",
    12_490: "inertia from a zero block",
    12_586: "a start just outside its box",
    20_207: "a scalar block that most weights clamp to zero",
    21_730: "a start of size 1e-17, outside its set",
}


@pytest.mark.parametrize("seed", [*range(4 * len(SOLVERS)), *HARD_SEEDS])
def test_a_correct_run_raises_no_alarm(seed):
    run = draw(seed)
    report = replace(run, sweeps=SWEEPS).audit()
    assert report.verdict in ("holds", "inconclusive"), f"{run.traits}\n{report}"


def test_a_generator_is_audited_without_keeping_its_iterates():
    cost = audit_generator(1000)
    assert cost.report.ok
    assert cost.report.iterations == 1000
    assert cost.most_alive < 20


def test_the_command_prints_its_table(capsys):
    assert main(["--correct", "3"]) == 0
    assert "| violated |" in capsys.readouterr().out
