"""Figures 1 and 2: the error of sparse NMF against time, and what repeats and inertia each contribute."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from palmverify.reproductions import style
from palmverify.reproductions.curves import Curve
from palmverify.reproductions.data.known import DATA_SETS, marked, title
from palmverify.reproductions.experiment import Results, Setup
from palmverify.reproductions.items import Cell, Item, Plot, Table
from palmverify.reproductions.overlay import add_legend, draw_over
from palmverify.reproductions.profiles import Profile
from palmverify.reproductions.published import published, published_curve
from palmverify.reproductions.titan.budgets import LOWER_RANK, PAPER_RUNS, RANK, Budget, budget
from palmverify.reproductions.titan.histories import History
from palmverify.reproductions.titan.nmf_jobs import METHODS
from palmverify.reproductions.titan.plans import FOUR_WAY_SETS, NMF_METHODS, Measured, data_kind
from palmverify.reproductions.titan.race import (
    SERIES,
    SHAPE_NOTE,
    Race,
    shapes_plot,
    shapes_table,
    support_of,
)
from palmverify.reproductions.verdicts import DEVIATIONS, Row, Support, about, statement_row, unexplained

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LONGEST_SHOWN = 7
CAPTION = (
    "The mean of E(k), the relative error less the smallest one of any run. Time is in units of what PALM "
    f"takes to the level, on each side's own clock, and is shown up to {LONGEST_SHOWN}. With fewer runs than "
    "the paper's 20 the smallest error lies nearer the mean, so our curves end lower, and the best run's "
    "plunges."
)
MEASURES = (
    "Our time is counted work: the multiplications of the products and of the updates, by the formula with "
    "which the authors' code limits its repeats. Its unit is a sweep of PALM. The count leaves out the "
    "choice of a column's largest entries, for which the authors' code sorts every column at every repeat.",
    "Each curve is measured by its height above its own last value, which does not depend on the number of "
    "runs. The level is half the height at which the published curves enter their frame. One curve ends "
    f"lower than the other if the gap exceeds {DEVIATIONS} standard errors, by the printed deviations.",
    SHAPE_NOTE,
)


def figure_1(setup: Setup, results: Results) -> Item:
    """The face images, and the four-way comparison on two of them."""
    measured = Measured(setup, results)
    item = _figure(measured, RANK, columns=2)
    four_ways = {name: means for name in FOUR_WAY_SETS if (means := measured.paired(name, METHODS, RANK))}
    if not four_ways:
        return item
    notes = [
        "The paper's TITAN differs from its PALM in two ways: it has inertia, and it repeats a block's "
        "update while the products are at hand. The second figure separates the two.",
        *(
            _share_note(title(setup.sources[name]), means)
            for name, means in four_ways.items()
            if budget(setup, name, "titan").support in (Support.FULL, Support.CUT_SHORT)
        ),
    ]
    return replace(
        item,
        plots=[*item.plots, _four_way_plot(setup, four_ways)],
        tables=[*item.tables, _four_way_table(setup, four_ways)],
        notes=[*item.notes, *notes],
    )


def figure_2(setup: Setup, results: Results) -> Item:
    """The documents, at the rank at which Table 2 comes out."""
    item = _figure(Measured(setup, results), LOWER_RANK, columns=3)
    note = (
        f"These runs have rank {LOWER_RANK}, not the {RANK} of the text: the published curves end at the "
        "errors of Table 2, whose item compares the two ranks."
    )
    return replace(item, notes=[note, *item.notes])


def _figure(measured: Measured, rank: int, columns: int) -> Item:
    setup, rows, races = measured.setup, [], []
    figure, panels = style.panels(len(setup.sources), columns)
    for axes, (name, source) in zip(panels, setup.sources.items(), strict=True):
        if means := measured.paired(name, NMF_METHODS, rank):
            given = min((budget(setup, name, method) for method in NMF_METHODS), key=lambda each: each.runs)
            races.append(race := _race(title(source), name, means))
            lead = race.row(marked(f"{name}: PALM's time over TITAN's", source), "palm", "titan", given)
            end = _end_row(marked(f"{name}: which ends lower", source), name, means, given)
            case = DATA_SETS[name].title
            rows += [about(lead, "TITAN's lead", case), about(end, "the final gap", case)]
            _draw(axes, measured, name, rank, race)
    add_legend(figure, published=any(source.real for source in setup.sources.values()))
    return Item(
        rows=rows,
        plots=[
            Plot("errors", CAPTION, figure),
            *([shapes_plot(races, "error above its last value")] if _framed(setup) else []),
        ],
        tables=[shapes_table(races)],
        notes=MEASURES,
        **measured.common(NMF_METHODS),
    )


def _framed(setup: Setup) -> bool:
    """Whether our curves can reach the published frame: real data, and more than a few sweeps."""
    return data_kind(setup) == "real" and setup.profile is not Profile.SMOKE


def _race(shown: str, name: str, means: Mapping[str, History]) -> Race:
    def above_end(curve: Curve) -> Curve:
        return Curve(curve.x, curve.y - curve.end)

    ours = {method: above_end(Curve(mean["work"], mean["error"])) for method, mean in means.items()}
    theirs = {method: above_end(published_curve("titan", "excess", name, method)) for method in means}
    height = min(float(curve.y[0]) for curve in theirs.values())
    return Race(shown, ours, theirs, height / 2, (height, height / 4, height / 8))


def _end_row(label: str, name: str, means: Mapping[str, History], given: Budget) -> Row:
    printed = {method: published("titan", "error", name, method) for method in NMF_METHODS}
    deviation = math.hypot(*(each.deviation or 0 for each in printed.values()))

    def lower(gap: float, runs: int) -> str:
        if abs(gap) <= DEVIATIONS * deviation / math.sqrt(runs):
            return "neither"
        return "TITAN" if gap > 0 else "PALM"

    there = printed["palm"].value - printed["titan"].value
    here = means["palm"].last("error") - means["titan"].last("error")
    sides = lower(there, PAPER_RUNS), lower(here, given.runs)
    words = [f"{side}: PALM − TITAN = {gap:.1e}" for side, gap in zip(sides, (there, here), strict=True)]
    # A longer run lowers PALM's error most, so only the printed budget decides against the paper.
    row = statement_row(label, words[0], words[1], sides[0] == sides[1], support_of(given))
    return unexplained(row, "the printed runs and seconds")


def _draw(axes: Axes, measured: Measured, name: str, rank: int, race: Race) -> None:
    source = measured.setup.sources[name]
    runs = [run for method in NMF_METHODS for run in measured.runs(name, method, rank).values()]
    smallest = min(run["error"][1:].min() for run in runs)
    work, seconds = race.units("palm")
    theirs = {m: published_curve("titan", "excess", name, m).in_units(seconds) for m in NMF_METHODS}
    for method, mean in measured.paired(name, NMF_METHODS, rank).items():
        ours = Curve(mean["work"] / work, np.maximum(mean["error"] - smallest, 1e-7))
        draw_over(axes, SERIES[method], METHODS[method], ours, theirs[method] if source.real else None)
    axes.set(yscale="log", xlabel="time / PALM's time to the level", ylabel="E(k)", title=title(source))
    if _framed(measured.setup):
        top, bottom = theirs["palm"].y[0], min(curve.end for curve in theirs.values())
        axes.set(xlim=(0, min(theirs["palm"].x[-1], LONGEST_SHOWN)), ylim=(bottom / 5, 1.2 * top))


def _four_way_plot(setup: Setup, four_ways: Mapping[str, Mapping[str, History]]) -> Plot:
    figure, panels = style.panels(len(four_ways))
    for axes, (name, means) in zip(panels, four_ways.items(), strict=True):
        for index, (method, mean) in enumerate(means.items()):
            axes.semilogx(mean["work"][1:], mean["error"][1:], label=METHODS[method], **style.line(index))
        axes.set(xlabel="work, in sweeps of PALM", ylabel="relative error", title=title(setup.sources[name]))
        axes.legend()
    return Plot("four-ways", "With and without repeats, with and without inertia.", figure)


def _shared(means: Mapping[str, History], axis: str) -> float:
    """The work or the sweeps for which all the methods ran."""
    return math.floor(min(mean.last(axis) for mean in means.values()))


def _four_way_table(setup: Setup, four_ways: Mapping[str, Mapping[str, History]]) -> Table:
    rows: list[list[Cell]] = []
    for name, means in four_ways.items():
        for axis, unit in (("work", "units of work"), ("sweeps", "sweeps")):
            errors = [means[method].at(axis, _shared(means, axis), "error") for method in METHODS]
            rows.append([title(setup.sources[name]), f"{_shared(means, axis)} {unit}", *errors])
    caption = "Mean relative error of the four variants at equal work and at equal sweeps."
    return Table("four-ways", caption, ["data set", "after", *METHODS.values()], rows)


def _share_note(name: str, means: Mapping[str, History]) -> str:
    work = _shared(means, "work")
    error = {method: mean.at("work", work, "error") for method, mean in means.items()}
    larger = "repeats" if error["palm-repeats"] < error["titan-cyclic"] else "inertia"
    return (
        f"On {name} after {work} sweeps, PALM's error is {error['palm']:.4f}. For the same work, inertia "
        f"alone makes it {error['titan-cyclic']:.4f}, repeats alone {error['palm-repeats']:.4f}, and both "
        f"{error['titan']:.4f}: the larger gain comes from the {larger}."
    )
