"""Five problems, and the methods that apply to each."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

import palmverify as pv
from palmverify import applications
from palmverify.arrays import Array, Point
from palmverify.parameters import extrapolations, surrogates
from palmverify.parameters.base import Method
from palmverify.parameters.schedules import Power


@dataclass(frozen=True)
class Entry:
    """A method, with the objective and the start in the form that it needs."""

    problem: pv.Problem
    start: Point
    method: Method


Entries = dict[str, Entry]


def _linearised(problem: pv.Problem, start: Point, *, convex_terms: bool = True) -> Entries:
    """The methods that need only gradients, moduli and proxes."""
    methods: dict[str, Method] = {"PALM": pv.PALM()}
    if convex_terms:
        methods["PALM, long steps"] = pv.PALM(convex_gamma=0.55)
    # Inertia is safe on a nonconvex term only in so far as the step is shorter than 1/L.
    surrogate = surrogates.Lipschitz(None if convex_terms else 1.5)
    methods |= {"iPALM": pv.IPALM(), "BSUM": pv.BSUM()}
    for name, extrapolation in {
        "Nesterov": extrapolations.Nesterov(),
        "heavy ball": extrapolations.HeavyBall(),
        "two-point": extrapolations.TwoPoint(),
        "Hessian damping": extrapolations.HessianDamping(),
    }.items():
        methods[f"TITAN, {name}"] = pv.TITAN(surrogate=surrogate, extrapolation=extrapolation)
    methods["TITAN, Nesterov with restarts"] = pv.TITAN(surrogate=surrogate, restart=True)
    return {name: Entry(problem, start, method) for name, method in methods.items()}


def _low_rank(size: int, seed: int, *, symmetric: bool = False) -> tuple[Array, int]:
    """A product of sparse nonnegative factors plus 5% noise, and its rank."""
    generator, rank = np.random.default_rng([seed, 1]), max(size // 16, 2)
    U, V = generator.random((2, size, rank)) * (generator.random((2, size, rank)) < 0.3)
    clean = U @ (U if symmetric else V).T
    noise = 0.05 * clean.std() * np.abs(generator.standard_normal(clean.shape))
    return clean + ((noise + noise.T) / 2 if symmetric else noise), rank


def plain_nmf(size: int, seed: int) -> Entries:
    """NMF of a generated matrix, in two blocks and with one block a column."""
    M, rank = _low_rank(size, seed)
    problem, start = applications.plain_nmf(M, rank), applications.nmf_start(M, rank, seed)
    columns = applications.column_nmf(M, rank), applications.split_columns(start)
    return _linearised(problem, start) | {
        "TITAN, Nesterov with repeats": Entry(
            problem, start, pv.TITAN(order=applications.nmf_repeats(M, rank))
        ),
        "TITAN, quadratic surrogate": Entry(problem, start, pv.TITAN(surrogate=surrogates.Quadratic())),
        "by columns: PALM, long steps": Entry(*columns, applications.column_palm(rank)),
        "by columns: Gauss–Seidel": Entry(*columns, pv.GaussSeidel()),
        "by columns: proximal Gauss–Seidel": Entry(*columns, pv.ProximalGaussSeidel()),
        "by columns: TITAN, proximal": Entry(*columns, pv.TITAN(surrogate=surrogates.Proximal())),
    }


def sparse_nmf(size: int, seed: int) -> Entries:
    """The same matrix, with at most 30% of each column of U positive: a nonconvex term. TITAN has κ = 1.5."""
    M, rank = _low_rank(size, seed)
    problem, (U, V) = (
        applications.sparse_nmf(M, rank, round(0.3 * size)),
        applications.nmf_start(M, rank, seed),
    )
    start = problem.blocks[0].term.prox(U, 1.0), V
    repeats = Entry(problem, start, pv.TITAN(order=applications.nmf_repeats(M, rank)))
    return _linearised(problem, start, convex_terms=False) | {"TITAN, repeats, κ = 1.0001": repeats}


def symmetric_nmf(size: int, seed: int) -> Entries:
    """One block with no global Lipschitz gradient: a quartic Bregman kernel beside backtracking."""
    M, rank = _low_rank(size, seed, symmetric=True)
    problem, start = applications.symmetric_nmf(M, rank), applications.symmetric_start(M, rank, seed)
    methods = {
        "forward-backward, backtracking": pv.ForwardBackward(),
        "iPALM, backtracking": pv.IPALM(),
        "TITAN, Nesterov, backtracking": pv.TITAN(),
        "BSUM, Bregman": pv.BSUM(surrogate=surrogates.Bregman()),
        "TITAN, Bregman heavy ball": pv.TITAN(surrogate=surrogates.Bregman()),
        "TITAN, Bregman, weak inertia": pv.TITAN(
            surrogate=surrogates.Bregman(), extrapolation=extrapolations.WeakInertia()
        ),
    }
    # The stated modulus holds everywhere, and is far larger than this run needs.
    (block,) = problem.blocks
    searched = replace(problem, blocks=[replace(block, kernel=replace(block.kernel_at(start), modulus=None))])
    entries = {name: Entry(problem, start, method) for name, method in methods.items()}
    return entries | {
        f"{name}, backtracking": Entry(searched, start, methods[name])
        for name in ("BSUM, Bregman", "TITAN, Bregman heavy ball")
    }


def fringes(size: int, seed: int) -> Entries:
    """Fringe separation on a generated image. ASAP takes the prox of the fit, which the others linearise."""
    image = applications.fringe_example(max(size // 3, 16), seed=seed).image
    start = applications.fringe_start(image)
    return _linearised(applications.fringe_separation(image, split="palm"), start) | {
        "ASAP": Entry(applications.fringe_separation(image), start, pv.ASAP())
    }


def ellipsoids(size: int, seed: int) -> Entries:
    """A nonconvex quadratic over three ellipsoids, whose projections need a subsolver."""
    problem = applications.random_ellipsoid_qp(3, size // 4, seed)
    start, sigma = tuple(np.zeros((3, size // 4))), 1.1 * float(np.asarray(problem.joint_lipschitz))
    return _linearised(problem, start) | {
        "PALM-E": Entry(problem, start, pv.InexactPALM.palm_e(sigma)),
        "PALM-F": Entry(problem, start, pv.InexactPALM.palm_f(sigma, Power(0.1, 1.5))),
        "PALM-I": Entry(problem, start, pv.InexactPALM(sigma, Power(0.1, 1.5))),
    }


CONTESTS: dict[str, Callable[[int, int], Entries]] = {
    "plain NMF": plain_nmf,
    "sparse NMF": sparse_nmf,
    "symmetric NMF": symmetric_nmf,
    "fringes": fringes,
    "ellipsoids": ellipsoids,
}
