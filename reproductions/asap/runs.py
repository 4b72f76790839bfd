"""The runs behind the items on ASAP."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

import palmverify as pv
from palmverify import applications
from palmverify.arrays import Array, Point
from palmverify.reproductions.items import Audit
from palmverify.reproductions.timed import timed_solve

TARGET = (0.3, 1.7)
CEILING = 0.8


def corner_path(start: tuple[float, float]) -> tuple[Array, Audit]:
    """ASAP's half steps toward `TARGET` inside the L-shaped set of Example 4.2(b), and their audit."""

    def indicator(z: Point) -> float:
        x, y = z[0].item(), z[1].item()
        return 0.0 if 0 <= x <= 2 and 0 <= y <= (2 if x >= 1 else 1) else math.inf

    def prox(index: int, point: Array, step: float, z: Point) -> Array:
        if index == 0:
            return np.clip(point, 0 if z[1].item() <= 1 else 1, 2)
        return np.clip(point, 0, 2 if z[0].item() >= 1 else 1)

    def block(index: int) -> pv.Block:
        return pv.Block(lambda z: z[index] - TARGET[index], 1.0, convex=True)

    problem = pv.Problem(
        lambda z: float(np.sum((np.concatenate(z) - TARGET) ** 2)) / 2,
        [block(0), block(1)],
        pv.Coupling(indicator, prox, convex=True),
        joint_lipschitz=1.0,
    )
    run = pv.solve(problem, ([start[0]], [start[1]]), pv.ASAP(gamma=8), 40, tolerance=0, record=True)
    path = [list(start)]
    for update in run.updates or ():
        path.append(list(path[-1]))
        path[-1][update.block] = update.value.item()
    return np.array(path), Audit.of(f"ASAP from {start}, 40 sweeps", pv.audit(run, progress=False))


@dataclass(frozen=True, eq=False)
class Separation:
    """One method's run on the generated image. The PSNR is (scene, fringes), before and after."""

    objective: Array
    seconds: Array
    scene: Array
    fringes: Array
    before: tuple[float, float]
    after: tuple[float, float]
    audit: Audit


def separate(
    method: pv.ASAP | pv.PALM, size: int, seed: int, sweeps: int, audited: int, ceiling: float | None
) -> Separation:
    """Separate the generated image, with the objective split for the method."""
    example = applications.fringe_example(size, seed=seed)
    problem = applications.fringe_separation(
        example.image, ceiling=ceiling, split="asap" if isinstance(method, pv.ASAP) else "palm"
    )
    start = applications.fringe_start(example.image, ceiling)

    def quality(z: Point) -> tuple[float, float]:
        scene, pattern = applications.fringe_layers(example.image, z)
        return applications.psnr(scene, example.scene), applications.psnr(pattern, example.fringes)

    report = pv.audit(pv.solve(problem, start, method, audited, tolerance=0), progress=False)
    run = timed_solve(problem, start, method, sweeps)
    scene, pattern = applications.fringe_layers(example.image, run.z)
    name = type(method).__name__ + ("" if ceiling is None else " under a ceiling")
    step = "" if getattr(method, "convex_gamma", None) is None else " with long steps"
    audit = Audit.of(f"{name}{step}, first {audited} sweeps", report)
    return Separation(run.objective, run.seconds, scene, pattern, quality(start), quality(run.z), audit)
