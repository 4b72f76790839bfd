"""An estimate of the Łojasiewicz exponent θ in |F − F*|**θ ≤ c dist(0, ∂F)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from palmverify.arrays import Array, real_array
from palmverify.errors import InputError
from palmverify.monitors.rates.fitting import fit_rate
from palmverify.monitors.rates.floor import slope
from palmverify.monitors.rates.rate import RateKind


@dataclass(frozen=True)
class LojasiewiczEstimate:
    """The exponent `theta` (None if the data show none), the values left open, the k used, and a remark."""

    theta: float | None
    interval: tuple[float, float] | None = None
    window: tuple[int, int] | None = None
    reason: str = ""


def estimate_lojasiewicz(gaps: Any, slopes: Any = None) -> LojasiewiczEstimate:
    """Estimate θ along a run. Other directions of approach may need a larger one.

    Parameters
    ----------
    gaps
        F(z_k) − F* at k = 0, 1, ...; the last objective may stand for F*.
    slopes
        dist(0, ∂F(z_k)), or anything proportional to it, such as PALM's step norms. Then θ is the slope of
        their logarithm against that of the gaps, whatever method made the points. Without them θ is read from
        the decay of the gaps, which for an exact descent method is k**(−1/(2θ − 1)), linear at θ ≤ 1/2, and
        finite at θ = 0.

    Examples
    --------
    >>> import numpy as np
    >>> x = (np.arange(200) + 1.0) ** -0.5  # on F(x) = x**4
    >>> round(estimate_lojasiewicz(x**4, 4 * x**3).theta, 3), round(estimate_lojasiewicz(x**4).theta, 3)
    (0.75, 0.75)
    """
    values = real_array(gaps, "gaps", finite=False)
    norms = None if slopes is None else real_array(slopes, "slopes", finite=False)
    if norms is not None and norms.shape != values.shape:
        raise InputError(f"gaps and slopes must have one shape, not {values.shape} and {norms.shape}")
    rate = fit_rate(values)
    if rate.window is None:
        return LojasiewiczEstimate(None, reason=rate.reason)
    if rate.interval is None:
        return LojasiewiczEstimate(0.0, None, rate.window, "the run ends in finitely many steps, as at θ = 0")
    if norms is not None:
        return _from_slopes(values, norms, rate.window)
    if rate.kind == RateKind.LINEAR or rate.exponent is None:
        return LojasiewiczEstimate(0.5, (0.0, 0.5), rate.window, "a linear rate fits every θ up to 1/2")
    if rate.exponent <= 1:
        return LojasiewiczEstimate(None, reason="the gaps fall more slowly than any θ < 1 allows")
    theta, high, low = ((1 + 1 / max(p, 1)) / 2 for p in (rate.exponent, *rate.interval))
    return LojasiewiczEstimate(theta, (low, high), rate.window)


def _from_slopes(gaps: Array, slopes: Array, window: tuple[int, int]) -> LojasiewiczEstimate:
    k = np.arange(window[0], window[1] + 1)
    k = k[(gaps[k] > 0) & (slopes[k] > 0) & np.isfinite(slopes[k])]
    if k.size < 6:
        return LojasiewiczEstimate(None, reason="too few gaps and slopes are positive")
    y = np.log(slopes[k])
    # Gaps to the last objective lack that objective's own gap: add the amount that straightens the curve.
    missing = gaps[k].min() * np.append(0, np.geomspace(1e-3, 1e2, 200) if gaps[-1] == 0 else [])
    x = min((np.log(gaps[k] + amount) for amount in missing), key=lambda x: slope(x, y)[1] * float(x.std()))
    theta, error = slope(x, y)
    # The two halves disagree where the curve bends, which the standard error alone would miss.
    halves = [slope(x[part], y[part])[0] for part in np.array_split(np.arange(k.size), 2)]
    interval = (min(theta - 2.5 * error, *halves), max(theta + 2.5 * error, *halves))
    return LojasiewiczEstimate(theta, interval, (int(k[0]), int(k[-1])))
