"""PALM-I in exact arithmetic on boxes, polytopes and ellipses, with a subsolver that errs as it is told.

Each tolerance εₖ is set to the residual that the errors of sweep k cause, so all of it is spent.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from hypothesis import assume, reject
from hypothesis import strategies as st

from palmverify.proofs_checks.models.numbers import (
    ABOVE_ONE,
    ONE,
    SMALL,
    UNIT,
    ZERO,
    Vector,
    real,
    root,
    squared,
    vector,
    vectors,
)
from palmverify.proofs_checks.models.problems import Instance, instances, planted
from palmverify.proofs_checks.models.smooth import parabola
from palmverify.proofs_checks.models.terms import UNIT_BOX
from palmverify.proofs_checks.palm_i.regions import (
    REGIONS,
    SCALES,
    Answer,
    Region,
    box,
    likely_multipliers,
    pulled_inside,
)

INEXACT_SWEEPS = 3
SWEEPS = INEXACT_SWEEPS + 1


class NoExactStepError(ArithmeticError):
    """No σ was found at which the projection onto an ellipse is rational."""


@dataclass(frozen=True, eq=False)
class Update:
    """The point at which a block's gradient was taken, and the subsolver's answer."""

    before: Vector
    answer: Answer


@dataclass(frozen=True, eq=False)
class Sweep:
    """z^(k+1), z̄^(k+1), the subgradient w^(k+1) at the latter, and each block's update."""

    z: Vector
    exact: Vector
    subgradient: Vector
    updates: tuple[Update, ...]

    @cached_property
    def squared_tolerance(self) -> Fraction:
        return max(update.answer.residual for update in self.updates)

    @property
    def omega(self) -> Fraction:
        return max(update.answer.omega for update in self.updates)


@dataclass(frozen=True, eq=False)
class InexactRun:
    """A problem whose terms give way to regions, the γ of σ ≥ γL, and z − z̄ in each sweep until they end."""

    problem: Instance
    gamma: Fraction
    regions: tuple[Region, ...]
    errors: tuple[Vector, ...]

    @cached_property
    def modulus(self) -> Fraction:
        return self.problem.smooth.modulus()

    @property
    def sigma(self) -> Fraction:
        """The least σ that a block may take."""
        return self.gamma * self.modulus

    @cached_property
    def largest_sigma(self) -> Fraction:
        return max(update.answer.exact.sigma for sweep in self.sweeps for update in sweep.updates)

    @property
    def nu(self) -> Fraction:
        return 12 / (self.gamma - 1)

    @cached_property
    def c0(self) -> Fraction:
        return (self.sigma - self.modulus * (1 + 6 / self.nu)) / 2

    @cached_property
    def c1(self) -> Fraction:
        n, nu = len(self.problem.sizes), self.nu
        bracket = nu * n**2 / 2 + (2 + 2 / nu - nu / 2) * n + 2 * nu + 4 / nu + 3
        return (self.largest_sigma + self.modulus * bracket) / 2

    @property
    def m_bar(self) -> Any:
        return root(3) * (real(self.largest_sigma) + real(self.modulus) * root(len(self.problem.sizes)))

    @property
    def squared_omega(self) -> Fraction:
        """ω² of Lemma 3.1, with the factor n."""
        return len(self.problem.sizes) * max(sweep.omega for sweep in self.sweeps)

    def _sweep(self, start: Vector, error: Vector) -> Sweep:
        smooth, z, exact, normal = self.problem.smooth, start.copy(), start.copy(), start.copy()
        updates = []
        for block, region in zip(self.problem.blocks, self.regions, strict=True):
            if (found := region.project(z[block], smooth.gradient(z)[block], self.sigma)) is None:
                raise NoExactStepError
            x = found.point + error[block]
            answers = (Answer(region, found, x, weights) for weights in likely_multipliers(region, found, x))
            updates.append(Update(z.copy(), min(answers, key=lambda answer: answer.residual)))
            exact[block], z[block], normal[block] = found.point, x, found.sigma * (found.target - found.point)
        return Sweep(z, exact, smooth.gradient(exact) + normal, tuple(updates))

    @cached_property
    def sweeps(self) -> list[Sweep]:
        z, sweeps = self.problem.start, []
        for k in range(SWEEPS):
            sweeps.append(self._sweep(z, self.errors[k] if k < len(self.errors) else 0 * z))
            z = sweeps[-1].z
        return sweeps

    @cached_property
    def iterates(self) -> list[Vector]:
        return [self.problem.start, *(sweep.z for sweep in self.sweeps)]

    @cached_property
    def exact(self) -> list[Vector]:
        """z̄^(k). The paper leaves z̄^(0) undefined; it is the start, which is feasible."""
        return [self.problem.start, *(sweep.exact for sweep in self.sweeps)]

    @cached_property
    def values(self) -> list[Fraction]:
        return [self.problem.smooth.value(z) for z in self.exact]

    @cached_property
    def squared_errors(self) -> list[Fraction]:
        return [squared(z - exact) for z, exact in zip(self.iterates, self.exact, strict=True)]

    @cached_property
    def squared_steps(self) -> list[Fraction]:
        """‖z̄^(k+1) − z^(k)‖²."""
        return [squared(new - old) for old, new in zip(self.iterates, self.exact[1:], strict=False)]

    @property
    def tolerances(self) -> list[Any]:
        """ε^(k). Not cached, so that a recheck in more digits takes its roots again."""
        return [root(sweep.squared_tolerance) for sweep in self.sweeps]

    def surrogate(self, k: int) -> Fraction:
        """v^(k). Its tails are finite sums, because every later subproblem is solved exactly."""
        return self.values[k] + self.c1 * (sum(self.squared_errors[k:]) + sum(self.squared_errors[k + 1 :]))


