"""Figure 2 of the slides: the rate of Theorem 5.3 over θ and ℓ, with measured points."""

from typing import Any

import numpy as np

from palmverify.monitors.rates import predicted_rate
from palmverify.parameters.schedules import Power
from palmverify.reproductions import style
from palmverify.reproductions.experiment import Jobs, Results, Setup
from palmverify.reproductions.items import Item, Plot, Table
from palmverify.reproductions.palm_i.rates.table import (
    MARGIN,
    SETTING_NOTE,
    Comparison,
    rate_job,
    support_of,
    sweeps_of,
)
from palmverify.reproductions.profiles import Profile
from palmverify.reproductions.verdicts import about, statement_row

THETAS = (0.5, 0.6, 2 / 3, 0.75, 0.85)
ELLS = (1.25, 1.5, 2.0, 2.5, 3.0)


def jobs(setup: Setup) -> Jobs:
    """One run at each point of a grid."""
    ells = ELLS[::4] if setup.profile is Profile.SMOKE else ELLS
    return {(theta, ell): rate_job(setup, theta, Power(0.1, ell)) for theta in THETAS for ell in ells}


def _bound(theta: float, ell: float) -> float:
    return predicted_rate(theta, Power(0.1, ell)).exponent or 0.0


def assemble(setup: Setup, results: Results) -> Item:
    """The surface, and whether any measured exponent lies below it."""
    compared = {
        (theta, ell): Comparison(predicted_rate(theta, Power(0.1, ell)), run.rate)
        for (theta, ell), run in results.items()
    }
    measured = {
        key: pair.measured.exponent for key, pair in compared.items() if pair.measured.exponent is not None
    }
    respected = sum(pair.respected for pair in compared.values())
    beyond = [
        pair.attained for (theta, ell), pair in compared.items() if ell * (2 * theta - 1) >= theta - 1e-12
    ]
    before = sum(pair.attained for pair in compared.values()) - sum(beyond)
    rows = [
        (round(theta, 3), ell, _bound(theta, ell), pair.measured.exponent, "yes" if pair.attained else "no")
        for (theta, ell), pair in compared.items()
    ]
    found = f"{respected} of {len(compared)}, to within {MARGIN}"
    row = statement_row(
        "measured exponents", "on or above the surface", found, respected == len(compared), support_of(setup)
    )
    return Item(
        budget=f"{len(compared)} runs of {sweeps_of(setup)} sweeps",
        paper_budget="none: the surface is proved, not measured",
        notes=[
            SETTING_NOTE,
            "The dashed line is the slide's critical boundary ℓ = θ/(2θ − 1).",
            f"The bound is attained at {sum(beyond)} of the {len(beyond)} points with ℓ on or above the "
            f"boundary, and at {before} of the other {len(compared) - len(beyond)}.",
        ],
        rows=[about(row, "the surface of rates")],
        plots=[_plot(measured)],
        tables=[
            Table("exponents", "The p of k^−p.", ("θ", "ℓ", "bound", "measured", "bound attained"), rows)
        ],
    )


def _plot(measured: dict[tuple[float, float], float]) -> Plot:
    figure, (placeholder, flat) = style.panels(2)
    placeholder.remove()
    figure.set_size_inches(9.6, 4.2)
    solid: Any = figure.add_subplot(1, 2, 1, projection="3d", computed_zorder=False)
    thetas, ells = np.meshgrid(np.linspace(0.45, 0.95, 41), np.linspace(1.001, 3, 41))
    solid.plot_surface(
        thetas, ells, np.vectorize(_bound)(thetas, ells), cmap="cividis", alpha=0.7, linewidth=0
    )
    edge = np.linspace(0.6, 0.95, 60)
    solid.plot(edge, edge / (2 * edge - 1), (1 - edge) / (2 * edge - 1), "k--", label="ℓ = θ/(2θ − 1)")
    for (theta, ell), exponent in measured.items():
        solid.plot(
            [theta] * 2, [ell] * 2, [_bound(theta, ell), exponent], color=style.COLOURS[1], linewidth=0.8
        )
    points = np.array([(*key, exponent) for key, exponent in measured.items()]).reshape(-1, 3)
    solid.plot(*points.T, label="measured", **style.points(1))
    solid.set(xlabel="θ", ylabel="ℓ", zlabel="exponent p")
    solid.view_init(elev=22, azim=-50)
    solid.set_box_aspect(None, zoom=0.9)
    solid.legend(loc="upper right")
    for index, theta in enumerate(THETAS):
        flat.plot(ells[:, 0], [_bound(theta, ell) for ell in ells[:, 0]], **style.line(index))
        flat.plot(*points[points[:, 0] == theta, 1:].T, label=f"θ = {theta:.3g}", **style.points(index))
    flat.set(xlabel="ℓ", ylabel="exponent p", title="bounds (lines) and measurements (marks)")
    flat.legend(loc="upper left")
    return Plot("surface", "The exponent p of ‖z − z*‖ = O(k^−p), as a surface and in slices.", figure)
