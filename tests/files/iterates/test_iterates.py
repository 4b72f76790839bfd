import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import palmverify as pv
from palmverify.files import read_iterates
from palmverify.files.containers import open_variables
from palmverify.files.formats import Format
from palmverify.files.settings import parse_method
from tests.files.writers import cell_array, save_hdf5, save_mat73

MODEL = """
import numpy as np
import palmverify as pv

print("loading")
positive = pv.terms.NonNegative()
M = np.random.default_rng(0).random((6, 5))
problem = pv.Problem(
    lambda z: 0.5 * np.sum((z[0] @ z[1] - M) ** 2),
    [
        pv.Block(lambda z: (z[0] @ z[1] - M) @ z[1].T, lambda z: np.linalg.norm(z[1], 2) ** 2, positive),
        pv.Block(lambda z: z[0].T @ (z[0] @ z[1] - M), lambda z: np.linalg.norm(z[0], 2) ** 2),
    ],
)
"""


def plain_palm(gamma=1.1, stale=False, dtype=np.float64):
    rng = np.random.default_rng(0)
    M, U, V = (rng.random(shape).astype(dtype) for shape in ((6, 5), (6, 2), (2, 5)))
    Us, Vs = [U], [V]
    for _ in range(20):
        U = np.maximum(U - (U @ V - M) @ V.T / (gamma * np.linalg.norm(V, 2) ** 2), 0)
        W = Us[-1] if stale else U
        V = V - W.T @ (W @ V - M) / (gamma * np.linalg.norm(W, 2) ** 2)
        Us.append(U)
        Vs.append(V)
    return np.array(Us), np.array(Vs)


def last(X):
    return np.moveaxis(X, 0, -1)


def save_mat5(path, **variables):
    scipy.io.savemat(path, variables, do_compression=True)


WRITERS = {
    "numpy.npz": lambda path, U, V: np.savez(path, U=U, V=V, gamma=1.1),
    "julia.npz": lambda path, U, V: np.savez(path, U=np.asfortranarray(last(U)), V=last(V)),
    "stacked.mat": lambda path, U, V: save_mat5(path, U=last(U), V=last(V)),
    "scipy.mat": lambda path, U, V: save_mat5(path, U=U, V=V),
    "cells.mat": lambda path, U, V: save_mat5(path, U=cell_array(U), V=cell_array(V)),
    "stacked73.mat": lambda path, U, V: save_mat73(path, U=last(U), V=last(V)),
    "cells73.mat": lambda path, U, V: save_mat73(path, U=list(U), V=list(V)),
    "struct73.mat": lambda path, U, V: save_mat73(path, out={"W": list(U), "H": last(V), "tol": 1e-6}),
    "struct array73.mat": lambda path, U, V: save_mat73(
        path, h=tuple({"W": u, "H": v} for u, v in zip(U, V, strict=True))
    ),
    "nested73.mat": lambda path, U, V: save_mat73(path, Z=list(map(list, zip(U, V, strict=True)))),
    "ravelled.npz": lambda path, U, V: np.savez(path, U=U.reshape(21, -1), V=V.reshape(21, -1)),
    "groups.h5": lambda path, U, V: save_hdf5(
        path, **{f"sweep{k}/{name}": X[k] for name, X in (("U", U), ("V", V)) for k in range(21)}
    ),
    "sorted names.h5": lambda path, U, V: save_hdf5(path, W=U, H=V),
    "sorted names73.mat": lambda path, U, V: save_mat73(path, W=list(U), H=list(V)),
    "python.h5": lambda path, U, V: save_hdf5(path, U=U, V=V),
    "julia.h5": lambda path, U, V: save_hdf5(path, U=last(U).T, V=last(V).T),
}


@pytest.fixture
def audit_file(command, write, tmp_path):
    def run(iterates, *options, name="numpy.npz", model=MODEL):
        WRITERS[name](tmp_path / name, *iterates)
        return command("audit", tmp_path / name, "--problem", f"{write(model, 'model.py')}:problem", *options)

    return run


