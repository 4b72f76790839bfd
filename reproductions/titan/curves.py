"""Drawing and comparing the mean curves of several methods."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from palmverify.reproductions import style
from palmverify.reproductions.titan.histories import History

if TYPE_CHECKING:
    from matplotlib.axes import Axes

AXIS_LABELS = {"seconds": "CPU seconds", "sweeps": "sweeps"}


def draw_curves(
    axes: Axes,
    means: Mapping[str, History],
    names: Mapping[str, str],
    axis: str,
    series: str,
    floor: float = 0,
) -> None:
    """Each method's series less `floor`, from the first sweep on. Its place in `names` sets its style."""
    from matplotlib.ticker import NullFormatter

    for method, mean in means.items():
        values = mean[series][1:] - floor
        line = style.line(list(names).index(method))
        axes.semilogx(mean[axis][1:], np.where(values > 0, values, np.nan), label=names[method], **line)
    axes.set_xlabel(AXIS_LABELS[axis])
    # On a run of a few sweeps, the labels of the minor ticks would run into each other.
    axes.xaxis.set_minor_formatter(NullFormatter())
    if means:
        axes.legend()


def common_seconds(means: Mapping[str, History]) -> float:
    """The time for which all the methods ran."""
    return min(mean.last("seconds") for mean in means.values())
