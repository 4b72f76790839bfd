"""The weights that a claim allows for a block's next update."""

from dataclasses import dataclass, field

from palmverify.arrays import Array, inner, norm
from palmverify.identification.account import Account
from palmverify.identification.subproblems import Subproblem
from palmverify.parameters.extrapolations import BregmanHeavyBall
from palmverify.parameters.weights import beck_teboulle_weight


@dataclass
class CappedWeights:
    """TITAN's default rule: the μ sequence's weight, cut to what (14) allows after the last update's η."""

    mu: float = 1.0
    offered: float = 0.0
    eta: float = 0.0

    def advance(self, blank: Subproblem) -> None:
        self.mu, self.offered = blank.case.extrapolation.advance(self.mu)

    def weight(self, subproblem: Subproblem) -> float:
        case, previous = subproblem.case, subproblem.transition.previous
        largest = case.largest_weight(subproblem.curvature, self.eta)
        if largest is not None:
            return min(self.offered, largest)
        shrink = case.extrapolation.shrink if isinstance(case.extrapolation, BregmanHeavyBall) else 0.5
        weight = self.offered if previous is not None and previous.any() else 0.0
        while weight > 1e-12:
            trial = subproblem.varied(weight=weight)
            if case.gamma(trial.curvature, weight, trial.measured_force) <= case.contraction * self.eta:
                break
            weight *= shrink
        return weight


@dataclass
class FistaWeights:
    """The places in Beck and Teboulle's sequence at which a run can be.

    Implementations differ by one place at the start and after a restart, and in whether they keep the step
    that called for the restart. All of these are FISTA, so every place that the iterates allow is kept.

    Attributes
    ----------
    restart
        The claimed test. With None a run may restart by either test, and need not.
    """

    restart: str | None
    places: list[int] = field(default_factory=lambda: [0])

    def weights(self) -> list[float]:
        return list(dict.fromkeys(map(beck_teboulle_weight, self.places)))

    def may_restart(self, found: Subproblem, new: Array) -> bool:
        """Whether a step to `new` meets the restart test, or is too close to tell."""
        return any(excess >= -allowance for excess, allowance in self._tests(found, new))

    def advance(self, found: Account, restarted: bool) -> None:
        subproblem, t = found.subproblem, found.transition
        if restarted:
            self.places = [1, 0] if found.rejected else [2, 1]
            return
        if t.previous is None:
            self.places = [1, 2, 0]
            return
        # Where the last move was next to nothing, any weight gives this iterate.
        doubt = 2 * subproblem.tolerance / (norm(t.previous) or 1e-300) + 1e-4
        taken = [j for j in self.places if abs(beck_teboulle_weight(j) - subproblem.weight) <= doubt]
        going_on = [j + 1 for j in (taken if found.explained else None) or self.places[:1]]
        tests = self._tests(subproblem, t.new)
        if self.restart and all(excess > allowance for excess, allowance in tests):
            going_on = []
        again = [1, 0] if any(excess >= -allowance for excess, allowance in tests) else []
        # After a restart the latest places are the likeliest, and a converged run allows ever more.
        self.places = list(dict.fromkeys(going_on + again))[:6]

    def _tests(self, found: Subproblem, new: Array) -> list[tuple[float, float]]:
        """For each test that may apply, the amount by which it is met, and the allowance."""
        tests, t = [], found.transition
        if self.restart != "function":
            back, move = found.centre - new, new - found.x
            tests.append((inner(back, move), found.tolerance * (norm(back) + norm(move) + found.tolerance)))
        if self.restart != "gradient":
            tests.append((found.at(new).objective - t.before.objective, found.value_allowance))
        return tests
