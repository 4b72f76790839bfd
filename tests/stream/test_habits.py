"""What users hand to the audit: callbacks, aliased lists, and terms that are slightly off."""

import numpy as np
import pyproximal
import pytest

import palmverify as pv
from tests.textbook import Regression

MODEL = Regression()


def test_a_callback_may_come_first_and_pass_keywords():
    recorder = pv.Recorder(MODEL.start)
    for k, x in enumerate(MODEL.run()):
        recorder(x, it=k)
    report = MODEL.audit(recorder, pv.ForwardBackward())
    assert (report.ok, report.iterations) == (True, 30)
    assert "start stood 2 times" in report.notes[0]


@pytest.mark.parametrize("method", [None, pv.ForwardBackward()])
def test_a_list_of_one_array_is_a_slip_in_recording(method):
    report = MODEL.audit([MODEL.start] + [MODEL.run()[-1]] * 10, method)
    assert report.verdict == "inconclusive"
    assert "x.copy()" in report.causes[0].message


def test_an_indicator_that_allows_no_rounding():
    def project(x, step):
        return x - (x.sum() - 1) / x.size

    term = pv.terms.Custom(lambda x: 0.0 if x.sum() == 1 else np.inf, project)
    report = MODEL.audit(MODEL.run(prox=project), pv.ForwardBackward(), term=term)
    assert report.ok, str(report)
    assert "taken as rounding" in report["feasibility"].note


def test_a_noisy_value_of_a_term():
    def shrink(X, step):
        U, s, V = np.linalg.svd(X, full_matrices=False)
        return U * np.maximum(s - 3 * step, 0) @ V

    M = np.random.default_rng(0).standard_normal((8, 6))
    term = pv.terms.Custom(lambda X: 3 * np.sqrt(np.abs(np.linalg.eigvalsh(X.T @ X))).sum(), shrink)
    problem = pv.Problem(lambda z: np.sum((z[0] - M) ** 2) / 2, [pv.Block(lambda z: z[0] - M, 1.0, term)])
    report = pv.audit(pv.solve(problem, (np.zeros_like(M),), pv.PALM(2), 40, 0))
    assert report.ok, str(report)
    assert "noisy" in report["stated prox"].note


@pytest.mark.parametrize(
    "term", [2.0 * pyproximal.Box(-0.5, 0.5), pyproximal.VStack([pyproximal.Box(-0.5, 0.5)] * 2, nn=[8, 8])]
)
def test_a_wrapped_indicator_of_pyproximal_is_zero_inside(term):
    assert MODEL.problem(term).objective((MODEL.start,)) == MODEL.f(MODEL.start)
    assert MODEL.audit(MODEL.run(prox=lambda x, s: x.clip(-0.5, 0.5)), term=term).ok


def test_a_masked_entry_of_the_start_is_refused():
    with pytest.raises(pv.InputError, match="masked at index"):
        MODEL.audit([np.ma.masked_equal(np.arange(16.0), 3)] * 2)


def test_progress_is_counted_sweep_by_sweep():
    counts = []
    pv.audit(pv.Trace(MODEL.problem(), MODEL.run(sweeps=4)), progress=counts.append)
    assert counts == [1, 2, 3, 4]
