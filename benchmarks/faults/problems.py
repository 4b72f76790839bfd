"""Seeded problems at unit scale. Their functions compute in the wider of the data's and the point's types."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from benchmarks.faults.models import Model, Part
from benchmarks.faults.penalties import L1, NONE, Array, Penalty, Point

Builder = Callable[[int, Any], Model]  # from a seed and a floating-point type

RIDGE = 0.05


def spectral(matrix: Array) -> float:
    return float(np.linalg.norm(matrix.astype(np.float64), 2))


def regression(
    *penalties: Penalty, size: int = 6, ripple: float = 0.0, diagonal: bool = False, signal: float = 2.0
) -> Builder:
    """‖Σ Aᵢxᵢ − b‖²/2 + ridge + ripple·Σ cos(3x)/9, with square Aᵢ. A ripple makes it nonconvex."""

    def build(seed: int, dtype: Any) -> Model:
        rng = np.random.default_rng(seed)
        shape = (len(penalties), size, size)
        maps = rng.uniform(0.5, 1.5, shape) * np.eye(size) if diagonal else rng.normal(0, size**-0.5, shape)
        maps = (maps * np.linspace(1, 2, len(penalties))[:, None, None]).astype(dtype)
        wanted = (signal * rng.standard_normal(size)).astype(dtype)

        def misfit(z: Point) -> Array:
            return sum(a @ x for a, x in zip(maps, z, strict=True)) - wanted

        def f(z: Point) -> float:
            own = sum(np.sum(RIDGE / 2 * x * x + ripple / 9 * np.cos(3 * x)) for x in z)
            return np.sum(misfit(z) ** 2) / 2 + own

        def part(i: int, penalty: Penalty) -> Part:
            a, modulus = maps[i], spectral(maps[i]) ** 2 + RIDGE + ripple
            bound = np.abs(a.T.astype(np.float64) @ a).sum(axis=1) + RIDGE + ripple

            def minimiser(z: Point, centre: Array, weight: float) -> Array:
                pull = weight * centre - a.T @ (misfit(z) - a @ z[i])
                curvature = a.T.astype(pull.dtype) @ a + (RIDGE + weight) * np.eye(size, dtype=pull.dtype)
                if diagonal:
                    return penalty.prox(pull / np.diag(curvature), 1 / np.diag(curvature))
                return np.linalg.solve(curvature, pull)

            def pieces(name: str, z: Point) -> Array:
                cross = misfit(z) + wanted - a @ z[i]
                return {"ridge": RIDGE * z[i], "cross": a.T @ cross, "transpose": (a.T - a) @ misfit(z)}[name]

            return Part(
                gradient=lambda z: a.T @ misfit(z) + RIDGE * z[i] - ripple / 3 * np.sin(3 * z[i]),
                modulus=lambda z: modulus,
                penalty=penalty,
                convex=not ripple,
                minimiser=minimiser,
                diagonal=lambda z: bound.astype(z[i].dtype),
                pieces=pieces,
            )

        joint = spectral(np.hstack(list(maps))) ** 2 + RIDGE + ripple
        start = tuple(rng.standard_normal(size).astype(dtype) for _ in penalties)
        return Model(f, tuple(part(i, p) for i, p in enumerate(penalties)), start, joint)

    return build


def factorisation(
    left: Penalty, right: Penalty, shape: Sequence[int] = (8, 3, 7), noise: float = 0.2
) -> Builder:
    """‖UV − M‖²/2, whose moduli change along the run. Without noise it has an exact fit."""

    def build(seed: int, dtype: Any) -> Model:
        rng, (rows, rank, columns) = np.random.default_rng(seed), shape
        matrix = rng.random((rows, rank)) ** 2 @ rng.random((rank, columns)) ** 2
        matrix = (3 * matrix + noise * rng.standard_normal((rows, columns))).astype(dtype)
        parts = (
            Part(lambda z: (z[0] @ z[1] - matrix) @ z[1].T, lambda z: _gram(z[1]), left, True),
            Part(lambda z: z[0].T @ (z[0] @ z[1] - matrix), lambda z: _gram(z[0].T), right, True),
        )
        start = (rng.random((rows, rank)).astype(dtype), rng.random((rank, columns)).astype(dtype))
        return Model(lambda z: np.sum((z[0] @ z[1] - matrix) ** 2) / 2, parts, start)

    return build


def separation(seed: int, dtype: Any) -> Model:
    """ASAP's form: a smooth regulariser on each of two layers, and H = ‖x + y − b‖²/2 on their sum."""
    rng = np.random.default_rng(seed)
    signal = (np.repeat(rng.standard_normal(3), 4) + 0.3 * rng.standard_normal(12)).astype(dtype)

    def f(z: Point) -> float:
        return np.sum(np.sqrt(1 + np.diff(z[0]) ** 2)) + np.sum(np.log1p(z[1] ** 2))

    def edges(z: Point) -> Array:
        jumps = np.diff(z[0])
        return -np.diff(np.pad(jumps / np.sqrt(1 + jumps**2), 1))

    parts = (
        Part(edges, lambda z: 2 + 2 * np.cos(np.pi / 12).item(), NONE, True, own_prox=_towards(signal, 1)),
        Part(lambda z: 2 * z[1] / (1 + z[1] ** 2), lambda z: 2.0, own_prox=_towards(signal, 0)),
    )
    start = tuple((0.3 * rng.standard_normal(12)).astype(dtype) for _ in parts)
    return Model(f, parts, start, coupling=lambda z: np.sum((z[0] + z[1] - signal) ** 2) / 2)


def quartic(seed: int, dtype: Any) -> Model:
    """Σ (‖xᵢ‖⁴/4 − ⟨bᵢ, xᵢ⟩) + ‖x₀ − x₁‖²/2, which is 1-smooth only relative to the quartic kernel."""
    rng = np.random.default_rng(seed)
    pulls, start = rng.standard_normal((2, 2, 5)).astype(dtype)

    def f(z: Point) -> float:
        own = sum(np.sum(x * x) ** 2 / 4 - b @ x for b, x in zip(pulls, z, strict=True))
        return own + np.sum((z[0] - z[1]) ** 2) / 2

    def part(i: int) -> Part:
        return Part(lambda z: np.sum(z[i] ** 2) * z[i] - pulls[i] + z[i] - z[1 - i], lambda z: 1.0, L1, True)

    return Model(f, (part(0), part(1)), tuple(start))


def _gram(factor: Array) -> float:
    return float(np.linalg.eigvalsh(factor @ factor.T)[-1])


def _towards(signal: Array, other: int) -> Callable[[Array, float, Point], Array]:
    return lambda x, step, z: (x + step * (signal - z[other])) / (1 + step)
