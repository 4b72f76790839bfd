"""Multiplicative fringe separation: an image is a scene times a pattern of nearly straight fringes.

This is the instance of their family (14) that Nikolova and Tan describe in §2.2: a smoothed total variation
with potential (iv), and the fit Σₖ (xₖyₖ − wₖ)². They print no weights and no regulariser for the fringes, so
those are ours.
"""

import math
from typing import Any

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import LinearOperator

from palmverify.applications.bilinear.family import Split, bilinear_problem
from palmverify.applications.bilinear.fidelity import product_ceiling
from palmverify.applications.bilinear.potentials import Fair, Square
from palmverify.applications.bilinear.regularisers import PotentialSum, differences
from palmverify.arrays import Array, Point, real_array
from palmverify.errors import InputError, fraction, positive
from palmverify.problem import Problem
from palmverify.terms import Box

MOST_PIXELS = 4096 * 4096
SMALLEST_SIDE = 8


def _checked_image(image: Any) -> Array:
    """The image as float64."""
    shape = np.shape(image)
    if len(shape) != 2 or min(shape) < SMALLEST_SIDE or math.prod(shape) > MOST_PIXELS:
        raise InputError(
            f"the image must be grey, at least {SMALLEST_SIDE} pixels a side and at most {MOST_PIXELS:,} "
            f"in all; its shape is {shape}"
        )
    pixels = real_array(image, "the image")
    if pixels.max() <= 0:
        raise InputError("the image has no positive pixel")
    return pixels


def fringe_geometry(image: Any) -> tuple[float, float]:
    """The fringes' angle, in degrees anticlockwise from the vertical, and their period in pixels.

    Both are read from the strongest peak of the spectrum, after the scene's fall with frequency is divided
    out.

    Examples
    --------
    >>> from palmverify.applications import fringe_example
    >>> [round(number) for number in fringe_geometry(fringe_example(64, angle=30).image)]
    [30, 9]
    """
    pixels = _checked_image(image)
    rows, columns = pixels.shape
    windowed = (pixels - pixels.mean()) * np.outer(np.hanning(rows), np.hanning(columns))
    power = np.abs(np.fft.fft2(windowed)) ** 2
    down, right = np.fft.fftfreq(rows), np.fft.fftfreq(columns)
    peak = np.unravel_index(np.argmax(power * np.hypot(down[:, None], right)), power.shape)
    # The centre of mass around the peak places it between the spectrum's samples.
    near = np.arange(-2, 3)
    mass = power[np.ix_((peak[0] + near) % rows, (peak[1] + near) % columns)]
    shift = np.array(ndimage.center_of_mass(mass)) - 2 if mass.any() else np.zeros(2)
    up, across = -(down[peak[0]] + shift[0] / rows), right[peak[1]] + shift[1] / columns
    period = 1 / max(math.hypot(up, across), 1 / max(rows, columns))
    return (math.degrees(math.atan2(up, across)) + 90) % 180 - 90, period


def _local_mean(shape: tuple[int, ...], period: float) -> LinearOperator:
    """The mean over a square of about one period. It is symmetric and doubly stochastic, so its norm is 1."""
    width = 2 * int(min(period, *shape) / 2) + 1

    def blur(x: Array) -> Array:
        return ndimage.uniform_filter(x.reshape(shape), width, mode="reflect").ravel()

    return LinearOperator((math.prod(shape),) * 2, blur, blur, dtype=float)


def _along(shape: tuple[int, ...], angle: float) -> sparse.csr_array:
    """The derivative along the fringes at the centre of each square of four pixels."""
    steps = [sparse.eye_array(n - 1, n, k=1) - sparse.eye_array(n - 1, n) for n in shape]
    means = [abs(step) / 2 for step in steps]
    down, right = sparse.kron(steps[0], means[1], "csr"), sparse.kron(means[0], steps[1], "csr")
    return math.cos(math.radians(angle)) * down + math.sin(math.radians(angle)) * right


