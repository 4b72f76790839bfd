"""Nikolova and Tan's family (14): a bilinear fit to data, with smooth regularisers."""

from palmverify.applications.bilinear import potentials as potentials
from palmverify.applications.bilinear.fidelity import (
    ENTRYWISE,
    MATRIX,
    MOST_INNER_STEPS,
    Bilinear,
    Fidelity,
    IntervalConstraint,
    product_ceiling,
)

__all__ = [
    "ENTRYWISE",
    "MATRIX",
    "MOST_INNER_STEPS",
    "Bilinear",
    "Fidelity",
    "IntervalConstraint",
    "product_ceiling",
]
