"""Table 1: the asymptotic rates, each measured on a problem of known exponent."""

from dataclasses import dataclass

import numpy as np

from palmverify.monitors.rates import Rate, RateKind, predicted_rate
from palmverify.parameters.schedules import Constant, Geometric, Power, Schedule
from palmverify.reproductions import style
from palmverify.reproductions.experiment import Jobs, Results, Setup
from palmverify.reproductions.items import Item, Plot, Table
from palmverify.reproductions.jobs import Job
from palmverify.reproductions.palm_i.rates.runs import audit_rate, measure_rate
from palmverify.reproductions.profiles import Profile
from palmverify.reproductions.verdicts import Row, Support, about, statement_row

MARGIN = 0.05  # the accuracy of a fitted exponent
THETAS = {"0": 0.0, "1/2": 0.5, "2/3": 2 / 3, "3/4": 0.75}
SCHEDULES: dict[str, Schedule] = {
    "ε = 0": Constant(0),
    "ε = 0.1 · 0.9^k": Geometric(0.1, 0.9),
    "ℓ = 1.25": Power(0.1, 1.25),
    "ℓ = 3": Power(0.1, 3.0),
}
_SPEED = [RateKind.SUBLINEAR, RateKind.LINEAR, RateKind.FINITE]

SETTING_NOTE = (
    "The problem is to minimise φ(x) + φ(y) + φ((x − y)/2) over [0, 1]², where φ(t) = |t|ᵖ/p with p = 1/(1 "
    "− θ), or φ(t) = t at θ = 0. Its exponent at the minimiser 0 is exactly θ. PALM-I runs with σ = 1.1 L, "
    "and with a subsolver that moves away from the exact projection until √r = ε. A power schedule is ε = "
    "0.1/(k + 1)^ℓ. Distances are to the true minimiser."
)


def sweeps_of(setup: Setup) -> int:
    """The length of each run."""
    return setup.profile.pick(smoke=100, quick=1000, hour=3000, paper=10_000)


def rate_job(setup: Setup, theta: float, schedule: Schedule) -> Job:
    """The job that measures one rate."""
    sweeps = sweeps_of(setup)
    return Job(measure_rate, cost=sweeps / 1300, theta=theta, schedule=schedule, sweeps=sweeps)


def support_of(setup: Setup) -> Support:
    """The smoke profile's runs are too short to be asymptotic."""
    return Support.REDUCED if setup.profile is Profile.SMOKE else Support.FULL


@dataclass(frozen=True)
class Comparison:
    """A proved bound beside a measured rate."""

    bound: Rate
    measured: Rate

    @property
    def _lead(self) -> float:
        """By how much the measured decay is faster: infinite between kinds, and NaN if it is undetermined."""
        if self.measured.kind == RateKind.UNDETERMINED:
            return np.nan
        kinds = _SPEED.index(self.measured.kind) - _SPEED.index(self.bound.kind)
        return kinds * np.inf if kinds else (self.measured.exponent or 0.0) - (self.bound.exponent or 0.0)

    @property
    def respected(self) -> bool:
        return self._lead >= -MARGIN

    @property
    def attained(self) -> bool:
        return abs(self._lead) <= MARGIN


def _words(rate: Rate) -> str:
    if rate.exponent is not None:
        return f"k^−{rate.exponent:.3g}"
    return str(rate.kind) if rate.factor is None else f"linear, {rate.factor:.3g}^k"


def jobs(setup: Setup) -> Jobs:
    """One run for each exponent and schedule, and an audit for each exponent."""
    runs = {
        (a, b): rate_job(setup, theta, schedule)
        for a, theta in THETAS.items()
        for b, schedule in SCHEDULES.items()
    }
    sweeps = setup.profile.pick(smoke=10, quick=100, hour=300, paper=300)
    audits = {
        (name, "audit"): Job(
            audit_rate, cost=sweeps / 400, theta=theta, schedule=Power(0.1, 1.25), sweeps=sweeps
        )
        for name, theta in THETAS.items()
    }
    return runs | audits


