import numpy as np
import pytest

import palmverify as pv
from palmverify.reference.marginal_hoffman import bound_by_matching, overfilled_column
from palmverify.sets import Birkhoff, Ellipsoid, Polyhedron, TransportPolytope
from tests.reference.test_projection import POLYTOPES


@pytest.mark.parametrize(
    ("region", "constant"),
    [
        (Polyhedron([[3, 4]], [1]), 1 / 5),
        (Polyhedron(np.vstack([np.eye(3), -np.eye(3)]), np.ones(6)), 1),
        (Polyhedron([[0.01, 1], [0.01, -1]], [0, 0]), 100 / np.sqrt(2)),
        # The wedge's tip is cut off, so the constant for this b is far below the one for every b.
        (Polyhedron([[0.01, 1], [0.01, -1], [1, 0]], [1, 1, 0]), 1),
        (Polyhedron([[1], [1], [-2]], [1, 1, 2]), 1 / np.sqrt(2)),
        (Ellipsoid([2, 50], [1, 0], 0.75), 1 / 2),
        (pv.sets.Bounds(-1, 2, (3,)), 1),
    ],
)
def test_hoffman_constants_in_closed_form(region, constant):
    found = pv.hoffman_constant(region)
    assert found.lower <= constant * (1 + 1e-4) and constant <= found.upper <= constant * (1 + 1e-4)
    assert found.exact


@pytest.mark.parametrize(
    "region",
    [
        POLYTOPES["pyramid"],
        POLYTOPES["equalities"],
        Birkhoff(3),
        Birkhoff(5),
        TransportPolytope(np.full(6, 1 / 6)),
        TransportPolytope([1, 2, 3, 4, 5]),
        Ellipsoid([[2, 1], [1, 3]], [1, -1], 2),
        Polyhedron(np.random.default_rng(0).standard_normal((40, 5)), np.ones(40)),
    ],
    ids=repr,
)
def test_no_point_beats_the_upper_bound_and_the_witness_attains_the_lower(region):
    found, rng = pv.hoffman_constant(region), np.random.default_rng(0)

    def ratio(x):
        return np.linalg.norm(x - pv.project(region, x, 0).point) / np.linalg.norm(region.violation(x))

    assert 0 < found.lower <= ratio(found.witness) * (1 + 1e-9) and found.upper < np.inf
    for _ in range(40):
        target = 3 * rng.standard_normal(region.shape)
        face = pv.project(region, target, 0).point
        if not region.contains(target):
            assert max(ratio(target), ratio(face + 1e-3 * (target - face))) <= found.upper * (1 + 1e-9)


def test_the_bracket_of_the_papers_polytope_is_within_a_factor_two():
    region = TransportPolytope(np.full(36, 1 / 36))
    found = pv.hoffman_constant(region)
    distance = np.linalg.norm(found.witness - pv.project(region, found.witness, 0).point)
    assert found.lower == pytest.approx(distance / np.linalg.norm(region.violation(found.witness)))
    assert 36 / np.sqrt(2) <= found.lower <= found.upper <= 2 * found.lower


@pytest.mark.parametrize("region", [TransportPolytope(np.full(3, 1 / 3)), TransportPolytope([5, 5, 5])])
def test_the_matching_bound_lies_above_the_exact_constant(region):
    exact = pv.hoffman_constant(region)
    assert exact.exact and exact.upper <= bound_by_matching(region) <= 4 * exact.upper


@pytest.mark.parametrize("cells", [3, 4, 7])
def test_a_normal_bounds_the_spread_of_its_column_multipliers(cells):
    """The first step of the proof, at random normals and at that of the witness."""
    region, rng = TransportPolytope(np.ones(cells)), np.random.default_rng(0)
    limit, spreads = np.sqrt((cells - 1) / (cells - 2)), []
    targets = [rng.standard_normal(region.shape) for _ in range(20)]
    for target in [*targets, overfilled_column(region)]:
        found = pv.project(region, target, 0)
        columns = found.multiplier[cells : 2 * cells]
        spreads.append(np.linalg.norm(columns - columns.mean()) / np.linalg.norm(target - found.point))
    assert limit / 2.5 <= max(spreads) <= limit