@pytest.mark.parametrize("name", WRITERS)
def test_every_layout_gives_the_same_iterates_in_their_own_type(tmp_path, name):
    U, V = plain_palm(dtype=np.float32)
    WRITERS[name](tmp_path / name, U, V)
    read = list(read_iterates(tmp_path / name, nmf()))
    np.testing.assert_array_equal([z[0] for z in read], U, strict=True)
    np.testing.assert_array_equal([z[1] for z in read], V, strict=True)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_correct_run_passes_and_stale_blocks_are_named(audit_file, dtype):
    status, out, _ = audit_file(plain_palm(dtype=dtype), "--json", name="stacked73.mat")
    assert (status, json.loads(out)["ok"]) == (0, True)
    status, out, _ = audit_file(
        plain_palm(stale=True, dtype=dtype), "--json", "--method", "palm", name="cells.mat"
    )
    cause = json.loads(out)["causes"][0]
    assert (status, cause["kind"], cause["block"]) == (1, "order", 1)


def test_the_method_comes_from_the_option_or_the_model(audit_file):
    run = plain_palm(gamma=2)
    assert audit_file(run, "--method", "PALM(gamma=2)").status == 0
    assert audit_file(run, model=MODEL + "method = pv.PALM(2)").status == 0
    assert audit_file(run, "--method", "PALM(gamma=1.5)", model=MODEL + "method = pv.PALM(2)").status == 1


@pytest.mark.parametrize(
    ("options", "model", "cause"),
    [
        (["--blocks", "V,U"], MODEL, "do not fit"),
        (["--blocks", "U"], MODEL, "2 blocks"),
        (["--layout", "sideways"], MODEL, "first, last, reversed"),
        (["--method", "newton"], MODEL, "the methods are PALM"),
        (["--method", "PALM(gama=2)"], MODEL, "gama"),
        (["--method", "PALM(order=3)"], MODEL, "order"),
        (["--method", "IPALM(lambda k: k / (k + 3))"], MODEL, "Ramp(3)"),
        (["--method", "PALM(step=1/0)"], MODEL, "division by zero"),
        (["--method", "fista"], MODEL, "takes one block"),
        (["--single"], MODEL, "apply to a log"),
        (["--decimal", ","], MODEL, "apply to a log"),
        ([], "x = (", "line 1"),
        ([], "\n1 / 0", "line 2: ZeroDivisionError"),
        ([], "raise SystemExit(0)", "line 1: SystemExit"),
        ([], "problem = 3", "must give a palmverify.Problem"),
        ([], MODEL.replace("problem =", "nmf ="), "its problems are: nmf"),
        ([], MODEL.replace("np.linalg.norm(z[0], 2)", "norm(z[0])"), "line 12: NameError"),
    ],
)
def test_bad_input_is_one_line(audit_file, options, model, cause):
    status, out, err = audit_file(plain_palm(), *options, model=model)
    assert (status, out) == (2, "")
    assert cause in err.splitlines()[-1]


def test_methods_are_parsed_and_never_run(tmp_path):
    expected = pv.TITAN(extrapolation=pv.extrapolations.HeavyBall([0.1, 0.2]), restart=True)
    assert parse_method("pv.TITAN(extrapolation=HeavyBall([0.1, 0.2]), restart=True)") == expected
    assert parse_method("asap") == pv.ASAP()
    with pytest.raises(pv.InputError, match="unknown"):
        parse_method(f"PALM(open({str(tmp_path / 'made')!r}, 'w'))")
    assert not (tmp_path / "made").exists()


def squares(count=1):
    return pv.Problem(lambda z: np.sum(z[0] ** 2), [pv.Block(lambda z: 2 * z[0], 2.0)] * count)


def test_axes_in_hdf5_are_not_guessed(tmp_path):
    X = np.arange(12.0).reshape(3, 2, 2)
    save_hdf5(tmp_path / "x.h5", X=X)
    with pytest.raises(pv.InputError, match="--layout"):
        read_iterates(tmp_path / "x.h5", squares())
    np.testing.assert_array_equal(
        next(iter(read_iterates(tmp_path / "x.h5", squares(), layout="reversed")))[0], X[0].T
    )


def test_matlab_columns_become_vectors(tmp_path):
    save_mat5(tmp_path / "x.mat", x=cell_array(np.ones((4, 3, 1))))
    assert read_iterates(tmp_path / "x.mat", squares()).shapes == ((3,),)


