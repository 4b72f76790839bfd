"""`palmverify fringes`: split an image into a scene and multiplicative fringes."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from palmverify.arrays import Array

FORMAT = 1
AUDITED_SWEEPS = 20


def fringes(
    image: Annotated[Path, typer.Argument(help="An image file. Colour becomes grey.", show_default=False)],
    out: Annotated[Path, typer.Option(help="The folder for the layers.")] = Path("layers"),
    angle: Annotated[
        float | None, typer.Option(help="Degrees anticlockwise from the vertical. Default: estimated.")
    ] = None,
    period: Annotated[float | None, typer.Option(help="The spacing in pixels. Default: estimated.")] = None,
    variation: Annotated[float, typer.Option(help="The weight of the scene's total variation.")] = 0.02,
    straightness: Annotated[float, typer.Option(help="Lower it for bent fringes.")] = 0.5,
    ceiling: Annotated[
        float | None, typer.Option(help="A grey level that scene × fringes may not pass.")
    ] = None,
    iterations: Annotated[int, typer.Option(min=1, help="The most sweeps of ASAP.")] = 600,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Split an image into a scene and multiplicative fringes with ASAP, and audit the first sweeps.

    It writes scene.png, fringes.png (mid-grey is a factor of 1) and layers.npz, which holds both unrounded.

    Example: palmverify fringes interferogram.png --out layers
    """
    import numpy as np

    import palmverify as pv
    from palmverify.applications.fringes import (
        fringe_geometry,
        fringe_layers,
        fringe_separation,
        fringe_start,
    )
    from palmverify.atomic import atomic_path

    pixels = pv.files.read_image(image)
    files = [out / name for name in ("scene.png", "fringes.png", "layers.npz")]
    if any(file.exists() and file.samefile(image) for file in files):
        raise pv.InputError(f"a layer would overwrite {image}: choose another --out")
    found = fringe_geometry(pixels)
    angle, period = found[0] if angle is None else angle, found[1] if period is None else period
    problem = fringe_separation(
        pixels, angle=angle, period=period, variation=variation, straightness=straightness, ceiling=ceiling
    )
    start = fringe_start(pixels, ceiling)
    out.mkdir(parents=True, exist_ok=True)
    run = pv.solve(problem, start, pv.ASAP(), max_iterations=iterations, tolerance=1e-6)
    audited = min(run.iterations, AUDITED_SWEEPS)
    report = pv.audit(pv.solve(problem, start, pv.ASAP(), max_iterations=audited, tolerance=0))

    scene, pattern = fringe_layers(pixels, run.z)
    # Levels are kept as stored, except those of a floating-point image, which 8 bits would flatten.
    whole = pixels.max() <= 65535 and bool(np.all(pixels == np.round(pixels)))
    _write_png(
        files[0], scene if whole else scene * (65535 / pixels.max()), deep=not whole or pixels.max() > 255
    )
    _write_png(files[1], 127.5 * pattern, deep=False)
    with atomic_path(files[2]) as scratch:
        np.savez_compressed(scratch, format=FORMAT, scene=scene, fringes=pattern)

    misfit = float(np.linalg.norm(scene * pattern - pixels) / np.linalg.norm(pixels))
    if as_json:
        summary = {"format": FORMAT, "shape": pixels.shape, "angle": angle, "period": period}
        summary |= {"iterations": run.iterations, "status": str(run.status), "relative_error": misfit}
        typer.echo(json.dumps(summary | {"ok": report.ok, "files": [str(file) for file in files]}))
    else:
        typer.echo(f"Fringes at {angle:.1f} degrees from the vertical, {period:.1f} pixels apart.")
        typer.echo(
            f"{run.iterations} sweeps ({run.status}); scene × fringes is within {misfit:.2%} of the image."
        )
        typer.echo(f"Audit of the first {audited} sweeps:\n{report}\nWrote {', '.join(map(str, files))}")
    broke = run.status in (pv.Status.DIVERGED, pv.Status.STALLED)
    if broke or any(check.verdict == pv.Verdict.VIOLATED for check in report.checks):
        raise typer.Exit(1)


def _write_png(path: Path, levels: Array, *, deep: bool) -> None:
    import numpy as np
    from PIL import Image

    from palmverify.atomic import atomic_path

    rounded = np.clip(np.round(levels), 0, 65535 if deep else 255)
    with atomic_path(path) as scratch:
        Image.fromarray(rounded.astype(np.uint16 if deep else np.uint8)).save(scratch)
