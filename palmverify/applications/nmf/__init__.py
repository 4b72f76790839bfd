"""Nonnegative matrix factorisation: sparse, plain, penalised, column by column, and symmetric."""

from palmverify.applications.nmf.sparse import nmf_repeats, nmf_start, relative_error, sparse_nmf

__all__ = ["nmf_repeats", "nmf_start", "relative_error", "sparse_nmf"]
