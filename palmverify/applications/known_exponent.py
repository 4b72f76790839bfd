"""Problems whose Łojasiewicz exponent is known, on which a rate theorem can be put to the test."""

import math
from numbers import Real

import numpy as np

from palmverify.arrays import Array, Point
from palmverify.errors import InputError, count
from palmverify.problem import Block, Lojasiewicz, Problem
from palmverify.terms import Box

LINEAR_MODULUS = 20.0  # any number is a modulus of a linear f; with this one a run takes several sweeps


def known_exponent(theta: float, size: int = 1) -> Problem:
    """Minimise Σ φ(x) + φ(y) + φ((x − y)/2) over x and y in [0, 1]^size.

    Here φ(t) = |t|ᵖ/p with p = 1/(1 − θ), except that φ(t) = t at θ = 0.

    The minimiser is the corner 0. The objective F is convex and homogeneous of degree p there, so
    F ≤ ‖z‖ dist(0, ∂F) and F ≥ m‖z‖ᵖ give the Łojasiewicz inequality with exponent θ, and no smaller exponent
    holds. For θ ≥ 1/2 the multipliers vanish at the corner, which lets an inexact projection err by as much
    as PALM-I's criterion allows anywhere. Beyond ±1 each power continues as a parabola, so the stated moduli
    hold on the whole space.

    Parameters
    ----------
    theta
        0, or from 1/2 up to 1. In between, the gradient of such a power is not Lipschitz.

    Examples
    --------
    >>> import palmverify as pv
    >>> run = pv.solve(known_exponent(0.75), ([0.9], [0.7]), pv.PALM(), max_iterations=500)
    >>> round(pv.estimate_lojasiewicz(run.objective).theta, 2)
    0.75
    """
    if not isinstance(theta, Real) or not (theta == 0 or 0.5 <= float(theta) < 1):
        raise InputError(f"theta must be 0, or at least 1/2 and below 1, not {theta!r}")
    p, size = 1 / (1 - float(theta)), count(size, "size", least=1)

    def power(t: Array) -> Array:
        if p == 1:
            return t
        inside, beyond = np.minimum(np.abs(t), 1), np.maximum(np.abs(t) - 1, 0)
        return inside**p / p + beyond + (p - 1) * beyond**2 / 2

    def slope(t: Array) -> Array:
        if p == 1:
            return np.ones_like(t)
        return np.sign(t) * (np.minimum(np.abs(t), 1) ** (p - 1) + (p - 1) * np.maximum(np.abs(t) - 1, 0))

    def f(z: Point) -> float:
        return float(np.sum(power(z[0]) + power(z[1]) + power((z[0] - z[1]) / 2)))

    def block(i: int) -> Block:
        modulus, sign = 1.25 * (p - 1) or LINEAR_MODULUS, (0.5, -0.5)[i]
        return Block(lambda z: slope(z[i]) + sign * slope((z[0] - z[1]) / 2), modulus, Box(0, 1), convex=True)

    inverse_growth = 2.0 if p == 1 else p ** (1 / p) * (2 * size) ** (1 / 2 - 1 / p)  # m ** (−1/p)
    return Problem(
        f,
        [block(0), block(1)],
        joint_lipschitz=math.hypot(1.25, 0.25) * (p - 1) or LINEAR_MODULUS,
        shapes=[(size,)] * 2,
        lojasiewicz=Lojasiewicz(float(theta), inverse_growth),
    )
