"""Audits the runs, and compares each report with the truth."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import palmverify as pv
from benchmarks.field.bugs import BUGS
from benchmarks.field.configurations import Configuration
from benchmarks.field.model import Model, Run
from benchmarks.field.problems import PROBLEMS

STEP_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Audited:
    """One audit. `report` is the error if it refused the run, which counts as a miss."""

    name: str
    problem: str
    seed: int
    report: Any

    @property
    def refused(self) -> bool:
        return isinstance(self.report, pv.InputError)

    @property
    def verdict(self) -> str:
        return "refused" if self.refused else str(self.report.verdict)

    @property
    def violated(self) -> bool:
        return self.verdict == pv.Verdict.VIOLATED

    @property
    def objection(self) -> str:
        """The verdict with the kind of its first cause."""
        causes = [] if self.refused else self.report.causes
        return f"{self.verdict}: {causes[0].kind}" if causes else self.verdict

    @property
    def miss(self) -> str | None:
        """What the audit got wrong, if anything. The run is a correct one."""
        return self.objection if self.violated or self.refused else None


@dataclass(frozen=True)
class Identified(Audited):
    """The audit of a correct run with no method stated."""

    family: str
    run: Run

    @property
    def right_family(self) -> bool:
        return not self.refused and self.report.identified.family == self.family

    @property
    def step_errors(self) -> np.ndarray:
        """The relative error of each true step: NaN where the audit tells none."""
        if self.run.steps is None:
            return np.empty(0)
        if self.refused:
            return np.full(self.run.steps.size, np.nan)
        return np.abs(self.report.identified.steps / self.run.steps - 1).ravel()

    @property
    def right(self) -> bool:
        """Whether the family is right, and so is every step that is told."""
        return self.right_family and not np.any(self.step_errors > STEP_TOLERANCE)

    @property
    def miss(self) -> str | None:
        if self.violated or self.refused:
            return self.objection
        if not self.right_family:
            return f"{self.report.identified.family}, for {self.family}"
        return None if self.right else "a wrong step"


@dataclass(frozen=True)
class Planted(Audited):
    """The audit of a run with a bug, under the claim of the solver's documentation."""

    kind: pv.Kind

    @property
    def named(self) -> bool:
        return self.violated and [cause.kind for cause in self.report.causes[:1]] == [self.kind]

    @property
    def miss(self) -> str | None:
        return None if self.named else self.objection


def _audit(trace: Callable[[], pv.Trace]) -> Any:
    try:
        return pv.audit(trace())
    except pv.InputError as error:
        return error


def correct_runs(configuration: Configuration, seeds: Sequence[int]) -> Iterator[tuple[str, int, Model, Run]]:
    """The configuration's run on each of its problems and each seed."""
    for problem in configuration.problems:
        for seed in seeds:
            model = PROBLEMS[problem](seed)
            yield problem, seed, model, configuration.run(model)


def without_method(configuration: Configuration, seeds: Sequence[int]) -> Iterator[Identified]:
    """Audit the correct runs, given only the problem and the iterates."""
    for problem, seed, model, run in correct_runs(configuration, seeds):
        report = _audit(partial(pv.Trace, model.stated(), run.iterates))
        yield Identified(configuration.name, problem, seed, report, configuration.family, run)


def under_claim(configuration: Configuration, seeds: Sequence[int]) -> Iterator[Audited]:
    """Audit the correct runs under their documentation's claim, if there is one."""
    if configuration.claim is not None:
        for problem, seed, model, run in correct_runs(configuration, seeds):
            report = _audit(partial(configuration.claim.trace, model, run))
            yield Audited(configuration.name, problem, seed, report)


def with_bug(name: str, seeds: Sequence[int]) -> Iterator[Planted]:
    """Audit the runs with this bug."""
    kind, bug = BUGS[name]
    for seed in seeds:
        yield Planted(name, bug.problem, seed, _audit(partial(bug.trace, seed)), kind)