def assemble(setup: Setup, results: Results) -> Item:
    """Each row of the table, judged by whether the measured decay is at least as fast as the bound."""
    compared = {
        (theta, schedule): Comparison(predicted_rate(THETAS[theta], SCHEDULES[schedule]), result.rate)
        for (theta, schedule), result in results.items()
        if schedule in SCHEDULES
    }
    details = [
        (
            *key,
            _words(pair.bound),
            _words(pair.measured),
            "{:.4g} to {:.4g}".format(*pair.measured.interval) if pair.measured.interval else None,
            "{} to {}".format(*pair.measured.window) if pair.measured.window else None,
            "yes" if pair.attained else "no",
            None if results[key].theta is None else round(results[key].theta, 3) + 0.0,
        )
        for key, pair in compared.items()
    ]
    header = ("θ", "tolerances", "bound", "measured", "interval", "window", "bound attained", "estimated θ")
    loose = [
        f"θ = {theta} with {schedule}"
        for (theta, schedule), pair in compared.items()
        if pair.respected and not pair.attained
    ]
    return Item(
        budget=f"{len(compared)} runs of {sweeps_of(setup)} sweeps",
        paper_budget="none: the table is proved, not measured",
        notes=[
            SETTING_NOTE,
            f"The rates are upper bounds, so a row agrees if its exponent is at most {MARGIN} below the "
            "bound's, or if its kind is at least as fast. The theorems give no factor for a linear rate, "
            "so such a bound counts as attained if the kind is the same.",
            f"The bound is attained in {sum(pair.attained for pair in compared.values())} of "
            f"{len(compared)} rows. The runs are faster for: {'; '.join(loose) or 'none'}. The exponent ℓ − "
            "1 comes from adding up all later errors, and on these problems each step forgets part of the "
            "errors before it.",
        ],
        rows=[about(_row(setup, *key, pair), "the asymptotic rates") for key, pair in compared.items()],
        plots=[_plot(results, compared)],
        tables=[Table("rates", "The fits, in the windows that fit_rate chose.", header, details)],
        audits=[result for (_, kind), result in results.items() if kind == "audit"],
    )


def _row(setup: Setup, theta: str, schedule: str, pair: Comparison) -> Row:
    undecided = pair.measured.kind == RateKind.UNDETERMINED
    return statement_row(
        f"θ = {theta}, {schedule}",
        f"{_words(pair.bound)}, or faster",
        _words(pair.measured),
        pair.respected,
        Support.REDUCED if undecided else support_of(setup),
        note="The bound is attained." if pair.attained else pair.measured.reason,
    )


def _plot(results: Results, compared: dict[tuple[str, str], Comparison]) -> Plot:
    figure, panels = style.panels(len(THETAS))
    by_theta = dict(zip(THETAS, panels, strict=True))
    for (theta, schedule), pair in compared.items():
        axes, distances = by_theta[theta], results[theta, schedule].distances[1:]
        k, look = np.arange(1, distances.size + 1), style.line(list(SCHEDULES).index(schedule))
        axes.loglog(k, np.maximum(distances, 1e-300), label=schedule, **look)
        if pair.bound.exponent is not None:
            late = k[k.size // 30 :]
            slope = distances[late[0] - 1] * (late / late[0]) ** -pair.bound.exponent
            axes.loglog(late, slope, color=look["color"], linewidth=5, alpha=0.2)
    for theta, axes in by_theta.items():
        lowest = min((results[key].distances[-1] for key in compared if key[0] == theta), default=1.0)
        axes.set(xlabel="sweep", ylabel="‖z − z*‖", title=f"θ = {theta}", ylim=(max(lowest / 2, 1e-14), 1))
        axes.legend(loc="lower left")
    return Plot(
        "rates", "Distances to the minimiser. A pale band has the slope of a sublinear bound.", figure
    )
