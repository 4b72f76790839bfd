"""The panels of the figures on §6."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from palmverify.reproductions import style
from palmverify.reproductions.palm_i.comparisons import differences
from palmverify.reproductions.palm_i.plans import Batch

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SMALLEST_SHOWN = 1e-16


def draw_history(axes: Axes, runs: Batch, *, best_so_far: bool = False) -> None:
    """The relative KKT violation against CPU time, averaged over the starts."""
    for index, method in enumerate(runs.methods):
        histories = runs.runs(method)
        times = np.linspace(0, runs.seconds(method).max(), 400)
        curves = [
            np.minimum.accumulate(run.violations) if best_so_far else run.violations for run in histories
        ]
        reached = [np.searchsorted(run.seconds, times, side="right") - 1 for run in histories]
        mean = np.mean([curve[sweep] for curve, sweep in zip(curves, reached, strict=True)], axis=0)
        axes.semilogy(1000 * times, np.maximum(mean, SMALLEST_SHOWN), label=method, **style.line(index))
    name = "least relative KKT violation so far" if best_so_far else "relative KKT violation"
    axes.set(xlabel="CPU milliseconds", ylabel=name, title=f"{runs.family}\n{runs.regime}")
    axes.legend()


def draw_gaps(axes: Axes, runs: Batch) -> None:
    """Each start's final distance from the optimal value or, where that is unknown, from PALM-E's."""
    known = runs.runs("PALM-E")[0].gap is not None
    for index, method in enumerate(runs.methods):
        if known or method != "PALM-E":
            gaps = runs.column(method, "gap") if known else differences(runs, method)
            axes.semilogy(np.maximum(gaps, SMALLEST_SHOWN), label=method, **style.points(index))
    axes.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)  # type: ignore[call-arg]
    axes.set(
        xlabel="start",
        ylabel="|f − f*|" if known else "|f − f of PALM-E|",
        title=f"{runs.family}\n{runs.regime}",
    )
    axes.margins(y=0.2)
    axes.legend(loc="upper center", ncols=2)
