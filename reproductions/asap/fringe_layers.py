"""The application that §2.2 describes: multiplicative fringe separation, by ASAP and by PALM."""

import numpy as np

from palmverify import applications
from palmverify.parameters.palm import ASAP, PALM
from palmverify.reproductions import style
from palmverify.reproductions.asap.runs import CEILING, Separation, separate
from palmverify.reproductions.experiment import Jobs, Results, Setup
from palmverify.reproductions.items import Item, Plot, Table
from palmverify.reproductions.jobs import Job

TIED = f"ASAP with x·y ≤ {CEILING}"
RUNS: dict[str, tuple[ASAP | PALM, float | None]] = {
    "ASAP": (ASAP(), None),
    "PALM": (PALM(), None),
    "PALM, long steps": (PALM(convex_gamma=0.55), None),
    TIED: (ASAP(), CEILING),
}


def _effort(setup: Setup) -> tuple[int, int]:
    """The image's side, and the sweeps."""
    return setup.profile.pick(smoke=(48, 200), quick=(256, 800), hour=(256, 2000), paper=(256, 2000))


def jobs(setup: Setup) -> Jobs:
    """One run of each method on the same image."""
    size, sweeps = _effort(setup)
    audited, cost = setup.profile.pick(smoke=5, quick=20, hour=100, paper=100), 1.5e-7 * size**2 * sweeps
    return {
        name: Job(
            separate,
            cost=cost,
            method=method,
            size=size,
            seed=0,
            sweeps=sweeps,
            audited=audited,
            ceiling=ceiling,
        )
        for name, (method, ceiling) in RUNS.items()
    }


def assemble(setup: Setup, results: Results) -> Item:
    """The pictures, the objectives, and the PSNR before and after."""
    size, sweeps = _effort(setup)
    rows: list[tuple[str | float | None, ...]] = [
        ("the input itself", *np.round(results["ASAP"].before, 1).tolist(), None, None)
    ]
    rows += [
        (name, *np.round(run.after, 1).tolist(), float(run.objective[-1]), round(float(run.seconds[-1]), 2))
        for name, run in results.items()
    ]
    header = ("method", "PSNR of the scene (dB)", "PSNR of the fringes (dB)", "objective", "CPU seconds")
    return Item(
        budget=f"one generated {size} × {size} image, {sweeps} sweeps of each method",
        paper_budget="none: the paper describes the model and shows no run",
        notes=[
            "The image is a known scene times known fringes, plus noise of deviation 0.01. The fit Σ (x·y "
            "− w)² and the smoothed total variation with potential (iv) are the paper's. The weights, and "
            "the regulariser that keeps the fringes straight and near 1, are ours; they were set on "
            "another generated image.",
            "All methods minimise one objective. ASAP linearises the regularisers and takes the prox of "
            "the fit, with the double step that a biconvex H allows. Total variation has no closed prox, "
            "so PALM linearises the fit too. Its terms are then boxes, so it may double its step as well "
            "(its Remark 3.2): those are the long steps.",
            "The last run adds a constraint that ties the two layers, as a sensor's saturation would. It "
            "cuts off the brightest pixels, so its objective is not comparable with the others.",
        ],
        plots=[_pictures(results["ASAP"], size), _objectives(results)],
        tables=[Table("psnr", "The layers against the known ones, with a peak of 1.", header, rows)],
        audits=[run.audit for run in results.values()],
    )


def _pictures(run: Separation, size: int) -> Plot:
    example = applications.fringe_example(size, seed=0)
    scenes, patterns = (0.0, 1.0), (0.6, 1.4)
    pictures = [
        (f"input, {run.before[0]:.1f} dB", example.image, scenes),
        (f"scene by ASAP, {run.after[0]:.1f} dB", run.scene, scenes),
        (f"fringes by ASAP, {run.after[1]:.1f} dB", run.fringes, patterns),
        ("input − scene × fringes", example.image - run.scene * run.fringes, (-0.05, 0.05)),
        ("true scene", example.scene, scenes),
        ("true fringes", example.fringes, patterns),
    ]
    figure, panels = style.panels(6, columns=3)
    figure.set_size_inches(10, 6)
    for axes, (title, picture, (low, high)) in zip(panels, pictures, strict=True):
        figure.colorbar(axes.imshow(picture, cmap="gray", vmin=low, vmax=high), shrink=0.75)
        axes.set_title(title)
        axes.set_axis_off()
    return Plot("layers", "The input, the layers that ASAP finds, and the true ones.", figure)


def _objectives(results: Results) -> Plot:
    figure, (by_sweep, by_time) = style.panels(2)
    for index, (name, run) in enumerate(results.items()):
        if name != TIED:
            by_sweep.plot(run.objective, label=name, **style.line(index))
            by_time.plot(run.seconds, run.objective, label=name, **style.line(index))
    by_sweep.set(xlabel="sweep", ylabel="objective")
    by_time.set(xlabel="CPU seconds", ylabel="objective")
    by_sweep.legend()
    return Plot("objective", "ASAP beside PALM.", figure)
