"""The plots of an audit: one panel for each check, and one more for its named curves."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from palmverify.arrays import Array
from palmverify.monitors.check import Check

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, GREY = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#777777",
)
MOST_POINTS = 3000
COLUMNS = 3


def draw(checks: Sequence[Check], title: str, *, managed: bool = False) -> Figure:
    """A figure of the checks. If `managed`, pyplot knows of it, so that `pyplot.show` shows it."""
    panels = [(check, False) for check in checks if len(check.left)]
    panels += [(check, True) for check in checks if check.curves]
    columns = max(1, min(COLUMNS, len(panels)))
    rows = max(1, math.ceil(len(panels) / columns))
    size = (4.4 * columns, 2.9 * rows + 0.4)
    if managed:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=size, layout="constrained")
    else:
        figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(title, parse_math=False, fontsize=11, wrap=True)
    for place, (check, curves) in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, place)
        (_draw_curves if curves else _draw_sides)(axes, check)
        axes.set_xlabel("iteration")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, nbins=5))
        for text in axes.legend(fontsize=8).get_texts():
            text.set_parse_math(False)
    return figure


def _draw_sides(axes: Axes, check: Check) -> None:
    shown = np.unique(np.linspace(0, len(check.left) - 1, MOST_POINTS).astype(int))
    failing = np.flatnonzero(check.left > check.right + check.allowance)[:MOST_POINTS]
    iterations, size = check.iterations[shown], 5 if len(shown) < 100 else 2
    left, right = _drawable(check.left), _drawable(check.right)
    axes.plot(iterations, right[shown], "o", color=ORANGE, markersize=size + 1, label="right side")
    axes.plot(iterations, left[shown], ".", color=BLUE, markersize=size + 1, label="left side")
    axes.plot(
        iterations, _drawable(check.allowance)[shown], "_", color=GREY, markersize=size, label="allowance"
    )
    if len(failing):
        axes.plot(check.iterations[failing], left[failing], "x", color="black", markersize=5, label="fails")
    _scale(axes, np.concatenate([left[shown], right[shown]]), _drawable(check.allowance))
    axes.set_title(
        f"{check.name}: {check.verdict}\n{check.statement}", fontsize=9, parse_math=False, wrap=True
    )
    axes.set_ylabel("value")


def _draw_curves(axes: Axes, check: Check) -> None:
    colours, dashes = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, GREY), ("-", "--", "-.", ":")
    for place, (label, (iterations, values)) in enumerate(check.curves.items()):
        axes.plot(iterations, _drawable(values), dashes[place % 4], color=colours[place % 6], label=label)
    everything = _drawable(np.concatenate([values for _, values in check.curves.values()]))
    positive = everything[everything > 0]
    if len(positive) and not np.any(everything < 0) and positive.max() > 100 * positive.min():
        axes.set_yscale("log")
    axes.set_title(check.name, fontsize=9, parse_math=False)
    axes.set_ylabel("value")


def _drawable(values: Array) -> Array:
    return np.where(np.abs(values) < 1e150, values, np.nan)


def _scale(axes: Axes, sides: Array, allowance: Array) -> None:
    """Logarithmic above the smallest allowance and linear below, so that zeros and negative values show."""
    largest = float(np.abs(sides[np.isfinite(sides)]).max(initial=0.0))
    floor = float(allowance[allowance > 0].min(initial=largest or 1.0))
    floor = 10.0 ** math.floor(math.log10(max(floor, 1e-40 * largest, 1e-140)))
    axes.set_yscale("symlog", linthresh=floor)
    axes.yaxis.get_major_locator().set_params(numticks=6)  # type: ignore[call-arg]
    if not np.any(sides < -floor):
        axes.set_ylim(bottom=-floor / 2)
