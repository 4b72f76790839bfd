import io
import pickle
import struct
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from PIL import Image
from scipy import sparse

from palmverify import InputError
from palmverify.files import read_image, read_matrix
from tests.files.writers import save_hdf5, save_mat73

M = np.array([[1.5, 0, 3], [0, 250, 6]])
S = sparse.csc_array(M)

WRITERS = {
    "plain.mat": lambda path, m: scipy.io.savemat(path, {"M": m, "labels": [1, 2], "note": "text"}),
    "packed.mat": lambda path, m: scipy.io.savemat(path, {"s": {"a": 1}, "M": m}, do_compression=True),
    "new.mat": lambda path, m: save_mat73(path, M=m, labels=np.ones(4), note="text"),
    "m.npz": lambda path, m: (sparse.save_npz if sparse.issparse(m) else np.savez_compressed)(path, m),
    "m.npy": np.save,
    "m.h5": lambda path, m: save_hdf5(path, **{"group/M": m, "rank": 2}),
}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("matrix", [M, np.asfortranarray(M), np.float32(M), np.uint8(M), M > 2])
def test_dense_matrices_come_back_as_float64(tmp_path, name, matrix):
    WRITERS[name](tmp_path / name, matrix)
    read = read_matrix(tmp_path / name)
    np.testing.assert_array_equal(read, matrix.astype(float), strict=True)


@pytest.mark.parametrize("name", list(WRITERS)[:4])
@pytest.mark.parametrize("matrix", [S, S.astype(np.uint8), S > 2, S.tocoo(), S.tocsr(), S.todia(), S.tobsr()])
def test_sparse_matrices_stay_sparse(tmp_path, name, matrix):
    WRITERS[name](tmp_path / name, matrix)
    read = read_matrix(tmp_path / name)
    np.testing.assert_array_equal(read.toarray(), matrix.toarray().astype(float), strict=True)


def test_a_sparse_matrix_too_large_to_be_dense(tmp_path):
    sparse.save_npz(tmp_path / "m.npz", sparse.eye_array(200_000, format="csr"))
    assert read_matrix(tmp_path / "m.npz").nnz == 200_000


@pytest.mark.parametrize("name", WRITERS)
def test_complex_and_nan_are_refused(tmp_path, name):
    WRITERS[name](tmp_path / name, M + 1j)
    with pytest.raises(InputError, match="complex"):
        read_matrix(tmp_path / name)
    WRITERS[name](tmp_path / name, np.where(M == 6, np.nan, M))
    with pytest.raises(InputError, match="nan in row 2, column 3"):
        read_matrix(tmp_path / name)


@pytest.mark.parametrize("save", [lambda path, **v: scipy.io.savemat(path, v), save_mat73, save_hdf5])
def test_several_matrices_are_listed(tmp_path, save):
    path = tmp_path / "two.mat"
    save(path, A=M, B=M.T)
    for choice in (None, "C"):
        with pytest.raises(InputError, match=r"A \(2 x 3\), B \(3 x 2\)"):
            read_matrix(path, choice)
    np.testing.assert_array_equal(read_matrix(path, "B"), M.T)


def test_files_written_by_matlab_itself():
    files = sorted((Path(scipy.io.matlab.__file__).parent / "tests" / "data").glob("test*_[67].*.mat"))
    files = [f for f in files if f.name.split("_")[0] in ("testmatrix", "testsparse", "testdouble")]
    if not files:
        pytest.skip("this SciPy comes without its test files")
    for file in files:
        expected = scipy.io.loadmat(file)[file.name.split("_")[0]]
        assert abs(read_matrix(file) - expected).max() == 0


@pytest.mark.parametrize("name", ["cbcl", "frey", "classic", "hitech", "k1b", "reviews", "tr11"])
def test_real_matrices_agree_with_scipy(data_folder, name):
    stored = scipy.io.loadmat(data_folder / f"{name}.mat")
    expected = next(stored[key] for key in ("X", "M", "dtm") if key in stored)
    read = read_matrix(data_folder / f"{name}.mat")
    assert (read.dtype, sparse.issparse(read)) == (np.float64, sparse.issparse(expected))
    assert abs(read - expected).max() == 0


def test_real_faces(data_folder):
    faces = read_matrix(data_folder / "orl.zip")
    raw = zipfile.ZipFile(data_folder / "orl.zip").read("att_faces/s2/10.pgm")
    assert faces.shape == (10304, 400)
    np.testing.assert_array_equal(faces[:, 19], list(raw[-10304:]))


def png(levels):
    stream = io.BytesIO()
    Image.fromarray(levels).save(stream, "PNG")
    return stream.getvalue()