def fringe_separation(
    image: Any,
    *,
    angle: float | None = None,
    period: float | None = None,
    variation: float = 0.02,
    smoothing: float = 0.01,
    straightness: float = 0.5,
    anchor: float = 0.3,
    contrast: float = 0.9,
    ceiling: float | None = None,
    split: Split = "asap",
) -> Problem:
    """The problem of splitting an image w into a scene x and fringes y, with w ≈ x·y pixel by pixel.

    With s the brightest pixel and ψ the potential (iv), it minimises over (x, y)

        variation Σ ψ(‖∇x‖) + straightness Σ (∂y along the fringes)²
        + anchor Σ (y's mean over a period − 1)² + Σ (x·y − w/s)².

    The scene is in units of s, so no weight depends on the image's scale. `fringe_start` gives a start, and
    `fringe_layers` puts a solution back in the image's units.

    Parameters
    ----------
    angle, period
        The direction and spacing of the fringes. By default `fringe_geometry` finds them.
    smoothing
        The α of ψ.
    anchor
        Keeps the scene's shading out of y: (cx, y/c) fits the image as well as (x, y).
    contrast
        y stays within 1 ± contrast, and x between 0 and 1/(1 − contrast).
    ceiling
        A level, in the image's units, that x·y may not pass, such as a sensor's saturation. This constraint
        ties the two layers, and takes the place of the bounds of `contrast`.
    split
        `"asap"` or `"palm"`: the same objective, split for that method.

    Examples
    --------
    >>> import palmverify as pv
    >>> from palmverify.applications import fringe_example, psnr
    >>> example = fringe_example(48)
    >>> problem, start = fringe_separation(example.image), fringe_start(example.image)
    >>> run = pv.solve(problem, start, pv.ASAP(), max_iterations=400)
    >>> scene, fringes = fringe_layers(example.image, run.z)
    >>> psnr(scene, example.scene) > psnr(example.image, example.scene) + 10
    True
    """
    pixels = _checked_image(image)
    found = fringe_geometry(pixels)
    direction = found[0] if angle is None else float(real_array(angle, "angle"))
    blur = _local_mean(pixels.shape, found[1] if period is None else positive(period, "period"))
    reach = fraction(contrast, "contrast")
    total_variation = PotentialSum(
        Fair(positive(smoothing, "smoothing")),
        differences(pixels.shape),
        weight=positive(variation, "variation"),
        groups=2,
    )
    regularity = [
        PotentialSum(
            Square(), _along(pixels.shape, direction), weight=positive(straightness, "straightness")
        ),
        PotentialSum(Square(), blur, weight=positive(anchor, "anchor", or_zero=True), centre=1.0, norm=1.0),
    ]
    boxes = (Box(0, 1 / (1 - reach)), Box(1 - reach, 1 + reach))
    constraint = boxes if ceiling is None else product_ceiling(positive(ceiling, "ceiling") / pixels.max())
    return bilinear_problem(
        pixels / pixels.max(), total_variation, regularity, constraint=constraint, split=split
    )


def fringe_start(image: Any, ceiling: float | None = None) -> Point:
    """The feasible start that takes the whole image for the scene, with no fringes.

    Examples
    --------
    >>> [float(layer.max()) for layer in fringe_start(np.full((8, 8), 200))]
    [1.0, 1.0]
    """
    pixels = _checked_image(image)
    return np.clip(pixels, 0, ceiling) / pixels.max(), np.ones(pixels.shape)


def fringe_layers(image: Any, z: Point) -> Point:
    """The scene in the image's units, and the fringes scaled to a mean of 1, from a point of the problem.

    Examples
    --------
    >>> image = np.full((8, 8), 200)
    >>> [float(layer.max()) for layer in fringe_layers(image, fringe_start(image))]
    [200.0, 1.0]
    """
    level = float(z[1].mean()) or 1.0
    return z[0] * (_checked_image(image).max() * level), z[1] / level
