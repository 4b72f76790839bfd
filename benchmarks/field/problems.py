"""The small problems of the field trial. Each is a function of a seed."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np
from scipy.special import expit

from benchmarks.faults.penalties import NONE, NONNEGATIVE, Array, Penalty, Point
from benchmarks.field.model import Model, Part
from benchmarks.field.penalties import FromPyProximal, NonNegativeL1, RowNorms

RANK = 3


@dataclass(frozen=True)
class Loss:
    """Compares a prediction p with data b entry by entry. `curvature` bounds its second derivative in p."""

    value: Callable[[Array, Array], Array]
    slope: Callable[[Array, Array], Array]
    curvature: float = np.nan
    beta: float | None = None


SQUARES = Loss(lambda p, b: np.abs(p - b) ** 2 / 2, lambda p, b: p - b, 1.0, beta=2)
LOGISTIC = Loss(lambda p, b: np.logaddexp(0, -b * p), lambda p, b: -b * expit(-b * p), 0.25)
CAUCHY = Loss(lambda p, b: np.log1p((p - b) ** 2) / 2, lambda p, b: (p - b) / (1 + (p - b) ** 2), 1.0)
POISSON = Loss(lambda p, b: b * np.log(b / p) - b + p, lambda p, b: 1 - b / p, beta=1)
ITAKURA_SAITO = Loss(lambda p, b: b / p - np.log(b / p) - 1, lambda p, b: (p - b) / p**2, beta=0)


def linear(A: Array, b: Array, start: Array, loss: Loss, penalty: Penalty, ridge: float = 0.0) -> Model:
    """loss(Ax, b) + ridge·‖x‖²/2 + penalty(x)."""
    modulus = float(loss.curvature * np.linalg.norm(A, 2) ** 2 + ridge)

    def f(z: Point) -> float:
        return float(np.sum(loss.value(A @ z[0], b)) + ridge / 2 * np.sum(np.abs(z[0]) ** 2))

    part = Part(lambda z: A.conj().T @ loss.slope(A @ z[0], b) + ridge * z[0], penalty, lambda z: modulus)
    return Model(f, (part,), (start,), b, A, ridge=ridge, beta=loss.beta)


def regression(
    loss: Loss,
    penalty: Penalty,
    seed: int,
    *,
    ridge: float = 0.0,
    tasks: tuple[int, ...] = (),
    size: int = 24,
    start: float = 0.0,
) -> Model:
    """Correlated features, of which every third matters."""
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((size + 16, size))
    A += 0.6 * np.roll(A, 1, axis=1)
    truth = np.zeros((size, *tasks))
    truth[::3] = 0.3 + rng.standard_normal(truth[::3].shape)
    b = A @ truth + 0.5 * rng.standard_normal((len(A), *tasks))
    return linear(A, np.sign(b) if loss is LOGISTIC else b, np.full_like(truth, start), loss, penalty, ridge)


def on_simplex(seed: int) -> Model:
    """Least squares over weights that sum to 1."""
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((30, 20))
    b = A @ rng.dirichlet(np.full(20, 0.5)) + 0.05 * rng.standard_normal(30)
    return linear(A, b, np.full(20, 1 / 20), SQUARES, FromPyProximal("Simplex", arguments=(20, 1.0)))


def deblurring(seed: int) -> Model:
    """Spikes under a one-sided blur, whose matrix is square and not symmetric."""
    rng = np.random.default_rng(seed)
    A = sum(0.6**lag * np.eye(30, k=-lag) for lag in range(5))
    b = A @ (rng.standard_normal(30) * (rng.random(30) < 0.4)) + 0.05 * rng.standard_normal(30)
    return linear(np.asarray(A), b, np.zeros(30), SQUARES, Penalty("l1", 0.05))


def complex_lasso(fourier: bool, seed: int) -> Model:
    """A sparse complex signal, seen through some of its Fourier coefficients or through a random matrix."""
    rng = np.random.default_rng(seed)

    def noise(*shape: int) -> Array:
        return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)

    A = np.fft.fft(np.eye(32))[rng.permutation(32)[:20]] if fourier else noise(20, 32)
    b = A @ (noise(32) * (np.arange(32) % 5 == 0)) + 0.1 * noise(20)
    return linear(A, b, np.zeros(32, complex), SQUARES, Penalty("l1", 1.0))


def emission(rays: int, seed: int) -> Model:
    """Tomography from counts: the Poisson likelihood of a nonnegative image."""
    rng = np.random.default_rng(seed)
    A = rng.random((rays, 20)) ** 3
    return linear(A, 1.0 + rng.poisson(A @ (10 * rng.random(20))), np.ones(20), POISSON, NONNEGATIVE)


def nonnegative_columns(penalty: Penalty, seed: int, ridge: float = 0.0) -> Model:
    """Nonnegative least squares with six right-hand sides."""
    rng = np.random.default_rng(seed)
    A = rng.random((20, 5))
    b = A @ (rng.random((5, 6)) - 0.2) + 0.1 * rng.standard_normal((20, 6))
    return linear(A, b, rng.random((5, 6)), SQUARES, penalty, ridge)


def nuclear_completion(seed: int) -> Model:
    """A matrix of low rank from some of its entries, by the nuclear norm."""
    rng = np.random.default_rng(seed)
    M, mask = rng.standard_normal((8, 2)) @ rng.standard_normal((2, 7)), rng.random((8, 7)) < 0.6
    nuclear = FromPyProximal("Nuclear", arguments=(M.shape, 0.3))
    part = Part(lambda z: mask * (z[0] - M), nuclear, lambda z: 1.0)
    return Model(lambda z: np.sum(mask * (z[0] - M) ** 2) / 2, (part,), (np.zeros(M.shape),), M, mask=mask)


def factorisation(
    loss: Loss,
    penalties: tuple[Penalty, Penalty],
    seed: int,
    *,
    ridge: float = 0.0,
    seen: float = 1.0,
    frobenius: bool = False,
    columns: int = 10,
) -> Model:
    """loss(UV, M) on a share `seen` of the entries. `frobenius` picks the norm in the moduli."""
    rng = np.random.default_rng(seed)
    M = 3 * rng.random((12, RANK)) ** 2 @ rng.random((RANK, columns)) ** 2
    M += 0.05 + 0.3 * rng.random(M.shape)
    start, mask = (rng.random((12, RANK)), rng.random((RANK, columns))), rng.random(M.shape) < seen

    def f(z: Point) -> float:
        return float(np.sum(mask * loss.value(z[0] @ z[1], M)) + ridge / 2 * sum(np.sum(x**2) for x in z))

    def slope(z: Point) -> Array:
        return mask * loss.slope(z[0] @ z[1], M)

    def bound(gram: Array) -> float:
        return float(loss.curvature * np.linalg.norm(gram, "fro" if frobenius else 2) + ridge)

    parts = (
        Part(lambda z: slope(z) @ z[1].T + ridge * z[0], penalties[0], lambda z: bound(z[1] @ z[1].T)),
        Part(lambda z: z[0].T @ slope(z) + ridge * z[1], penalties[1], lambda z: bound(z[0].T @ z[0])),
    )
    return Model(f, parts, start, M, mask=mask, ridge=ridge, beta=loss.beta)


def polyadic(
    shape: tuple[int, ...], penalty: Penalty, seed: int, ridge: float = 0.0, seen: float = 1.0
) -> Model:
    """A tensor as a sum of outer products, with one factor for each of its axes."""
    rng = np.random.default_rng(seed)

    def outer_products(z: Point) -> Array:
        return reduce(lambda product, factor: product[..., None, :] * factor, z)

    T = 3 * outer_products(tuple(rng.random((n, RANK)) for n in shape)).sum(-1) + 0.3 * rng.random(shape)
    start, mask = tuple(rng.random((n, RANK)) for n in shape), rng.random(shape) < seen

    def residual(z: Point) -> Array:
        return mask * (outer_products(z).sum(-1) - T)

    def gradient(i: int, z: Point) -> Array:
        others = outer_products((*z[:i], *z[i + 1 :])).reshape(-1, RANK)
        return np.moveaxis(residual(z), i, 0).reshape(shape[i], -1) @ others + ridge * z[i]

    def f(z: Point) -> float:
        return float(np.sum(residual(z) ** 2) + ridge * sum(np.sum(x**2) for x in z)) / 2

    parts = tuple(Part(partial(gradient, i), penalty) for i in range(len(shape)))
    return Model(f, parts, start, T, mask=mask, ridge=ridge)


_BOX, _L1, _POSITIVE_L1 = Penalty("box", 0.5), Penalty("l1", 2.0), NonNegativeL1(size=0.2)
_POSITIVE, _SPARSE = (NONNEGATIVE, NONNEGATIVE), (NONNEGATIVE, Penalty("l1", 0.2))
_THREE_WAY, _FOUR_WAY = (7, 6, 5), (6, 5, 4, 3)

PROBLEMS: dict[str, Callable[[int], Model]] = {
    "lasso": partial(regression, SQUARES, _L1),
    "elastic-net": partial(regression, SQUARES, _L1, ridge=3.0),
    "ridge-lasso": partial(regression, SQUARES, _L1, ridge=15.0),
    "ridge-logistic": partial(regression, LOGISTIC, Penalty("l1", 0.7), ridge=3.0),
    "positive-lasso": partial(regression, SQUARES, NonNegativeL1(size=2.0)),
    "group-lasso": partial(regression, SQUARES, RowNorms(size=6.0), tasks=(3,)),
    "group-elastic-net": partial(regression, SQUARES, RowNorms(size=6.0), tasks=(3,), ridge=3.0),
    "l0-regression": partial(regression, SQUARES, Penalty("l0", 0.3)),
    "l0-elastic-net": partial(regression, SQUARES, Penalty("l0", 0.3), ridge=3.0),
    "l0-cauchy": partial(regression, CAUCHY, Penalty("l0", 0.01)),
    "box-regression": partial(regression, SQUARES, _BOX),
    "nnls": partial(regression, SQUARES, NONNEGATIVE),
    "least-squares": partial(regression, SQUARES, NONE, size=60),
    "large-least-squares": partial(regression, SQUARES, NONE, size=90),
    "sparse-logistic": partial(regression, LOGISTIC, Penalty("l1", 0.7), ridge=0.5),
    "logistic": partial(regression, LOGISTIC, NONE, ridge=0.1),
    "warm-least-squares": partial(regression, SQUARES, NONE, size=60, start=1.0),
    "warm-logistic": partial(regression, LOGISTIC, NONE, ridge=0.1, start=1.0),
    "weak-logistic": partial(regression, LOGISTIC, NONE, ridge=0.01, size=40),
    "box-cauchy": partial(regression, CAUCHY, _BOX),
    "simplex": on_simplex,
    "deblurring": deblurring,
    "complex-lasso": partial(complex_lasso, False),
    "fourier-lasso": partial(complex_lasso, True),
    "emission": partial(emission, 40),
    "few-rays": partial(emission, 15),
    "nnls-columns": partial(nonnegative_columns, NONNEGATIVE),
    "sparse-columns": partial(nonnegative_columns, _POSITIVE_L1, ridge=0.1),
    "nuclear-completion": nuclear_completion,
    "nmf": partial(factorisation, SQUARES, _POSITIVE),
    "wide-nmf": partial(factorisation, SQUARES, _POSITIVE, columns=25),
    "sparse-nmf": partial(factorisation, SQUARES, _SPARSE),
    "penalised-nmf": partial(factorisation, SQUARES, (_POSITIVE_L1, _POSITIVE_L1), ridge=0.1),
    "frobenius-nmf": partial(factorisation, SQUARES, _POSITIVE, frobenius=True),
    "frobenius-sparse-nmf": partial(factorisation, SQUARES, _SPARSE, frobenius=True),
    "cauchy-nmf": partial(factorisation, CAUCHY, _POSITIVE),
    "poisson-nmf": partial(factorisation, POISSON, _POSITIVE),
    "itakura-saito-nmf": partial(factorisation, ITAKURA_SAITO, _POSITIVE),
    "completion": partial(factorisation, SQUARES, (NONE, NONE), ridge=0.1, seen=0.7),
    "cp": partial(polyadic, _THREE_WAY, NONE),
    "four-way-cp": partial(polyadic, _FOUR_WAY, NONE),
    "ridge-cp": partial(polyadic, _THREE_WAY, NONE, ridge=0.1),
    "ridge-matrix": partial(polyadic, (12, 10), NONE, ridge=0.1),
    "masked-cp": partial(polyadic, _THREE_WAY, NONE, seen=0.7),
    "masked-matrix": partial(polyadic, (12, 10), NONE, seen=0.7),
    "nonnegative-cp": partial(polyadic, _THREE_WAY, NONNEGATIVE),
    "nonnegative-four-way-cp": partial(polyadic, _FOUR_WAY, NONNEGATIVE),
}
