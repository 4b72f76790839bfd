"""The numbers of every update so far. No iterate is kept."""

import math
from array import array
from collections import Counter, defaultdict
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from palmverify.arrays import EPSILON, Array, inner
from palmverify.identification.account import CONVINCING, Account
from palmverify.identification.curvature import largest_curvature
from palmverify.identification.found import Family
from palmverify.identification.subproblems import Euclidean
from palmverify.problem import Problem, is_usable
from palmverify.stream.position import DOMAIN_ERRORS

FAMILIES = list(Family)
# A block without a modulus has it estimated this often, to see whether its step follows it.
ESTIMATES = 4


class Rows(NamedTuple):
    """One entry for each update. A number that the iterates do not tell is NaN.

    Attributes
    ----------
    family
        The place in `FAMILIES`, or NaN without evidence.
    modulus
        As stated, or else as estimated.
    overshot, rose
        Whether the update met the test of a gradient restart, and that of a function restart.
    stale
        Whether it read the other blocks as they stood before the sweep.
    """

    iteration: Array
    block: Array
    family: Array
    step: Array
    weight: Array
    lookahead: Array
    relaxation: Array
    modulus: Array
    overshot: Array
    rose: Array
    rejected: Array
    stale: Array

    def where(self, mask: np.ndarray) -> "Rows":
        return Rows(*(column[mask] for column in self))


class History:
    """What the accounts of a run's updates say.

    Attributes
    ----------
    resolution
        The error up to which a number counts as told: 1e-6 in float64.
    details
        For each block, how often each variant of a family had evidence.
    floors
        How often each number served as a floor.
    unexplained_blocks, fitted_blocks
        The blocks with an update that no rule gives; and those with one that a rule gives only by a fit to
        too few entries.
    approximate
        Whether some rule missed by more than rounding.
    abandoned
        Whether the search was given up.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.resolution = 1e-6
        self.details: dict[int, Counter[str]] = defaultdict(Counter)
        self.floors: Counter[float] = Counter()
        self.approximate = self.abandoned = False
        self.largest_block = 0
        self.unexplained_blocks: set[int] = set()
        self.fitted_blocks: set[int] = set()
        self._numbers = array("d")
        self._estimated: dict[int, list[float]] = defaultdict(list)

    def before(self, iteration: int) -> "History":
        """The numbers of the sweeps before one."""
        other = History(self.problem)
        other._numbers.extend(
            self._numbers[: len(Rows._fields) * np.count_nonzero(self.rows.iteration < iteration)]
        )
        return other

    @property
    def untested_blocks(self) -> list[int]:
        """The blocks that moved clearly, but always in too few entries to refute a fit."""
        return sorted(block for block in self.fitted_blocks if not self.details.get(block))

    @property
    def rows(self) -> Rows:
        """A view of the numbers. Nothing can be added while it is held."""
        return Rows(*np.frombuffer(self._numbers).reshape(-1, len(Rows._fields)).T)

    def add(self, found: Account, modulus: float | None, rose: bool) -> None:
        subproblem, t = found.subproblem, found.transition
        self.resolution = max(self.resolution, 1e-6 * math.sqrt(t.allowance.epsilon / EPSILON) / 4)
        family = FAMILIES.index(found.family) if found.evidence or not found.explained else math.nan
        self.largest_block = max(self.largest_block, t.new.size)
        if not found.explained:
            self.unexplained_blocks.add(t.block)
        elif found.fitted and not found.evidence and CONVINCING * t.length > subproblem.tolerance:
            self.fitted_blocks.add(t.block)
        step = weight = lookahead = relaxation = math.nan
        overshot = False
        if found.evidence:
            self.details[t.block][found.detail] += 1
            self.approximate |= not subproblem.matches
            if subproblem.floor is not None and len(self.floors) < 100:
                self.floors[subproblem.floor] += 1
        if found.evidence and isinstance(subproblem, Euclidean):
            ratios, ahead = subproblem.case.ratios, subproblem.lookahead
            step, weight, relaxation = (
                getattr(subproblem, name) if found.doubt(name) <= self.resolution else math.nan
                for name in ("step", "weight", "relaxation")
            )
            if found.doubt("lookahead") <= self.resolution:
                lookahead = weight * ratios.lookahead if ahead is None else ahead
            weight *= ratios.centre
            if subproblem.weight and t.previous is not None:
                overshot = subproblem.weight * inner(t.previous, t.move) > t.length * t.length
        known = modulus if is_usable(modulus) else self._estimate(found, step)
        stale = subproblem.source is not t.before
        self._numbers.extend(
            (t.iteration, t.block, family, step, weight, lookahead, relaxation, known, overshot, rose)
        )
        self._numbers.extend((found.rejected, stale))

    def _estimate(self, found: Account, step: float) -> float:
        t, steps = found.transition, self._estimated[found.transition.block]
        if len(steps) < ESTIMATES and step > 0 and all(abs(step / other - 1) > 0.01 for other in steps):
            steps.append(step)
            with suppress(*DOMAIN_ERRORS):
                return largest_curvature(t, found.subproblem.source)
        return math.nan
