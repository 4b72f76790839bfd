import json
import zipfile
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

import palmverify as pv

SAMPLES = Path(__file__).parent / "samples"
PROBLEM = pv.Problem(
    lambda z: 0.5 * np.sum((z[0] - [3, -4]) ** 2),
    [pv.Block(lambda z: z[0] - [3, -4], 1.0, pv.terms.Box(-1, 5), convex=True)],
    joint_lipschitz=1.0,
)
START = ([0.0, 0.0],)


def rewritten(path, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members["palmverify.json"] = change(members["palmverify.json"].decode())
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize("record", [False, True])
@pytest.mark.parametrize(
    "method",
    [
        pv.PALM([2.0]),
        pv.BSUM(surrogate=pv.surrogates.Lipschitz(2)),
        pv.TITAN(
            surrogate=pv.surrogates.Lipschitz(2),
            extrapolation=pv.extrapolations.HeavyBall(),
            order=pv.orders.Repeated(2),
            restart=True,
        ),
        pv.InexactPALM(2, pv.schedules.Geometric(0.1, 0.5)),
    ],
)
def test_a_loaded_run_has_the_same_audit(tmp_path, method, record):
    run = pv.solve(PROBLEM, START, method, max_iterations=8, record=record)
    pv.save(run, tmp_path / "run")
    loaded = pv.load(tmp_path / "run", PROBLEM)
    assert (loaded.method, loaded.message) == (method, run.message)
    assert loaded.status is run.status
    for name in ("z", "start", "objective", "seconds", "step_norms", "inner_iterations"):
        np.testing.assert_array_equal(getattr(loaded, name), getattr(run, name), strict=True)
    assert pv.audit(loaded).to_dict() == pv.audit(run).to_dict()


def test_a_report_comes_back_whole(tmp_path):
    iterates = [([0.0, 0.0],), ([1.0, -1.0],), ([9.0, 0.0],), ([np.nan, 0.0],)]
    report = pv.audit(pv.Trace(PROBLEM, iterates, pv.PALM()))
    pv.save(report, tmp_path / "report.npz")
    loaded = pv.load(tmp_path / "report.npz")
    assert report.causes
    assert (str(loaded), loaded.to_dict()) == (str(report), report.to_dict())
    for old, new in zip(report.checks, loaded.checks, strict=True):
        for field in fields(old):
            np.testing.assert_equal(getattr(new, field.name), getattr(old, field.name))


def test_what_holds_code_must_be_given_again(tmp_path):
    method, path = pv.InexactPALM(lambda k, block: 2.0), tmp_path / "run.npz"
    run = pv.solve(PROBLEM, START, method, max_iterations=5)
    pv.save(run, path)
    assert pv.load(path).iterations == 5
    with pytest.raises(pv.InputError, match="InexactPALM held a function"):
        pv.load(path, PROBLEM)
    assert pv.audit(pv.load(path, PROBLEM, method)).to_dict() == pv.audit(run).to_dict()
    with pytest.raises(pv.InputError, match=r"load\(path, problem\)"):
        pv.audit(pv.load(SAMPLES / "run-format-1.npz"))


def test_format_1_still_opens():
    run, report = pv.load(SAMPLES / "run-format-1.npz", PROBLEM), pv.load(SAMPLES / "report-format-1.npz")
    assert run.method == pv.PALM(2)
    np.testing.assert_array_equal(run.z[0], [3 - 3 / 2**8, -1])
    assert pv.audit(run).ok
    assert report.ok
    assert "holds" in str(report)


def test_numpy_opens_it_without_pickle():
    with np.load(SAMPLES / "run-format-1.npz", allow_pickle=False) as stored:
        assert stored["objective"][0] == 12.5
        assert json.loads(stored["palmverify.json"])["format"] == 1


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text.replace('"format": 1', '"format": 99'), "format 99, from a newer palmverify"),
        (lambda text: text.replace('"PALM"', '"os.system"'), "does not know"),
        (lambda text: text[:-9], "damaged"),
    ],
)
def test_newer_and_damaged_files_are_refused(write, change, cause):
    with pytest.raises(pv.InputError, match=cause):
        pv.load(rewritten(write((SAMPLES / "run-format-1.npz").read_bytes(), "run.npz"), change))


def test_other_files_are_refused(tmp_path):
    np.savez(tmp_path / "x.npz", x=[1])
    with pytest.raises(pv.InputError, match=r"not a file that palmverify\.save wrote"):
        pv.load(tmp_path / "x.npz")
