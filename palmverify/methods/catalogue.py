"""Which step rule belongs to which settings."""

from palmverify.arrays import Point
from palmverify.driver import Rule
from palmverify.errors import InputError
from palmverify.methods.gauss_seidel import gauss_seidel_rule
from palmverify.methods.inexact import inexact_rule, with_subsolvers
from palmverify.methods.palm import palm_rule
from palmverify.methods.titan import titan_rule
from palmverify.parameters.base import Method, check_method
from palmverify.parameters.inexact import InexactPALM
from palmverify.parameters.palm import IPALM, GaussSeidel, ProximalGaussSeidel, ProximalGradient
from palmverify.parameters.titan import TITAN
from palmverify.problem import Problem


def prepare(problem: Problem, start: Point, method: Method) -> tuple[Problem, Rule]:
    """The problem as the solver sees it, in which sets have a subsolver for a prox, and the method's rule."""
    check_method(method)
    if isinstance(method, InexactPALM):
        return problem, inexact_rule(problem, method)
    problem = with_subsolvers(problem)
    if isinstance(method, ProximalGradient):
        return problem, palm_rule(problem, method)
    if isinstance(method, TITAN | IPALM):
        return problem, titan_rule(problem, [method.case(problem, i, x) for i, x in enumerate(start)])
    if isinstance(method, GaussSeidel | ProximalGaussSeidel):
        return problem, gauss_seidel_rule(
            problem, [method.case(problem, i, x).kappa for i, x in enumerate(start)]
        )
    raise InputError(f"{type(method).__name__} has no step rule")