@pytest.mark.parametrize("save", [np.savez_compressed, lambda path, x: save_mat73(path, x=x.T)])
def test_iterates_are_streamed(tmp_path, save):
    X = np.ones((500, 2000))
    save(tmp_path / "x.npz", x=X)
    iterates = read_iterates(tmp_path / "x.npz", squares())
    tracemalloc.start()
    total = sum(z[0].sum() for z in iterates)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert total == X.size
    assert peak < X.nbytes / 10


def test_the_command_audits_a_saved_run(command, write, tmp_path):
    model = "import palmverify as pv\n"
    model += "problem = pv.Problem(lambda z: z[0] @ z[0], [pv.Block(lambda z: 2 * z[0], 2)])"
    model += "\nmethod = pv.PALM(2)  # the saved run knows better"
    pv.save(pv.solve(squares(), ([1.0, 2.0],), pv.PALM(3), 10), tmp_path / "run.npz")
    status, out, _ = command("audit", tmp_path / "run.npz", "--problem", write(model, "model.py"))
    assert status == 0
    assert "10 sweeps: holds" in out
    assert (
        command("audit", tmp_path / "run.npz", "--problem", tmp_path / "model.py", "--blocks", "x").status
        == 2
    )


def test_with_json_the_blocks_go_to_standard_error(audit_file):
    _, out, err = audit_file(plain_palm(), "--json")
    assert json.loads(out)["iterations"] == 20
    assert "block 0 is U (6 x 2)" in err


def nmf():
    namespace = {}
    exec(MODEL, namespace)
    return namespace["problem"]


def test_the_order_of_flattening_is_asked_about_if_the_usual_one_fits_worse(tmp_path):
    U, V = plain_palm()
    save_mat5(tmp_path / "x.mat", U=U.reshape(21, -1), V=V.reshape(21, -1))
    with pytest.raises(pv.InputError, match="--flattened rows"):
        read_iterates(tmp_path / "x.mat", nmf())
    np.testing.assert_equal(
        list(read_iterates(tmp_path / "x.mat", nmf(), flattened="rows"))[-1], (U[-1], V[-1])
    )


def test_flattened_blocks_that_fit_in_two_ways_need_stated_shapes(tmp_path):
    np.save(tmp_path / "x.npy", np.arange(18.0).reshape(3, 6))
    f, blocks = lambda z: z[0][1, 1] ** 2, [pv.Block(lambda z: 0 * z[0], 2.0)]
    with pytest.raises(pv.InputError, match=r"may be 2 x 3, or 3 x 2; .*shapes="):
        read_iterates(tmp_path / "x.npy", pv.Problem(f, blocks))
    read = read_iterates(tmp_path / "x.npy", pv.Problem(f, blocks, shapes=[(3, 2)]), flattened="rows")
    assert next(iter(read))[0].tolist() == [[0, 1], [2, 3], [4, 5]]


def test_unused_zeros_are_left_out_but_a_collapse_is_not(audit_file):
    U, V = plain_palm()
    U[15:], V[15:] = 0, 0
    status, out, _ = audit_file((U, V), "--method", "palm")
    assert (status, "15 iterates" in out, "left out 6 more as unused zeros" in out) == (0, True, True)
    assert audit_file((U, V), "--method", "palm", "--keep-zeros").status == 1
    U[1:], V[1:] = 0, 0
    assert audit_file((U, V), "--method", "palm").status == 1


def test_nan_at_the_end_is_a_doubt_that_an_option_settles(audit_file):
    U, V = plain_palm()
    U[15:], V[15:] = np.nan, np.nan
    status, out, _ = audit_file((U, V))
    assert (status, "unused space, give --max-iterations 14)" in out) == (1, True)
    status, out, _ = audit_file((U, V), "--max-iterations", 14)
    assert (status, "14 sweeps: holds" in out) == (0, True)


def test_structs_written_by_matlab_itself():
    files = sorted((Path(scipy.io.matlab.__file__).parent / "tests" / "data").glob("teststruct*_[67].*.mat"))
    if not files:
        pytest.skip("this SciPy comes without its test files")
    for file in files:
        name = file.name.split("_")[0]
        expected = scipy.io.loadmat(file)[name]
        with open_variables(file, Format.MAT5) as variables:
            for variable in variables:
                first = variable.parts()[0] if variable.kind == "cell" else variable
                if first.is_numeric:
                    field = variable.name.removeprefix(f"{name}.")
                    np.testing.assert_array_equal(first.load(), expected[0, 0][field], strict=False)
            assert len(variables) == len(expected.dtype)
