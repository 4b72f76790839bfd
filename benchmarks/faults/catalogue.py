"""The planted faults, each with the kind and the block that a reader of its code would name."""

from dataclasses import KW_ONLY, dataclass

from benchmarks.faults import slips, solvers
from benchmarks.faults.penalties import BALL, BOX, EXPONENTIAL, L0, L1, NONE, NONNEGATIVE, SPARSE
from benchmarks.faults.problems import Builder, factorisation, quartic, regression, separation
from benchmarks.faults.solvers import ASAP, BACKTRACKING, INEXACT, IPALM, NESTEROV, PALM, Solver
from benchmarks.faults.traces import Form
from palmverify import Kind


@dataclass(frozen=True)
class Fault:
    """One slip in one solver on one problem.

    Attributes
    ----------
    size
        How large the slip is, or None if it has no size.
    stated
        Whether the user's `Problem` has the same slip, and not only the solver.
    onset
        The first sweep with the slip.
    twin
        Another kind of fault that gives the very same iterates. Naming it still counts as wrong.
    """

    name: str
    slip: slips.Slip
    solver: Solver
    problem: Builder
    block: int
    size: float | None = None
    _: KW_ONLY
    stated: bool = False
    onset: int = 1
    form: Form = Form.ITERATES
    twin: Kind | None = None


THREE = regression(BOX, L1, NONNEGATIVE, size=8)
RIPPLED = regression(L0, L1, SPARSE, size=8, ripple=0.5)
SCALARS = regression(NONE, L1, NONE, size=1)
ONE = regression(L1, size=12, ripple=0.3)
SMOOTH = regression(NONE, NONE, NONE)
ENTRYWISE = regression(BOX, L1, L0, size=8, diagonal=True)
BALLS = regression(BALL, BALL, BALL, ripple=0.3)
NMF = factorisation(NONNEGATIVE, NONNEGATIVE)
SPARSE_NMF = factorisation(SPARSE, NONNEGATIVE)
LARGE = factorisation(NONNEGATIVE, L1, (150, 10, 200))
CONCAVE = factorisation(EXPONENTIAL, EXPONENTIAL)

BARE, FULL = Form.BARE_UPDATES, Form.UPDATES

