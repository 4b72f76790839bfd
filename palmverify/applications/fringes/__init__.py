"""Separating an image into a scene and fringes, an instance of the family in `bilinear`."""

from palmverify.applications.fringes.separation import (
    MOST_PIXELS,
    SMALLEST_SIDE,
    fringe_geometry,
    fringe_layers,
    fringe_separation,
    fringe_start,
)

__all__ = [
    "MOST_PIXELS",
    "SMALLEST_SIDE",
    "fringe_geometry",
    "fringe_layers",
    "fringe_separation",
    "fringe_start",
]
