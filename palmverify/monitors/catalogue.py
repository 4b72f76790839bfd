"""Which monitors judge which method."""

from palmverify.arrays import Point
from palmverify.errors import InputError
from palmverify.identification.reconstruction import Reconstruction
from palmverify.monitors.asap import AsapDecrease, AsapSubgradient
from palmverify.monitors.base import Monitor
from palmverify.monitors.inexact import inexact_monitors, with_reference
from palmverify.monitors.length import FiniteLength
from palmverify.monitors.modulus import ModulusCheck
from palmverify.monitors.palm import PalmDecrease, PalmSubgradient
from palmverify.monitors.statements import GradientProbe, ProxProbe
from palmverify.monitors.surrogate import SurrogateCheck
from palmverify.monitors.titan import Monotone, Nsdp
from palmverify.monitors.update_rule import UpdateRule
from palmverify.parameters.base import Method
from palmverify.parameters.inexact import InexactPALM
from palmverify.parameters.palm import ASAP, IPALM, PALM, GaussSeidel, ProximalGaussSeidel
from palmverify.parameters.titan import TITAN
from palmverify.problem import Problem


def prepare(
    problem: Problem, start: Point, method: Method
) -> tuple[Problem, list[Monitor], Reconstruction | None]:
    """The problem as the audit sees it, in which sets have the reference for a prox, and the monitors."""
    if isinstance(method, InexactPALM):
        return problem, inexact_monitors(problem, method), None
    if not isinstance(method, PALM | ASAP | TITAN | IPALM | GaussSeidel | ProximalGaussSeidel):
        raise InputError(f"{type(method).__name__} has no monitors")
    problem = with_reference(problem)
    steps = Reconstruction([method.case(problem, i, x) for i, x in enumerate(start)], method.restarts)
    theory: list[Monitor]
    if isinstance(method, PALM | ASAP):
        palm = isinstance(method, PALM)
        decrease = PalmDecrease(steps) if palm else AsapDecrease(steps)
        slope = PalmSubgradient(problem, steps) if palm else AsapSubgradient(problem, steps)
        claim, limit = (
            ("palm/lemma-3.2", "palm/theorem-3.1") if palm else ("asap/proposition-5.2", "asap/theorem-5.15")
        )
        length = FiniteLength(problem, limit, lambda: (decrease.constant, slope.constant, decrease.outside))
        theory = [decrease, slope, length]
    else:
        claim = "titan/theorem-3"
        theory = [
            Monotone(steps, "monotone objective", claim) if isinstance(method, GaussSeidel) else Nsdp(steps)
        ]
        theory += [Monotone(steps, "restarts", "titan/theorem-8")] if method.restarts else []
        theory += [SurrogateCheck(steps)] if isinstance(method, TITAN) else []
        theory.append(FiniteLength(problem, "titan/theorem-8"))
    return (
        problem,
        [
            *theory,
            UpdateRule(steps, claim),
            GradientProbe(),
            ModulusCheck(steps),
            ProxProbe(steps),
        ],
        steps,
    )
