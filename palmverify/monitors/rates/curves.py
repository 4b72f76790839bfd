"""Least-squares fits of decay curves on many windows at once.

One family holds both kinds of decay. With u = (k − K)/(K + 1) and K the last index, the curve is

    A (1 + c u)**(−r/c) + offset.

At c = 0 it is linear decay, and at c > 0 a shifted power with exponent r/c. The offset stands for a floor
that is only beginning to show; a hard floor takes the larger of the two terms in place of their sum. For
distances to the last iterate the curve's own final value is subtracted as well. A power may also carry the
last of an exponential transient, as a factor that fades early in the window.

SciPy's optimisers take one problem a call, and an audit needs a hundred of these in a few milliseconds.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from palmverify.arrays import Array
from palmverify.monitors.rates.bins import Bins

HEIGHT, PACE, BEND, OFFSET, TRANSIENT = range(5)
IDENTITY = np.eye(5)
STEPS = 12
FADING = 2.5  # a transient's time constant is the window's first k over this
FLOOR_SHARES = (0, 0.4, 0.7, 0.85, 0.95)  # of the last value
TINY_BEND = 1e-6  # stands for c = 0, where the formula is a limit


@dataclass(frozen=True)
class Curves:
    """One row for each pair of a model and a window.

    `start` is the window's first bin, `free` marks the parameters that were fitted, `misfit` is the weighted
    sum of squared `residuals`, and `covariance` takes the weights as inverse variances.
    """

    start: NDArray[np.intp]
    free: NDArray[np.bool_]
    parameters: Array
    residuals: Array
    misfit: Array
    covariance: Array


def _log_shape(u: Array, bend: Array) -> tuple[Array, Array]:
    """−log(1 + c u)/c and its derivative in c."""
    bend = np.where(np.abs(bend) < TINY_BEND, TINY_BEND, bend)
    base = np.maximum(1 + bend * u, 1e-9)
    shape = -np.log(base) / bend
    return shape, -(shape + u / base) / bend


def _evaluate(
    parameters: Array, u: Array, fading: Array, hard: Array, reference: float | None
) -> tuple[Array, Array]:
    """The logarithm of each curve at `u`, and its Jacobian with the parameters on the middle axis."""
    height, pace, bend, offset, transient = parameters.T[:, :, None]
    shape, by_bend = _log_shape(u, bend)
    # Everything is relative to the main term, which may span more decades than a float does.
    inverse = np.exp(np.minimum(-pace * shape, 50))
    main = np.ones_like(shape)
    jacobian = np.stack([main, shape, pace * by_bend, inverse, fading], axis=1)
    if reference is not None:
        final, final_by_bend = _log_shape(np.array(reference), bend)
        share = np.exp(np.minimum(pace * final, 50)) * inverse
        main -= share
        jacobian[:, PACE] -= share * final
        jacobian[:, BEND] -= share * pace * final_by_bend
    floor = offset * inverse
    hidden = hard * (floor > main)  # 1 where a hard floor hides the curve
    seen = 1 - hard + hidden  # 1 where the floor counts
    jacobian[:, PACE:OFFSET] *= 1 - hidden[:, None]
    jacobian[:, OFFSET] *= seen
    total = np.maximum(main * (1 - hidden) + floor * seen, 1e-9)
    jacobian[:, PACE:TRANSIENT] /= total[:, None]
    return height + pace * shape + np.log(total) + transient * fading, jacobian


def _first_guess(u: Array, y: Array, weights: Array, bend: Array, floored: NDArray[np.bool_]) -> Array:
    """The best straight-line fit to what is left of `y` above each of a few floors."""
    shape, _ = _log_shape(u, bend[:, None])
    guesses, misfits = [], []
    for level in FLOOR_SHARES:
        above = np.maximum(1 - level * np.exp(np.minimum(-y, 50)), 0.01)
        target, trust = y + np.log(above), weights * above**2
        shares = trust / trust.sum(axis=1, keepdims=True)
        mean = np.sum(shares * shape, axis=1)
        centred = shape - mean[:, None]
        pace = (shares * centred) @ target / np.sum(shares * centred**2, axis=1)
        height = shares @ target - pace * mean
        offset = level * np.exp(np.minimum(-height, 50))
        guesses.append(np.stack([height, pace, bend, offset, np.zeros_like(bend)], axis=1))
        curve = np.logaddexp(height[:, None] + pace[:, None] * shape, np.log(level))
        misfits.append(np.sum(weights * (y - curve) ** 2, axis=1))
    return np.array(guesses)[np.argmin(misfits, axis=0) * floored, np.arange(bend.size)]


def fit_curves(bins: Bins, variance: Array, starts: NDArray[np.intp], reference: int | None) -> Curves:
    """Fit q**k, (k + 1)**-p, k**-p and (k + s)**-p, with and without a floor, on each window.

    `reference` is the index of the iterate that distances were measured to, if any.
    """
    last = bins.centre[-1]
    u = (bins.centre - last) / (last + 1)
    final = None if reference is None else (reference - last) / (last + 1)
    first_bends = {
        "linear": 0.0,
        "from one": 1.0,
        "from zero": (last + 1) / last,
        "shifted": 0.9,
        "faded": 1.0,
    }
    models = [(name, floor) for name in first_bends for floor in ("none", "added")]
    models += [("from one", "hard"), ("faded", "hard")]
    names, floors = np.repeat(models, starts.size, axis=0).T
    start, always = np.tile(starts, len(models)), np.ones(names.size, dtype=bool)
    free = np.stack([always, always, names == "shifted", floors != "none", names == "faded"], axis=1)
    first_bend, hard = np.array([first_bends[name] for name in names]), 1.0 * (floors == "hard")[:, None]
    fading = np.exp(-FADING * np.maximum((bins.centre + 1) / (bins.centre[start, None] + 1) - 1, 0))
    weights = (np.arange(u.size) >= start[:, None]) / variance
    y = bins.mean - bins.mean[-1]

    def state(parameters: Array) -> tuple[Array, Array, Array, Array]:
        curve, jacobian = _evaluate(parameters, u, fading, hard, final)
        jacobian *= free[:, :, None]
        weighted, residuals = jacobian * weights[:, None], y - curve
        normal = weighted @ jacobian.transpose(0, 2, 1) + IDENTITY * (~free[:, :, None] + 1e-9)
        return residuals, np.sum(weights * residuals**2, axis=1), normal, weighted @ residuals[:, :, None]

    parameters = _first_guess(u, y, weights, first_bend, floors == "added")
    on_hard = hard[:, 0] > 0
    parameters[on_hard, OFFSET] = np.maximum(np.exp(np.minimum(-parameters[on_hard, HEIGHT], 10)), 1.01)
    current = state(parameters)
    damping = np.full(start.size, 1e-6)
    for _ in range(STEPS):  # Levenberg–Marquardt
        normal, gradient = current[2:]
        damped = normal * (1 + damping[:, None, None] * IDENTITY)
        trial = parameters + np.linalg.solve(damped, gradient)[:, :, 0]
        trial[:, OFFSET] = np.clip(trial[:, OFFSET], 0, 1e6)
        proposed = state(trial)
        better = proposed[1] < current[1]
        for old, new in zip((parameters, *current), (trial, *proposed), strict=True):
            old[better] = new[better]
        damping = np.where(better, np.maximum(damping / 10, 1e-10), damping * 30)
    residuals, misfit, normal, _ = current
    covariance = np.linalg.inv(normal * (1 + 1e-12 * IDENTITY)) * free[:, :, None]
    return Curves(start, free, parameters, residuals, misfit, covariance)
