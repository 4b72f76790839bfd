"""Block problems: a smooth coupling plus one term for each coordinate."""

from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import Any

from hypothesis import strategies as st

from palmverify.proofs_checks.models.numbers import SMALL, UNIT, ZERO, Vector, vector
from palmverify.proofs_checks.models.smooth import Smooth, parabola, smooths
from palmverify.proofs_checks.models.terms import CONVEX_TERMS, SIGNS, TERMS, Term, inside

ONE_BLOCK = ((1,), (2,))
TWO_BLOCKS = ((1, 1), (2, 1), (1, 2))
ANY_BLOCKS = ((1,), (1, 1), (2, 1), (1, 1, 1), (1, 1, 2))


@dataclass(frozen=True, eq=False)
class Instance:
    """A problem and a feasible start. `solution` is the only critical point, where one was planted."""

    smooth: Smooth
    terms: tuple[Term, ...]
    sizes: tuple[int, ...]
    start: Vector
    solution: Any = None

    @property
    def blocks(self) -> list[slice]:
        return [slice(*ends) for ends in pairwise(accumulate(self.sizes, initial=0))]

    def value(self, z: Vector) -> Any:
        return self.smooth.value(z) + sum(term.value(x) for term, x in zip(self.terms, z, strict=True))

    def gap(self, z: Vector) -> Fraction:
        """How far the objective is above that of the planted solution."""
        return self.value(z) - self.value(self.solution)

    def is_convex(self, block: slice) -> bool:
        """Whether the block's terms are convex."""
        return all(term.convex for term in self.terms[block])

    def step(self, z: Vector, block: slice, gradient: Vector, weight: Any) -> Vector:
        """A proximal gradient step in one block, with one weight or one for each coordinate."""
        weights = weight + 0 * z[block]
        new = z.copy()
        parts = zip(self.terms[block], z[block], gradient[block], weights, strict=True)
        new[block] = [term.step(x, slope, t) for term, x, slope, t in parts]
        return new

    def squared_distance(self, z: Vector, candidate: Any = ZERO) -> Any:
        """The squared distance from `candidate` to the limiting subdifferential of the objective at z."""
        rest = candidate - self.smooth.gradient(z)
        return sum(term.distance(x, slope) ** 2 for term, x, slope in zip(self.terms, z, rest, strict=True))


def tied(modulus: Fraction, weight: Fraction, force: Fraction = ZERO, blocks: int = 1) -> Instance:
    """Parabolas on {−1, 1}, where a step of this weight from −1, pushed by `force`, gains nothing by jumping.

    Such a tie is the worst case of a nonconvex term, and random problems almost never have one.
    """
    smooth = parabola(modulus, modulus - weight + force, size=blocks)
    return Instance(smooth, (SIGNS,) * blocks, (1,) * blocks, vector([-1] * blocks))


@st.composite
def instances(
    draw: st.DrawFn,
    layouts: tuple[tuple[int, ...], ...] = ANY_BLOCKS,
    terms: st.SearchStrategy[Term] = TERMS,
    convex: bool = False,
    strongly: bool = False,
) -> Instance:
    """Problems with these block sizes and terms. The coupling is nonconvex unless asked otherwise."""
    sizes = draw(st.sampled_from(layouts))
    chosen = tuple(draw(terms) for _ in range(sum(sizes)))
    start = vector(inside(term, draw(SMALL)) for term in chosen)
    return Instance(draw(smooths(sum(sizes), convex, strongly)), chosen, sizes, start)


@st.composite
def planted(
    draw: st.DrawFn,
    layouts: tuple[tuple[int, ...], ...] = ANY_BLOCKS,
    terms: st.SearchStrategy[Term] = CONVEX_TERMS,
) -> Instance:
    """Strongly convex problems with a known solution. Their KL exponent is 1/2, with a known constant."""
    instance = draw(instances(layouts, terms, strongly=True))
    solution = vector(inside(term, draw(SMALL)) for term in instance.terms)
    sides = [term.slopes(x) for term, x in zip(instance.terms, solution, strict=True)]
    subgradient = vector(min(max(draw(UNIT), left), right) for left, right in sides)
    linear = instance.smooth.linear - instance.smooth.gradient(solution) - subgradient
    return replace(instance, smooth=replace(instance.smooth, linear=linear), solution=solution)
