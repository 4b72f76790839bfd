"""Inexact projections, which stop on PALM-I's residual (3.2)."""

from palmverify.subsolvers.base import Ending, InexactProjection, Subproblem
from palmverify.subsolvers.choice import project, solve_subproblem
from palmverify.subsolvers.conic import Conic
from palmverify.subsolvers.ellipsoid import HybridProjection, SelfAdaptiveADMM
from palmverify.subsolvers.lagrangian import AugmentedLagrangian
from palmverify.subsolvers.newton import SemismoothNewton
from palmverify.subsolvers.plugins import UntilCertified
from palmverify.subsolvers.spending import SpendTolerance

__all__ = [
    "AugmentedLagrangian",
    "Conic",
    "Ending",
    "HybridProjection",
    "InexactProjection",
    "SelfAdaptiveADMM",
    "SemismoothNewton",
    "SpendTolerance",
    "Subproblem",
    "UntilCertified",
    "project",
    "solve_subproblem",
]
