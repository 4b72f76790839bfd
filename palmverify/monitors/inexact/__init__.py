"""The monitors of PALM-I (Hu and Liu) and of docs/beyond.md, which compare a run with exact solutions."""

from palmverify.monitors.base import Monitor
from palmverify.monitors.inexact.criterion import Criterion
from palmverify.monitors.inexact.decrease import Decrease
from palmverify.monitors.inexact.distance import ErrorBound, HoffmanBound
from palmverify.monitors.inexact.exact import ExactSweeps
from palmverify.monitors.inexact.hypotheses import Hypotheses, JointLipschitz
from palmverify.monitors.inexact.sharp import SharpDecrease
from palmverify.monitors.inexact.slack import ProjectionError
from palmverify.monitors.inexact.terms import with_reference
from palmverify.monitors.length import FiniteLength
from palmverify.monitors.statements import GradientProbe
from palmverify.parameters.inexact import InexactPALM
from palmverify.problem import Problem

__all__ = ["inexact_monitors", "with_reference"]


def inexact_monitors(problem: Problem, method: InexactPALM) -> list[Monitor]:
    """Every monitor of an inexact run. They take the problem as it is, with its sets for terms."""
    method.check_problem(problem)
    exact = ExactSweeps(method)
    criterion = Criterion(problem, exact)
    bound = ErrorBound(exact, criterion)
    return [
        criterion,
        bound,
        Hypotheses(exact),
        HoffmanBound(exact),
        Decrease(exact),
        FiniteLength(problem, "palm-i/theorem-4.1"),
        SharpDecrease(exact),
        ProjectionError(exact, criterion, bound),
        GradientProbe(),
        JointLipschitz(exact),
    ]