def with_boxes(
    problem: Instance, gamma: Fraction, errors: Sequence[Vector], scale: Fraction = ONE
) -> InexactRun:
    """A run on [−1, 1] in each coordinate, with the constraints multiplied by `scale`."""
    return InexactRun(problem, gamma, tuple(box(size, scale) for size in problem.sizes), tuple(errors))


def on_the_interval(curvature: int, slope: int, error: Fraction, start: Fraction = ONE) -> InexactRun:
    """A parabola on [−1, 1] with σ = 2L, and one error in the first subproblem."""
    problem = Instance(parabola(curvature, slope), (UNIT_BOX,), (1,), vector([start]))
    return with_boxes(problem, 2 * ONE, [vector([error])])


def resting_at_the_corner(blocks: int, error: Fraction) -> InexactRun:
    """f = 0 and a start of ones, so each target is 1. The answer is 1 − error, with λ = (error, 0)."""
    ones = vector([1] * blocks)
    problem = Instance(parabola(0, size=blocks), (UNIT_BOX,) * blocks, (1,) * blocks, ones)
    return with_boxes(problem, 2 * ONE, [-error * ones])


def on_a_box(target: Any, x: Any, multipliers: Any) -> Answer:
    """One answer for a projection onto [−1, 1] in each coordinate."""
    region = box(len(x))
    exact = region.project(vector(target), 0 * vector(target), ONE)
    assert exact is not None
    return Answer(region, exact, vector(x), vector(multipliers))


_ERROR_SIZES = st.sampled_from([Fraction(1, 8), ONE, Fraction(1, 512)])
_ERRORS = {size: vectors(size, UNIT) for size in range(1, 5)}
_TARGETS = {size: vectors(size, SMALL) for size in REGIONS}


@st.composite
def _inexact_runs(draw: st.DrawFn, problems: st.SearchStrategy[Instance], only_boxes: bool) -> InexactRun:
    problem, size = draw(problems), draw(_ERROR_SIZES)
    errors = tuple(size * draw(_ERRORS[len(problem.start)]) for _ in range(INEXACT_SWEEPS))
    if only_boxes:
        return with_boxes(problem, draw(ABOVE_ONE), errors, draw(SCALES))
    regions = tuple(draw(REGIONS[size]) for size in problem.sizes)
    pairs = zip(regions, problem.blocks, strict=True)
    start = vector(x for region, block in pairs for x in pulled_inside(region, problem.start[block]))
    run = InexactRun(replace(problem, start=start), draw(ABOVE_ONE), regions, errors)
    try:
        assume(run.sweeps)
    except NoExactStepError:
        reject()
    return run


@st.composite
def _answers(draw: st.DrawFn) -> Answer:
    size, scale = draw(st.sampled_from([1, 2, 2])), draw(_ERROR_SIZES)
    region, target = draw(REGIONS[size]), draw(_TARGETS[size])
    if (exact := region.project(0 * target, -target, ONE)) is None:
        reject()
    x = exact.point + scale * draw(_ERRORS[size])
    multipliers = likely_multipliers(region, exact, x)[draw(st.integers(0, 2))].copy()
    multipliers[draw(st.integers(0, 5)) % len(multipliers)] += scale * max(draw(UNIT), ZERO)
    return Answer(region, exact, x, multipliers)


_ON_BOXES = st.just(UNIT_BOX)
BOX_RUNS = _inexact_runs(instances(terms=_ON_BOXES), only_boxes=True)
RUNS = _inexact_runs(instances(((1,), (2,), (1, 1), (2, 1), (2, 2), (1, 1, 2)), _ON_BOXES), only_boxes=False)
PLANTED_RUNS = _inexact_runs(planted(terms=_ON_BOXES), only_boxes=True)
ANSWERS = _answers()
