"""The ledger of the papers' numbered results, and `prove` for lemmas of your own.

A row with the evidence `proof` has exact certificates. Any other confirmed row has survived a search for a
counterexample, which is evidence and not proof.

Examples
--------
>>> from palmverify.proofs_checks import check_claim
>>> result = check_claim("palm/lemma-3.1", effort="smoke")
>>> str(result.status), result.ok
('confirmed', True)
"""

from palmverify.proofs_checks.catalogue import check_claim, claim_ids, load_claims, select_claims
from palmverify.proofs_checks.claim import Check, Claim, Evidence, Severity, Variant
from palmverify.proofs_checks.facts import Fact, at_most, equal, holds
from palmverify.proofs_checks.models.numbers import rationals, real
from palmverify.proofs_checks.proving.expressions import numbers, positives, vectors
from palmverify.proofs_checks.proving.prove import ProofResult, ProofStatus, check_certificate, prove
from palmverify.proofs_checks.results import ClaimResult, Status, scoreboard, tally

__all__ = [
    "Check",
    "Claim",
    "ClaimResult",
    "Evidence",
    "Fact",
    "ProofResult",
    "ProofStatus",
    "Severity",
    "Status",
    "Variant",
    "at_most",
    "check_certificate",
    "check_claim",
    "claim_ids",
    "equal",
    "holds",
    "load_claims",
    "numbers",
    "positives",
    "prove",
    "rationals",
    "real",
    "scoreboard",
    "select_claims",
    "tally",
    "vectors",
]
