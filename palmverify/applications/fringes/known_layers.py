"""A generated image whose scene and fringes are known, and the measure of how well they are recovered."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from palmverify.applications.fringes.separation import SMALLEST_SIDE
from palmverify.arrays import Array, real_array
from palmverify.errors import InputError, count, positive


@dataclass(frozen=True, eq=False)
class FringeExample:
    """A generated image, and the layers that it is the noisy product of."""

    image: Array
    scene: Array
    fringes: Array


def fringe_example(
    size: int = 256, *, angle: float = 8.0, noise: float = 0.01, seed: int = 0
) -> FringeExample:
    """Discs and rectangles on a ramp, times slightly bent fringes of uneven contrast, plus noise.

    Examples
    --------
    >>> fringe_example().image.shape
    (256, 256)
    """
    size = count(size, "size", least=SMALLEST_SIDE)
    generator = np.random.default_rng(count(seed, "seed"))
    down, right = np.mgrid[:size, :size] / size - 0.5
    scene = 0.45 + 0.2 * down + 0.1 * right
    for shape in range(12):
        centre, extent = generator.uniform(-0.4, 0.4, 2), generator.uniform(0.04, 0.16, 2)
        u, v = np.abs(down - centre[0]) / extent[0], np.abs(right - centre[1]) / extent[1]
        scene[(np.hypot(u, v) if shape % 2 else np.maximum(u, v)) < 1] = generator.uniform(0.15, 0.75)
    cosine, sine = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    across, along = cosine * right - sine * down, cosine * down + sine * right
    phase = 2 * np.pi * size * (across + 0.01 * along**2) / 9
    fringes = 1 + (0.1 + 0.25 * np.exp(-12 * across**2)) * np.cos(phase)
    grain = positive(noise, "noise", or_zero=True) * generator.standard_normal(scene.shape)
    return FringeExample(scene * fringes + grain, scene, fringes)


def psnr(estimate: Any, truth: Any, peak: float = 1.0) -> float:
    """The peak signal-to-noise ratio in decibels, for values that range over `peak`.

    Examples
    --------
    >>> round(psnr([0.1, 0.9], [0.0, 1.0]), 6)
    20.0
    """
    found, known = real_array(estimate, "estimate"), real_array(truth, "truth")
    if found.shape != known.shape:
        raise InputError(f"the estimate has shape {found.shape}, but the truth has shape {known.shape}")
    error = float(np.mean((found - known) ** 2))
    return 10 * math.log10(positive(peak, "peak") ** 2 / error) if error else math.inf
