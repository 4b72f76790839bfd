"""Choosing the window and the kind of decay among the fitted curves."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from palmverify.arrays import Array
from palmverify.monitors.rates.bins import Bins
from palmverify.monitors.rates.curves import BEND, OFFSET, PACE, TRANSIENT, Curves, fit_curves
from palmverify.monitors.rates.rate import Rate, RateKind, undetermined

FEWEST_VALUES = 10
SHORT = 30
STARTS = (0, 0.002, 0.005, 0.01, 0.02, 0.035, 0.06, 0.09, 0.13, 0.18, 0.25, 0.33, 0.42, 0.52, 0.65, 0.8)
MODEL_ERROR = 0.0005  # no real sequence follows a formula more closely than this, in its logarithm
BINNING_ERROR = 0.001  # the relative bias of an exponent that the curvature inside a bin can cause
LARGEST_EXPONENT = 12  # over the windows of a real run, a higher power looks like linear decay
LARGEST_DRIFT = 1.35  # by how much the pace of a linear decay may change across its window

# Costs in units of chi-square, in which a bin that fits costs 1.
PARAMETER_COST = 6.0
DROPPED_BIN_COST = 2.0
DECISIVE = 4.0


@dataclass(frozen=True)
class _Candidates:
    """The fitted curves, each with its kind, its factor or exponent, a standard error, and a score."""

    curves: Curves
    kind: NDArray[np.str_]
    value: Array
    error: Array
    score: Array


def _quantile(values: Array, votes: Array, share: float) -> int:
    """The row of the weighted quantile."""
    order = np.argsort(values)
    return int(order[np.searchsorted(np.cumsum(votes[order]), share * votes.sum())])


def _fallen(bins: Bins, share: float) -> int:
    """The last bin that has not yet fallen by this share of the whole fall."""
    level = bins.mean.max() - share * (bins.mean.max() - bins.mean[-1])
    return int(np.flatnonzero(bins.mean >= level)[-1])


def _halfway(bins: Bins) -> int:
    """The bin by which half of the run and a third of the fall are over."""
    return max(int(np.searchsorted(bins.first, 0.53 * bins.centre[-1])), _fallen(bins, 1 / 3))


def _dispersion(curves: Curves, bins: Bins, variance: Array) -> float:
    """By how much the noise is understated: real sequences wander in ways that neighbours do not reveal."""
    half = curves.start[curves.start <= _halfway(bins)].max()
    row = np.argmin(np.where(curves.start == half, curves.misfit, np.inf))
    scaled = (curves.residuals[row] / np.sqrt(variance))[half:]
    excess = float(curves.misfit[row]) / (scaled.size - 3)
    if excess <= 1:
        return 1.0
    correlation = float(np.clip(scaled[1:] @ scaled[:-1] / (scaled @ scaled), 0, 0.8))
    return 1 + (excess - 1) * (1 + correlation) / (1 - correlation)


def _rank(curves: Curves, bins: Bins, dispersion: float) -> _Candidates:
    pace, bend = curves.parameters[:, PACE], curves.parameters[:, BEND]
    length = bins.centre[-1] + 1
    drift = 1 - bend * (bins.centre[-1] - bins.centre[curves.start]) / length
    power = (bend > 0) & (pace > 0) & (pace <= LARGEST_EXPONENT * bend)
    steady = (pace > 0) & (drift > 1 / LARGEST_DRIFT) & (drift < LARGEST_DRIFT)
    kind = np.select([power, steady], [RateKind.SUBLINEAR, RateKind.LINEAR], RateKind.UNDETERMINED)

    divisor = np.where(power, bend, 1)
    value = np.where(power, pace / divisor, np.exp(-np.abs(pace) / length))
    derivative = np.zeros_like(curves.parameters)
    derivative[:, PACE] = np.where(power, 1 / divisor, value / length)
    derivative[:, BEND] = np.where(power, -value / divisor, 0)
    variance = dispersion * np.einsum("ci,cij,cj->c", derivative, curves.covariance, derivative)

    # A negative shift is more often a transient in disguise than a delayed start, so it costs double.
    extra = curves.free[:, [BEND, OFFSET, TRANSIENT]].sum(axis=1) + (bend > 1 + 2 / length)
    score = curves.misfit / dispersion + PARAMETER_COST * extra + DROPPED_BIN_COST * curves.start
    # An unshifted power that is too steep to count is a poor copy of the linear model, and no rival to it.
    score[~curves.free[:, BEND] & (bend > 0) & ~power] = np.inf
    return _Candidates(curves, kind, value, np.sqrt(np.abs(variance)), np.nan_to_num(score, nan=np.inf))


def _objection(found: _Candidates, row: int, bins: Bins, variance: Array) -> str | None:
    """Why the best curve does not settle the kind, if it does not."""
    start, kind = found.curves.start[row], found.kind[row]
    residuals = found.curves.residuals[row, start:]
    fitted = bins.mean[start:] - residuals
    drop = float(fitted[0] - fitted[-1])
    scatter = math.sqrt(float(np.average(residuals**2, weights=1 / variance[start:])))
    if drop < max(0.2, 4 * scatter):
        return "the sequence does not fall clearly enough"
    if kind == RateKind.UNDETERMINED:
        return "the decay is neither geometric nor a power"
    if found.score[found.kind != kind].min(initial=np.inf) < found.score[row] + DECISIVE:
        return "linear and sublinear decay fit about equally well"
    if bins.first[start] > 0.55 * bins.centre[-1] and (kind == RateKind.SUBLINEAR or drop < 3):
        return "the sequence has only just left its transient"
    # A shifted cube that falls by `drop` leaves a straight line by drop² / 80, in root mean square.
    if kind == RateKind.LINEAR and drop**2 / 80 * math.sqrt(float(np.sum(1 / variance[start:]))) < 2:
        return "the sequence falls too little to tell linear decay from a shifted power"
    return None


def select_rate(k: Array, logs: Array, reference: int | None) -> Rate:
    """The rate of the values exp(`logs`) at the indices `k`, all of which lie above the floor."""
    if k.size < FEWEST_VALUES:
        return undetermined(f"fewer than {FEWEST_VALUES} values lie above the floor")
    bins = Bins.of(k, logs)
    variance = bins.noise**2 / bins.size + MODEL_ERROR**2
    starts = np.union1d(np.searchsorted(bins.first, np.multiply(STARTS, k[-1])), [_fallen(bins, 0.01) + 1])
    starts = starts[starts <= bins.first.size - 8]
    with np.errstate(all="ignore"):  # a wild trial step overflows, and is then rejected
        curves = fit_curves(bins, variance, starts, reference)
        dispersion = _dispersion(curves, bins, variance)
        found = _rank(curves, bins, dispersion)
    row = int(np.argmin(found.score))
    if reason := _objection(found, row, bins, variance * dispersion):
        return undetermined(reason)

    # The best curve alone tends to keep the last of the transient, so every curve of its kind gets a vote.
    votes = np.where(found.kind == found.kind[row], np.exp((found.score[row] - found.score) / DECISIVE), 0)
    chosen = _quantile(found.value, votes, 0.5)
    reach = 2 * found.error + (BINNING_ERROR * found.value if found.kind[row] == RateKind.SUBLINEAR else 0)
    lows, highs = found.value - reach, found.value + reach
    low = max(float(lows[_quantile(lows, votes, 0.15)]), 0.0)
    high = float(highs[_quantile(highs, votes, 0.85)])
    value, window = float(found.value[chosen]), (int(bins.first[curves.start[chosen]]), int(k[-1]))
    if found.kind[row] == RateKind.LINEAR:
        return Rate(RateKind.LINEAR, factor=value, interval=(low, min(high, 1.0)), window=window)
    # The start of almost any run passes for some power, so a short one must pin its exponent down.
    if high - low > (0.25 * value if k.size < SHORT else max(value, 0.5)):
        return undetermined(f"the decay slows down, but powers from {low:.2g} to {high:.2g} all fit")
    return Rate(RateKind.SUBLINEAR, exponent=value, interval=(low, high), window=window)
