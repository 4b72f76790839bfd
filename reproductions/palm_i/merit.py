"""The audited runs inside the theory: an objective that may rise, beside the surrogate v that may not."""

import numpy as np

from palmverify.reproductions import style
from palmverify.reproductions.items import Plot
from palmverify.reproductions.palm_i.runs import Family, Inspection, Regime

Inspections = dict[tuple[Family, Regime], Inspection]
DECADES = 7  # shown on each side of zero


def _inside(found: Inspections) -> dict[Family, Inspection]:
    return {family: run for (family, regime), run in found.items() if regime is Regime.THEORY}


def merit_note(found: Inspections) -> str:
    """How infeasible the audited runs are, and how often their objective rises."""
    parts = [
        f"On {family}, the iterates lie up to {run.distances.max():.2g} outside their sets, and f rises "
        f"while v falls in {run.rises} of {run.objective.size} sweeps."
        for family, run in _inside(found).items()
    ]
    return " ".join(["One run of each kind is audited inside the theory.", *parts])


def merit_plot(found: Inspections) -> Plot:
    """For each family, f and v on the left and the distance from the sets on the right."""
    runs = _inside(found)
    figure, panels = style.panels(2 * max(len(runs), 1))
    for (family, run), values, distances in zip(runs.items(), panels[::2], panels[1::2], strict=False):
        k = np.arange(1, run.objective.size + 1)
        f, v = run.objective - run.surrogate[-1], run.surrogate - run.surrogate[-1]
        risen = np.flatnonzero(np.diff(f) > 0) + 1
        values.plot(k, v, label="v", **style.line(0))
        values.plot(k, f, label="f(z)", **style.line(1))
        if risen.size:
            values.plot(k[risen], f[risen], label="f rose", **style.points(1))
        largest = np.ceil(np.log10(max(np.abs(f).max(), np.abs(v).max(), 1e-12)))
        values.set_yscale("symlog", linthresh=10 ** (largest - DECADES))
        values.yaxis.get_major_locator().set_params(numticks=8)  # type: ignore[call-arg]
        values.set(xlabel="sweep", ylabel="value − last v", title=str(family))
        values.legend()
        distances.semilogy(k, np.where(run.distances > 0, run.distances, np.nan), **style.points(2))
        distances.set(xlabel="sweep", ylabel="distance from the sets", title=str(family))
    caption = (
        "PALM-I inside the theory. The iterates are infeasible, so f may rise; the surrogate v of "
        "Proposition 4.2 may not. Its infinite sum is cut at the last sweep, which shifts it by a constant."
    )
    if Family.GOOD in runs:
        caption += " To show a rise, the noise of this one good start is not centred."
    return Plot("surrogate", caption, figure)
