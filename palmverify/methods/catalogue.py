"""Which step rule belongs to which settings."""

from palmverify.arrays import Point
from palmverify.driver import Rule
from palmverify.errors import InputError
from palmverify.methods.fista import fista_rule
from palmverify.methods.gauss_seidel import gauss_seidel_rule
from palmverify.methods.inexact import inexact_rule, with_subsolvers
from palmverify.methods.palm import palm_rule
from palmverify.methods.titan import titan_rule
from palmverify.parameters.base import Method, check_method
from palmverify.parameters.case import Case
from palmverify.parameters.inexact import InexactPALM
from palmverify.parameters.palm import FISTA, IPALM, Exact, ProximalGradient
from palmverify.parameters.titan import TITAN
from palmverify.problem import Problem


def prepare(problem: Problem, start: Point, method: Method) -> tuple[Problem, Rule]:
    """The problem as the solver sees it, in which sets have a subsolver for a prox, and the method's rule."""
    check_method(method)
    if isinstance(method, InexactPALM):
        return problem, inexact_rule(problem, method)
    if not isinstance(method, Exact):
        raise InputError(f"{type(method).__name__} has no step rule")
    problem = with_subsolvers(problem)
    cases = [method.case(problem, i, x) for i, x in enumerate(start)]
    if isinstance(method, ProximalGradient):
        return problem, palm_rule(problem, cases)
    if isinstance(method, FISTA):
        return problem, fista_rule(problem, cases[0], method.restart)
    if isinstance(method, IPALM):
        _require_safe_step(method, cases)
    if isinstance(method, TITAN | IPALM):
        return problem, titan_rule(problem, cases)
    return problem, gauss_seidel_rule(problem, [case.kappa for case in cases])


def _require_safe_step(method: IPALM, cases: list[Case]) -> None:
    for index, case in enumerate(cases):
        alpha = (case.weight or 0.0) * case.ratios.centre
        if method.gamma is None and method.step is None and 2 * alpha >= 1 + case.convex_term:
            raise InputError(
                f"no step is safe for alpha = {alpha} in block {index}: lower it, or state gamma"
            )
