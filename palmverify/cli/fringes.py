"""`palmverify fringes`: split an image into a scene and multiplicative fringes."""

from pathlib import Path
from typing import Annotated

import typer

from palmverify.cli.options import AsJson, check_output, print_json, report_json

AUDITED_SWEEPS = 20


def fringes(
    image: Annotated[Path, typer.Argument(metavar="IMAGE", help="An image file. Colour becomes grey.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the layers.")] = Path("layers"),
    angle: Annotated[
        float | None, typer.Option(help="Degrees anticlockwise from the vertical. Default: estimated.")
    ] = None,
    period: Annotated[float | None, typer.Option(help="The spacing in pixels. Default: estimated.")] = None,
    variation: Annotated[float, typer.Option(help="The weight of the scene's total variation.")] = 0.02,
    straightness: Annotated[float, typer.Option(help="Lower it for bent fringes.")] = 0.5,
    ceiling: Annotated[
        float | None, typer.Option(help="A grey level that scene × fringes may not pass.")
    ] = None,
    max_iterations: Annotated[int, typer.Option(metavar="N", min=1, help="The most sweeps of ASAP.")] = 600,
    as_json: AsJson = False,
) -> None:
    """Split an image into a scene and multiplicative fringes with ASAP, and audit the first sweeps.

    It writes scene.png, fringes.png (mid-grey is a factor of 1) and layers.npz, which holds both unrounded.

    Example: palmverify fringes interferogram.png --out layers
    """
    import numpy as np

    import palmverify as pv
    from palmverify.applications.fringes.separation import (
        fringe_geometry,
        fringe_layers,
        fringe_separation,
        fringe_start,
    )
    from palmverify.cli.fit_workflow import exit_status
    from palmverify.cli.progress import Meter
    from palmverify.files.results.layers import LayerFiles, save_layers

    files = LayerFiles.inside(out)
    for file in files:
        check_output(file, image)
    pixels = pv.files.read_image(image)
    found = fringe_geometry(pixels)
    angle, period = found[0] if angle is None else angle, found[1] if period is None else period
    problem = fringe_separation(
        pixels, angle=angle, period=period, variation=variation, straightness=straightness, ceiling=ceiling
    )
    start = fringe_start(pixels, ceiling)
    with Meter() as meter:
        run = pv.solve(problem, start, pv.ASAP(), max_iterations, 1e-6, callback=meter.sweeps(max_iterations))
    scene, pattern = fringe_layers(pixels, run.z)
    save_layers(files, pixels, scene, pattern)
    audited = min(run.iterations, AUDITED_SWEEPS)
    report = pv.audit(run, max_iterations=audited)

    misfit = float(np.linalg.norm(scene * pattern - pixels) / np.linalg.norm(pixels))
    if as_json:
        facts = {"shape": pixels.shape, "angle": angle, "period": period, "relative_error": misfit}
        outcome = {"status": str(run.status), "iterations": run.iterations, "files": list(map(str, files))}
        print_json(
            {**facts, **outcome, "ok": report.ok, "audited_sweeps": audited, "audit": report_json(report)}
        )
    else:
        typer.echo(f"Fringes at {angle:.1f} degrees from the vertical, {period:.1f} pixels apart.")
        typer.echo(
            f"{run.iterations} sweeps ({run.status}); scene × fringes is within {misfit:.2%} of the image."
        )
        typer.echo(f"Audit of the first {audited} sweeps:\n{report}\nWrote {', '.join(map(str, files))}")
    raise typer.Exit(exit_status(run, report))
