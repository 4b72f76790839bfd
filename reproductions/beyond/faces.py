"""NMF of faces with smooth parts: a term with an iterative prox beside a nonconvex one."""

import math
from typing import NamedTuple

import numpy as np

import palmverify as pv
from palmverify import applications
from palmverify.arrays import Array, Point
from palmverify.parameters.schedules import Adaptive, Constant
from palmverify.problem import evaluate
from palmverify.reproductions import style
from palmverify.reproductions.beyond.races import NO_PAPER
from palmverify.reproductions.data.loading import load_matrix
from palmverify.reproductions.experiment import Jobs, Results, Setup
from palmverify.reproductions.items import Audit, Cell, Item, Plot, Table
from palmverify.reproductions.jobs import Job
from palmverify.reproductions.sources import Source

DATA = "cbcl"
WEIGHT, INERTIA = 0.3, 0.2
# The curvatures change along the run. The audit says whether this much room was enough.
ROOM = 1.25
SCHEDULES = {"adaptive": Adaptive(1.0), "every prox to the rounding floor": Constant(0.0)}


def _on_spheres(V: Array) -> float:
    return 0.0 if V.min() >= 0 and np.allclose(np.linalg.norm(V, axis=1), 1, rtol=0, atol=1e-13) else math.inf


def _onto_spheres(V: Array, step: float) -> Array:
    """In each row, the nearest nonnegative unit vector. A row with no positive entry keeps its largest."""
    kept = np.maximum(V, 0.0)
    empty = np.flatnonzero(~kept.any(axis=1))
    kept[empty, V[empty].argmax(axis=1)] = 1.0
    return kept / np.linalg.norm(kept, axis=1, keepdims=True)


# Without a fixed scale for V, the parts could shrink their variation away.
UNIT_ROWS = pv.terms.Custom(_on_spheres, _onto_spheres)


class Fit(NamedTuple):
    """The parts with their error and variation, and what it took to find them."""

    parts: Array
    error: float
    variation: float
    objective: float
    inner_iterations: int | None = None


class Smoothing(NamedTuple):
    """Plain NMF, the run from it with each schedule, and the audit of the adaptive one."""

    fits: dict[str, Fit]
    audit: Audit
    verdict: str
    covered_by: tuple[str, ...]


def smooth(source: Source, rank: int, sweeps: int, audited: int) -> Smoothing:
    """Minimise ‖M − UV‖²/2 + weight · TV(U) over U ≥ 0 and V ≥ 0 with unit rows, starting from plain NMF."""
    M = np.asarray(load_matrix(source))
    side = math.isqrt(len(M))
    variation = pv.terms.TotalVariation(WEIGHT, shape=(side, side), nonnegative=True)
    problem = applications.factorisation(M, rank, variation, UNIT_ROWS)
    plain = pv.TITAN(order=applications.nmf_repeats(M, rank))
    U, V = pv.solve(applications.plain_nmf(M, rank), applications.nmf_start(M, rank), plain, 100).z
    start = U * np.linalg.norm(V, axis=1), _onto_spheres(V, 1.0)
    left, right = (evaluate(block.lipschitz, start, "ℓ") or 0.0 for block in problem.blocks)
    sigma = ROOM * left / (2 * (1 - INERTIA)), ROOM * right / (1 - 2 * INERTIA)

    def fit(z: Point, inner_iterations: int | None = None) -> Fit:
        error = applications.relative_error(M, z)
        return Fit(z[0], error, variation.value(z[0]) / WEIGHT, problem.objective(z), inner_iterations)

    runs = {
        name: pv.solve(problem, start, pv.InexactPALM(sigma, schedule, inertia=INERTIA), sweeps, 0)
        for name, schedule in SCHEDULES.items()
    }
    fits = {"plain NMF": fit(start)} | {
        name: fit(r.z, int(r.inner_iterations.sum())) for name, r in runs.items()
    }
    report = pv.audit(runs["adaptive"], max_iterations=audited, progress=False)
    audit = Audit.of(f"smooth parts, adaptive, {report.iterations} sweeps", report)
    return Smoothing(fits, audit, str(report.verdict), tuple(report.covered_by))


def _effort(setup: Setup) -> dict[str, int]:
    rank, sweeps, audited = setup.profile.pick(
        smoke=(3, 5, 2), quick=(16, 200, 10), hour=(16, 200, 200), paper=(16, 200, 200)
    )
    return {"rank": rank, "sweeps": sweeps, "audited": audited}


def jobs(setup: Setup) -> Jobs:
    """The one comparison."""
    cost = setup.profile.pick(smoke=0.5, quick=8, hour=17, paper=17)
    return {"run": Job(smooth, cost=cost, source=setup.sources[DATA], **_effort(setup))}


def _mosaic(parts: Array) -> Array:
    """The parts side by side, each scaled to its own peak. The images are stored column after column."""
    side, columns = math.isqrt(len(parts)), math.ceil(math.sqrt(parts.shape[1]))
    mosaic = np.full((math.ceil(parts.shape[1] / columns) * (side + 1) - 1, columns * (side + 1) - 1), np.nan)
    for index, part in enumerate(parts.T):
        top, left = ((side + 1) * place for place in divmod(index, columns))
        mosaic[top : top + side, left : left + side] = part.reshape(side, side).T / (part.max() or 1.0)
    return mosaic


def assemble(setup: Setup, results: Results) -> Item:
    """The parts before and after, and what the adaptive tolerance saves."""
    found, effort, real = results["run"], _effort(setup), setup.sources[DATA].real
    figure, panels = style.panels(2)
    figure.set_size_inches(8.8, 4.6)
    for axes, name, title in zip(
        panels, ("plain NMF", "adaptive"), ("plain NMF", "with total variation"), strict=True
    ):
        mosaic = _mosaic(found.fits[name].parts)
        axes.imshow(mosaic, cmap="gray", interpolation="nearest")
        axes.set_title(f"{title}: error {found.fits[name].error:.1%}")
        axes.set_axis_off()
        axes.set_xlim(-3, len(mosaic.T) + 2)
    rows: list[tuple[Cell, ...]] = [
        (name, fit.objective, fit.error, fit.variation, fit.inner_iterations)
        for name, fit in found.fits.items()
    ]
    header = ("run", "objective", "relative error", "variation of the parts", "inner iterations")
    images = "CBCL faces" if real else "generated images"
    covered = ", ".join(found.covered_by) or "no result"
    summary = f"NMF with smooth parts is covered by {covered}, and its audit's verdict is “{found.verdict}”."
    return Item(
        budget=f"{images}, rank {effort['rank']}, {effort['sweeps']} sweeps",
        paper_budget=NO_PAPER,
        summary=summary,
        notes=[
            f"We minimise ‖M − UV‖²/2 + {WEIGHT} TV(U), where each column of U ≥ 0 is an image "
            "and each row of V ≥ 0 has length 1. The prox of the total variation is iterative, and stops on "
            "its duality gap. The set of V is not convex, and its projection is exact.",
            f"The runs start from plain NMF. They have the inertia {INERTIA}, and each σ is {ROOM} times the "
            f"least that the theory allows at the start. {summary}",
        ],
        plots=[Plot("parts", "The parts, which are the columns of U.", figure, shows_data=real)],
        tables=[Table("effort", "The start, and the end of the run with each tolerance.", header, rows)],
        audits=[found.audit],
        data="real" if real else "stand-in",
    )
