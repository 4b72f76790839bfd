"""An infeasible run in which f rises while the surrogate v falls."""

from typing import NamedTuple

import numpy as np

import palmverify as pv
from palmverify import applications
from palmverify.arrays import Array
from palmverify.monitors.inexact.surrogate import RISES
from palmverify.reproductions import style
from palmverify.reproductions.beyond.races import NO_PAPER, SAFETY
from palmverify.reproductions.experiment import Jobs, Results, Setup
from palmverify.reproductions.items import Audit, Item, Plot
from palmverify.reproductions.jobs import Job


class Heights(NamedTuple):
    """f at the iterates, the paper's v and ours, each less the optimal value."""

    objective: Array
    paper: Array
    sharp: Array
    rises: int
    audit: Audit


def measure(cells: int, sweeps: int) -> Heights:
    """Audit PALM-I inside its theory, from near the optimum of the transport problem."""
    problem = applications.multimarginal_transport(3, cells)
    method = pv.InexactPALM(
        SAFETY * float(np.asarray(problem.joint_lipschitz)), pv.schedules.Power(0.1, 0.75)
    )
    start = applications.transport_start(3, cells, deviation=1e-3)
    report = pv.audit(pv.solve(problem, start, method, sweeps, 0), progress=False)
    paper, sharp = report["surrogate decrease"], report["sharp surrogate decrease"]
    least = problem.f(applications.transport_optimum(3, cells))
    return Heights(
        objective=paper.curves["f(z)"][1] - least,
        paper=paper.curves["v"][1] - least,
        sharp=sharp.curves["v"][1] - least,
        rises=int(paper.values[RISES]),
        audit=Audit.of(f"transport, K = {cells}, a good start, {sweeps} sweeps", report),
    )


def _effort(setup: Setup) -> dict[str, int]:
    cells, sweeps = setup.profile.pick(smoke=(6, 10), quick=(36, 60), hour=(36, 60), paper=(36, 60))
    return {"cells": cells, "sweeps": sweeps}


def jobs(setup: Setup) -> Jobs:
    """The one run."""
    return {"run": Job(measure, cost=1, **_effort(setup))}


def _plot(run: Heights) -> Plot:
    figure, (levels, changes) = style.panels(2)
    figure.set_size_inches(10, 3.9)
    sweeps = np.arange(1, run.objective.size + 1)
    levels.plot(sweeps, run.paper, label="v of Proposition 4.2", **style.line(0))
    levels.plot(sweeps, run.sharp, label="v of the sharp form", **style.line(2))
    levels.plot(sweeps, run.objective, ".-", label="f(z)", linewidth=1, color=style.COLOURS[1])
    levels.set(
        xlabel="sweep", ylabel="value − least feasible value", title="The objective and two surrogates"
    )
    steps = {"v of Proposition 4.2": np.diff(run.paper), "f(z)": np.diff(run.objective)}
    for index, (label, change) in enumerate(steps.items()):
        changes.plot(sweeps[1:], change, label=label, **style.points(index))
    v_rises, f_rises = (np.sum(change > 0) for change in steps.values())
    title = f"Of {sweeps.size - 1} sweeps, f rises in {f_rises} and v in {v_rises}"
    changes.set(xlabel="sweep", ylabel="change in the sweep", title=title)
    for axes, linear in ((levels, 1e-5), (changes, 1e-8)):
        axes.axhline(0, color="black", linewidth=0.8)
        axes.set_yscale("symlog", linthresh=linear)
        axes.yaxis.get_major_locator().set_params(numticks=9)  # type: ignore[call-arg]
        axes.autoscale()
    levels.legend(loc="upper right")
    changes.legend(loc="lower right")
    caption = "The objective at the infeasible iterates, and the surrogates of the same run."
    return Plot("surrogate", caption, figure)


def assemble(setup: Setup, results: Results) -> Item:
    """The figure."""
    run, effort = results["run"], _effort(setup)
    summary = (
        f"In {run.rises} of {run.objective.size - 1} sweeps of an infeasible run, f rises while v falls."
    )
    return Item(
        budget=f"transport, K = {effort['cells']}: one good start, {effort['sweeps']} sweeps",
        paper_budget=NO_PAPER,
        summary=summary,
        notes=[
            f"{summary} This is PALM-I with its usual subsolver, σ = {SAFETY} L and ε = 0.1/(k + 1)^0.75. An "
            "iterate outside the polytope can have a lower f than its projection, and even than every "
            "feasible plan. The next iterate may then lie higher, so no proof can rest on a decrease of f.",
            "The surrogate v is f at the exact points, plus a multiple of all the squared errors still to "
            "come. That sum is cut at the last sweep, which shifts v by a constant. Since v is credited with "
            "the errors, its fall does not show that a solver is right. The inexact criterion tests that.",
        ],
        plots=[_plot(run)],
        audits=[run.audit],
    )
