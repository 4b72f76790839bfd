"""palmverify claims, as a user runs it."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from palmverify.cli import main
from palmverify.proofs_checks import check_claim, claim_ids

MANUAL = (Path(__file__).parents[2] / "docs/ledger.md").read_text("utf-8")
OWN_CLAIM = next(block for block in re.findall(r"```python\n(.*?)```", MANUAL, re.S) if "CLAIMS" in block)


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as ending:
        main(["claims", *map(str, arguments)])
    return ending.value.code or 0, *capsys.readouterr()


def test_a_finding_is_shown_in_full_and_is_no_failure(capsys):
    status, out, err = run(capsys, "palm-i/lemma-3.1-proof", "--smoke")
    assert status == 0
    assert all(text in out for text in ("corrected", "1/2 against 1/4", "√n", "Refuted", "minor", "×  H2"))
    assert "[1/1] palm-i/lemma-3.1" in err


def test_a_paper_is_shown_as_a_table(capsys):
    status, out, _ = run(capsys, "palm-i-slides", "--smoke")
    assert status == 0
    assert re.search(r"palm-i-slides/figure-2 +confirmed +proof +\d+ +refuted", out)
    assert re.search(r"palm-i-slides/condition-1 +corrected +minor +algebra", out)


def test_the_list_has_every_id(capsys):
    assert [row["id"] for row in json.loads(run(capsys, "--list", "--json")[1])["claims"]] == claim_ids()


def test_a_fresh_process_gives_the_same_rows_with_no_solver_and_writes_nothing(tmp_path):
    names = ["asap/proposition-5.13", "palm/example-5.5"]
    no_solver = "import sys; sys.modules.update(dict.fromkeys(['z3', 'clarabel', 'cvxpy', 'scipy.optimize']))"
    program = f"{no_solver}; from palmverify.cli import main; main()"
    command = [sys.executable, "-c", program, "claims", *names, "--json"]
    environment = {**os.environ, "PYTHONHASHSEED": "7"}
    output = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, check=True).stdout
    here = [check_claim(name).to_dict() for name in reversed(names)][::-1]
    assert json.loads(output)["claims"] == json.loads(json.dumps(here))
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("old", "new", "status", "exit_status"),
    [
        ("CLAIMS =", "print('hello')\nCLAIMS =", "confirmed", 0),
        ("factor=2)", "factor=3)", "refuted", 0),
        ("but(factor=4)", "but(factor=1)", "confirmed", 1),
        ("    yield", "    1 / 0\n    yield", "broken", 1),
    ],
)
def test_the_claim_in_the_manual(tmp_path, capsys, old, new, status, exit_status):
    assert old in OWN_CLAIM
    (file := tmp_path / "mine.py").write_text(OWN_CLAIM.replace(old, new), "utf-8")
    code, out, _ = run(capsys, "--file", file, "--json")
    report = json.loads(out)
    assert (report["format"], report["claims"][0]["status"], code) == (1, status, exit_status)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "no claim file"),
        ("CLAIMS = (", "SyntaxError"),
        ("CLAIMS = [1]", "list of Claim"),
        (OWN_CLAIM + "CLAIMS *= 2", "twice"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, capsys, text, message):
    if text is not None:
        (tmp_path / "mine.py").write_text(text, "utf-8")
    status, _, err = run(capsys, "--file", tmp_path / "mine.py")
    assert status == 2
    assert message in err


@pytest.mark.parametrize("arguments", [["palm/lemma-9"], ["--smoke", "--thorough"]])
def test_bad_arguments_are_refused(capsys, arguments):
    assert run(capsys, *arguments)[0] == 2
