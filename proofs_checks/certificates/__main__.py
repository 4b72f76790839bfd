"""Finds and stores each of the ledger's certificates that is missing or no longer fits its lemma."""

import sys

from palmverify.errors import InputError
from palmverify.proofs_checks import check_certificate, prove, select_claims
from palmverify.proofs_checks.theorem import Theorem


def _is_stored(theorem: Theorem) -> bool:
    try:
        stored = check_certificate(theorem.path).lemma
    except InputError:
        return False
    return repr([stored.goal, *stored.given]) == repr([theorem.goal, *theorem.given])


def main() -> int:
    theorems = {t.name: t for claim in select_claims() for t in (*claim.proofs, *claim.partial_proofs)}
    failures = 0
    for theorem in (theorem for theorem in theorems.values() if not _is_stored(theorem)):
        if result := prove(theorem.goal, theorem.given, hints=theorem.hints, seconds=10):
            result.save(theorem.path)
        failures += not result
        print(f"{theorem.name}: {'stored' if result else result}", flush=True)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
