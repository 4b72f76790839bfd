"""Bounds on the constant c of dist(x, S) ≤ c ‖max(h(x), 0)‖₂, PALM-I's (3.3)."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from palmverify.arrays import EPSILON, Array, norm
from palmverify.reference.base import norm_above, round_up
from palmverify.reference.ellipsoid import exact_form
from palmverify.reference.faces import search_faces
from palmverify.reference.halfspaces import least_singular_value
from palmverify.reference.marginal_hoffman import (
    bound_by_matching,
    bound_by_paths,
    has_equal_masses,
    overfilled_column,
    stretched_permutation,
)
from palmverify.reference.projection import exact_projection, plain, unmoved
from palmverify.reference.starting_points import slater_point
from palmverify.sets import Bounds, ConvexSet, Ellipsoid, MarginalPolytope, Polyhedron
from palmverify.sets.base import require_set

# How far outside the set a witness is placed, as shares of the set's size.
_OFFSETS = (1e-1, 1e-3, 1e-5, 1e-7)
_FACES_TRIED, _ASCENTS = 8, 3
# With more cells of equal mass, a random search does no better than the two known witnesses.
_MAX_SEARCHED_CELLS = 16


@dataclass(frozen=True, eq=False)
class HoffmanConstant:
    """Bounds on the least c with dist(x, S) ≤ c ‖max(h(x), 0)‖₂ for all x.

    Attributes
    ----------
    lower, witness
        The ratio at the point `witness` is at least `lower`, rounding included.
    upper, argument
        An upper bound, which may be infinite, and where it comes from.
    """

    lower: float
    upper: float
    witness: Array
    argument: str

    @property
    def exact(self) -> bool:
        """Whether the two bounds agree to four digits."""
        return self.upper <= self.lower * (1 + 1e-4)


_KNOWN: WeakKeyDictionary[ConvexSet, HoffmanConstant] = WeakKeyDictionary()


def hoffman_constant(region: ConvexSet) -> HoffmanConstant:
    """Bound a set's Hoffman constant from both sides.

    The bounds meet for boxes, ellipsoids, and polyhedra of up to 14 inequalities (more in few dimensions).

    Examples
    --------
    >>> import palmverify as pv
    >>> wedge = pv.hoffman_constant(pv.sets.Polyhedron([[0.1, 1], [0.1, -1]], [0, 0]))
    >>> round(wedge.lower, 6), round(wedge.upper, 6), wedge.exact
    (7.071068, 7.071068, True)
    """
    if require_set(region) not in _KNOWN:
        upper, argument, points = _above(plain(region))
        lower, witness = _best_witness(region, points)
        _KNOWN[region] = HoffmanConstant(lower, upper, witness, argument)
    return _KNOWN[region]


def _above(region: ConvexSet) -> tuple[float, str, Iterable[Array]]:
    """An upper bound, its source, and points at which the ratio may be large."""
    if isinstance(region, Bounds):
        outside = np.where(np.isfinite(region.upper), region.upper, np.nan_to_num(region.lower, neginf=0.0))
        return (
            1.0,
            "the violation of a box is its distance",
            [3 * np.abs(outside) + 1, -3 * np.abs(outside) - 1],
        )
    if isinstance(region, Ellipsoid):
        # By convexity h(x) ≥ ‖∇h(x̄)‖ dist(x, S), and ‖∇h‖ on the boundary is least at the long axis's end.
        slope = math.sqrt(2 * max(exact_form(region).depth, 0.0) * region.least_eigenvalue)
        axis = region.from_axes(np.eye(1, region.size, int(region.eigenvalues.argmin()))[0])
        tip = axis * region.radius / math.sqrt(region.eigenvalues.min())
        points = [region.centre + (1 + offset) * tip for offset in _OFFSETS]
        return round_up(1 / slope) if slope else math.inf, "the least ‖∇h‖ on the boundary", points
    small = _as_polyhedron(region)
    if small is not None and (faces := search_faces(small)) is not None:
        found = list(islice(faces, _FACES_TRIED))
        points = [face + offset * small.scale * normal for _, face, normal in found for offset in _OFFSETS]
        return round_up(found[0][0]) if found else 0.0, "a search over the faces", points
    if isinstance(region, MarginalPolytope):
        if has_equal_masses(region):
            points = [overfilled_column(region), stretched_permutation(region)]
            points += _ascend(region) if len(region.mass) <= _MAX_SEARCHED_CELLS else []
            return bound_by_matching(region), "a permutation in each plan", points
        return bound_by_paths(region), "rounding a matrix to a plan", _ascend(region)
    upper = _slater_bound(region)
    argument = "a Slater point" if upper < math.inf else "none: it needs a bounded set with a Slater point"
    return upper, argument, _ascend(region)


def _as_polyhedron(region: ConvexSet) -> Polyhedron | None:
    if isinstance(region, MarginalPolytope) and len(region.mass) <= 3:
        origin, k = np.zeros(region.shape), region.equalities
        A, b = region.jacobian(origin).toarray(), -region.constraints(origin)
        return Polyhedron(A[k:], b[k:], A[:k], b[:k])
    return region if isinstance(region, Polyhedron) else None


def _slater_bound(region: ConvexSet) -> float:
    """The multiplier v of a unit normal at p has ⟨v, −h(x̂)⟩ ≤ ‖p − x̂‖, and the ratio is at most ‖v‖."""
    inner, k = slater_point(region), region.equalities
    if inner is None or (k and not isinstance(region, Polyhedron)):
        return math.inf
    room = -(region.constraints(inner) + region.noise(inner))[k:]
    weights = (region.l1_radius + norm_above(inner)) / room.min(initial=math.inf) if len(room) else 0.0
    if k:
        normals = region.jacobian(inner)
        least = least_singular_value(normals[region.independent_equalities(inner)])
        reach = 1 + weights * np.linalg.norm(normals[k:], axis=1).max(initial=0.0)
        weights += reach / least if least else math.inf
    # The radius comes from a solver with a tolerance.
    return round_up(weights * (1 + 1e-6))


def _ascend(region: ConvexSet) -> Iterator[Array]:
    """Points just outside random faces, turned by inverse iteration toward the weakest normal."""
    from scipy.sparse.linalg import lsqr

    generator = np.random.default_rng(0)
    centre = exact_projection(region, np.zeros(region.shape))
    size = float(np.abs(centre.point).max()) or 1.0
    for spread in (1, 10, 100):
        target = centre.point + spread * size * generator.standard_normal(region.shape)
        face = exact_projection(region, target, near=centre)
        normals = sparse.csr_array(region.jacobian(face.point))[face.multiplier != 0]
        normal = (target - face.point).ravel()
        for _ in range(_ASCENTS if norm(normal) else 0):
            yield face.point + 1e-3 * size * normal.reshape(region.shape) / norm(normal)
            normal = lsqr(normals, lsqr(normals.T, normal / norm(normal))[0])[0]


def _best_witness(region: ConvexSet, points: Iterable[Array]) -> tuple[float, Array]:
    best: tuple[float, Array] = (0.0, np.zeros(region.shape))
    for flat in points:
        x = flat.reshape(region.shape)
        nearest = exact_projection(region, x, near=unmoved(region, x))
        distance = norm(x - nearest.point) * (1 - (region.size + 4) * EPSILON) - nearest.error_bound
        values, noise = region.constraints(x), region.noise(x)
        values[: region.equalities] = np.abs(values[: region.equalities])
        ratio = distance / norm_above(np.maximum(values + noise, 0.0)) * (1 - 4 * EPSILON)
        if ratio > best[0]:
            best = (ratio, x)
    return best
