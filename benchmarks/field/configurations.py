"""The correct runs: each public solver with its options, its true family and its documentation's claim."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from importlib.util import find_spec
from typing import Any

import palmverify as pv
from benchmarks.field.model import Model, Run
from benchmarks.field.peers import copt, odl, proxmin, pylops, pyproximal, sklearn, tensorly

PLAIN, ACCELERATED, RELAXED = "proximal_gradient", "accelerated", "relaxed"
EXACT, COORDINATES, MULTIPLICATIVE = "block_minimisation", "coordinate_descent", "multiplicative"
UNIDENTIFIED = "unidentified"
FAMILIES = (PLAIN, ACCELERATED, RELAXED, EXACT, COORDINATES, MULTIPLICATIVE, UNIDENTIFIED)


@dataclass(frozen=True)
class Claim:
    """The method of palmverify that a solver's documentation describes.

    `factors` are the blocks' steps as multiples of 1/L at the start. They are claimed as plain numbers.
    """

    method: str
    factors: tuple[float, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)

    def trace(self, model: Model, run: Run) -> pv.Trace:
        """The run under this claim. The problem states its moduli only if the claim has a gamma."""
        steps = tuple(model.step(factor, i) for i, factor in enumerate(self.factors))
        step = {"step": steps if len(steps) > 1 else steps[0]} if steps else {}
        method = getattr(pv, self.method)(**step, **self.settings)
        return pv.Trace(model.stated(moduli="gamma" in self.settings), run.iterates, method)


@dataclass(frozen=True)
class Configuration:
    """One way to call one public solver. Its name starts with the library's."""

    name: str
    family: str
    problems: tuple[str, ...]
    solver: Callable[..., Run]
    claim: Claim | None = None

    @property
    def library(self) -> str:
        return self.name.partition("/")[0]

    @property
    def installed(self) -> bool:
        return find_spec(self.library) is not None

    def run(self, model: Model, **options: Any) -> Run:
        # The solvers warn that they have not converged, and NumPy warns of what the bugs do.
        with warnings.catch_warnings(action="ignore"):
            return self.solver(model, **options)


def dynamic_inertia(k: int) -> float:
    """Pock and Sabach's weight of sweep k."""
    return (k - 1) / (k + 2)


def _ipalm(alpha: Any, gamma: float) -> Claim:
    return Claim("IPALM", settings={"alpha": alpha, "gamma": gamma})


def _palm(gamma: Any) -> Claim:
    return Claim("PALM", settings={"gamma": gamma})


_ISTA, _FISTA = Claim("ForwardBackward", (1.0,)), Claim("FISTA", (1.0,))
_SEARCHING, _SEARCHING_FISTA, _EXACT = Claim("ForwardBackward"), Claim("FISTA"), Claim("GaussSeidel")

_SPARSE, _BOXED = ("lasso", "sparse-logistic"), ("box-regression", "box-cauchy")
_MIXED, _SMOOTH = ("nnls", "sparse-logistic"), ("least-squares", "logistic")
_LINEAR, _COMPLEX = ("lasso", "deblurring"), ("complex-lasso", "fourier-lasso")
_FACTORS, _POSITIVE = ("sparse-nmf", "cauchy-nmf"), ("nmf", "cauchy-nmf")
_COLUMNS, _TENSORS = ("nnls-columns", "sparse-columns"), ("nonnegative-cp", "nonnegative-four-way-cp")
# On these, both tests for a restart fire within the run.
_STRONGLY_CONVEX = ("ridge-lasso", "ridge-logistic")

_gradient, _stepped = pyproximal.proximal_gradient, pyproximal.stepped_fista

