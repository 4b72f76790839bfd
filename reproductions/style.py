"""One look for every figure. Series differ in both colour and dash, so they survive colour blindness."""

from __future__ import annotations

import math
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The palette of Okabe and Ito, without its yellow, which is faint on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (7, 3)))
MARKERS = ("o", "^", "s", "D", "v", "P", "X")
PANEL_INCHES = (4.4, 3.3)


def line(index: int) -> dict[str, Any]:
    """Keywords of `Axes.plot` for the curve of series `index`."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}


def points(index: int) -> dict[str, Any]:
    """Keywords of `Axes.plot` for the unjoined points of series `index`."""
    return line(index) | {"linestyle": "none", "marker": MARKERS[index % len(MARKERS)], "fillstyle": "none"}


def panels(count: int = 1, columns: int = 2, **subplot: Any) -> tuple[Figure, list[Axes]]:
    """A figure with `count` panels, `columns` to a row. Further keywords go to `Figure.add_subplot`."""
    from matplotlib.figure import Figure

    columns = min(columns, count)
    rows = math.ceil(count / columns)
    scale = 1.3 if count == 1 else 1.0
    size = (scale * PANEL_INCHES[0] * columns, scale * PANEL_INCHES[1] * rows)
    figure = Figure(figsize=size, layout="constrained")
    return figure, [figure.add_subplot(rows, columns, k + 1, **subplot) for k in range(count)]


def applied() -> AbstractContextManager[None]:
    """The settings under which the runner assembles and saves an item, whatever the user's own are."""
    import matplotlib.style

    settings = {
        "font.size": 10,
        "axes.titlesize": 11,
        "axes.grid": True,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "grid.alpha": 0.25,
        "legend.fontsize": 9,
        "lines.linewidth": 1.7,
        "lines.markersize": 5,
        "image.cmap": "cividis",
        "savefig.dpi": 130,
    }
    return matplotlib.style.context(["default", settings])
