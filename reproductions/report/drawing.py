"""Turning an item into the bytes of its figures and tables, which are cached like any result."""

import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from palmverify.reproductions import style
from palmverify.reproductions.experiment import Results, Setup
from palmverify.reproductions.items import Item, Plot
from palmverify.reproductions.report.tables import comparison, to_csv, to_latex


@dataclass(frozen=True)
class Picture:
    """A drawn figure. `path` is that of its PNG file within the report."""

    path: str
    caption: str
    shows_data: bool


@dataclass(frozen=True)
class Drawn:
    """An item without its live figures, and its files by their paths within the report."""

    item: Item
    pictures: Sequence[Picture]
    files: Mapping[str, bytes]

    @classmethod
    def nothing(cls) -> "Drawn":
        """What is shown for an item that could not be assembled."""
        return cls(Item(budget="no result", paper_budget="not shown"), (), {})


def draw(id: str, assemble: Callable[[Setup, Results], Item], setup: Setup, results: Results) -> Drawn:
    """Assemble an item, and draw its figures as PNG and PDF and its tables as CSV and LaTeX."""
    with style.applied():
        item = assemble(setup, results)
        files = {
            f"{id}/{plot.name}.{kind}": _saved(plot, kind) for plot in item.plots for kind in ("png", "pdf")
        }
    for table in [comparison(item.rows), *item.tables] if item.rows else item.tables:
        files[f"{id}/{table.name}.csv"] = to_csv(table).encode()
        files[f"{id}/{table.name}.tex"] = to_latex(table).encode()
    pictures = [Picture(f"{id}/{plot.name}.png", plot.caption, plot.shows_data) for plot in item.plots]
    return Drawn(replace(item, plots=()), pictures, files)


def _saved(plot: Plot, kind: str) -> bytes:
    content = io.BytesIO()
    # Without a date, the same figure gives the same bytes.
    plot.figure.savefig(content, format=kind, metadata={"CreationDate": None} if kind == "pdf" else None)
    # The first saving has laid the figure out, which is half of its time.
    plot.figure.set_layout_engine("none")
    return content.getvalue()
