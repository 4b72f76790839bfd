"""The experiments of Hu and Liu's paper on PALM-I, and of Hu's slides."""

from functools import partial

from palmverify.reproductions.experiment import Experiment
from palmverify.reproductions.palm_i import figures
from palmverify.reproductions.palm_i.plans import family_jobs, jobs_with_causes
from palmverify.reproductions.palm_i.rates import lojasiewicz_figure, surface, table
from palmverify.reproductions.palm_i.runs import Family

_TRANSPORT = Experiment(
    "palm-i/figure-1",
    "Transport: KKT violation and time",
    partial(jobs_with_causes, figures.TRANSPORT),
    figures.transport_histories,
)
_ELLIPSOIDS = Experiment(
    "palm-i/figure-3",
    "Ellipsoids: PALM-E, PALM-F and PALM-I",
    partial(jobs_with_causes, (Family.ELLIPSOIDS,)),
    figures.ellipsoid_figure,
)
_RATES = Experiment(
    "palm-i/table-1", "Asymptotic rates by exponent and tolerances", table.jobs, table.assemble
)

EXPERIMENTS = (
    _TRANSPORT,
    Experiment(
        "palm-i/figure-2",
        "Transport: distance from the optimal value",
        partial(family_jobs, figures.TRANSPORT),
        figures.transport_gaps,
    ),
    _ELLIPSOIDS,
    _RATES,
    Experiment(
        "palm-i-slides/figure-1",
        "The Łojasiewicz property",
        lojasiewicz_figure.jobs,
        lojasiewicz_figure.assemble,
    ),
    Experiment("palm-i-slides/figure-2", "The surface of sublinear rates", surface.jobs, surface.assemble),
    _TRANSPORT.repeated_as("palm-i-slides/figure-3", "Transport from random starts"),
    _TRANSPORT.repeated_as("palm-i-slides/figure-4", "Transport from good starts"),
    _ELLIPSOIDS.repeated_as("palm-i-slides/figure-5", "Ellipsoids from random starts"),
    _RATES.repeated_as("palm-i-slides/table-1", _RATES.title),
)
