"""How close the sharp inequalities are on the transport runs, and where the bound ωε loses the rest."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

import palmverify as pv
from palmverify.arrays import Array
from palmverify.monitors.inexact.slack import LOSSES
from palmverify.reproductions import style
from palmverify.reproductions.beyond import races
from palmverify.reproductions.beyond.races import INERTIAL, PRINTED, Transport
from palmverify.reproductions.experiment import Jobs, Results, Setup
from palmverify.reproductions.items import Audit, Cell, Item, Plot, Table
from palmverify.reproductions.jobs import Job

MEDIAN, ROWS = "median of left/right", "rows in it"


class Sharpness(NamedTuple):
    """The values of the two sharp checks, and the proof's chain of bounds in each sweep."""

    updates: int
    decrease: Mapping[str, float]
    error: Mapping[str, float]
    chain: Mapping[str, tuple[Array, Array]]
    audit: Audit


def measure(track: Transport, name: str, sweeps: int) -> Sharpness:
    """Audit one method from the first start."""
    report = pv.audit(races.solve(track, track.methods()[name], 0, sweeps)[0], progress=False)
    decrease, error = report["sharp block decrease"], report["sharp error bound"]
    audit = Audit.of(f"{track}, {name}, start 0, {report.iterations} sweeps", report)
    return Sharpness(len(decrease.left), decrease.values, error.values, error.curves, audit)


def _effort(setup: Setup) -> tuple[Transport, int]:
    cells, sweeps = setup.profile.pick(smoke=(6, 5), quick=(36, 100), hour=(36, 500), paper=(36, 500))
    return Transport(cells), sweeps


def jobs(setup: Setup) -> Jobs:
    """One audit for each method."""
    track, sweeps = _effort(setup)
    return {
        name: Job(measure, cost=sweeps / 250, track=track, name=name, sweeps=sweeps)
        for name in track.entrants
    }


def _rounded(value: float | None) -> float | None:
    return None if value is None else float(f"{value:.3g}")


def _median(values: Mapping[str, float]) -> tuple[Cell, Cell]:
    return _rounded(values.get(MEDIAN)), int(values.get(ROWS, 0))


def _tables(results: Results) -> list[Table]:
    sides: list[tuple[Cell, ...]] = [
        (name, found.updates, *_median(found.decrease), *_median(found.error))
        for name, found in results.items()
    ]
    losses: list[tuple[Cell, ...]] = [
        (name, *(_rounded(found.error.get(loss)) for loss in LOSSES)) for name, found in results.items()
    ]
    header = ("method", "updates", "decrease: median", "its rows", "first inequality: median", "its rows")
    return [
        Table("sides", "The left side of each sharp inequality over its right side.", header, sides),
        Table(
            "losses",
            "The median factor by which each step enlarges the bound on ‖x − x̄‖².",
            ("method", *LOSSES),
            losses,
        ),
    ]


def _plot(results: Results) -> Plot:
    figure, panels = style.panels(2)
    figure.set_size_inches(10.5, 3.8)
    for axes, name in zip(panels, (PRINTED, INERTIAL), strict=True):
        chain = results[name].chain if name in results else {}
        for index, (label, (sweeps, bound)) in reversed(list(enumerate(chain.items()))):
            marks = style.points(index) | {"markersize": 4 if index else 7}
            axes.semilogy(sweeps, bound, label=label if name == PRINTED else None, **marks)
        axes.set(xlabel="sweep", ylabel="squared error, and its bounds", title=name)
    figure.legend(loc="outside right center")
    return Plot(
        "chain",
        "The bounds of Lemma 3.1's proof, from the true error at the bottom to ωᵢε² at the top.",
        figure,
    )


def assemble(setup: Setup, results: Results) -> Item:
    """The two tables and the chain."""
    track, sweeps = _effort(setup)
    medians = [check[MEDIAN] for r in results.values() for check in (r.decrease, r.error) if MEDIAN in check]
    return Item(
        budget=f"{track}: one start, at most {sweeps} sweeps of each method",
        paper_budget=races.NO_PAPER,
        summary="In the median row, the left side of each sharp inequality is at least "
        f"{min(medians, default=np.nan):.1%} of the right.",
        notes=[
            "The decrease is palmverify/block-decrease. The first inequality is that of Lemma 3.1's proof, "
            "‖x − x̄‖² ≤ ⟨g, x − x̄⟩ + ⟨λ̄ − λ, h(x)⟩. A median is over the rows whose right side exceeds ten "
            "times its rounding allowance. In the other rows the move or the error is too small to measure.",
            "From the first inequality the proof reaches ωᵢε² in four steps. It bounds each product by its "
            "size, so that terms no longer cancel. It applies Hölder's inequality. It gives all four terms "
            "of the residual r the largest weight ωᵢ. Last, it replaces r by ε², which r may lie far below. "
            "The factors are for the squared error, so ωε loses their square roots.",
        ],
        tables=_tables(results),
        plots=[_plot(results)],
        audits=[found.audit for found in results.values()],
    )
