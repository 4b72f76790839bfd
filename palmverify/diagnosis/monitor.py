"""Collects the explanations of a run's first wrong updates, and turns them into causes."""

import math

from palmverify.diagnosis import explanations, guessing
from palmverify.identification.reconstruction import Reconstruction, Step
from palmverify.monitors.base import Monitor
from palmverify.monitors.check import Cause, Kind
from palmverify.stream.sweeps import Sweep

# The wrong updates of a block that are diagnosed. One alone can be explained by chance.
DIAGNOSED_UPDATES = 4


class Diagnosis(Monitor):
    """A monitor with causes and no check."""

    def __init__(self, steps: Reconstruction) -> None:
        super().__init__()
        self._steps = steps
        self._explained: dict[int, tuple[int, list[list[explanations.Explanation]]]] = {}
        self._clues: dict[int, list[guessing.Clue]] = {}

    def observe(self, sweep: Sweep) -> None:
        for step in self._steps(sweep):
            if not step.subproblem.matches:
                self._diagnose(step, sweep)

    def causes(self) -> list[Cause]:
        concluded = [
            c
            for block, (first, lists) in self._explained.items()
            for c in explanations.conclude(block, first, lists)
        ]
        explained = {cause.block for cause in concluded}
        guessed = [
            guessing.guess(block, clues) for block, clues in self._clues.items() if block not in explained
        ]
        return concluded + self.found + guessed

    def _diagnose(self, step: Step, sweep: Sweep) -> None:
        t = step.transition
        _, lists = self._explained.setdefault(t.block, (t.iteration, []))
        if len(lists) >= DIAGNOSED_UPDATES:
            return
        if not math.isfinite(step.subproblem.miss):
            message = (
                "The stated gradient, modulus or prox gives NaN or infinity here, but the solver went on."
            )
            self.blame(Cause(Kind.NONFINITE, t.block, t.iteration, message))
            return
        lists.append(explanations.explanations(step, sweep))
        if not lists[-1]:
            self._clues.setdefault(t.block, []).append(guessing.clue(step.subproblem))
