"""Auditing saved iterates of solvers that are written out here, with and without a claim."""

import json

import numpy as np
import pytest
import scipy.io

from palmverify.files.settings import as_call, parse_method
from palmverify.reporting import progress
from tests.files.writers import cell_array

# It states no modulus and no convexity.
MODEL = """
from pathlib import Path

import numpy as np
import palmverify as pv

with np.load(Path(__file__).parent / "data.npz") as data:
    A, b = data["A"], data["b"]
problem = pv.Problem(
    lambda z: 0.5 * np.linalg.norm(A @ z[0] - b) ** 2,
    [pv.Block(lambda z: A.conj().T @ (A @ z[0] - b), term=pv.terms.L1(0.3))],
)
"""
STEP = 0.004


def lasso(dtype=float):
    rng = np.random.default_rng(1)
    A, b = (rng.normal(size=shape) for shape in ((30, 12), 30))
    return (A, b) if dtype is float else (A + 1j * rng.normal(size=A.shape), b + 1j * rng.normal(size=30))


def shrinkage(A, b, momentum):
    x = y = np.zeros(12, A.dtype)
    iterates, t = [x], 1.0
    for _ in range(25):
        v = y - STEP * A.conj().T @ (A @ y - b)
        previous, x = x, v * np.maximum(1 - 0.3 * STEP / np.abs(v), 0)
        before, t = t, (1 + np.sqrt(1 + 4 * t**2)) / 2
        y = x + momentum * (before - 1) / t * (x - previous)
        iterates.append(x)
    return np.array(iterates)


@pytest.fixture
def audit(command, write, tmp_path):
    def run(*options, momentum=True, dtype=float, change=lambda X: X, model=MODEL):
        A, b = lasso(dtype)
        np.savez(tmp_path / "data.npz", A=A, b=b)
        # MATLAB stores a complex start of zeros as real.
        cells = cell_array([x if x.imag.any() else x.real for x in change(shrinkage(A, b, momentum))])
        scipy.io.savemat(tmp_path / "run.mat", {"xs": cells}, oned_as="column")
        return command("audit", tmp_path / "run.mat", "--problem", write(model, "model.py"), *options)

    return run


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize(("momentum", "family"), [(False, "proximal_gradient"), (True, "accelerated")])
def test_the_rule_is_found_and_can_be_passed_back(audit, dtype, momentum, family):
    status, out, _ = audit("--json", momentum=momentum, dtype=dtype)
    result = json.loads(out)
    found = result["identified"]
    assert (status, result["format"], found["family"]) == (0, 1, family)
    np.testing.assert_allclose(np.nanmedian(np.array(found["steps"], float)), STEP, rtol=1e-6)
    assert 0 < result["stationarity"] < 0.5
    assert audit("--method", found["method"], momentum=momentum, dtype=dtype).status == 0
    assert "violated" in audit("--method", found["method"], momentum=not momentum, dtype=dtype).out


def test_the_last_line_offers_the_claim_unless_one_was_made(audit):
    assert '--method "ForwardBackward(step=0.004' in audit(momentum=False).out.splitlines()[-1]
    assert "--method" not in audit("--method", "fista").out


@pytest.mark.parametrize(
    ("claim", "momentum", "verdict"),
    [
        ("FISTA(step=0.004)", True, "holds"),
        ("fista(1/250)", True, "holds"),
        ("FISTA(step=0.005)", True, "violated"),
        ("fista", False, "violated"),
        ("ForwardBackward(step=0.004)", False, "holds"),
        ("ForwardBackward(step=0.004)", True, "violated"),
    ],
)
def test_a_run_is_held_to_its_claim(audit, claim, momentum, verdict):
    assert json.loads(audit("--json", "--method", claim, momentum=momentum).out)["verdict"] == verdict


def test_a_claim_that_comes_from_the_model_is_announced(audit):
    status, out, _ = audit(model=MODEL + "method = pv.ForwardBackward()")
    assert (status, "held to the method in" in out.splitlines()[0]) == (1, True)


def test_an_unknown_rule_is_no_accusation(audit):
    status, out, _ = audit("--json", momentum=False, change=lambda X: X[::3])
    result = json.loads(out)
    assert (status, result["verdict"], result["identified"]["family"]) == (1, "inconclusive", "unidentified")
    assert result["identified"]["method"] is None


def test_a_long_audit_counts_its_sweeps_on_standard_error(audit, monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0.0)
    monkeypatch.setattr(progress.multiprocessing, "parent_process", lambda: None)
    _, out, err = audit("--json")
    assert (json.loads(out)["iterations"], "sweep 1 of 25" in err) == (25, True)


@pytest.mark.parametrize(
    "call",
    [
        "PALM()",
        "PALM(gamma=1.1)",
        "PALM(step=(0.1,), relaxation=0.5)",
        "IPALM(alpha=Ramp(a=2.0, offset=1), step=0.5)",
        "FISTA(restart='gradient')",
    ],
)
def test_a_method_is_written_as_it_was_typed(call):
    assert as_call(parse_method(call)) == call
