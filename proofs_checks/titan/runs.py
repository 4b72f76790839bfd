"""TITAN in exact arithmetic, with Lipschitz gradient surrogates and inertia up to the edge of Condition 4."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any

from hypothesis import strategies as st

from palmverify.proofs_checks.models.descent import Descent
from palmverify.proofs_checks.models.numbers import (
    ABOVE_ONE,
    ONE,
    SHARES,
    ZERO,
    Vector,
    positives,
    rationals,
    squared,
    vector,
)
from palmverify.proofs_checks.models.problems import Instance, instances, planted, tied
from palmverify.proofs_checks.models.smooth import parabola
from palmverify.proofs_checks.models.terms import box, inside
from palmverify.proofs_checks.titan.steps import MOVES

SWEEPS = 4
_ROOT_GRID = 2**12


@dataclass(frozen=True, eq=False)
class Update:
    """One block update, and the γ and η of its NSDP."""

    before: Vector
    after: Vector
    squared_previous: Fraction
    beta: Fraction
    gamma: Fraction
    eta: Fraction

    @property
    def squared_step(self) -> Fraction:
        return squared(self.after - self.before)


@dataclass(frozen=True, eq=False)
class TitanRun:
    """A problem, the point x⁻¹, and the parameters.

    `order` lists the blocks of a sweep. Sweep k multiplies the moduli by `inflations[k]`, and β is `share`
    of the largest value that (14) allows.
    """

    problem: Instance
    earlier: Vector
    order: tuple[int, ...]
    inflations: tuple[Fraction, ...]
    kappa: Fraction
    nu: Fraction
    c: Fraction
    share: Fraction
    nesterov: bool
    restart: bool = False

    def _sweep(self, z: Vector, previous: Vector, rhos: dict[int, Fraction], k: int, share: Fraction) -> Any:
        problem, previous, rhos, updates = self.problem, previous.copy(), dict(rhos), []
        for i in self.order:
            block = problem.blocks[i]
            modulus = self.inflations[k] * problem.smooth.modulus(block)
            kappa, rho = (
                (ONE, modulus) if problem.is_convex(block) else (self.kappa, (self.kappa - 1) * modulus)
            )
            squared_cap = self.c * self.nu * (1 - self.nu) * rho * rhos.get(i, rho)
            force = share * Fraction(math.isqrt(math.floor(squared_cap * _ROOT_GRID**2)), _ROOT_GRID)
            beta = force / (modulus * (kappa + self.nesterov))
            momentum = 0 * z
            momentum[block] = (z - previous)[block]
            gradient = problem.smooth.gradient(z + self.nesterov * beta * momentum)
            new = problem.step(z, block, gradient - kappa * modulus * beta * momentum, kappa * modulus)
            updates.append(
                Update(z, new, squared(momentum), beta, force**2 / (self.nu * rho), (1 - self.nu) * rho)
            )
            previous[block], rhos[i], z = z[block], rho, new
        return updates, previous, rhos

    @cached_property
    def sweeps(self) -> list[list[Update]]:
        z, previous, sweeps = self.problem.start, self.earlier, []
        rhos: dict[int, Fraction] = {}
        for k in range(SWEEPS):
            state = self._sweep(z, previous, rhos, k, self.share)
            if self.restart and self.problem.value(state[0][-1].after) >= self.problem.value(z):
                state = self._sweep(z, previous, rhos, k, 0 * ONE)
            updates, previous, rhos = state
            sweeps.append(updates)
            z = updates[-1].after
        return sweeps

    @property
    def updates(self) -> list[Update]:
        return [update for sweep in self.sweeps for update in sweep]

    @cached_property
    def iterates(self) -> list[Vector]:
        return [self.problem.start, *(sweep[-1].after for sweep in self.sweeps)]

    @cached_property
    def squared_steps(self) -> list[Fraction]:
        """‖xᵏ − xᵏ⁻¹‖² from k = 0 on."""
        return [squared(new - old) for old, new in pairwise([self.earlier, *self.iterates])]

    @property
    def head_start(self) -> Fraction:
        """The last term of (15): what the inertia at the start may add to F."""
        firsts = (self.sweeps[0][self.order.index(i)] for i in set(self.order))
        return sum((update.gamma / 2 * update.squared_previous for update in firsts), Fraction(0))

    @property
    def bounds(self) -> tuple[Fraction, Fraction]:
        """The least and the largest η/2."""
        halves = [update.eta / 2 for update in self.updates]
        return min(halves), max(halves)

    @property
    def squared_bound(self) -> Fraction:
        """B² with dist(0, ∂Φ(xᵏ⁺¹))² ≤ B²(‖xᵏ⁺¹ − xᵏ‖² + ‖xᵏ − xᵏ⁻¹‖²), for the cyclic order.

        A block's subgradient is the change of its gradient, less κL times its step, plus its inertial force.
        The force is below κL times the step before, and Cauchy–Schwarz joins the three.
        """
        modulus = self.problem.smooth.modulus()
        return 3 * (len(self.order) * modulus**2 + (self.kappa * max(self.inflations) * modulus) ** 2)

    def potentials(self, delta: Fraction) -> list[Fraction]:
        """Φ^δ(xᵏ, xᵏ⁻¹) from k = 0 on."""
        pairs = zip(self.iterates, self.squared_steps, strict=True)
        return [self.problem.value(z) + delta / 2 * step for z, step in pairs]

    @property
    def squared_phis(self) -> list[Fraction]:
        """φₖ² of the proof of Theorem 8."""
        return [(old + new) / 2 for old, new in pairwise(self.squared_steps)]

    def descent(self) -> Descent | None:
        """The run of Φ^δ on a planted problem, if C is below l/l̄ as Theorem 8 asks."""
        least, largest = self.bounds
        if self.c * largest >= least:
            return None
        delta, mu = least + self.c * largest, self.problem.smooth.convexity()
        gaps = [value - self.problem.value(self.problem.solution) for value in self.potentials(delta)]
        # The Hessian of Φ^δ is at least [[μ + δ, −δ], [−δ, δ]], whose least eigenvalue is above det/trace.
        bound, convexity = 4 * self.squared_bound + 6 * delta**2, mu * delta / (mu + 2 * delta)
        return Descent(gaps, self.squared_phis, least - self.c * largest, bound, convexity)


_INFLATIONS = st.tuples(*[rationals(1, 2, 2)] * SWEEPS)
_EDGE = st.sampled_from([ONE, ONE / 2, 0 * ONE])


@st.composite
def titan_runs(
    draw: st.DrawFn,
    problems: st.SearchStrategy[Instance],
    repeats: bool = False,
    restart: bool = False,
) -> TitanRun:
    """Runs on the given problems. With `repeats` a sweep is shuffled and visits some blocks again."""
    problem = draw(problems)
    earlier = vector(
        inside(term, x + draw(MOVES)) for term, x in zip(problem.terms, problem.start, strict=True)
    )
    order = list(range(len(problem.sizes)))
    if repeats:
        order = draw(st.permutations([*order, *(draw(st.sampled_from(order)) for _ in range(2))]))
    parameters = draw(_INFLATIONS), draw(ABOVE_ONE), draw(SHARES), draw(SHARES), draw(_EDGE)
    return TitanRun(problem, earlier, tuple(order), *parameters, draw(st.booleans()), restart)


def _tied_run(modulus: Fraction, kappa: Fraction, nu: Fraction, c: Fraction) -> TitanRun:
    """A tie from rest. It loses only the shares ν and C of its decrease to the bound (15)."""
    problem = tied(modulus, kappa * modulus)
    return TitanRun(problem, problem.start, (0,), (ONE,) * SWEEPS, kappa, nu, c, ZERO, nesterov=False)


def _coasting_run(curvature: Fraction, nu: Fraction, c: Fraction) -> TitanRun:
    """A heavy ball that rolls through the bottom of a parabola, with all the inertia that (14) allows."""
    problem = Instance(parabola(curvature), (box(),), (1,), vector([0]))
    return TitanRun(
        problem, vector([Fraction(1, 256)]), (0,), (ONE,) * SWEEPS, ONE, nu, c, ONE, nesterov=False
    )


_SLIGHT = st.integers(1, 12).map(lambda power: Fraction(1, 2**power))
_EXTREMES = st.one_of(
    st.builds(_tied_run, positives(2), ABOVE_ONE, _SLIGHT, _SLIGHT),
    st.builds(_coasting_run, rationals(0, 1), SHARES, SHARES),
)


def or_extreme(runs: st.SearchStrategy[TitanRun]) -> st.SearchStrategy[TitanRun]:
    """These runs, and in a quarter of the cases one of the extreme kinds that random ones miss."""
    return st.integers(0, 3).flatmap(lambda kind: runs if kind else _EXTREMES)


TIGHT_RUN = _tied_run(ONE, 2 * ONE, Fraction(1, 4096), Fraction(1, 4096))
RUNS = or_extreme(titan_runs(instances()))
PLANTED_RUNS = titan_runs(planted())
