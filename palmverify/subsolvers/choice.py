"""Choosing a subsolver, and projecting with it."""

import importlib
from typing import Any

import numpy as np

from palmverify.errors import InputError, positive
from palmverify.sets import Bounds, ConvexSet, CvxpySet, Ellipsoid, MarginalPolytope, Polyhedron
from palmverify.sets.base import require_set
from palmverify.subsolvers.base import InexactProjection, Subproblem, Subsolver
from palmverify.subsolvers.conic import Conic
from palmverify.subsolvers.ellipsoid import HybridProjection, SelfAdaptiveADMM
from palmverify.subsolvers.lagrangian import AugmentedLagrangian
from palmverify.subsolvers.newton import SemismoothNewton
from palmverify.subsolvers.plugins import as_answer
from palmverify.terms import TotalVariation


def _clip(task: Subproblem) -> InexactProjection:
    if not isinstance(task.set, Bounds):
        raise InputError(f"only a box is projected by clipping, not {task.set!r}")
    point = np.clip(task.target, task.set.lower, task.set.upper)
    return InexactProjection(point, task.set.multiplier(task.target - point), 0.0, 1)


_NAMED: dict[str, tuple[type, Subsolver]] = {
    "clip": (Bounds, _clip),
    "newton": (MarginalPolytope, SemismoothNewton()),
    "admm": (Ellipsoid, SelfAdaptiveADMM()),
    "hybrid": (Ellipsoid, HybridProjection()),
    "lagrangian": (Polyhedron, AugmentedLagrangian()),
    "conic": (CvxpySet, Conic()),
}


def choose(region: ConvexSet, subsolver: Subsolver | str | None) -> Subsolver:
    """The subsolver given, the one named, or else the first that suits the set."""
    if callable(subsolver):
        if isinstance(subsolver, type):
            raise InputError(f"the subsolver is a class; call it, as in {subsolver.__name__}()")
        return subsolver
    if subsolver is None:
        for kind, default in _NAMED.values():
            if isinstance(region, kind):
                return default
        raise InputError(f"no subsolver projects onto {region!r}; pass one of your own")
    if not isinstance(subsolver, str) or subsolver not in _NAMED:
        raise InputError(f"a subsolver is a function or one of {', '.join(_NAMED)}; not {subsolver!r}")
    return _NAMED[subsolver][1]


def load_kernels(term: object) -> None:
    """Compile or load what a term's subsolvers need, so that no run's clock counts it."""
    kernels = {MarginalPolytope: "newton", Ellipsoid: "ellipsoid", TotalVariation: "total_variation"}
    for kind, module in kernels.items():
        if isinstance(term, kind):
            importlib.import_module(f"palmverify.kernels.{module}")


def solve_subproblem(task: Subproblem, subsolver: Subsolver | str | None = None) -> InexactProjection:
    """Run a subsolver on a task. A user's subsolver can call this to wrap a built-in one."""
    chosen = choose(task.set, subsolver)
    return as_answer(task, chosen(task)) if callable(subsolver) else chosen(task)


def project(
    region: ConvexSet,
    x: Any,
    tolerance: float = 1e-6,
    *,
    subsolver: Subsolver | str | None = None,
    warm: InexactProjection | None = None,
) -> InexactProjection:
    """Project x onto a set until the residual r of PALM-I's (3.2) has √r ≤ tolerance.

    Parameters
    ----------
    tolerance
        With 0, or any tolerance that rounding puts out of reach, the subsolver stops at its floor. The
        answer's `status` says so, and its `residual` is the one reached.
    subsolver
        One of `palmverify.subsolvers`, its name ("newton", "admm", "hybrid", "lagrangian", "conic"), or
        a function of a `Subproblem`. The default suits the set.
    warm
        An earlier answer on the same set, to start from.

    Examples
    --------
    >>> import palmverify as pv
    >>> answer = pv.project(pv.sets.Ellipsoid([1, 100]), [2, 1], tolerance=1e-3)
    >>> answer.point.round(3).tolist(), answer.residual <= 1e-6
    ([1.396, 0.023], True)
    """
    target = require_set(region).target(x)
    if warm is not None:
        if not isinstance(warm, InexactProjection):
            raise InputError(f"warm must be an earlier answer of project, not a {type(warm).__name__}")
        if warm.multiplier.shape != region.constraints(region.point(warm.point, "the warm start")).shape:
            raise InputError("the warm start is from a set with another number of constraints")
    task = Subproblem(region, target, positive(tolerance, "tolerance", or_zero=True), warm=warm)
    return solve_subproblem(task, subsolver)
