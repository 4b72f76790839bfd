"""Penalised multi-marginal optimal transport with a Coulomb cost in one dimension (Hu and Liu, (6.1))."""

import math
from collections.abc import Callable
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from palmverify.arrays import EPSILON, Array, Point, inner, real_array
from palmverify.errors import InputError, count, positive
from palmverify.problem import Block, Problem
from palmverify.sets import TransportPolytope

_PANELS_PER_CELL = 16


def gaussian_density(x: float) -> float:
    """The paper's density exp(−x²/√π), not normalised."""
    return math.exp(-x * x / math.sqrt(math.pi))


def equal_mass_edges(
    cells: int, density: Callable[[float], float] = gaussian_density, domain: tuple[float, float] = (-1, 1)
) -> Array:
    """The K + 1 edges of the cells that hold equal shares of a density.

    Examples
    --------
    >>> equal_mass_edges(4, lambda x: x, (0, 2)).round(6).tolist()
    [0.0, 1.0, 1.414214, 1.732051, 2.0]
    """
    from scipy.integrate import quad
    from scipy.optimize import brentq

    ends = real_array(domain, "the domain")
    if ends.shape != (2,) or ends[0] >= ends[1]:
        raise InputError(f"the domain must be a pair (lower, upper) with lower < upper, not {domain!r}")

    def checked(x: float) -> float:
        return positive(float(density(x)), f"the density at {x:g}", or_zero=True)

    def excess(upper: float, lower: float, wanted: float = 0.0) -> float:
        return quad(checked, lower, upper, epsabs=0, epsrel=1e-13, full_output=True)[0] - wanted

    # Short panels keep the quadrature from stepping over a narrow peak.
    grid = np.linspace(ends[0], ends[1], _PANELS_PER_CELL * count(cells, "cells", least=1) + 1)
    masses = np.array([excess(upper, lower) for lower, upper in pairwise(grid)])
    totals = np.concatenate([[0.0], np.cumsum(masses)])
    if totals[-1] <= 0:
        raise InputError("the density has no mass on the domain")
    edges = [ends[0]]
    for level in totals[-1] * np.arange(1, cells) / cells:
        panel = int(np.searchsorted(totals, level)) - 1
        wanted = min(level - totals[panel], masses[panel])
        accuracy = EPSILON * (ends[1] - ends[0])
        edges.append(brentq(excess, grid[panel], grid[panel + 1], (grid[panel], wanted), xtol=accuracy))
    return np.array([*edges, ends[1]])


def multimarginal_transport(
    marginals: int = 3,
    cells: int = 36,
    density: Callable[[float], float] = gaussian_density,
    domain: tuple[float, float] = (-1, 1),
    *,
    penalty: float = 1.0,
) -> Problem:
    """Minimise Σᵢ ⟨Xᵢ, ΛC⟩ + Σ_{i<j} (⟨Xᵢ, ΛXⱼC⟩ + β⟨Xᵢ, Xⱼ⟩) over N − 1 transport plans.

    The K cells have equal mass, so Λ = I/K, and C holds the inverse distances of their midpoints.
    ∇ᵢf = ΛC + T(Σ_{j≠i} Xⱼ) with T(X) = XC/K + βX, so `joint_lipschitz` is √(N − 2) · ‖C/K + βI‖.
    f is linear in each block, so each states the curvature ℓ = 0 as its `lipschitz`.

    Parameters
    ----------
    marginals, cells, penalty
        N, K and β. The defaults are those of the paper's experiment.
    density, domain
        A nonnegative function of one number, on any scale, and the interval that it lives on.

    Examples
    --------
    >>> problem = multimarginal_transport()
    >>> round(problem.f(transport_optimum()), 9), round(problem.joint_lipschitz, 2)
    (4.098936181, 4.55)
    """
    plans = count(marginals, "marginals", least=2) - 1
    penalty = positive(penalty, "penalty", or_zero=True)
    region = TransportPolytope(np.full(count(cells, "cells", least=1), 1 / cells))
    edges = equal_mass_edges(cells, density, domain)
    midpoints = (edges[1:] + edges[:-1]) / 2
    distances = np.abs(midpoints[:, np.newaxis] - midpoints)
    np.fill_diagonal(distances, np.inf)
    cost = 1 / (cells * distances)
    interaction = cost + penalty * np.eye(cells)
    modulus = math.sqrt(plans - 1) * float(np.linalg.norm(interaction, 2)) * (1 + cells * EPSILON)

    def f(z: Point) -> float:
        images = [x @ interaction if j else x for j, x in enumerate(z)]
        pairs = sum(inner(z[i], images[j]) for i, j in combinations(range(plans), 2))
        return sum(inner(x, cost) for x in z) + pairs

    def block(i: int) -> Block:
        def gradient(z: Point) -> Array:
            return cost + sum((x for j, x in enumerate(z) if j != i), np.zeros(region.shape)) @ interaction

        return Block(gradient, 0.0, region, convex=True)

    return Problem(
        f,
        [block(i) for i in range(plans)],
        joint_lipschitz=modulus,
        magnitude=lambda z: f(tuple(np.abs(x) for x in z)),
        shapes=[region.shape] * plans,
    )


def transport_optimum(marginals: int = 3, cells: int = 36) -> Point:
    """The known minimiser: the cyclic shifts by K/N, 2K/N, ... cells. N must divide K.

    Examples
    --------
    >>> transport_optimum(2, 2)[0].tolist()
    [[0.0, 1.0], [1.0, 0.0]]
    """
    if count(cells, "cells", least=2) % count(marginals, "marginals", least=2):
        raise InputError(f"the optimum is known only where {marginals} marginals divide the {cells} cells")
    return tuple(np.roll(np.eye(cells), j * cells // marginals, axis=1) for j in range(1, marginals))


def transport_start(
    marginals: int = 3, cells: int = 36, seed: Any = 0, *, deviation: float | None = None
) -> Point:
    """A start with entries uniform on [0, 1], or a "good" one: the optimum plus `deviation` times that.

    Examples
    --------
    >>> [x.shape for x in transport_start(3, 6, seed=1, deviation=1e-3)]
    [(6, 6), (6, 6)]
    """
    cells = count(cells, "cells", least=2)
    noise = np.random.default_rng(seed).random((count(marginals, "marginals", least=2) - 1, cells, cells))
    if deviation is None:
        return tuple(noise)
    spread = positive(deviation, "deviation", or_zero=True)
    return tuple(np.array(transport_optimum(marginals, cells)) + spread * noise)
