"""The Hoffman constant of a transport or Birkhoff polytope. The manual's page on sets has the proofs."""

import math

import numpy as np

from palmverify.arrays import Array
from palmverify.reference.base import norm_above, round_up
from palmverify.reference.marginals import path_constant
from palmverify.reference.projection import exact_projection, unmoved
from palmverify.sets import MarginalPolytope


def has_equal_masses(region: MarginalPolytope) -> bool:
    """Whether the plans are doubly stochastic, with at least three rows."""
    return len(region.mass) >= 3 and bool(np.all(region.mass == region.mass[0]))


def bound_by_paths(region: MarginalPolytope) -> float:
    """An upper bound for any masses, from rounding a matrix to a plan.

    Drop the negative part N of W and its diagonal. What is left is its own projection onto the polytope with
    its own marginals, so paths carry it into the set. Cauchy–Schwarz collects the costs of the four kinds of
    constraint.
    """
    path, root, mass = path_constant(region), math.sqrt(len(region.mass)), norm_above(region.mass)
    trace = (1 + path * region.mass.max()) * region.zero_diagonal
    negative = 1 + path * root * mass + trace * root
    return round_up(math.hypot(path * mass / 2, path * root / 2, trace, negative))


def bound_by_matching(region: MarginalPolytope) -> float:
    """An upper bound for equal masses: the largest norm that the multiplier of a unit normal needs.

    A plan's support holds a permutation. Along it, the entries of the normal bound every difference of two
    column multipliers, and so their spread. The other multipliers follow from these.
    """
    cells, hollow = len(region.mass), region.zero_diagonal
    spread = math.sqrt((cells - 1) / (cells - 2)) if hollow else 1.0
    rows, columns = 1 + spread, spread / region.mass[0]
    entries = 1 + math.sqrt(cells) * math.hypot(rows, spread)
    diagonal = math.sqrt(cells + 1) * (1 + rows + spread) if hollow else 0.0
    return round_up(math.hypot(rows, columns, entries, diagonal))


def overfilled_column(region: MarginalPolytope) -> Array:
    """A matrix at which the ratio is about 1/(√2 ϱ), for equal masses ϱ.

    Rows 0 and 1 fill column 2 between them, and overfill it a little. Their other entries are spread thin,
    so the other columns hardly notice, but the projection must lower those two entries.
    """
    x = np.zeros(region.shape)
    x[:2, 2] = 9.0  # far enough out that the nearest plan has no other entry in this column
    x = exact_projection(region, x, near=unmoved(region, x)).point
    x[:2] *= 0.999
    x[:2, 2] += 0.001
    return x


def stretched_permutation(region: MarginalPolytope) -> Array:
    """A matrix at which the ratio is about √K, for equal masses.

    A permutation's ones are too large, and small negative entries make up for that in the marginals.
    """
    cells, hollow = len(region.mass), region.zero_diagonal
    plan = np.roll(np.eye(cells), 1, axis=1)
    centre = (1 - hollow * np.eye(cells)) / (cells - hollow)
    return plan + 0.001 * (plan - centre)
