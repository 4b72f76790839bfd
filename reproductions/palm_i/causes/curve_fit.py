"""The mean curves against the sweeps beside the published ones, as printed and under other readings."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from palmverify.reproductions import style
from palmverify.reproductions.curves import Curve
from palmverify.reproductions.experiment import Results, Setup
from palmverify.reproductions.items import Cell, Plot, Table
from palmverify.reproductions.overlay import add_legend, draw_published
from palmverify.reproductions.palm_i.causes.readings import Reading, readings_of
from palmverify.reproductions.palm_i.histories import (
    CASES,
    QUANTITIES,
    mean_by_sweep,
    relative_values,
    slide_curve,
)
from palmverify.reproductions.palm_i.plans import Batch, batch, case_of
from palmverify.reproductions.palm_i.runs import Case, Family, Regime
from palmverify.reproductions.verdicts import (
    RATIO_FACTOR,
    Row,
    about,
    explained,
    sweeps_row,
    unexplained,
    within_factor,
)

TOPICS = {"kkt": "KKT curve", "objective": "objective curve"}
CAUSES = {
    Reading.SIMULTANEOUS: "The published sweeps come out if the blocks are updated at once, not in turn.",
    Reading.INSTANCE: "The published sweeps come out on another random instance.",
    Reading.DOUBLED: "The published sweeps come out with A = G + Gᵀ.",
}
MEASURES_NOTE = (
    "The curves are judged by two measures: the sweeps until the mean KKT violation falls to ten times the "
    "stopping level, and the sweeps until the mean objective difference falls to a tenth of its value after "
    "the first sweep. Where the published curves of the methods coincide, PALM-I's stands for all. The "
    "objective difference is from the optimum or, where that is unknown, from the least final objective of "
    "the methods. A finished run keeps its last value in the mean."
)
READINGS_NOTE = (
    "To find why a curve differs, the runs are repeated under other readings of the paper. With simultaneous "
    "updates, every block takes its gradient at the point where the sweep began; in the paper's algorithm a "
    "block sees the new values of the blocks before it. A reading counts as the cause only if no other one "
    "fits, and if under it every curve of this item, and the length of the longest run, agree within a "
    f"factor of {RATIO_FACTOR}. That shows that the reading suffices, not that the authors' code followed it."
)


@dataclass(frozen=True)
class Measure:
    """A number of sweeps, read from a published curve and from ours."""

    name: str
    published: float
    ours: float

    @property
    def agrees(self) -> bool:
        return within_factor(self.published, self.ours)


def curve_rows(setup: Setup, results: Results, family: Family, cause: Reading | None) -> list[Row]:
    """The sweeps that the mean curves take to a level, beside the published curves'."""
    rows = [_curve_row(setup, results, family, *curve) for curve in _judged(family)]
    if cause is not None:
        return [explained(replace(row, tried=""), CAUSES[cause], "readings") for row in rows]
    return rows


def fitting_reading(setup: Setup, results: Results, families: Sequence[Family]) -> Reading | None:
    """The one reading under which all measures of these families agree, if there is exactly one."""
    fitting = [
        reading
        for reading in readings_of(families[0])
        if all(batch(results, family, reading).starts for family in families)
        and all(each.agrees for family in families for each in _measures(setup, results, family, reading))
    ]
    return fitting[0] if len(fitting) == 1 else None


def readings_table(setup: Setup, results: Results, families: Sequence[Family]) -> Table:
    """Each measure under each reading."""
    rows: list[list[Cell]] = [
        [
            str(reading),
            CASES[family],
            len(batch(results, family, reading).starts),
            each.name,
            float(f"{each.published:.3g}"),
            float(f"{each.ours:.3g}") if math.isfinite(each.ours) else "never",
            "yes" if each.agrees else "no",
        ]
        for family in families
        for reading in _run_readings(results, family)
        for each in _measures(setup, results, family, reading)
    ]
    header = ("reading", "problem", "starts", "measure", "published sweeps", "our sweeps", "agrees")
    return Table("readings", "The measures of the curves under each reading of the paper.", header, rows)


