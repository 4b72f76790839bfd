"""Our curves drawn over the published ones."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from palmverify.reproductions import style
from palmverify.reproductions.curves import Curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PUBLISHED: dict[str, Any] = {"linewidth": 5.5, "alpha": 0.28, "solid_capstyle": "butt"}


def draw_published(axes: Axes, curve: Curve, colour: str) -> None:
    """A published curve, as a pale band."""
    axes.plot(curve.x, curve.y, color=colour, **_PUBLISHED)


def draw_over(axes: Axes, index: int, name: str, ours: Curve, published: Curve | None) -> None:
    """One method: ours as a thin line, on the published curve as a pale band of the same colour."""
    if published is not None:
        draw_published(axes, published, style.line(index)["color"])
    axes.plot(ours.x, ours.y, label=name, **style.line(index))


def add_legend(figure: Figure, *, published: bool = True, columns: int = 4) -> None:
    """One legend below all panels, which also says what the pale bands are."""
    from matplotlib.lines import Line2D

    lines: dict[str, Any] = {}
    for axes in figure.axes:
        handles, names = axes.get_legend_handles_labels()
        lines |= {f"{name}, ours": handle for name, handle in zip(names, handles, strict=True)}
    if published:
        lines["pale bands: published"] = Line2D([], [], color="black", **_PUBLISHED)
    if lines:
        figure.legend(lines.values(), lines, loc="outside lower center", ncols=columns, frameon=False)
