"""Tables 3 and 4: the sets of ratings, and the test errors."""

import math
from dataclasses import dataclass

import numpy as np

from palmverify.reproductions.data.known import DATA_SETS, marked, title
from palmverify.reproductions.experiment import Results, Setup
from palmverify.reproductions.items import Cell, Item, Table
from palmverify.reproductions.published import published
from palmverify.reproductions.titan.budgets import budget
from palmverify.reproductions.titan.completion_jobs import METHODS
from palmverify.reproductions.titan.histories import History, average, spread
from palmverify.reproductions.titan.plans import CODE, COMPLETION_METHODS, TEXT, Measured, data_kind
from palmverify.reproductions.verdicts import (
    Outcome,
    Row,
    Support,
    about,
    bound_row,
    explained,
    statement_row,
    unexplained,
    value_row,
)

SPLITS = {"authors": "authors' split", "disjoint": "disjoint split"}
OBJECTIVE_UNIT = 1e5
SPLIT_CAUSE = (
    "The printed RMSE comes out on the overlapping split of the authors' early script, which their cited "
    "repository fixed in December 2021."
)
TABLE_4_NOTES = (
    "The rows on the “authors' split” follow the script of LeThiKhanhHien/TITAN, as of its commit c2c88e1; "
    "our data file is from its commit 4063d50. That script trains on the first 70% of a shuffle and tests on "
    "the last 70%, so that 4/7 of its test ratings were trained on. The repository that the paper cites, "
    "nhatpd/TITAN, made the split disjoint in commit d80db11 of 16 December 2021. The rows on the “disjoint "
    "split” test the same runs on the last 30%, as the text and that later script do. The script is for "
    "MovieLens 1M, and the finding concerns only the sets that have rows here.",
    "Both scripts standardise the ratings, so the RMSE is not in stars. The authors' code also takes "
    "Frobenius norms for the moduli, where the text has spectral ones. The table of variants gives the RMSE "
    "in stars too and, from the hour profile on, the runs with spectral norms.",
    "How far a method gets in 20 s depends on the machine and on the code. So each RMSE is read at the sweep "
    "where the mean objective is nearest the printed one. PALM uses the exact prox, by the Lambert W "
    "function, where the authors' code approximates it; its step of exactly 1/L is outside PALM's theory.",
)


@dataclass(frozen=True)
class _Reading:
    """A method's runs, the sweep nearest its printed objective, and whether the runs got that far."""

    runs: list[History]
    mean: History
    sweep: float
    support: Support

    def final(self, series: str) -> tuple[float, float | None]:
        return spread([run.last(series) for run in self.runs])

    def matched(self, series: str) -> tuple[float, float | None]:
        return spread([run.at("sweeps", self.sweep, series) for run in self.runs])


def table_3(setup: Setup, results: Results) -> Item:
    """The sizes."""
    rows = []
    for (_, name), size in results.items():
        source = setup.sources[name]
        for part in ("users", "items", "ratings"):
            label, printed = marked(f"{name} {part}", source), published("titan", "size", name, part)
            support = Support.FULL if source.real else Support.STAND_IN
            row = unexplained(value_row(label, printed, getattr(size, part), support), "no other copy")
            rows.append(about(row, "the sizes", DATA_SETS[name].title))
    return Item("the files are counted", "no runs", rows=rows, data=data_kind(setup))


def table_4(setup: Setup, results: Results) -> Item:
    """Test errors and objectives, on both splits."""
    measured, rows, notes = Measured(setup, results), [], list(TABLE_4_NOTES)
    for name, source in setup.sources.items():
        readings = _readings(measured, name, CODE)
        for method, reading in readings.items():
            rows += _method_rows(measured, name, method, reading)
        if len(readings) == len(METHODS):
            rows += _on_both_splits(name, *(_best_row(measured, name, readings, split) for split in SPLITS))
            if source.real and all(reading.support is Support.FULL for reading in readings.values()):
                notes.append(_split_note(title(source), readings))
    return Item(rows=rows, notes=notes, tables=[_variants(measured)], **measured.common(COMPLETION_METHODS))


def _readings(measured: Measured, name: str, moduli: str) -> dict[str, _Reading]:
    readings = {}
    for method in COMPLETION_METHODS:
        if runs := list(measured.runs(name, method, moduli).values()):
            mean, given = average(runs), budget(measured.setup, name, method)
            above = mean["objective"] - OBJECTIVE_UNIT * published("titan", "objective", name, method).value
            # The printed objective means nothing on a stand-in, which is read at its end.
            nearest = 1 + np.argmin(abs(above[1:])) if measured.setup.sources[name].real else -1
            readings[method] = _Reading(
                runs, mean, mean["sweeps"][nearest], given.support_given(above.min() <= 0)
            )
    return readings


