"""Any objective of Nikolova and Tan's family (14), split for ASAP or for PALM."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, Literal

import numpy as np

from palmverify.applications.bilinear.fidelity import ENTRYWISE, Bilinear, Fidelity, IntervalConstraint
from palmverify.applications.bilinear.potentials import Potential, Square
from palmverify.applications.bilinear.regularisers import PotentialSum, Regulariser
from palmverify.arrays import Array, Point, real_array
from palmverify.errors import InputError, positive
from palmverify.problem import Block, Coupling, Problem
from palmverify.terms import Box, NonNegative, Term, Zero, as_term

Split = Literal["asap", "palm"]


def bilinear_problem(
    data: Any,
    first: PotentialSum | Sequence[PotentialSum] = (),
    second: PotentialSum | Sequence[PotentialSum] = (),
    *,
    product: Bilinear = ENTRYWISE,
    fidelity: Potential | None = None,
    weight: float = 1.0,
    constraint: Sequence[Term] | Coupling | None = None,
    split: Split = "asap",
) -> Problem:
    """Minimise F(x) + G(y) + weight · Σₖ ψ(bₖ(x, y) − dataₖ) over a closed set.

    Parameters
    ----------
    data
        The w of (14).
    first, second
        F and G, as sums of potentials.
    product, fidelity
        b, and the potential ψ of the fit (by default the square).
    constraint
        One term for each block, or a `Coupling` for a set that ties the blocks, such as `product_ceiling`.
    split
        `"asap"` makes F + G the smooth part, and the fit with the constraint the coupling. Its prox has a
        closed form for the entrywise product with the square and with intervals; otherwise an inner loop
        solves it to rounding, and where that subproblem is nonconvex finds a local minimiser only. `"palm"`
        makes the fit smooth too, and leaves the constraint.

    Examples
    --------
    >>> import palmverify as pv
    >>> ridge = PotentialSum(Square(), weight=1.0)
    >>> run = pv.solve(bilinear_problem([5.0], ridge, ridge), ([1.0], [1.0]), pv.ASAP(), tolerance=1e-12)
    >>> [round(x.item(), 6) for x in run.z]
    [2.0, 2.0]
    """
    if split not in ("asap", "palm"):
        raise InputError(f'split must be "asap" or "palm", not {split!r}')
    fit = Fidelity(real_array(data, "data").copy(), product, fidelity or Square(), positive(weight, "weight"))
    if not fit.data.size:
        raise InputError("the data are empty")
    fit.constants((1.0, 1.0))  # refuses a potential without a Lipschitz derivative now, and not in the run
    regularisers = (Regulariser(first), Regulariser(second))
    if isinstance(constraint, Coupling):
        terms, domain = None, constraint
    else:
        terms = tuple(as_term(term) for term in constraint or (Zero(), Zero()))
        domain = _as_coupling(terms)
    shapes = (fit.data.shape,) * 2 if product is ENTRYWISE else None
    limits = [_largest_entry(term) for term in terms] if terms and product is ENTRYWISE else [math.inf] * 2
    steepest = max(regulariser.lipschitz for regulariser in regularisers)

    def constants(radii: Sequence[float]) -> tuple[float, float]:
        return fit.constants([min(pair) for pair in zip(radii, limits, strict=True)])

    def smooth(z: Point) -> float:
        return regularisers[0].value(z[0]) + regularisers[1].value(z[1])

    def joint_lipschitz(radii: Sequence[float]) -> float:
        own, other = constants(radii)
        return math.hypot(steepest + own, other)

    if split == "palm":
        blocks = [
            _palm_block(index, regulariser, fit, terms[index] if terms else Zero())
            for index, regulariser in enumerate(regularisers)
        ]
        tie = None if terms else domain
        return Problem(
            lambda z: smooth(z) + fit.value(z), blocks, tie, joint_lipschitz=joint_lipschitz, shapes=shapes
        )

    coupling = Coupling(
        value=lambda z: fit.value(z) + domain.value(z),
        prox=partial(fit.prox, constraint=domain),
        convex=[fit.potential.convex and bool(flag) for flag in np.broadcast_to(domain.convex, 2)],
        # Proposition 5.13 needs a smooth h plus terms of single blocks, which a tie between them is not.
        gradient=fit.gradient if terms else None,
        lipschitz=(lambda radii: constants(radii)[1]) if terms else None,
    )
    blocks = [_asap_block(index, regulariser) for index, regulariser in enumerate(regularisers)]
    return Problem(smooth, blocks, coupling, joint_lipschitz=steepest, shapes=shapes)


def _asap_block(index: int, regulariser: Regulariser) -> Block:
    return Block(lambda z: regulariser.gradient(z[index]), regulariser.lipschitz, convex=regulariser.convex)


def _palm_block(index: int, regulariser: Regulariser, fit: Fidelity, term: Term) -> Block:
    return Block(
        gradient=lambda z: regulariser.gradient(z[index]) + fit.gradient(index, z),
        lipschitz=lambda z: regulariser.lipschitz + fit.modulus(index, z),
        term=term,
        convex=regulariser.convex and fit.potential.convex,
    )


def _as_coupling(terms: Sequence[Term]) -> Coupling:
    if len(terms) != 2:
        raise InputError(f"the constraint needs one term for each of the two blocks, not {len(terms)}")

    def prox(index: int, x: Array, step: float, z: Point) -> Array:
        return terms[index].prox(x, step)

    intervals = all(isinstance(term, Zero | NonNegative | Box) for term in terms)
    return (IntervalConstraint if intervals else Coupling)(
        lambda z: terms[0].value(z[0]) + terms[1].value(z[1]), prox, [term.convex for term in terms]
    )


def _largest_entry(term: Term) -> float:
    return (
        float(max(np.max(np.abs(term.lower)), np.max(np.abs(term.upper))))
        if isinstance(term, Box)
        else math.inf
    )
