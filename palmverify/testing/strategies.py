"""Hypothesis strategies of small problems that meet the papers' hypotheses by construction.

Each objective is coercive and semi-algebraic, each modulus is bounded away from zero, and each constant is
derived. A start is a random point of the domain, so a solver has something to do. Hypothesis draws the
structure and a seed, and so shrinks a failing example towards few small blocks without terms.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st

from palmverify.arrays import Array, Point, inner, norm
from palmverify.errors import InputError, count
from palmverify.problem import Block, Coupling, Kernel, Problem
from palmverify.sets import Ellipsoid
from palmverify.terms import L0, L1, Box, NonNegative, Sparse, Term, Zero

RIDGE = 0.1
CONVEX_TERMS = (Zero(), NonNegative(), Box(-1, 1), L1(0.3))
ALL_TERMS = (*CONVEX_TERMS, L0(0.05), Sparse(2))

_GENERATORS = st.integers(0, 2**32 - 1).map(np.random.default_rng)
_SIZES = st.integers(1, 5)


class Example(NamedTuple):
    """A problem, and a start in its domain."""

    problem: Problem
    start: Point


def least_squares(blocks: int | None = None, terms: Sequence[Term] = ALL_TERMS) -> st.SearchStrategy[Example]:
    """‖Σ Aᵢxᵢ − b‖²/2 plus a ridge, in vector blocks, each with one of `terms`.

    Every block states its `lipschitz`, `convex`, `curvature` and a Euclidean `kernel`. Each Aᵢ has orthogonal
    columns, so a block with an entrywise term also states its exact `minimiser`.

    Parameters
    ----------
    blocks
        How many. The default draws from one to three.

    Examples
    --------
    >>> from hypothesis import find
    >>> [x.shape for x in find(least_squares(blocks=2), lambda example: True).start]
    [(1,), (1,)]
    """
    return st.builds(_least_squares, _GENERATORS, _lists(st.tuples(_SIZES, _terms(terms)), blocks))


def factorisations(terms: Sequence[Term] = ALL_TERMS) -> st.SearchStrategy[Example]:
    """‖UV − M‖²/2 plus a ridge: two matrix blocks, each with one of `terms`, whose moduli vary.

    Examples
    --------
    >>> from hypothesis import find
    >>> [x.shape for x in find(factorisations(), lambda example: True).start]
    [(1, 1), (1, 1)]
    """
    return st.builds(_factorisation, _GENERATORS, st.tuples(_SIZES, _SIZES, _SIZES), _lists(_terms(terms), 2))


def problems(terms: Sequence[Term] = ALL_TERMS) -> st.SearchStrategy[Example]:
    """`least_squares` or `factorisations`: problems for PALM, iPALM and TITAN's Lipschitz surrogate.

    Examples
    --------
    >>> from hypothesis import find
    >>> problem, start = find(problems(terms=[L1(2.0)]), lambda example: True)
    >>> problem.blocks[0].term
    L1(2.0, nonnegative=False)
    """
    return least_squares(terms=terms) | factorisations(terms)


def constrained_problems(blocks: int | None = None) -> st.SearchStrategy[Example]:
    """`least_squares` on boxes and ellipsoids, for inexact PALM. Its `joint_lipschitz` is a number.

    Examples
    --------
    >>> from hypothesis import find
    >>> find(constrained_problems(), lambda example: True).problem.joint_lipschitz > 0
    True
    """

    def build(rng: np.random.Generator, kinds: list[tuple[int, bool]]) -> Example:
        sets = [Ellipsoid(rng.uniform(0.5, 2, size)) if round_ else Box(-1, 1) for size, round_ in kinds]
        problem, start = _least_squares(rng, [(size, Zero()) for size, _ in kinds])
        pairs = zip(problem.blocks, sets, strict=True)
        problem = replace(problem, blocks=[Block(b.gradient, b.lipschitz, term, True) for b, term in pairs])
        return Example(problem, tuple(x / np.sqrt(x.size) for x in start))

    return st.builds(build, _GENERATORS, _lists(st.tuples(_SIZES, st.booleans()), blocks))


def coupled_problems() -> st.SearchStrategy[Example]:
    """For ASAP: Σ x²/(1 + x²) plus a ridge on each of two layers, coupled by H = w‖x + y − b‖²/2.

    Examples
    --------
    >>> from hypothesis import find
    >>> find(coupled_problems(), lambda example: True).problem.coupling.convex
    True
    """
    return st.builds(_coupled, _GENERATORS, _SIZES)


def _terms(terms: Sequence[Term]) -> st.SearchStrategy[Term]:
    if not terms or not all(isinstance(term, Term) for term in terms):
        raise InputError("terms must be a list of one or more of palmverify.terms")
    return st.sampled_from(terms)


def _lists(elements: st.SearchStrategy, length: int | None) -> st.SearchStrategy[list]:
    fewest, most = (1, 3) if length is None else (count(length, "blocks", least=1),) * 2
    return st.lists(elements, min_size=fewest, max_size=most)


def _inside(rng: np.random.Generator, shape: int | tuple[int, int], term: Term) -> Array:
    return term.prox(rng.uniform(0.2, 0.9, shape), 1e-3)


def _least_squares(rng: np.random.Generator, kinds: list[tuple[int, Term]]) -> Example:
    rows = 1 + max(size for size, _ in kinds)
    maps = [np.linalg.qr(rng.standard_normal((rows, n)))[0] * rng.uniform(0.5, 2, n) for n, _ in kinds]
    whole, wanted = np.hstack(maps), 2 * rng.standard_normal(rows)

    def misfit(z: Point) -> Array:
        return whole @ np.concatenate(z) - wanted

    def block(i: int, term: Term) -> Block:
        diagonal = np.sum(maps[i] ** 2, axis=0) + RIDGE
        modulus = float(diagonal.max())

        def gradient(z: Point) -> Array:
            return maps[i].T @ misfit(z) + RIDGE * z[i]

        def minimiser(z: Point, centre: Array, weight: float) -> Array:
            steps = 1 / (diagonal + weight)
            return term.prox(steps * (diagonal * z[i] - gradient(z) + weight * centre), steps)

        kernel = Kernel(lambda x: 0.5 * inner(x, x), lambda x: x, term.prox, modulus=modulus)
        exact = minimiser if term.entrywise else None
        return Block(gradient, modulus, term, True, exact, kernel, lambda z: diagonal)

    problem = Problem(
        lambda z: 0.5 * (norm(misfit(z)) ** 2 + RIDGE * sum(inner(x, x) for x in z)),
        [block(i, term) for i, (_, term) in enumerate(kinds)],
        joint_lipschitz=float(np.linalg.norm(whole, 2)) ** 2 + RIDGE,
        shapes=[(size,) for size, _ in kinds],
    )
    return Example(problem, tuple(_inside(rng, size, term) for size, term in kinds))


def _factorisation(rng: np.random.Generator, sides: tuple[int, int, int], terms: list[Term]) -> Example:
    matrix, shapes = 3 * rng.random(sides[::2]), [sides[:2], sides[1:]]

    def block(i: int) -> Block:
        def gradient(z: Point) -> Array:
            misfit = z[0] @ z[1] - matrix
            return (z[0].T @ misfit if i else misfit @ z[1].T) + RIDGE * z[i]

        return Block(gradient, lambda z: float(np.linalg.norm(z[1 - i], 2)) ** 2 + RIDGE, terms[i], True)

    problem = Problem(
        lambda z: 0.5 * (norm(z[0] @ z[1] - matrix) ** 2 + RIDGE * sum(inner(x, x) for x in z)),
        [block(0), block(1)],
        # ∇ᵤf = (UV − M)Vᵀ + ridge·U changes by ‖V‖² + ridge with U, and by 2‖U‖‖V‖ + ‖M‖ with V.
        joint_lipschitz=lambda radii: max(radii) ** 2 + RIDGE + 2 * radii[0] * radii[1] + norm(matrix),
        shapes=shapes,
    )
    return Example(problem, tuple(_inside(rng, *pair) for pair in zip(shapes, terms, strict=True)))


def _coupled(rng: np.random.Generator, size: int) -> Example:
    signal, weight = 2 * rng.standard_normal(size), rng.uniform(0.5, 2)

    def block(i: int) -> Block:
        return Block(lambda z: 2 * z[i] / (1 + z[i] ** 2) ** 2 + RIDGE * z[i], 2 + RIDGE)

    coupling = Coupling(
        value=lambda z: 0.5 * weight * norm(z[0] + z[1] - signal) ** 2,
        prox=lambda i, x, step, z: (x + step * weight * (signal - z[1 - i])) / (1 + step * weight),
        convex=True,
        gradient=lambda i, z: weight * (z[0] + z[1] - signal),
        lipschitz=weight,
    )
    problem = Problem(
        lambda z: sum(float(np.sum(x * x / (1 + x * x) + 0.5 * RIDGE * x * x)) for x in z),
        [block(0), block(1)],
        coupling,
        joint_lipschitz=2 + RIDGE,
        shapes=[(size,), (size,)],
    )
    return Example(problem, (_inside(rng, size, Zero()), _inside(rng, size, Zero())))
