import json
import signal
import subprocess
import sys

import numpy as np
import pytest
import scipy.io
from scipy import sparse

RNG = np.random.default_rng(0)
M = RNG.random((12, 2)) @ RNG.random((2, 9))


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("method", ["titan", "palm"])
@pytest.mark.parametrize("store", [np.array, sparse.csc_array])
def test_the_printed_error_is_that_of_the_saved_factors(command, method, store):
    counts = np.uint8(M * 255 / M.max())
    scipy.io.savemat("counts.mat", {"M": store(counts)})
    options = f"--rank 2 --method {method} --max-iterations 10 --json".split()
    status, out, err = command("fit", "sparse-nmf", "counts.mat", *options)
    result, saved = json.loads(out), np.load("counts-factors.npz")
    assert (status, result["format"], result["shape"], result["ok"]) == (0, 1, [12, 9], True)
    error = np.linalg.norm(counts - saved["U"] @ saved["V"]) / np.linalg.norm(counts)
    assert result["relative_error"] == pytest.approx(error)
    assert np.count_nonzero(saved["U"], axis=0).max() == 3
    assert "sweep 1 of 10" in err


def test_labels_follow_a_transpose(command, write):
    path = write(",<b>,=1+1,$x_1\nZoë,1,2,3\nb,2,4,6\n")
    options = ["--rank", 1, "--nonzeros", 3, "--transpose", "--out", "f.mat"]
    assert command("fit", "sparse-nmf", path, *options).status == 0
    saved = scipy.io.loadmat("f.mat", squeeze_me=True)
    assert (saved["row_ids"].tolist(), saved["column_ids"].tolist()) == (
        ["<b>", "=1+1", "$x_1"],
        ["Zoë", "b"],
    )
    np.testing.assert_allclose(np.outer(saved["U"], saved["V"]), [[1, 2], [2, 4], [3, 6]], rtol=1e-5)


def test_completion_predicts_a_missing_rating_by_its_ids(command, write):
    path = write(
        "".join(f"u{i}::{100 - j}::{M[i, j]}\n" for i, j in np.ndindex(M.shape) if (i, j) != (10, 3))
    )
    options = [
        "--rank",
        2,
        "--weight",
        0,
        "--holdout",
        0.1,
        "--audit-sweeps",
        10,
        "--html",
        "a.html",
        "--json",
    ]
    status, out, _ = command("fit", "completion", path, *options)
    result, saved = json.loads(out), np.load("table-factors.npz")
    assert (status, result["ok"], result["ratings"], result["audited_sweeps"]) == (0, True, 107, 10)
    assert result["rmse"] < result["test_rmse"] < 0.01
    predicted = saved["U"][saved["row_ids"] == "u10"] @ saved["V"][:, saved["column_ids"] == 97]
    assert predicted.item() == pytest.approx(M[10, 3], abs=0.01)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--rank 2 --out m.npz", "would overwrite"),
        ("--rank 2 --out link.npz", "would overwrite"),
        ("--rank 2 --html ./m.npz", "would overwrite"),
        ("--rank 2 --out m.npz/f.npz", "cannot be written"),
        ("--rank 2 --out f.xlsx", "must end in"),
        ("--rank 10", "above the smaller side"),
        ("--rank 2 --variable X", "holds M (12 x 9)"),
    ],
)
def test_bad_input_changes_nothing(command, tmp_path, options, cause):
    np.savez("m.npz", M=M)
    (tmp_path / "link.npz").symlink_to("m.npz")
    status, _, err = command("fit", "sparse-nmf", "m.npz", *options.split())
    assert (status, len(err.splitlines()), len(list(tmp_path.iterdir()))) == (2, 1, 2)
    assert cause in err
    np.testing.assert_array_equal(np.load("m.npz")["M"], M)


@pytest.mark.parametrize("name", ["sparse-nmf", "completion"])
@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_data_whose_squares_leave_the_floats_is_refused(command, name, scale):
    np.save("m.npy", scale * M)
    status, out, err = command("fit", name, "m.npy", "--rank", 2)
    assert (status, out, "rescale the data" in err) == (2, "", True)


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a POSIX signal")
def test_ctrl_c_keeps_the_result():
    np.save("m.npy", M)
    arguments = "fit sparse-nmf m.npy --rank 2 --tolerance 0 --max-seconds 60 --json"
    with subprocess.Popen(
        [sys.executable, "-m", "palmverify", *arguments.split()],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A shell starts background jobs with Ctrl-C ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if line.startswith("sweep 1"))
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate()[0])
    saved = np.load("m-factors.npz")
    assert (result["status"], result["ok"]) == ("interrupted", True)
    assert result["relative_error"] == pytest.approx(
        np.linalg.norm(M - saved["U"] @ saved["V"]) / np.linalg.norm(M)
    )
