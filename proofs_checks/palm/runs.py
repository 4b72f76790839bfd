"""PALM in exact arithmetic, with the constants of Lemmas 3.3 and 3.4."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

from hypothesis import strategies as st

from palmverify.proofs_checks.models.descent import Descent
from palmverify.proofs_checks.models.numbers import ABOVE_ONE, Vector, positives, squared
from palmverify.proofs_checks.models.problems import TWO_BLOCKS, Instance, instances, tied

SWEEPS = 4


@dataclass(frozen=True, eq=False)
class PalmRun:
    """A problem and the factor γ of each block."""

    problem: Instance
    gammas: tuple[Fraction, ...]

    @cached_property
    def moduli(self) -> list[Fraction]:
        return [self.problem.smooth.modulus(block) for block in self.problem.blocks]

    @cached_property
    def weights(self) -> list[Fraction]:
        """The cₖ and dₖ of the paper."""
        return [gamma * modulus for gamma, modulus in zip(self.gammas, self.moduli, strict=True)]

    @property
    def rho_1(self) -> Fraction:
        return min(weight - modulus for weight, modulus in zip(self.weights, self.moduli, strict=True))

    @property
    def subgradient_constant(self) -> Fraction:
        """2M + 3ρ₂, with a further M for each block past the second."""
        return max(2, len(self.gammas)) * self.problem.smooth.modulus() + 3 * max(self.weights)

    def sweep(self, z: Vector) -> tuple[Vector, Vector]:
        """The next iterate, and the subgradient (3.18), (3.19) that the step yields there."""
        smooth, new, subgradient = self.problem.smooth, z, z.copy()
        for block, weight in zip(self.problem.blocks, self.weights, strict=True):
            gradient = smooth.gradient(new)
            new = self.problem.step(new, block, gradient, weight)
            subgradient[block] = (weight * (z - new) - gradient)[block]
        return new, subgradient + smooth.gradient(new)

    @cached_property
    def sweeps(self) -> list[tuple[Vector, Vector]]:
        sweeps = [self.sweep(self.problem.start)]
        while len(sweeps) < SWEEPS:
            sweeps.append(self.sweep(sweeps[-1][0]))
        return sweeps

    @property
    def iterates(self) -> list[Vector]:
        return [self.problem.start, *(z for z, _ in self.sweeps)]

    @cached_property
    def updates(self) -> list[tuple[int, Vector, Vector]]:
        """The block of each update, and the points before and after it."""
        updates = []
        for z, end in pairwise(self.iterates):
            for i, block in enumerate(self.problem.blocks):
                old, z = z, z.copy()
                z[block] = end[block]
                updates.append((i, old, z))
        return updates

    @property
    def squared_steps(self) -> list[Fraction]:
        return [squared(new - old) for old, new in pairwise(self.iterates)]

    def descent(self) -> Descent:
        """The run of a planted problem, as the proof of Theorem 3.1 sees it."""
        gaps = [self.problem.gap(z) for z in self.iterates]
        convexity = self.problem.smooth.convexity()
        return Descent(gaps, self.squared_steps, self.rho_1 / 2, self.subgradient_constant**2, convexity)


@st.composite
def palm_runs(
    draw: st.DrawFn, problems: st.SearchStrategy[Instance], gammas: st.SearchStrategy[Fraction] = ABOVE_ONE
) -> PalmRun:
    """Runs on the given problems."""
    problem = draw(problems)
    return PalmRun(problem, tuple(draw(gammas) for _ in problem.sizes))


def tied_run(modulus: Fraction, gammas: tuple[Fraction, ...]) -> PalmRun:
    """A run whose first step is a tie in each block that has the first block's γ."""
    return PalmRun(tied(modulus, gammas[0] * modulus, blocks=len(gammas)), gammas)


def tied_runs(most_blocks: int) -> st.SearchStrategy[PalmRun]:
    return st.builds(tied_run, positives(2), st.lists(ABOVE_ONE, min_size=1, max_size=most_blocks).map(tuple))


RUNS = st.one_of(palm_runs(instances()), palm_runs(instances(TWO_BLOCKS)), tied_runs(3))
