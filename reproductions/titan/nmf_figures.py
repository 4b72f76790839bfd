"""Figures 1 and 2: the error of sparse NMF against time, and what repeats and inertia each contribute."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from palmverify.reproductions import style
from palmverify.reproductions.data.known import marked, title
from palmverify.reproductions.experiment import Results, Setup
from palmverify.reproductions.items import Cell, Item, Plot, Table
from palmverify.reproductions.titan.budgets import budget, paper_seconds
from palmverify.reproductions.titan.curves import common_seconds, draw_curves
from palmverify.reproductions.titan.histories import History
from palmverify.reproductions.titan.nmf_jobs import METHODS
from palmverify.reproductions.titan.plans import FOUR_WAY_SETS, NMF_METHODS, RANK, Measured
from palmverify.reproductions.verdicts import Row, Support, statement_row

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# "Initially" is read as this share of the printed length of a run.
INITIAL_SHARE = 0.1
SMALLEST_EXCESS = 1e-5
CAPTION = (
    "The mean of E(k), the relative error less the smallest one of any run, over the starts that both "
    "methods ran. A curve ends where its budget does; that of the best run plunges there by construction."
)
CRITERION = (
    "The faster method is taken to be the one whose mean error, averaged over the time for which both ran, "
    "is lower."
)


def figure_1(setup: Setup, results: Results) -> Item:
    """The face images, and the four-way comparison on two of them."""
    measured = Measured(setup, results)
    four_ways = {
        name: means for name in FOUR_WAY_SETS if (means := measured.paired(name, METHODS, RANK, "seconds"))
    }
    figure, panels = style.panels(len(FOUR_WAY_SETS))
    for axes, name in zip(panels, FOUR_WAY_SETS, strict=True):
        _draw(axes, measured, name, METHODS)
    notes = [
        f"{CRITERION} For the text's “initially”, that time is at most a tenth of the printed budget.",
        "The paper's TITAN differs from its PALM in two ways: it has inertia, and it repeats a block's "
        "update while the products are at hand. The second figure separates the two.",
    ]
    if budget(setup, "cbcl", "titan").support is not Support.REDUCED:
        notes += [
            _share_note(title(setup.sources[n]), m) for n, m in four_ways.items() if setup.sources[n].real
        ]
    return Item(
        rows=_rows(measured, "TITAN converges faster initially", INITIAL_SHARE),
        plots=[
            _curves(measured, 2),
            Plot("four-ways", "With and without repeats, with and without inertia.", figure),
        ],
        tables=[_four_way_table(setup, four_ways)],
        notes=notes,
        **measured.common(NMF_METHODS),
    )


def figure_2(setup: Setup, results: Results) -> Item:
    """The documents."""
    measured = Measured(setup, results)
    rows = _rows(measured, "TITAN converges faster on average", 1.0)
    return Item(rows=rows, plots=[_curves(measured, 3)], notes=[CRITERION], **measured.common(NMF_METHODS))


def _rows(measured: Measured, printed: str, share: float) -> list[Row]:
    rows = []
    for name, source in measured.setup.sources.items():
        if means := measured.paired(name, NMF_METHODS, RANK, "seconds"):
            seconds = min(common_seconds(means), share * paper_seconds(name))
            palm, titan = (means[method].time_average("error", seconds) for method in NMF_METHODS)
            found = f"mean error over the first {seconds:.2g} s: TITAN {titan:.5f}, PALM {palm:.5f}"
            support = budget(measured.setup, name, "titan").support
            rows.append(statement_row(marked(name, source), printed, found, titan < palm, support))
    return rows


def _curves(measured: Measured, columns: int) -> Plot:
    figure, panels = style.panels(len(measured.setup.sources), columns)
    for axes, name in zip(panels, measured.setup.sources, strict=True):
        _draw(axes, measured, name, NMF_METHODS)
    return Plot("errors", CAPTION, figure)


def _draw(axes: Axes, measured: Measured, name: str, methods: Iterable[str]) -> None:
    runs = [run for method in methods for run in measured.runs(name, method, RANK).values()]
    smallest = min((run["error"][1:].min() for run in runs), default=0.0)
    draw_curves(axes, measured.paired(name, methods, RANK, "seconds"), METHODS, "seconds", "error", smallest)
    axes.set(yscale="log", ylabel="E(k), excess error", title=title(measured.setup.sources[name]))
    axes.set_ylim(bottom=max(axes.get_ylim()[0], SMALLEST_EXCESS))


def _four_way_table(setup: Setup, four_ways: Mapping[str, Mapping[str, History]]) -> Table:
    rows: list[list[Cell]] = []
    for name, means in four_ways.items():
        sweeps = min(mean.last("sweeps") for mean in means.values())
        for axis, place in (("seconds", common_seconds(means)), ("sweeps", sweeps)):
            errors = [means[method].at(axis, place, "error") for method in METHODS]
            rows.append([title(setup.sources[name]), f"{float(f'{place:.3g}'):g} {axis}", *errors])
    caption = "Mean relative error of the four variants at equal time and at equal sweeps."
    return Table("four-ways", caption, ["data set", "after", *METHODS.values()], rows)


def _share_note(name: str, means: Mapping[str, History]) -> str:
    seconds = common_seconds(means)
    error = {method: mean.at("seconds", seconds, "error") for method, mean in means.items()}
    larger = "repeats" if error["palm-repeats"] < error["titan-cyclic"] else "inertia"
    return (
        f"On {name} after {seconds:.2g} s, PALM's error is {error['palm']:.4f}. Inertia alone makes it "
        f"{error['titan-cyclic']:.4f}, repeats alone {error['palm-repeats']:.4f}, and both "
        f"{error['titan']:.4f}: the larger gain comes from the {larger}."
    )
