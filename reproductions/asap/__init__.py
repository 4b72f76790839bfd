"""The figure and the application of Nikolova and Tan's paper on ASAP."""

from palmverify.reproductions.asap import domain_figure, fringe_layers
from palmverify.reproductions.experiment import Experiment

EXPERIMENTS = (
    Experiment("asap/figure-1", "A nonseparable domain", domain_figure.jobs, domain_figure.assemble),
    Experiment(
        "asap/section-2.2", "Fringe separation by ASAP and PALM", fringe_layers.jobs, fringe_layers.assemble
    ),
)
