import numpy as np
import pytest

import palmverify as pv
from palmverify.applications.known_exponent import known_exponent

THETAS = [0, 0.5, 0.6, 0.75, 0.9]


def gradient(problem, z):
    return np.concatenate([problem.gradient(i, z) for i in range(2)])


@pytest.mark.parametrize("theta", THETAS)
def test_gradient_and_moduli_hold_beyond_the_box(theta):
    problem, rng = known_exponent(theta, 3), np.random.default_rng(0)
    for _ in range(30):
        z, d = rng.standard_normal((2, 2, 3))
        slope = (problem.f(tuple(z + 1e-6 * d)) - problem.f(tuple(z - 1e-6 * d))) / 2e-6
        assert gradient(problem, tuple(z)) @ d.ravel() == pytest.approx(slope, rel=1e-6, abs=1e-7)
        change = problem.gradient(0, tuple(z + d)) - problem.gradient(0, tuple(z))
        assert np.linalg.norm(change) <= problem.joint_lipschitz * np.linalg.norm(d)


@pytest.mark.parametrize("theta", THETAS)
def test_the_stated_exponent_holds_and_no_smaller_one_does(theta):
    problem, rng = known_exponent(theta, 3), np.random.default_rng(0)

    def constant(z, exponent):
        # On a face of the box the normal cone cancels a positive gradient in that coordinate.
        full = gradient(problem, tuple(z))
        return problem.f(tuple(z)) ** exponent / np.linalg.norm(full[(z.ravel() > 0) | (full < 0)])

    for scale in np.geomspace(1e-8, 0.5, 40):
        z = scale * rng.random((2, 3)) * np.append(1, rng.random(5) < 0.6).reshape(2, 3)
        assert constant(z, theta) <= problem.lojasiewicz.constant
    if theta:
        assert constant(1e-10 * z, theta - 0.05) > 5 * constant(z, theta - 0.05)


@pytest.mark.parametrize("theta", [0.25, 1, -1, "1/2"])
def test_other_exponents_are_refused(theta):
    with pytest.raises(pv.InputError, match="theta"):
        known_exponent(theta)
