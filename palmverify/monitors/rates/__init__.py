"""Rates of convergence: measured on a sequence, and predicted by the theory."""

from palmverify.monitors.rates.fitting import fit_rate
from palmverify.monitors.rates.lojasiewicz import LojasiewiczEstimate, estimate_lojasiewicz
from palmverify.monitors.rates.rate import Rate, RateKind
from palmverify.monitors.rates.theory import predicted_rate

__all__ = ["LojasiewiczEstimate", "Rate", "RateKind", "estimate_lojasiewicz", "fit_rate", "predicted_rate"]