def test_images_in_a_zip_or_a_folder_with_macos_metadata(tmp_path):
    with zipfile.ZipFile(tmp_path / "faces.zip", "w") as archive:
        archive.writestr("f/10.PNG", png(np.uint8(M) + 1))
        archive.writestr("f/2.png", png(np.uint8(M)))
        for name in ("__MACOSX/f/._2.png", "f/._10.PNG", "f/.DS_Store", "README"):
            archive.writestr(name, b"\0\5\26\7")
        archive.extractall(tmp_path / "faces")
    for name in ("faces.zip", "faces"):
        np.testing.assert_array_equal(
            read_matrix(tmp_path / name).T, [[1, 0, 3, 0, 250, 6], [2, 1, 4, 1, 251, 7]]
        )
    (tmp_path / "faces" / "f" / "3.png").write_bytes(png(np.uint8(M.T)))
    with pytest.raises(InputError, match=r"3\.png is 3 x 2 pixels"):
        read_matrix(tmp_path / "faces")


def test_deep_and_coloured_images(write):
    assert read_image(write(png(np.uint16([[0, 60000]])), "deep.png")).tolist() == [[0, 60000]]
    assert read_image(write(png(np.uint8([[[0, 200, 0]]])), "green.png")) == pytest.approx(0.587 * 200)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_pickles_are_refused_unopened(tmp_path, write):
    trap = Trap(tmp_path / "sprung")
    np.savez(tmp_path / "m.npz", M=np.array([[trap] * 2] * 2))
    for path in (tmp_path / "m.npz", write(pickle.dumps(trap), "m.npy")):
        with pytest.raises(InputError, match="pickle"):
            read_matrix(path)
    assert not trap.path.exists()


def test_a_header_that_claims_too_much_is_refused(tmp_path, write):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**6,) * 2}
    )
    write(header.getvalue(), "big.npy")
    with zipfile.ZipFile(tmp_path / "big.npz", "w") as archive:
        archive.writestr("M.npy", header.getvalue())
    with h5py.File(tmp_path / "big.h5", "w") as file:
        file.create_dataset("M", (10**6, 10**6), "f8", chunks=(10, 10))
    scipy.io.savemat(tmp_path / "big.mat", {"M": M})
    small = (tmp_path / "big.mat").read_bytes()
    write(small.replace(struct.pack("<ii", 2, 3), struct.pack("<ii", 10**6, 10**6)), "big.mat")
    write("%%MatrixMarket matrix coordinate real general\n5 5 99999999999\n1 1 1\n", "big.mtx")
    write("P5 100000 100000 255 ", "big.pgm")
    for path in tmp_path.iterdir():
        with pytest.raises(InputError, match="size limit"):
            read_matrix(path)


def test_the_limit_holds_for_files_and_archives_and_can_be_set(tmp_path, write, monkeypatch):
    with zipfile.ZipFile(tmp_path / "bomb.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.pgm", bytes(200_000))
    table = write("1,2\n" * 30_000)
    monkeypatch.setenv("PALMVERIFY_MAX_GIB", "0.0001")
    for path in (tmp_path / "bomb.zip", table):
        with pytest.raises(InputError, match=r"size limit.*PALMVERIFY_MAX_GIB"):
            read_matrix(path)


@pytest.mark.parametrize("name", WRITERS)
def test_damage_gives_a_matrix_or_a_message(tmp_path, name):
    path, rng, refused = tmp_path / name, np.random.default_rng(0), 0
    WRITERS[name](path, M if name in ("m.npy", "m.h5", "new.mat") else S)
    whole = path.read_bytes()
    for trial in range(100):
        damaged, place = bytearray(whole), rng.integers(len(whole))
        damaged[place] = rng.integers(256)
        path.write_bytes(damaged if trial % 4 else whole[:place])
        try:
            assert np.isfinite(read_matrix(path).max())
        except InputError as error:
            assert str(error).startswith(str(path))
            refused += 1
    assert refused >= 20


def test_a_sparse_index_outside_the_matrix(tmp_path):
    np.savez(tmp_path / "m.npz", format=b"csr", shape=[2, 2], data=[1.0], indices=[10**6], indptr=[0, 1, 1])
    with pytest.raises(InputError, match="damaged"):
        read_matrix(tmp_path / "m.npz")


@pytest.mark.parametrize(
    ("content", "name", "cause"),
    [
        (b"", "m.csv", "empty"),
        (b"<html>404</html>", "m.mat", "not a .mat file"),
        (b"Octave-1-L", "m.mat", "save -v7"),
        (b"\x1f\x8b\x08\0", "m.mtx.gz", "unpack"),
        (bytes(range(256)), "m.dat", "neither text"),
    ],
)
def test_other_files_are_named_for_what_they_are(write, content, name, cause):
    with pytest.raises(InputError, match=cause):
        read_matrix(write(content, name))
