import mpmath as mp
import numpy as np
import pytest

from palmverify.applications import potentials as P
from palmverify.errors import InputError

PRINTED = {
    P.Huber: lambda t, a: abs(t) - a / 2 if abs(t) > a else t**2 / (2 * a),
    P.Hyperbolic: lambda t, a: mp.sqrt(t**2 + a),
    P.Fair: lambda t, a: abs(t) - a * mp.log(1 + abs(t) / a),
    P.Lorentzian: lambda t, a: mp.log(1 + t**2 / a),
    P.GemanMcClure: lambda t, a: t**2 / (a + t**2),
    P.Welsch: lambda t, a: 1 - mp.exp(-(t**2) / a),
    P.Square: lambda t, a: t**2,
}
GRID = np.append(0, np.geomspace(1e-7, 1e7, 20001))


def make(kind, alpha):
    return kind() if kind is P.Square else kind(alpha)


@pytest.mark.parametrize("kind", PRINTED)
@pytest.mark.parametrize("power", [0.6, 1, 1.5])
def test_values_and_derivatives_agree_with_the_printed_formulas(kind, power):
    potential = make(kind, 0.3) ** power
    with mp.workdps(50):
        for t in (-2.0, -1e-9, 2e-4, 0.1, 0.7):
            exact = [float(mp.diff(lambda u: PRINTED[kind](u, mp.mpf(0.3)) ** power, t, n)) for n in range(3)]
            found = [potential.value(t), potential.derivative(t), potential.second_derivative(t)]
            np.testing.assert_allclose(found, exact, rtol=1e-11, atol=1e-40)


@pytest.mark.parametrize("kind", PRINTED)
@pytest.mark.parametrize("alpha", [1e-3, 1.0, 50.0])
@pytest.mark.parametrize("power", [0.3, 0.8, 1, 1.3, 2, 3])
def test_a_constant_is_stated_exactly_where_the_second_derivative_is_bounded(kind, alpha, power):
    potential = make(kind, alpha) ** power
    curvature = np.abs(potential.second_derivative(np.append(GRID, alpha)))
    far = abs(potential.second_derivative(1e30))
    if np.isinf(curvature[0]) or far > 10 * curvature.max():
        with pytest.raises(InputError, match="no Lipschitz constant"):
            _ = potential.lipschitz
        return
    assert curvature.max() <= potential.lipschitz * (1 + 1e-12)
    assert potential.weight(GRID).max() <= potential.lipschitz * (1 + 1e-12)
    if power == 1 or kind in (P.Huber, P.Hyperbolic):
        assert curvature.max() == pytest.approx(potential.lipschitz)


@pytest.mark.parametrize("kind", PRINTED)
@pytest.mark.parametrize("power", [0.4, 0.75, 1, 2])
def test_what_is_called_convex_is(kind, power):
    potential = make(kind, 0.5) ** power
    assert potential.convex == bool(potential.second_derivative(GRID[1:]).min() >= 0)


def test_bad_parameters_are_refused():
    for build in (lambda: P.Huber(0), lambda: P.Welsch(np.nan), lambda: P.Square() ** -1):
        with pytest.raises(InputError):
            build()
    with pytest.raises(InputError, match="complex"):
        P.Square().value([1j])
