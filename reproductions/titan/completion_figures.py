"""Figure 3: the objective and the test error of matrix completion against time."""

from collections.abc import Mapping

from palmverify.reproductions import style
from palmverify.reproductions.data.known import marked, title
from palmverify.reproductions.experiment import Results, Setup
from palmverify.reproductions.items import Item, Plot
from palmverify.reproductions.titan.budgets import budget
from palmverify.reproductions.titan.completion_jobs import METHODS
from palmverify.reproductions.titan.curves import common_seconds, draw_curves
from palmverify.reproductions.titan.histories import History
from palmverify.reproductions.titan.plans import CODE, COMPLETION_METHODS, Measured
from palmverify.reproductions.verdicts import Row, statement_row

SERIES = {"objective": "objective", "authors": "RMSE, authors' split", "disjoint": "RMSE, disjoint split"}
# The first sweeps lie so far above the rest that they would flatten the curves.
FIRST_SHOWN = 8
CAPTION = (
    "Means over the runs, with the steep start cut off. The authors' test set overlaps the training set and "
    "the disjoint one does not. The RMSE is of standardised ratings."
)


def figure_3(setup: Setup, results: Results) -> Item:
    """A row of panels for each data set."""
    measured, rows = Measured(setup, results), []
    figure, panels = style.panels(len(SERIES) * len(setup.sources), len(SERIES))
    notes = [
        "The faster method is taken to be the one whose mean objective, averaged over the time for which all "
        "ran, is lower. The setting is that of Table 4."
    ]
    for place, (name, source) in enumerate(setup.sources.items()):
        means = measured.paired(name, METHODS, CODE, "seconds")
        if not means:
            continue
        for axes, (series, label) in zip(panels[len(SERIES) * place :], SERIES.items(), strict=False):
            draw_curves(axes, means, METHODS, "seconds", series)
            axes.set(title=title(source), ylabel=label)
            lowest = min(mean[series][1:].min() for mean in means.values())
            highest = max(
                mean[series][mean["sweeps"] >= FIRST_SHOWN].max(initial=0) for mean in means.values()
            )
            if highest > lowest:
                axes.set_ylim(lowest - 0.05 * (highest - lowest), highest)
        rows += _rows(setup, name, means)
        if source.real:
            notes.append(_cost_note(title(source), means))
    plots = [Plot("curves", CAPTION, figure)]
    return Item(rows=rows, plots=plots, notes=notes, **measured.common(COMPLETION_METHODS))


def _rows(setup: Setup, name: str, means: Mapping[str, History]) -> list[Row]:
    seconds, support = common_seconds(means), budget(setup, name, "palm").support
    level = {method: mean.time_average("objective", seconds) for method, mean in means.items()}
    listed = ", ".join(f"{METHODS[method]} {value:.0f}" for method, value in level.items())
    found = f"mean objective over the first {seconds:.2g} s: {listed}"
    statements = [
        ("titan-extra", "TITAN-EXTRA converges the fastest", level["titan-extra"] == min(level.values())),
        ("titan-no", "TITAN-NO performs better than PALM", level["titan-no"] < level["palm"]),
    ]
    source = setup.sources[name]
    return [
        statement_row(marked(f"{name} {m}", source), text, found, true, support)
        for m, text, true in statements
    ]


def _cost_note(name: str, means: Mapping[str, History]) -> str:
    palm, plain = means["palm"], means["titan-no"]
    sweeps = min(palm.last("sweeps"), plain.last("sweeps")) // 1
    ratio = palm.at("sweeps", sweeps, "seconds") / plain.at("sweeps", sweeps, "seconds")
    return (
        f"On {name}, a sweep of PALM with the exact prox takes {ratio:.1f} times as long as one of "
        f"TITAN-NO. After {sweeps:.0f} sweeps of each, their objectives are "
        f"{palm.at('sweeps', sweeps, 'objective'):.0f} and {plain.at('sweeps', sweeps, 'objective'):.0f}."
    )
