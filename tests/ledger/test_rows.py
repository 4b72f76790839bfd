"""Every row of the ledger, with few examples."""

import json
import re
from pathlib import Path

import pytest

from palmverify.proofs_checks import Evidence, Status, check_claim, claim_ids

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
FINDINGS = set(re.findall(r"`palmverify claims (\S+/\S+)`", FINDINGS_PAGE))


def test_every_numbered_result_has_one_row():
    numbered = {
        f"{paper}/{kind}-{number}"
        for paper, kinds in NUMBERED.items()
        for kind, numbers in kinds.items()
        for number in numbers.split()
    }
    assert len(numbered) == 51
    assert numbered | FINDINGS <= set(claim_ids())
    assert len(set(claim_ids())) == len(claim_ids())


def test_the_findings_page_counts_its_own_entries():
    assert f"corrects {len(FINDINGS)} other entries" in FINDINGS_PAGE
    assert sum(map(int, re.findall(r"^\| (\d+) \|", FINDINGS_PAGE, re.M))) == len(FINDINGS)


def test_every_result_that_the_audit_cites_has_a_row():
    sources = (path.read_text("utf-8") for path in (ROOT / "palmverify/monitors").rglob("*.py"))
    cited = {name for text in sources for name in re.findall(r'"((?:palm|palm-i|asap|titan)/[\w.-]+)"', text)}
    assert cited
    assert cited <= set(claim_ids())


@pytest.mark.parametrize("name", claim_ids())
def test_row(name):
    result = check_claim(name, effort="smoke")
    assert result.problems == ()
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["id"] == name
    assert (result.status in (Status.CORRECTED, Status.REFUTED)) == (name in FINDINGS)
    if result.status is Status.NOT_CHECKABLE:
        assert result.note
        return
    assert result.cases > 0
    assert result.twin.refuted
    for _, outcome in result.checks:
        assert outcome.arithmetic != "float64" or outcome.evidence is Evidence.WORST_CASE
        assert outcome.counterexample is None or outcome.counterexample.arithmetic != "float64"
