"""The ledger: every numbered result of the four papers as a search for a counterexample.

A result that survives is confirmed in the sense of evidence, not of proof. A counterexample is checked in
exact fractions, symbolically, or in 50 and again in 100 digits.

Examples
--------
>>> from palmverify.proofs_checks import check_claim
>>> result = check_claim("palm/lemma-3.1", effort="smoke")
>>> str(result.status), result.ok
('confirmed', True)
"""

from palmverify.proofs_checks.catalogue import check_claim, claim_ids, load_claims, select_claims
from palmverify.proofs_checks.claim import Check, Claim, Evidence, Variant
from palmverify.proofs_checks.facts import Fact, at_most, equal, holds
from palmverify.proofs_checks.models.numbers import rationals, real
from palmverify.proofs_checks.results import ClaimResult, Status, scoreboard

__all__ = [
    "Check",
    "Claim",
    "ClaimResult",
    "Evidence",
    "Fact",
    "Status",
    "Variant",
    "at_most",
    "check_claim",
    "claim_ids",
    "equal",
    "holds",
    "load_claims",
    "rationals",
    "real",
    "scoreboard",
    "select_claims",
]