def _method_rows(measured: Measured, name: str, method: str, reading: _Reading) -> list[Row]:
    source, printed = measured.setup.sources[name], published("titan", "rmse", name, method)
    there = f"sweep {reading.sweep:.0f}, objective {reading.matched('objective')[0] / OBJECTIVE_UNIT:.4f}"

    def rmse(split: str) -> Row:
        label, (mean, deviation) = (
            marked(f"{name} {method} RMSE, {SPLITS[split]}", source),
            reading.matched(split),
        )
        return value_row(label, printed, mean, reading.support, deviation=deviation, note=there)

    target, given = published("titan", "objective", name, method), budget(measured.setup, name, method)
    label, reached = f"{name} {method} objective / 10⁵", reading.final("objective")[0] / OBJECTIVE_UNIT
    note = f"{given}; the printed {target} is to be reached"
    objective = bound_row(
        marked(label, source), target.value, reached, given.support, at_most=True, note=note
    )
    objective = about(unexplained(objective, "the printed seconds"), "the objectives", DATA_SETS[name].title)
    return [*_on_both_splits(name, rmse("authors"), rmse("disjoint")), objective]


def _on_both_splits(name: str, overlapping: Row, disjoint: Row) -> list[Row]:
    """The split is the cause of a difference only if the same runs agree on the other split."""
    if overlapping.verdict is Outcome.REPRODUCED:
        disjoint = explained(disjoint, SPLIT_CAUSE, "variants")
    else:
        overlapping, disjoint = (
            unexplained(row, "both splits", "variants") for row in (overlapping, disjoint)
        )
    case = DATA_SETS[name].title
    return [
        about(overlapping, "the RMSE on the overlapping split", case),
        about(disjoint, "the RMSE on unseen ratings", case),
    ]


def _best_row(measured: Measured, name: str, readings: dict[str, _Reading], split: str) -> Row:
    errors = {method: reading.matched(split)[0] for method, reading in readings.items()}
    supports = [reading.support for reading in readings.values()]
    # Before the printed objectives are reached, the order of the errors is not the one that the text means.
    weakest = next((support for support in supports if support is not Support.FULL), Support.FULL)
    return statement_row(
        marked(f"{name} best RMSE, {SPLITS[split]}", measured.setup.sources[name]),
        "TITAN-EXTRA has the best RMSE",
        ", ".join(f"{METHODS[method]} {error:.4f}" for method, error in errors.items()),
        errors["titan-extra"] == min(errors.values()),
        Support.REDUCED if weakest is Support.CUT_SHORT else weakest,
        note="each at its printed objective",
    )


def _split_note(name: str, readings: dict[str, _Reading]) -> str:
    plain, inertial = (readings[method].matched("disjoint")[0] for method in ("titan-no", "titan-extra"))
    fate = (
        "holds there too" if inertial < plain else "does not carry over to ratings that were not trained on"
    )
    return (
        f"On the disjoint split of {name}, at the printed objectives, the RMSE is {plain:.4f} without "
        f"extrapolation and {inertial:.4f} with it. The conclusion that extrapolation also gives the best "
        f"RMSE {fate}."
    )


def _variants(measured: Measured) -> Table:
    rows: list[list[Cell]] = []
    for name, source in measured.setup.sources.items():
        size = measured.results.get(("size", name))
        stars = size.deviation if size else math.nan
        for moduli in (CODE, TEXT):
            for method, reading in _readings(measured, name, moduli).items():
                objective, authors, disjoint = (
                    reading.final(s)[0] for s in ("objective", "authors", "disjoint")
                )
                setting: list[Cell] = [title(source), METHODS[method], moduli.capitalize(), len(reading.runs)]
                errors = [authors, disjoint, stars * authors, stars * disjoint]
                rows.append([*setting, reading.final("sweeps")[0], objective / OBJECTIVE_UNIT, *errors])
    header = ["data set", "method", "moduli", "runs", "sweeps", "objective / 10⁵", "RMSE, authors' split"]
    header += ["RMSE, disjoint", "stars, authors' split", "stars, disjoint"]
    return Table("variants", "All variants, at the end of their runs.", header, rows)
