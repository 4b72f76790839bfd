"""Which definition of the KKT violation fits the published curves."""

from collections.abc import Sequence

import numpy as np

from palmverify.reproductions.experiment import Results
from palmverify.reproductions.items import Cell, Table
from palmverify.reproductions.palm_i.causes.kkt_measures import ADOPTED
from palmverify.reproductions.palm_i.histories import CASES, mean_by_sweep, slide_curve
from palmverify.reproductions.palm_i.plans import by_seed
from palmverify.reproductions.palm_i.runs import Family
from palmverify.reproductions.verdicts import RATIO_FACTOR

DEFINITION = (
    "The paper does not define its relative KKT violation. Its curves start at 1 and end at the stopping "
    "level, so we take it to be relative to the start. We use ‖∇f + ∇h λ‖ + ‖max(h, 0)‖ + ‖⟨λ, h⟩‖ with the "
    "subsolvers' multipliers, and chose it among four definitions by its fit to the published curves. The "
    "rows on the KKT violation are therefore no independent test of the definition."
)


def misfits(results: Results, family: Family) -> dict[str, tuple[float, float]]:
    """For each definition, how far PALM-E's mean curve lies from the published one, as a factor.

    The first is the largest factor after one and two sweeps, and the second the geometric mean over all.
    """
    runs, theirs = (
        list(by_seed(results, family, "measures").values()),
        slide_curve(family, "kkt", "sweeps", "PALM-E"),
    )
    found = {}
    for name in runs[0] if runs else ():
        ours = mean_by_sweep([run[name] for run in runs])
        apart = np.abs(np.log(np.maximum(ours.y, 1e-16)) - np.interp(ours.x, theirs.x, np.log(theirs.y)))[1:]
        found[name] = float(np.exp(apart[:2].max())), float(np.exp(apart.mean()))
    return found


def fit_table(results: Results, families: Sequence[Family]) -> Table:
    """The misfit of each definition."""
    rows: list[list[Cell]] = [
        [
            CASES[family],
            name + " (used here)" * (name == ADOPTED),
            *(float(f"{factor:.2g}") for factor in pair),
        ]
        for family in families
        for name, pair in misfits(results, family).items()
    ]
    header = ("problem", "definition", "misfit in the first two sweeps", "misfit over all sweeps")
    caption = (
        "The factor between PALM-E's mean curve and the published one, by each definition. 1 is a match."
    )
    return Table("kkt-measures", caption, header, rows)


def fit_note(results: Results, families: Sequence[Family]) -> str:
    """The definition, and which ones fit."""
    parts = [DEFINITION]
    for family in families:
        found = misfits(results, family)
        early, whole = ([name for name in found if found[name][k] <= RATIO_FACTOR] for k in (0, 1))
        parts.append(
            f"On {family}, within a factor of {RATIO_FACTOR}, the first two sweeps fit: "
            f"{'; '.join(early) or 'none'}. The whole curve fits: {'; '.join(whole) or 'none'}."
        )
    return " ".join(parts)
