"""A run that has stopped far from a stationary point does not pass."""

import itertools

import numpy as np
import pytest

import palmverify as pv
from tests.textbook import Regression, soft

MODEL = Regression()


@pytest.mark.parametrize("method", [None, pv.ForwardBackward()])
def test_steps_that_collapse_are_not_ok(method):
    steps = (0.1**k / MODEL.L for k in itertools.count())
    report = MODEL.audit(MODEL.run(lambda y: next(steps)), method)
    assert (report.verdict, report.rate, report.covered_by) == ("inconclusive", None, ())
    assert "stopped far from a stationary point" in report.causes[0].message


@pytest.mark.parametrize(("sweeps", "verdict"), [(5, "inconclusive"), (300, "holds")])
def test_the_ratio_is_that_of_the_proximal_gradient_residuals(sweeps, verdict):
    iterates = MODEL.run(sweeps=sweeps)
    first, last = (
        np.linalg.norm(x - soft(x - MODEL.gradient(x) / MODEL.L, 1 / MODEL.L)) for x in iterates[::sweeps]
    )
    report = MODEL.audit(iterates, lipschitz=MODEL.L)
    assert report.stationarity == pytest.approx(last / first, abs=1e-14)
    assert (report["stationarity"].verdict, report.ok) == (verdict, True)
