"""The ledger's stored proofs. Run this package with `python -m` to find those that are missing."""
