"""PALM-I, section 4: stationary limit points, and convergence of the iterates."""

from dataclasses import dataclass
from typing import Any

from palmverify.proofs_checks.claim import Check, Claim, Variant
from palmverify.proofs_checks.facts import Facts, at_most
from palmverify.proofs_checks.models.numbers import real, root, squared
from palmverify.proofs_checks.palm_i.runs import PLANTED_RUNS, RUNS, SWEEPS, InexactRun


@dataclass(frozen=True)
class LengthConstants:
    """The constants of (4.12) and (5.2) for θ̄ = 1/2, where `c` is the Łojasiewicz constant."""

    run: InexactRun
    c: Any

    @classmethod
    def of_planted(cls, run: InexactRun) -> "LengthConstants":
        return cls(run, 1 / root(2 * run.problem.smooth.convexity()))

    @property
    def q(self) -> Any:
        return root(self.c * real((self.run.gamma - 1) * self.run.modulus)) / 2

    @property
    def p(self) -> Any:
        return self.c * self.run.m_bar / self.q

    @property
    def omega(self) -> Any:
        return root(self.run.squared_omega)

    @property
    def root_c1_bar(self) -> Any:
        return root(2 * self.run.squared_omega * self.run.c1)

    def root_tails(self, first: int) -> list[Any]:
        """√e^(k) from k = first on."""
        squares = [sweep.squared_tolerance for sweep in self.run.sweeps]
        return [root(sum(squares[k:])) for k in range(first, SWEEPS)]


def _subgradients_vanish(run: InexactRun, tolerances: int = 1) -> Facts:
    spent = tolerances * run.squared_omega * sum(sweep.squared_tolerance for sweep in run.sweeps)
    steps = (run.values[0] - run.values[-1] + 2 * run.c1 * spent) / run.c0
    yield at_most(sum(run.squared_steps), steps, "sum of squared steps")
    distances = sum(squared(sweep.subgradient) for sweep in run.sweeps)
    yield at_most(real(distances), 2 * run.m_bar**2 * real(steps + spent), "sum of squared subgradients")


def _finite_length(run: InexactRun, share: int = 1) -> Facts:
    constants, steps = LengthConstants.of_planted(run), list(map(root, run.squared_steps))
    p, q, limit = constants.p, constants.q, run.problem.value(run.problem.solution)
    for s in (1, 2):
        errors = constants.omega * sum(run.tolerances[s - 1 :])
        errors += constants.root_c1_bar / (p * q) * sum(constants.root_tails(s - 1))
        potential = 2 * constants.c * root(run.surrogate(s) - limit)
        yield at_most(sum(steps[s:]), steps[s - 1] + share * (errors + p / q * potential), "(4.12)")
    for z, step, error in zip(run.exact[1:], steps, run.squared_errors[1:], strict=True):
        distance = real(run.problem.smooth.convexity()) * root(squared(z - run.problem.solution))
        yield at_most(distance, run.m_bar * (step + root(error)), "distance to the stationary point")


_VANISH = Check(RUNS, _subgradients_vanish, cost=3)
_LENGTH = Check(PLANTED_RUNS, _finite_length, cost=3)

CLAIMS = (
    Claim(
        "palm-i/proposition-4.4",
        "Limit points are stationary",
        "The limit points are feasible and stationary, and form a compact, connected set on which F is "
        "constant. Checked through the proof's bounds on the sums of squared steps and subgradients.",
        "Assumptions 4.1 and 4.2; square-summable tolerances.",
        [_VANISH],
        twin=Variant("The bounds hold without the sum of squared tolerances.", _VANISH.but(tolerances=0)),
    ),
    Claim(
        "palm-i/theorem-4.1",
        "Convergence of the iterates",
        "The iterates converge to a stationary point. Checked through the bound (4.12) on the length of the "
        "run, on strongly convex problems, whose Łojasiewicz constant is known.",
        "Assumptions 4.1 to 4.3 and Condition 4.1(b).",
        [_LENGTH],
        twin=Variant("(4.12) holds with its first term alone.", _LENGTH.but(share=0)),
        note="Lemma 3.1 bounds Δz^(k) by ε^(k−1), where the proof has ε^(k). The check uses the former; that "
        "changes no limit.",
    ),
)
