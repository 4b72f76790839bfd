"""Ground truth: projections and proxes with a true bound on their error, and Hoffman constants.

Nothing here is shared with the subsolvers that it judges.
"""

from palmverify.reference.base import Projection
from palmverify.reference.hoffman import HoffmanConstant, hoffman_constant
from palmverify.reference.projection import exact_projection
from palmverify.reference.prox import CertifiedProx, duality_gap, exact_prox

__all__ = [
    "CertifiedProx",
    "HoffmanConstant",
    "Projection",
    "duality_gap",
    "exact_projection",
    "exact_prox",
    "hoffman_constant",
]
