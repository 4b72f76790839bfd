"""Ground truth: projections with a true bound on their error, and Hoffman constants.

Nothing here is shared with the subsolvers that it judges.
"""

from palmverify.reference.base import Projection
from palmverify.reference.hoffman import HoffmanConstant, hoffman_constant
from palmverify.reference.projection import exact_projection

__all__ = ["HoffmanConstant", "Projection", "exact_projection", "hoffman_constant"]