# A row is the name, the family, the problems, the solver with its options, and the claim if there is one.
_TABLE: dict[str, list[tuple[Any, ...]]] = {
    "pyproximal": [
        ("ista", PLAIN, _SPARSE, _gradient, _ISTA),
        ("own-terms", PLAIN, ("simplex", "nuclear-completion"), _gradient, _ISTA),
        ("hard-threshold", PLAIN, ("l0-regression", "l0-cauchy"), partial(_gradient, factor=0.9)),
        ("backtracking", PLAIN, _SPARSE, partial(_gradient, factor=None), _SEARCHING),
        ("generalized", PLAIN, _MIXED, pyproximal.generalized, _ISTA),
        ("relaxed", RELAXED, _SPARSE, partial(_gradient, eta=0.6)),
        ("fista", ACCELERATED, (*_SPARSE, "group-lasso"), partial(_gradient, acceleration="fista"), _FISTA),
        (
            "fista-backtracking",
            ACCELERATED,
            _MIXED,
            partial(_gradient, factor=None, acceleration="fista", beta=0.7),
            _SEARCHING_FISTA,
        ),
        (
            "vandenberghe",
            ACCELERATED,
            _SPARSE,
            partial(_gradient, acceleration="vandenberghe"),
            _ipalm(pyproximal.vandenberghe, 1.0),
        ),
        (
            "gradient-restart",
            ACCELERATED,
            _STRONGLY_CONVEX,
            partial(_stepped, restart=pyproximal.gradient_restart),
            Claim("FISTA", (1.0,), {"restart": "gradient"}),
        ),
        (
            "function-restart",
            ACCELERATED,
            _STRONGLY_CONVEX,
            partial(_stepped, restart=pyproximal.function_restart),
            Claim("FISTA", (1.0,), {"restart": "function"}),
        ),
        (
            "periodic-restart",
            ACCELERATED,
            _SPARSE,
            partial(_stepped, restart=lambda sweep: sweep.k % 12 == 0),
        ),
        (
            "palm",
            PLAIN,
            (*_FACTORS, "completion"),
            partial(pyproximal.palm, gammaf=1.1, gammag=1.5),
            _palm((1.1, 1.5)),
        ),
        (
            "palm-defaults",
            PLAIN,
            ("frobenius-nmf", "frobenius-sparse-nmf"),
            partial(pyproximal.palm, coupled=pyproximal.low_rank),
            _palm(1.0),
        ),
        (
            "palm-fixed-steps",
            PLAIN,
            (*_FACTORS, "completion"),
            partial(pyproximal.palm_with_fixed_steps, factors=(0.4, 0.3)),
            Claim("PALM", (0.4, 0.3)),
        ),
        (
            "palm-backtracking",
            PLAIN,
            _POSITIVE,
            partial(pyproximal.palm, gammaf=None, gammag=None),
            Claim("PALM"),
        ),
        (
            "ipalm",
            ACCELERATED,
            _FACTORS,
            partial(pyproximal.ipalm, alpha=0.3, gammaf=1.3, gammag=1.3),
            _ipalm(0.3, 1.3),
        ),
        (
            "ipalm-dynamic",
            ACCELERATED,
            _FACTORS,
            partial(pyproximal.ipalm, alpha=dynamic_inertia),
            _ipalm(dynamic_inertia, 1.0),
        ),
        (
            "ipalm-backtracking",
            ACCELERATED,
            _POSITIVE,
            partial(pyproximal.ipalm, alpha=0.2, gammaf=None),
            Claim("IPALM", settings={"alpha": 0.2}),
        ),
        ("anderson", UNIDENTIFIED, _SPARSE, pyproximal.anderson),
        ("admm", UNIDENTIFIED, ("lasso", "box-regression"), pyproximal.admm),
        ("every-third-iterate", UNIDENTIFIED, _SPARSE, pyproximal.every_third_iterate),
    ],
    "pylops": [
        ("ista", PLAIN, _LINEAR, partial(pylops.thresholding, factor=None), _ISTA),
        (
            "hard-threshold",
            PLAIN,
            ("l0-regression", "l0-elastic-net"),
            partial(pylops.thresholding, factor=0.9),
            Claim("ForwardBackward", (0.9,)),
        ),
        ("fista", ACCELERATED, _LINEAR, partial(pylops.thresholding, accelerated=True), _FISTA),
        ("complex-ista", PLAIN, _COMPLEX, pylops.thresholding, _ISTA),
        ("complex-fista", ACCELERATED, _COMPLEX, partial(pylops.thresholding, accelerated=True), _FISTA),
    ],
    "copt": [
        ("ista", PLAIN, (*_BOXED, "group-lasso"), partial(copt.proximal_gradient, factor=1.0), _ISTA),
        ("backtracking", PLAIN, _SPARSE, copt.proximal_gradient, _SEARCHING),
        ("fista", ACCELERATED, _MIXED, partial(copt.proximal_gradient, factor=1.0, accelerated=True), _FISTA),
        (
            "fista-backtracking",
            ACCELERATED,
            _SPARSE,
            partial(copt.proximal_gradient, accelerated=True),
            _SEARCHING_FISTA,
        ),
        ("three-split", PLAIN, _SPARSE, copt.three_split, _SEARCHING),
        ("frank-wolfe", UNIDENTIFIED, _BOXED, copt.frank_wolfe),
    ],
    "proxmin": [
        ("ista", PLAIN, _MIXED, proxmin.pgm, Claim("ForwardBackward", settings={"gamma": 1.0})),
        ("long-step", PLAIN, _SPARSE, partial(proxmin.pgm, factor=1.9), Claim("ForwardBackward", (1.9,))),
        ("backtracking", PLAIN, _BOXED, partial(proxmin.pgm, factor=20.0, backtracking=True), _SEARCHING),
        (
            "barzilai-borwein",
            PLAIN,
            ("warm-least-squares", "warm-logistic"),
            partial(proxmin.pgm, factor=None),
        ),
        ("fista", ACCELERATED, _SPARSE, partial(proxmin.pgm, accelerated=True), _FISTA),
        ("simultaneous", PLAIN, _POSITIVE, partial(proxmin.pgm, factor=0.5)),
        ("palm", PLAIN, _FACTORS, partial(proxmin.blockwise, gamma=1.1), _palm(1.1)),
        ("palm-backwards", PLAIN, _FACTORS, partial(proxmin.blockwise, gamma=1.1, order=(1, 0))),
        ("amsgrad", UNIDENTIFIED, _MIXED, proxmin.adam),
    ],
    "odl": [
        ("ista", PLAIN, _SPARSE, odl.proximal_gradient, _ISTA),
        ("under-relaxed", RELAXED, ("nnls", "box-cauchy"), partial(odl.proximal_gradient, lam=0.5)),
        ("over-relaxed", RELAXED, _SPARSE, partial(odl.proximal_gradient, factor=0.8, lam=1.2)),
        ("armijo", PLAIN, _SMOOTH, odl.armijo),
        ("landweber", PLAIN, ("nnls", "box-regression"), odl.landweber, _ISTA),
        (
            "conjugate-gradients",
            ACCELERATED,
            ("least-squares", "large-least-squares"),
            odl.conjugate_gradients,
        ),
        ("mlem", MULTIPLICATIVE, ("emission", "few-rays"), odl.mlem),
        ("lbfgs", UNIDENTIFIED, _SMOOTH, odl.lbfgs),
    ],
    "sklearn": [
        ("elastic-net", COORDINATES, ("lasso", "elastic-net", "positive-lasso"), sklearn.elastic_net),
        (
            "random-coordinates",
            COORDINATES,
            ("lasso", "elastic-net"),
            partial(sklearn.elastic_net, selection="random"),
        ),
        ("multitask", COORDINATES, ("group-lasso", "group-elastic-net"), sklearn.elastic_net),
        ("hals", COORDINATES, ("nmf", "penalised-nmf"), sklearn.nmf),
        ("shuffled-hals", COORDINATES, ("nmf", "penalised-nmf"), partial(sklearn.nmf, shuffle=True)),
        ("multiplicative", MULTIPLICATIVE, ("nmf", "penalised-nmf"), partial(sklearn.nmf, solver="mu")),
        (
            "divergences",
            MULTIPLICATIVE,
            ("poisson-nmf", "itakura-saito-nmf"),
            partial(sklearn.nmf, solver="mu"),
        ),
        ("alternating-nnls", EXACT, ("nmf", "wide-nmf"), sklearn.alternating_nnls, _EXACT),
        ("lbfgs", UNIDENTIFIED, ("logistic", "weak-logistic"), sklearn.logistic_lbfgs),
    ],
    "tensorly": [
        ("als", EXACT, ("cp", "four-way-cp"), tensorly.parafac, _EXACT),
        ("ridge-als", EXACT, ("ridge-cp", "ridge-matrix"), tensorly.parafac, _EXACT),
        ("fista", ACCELERATED, _COLUMNS, partial(tensorly.fista, epsilon=0.0), _FISTA),
        ("hals", COORDINATES, _COLUMNS, tensorly.hals),
        ("multiplicative", MULTIPLICATIVE, _TENSORS, tensorly.nonnegative_parafac),
        ("repeated-hals", UNIDENTIFIED, _TENSORS, partial(tensorly.nonnegative_parafac, hals=True)),
        ("masked-als", UNIDENTIFIED, ("masked-cp", "masked-matrix"), tensorly.parafac),
    ],
}

CONFIGURATIONS = {
    f"{library}/{name}": Configuration(f"{library}/{name}", *row)
    for library, rows in _TABLE.items()
    for name, *row in rows
}
