"""PALM-I in exact arithmetic on boxes, with a subsolver that errs as it is told.

Each tolerance εₖ is set to the residual that the errors of sweep k cause, so all of it is spent.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from hypothesis import strategies as st

from palmverify.proofs_checks.models.numbers import (
    ABOVE_ONE,
    ONE,
    UNIT,
    ZERO,
    Vector,
    rationals,
    real,
    root,
    squared,
    vector,
    vectors,
)
from palmverify.proofs_checks.models.problems import Instance, instances, planted
from palmverify.proofs_checks.models.terms import box

INEXACT_SWEEPS = 3
SWEEPS = INEXACT_SWEEPS + 1


def project(x: Vector) -> Vector:
    """The projection onto [−1, 1] in each coordinate."""
    return vector(min(max(entry, -ONE), ONE) for entry in x)


def residual_parts(x: Vector, pull: Vector, target: Vector, scale: Fraction) -> tuple[Any, Any, Any, Any]:
    """The four summands of (3.2) for the constraints scale·(x − 1) ≤ 0 and scale·(−x − 1) ≤ 0.

    `pull` is ∇h(x)λ. Its sign says which of a coordinate's two constraints carries the multiplier.
    """
    stationarity = x - target + pull
    complementarity = abs(pull).sum() - pull @ x
    infeasibility = scale * max(abs(x).max() - 1, ZERO)
    return max(x @ stationarity, ZERO), abs(stationarity).max(), infeasibility, max(complementarity, ZERO)


def least_residual(x: Vector, target: Vector, scale: Fraction) -> Fraction:
    """The residual of x with the best of three multipliers: none, the exact one, and the stationary one."""
    pulls = (0 * x, target - project(target), target - x)
    return min(sum(residual_parts(x, pull, target, scale), ZERO) for pull in pulls)


@dataclass(frozen=True, eq=False)
class Sweep:
    """z^(k+1), z̄^(k+1), the subgradient w^(k+1) at the latter, (ε^(k))², and the largest ωᵢ needed."""

    z: Vector
    exact: Vector
    subgradient: Vector
    squared_tolerance: Fraction
    omega: Fraction


@dataclass(frozen=True, eq=False)
class InexactRun:
    """A problem on boxes, σ = γL, the scale of the constraints, and z − z̄ in each sweep until they end."""

    problem: Instance
    gamma: Fraction
    scale: Fraction
    errors: tuple[Vector, ...]

    @cached_property
    def modulus(self) -> Fraction:
        return self.problem.smooth.modulus()

    @property
    def sigma(self) -> Fraction:
        return self.gamma * self.modulus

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
        return (self.sigma + self.modulus * bracket) / 2

    @property
    def m_bar(self) -> Any:
        return root(3) * (real(self.sigma) + real(self.modulus) * root(len(self.problem.sizes)))

    @property
    def squared_omega(self) -> Fraction:
        """ω² of Lemma 3.1, with the factor n."""
        return len(self.problem.sizes) * max(sweep.omega for sweep in self.sweeps)

    def _sweep(self, start: Vector, error: Vector) -> Sweep:
        smooth, z, exact, normal = self.problem.smooth, start.copy(), start.copy(), start.copy()
        residuals, omegas = [], []
        for block, size in zip(self.problem.blocks, self.problem.sizes, strict=True):
            target = (z - smooth.gradient(z) / self.sigma)[block]
            exact[block] = project(target)
            z[block] = exact[block] + error[block]
            normal[block] = self.sigma * (target - exact[block])
            residuals.append(least_residual(z[block], target, self.scale) if any(error[block]) else ZERO)
            omegas.append(max(size * ONE, abs(target - exact[block]).sum() / self.scale))
        return Sweep(z, exact, smooth.gradient(exact) + normal, max(residuals), max(omegas))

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
        """z̄^(k). The paper leaves z̄^(0) undefined; it is the projection of the start."""
        return [project(self.problem.start), *(sweep.exact for sweep in self.sweeps)]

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


_BOXES = st.just(box(ONE))
_ERROR_SIZES = st.sampled_from([Fraction(1, 8), ONE, Fraction(1, 512)])
_SCALES = st.sampled_from([ONE, Fraction(1, 32), Fraction(1, 4), Fraction(4)])


@st.composite
def _inexact_runs(draw: st.DrawFn, problems: st.SearchStrategy[Instance]) -> InexactRun:
    problem, size = draw(problems), draw(_ERROR_SIZES)
    errors = tuple(size * draw(vectors(len(problem.start), UNIT)) for _ in range(INEXACT_SWEEPS))
    return InexactRun(problem, draw(ABOVE_ONE), draw(_SCALES), errors)


RUNS = _inexact_runs(instances(terms=_BOXES))
PLANTED_RUNS = _inexact_runs(planted(terms=_BOXES))
# One subproblem: a point near the box, a multiplier and a target.
SUBPROBLEMS = st.integers(1, 2).flatmap(
    lambda n: st.fixed_dictionaries(
        {
            "target": vectors(n, rationals(-2, 2)),
            "error": vectors(n, UNIT),
            "pull_error": vectors(n, UNIT),
            "size": _ERROR_SIZES,
            "scale": _SCALES,
            "stationary": st.booleans(),
        }
    )
)


def subproblem_parts(case: dict[str, Any]) -> tuple[Any, Any, Any, Any]:
    """The summands of the residual for a case of `SUBPROBLEMS`."""
    target, exact = case["target"], project(case["target"])
    x = exact + case["size"] * case["error"]
    pull = target - x if case["stationary"] else target - exact + case["size"] * case["pull_error"]
    return residual_parts(x, pull, target, case["scale"])
