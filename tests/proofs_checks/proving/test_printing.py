"""What a reader sees is the proof that was checked."""

import pytest

from palmverify.proofs_checks import check_certificate
from palmverify.proofs_checks.proving import printing
from palmverify.proofs_checks.proving.expressions import formula, total
from palmverify.proofs_checks.theorem import CERTIFICATES


@pytest.mark.parametrize("path", sorted(CERTIFICATES.glob("*.json")), ids=lambda path: path.stem)
def test_the_printed_rows_add_up_to_the_checked_terms(path, monkeypatch):
    lines, seen = printing._term_lines, []

    def watched(terms, scope):
        rows = [
            printing._factored(scope.value(multiplier), multiplier, scope) * (1 if last is None else last)
            for multiplier, last in printing._spread(total(terms), formula(1))
        ]
        seen.append(not scope.value(total(rows) - total(terms)))
        return lines(terms, scope)

    monkeypatch.setattr(printing, "_term_lines", watched)
    assert "expand to the same" in str(check_certificate(path)) or seen
    assert all(seen)
