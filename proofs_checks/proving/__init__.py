"""Exact proofs of inequalities between numbers and inner products.

Only `expressions`, `lemma`, `algebra` and `checker` have to be believed. Whatever the modules in `finding`
come up with goes through the checker.
"""