_GRADIENT = [
    Fault("wrong sign", slips.SIGN, PALM, THREE, 1),
    Fault("wrong sign, scalar", slips.SIGN, PALM, SCALARS, 2),
    Fault("wrong sign, stated", slips.SIGN, IPALM, THREE, 0, stated=True),
    Fault("factor", slips.FACTOR, PALM, THREE, 1, 1.0),
    Fault("factor, under a projection", slips.FACTOR, PALM, NMF, 1, 1.0, twin=Kind.STEP),
    Fault("factor, stated", slips.FACTOR, NESTEROV, NMF, 0, 1.0, stated=True),
    Fault("factor, stated, backtracking", slips.FACTOR, BACKTRACKING, THREE, 2, 0.2, stated=True),
    Fault("factor, ASAP", slips.FACTOR, ASAP, separation, 1, 0.2),
    Fault("factor, Bregman", slips.FACTOR, solvers.BREGMAN, quartic, 1, 0.2),
    Fault("transpose", slips.without("transpose"), PALM, THREE, 2, 1.0),
    Fault("transpose, one block", slips.without("transpose"), solvers.FORWARD_BACKWARD, ONE, 0, 1.0),
    Fault("transpose, stated", slips.without("transpose"), solvers.HEAVY_BALL, THREE, 1, 1.0, stated=True),
    Fault("no ridge term", slips.without("ridge"), PALM, THREE, 1, 1.0),
    Fault("no ridge term, nonconvex", slips.without("ridge"), IPALM, RIPPLED, 2, 1.0, form=FULL),
    Fault("no ridge term, stated", slips.without("ridge"), PALM, RIPPLED, 0, 1.0, stated=True),
    Fault("no ridge term, stated, inexact", slips.without("ridge"), INEXACT, BALLS, 1, 1.0, stated=True),
    Fault("no cross term", slips.without("cross"), NESTEROV, THREE, 0, 1.0),
    Fault("no cross term, backtracking", slips.without("cross"), BACKTRACKING, THREE, 1, 1.0),
    Fault("no cross term, quadratic", slips.without("cross"), solvers.QUADRATIC, THREE, 1, 1.0),
    Fault("constant error, late", slips.BIAS, PALM, NMF, 0, 0.01, onset=20, twin=Kind.PROX),
    Fault("one entry of 2,000", slips.ONE_ENTRY, PALM, LARGE, 1, 1.0),
    Fault("one entry of 2,000, stated", slips.ONE_ENTRY, PALM, LARGE, 1, 1.0, stated=True),
    Fault("clipped", slips.CLIPPED, solvers.TWO_POINT, THREE, 1),
]
_LIPSCHITZ = [
    Fault("too small", slips.small_modulus, PALM, THREE, 1, 0.2, stated=True),
    Fault("too small, scalar", slips.small_modulus, PALM, SCALARS, 0, 0.2, stated=True),
    Fault("too small, large", slips.small_modulus, PALM, LARGE, 1, 0.2, stated=True),
    Fault(
        "too small, 300 spread eigenvalues",
        slips.small_modulus,
        solvers.FORWARD_BACKWARD,
        regression(L1, size=300),
        0,
        0.2,
        stated=True,
    ),
    Fault(
        "too small, repeats", slips.small_modulus, solvers.REPEATS, SPARSE_NMF, 0, 0.2, stated=True, form=FULL
    ),
    Fault("too small, iPALM", slips.small_modulus, IPALM, NMF, 1, 0.2, stated=True),
    Fault("too small, ASAP", slips.small_modulus, ASAP, separation, 0, 0.2, stated=True),
    Fault("too small for the kernel", slips.small_modulus, solvers.BREGMAN, quartic, 0, 0.2, stated=True),
    Fault(
        "curvature too small",
        slips.small_diagonal,
        solvers.QUADRATIC,
        regression(BOX, L1, diagonal=True),
        1,
        0.2,
        stated=True,
    ),
    Fault(
        "joint constant too small", slips.small_joint_modulus, INEXACT, regression(BALL), 0, 0.2, stated=True
    ),
    Fault(
        "kept from the start",
        slips.frozen_modulus,
        PALM,
        factorisation(NONE, NONE, noise=2.0),
        1,
        stated=True,
    ),
    Fault("another block's", slips.neighbours_modulus, NESTEROV, THREE, 2, stated=True),
    Fault("largest entry for the norm", slips.largest_gram_entry, PALM, NMF, 0, stated=True),
]
_PROX = [
    Fault("threshold", slips.THRESHOLD, PALM, THREE, 1, 0.2),
    Fault("threshold, scalar", slips.THRESHOLD, PALM, SCALARS, 1, 0.2),
    Fault("threshold, large and late", slips.THRESHOLD, NESTEROV, LARGE, 1, 0.2, onset=21),
    Fault("threshold, backtracking", slips.THRESHOLD, BACKTRACKING, THREE, 1, 0.2),
    Fault("threshold, stated", slips.THRESHOLD, PALM, THREE, 1, 0.2, stated=True),
    Fault("threshold, composite", slips.heavier_penalty, solvers.COMPOSITE, CONCAVE, 1, 0.2),
    Fault("threshold, Bregman", slips.heavier_penalty, solvers.BREGMAN, quartic, 0, 0.2),
    Fault("threshold, quadratic", slips.THRESHOLD, solvers.QUADRATIC, THREE, 1, 0.2),
    Fault("threshold without the step", slips.UNIT_STEP, IPALM, THREE, 1),
    Fault(
        "threshold without the step, stated", slips.UNIT_STEP, solvers.FORWARD_BACKWARD, ONE, 0, stated=True
    ),
    Fault("coupling's weight", slips.THRESHOLD, ASAP, separation, 0, 0.2),
    Fault("coupling's weight, stated", slips.THRESHOLD, ASAP, separation, 1, 0.2, stated=True),
    Fault("another block's", slips.neighbours_prox, PALM, THREE, 1),
    Fault("another block's, backtracking", slips.neighbours_prox, BACKTRACKING, LARGE, 1),
    Fault("another block's, stated", slips.neighbours_prox, NESTEROV, THREE, 1, stated=True),
    Fault("left out", slips.NO_PROX, solvers.DAMPING, THREE, 1),
    Fault("before the gradient step", slips.prox_before_step, PALM, THREE, 1),
    Fault("hard threshold for soft", slips.HARD_FOR_SOFT, PALM, THREE, 1),
    Fault("soft threshold for hard", slips.SOFT_FOR_HARD, PALM, RIPPLED, 0),
    Fault("hard threshold without the root", slips.NO_ROOT, PALM, RIPPLED, 0),
    Fault("hard threshold without the root, stated", slips.NO_ROOT, PALM, RIPPLED, 0, stated=True),
    Fault("sign lost", slips.LOST_SIGN, solvers.HEAVY_BALL, THREE, 1),
    Fault("reflection for projection", slips.REFLECTED, PALM, THREE, 2),
    Fault("one entry too few", slips.ONE_FEWER, solvers.REPEATS, SPARSE_NMF, 0, form=BARE),
    Fault("one entry too few, stated", slips.ONE_FEWER, PALM, RIPPLED, 2, stated=True),
    Fault("ranked without the absolute value", slips.SIGNED_RANKING, PALM, RIPPLED, 2),
    Fault("box too narrow", slips.NARROWER, PALM, THREE, 0, 0.1),
    Fault("minimiser stopped early", slips.unfinished_minimiser, solvers.GAUSS_SEIDEL, SMOOTH, 1),
    Fault(
        "minimiser stopped early, stated",
        slips.unfinished_minimiser,
        solvers.PROXIMAL,
        SMOOTH,
        2,
        stated=True,
    ),
    Fault("proximal term off centre", slips.uncentred_minimiser, solvers.PROXIMAL, ENTRYWISE, 1, 1.0),
]
_INFEASIBLE = [
    Fault("no projection", slips.NO_PROX, PALM, THREE, 2),
    Fault("no projection, late", slips.NO_PROX, NESTEROV, THREE, 0, onset=15),
    Fault("box too wide", slips.WIDER, IPALM, THREE, 0, 0.1),
    Fault("box too wide, stated", slips.WIDER, PALM, THREE, 0, 0.1, stated=True),
    Fault("one bound forgotten", slips.ONE_SIDED, BACKTRACKING, THREE, 0),
    Fault("negative entries leak", slips.LEAKY, PALM, LARGE, 0, 0.01),
    Fault("one entry too many", slips.ONE_MORE, solvers.REPEATS, SPARSE_NMF, 0, form=FULL),
]
_STEP = [
    Fault("too long", slips.LONG_STEP, PALM, THREE, 1, 0.2),
    Fault("too long, scalar", slips.LONG_STEP, PALM, SCALARS, 1, 0.2),
    Fault("too long, late", slips.LONG_STEP, NESTEROV, NMF, 1, 0.2, onset=23),
    Fault("too long, ASAP", slips.LONG_STEP, ASAP, separation, 0, 0.2, form=FULL),
    Fault("too long, quadratic", slips.LONG_STEP, solvers.QUADRATIC, THREE, 1, 0.2),
    Fault("too long, inexact", slips.LONG_STEP, INEXACT, BALLS, 2, 0.5, form=FULL),
    Fault("too long, until it diverges", slips.LONG_STEP, PALM, SMOOTH, 1, 1e8),
    Fault("too short", slips.SHORT_STEP, IPALM, RIPPLED, 2, 0.2),
    Fault("too short, Bregman", slips.SHORT_STEP, solvers.BREGMAN, quartic, 1, 0.2),
    Fault("decaying", slips.DECAYING_STEP, solvers.FORWARD_BACKWARD, ONE, 0, 0.5),
    Fault("from too small a modulus", slips.small_modulus, PALM, LARGE, 0, 0.2, twin=Kind.LIPSCHITZ),
    Fault("from the modulus at the start", slips.frozen_modulus, PALM, SPARSE_NMF, 1),
    Fault("proximal weight", slips.LONG_STEP, solvers.PROXIMAL, ENTRYWISE, 1, 0.2),
    Fault("misreported", slips.MISREPORTED, PALM, THREE, 2, 0.2, form=FULL),
    Fault("over-relaxed", slips.RELAXED, solvers.GAUSS_SEIDEL, SMOOTH, 0, 0.3),
    Fault("lax backtracking test", slips.LAX_TEST, BACKTRACKING, NMF, 1, 1.0),
]
_ORDER = [
    Fault("Jacobi", slips.jacobi, PALM, NMF, 1),
    Fault("Jacobi, scalar", slips.jacobi, PALM, SCALARS, 1),
    Fault("Jacobi, backtracking", slips.jacobi, BACKTRACKING, THREE, 1),
    Fault("Jacobi, Gauss–Seidel", slips.jacobi, solvers.GAUSS_SEIDEL, ENTRYWISE, 1),
    Fault("Jacobi, repeats", slips.jacobi, solvers.REPEATS, NMF, 1, form=BARE),
    Fault("Jacobi, ASAP", slips.jacobi, ASAP, separation, 1),
    Fault("Jacobi, inexact", slips.jacobi, INEXACT, BALLS, 1, form=FULL),
    Fault("one stale block, late", slips.STALE, solvers.TITAN_PROXIMAL, SMOOTH, 2, onset=10),
    Fault("two sweeps stale", slips.STALER, PALM, THREE, 1),
    Fault("backwards", slips.backwards, IPALM, THREE, 0),
    Fault("two blocks swapped", slips.last_two_swapped, PALM, THREE, 1),
    Fault("a block never updated", slips.NEVER, PALM, THREE, 2),
    Fault("a block never in the stream", slips.NEVER, PALM, THREE, 1, form=FULL),
    Fault("a block in odd sweeps only", slips.ODD_SWEEPS, NESTEROV, NMF, 0),
    Fault("a block updated twice", slips.updated_twice, PALM, THREE, 1),
]
_EXTRAPOLATION = [
    Fault("no cap", slips.UNCAPPED, NESTEROV, SPARSE_NMF, 0),
    Fault("no cap, reported", slips.UNCAPPED, solvers.REPEATS, SPARSE_NMF, 0, form=FULL),
    Fault("no cap, proximal", slips.UNCAPPED, solvers.TITAN_PROXIMAL, SMOOTH, 1),
    Fault("no cap, quadratic", slips.UNCAPPED, solvers.QUADRATIC, THREE, 1),
    Fault("above the cap", slips.HEAVIER, solvers.HEAVY_BALL, THREE, 1, 0.2),
    Fault("above the cap, scalar", slips.HEAVIER, solvers.HEAVY_BALL, SCALARS, 2, 0.2),
    Fault("above the stated weight", slips.HEAVIER, IPALM, NMF, 1, 0.2),
    Fault("above the stated weight, reported", slips.HEAVIER, IPALM, THREE, 1, 0.2, form=FULL),
    Fault("wrong sign", slips.BRAKING, NESTEROV, THREE, 1),
    Fault("momentum in PALM", slips.MOMENTUM, PALM, THREE, 2, 0.3),
    Fault("momentum in ASAP, late", slips.MOMENTUM, ASAP, separation, 0, 0.3, onset=12),
    Fault("gradient not at the extrapolated point", slips.NO_LOOKAHEAD, NESTEROV, NMF, 0, 1.0),
    Fault("old move used in repeats", slips.FORGETFUL, solvers.REPEATS, NMF, 1, form=FULL),
]
_TOLERANCE = [
    Fault("too loose", slips.LOOSE, INEXACT, BALLS, 1, 2.0, form=FULL),
    Fault("too loose, no multipliers, late", slips.LOOSE, INEXACT, BALLS, 2, 9.0, onset=15),
    Fault("r for its root", slips.UNSQUARED, INEXACT, BALLS, 0, form=FULL),
    Fault("never tightened", slips.CONSTANT_TOLERANCE, INEXACT, BALLS, 1),
    Fault("three inner steps", slips.FEW_INNER_STEPS, INEXACT, BALLS, 2, form=FULL),
]
_NONFINITE = [
    Fault("NaN in the gradient, late", slips.NAN_GRADIENT, PALM, LARGE, 1, onset=17),
    Fault("NaN in the gradient, stated", slips.NAN_GRADIENT, NESTEROV, THREE, 1, stated=True),
    Fault("0/0 in the prox", slips.ZERO_BY_ZERO, IPALM, THREE, 2, form=BARE),
    Fault("an infinite entry", slips.INFINITE, solvers.GAUSS_SEIDEL, SMOOTH, 0, onset=5),
]

FAULTS: list[tuple[Kind, Fault]] = [
    (kind, fault)
    for kind, faults in {
        Kind.GRADIENT: _GRADIENT,
        Kind.LIPSCHITZ: _LIPSCHITZ,
        Kind.PROX: _PROX,
        Kind.INFEASIBLE: _INFEASIBLE,
        Kind.STEP: _STEP,
        Kind.ORDER: _ORDER,
        Kind.EXTRAPOLATION: _EXTRAPOLATION,
        Kind.TOLERANCE: _TOLERANCE,
        Kind.NONFINITE: _NONFINITE,
    }.items()
    for fault in faults
]
