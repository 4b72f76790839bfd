"""`fit_rate`: the rate of decay of a sequence of errors."""

import math
from typing import Any

import numpy as np

from palmverify.arrays import EPSILON, Array, real_array
from palmverify.errors import InputError, positive
from palmverify.monitors.rates.floor import ends_in_a_jump, plateau
from palmverify.monitors.rates.rate import Rate, RateKind, undetermined
from palmverify.monitors.rates.selection import select_rate

SMALLEST_NORMAL = float(np.finfo(np.float64).tiny)


def fit_rate(errors: Any, *, floor: float = 0.0, to_last_iterate: bool | None = None) -> Rate:
    """Tell finite, linear and sublinear decay apart, and measure the factor or the exponent.

    The window starts past the transient and ends above the floor; both are found from the data. The answer is
    evidence about the iterations seen, not a proof of the asymptotic rate.

    Parameters
    ----------
    errors
        ``errors[k]`` at k = 0, 1, ...: distances, objective gaps or step norms. A negative value is taken for
        rounding error, so its size is a floor.
    floor
        A level at and below which values are known to be rounding error.
    to_last_iterate
        Whether the errors are measured to the last iterate, in place of the limit. They are then too small
        by about the last iterate's own error, and the fit allows for that. By default they are taken to be so
        if the last value, and no other near it, is zero.

    Returns
    -------
    Rate
        Its kind is ``undetermined``, with a reason, for a sequence that is short, not finite, not falling, or
        fitted equally well by both kinds.

    Examples
    --------
    >>> import numpy as np
    >>> k = np.arange(400)
    >>> round(fit_rate(0.9**k + 5 * 0.5**k + 1e-14).factor, 3)
    0.9
    >>> round(fit_rate((k + 20.0) ** -0.5 - 419**-0.5).exponent, 2)
    0.5
    >>> print(fit_rate([3, 2, 1, 0, 0, 0]).kind)
    finite
    """
    values = real_array(errors, "errors", finite=False)
    if values.ndim != 1:
        raise InputError(f"errors must be one sequence of numbers, not an array of shape {values.shape}")
    floor = positive(floor, "floor", or_zero=True)
    if not np.isfinite(values).all():
        return undetermined("the sequence is not finite")
    floor = max(floor, -float(values.min(initial=0)))
    indices = np.flatnonzero(values > max(floor, SMALLEST_NORMAL))
    if not indices.size:
        return undetermined("no value lies above the floor")
    k, logs, last = indices.astype(float), np.log(values[indices]), values.size - 1
    if to_last_iterate is None:
        to_last_iterate = bool(values[-1] == 0 and indices[-1] == last - 1)

    end, level = _above_the_floor(k, logs, floor, _precision(errors))
    at_rest = last - indices[end - 1] - to_last_iterate
    if at_rest > 0 and ends_in_a_jump(logs[:end], float(logs[end:].max(initial=level))):
        return Rate(RateKind.FINITE, window=(int(indices[end - 1]) + 1, last))
    if to_last_iterate:
        end = min(end, _far_from_the_last(k, logs, last))
    return select_rate(k[:end], logs[:end], last if to_last_iterate else None)


def _far_from_the_last(k: Array, logs: Array, last: int) -> int:
    """How many distances to keep: late ones say more about the last iterate than about the rate."""
    late = logs[min(int(np.searchsorted(k, 0.9 * last)), k.size - 1)]
    far = np.flatnonzero((k <= last / 2) | (logs > late + math.log(30)))
    return int(far[-1]) + 1 if far.size else 0


def _precision(errors: Any) -> float:
    return float(np.finfo(np.float32).eps) if getattr(errors, "dtype", None) == np.float32 else EPSILON


def _above_the_floor(k: Array, logs: Array, floor: float, precision: float) -> tuple[int, float]:
    """How many of the values lie clear of the floor, and the floor's logarithm."""
    peak = float(logs.max())
    found = plateau(k, logs)
    if found is None and floor == 0:
        # Iterates may be far larger than their first error, and their rounding with them.
        return k.size, peak + math.log(100 * precision)
    level, scatter = found or (math.log(floor), 0.0)
    clearance = float(np.clip((peak - level) / 5, math.log(2), math.log(1000))) + 2 * scatter
    clear = np.flatnonzero(logs > level + clearance)
    return (int(clear[-1]) + 1 if clear.size else 1), level
