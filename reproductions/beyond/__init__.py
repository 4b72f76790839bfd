"""Experiments on palmverify's own results for inexact PALM (docs/beyond.md). They have no published side."""

from functools import partial

from palmverify.reproductions.beyond import faces, race_tables, sharpness, surrogate_figure
from palmverify.reproductions.beyond.races import Ellipsoids, Transport
from palmverify.reproductions.experiment import Experiment

EXPERIMENTS = (
    Experiment(
        "beyond/table-1",
        "Transport with longer steps, an adaptive tolerance and inertia",
        partial(race_tables.jobs, Transport),
        partial(race_tables.assemble, Transport),
    ),
    Experiment(
        "beyond/table-2",
        "Ellipsoids with longer steps, an adaptive tolerance and inertia",
        partial(race_tables.jobs, Ellipsoids),
        partial(race_tables.assemble, Ellipsoids),
    ),
    Experiment("beyond/table-3", "Where PALM-I's bounds lose", sharpness.jobs, sharpness.assemble),
    Experiment(
        "beyond/figure-1", "Why the surrogate v exists", surrogate_figure.jobs, surrogate_figure.assemble
    ),
    Experiment("beyond/figure-2", "Faces with smooth parts", faces.jobs, faces.assemble, data=(faces.DATA,)),
)
