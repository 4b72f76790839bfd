"""Tables 3 to 5: the sets of ratings, the test errors, and TITAN-EXTRA's lead."""

import math
from dataclasses import dataclass

import numpy as np

from palmverify.reproductions.data.known import marked, title
from palmverify.reproductions.experiment import Results, Setup
from palmverify.reproductions.items import Cell, Item, Table
from palmverify.reproductions.published import published
from palmverify.reproductions.titan.budgets import budget
from palmverify.reproductions.titan.completion_jobs import METHODS
from palmverify.reproductions.titan.histories import History, average, spread
from palmverify.reproductions.titan.plans import CODE, COMPLETION_METHODS, TEXT, Measured, data_kind
from palmverify.reproductions.verdicts import (
    RATIO_FACTOR,
    Row,
    Support,
    bound_row,
    ratio_row,
    statement_row,
    value_row,
)

OBJECTIVE_UNIT = 1e5
TABLE_4_NOTES = (
    "The rows follow the authors' public script, which differs from the text in three ways. It standardises "
    "the ratings, so the RMSE is not in stars. It takes Frobenius norms for the moduli. And it trains on the "
    "first 70% of a shuffle and tests on the last 70%, so that 4/7 of its test ratings were trained on. The "
    "rows marked “disjoint split” test the same runs on the last 30%, as the text describes. The table of "
    "all variants adds the text's spectral norms, and gives the RMSE in stars.",
    "How far a method gets in 20 s depends on the machine and on the code. So each run is also read at the "
    "sweep where its mean objective is nearest the printed one. PALM uses the exact prox, by the Lambert W "
    "function, where the authors' code approximates it; its step of exactly 1/L is outside PALM's theory.",
)
TABLE_5_NOTES = (
    "The factor depends on how far TITAN-NO is run. It is taken at the sweep where TITAN-NO's mean objective "
    "is nearest that of Table 4, a sweep that does not depend on the machine.",
    "The text says “at least 4 times faster”, and its table has 3.94 for MovieLens 1M.",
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
            rows.append(value_row(label, printed, getattr(size, part), support))
    return Item("the files are counted", "no runs", rows=rows, data=data_kind(setup))


def table_4(setup: Setup, results: Results) -> Item:
    """Test errors and objectives, on both splits."""
    measured, rows, notes = Measured(setup, results), [], list(TABLE_4_NOTES)
    for name, source in setup.sources.items():
        readings = _readings(measured, name, CODE)
        for method, reading in readings.items():
            rows += _method_rows(measured, name, method, reading)
        if len(readings) == len(METHODS):
            rows += [_best_row(measured, name, readings, split) for split in ("authors", "disjoint")]
            if source.real and all(reading.support is Support.FULL for reading in readings.values()):
                notes.append(_split_note(title(source), readings))
    return Item(rows=rows, notes=notes, tables=[_variants(measured)], **measured.common(COMPLETION_METHODS))


def table_5(setup: Setup, results: Results) -> Item:
    """How much sooner TITAN-EXTRA reaches TITAN-NO's objective."""
    measured, rows, notes = Measured(setup, results), [], list(TABLE_5_NOTES)
    cells: list[list[Cell]] = []
    for name, source in setup.sources.items():
        readings = _readings(measured, name, CODE)
        if not {"titan-no", "titan-extra"} <= readings.keys():
            continue
        plain, inertial = readings["titan-no"], readings["titan-extra"]
        target = plain.mean.at("sweeps", plain.sweep, "objective")
        lead_sweeps = _sweeps_to(inertial.mean, target)
        lead = inertial.mean.at("sweeps", lead_sweeps, "seconds")
        total = plain.mean.at("sweeps", plain.sweep, "seconds")
        printed = [
            published("titan", "lead", name, key).value for key in ("lead_seconds", "total_seconds", "factor")
        ]
        least = published("titan", "lead", "least_factor").value
        label, edge = marked(f"{name} acceleration", source), _edge_note(total / lead / printed[2])
        rows += [
            ratio_row(label, printed[2], total / lead, plain.support, note=edge),
            bound_row(
                marked(f"{name}, “at least 4 times”", source),
                least,
                total / lead,
                plain.support,
                at_most=False,
            ),
        ]
        cells.append([title(source), *printed, lead, total, total / lead, lead_sweeps, plain.sweep])
        if plain.support is inertial.support is Support.FULL:
            notes.append(_sweep_cost_note(title(source), plain.sweep, inertial.sweep, lead_sweeps))
    header = ["data set", "printed lead (s)", "printed total (s)", "printed factor", "lead (s)", "total (s)"]
    header += ["factor", "sweeps of TITAN-EXTRA", "sweeps of TITAN-NO"]
    table = Table(
        "lead", "The time and the sweeps that each method takes to the same objective.", header, cells
    )
    return Item(rows=rows, tables=[table], notes=notes, **measured.common(COMPLETION_METHODS[1:]))


def _edge_note(excess: float) -> str:
    """A warning where a measured ratio, over the printed one, lies within a tenth of the rule's limit."""
    if math.isclose(max(excess, 1 / excess), RATIO_FACTOR, rel_tol=0.1):
        return f"{excess:.2f} times the printed factor: at the rule's edge, where runs fall on both sides"
    return ""


def _readings(measured: Measured, name: str, moduli: str) -> dict[str, _Reading]:
    readings = {}
    for method in COMPLETION_METHODS:
        if runs := list(measured.runs(name, method, moduli).values()):
            mean, given = average(runs, "sweeps"), budget(measured.setup, name, method)
            above = mean["objective"] - OBJECTIVE_UNIT * published("titan", "objective", name, method).value
            # The printed objective means nothing on a stand-in, which is read at its end.
            nearest = 1 + np.argmin(abs(above[1:])) if measured.setup.sources[name].real else -1
            readings[method] = _Reading(
                runs, mean, mean["sweeps"][nearest], given.support_given(above.min() <= 0)
            )
    return readings


def _sweeps_to(mean: History, objective: float) -> float:
    """The sweep at which the objective first falls to a value, interpolated; NaN if it never does."""
    reached = np.flatnonzero(mean["objective"][1:] <= objective)
    if not reached.size:
        return math.nan
    around = [reached[0] + 1, reached[0]]
    return max(1.0, float(np.interp(objective, mean["objective"][around], mean["sweeps"][around])))


def _method_rows(measured: Measured, name: str, method: str, reading: _Reading) -> list[Row]:
    source, printed = measured.setup.sources[name], published("titan", "rmse", name, method)
    given = budget(measured.setup, name, method)

    def rmse(what: str, found: tuple[float, float | None], note: str) -> Row:
        label = marked(f"{name} {method} RMSE, {what}", source)
        return value_row(label, printed, found[0], reading.support, deviation=found[1], note=note)

    target = published("titan", "objective", name, method)
    reached = reading.final("objective")[0] / OBJECTIVE_UNIT
    end = f"{given}, past the printed objective" if source.real and reached < target.value else str(given)
    rows = [
        rmse("authors' split", reading.final("authors"), end),
        rmse("disjoint split", reading.final("disjoint"), end),
    ]
    if source.real:
        there = f"sweep {reading.sweep:.0f}, objective {reading.matched('objective')[0] / OBJECTIVE_UNIT:.4f}"
        rows.insert(1, rmse("authors' split, at the printed objective", reading.matched("authors"), there))
    label = marked(f"{name} {method} objective / 10⁵", source)
    note = f"the printed {target} is to be reached"
    return [*rows, bound_row(label, target.value, reached, given.support, at_most=True, note=note)]


def _best_row(measured: Measured, name: str, readings: dict[str, _Reading], split: str) -> Row:
    errors = {method: reading.matched(split)[0] for method, reading in readings.items()}
    supports = [reading.support for reading in readings.values()]
    # Before the printed objectives are reached, the order of the errors is not the one that the text means.
    weakest = next((support for support in supports if support is not Support.FULL), Support.FULL)
    which = "authors' split" if split == "authors" else "disjoint split"
    return statement_row(
        marked(f"{name} best RMSE, {which}", measured.setup.sources[name]),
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


def _sweep_cost_note(name: str, plain: float, inertial: float, lead: float) -> str:
    return (
        f"On {name}, TITAN-EXTRA needs {plain / lead:.1f} times fewer sweeps. The objectives that Table 4 "
        f"prints for equal times are met here after {plain:.0f} sweeps of TITAN-NO and {inertial:.0f} of "
        f"TITAN-EXTRA, as if a sweep with extrapolation had cost the authors {plain / inertial:.1f} times as "
        f"much. At that cost the factor here would be {inertial / lead:.1f}."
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