def readings_plot(setup: Setup, results: Results, families: Sequence[Family]) -> Plot:
    """PALM-I's curves under each reading, over the published one."""
    figure, panels = style.panels(len(families) * len(QUANTITIES))
    for axes, (family, quantity) in zip(panels, product(families, QUANTITIES), strict=True):
        theirs = slide_curve(family, quantity, "sweeps", "PALM-I")
        draw_published(axes, theirs, "black")
        for index, reading in enumerate(_run_readings(results, family)):
            ours = _mean(case_of(setup, family), batch(results, family, reading), "PALM-I", quantity)
            axes.plot(ours.x, np.maximum(ours.y, 1e-16), label=str(reading), **style.line(index))
        axes.set(yscale="log", xlabel="sweep", ylabel=QUANTITIES[quantity], title=str(family))
        axes.set(xlim=(0, 1.1 * theirs.x[-1]), ylim=(theirs.y.min() / 10, 2 * theirs.y.max()))
    add_legend(figure, columns=3)
    caption = (
        "PALM-I's mean curves under each reading of the paper. The height of an objective curve depends on "
        "how far the starts happen to lie from the final value, so it is judged by its fall after the first "
        "sweep."
    )
    return Plot("readings", caption, figure)


def _judged(family: Family) -> Iterator[tuple[str, str]]:
    """The methods and quantities whose curves are judged."""
    return product(["PALM-E", "PALM-I"] if family is Family.GOOD else ["PALM-I"], QUANTITIES)


def _run_readings(results: Results, family: Family) -> list[Regime | Reading]:
    every: list[Regime | Reading] = [Regime.PRINTED, *readings_of(family)]
    return [reading for reading in every if batch(results, family, reading).starts]


def _mean(case: Case, runs: Batch, method: str, quantity: str) -> Curve:
    return mean_by_sweep(relative_values(case, runs, method, quantity))


def _measure(case: Case, runs: Batch, method: str, quantity: str) -> Measure:
    curves = slide_curve(case.family, quantity, "sweeps", method), _mean(case, runs, method, quantity)
    name = f"sweeps of {method} to the level, {TOPICS[quantity]}"
    return Measure(name, *(_sweeps_to_level(case, curve, quantity) for curve in curves))


def _measures(setup: Setup, results: Results, family: Family, reading: Regime | Reading) -> list[Measure]:
    case, runs = case_of(setup, family), batch(results, family, reading)
    longest = slide_curve(family, "kkt", "sweeps", "PALM-I").x[-1], runs.column("PALM-I", "sweeps").max()
    return [
        *(_measure(case, runs, *curve) for curve in _judged(family)),
        Measure("PALM-I's longest run", *map(float, longest)),
    ]


def _curve_row(setup: Setup, results: Results, family: Family, method: str, quantity: str) -> Row:
    case, runs = case_of(setup, family), batch(results, family)
    kinds: list[Regime | Reading] = [Regime.COLD, Regime.THEORY, *readings_of(family)]
    others = (batch(results, family, kind) for kind in kinds)
    note = "; ".join(
        (f"{found:.3g}" if math.isfinite(found) else "never")
        + f" ({other.regime}, {len(other.starts)} starts)"
        for other in others
        if other.starts
        for found in [_measure(case, other, method, quantity).ours]
    )
    each = _measure(case, runs, method, quantity)
    row = sweeps_row(
        f"{family}: {each.name}",
        each.published,
        each.ours,
        runs.support(setup),
        note=note and f"Other runs: {note}.",
    )
    tried = ["cold subsolvers", "the shorter steps of the theory", *readings_of(family)]
    if quantity == "kkt" and (family is not Family.GOOD or method == "PALM-E"):
        tried.append("three other definitions of the KKT violation")
    return about(
        unexplained(row, "; ".join(tried), "readings"), f"{method}'s {TOPICS[quantity]}", CASES[family]
    )


def _sweeps_to_level(case: Case, curve: Curve, quantity: str) -> float:
    later = Curve(curve.x[1:], curve.y[1:])
    sweeps = later.reach(10 * case.goal if quantity == "kkt" else later.y[0] / 10, logarithmic=True)
    return math.inf if math.isnan(sweeps) else sweeps
