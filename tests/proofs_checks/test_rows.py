"""Every row of the ledger, with few examples."""

import functools
import json
import re
from pathlib import Path

import pytest

from palmverify.proofs_checks import Evidence, Status, check_claim, claim_ids, select_claims, tally
from palmverify.proofs_checks.theorem import CERTIFICATES

ROOT = Path(__file__).parents[2]
NUMBERED = {
    "palm": {
        "proposition": "2.1 2.2 3.1 4.1",
        "lemma": "3.1 3.2 3.3 3.4 3.5 3.6",
        "theorem": "3.1 4.1 5.1",
    },
    "palm-i": {
        "lemma": "2.1 2.2 3.1 4.1 5.1 5.2 5.3",
        "corollary": "2.1",
        "proposition": "4.1 4.2 4.3 4.4",
        "theorem": "4.1 5.1 5.2 5.3",
    },
    "asap": {
        "lemma": "2.1 3.8 5.8 5.10",
        "proposition": "3.3 3.10 5.2 5.4 5.9 5.11 5.13",
        "corollary": "5.3",
        "theorem": "3.11 5.15",
    },
    "titan": {"lemma": "2 4", "theorem": "3 6 8 17", "proposition": "5 13"},
}
FINDINGS_PAGE = (ROOT / "docs/findings.md").read_text("utf-8")
# Each finding ends with its severity and its command.
FINDINGS = {
    name: severity.lower().replace(" ", "_")
    for severity, names in re.findall(r"^([\w ]+)\. `palmverify claims (.+)`$", FINDINGS_PAGE, re.M)
    for name in names.split()
}


@functools.cache
def row(name):
    return check_claim(name, effort="smoke")


def test_every_numbered_result_has_one_row():
    numbered = {
        f"{paper}/{kind}-{number}"
        for paper, kinds in NUMBERED.items()
        for kind, numbers in kinds.items()
        for number in numbers.split()
    }
    assert len(numbered) == 51
    assert numbered | set(FINDINGS) <= set(claim_ids())
    assert len(set(claim_ids())) == len(claim_ids())


def test_every_certificate_belongs_to_a_row():
    used = {theorem.path for claim in select_claims() for theorem in (*claim.proofs, *claim.partial_proofs)}
    assert used == set(CERTIFICATES.glob("*.json"))


def test_every_result_that_the_audit_cites_has_a_row():
    sources = (path.read_text("utf-8") for path in (ROOT / "palmverify/monitors").rglob("*.py"))
    cited = {
        name
        for text in sources
        for name in re.findall(r'"((?:palm|palm-i|asap|titan|palmverify)/[\w.-]+)"', text)
    }
    assert cited
    assert cited <= set(claim_ids())


@pytest.mark.parametrize("name", claim_ids())
def test_row(name):
    result = row(name)
    assert result.problems == ()
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["id"] == name
    assert result.severity == FINDINGS.get(name)
    assert (result.status is Status.CORRECTED) == (name in FINDINGS)
    if result.status is Status.NOT_CHECKABLE:
        assert result.note
        return
    assert result.cases > 0
    assert result.twin.refuted
    if result.slack is not None and result.slack < 0.005:
        assert "1%" in result.twin.statement
    assert result.evidence is not Evidence.PROOF or all(proof.text for proof in result.proofs)
    assert all(outcome.arithmetic != "float64" for _, outcome in result.checks)


def test_the_findings_page_gives_the_ledger_s_own_counts():
    assert tally(row(name).to_dict() for name in claim_ids()) in FINDINGS_PAGE


def test_the_decrease_of_each_paper_and_our_own_lemmas_are_proved():
    stated = re.findall(r"Lemma \d\*\* \(`(palmverify/.+?)`\)", (ROOT / "docs/beyond.md").read_text("utf-8"))
    decreases = ["palm/lemma-3.3", "palm-i/proposition-4.2", "asap/proposition-5.2", "titan/proposition-5"]
    assert stated
    assert all(row(name).evidence is Evidence.PROOF for name in [*stated, *decreases])
