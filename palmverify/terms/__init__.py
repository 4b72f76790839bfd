"""Nonsmooth terms: each has a value and a prox."""

from palmverify.terms.base import Term
from palmverify.terms.convex import L1, Box, NonNegative, Zero
from palmverify.terms.custom import Custom, as_term
from palmverify.terms.exponential import ExponentialPenalty
from palmverify.terms.iterative import ApproximateProx, IterativeTerm
from palmverify.terms.sparse import L0, NonNegativeL0, Sparse, SparseNonNegative
from palmverify.terms.total_variation import TotalVariation

__all__ = [
    "L0",
    "L1",
    "ApproximateProx",
    "Box",
    "Custom",
    "ExponentialPenalty",
    "IterativeTerm",
    "NonNegative",
    "NonNegativeL0",
    "Sparse",
    "SparseNonNegative",
    "Term",
    "TotalVariation",
    "Zero",
    "as_term",
]
