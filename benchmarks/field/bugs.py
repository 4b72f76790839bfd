"""The bugs, each put into a correct configuration, with the kind that a reader of the code would name."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

import palmverify as pv
from benchmarks.field import slips
from benchmarks.field.configurations import CONFIGURATIONS, Claim, Configuration
from benchmarks.field.model import SWEEPS, Model, Run, fista_weights
from benchmarks.field.peers import pyproximal
from benchmarks.field.problems import PROBLEMS
from palmverify import Kind


@dataclass(frozen=True)
class Bug:
    """One mistake in one configuration's run on one problem.

    Attributes
    ----------
    slip, options
        The mistake: in the model that the solver is given, or in its arguments.
    stated
        Whether the user's `Problem` has the same slip, and not only the solver.
    own_claim
        The claim, if it is not the configuration's.
    """

    name: str
    host: str
    problem: str
    slip: slips.Slip = lambda model: model
    _: KW_ONLY
    options: Mapping[str, Any] = field(default_factory=dict)
    stated: bool = False
    own_claim: Claim | None = None

    @property
    def configuration(self) -> Configuration:
        return CONFIGURATIONS[self.host]

    def run(self, model: Model) -> Run:
        """The run with the bug, given the right model."""
        return self.configuration.run(self.slip(model), **self.options)

    def trace(self, seed: int) -> pv.Trace:
        """The run with the bug, under the claim."""
        model, claim = PROBLEMS[self.problem](seed), self.own_claim or self.configuration.claim
        assert claim is not None
        return claim.trace(self.slip(model) if self.stated else model, self.run(model))


def _uphill_is_downhill(sweep: pyproximal.Sweep) -> bool:
    return not pyproximal.gradient_restart(sweep)


_GRADIENT = [
    Bug("doubled", "pyproximal/ista", "lasso", slips.DOUBLED),
    Bug("mean-for-sum", "copt/fista", "sparse-logistic", slips.MEAN_FOR_SUM),
    Bug("no-ridge", "pyproximal/fista", "sparse-logistic", slips.NO_RIDGE),
    Bug("no-ridge-stated", "odl/ista", "sparse-logistic", slips.NO_RIDGE, stated=True),
    Bug("no-ridge-backtracking", "copt/backtracking", "sparse-logistic", slips.NO_RIDGE),
    Bug("ridge-without-half", "tensorly/fista", "sparse-columns", options={"ridge_factor": 1.0}),
    Bug("flipped-sigmoid", "proxmin/long-step", "sparse-logistic", slips.FLIPPED_SIGMOID),
    Bug("no-conjugate", "pylops/complex-ista", "complex-lasso", options={"adjoint": lambda A: A.T}),
    Bug("no-transpose", "pylops/fista", "deblurring", options={"adjoint": lambda A: A}),
    Bug("no-mask", "pyproximal/palm", "completion", slips.NO_MASK),
    Bug("another-loss", "proxmin/palm", "cauchy-nmf", slips.SQUARES_FOR_CAUCHY),
    Bug("never-refreshed", "copt/backtracking", "lasso", slips.FIRST_GRADIENT),
    Bug("forward-differences", "copt/fista", "sparse-logistic", slips.FORWARD_DIFFERENCES),
    Bug("unstated-ridge", "tensorly/als", "cp", options={"l2_reg": 0.05}),
]
_LIPSCHITZ = [
    Bug("short-power-iteration", "proxmin/ista", "nnls", slips.short_power_iteration, stated=True),
    Bug("largest-column", "pyproximal/vandenberghe", "lasso", slips.LARGEST_COLUMN, stated=True),
    Bug("largest-gram-entry", "pyproximal/palm", "sparse-nmf", slips.LARGEST_GRAM_ENTRY, stated=True),
]
_PROX = [
    Bug("threshold-without-step", "odl/ista", "sparse-logistic", slips.NO_STEP_IN_THRESHOLD),
    Bug("halved-threshold", "pylops/fista", "lasso", options={"weight_factor": 1.0}),
    Bug("hard-for-soft", "pylops/ista", "deblurring", options={"threshkind": "hard"}),
    Bug("fading-threshold", "pylops/ista", "lasso", options={"decay": 0.97 ** np.arange(SWEEPS)}),
    Bug("one-sided-threshold", "copt/fista-backtracking", "lasso", slips.ONE_SIDED_THRESHOLD),
    Bug("entries-for-groups", "copt/ista", "group-lasso", slips.ENTRIES_FOR_GROUPS),
    Bug("unclipped-groups", "pyproximal/fista", "group-lasso", slips.UNCLIPPED_GROUPS),
    Bug("reflection", "odl/landweber", "nnls", slips.REFLECTION),
    Bug("rescaled-to-simplex", "pyproximal/own-terms", "simplex", slips.RESCALED_TO_SIMPLEX),
    Bug("swapped", "pyproximal/ipalm", "sparse-nmf", slips.swapped_proxes),
    Bug("stopped-early", "sklearn/alternating-nnls", "nmf", options={"tol": 1e-2}),
    # The last three are the libraries' own; the manual's page on the trial describes them.
    Bug("floor-for-zero", "tensorly/fista", "nnls-columns", options={"epsilon": 1e-8}),
    Bug(
        "l0-without-root",
        "pyproximal/hard-threshold",
        "l0-regression",
        slips.pyproximal_l0,
        own_claim=Claim("ForwardBackward", (0.9,)),
    ),
    Bug(
        "first-prox-for-both",
        "pyproximal/palm",
        "sparse-nmf",
        options={"gammaf": None, "gammag": None},
        own_claim=Claim("PALM"),
    ),
]
_INFEASIBLE = [
    Bug("no-projection", "proxmin/palm", "cauchy-nmf", slips.NO_PROJECTION),
    Bug("no-upper-bound", "odl/landweber", "box-regression", slips.NO_UPPER_BOUND),
    Bug("constraint-switched-off", "tensorly/fista", "nnls-columns", options={"non_negative": False}),
]
_STEP = [
    Bug("norm-for-square", "copt/ista", "box-regression", slips.NORM_FOR_SQUARE),
    Bug("halved", "pylops/complex-fista", "fourier-lasso", options={"factor": 0.5}),
    Bug("too-long", "proxmin/fista", "sparse-logistic", options={"factor": 1.2}),
    Bug("decaying", "copt/fista", "nnls", options={"factor": lambda k: 1 / np.sqrt(k)}),
    Bug("relaxation-left-on", "odl/ista", "lasso", options={"lam": 0.8}),
    Bug("swapped-gammas", "pyproximal/palm", "cauchy-nmf", options={"gammaf": 1.5, "gammag": 1.1}),
    Bug("swapped-steps", "pyproximal/palm-fixed-steps", "sparse-nmf", slips.swapped_moduli),
    Bug("modulus-of-the-start", "pyproximal/ipalm-dynamic", "sparse-nmf", slips.FIRST_MODULUS),
    Bug("search-gives-up", "pyproximal/backtracking", "lasso", options={"niterback": 2}),
]
_ORDER = [
    Bug("late-update", "pyproximal/palm", "sparse-nmf", options={"coupled": slips.LateUpdate}),
    Bug("simultaneous", "proxmin/simultaneous", "nmf", own_claim=Claim("PALM", settings={"gamma": 2.0})),
    Bug("backwards", "proxmin/palm", "cauchy-nmf", options={"order": (1, 0)}),
    Bug("block-twice", "proxmin/palm", "sparse-nmf", options={"order": (0, 1, 1)}),
    Bug("block-left-fixed", "tensorly/als", "cp", options={"fixed_modes": [1]}),
    Bug("stale-factor", "sklearn/alternating-nnls", "nmf", options={"stale": True}),
]
_STEPPED, _FISTA = "pyproximal/gradient-restart", Claim("FISTA", (1.0,))
_NEVER = {"restart": lambda sweep: False}
_EXTRAPOLATION = [
    Bug("no-momentum", "copt/fista", "sparse-logistic", options={"accelerated": False}),
    Bug("no-momentum-backtracking", "pyproximal/fista-backtracking", "nnls", options={"acceleration": None}),
    Bug("unclaimed-momentum", "pylops/ista", "lasso", options={"accelerated": True}),
    Bug("another-rule", "pyproximal/fista", "lasso", options={"acceleration": "vandenberghe"}),
    Bug(
        "misplaced-bracket",
        _STEPPED,
        "ridge-lasso",
        options=_NEVER | {"weight": slips.misplaced_bracket},
        own_claim=_FISTA,
    ),
    Bug(
        "wrong-sign",
        _STEPPED,
        "ridge-logistic",
        options=_NEVER | {"weight": lambda k: -fista_weights(1)[k - 2]},
        own_claim=_FISTA,
    ),
    Bug("inverted-restart", _STEPPED, "ridge-lasso", options={"restart": _uphill_is_downhill}),
    Bug("restart-never-fires", "pyproximal/function-restart", "ridge-lasso", options=_NEVER),
    Bug("constant-for-dynamic", "pyproximal/ipalm-dynamic", "cauchy-nmf", options={"alpha": 0.5}),
    # PyProximal's own.
    Bug("second-block-loses-inertia", "pyproximal/ipalm-backtracking", "nmf", options={"gammag": None}),
]
_NONFINITE = [
    Bug("nan-for-missing", "pyproximal/palm-fixed-steps", "completion", slips.NAN_FOR_MISSING),
    Bug("zero-by-zero", "odl/ista", "lasso", slips.ZERO_BY_ZERO),
]

BUGS: dict[str, tuple[Kind, Bug]] = {
    f"{kind}/{bug.name}": (kind, bug)
    for kind, bugs in {
        Kind.GRADIENT: _GRADIENT,
        Kind.LIPSCHITZ: _LIPSCHITZ,
        Kind.PROX: _PROX,
        Kind.INFEASIBLE: _INFEASIBLE,
        Kind.STEP: _STEP,
        Kind.ORDER: _ORDER,
        Kind.EXTRAPOLATION: _EXTRAPOLATION,
        Kind.NONFINITE: _NONFINITE,
    }.items()
    for bug in bugs
}
