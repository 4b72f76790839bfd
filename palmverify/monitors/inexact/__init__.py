"""The monitors of PALM-I (Hu and Liu), which measure a run against certified projections."""

from palmverify.errors import InputError
from palmverify.monitors.inexact.criterion import Criterion
from palmverify.monitors.inexact.decrease import Decrease
from palmverify.monitors.inexact.distance import ErrorBound, HoffmanBound
from palmverify.monitors.inexact.exact import ExactSweeps
from palmverify.monitors.inexact.hypotheses import Hypotheses, JointLipschitz
from palmverify.monitors.inexact.terms import with_reference
from palmverify.monitors.length import FiniteLength
from palmverify.monitors.statements import GradientProbe
from palmverify.monitors.stream import Monitor
from palmverify.parameters.inexact import InexactPALM
from palmverify.problem import Problem

__all__ = ["inexact_monitors", "with_reference"]


def inexact_monitors(problem: Problem, method: InexactPALM) -> list[Monitor]:
    """Every monitor of an inexact run. They take the problem as it is, with its sets for terms."""
    if problem.coupling is not None:
        raise InputError("inexact PALM needs a set for each block, and cannot use a coupling")
    exact = ExactSweeps(method)
    criterion = Criterion(exact)
    return [
        Hypotheses(exact),
        criterion,
        ErrorBound(exact, criterion),
        HoffmanBound(exact),
        Decrease(exact),
        FiniteLength(problem, "palm-i/theorem-4.1"),
        GradientProbe(),
        JointLipschitz(exact),
    ]
