"""Convex sets {x : h(x) ≤ 0}, and PALM-I's criterion for an inexact projection onto them."""

from palmverify.sets.base import ConvexSet
from palmverify.sets.bounds import Bounds, as_set
from palmverify.sets.criterion import find_multiplier, residual
from palmverify.sets.ellipsoid import Ellipsoid
from palmverify.sets.marginals import Birkhoff, MarginalPolytope, TransportPolytope
from palmverify.sets.modelled import CvxpySet
from palmverify.sets.polyhedron import Polyhedron

__all__ = [
    "Birkhoff",
    "Bounds",
    "ConvexSet",
    "CvxpySet",
    "Ellipsoid",
    "MarginalPolytope",
    "Polyhedron",
    "TransportPolytope",
    "as_set",
    "find_multiplier",
    "residual",
]
