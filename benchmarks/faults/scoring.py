"""Plants a fault, audits the run, and finds the smallest size at which the fault is still caught."""

from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np

import palmverify as pv
from benchmarks.faults import solvers
from benchmarks.faults.catalogue import Fault
from benchmarks.faults.traces import trace

SWEEPS = 30
SMALLEST_SIZE = 1e-16


@dataclass(frozen=True)
class Outcome:
    """The audit of one planted fault."""

    kind: pv.Kind
    fault: Fault
    seed: int
    report: pv.Report

    @property
    def caught(self) -> bool:
        return objects(self.report)

    @property
    def named(self) -> bool:
        """Whether it was caught with the right kind and block as the first cause."""
        first = [(cause.kind, cause.block) for cause in self.report.causes[:1]]
        return self.caught and first == [(self.kind, self.fault.block)]


def objects(report: pv.Report) -> bool:
    """Whether a check is violated or outside its hypotheses. An inconclusive audit has caught nothing."""
    return report.verdict in (pv.Verdict.VIOLATED, pv.Verdict.OUTSIDE_HYPOTHESES)


def audit_with(fault: Fault, seed: int, size: float | None = None, dtype: Any = np.float64) -> pv.Report:
    """The audit of a run with the fault, at its listed size unless another is given."""
    right = fault.problem(seed, dtype)
    wrong = fault.slip(right, fault.block, size or fault.size or 0.0)
    stated = wrong if fault.stated else right
    return pv.audit(
        trace(fault.solver, stated, lambda k: wrong if k >= fault.onset else right, SWEEPS, fault.form)
    )


def is_inert(fault: Fault, seed: int, dtype: Any = np.float64) -> bool:
    """Whether the fault changes no iterate on this problem, as when its block never leaves a bound."""
    right = fault.problem(seed, dtype)
    wrong = fault.slip(right, fault.block, fault.size or 0.0)
    runs = (
        [update.value for sweep in solvers.run(fault.solver, model, SWEEPS) for update in sweep]
        for model in (lambda k: right, lambda k: wrong if k >= fault.onset else right)
    )
    return all(x is not None and np.array_equal(x, y) for x, y in zip_longest(*runs))


def audit_without(fault: Fault, seed: int, dtype: Any = np.float64) -> pv.Report:
    """The audit of the same run with nothing planted."""
    right = fault.problem(seed, dtype)
    return pv.audit(trace(fault.solver, right, lambda k: right, SWEEPS, fault.form))


def smallest_caught(fault: Fault, seed: int, dtype: Any = np.float64) -> float | None:
    """The last size caught as the listed one is divided by ten again and again. None if there is none."""
    smallest, size = None, fault.size or 0.0
    while size >= SMALLEST_SIZE and objects(audit_with(fault, seed, size, dtype)):
        smallest, size = size, size / 10
    return smallest
