import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import palmverify as pv
from palmverify.applications import potentials as P
from palmverify.applications.bilinear.family import bilinear_problem
from palmverify.applications.bilinear.fidelity import ENTRYWISE, MATRIX, product_ceiling
from palmverify.applications.bilinear.regularisers import PotentialSum, differences, norm_bound
from palmverify.arrays import with_block

DATA = 2 * np.random.default_rng(3).random((4, 3))
POTENTIALS = [P.Square(), P.Hyperbolic(0.5) ** 0.5]
POTENTIALS += [kind(0.5) for kind in (P.Huber, P.Hyperbolic, P.Fair, P.Lorentzian, P.GemanMcClure, P.Welsch)]


def instance(product=ENTRYWISE, potential=POTENTIALS[2], **options):
    rng = np.random.default_rng(0)
    shapes = [(4, 3), (4, 3)] if product is ENTRYWISE else [(4, 2), (2, 3)]
    first = PotentialSum(potential, differences(shapes[0]), groups=2, weight=0.3)
    dense = aslinearoperator(rng.standard_normal((5, np.prod(shapes[1]))))
    second = [PotentialSum(potential, dense, weight=0.05), PotentialSum(P.Square(), centre=1, weight=0.2)]
    problem = bilinear_problem(DATA, first, second, product=product, weight=0.7, **options)
    return problem, tuple(0.5 * rng.random(shape) for shape in shapes)


def slope(function, z, index, direction, h=1e-6):
    ahead, behind = (function(with_block(z, index, z[index] + s * direction)) for s in (h, -h))
    return (ahead - behind) / (2 * h)


@pytest.mark.parametrize("shape", [(7, 4), (3, 9), (700, 600)])
def test_norm_bounds_lie_above_the_norm(shape):
    matrix = sparse.random_array(
        shape, density=0.3, rng=1, data_sampler=np.random.default_rng(1).standard_normal
    )
    norm = np.linalg.norm(matrix.toarray(), 2)
    assert norm <= norm_bound(matrix)
    for form in (matrix.toarray(), aslinearoperator(matrix)):
        assert norm <= norm_bound(form) <= norm * (1 + 1e-10)


def test_the_bound_on_image_differences_is_the_known_one():
    assert norm_bound(differences((64, 64))) ** 2 == pytest.approx(8)


@pytest.mark.parametrize("potential", POTENTIALS, ids=repr)
@pytest.mark.parametrize("product", [ENTRYWISE, MATRIX], ids=["entrywise", "matrix"])
def test_gradients_and_constants_of_both_splits(potential, product):
    rng = np.random.default_rng(1)
    asap, z = instance(product, potential, fidelity=potential)
    palm, _ = instance(product, potential, fidelity=potential, split="palm")
    assert asap.objective(z) == pytest.approx(palm.objective(z), rel=1e-14)
    for i in range(2):
        d = rng.standard_normal(z[i].shape)
        for function, gradient in (
            (asap.f, asap.gradient(i, z)),
            (palm.f, palm.gradient(i, z)),
            (asap.coupling.value, asap.coupling.gradient(i, z)),
        ):
            assert np.vdot(gradient, d) == pytest.approx(slope(function, z, i, d), rel=1e-6, abs=1e-8)
        for size in (1e-3, 0.3, 3):
            moved, length = with_block(z, i, z[i] + size * d), size * np.linalg.norm(d)
            radii = [max(np.linalg.norm(a), np.linalg.norm(b)) for a, b in zip(z, moved, strict=True)]

            def change(gradient, j, moved=moved):
                return np.linalg.norm(gradient(j, moved) - gradient(j, z))

            assert change(asap.gradient, i) <= asap.blocks[i].lipschitz * length
            assert change(palm.gradient, i) <= palm.blocks[i].lipschitz(z) * length
            assert change(asap.coupling.gradient, 1 - i) <= asap.coupling.lipschitz(radii) * length
            assert max(change(palm.gradient, j) for j in range(2)) <= palm.joint_lipschitz(radii) * length


