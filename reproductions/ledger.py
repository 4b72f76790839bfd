"""The ledger of numbered results, as jobs of the report."""

from typing import Any

from palmverify import proofs_checks
from palmverify.reproductions.jobs import Job
from palmverify.reproductions.profiles import Profile


def claim_jobs(profile: Profile) -> dict[str, Job]:
    """One job for each claim, under the claim's id."""
    effort = profile.pick(smoke="smoke", quick="default", hour="default", paper="thorough")
    cost = profile.pick(smoke=0.2, quick=0.6, hour=0.6, paper=7)
    return {claim: Job(check, cost=cost, claim=claim, effort=effort) for claim in proofs_checks.claim_ids()}


def check(claim: str, effort: Any) -> dict[str, Any]:
    """Check one claim."""
    return proofs_checks.check_claim(claim, effort).to_dict()
