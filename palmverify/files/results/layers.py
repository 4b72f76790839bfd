"""Writing the layers of a fringe separation."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from palmverify.arrays import Array
from palmverify.atomic import atomic_path

FORMAT = 1


class LayerFiles(NamedTuple):
    """Where the two images and their unrounded values go."""

    scene: Path
    fringes: Path
    arrays: Path

    @classmethod
    def inside(cls, folder: Path) -> "LayerFiles":
        return cls(folder / "scene.png", folder / "fringes.png", folder / "layers.npz")


def save_layers(files: LayerFiles, image: Array, scene: Array, fringes: Array) -> None:
    """Write the scene with the depth of `image`, and the fringes with mid-grey for a factor of 1."""
    # Levels are kept as stored, except those of a floating-point image, which 8 bits would flatten.
    white = image.max()
    whole = white <= 65535 and bool(np.all(image == np.round(image)))
    _write_png(files.scene, scene if whole else scene * (65535 / white), deep=not whole or white > 255)
    _write_png(files.fringes, 127.5 * fringes, deep=False)
    with atomic_path(files.arrays) as scratch:
        np.savez_compressed(scratch, format=FORMAT, scene=scene, fringes=fringes)


def _write_png(path: Path, levels: Array, *, deep: bool) -> None:
    rounded = np.clip(np.round(levels), 0, 65535 if deep else 255)
    with atomic_path(path) as scratch:
        Image.fromarray(rounded.astype(np.uint16 if deep else np.uint8)).save(scratch)