@pytest.mark.parametrize("product", [ENTRYWISE, MATRIX], ids=["entrywise", "matrix"])
@pytest.mark.parametrize("fidelity", [P.Square(), P.Huber(0.5)], ids=repr)
@pytest.mark.parametrize("index", [0, 1])
def test_the_prox_agrees_with_cvxpy(product, fidelity, index):
    problem, z = instance(product, fidelity=fidelity, constraint=[pv.terms.Box(0, 0.9), pv.terms.L1(0.2)])
    target, u = np.random.default_rng(2).standard_normal(z[index].shape), cp.Variable(z[index].shape)
    x, y = with_block(z, index, u)
    residual = (cp.multiply(x, y) if product is ENTRYWISE else x @ y) - DATA
    fit = cp.sum_squares(residual) if fidelity == P.Square() else cp.sum(cp.huber(residual, 0.5))
    cost = 0.7 * fit + cp.sum_squares(u - target) / 6 + (0.2 * cp.sum(cp.abs(u)) if index else 0)
    cp.Problem(cp.Minimize(cost), [] if index else [u >= 0, u <= 0.9]).solve(cp.CLARABEL)
    np.testing.assert_allclose(problem.prox(index, target, 3.0, z), u.value, atol=2e-4)


@pytest.mark.parametrize("ceiling", [None, 0.4])
def test_the_closed_form_prox_agrees_with_brute_force(ceiling):
    constraint = product_ceiling(ceiling) if ceiling else [pv.terms.Box(0.1, 0.8)] * 2
    data, other, target = np.array([1.0, -1.0, 0.2]), np.array([0.7, 0.3, 0.5]), np.array([2.0, 0.1, 0.4])
    u = (np.linspace(0, 3, 300001) if ceiling else np.linspace(0.1, 0.8, 70001))[:, None]
    cost = np.where(u * other <= (ceiling or np.inf), (u * other - data) ** 2 + (u - target) ** 2 / 4, np.inf)
    found = bilinear_problem(data, constraint=constraint).prox(1, target, 2.0, (other, other))
    np.testing.assert_allclose(found, u[cost.argmin(axis=0), 0], atol=2e-5)


@pytest.mark.parametrize(
    "options",
    [
        {"potential": P.Welsch(0.5), "constraint": [pv.terms.NonNegative()] * 2},
        {"product": MATRIX, "fidelity": P.Fair(0.5)},
        {"fidelity": P.Lorentzian(2.0)},
        {"constraint": product_ceiling(0.8)},
    ],
)
def test_asap_obeys_its_theory_on_the_family(options):
    report = pv.audit(pv.solve(*instance(**options), pv.ASAP(), max_iterations=15))
    assert report.ok, report


def test_bad_input_names_its_cause():
    cases = {
        "no Lipschitz": lambda: PotentialSum(P.Huber(1) ** 0.5),
        "unbounded": lambda: bilinear_problem([1.0], fidelity=P.Square() ** 2),
        "state its `norm`": lambda: PotentialSum(P.Square(), aslinearoperator(sparse.eye_array(3000))),
        "complex": lambda: PotentialSum(P.Square(), sparse.eye_array(2) * 1j),
        "takes 2 entries": lambda: PotentialSum(P.Square(), np.eye(2)).value(np.ones(3)),
        "equal groups": lambda: PotentialSum(P.Square(), groups=2).value(np.ones(3)),
        "index": lambda: bilinear_problem([1.0, np.nan]),
        "split": lambda: bilinear_problem([1.0], split="other"),
        "product has shape": lambda: bilinear_problem(np.ones((2, 2)), product=MATRIX).objective(
            (np.ones((2, 1)), np.ones((1, 1)))
        ),
    }
    for message, build in cases.items():
        with pytest.raises(pv.InputError, match=message):
            build()
