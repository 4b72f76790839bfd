"""The experiments of Hu and Liu's paper on PALM-I, and of Hu's slides."""

from functools import partial

from palmverify.reproductions.experiment import Experiment
from palmverify.reproductions.palm_i import figures, lojasiewicz_figure, rate_surface, rate_table
from palmverify.reproductions.palm_i.plans import family_jobs
from palmverify.reproductions.palm_i.runs import Family


def _slide(number: int, title: str, family: Family) -> Experiment:
    return Experiment(
        f"palm-i-slides/figure-{number}",
        title,
        partial(family_jobs, (family,)),
        partial(figures.slide, family),
    )


_TRANSPORT = partial(family_jobs, figures.TRANSPORT)
_RATES = "Asymptotic rates by exponent and tolerances"

EXPERIMENTS = (
    Experiment(
        "palm-i/figure-1", "Transport: KKT violation and time", _TRANSPORT, figures.transport_histories
    ),
    Experiment(
        "palm-i/figure-2", "Transport: distance from the optimal value", _TRANSPORT, figures.transport_gaps
    ),
    Experiment(
        "palm-i/figure-3",
        "Ellipsoids: PALM-E, PALM-F and PALM-I",
        partial(family_jobs, (Family.ELLIPSOIDS,)),
        figures.ellipsoid_figure,
    ),
    Experiment("palm-i/table-1", _RATES, rate_table.jobs, rate_table.assemble),
    Experiment(
        "palm-i-slides/figure-1",
        "The Łojasiewicz property",
        lojasiewicz_figure.jobs,
        lojasiewicz_figure.assemble,
    ),
    Experiment(
        "palm-i-slides/figure-2", "The surface of sublinear rates", rate_surface.jobs, rate_surface.assemble
    ),
    _slide(3, "Transport from random starts", Family.RANDOM),
    _slide(4, "Transport from good starts", Family.GOOD),
    _slide(5, "Ellipsoids from random starts", Family.ELLIPSOIDS),
    Experiment("palm-i-slides/table-1", _RATES, rate_table.jobs, rate_table.assemble),
)
