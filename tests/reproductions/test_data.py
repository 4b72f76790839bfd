import hashlib
import http.server
import threading
from dataclasses import replace

import numpy as np
import pytest
import scipy.io
from scipy import sparse

from palmverify.errors import InputError
from palmverify.reproductions.data.cluto import read_word_counts
from palmverify.reproductions.data.known import DATA_SETS, title
from palmverify.reproductions.data.loading import load_matrix, load_ratings
from palmverify.reproductions.data.locating import locate

CONTENT = b"the bytes of a data set"
CHECKSUM = hashlib.sha256(CONTENT).hexdigest()


@pytest.fixture
def server(monkeypatch, empty_data):
    """A mirror on loopback, and the only host that a download can reach."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            mirror.asked.append(self.path)
            self.send_response(mirror.status)
            self.send_header("Content-Length", str(len(CONTENT)))
            self.end_headers()
            self.wfile.write(mirror.content)

        def log_message(self, *arguments):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as mirror:
        mirror.asked, mirror.status, mirror.content = [], 200, CONTENT
        threading.Thread(target=mirror.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("PALMVERIFY_MIRROR", f"http://127.0.0.1:{mirror.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("PALMVERIFY_OFFLINE", "0")
        monkeypatch.setitem(DATA_SETS, "cbcl", replace(DATA_SETS["cbcl"], checksum=CHECKSUM))
        yield mirror
        mirror.shutdown()


def test_a_set_is_downloaded_once_from_its_pinned_commit(server, empty_data, command):
    for _ in range(2):
        status, out, _ = command("data", "cbcl")
        assert (status, CHECKSUM in out) == (0, True)
    assert server.asked == ["/vleplat/BMMe/8ea191db670ed091d8d01b1ad56f1762ab74484d/Datasets/CBCL.mat"]
    assert (empty_data / "cbcl.mat").read_bytes() == CONTENT


@pytest.mark.parametrize(
    ("status", "content", "cause"),
    [(404, CONTENT, "failed"), (200, CONTENT.upper(), "checksum"), (200, CONTENT[:5], "download")],
    ids=["not found", "other bytes", "cut off"],
)
def test_a_bad_download_leaves_no_file_and_gives_a_stand_in(
    server, empty_data, command, status, content, cause
):
    server.status, server.content = status, content
    source = locate(["cbcl"])["cbcl"]
    assert (title(source), cause in source.remark) == ("CBCL (stand-in)", True)
    assert list(empty_data.iterdir()) == []
    assert command("data", "cbcl")[0] == 1


def test_offline_asks_for_nothing(server, monkeypatch, command):
    monkeypatch.setenv("PALMVERIFY_OFFLINE", "1")
    status, out, _ = command("data")
    assert (status, out.count("missing"), server.asked) == (0, 13, [])


def test_a_damaged_file_is_neither_used_nor_overwritten(server, empty_data, command):
    (empty_data / "cbcl.mat").write_bytes(b"damaged")
    status, out, _ = command("data", "cbcl")
    assert (status, "lacks the pinned checksum" in out) == (1, True)
    assert (empty_data / "cbcl.mat").read_bytes() == b"damaged"


def test_an_unknown_name_is_bad_input(empty_data, command):
    status, _, err = command("data", "mnist")
    assert (status, "choose from frey" in err) == (2, True)


@pytest.fixture
def resize(monkeypatch):
    return lambda name, **sizes: monkeypatch.setitem(DATA_SETS, name, replace(DATA_SETS[name], **sizes))


def test_a_users_faces_and_documents_are_read_in_either_layout(empty_data, resize):
    resize("umist", sides=(4, 3))
    resize("sports", sides=(2,))
    images, counts = np.arange(12.0).reshape(4, 3), np.array([[200, 0, 1], [0, 255, 0]], dtype=np.uint8)
    scipy.io.savemat(empty_data / "Umistim.mat", {"any_name": images.T})
    scipy.io.savemat(empty_data / "sports.mat", {"other": sparse.csc_array(counts.T.astype(float))})
    sources = locate(["umist", "sports"])
    assert np.array_equal(load_matrix(sources["umist"]), images)
    assert np.array_equal(load_matrix(sources["sports"]).toarray(), counts)


def test_a_users_movielens_and_netflix_files_are_read(empty_data, resize):
    resize("movielens10m", lines=3)
    resize("netflix", lines=5)
    (empty_data / "ratings.dat").write_text(
        "1::10::4.5::838985046\n1::20::3::838983525\n7::20::1::838983392\n"
    )
    (empty_data / "combined_data_1.txt").write_text("1:\n5,4,2005-09-06\n")
    (empty_data / "combined_data_2.txt").write_text("2:\n5,3,2005-05-13\n9,1,2005-10-19")
    sources = locate(["movielens10m", "netflix"])
    assert load_ratings(sources["movielens10m"]).matrix.toarray().tolist() == [[4.5, 3], [0, 1]]
    assert load_ratings(sources["netflix"]).matrix.toarray().tolist() == [[4, 3], [0, 1]]


def test_the_real_sets_have_the_sizes_that_the_paper_gives(data_folder):
    shapes = {
        "frey": (28 * 20, 1965),
        "cbcl": (19 * 19, 2429),
        "orl": (92 * 112, 400),
        "classic": (7094, 41681),
    }
    assert {name: load_matrix(source).shape for name, source in locate(shapes).items()} == shapes


@pytest.mark.parametrize("address", ["file:///nowhere", "mirror", "http://127.0.0.1:port"])
def test_a_bad_mirror_address_is_not_called_a_wrong_checksum(server, monkeypatch, address):
    monkeypatch.setenv("PALMVERIFY_MIRROR", address)
    remark = locate(["cbcl"])["cbcl"].remark
    assert ("PALMVERIFY_MIRROR" in remark, "checksum" in remark) == (True, False)


def test_a_file_without_the_sets_sizes_is_not_the_set(empty_data, command):
    (empty_data / "ratings.dat").write_text("1::10::4.5::1\n1::20::3::2\n7::20::1::3\n")
    (empty_data / "combined_data_1.txt").write_text("1:\n5,4,2005-09-06\n")
    scipy.io.savemat(empty_data / "umist.mat", {"M": np.ones((4, 575))})
    (empty_data / "sports.mat").write_text("no matrix")
    sources = locate(["movielens10m", "netflix", "umist", "sports"])
    assert [source.real for source in sources.values()] == [False] * 4
    status, out, _ = command("data", "movielens10m")
    assert (status, "the set has 10,000,054 lines, not 3" in out) == (1, True)


@pytest.mark.parametrize(("name", "entries", "words"), [("k1b", 349_792, 20), ("tr11", 116_613, 5)])
def test_an_old_copy_loads_as_another_version_and_lacks_the_words_of_every_document(
    data_folder, monkeypatch, tmp_path, name, entries, words
):
    original = locate([name])[name]
    (tmp_path / f"{name}.mat").write_bytes((data_folder / f"{name}.mat").read_bytes())
    monkeypatch.setenv("PALMVERIFY_DATA", str(tmp_path))
    copy = locate([name])[name]
    assert (title(original), title(copy)) == (name, f"{name} (another version)")
    whole, trimmed = load_matrix(original), load_matrix(copy)
    everywhere = (whole > 0).sum(axis=0) == whole.shape[0]
    assert (whole.nnz, everywhere.sum()) == (entries, words)
    assert (whole[:, ~everywhere] != trimmed[:, trimmed.sum(axis=0) > 0]).nnz == 0


def test_the_original_is_downloaded_beside_an_old_copy(server, empty_data, resize):
    (empty_data / "k1b.mat").write_bytes(b"old")
    resize("k1b", checksum=CHECKSUM, other_version=("k1b.mat", hashlib.sha256(b"old").hexdigest()))
    server.status = 404
    assert locate(["k1b"])["k1b"].other_version
    server.status = 200
    assert locate(["k1b"])["k1b"].paths == (empty_data / "sparse_k1b.txt",)
    assert server.asked[-1].endswith(
        "/ac28270cc96f5de53d67f22ae9547ff1a9e7c933/datasets_cluto_20171213/CLUTO/k1b/sparse_k1b.txt"
    )


def test_word_counts_are_read_with_columns_from_zero(tmp_path):
    (tmp_path / "counts").write_text("3 4\n2 0 5 3 1\n0\n1 1 2\n")
    assert read_word_counts(tmp_path / "counts").toarray().tolist() == [[5, 0, 0, 1], [0] * 4, [0, 2, 0, 0]]


@pytest.mark.parametrize("text", ["", "2 4\n1 0 5\n", "1 4\n2 0 5\n", "1 4\n1 4 5\n", "1 4\n1 a 5\n"])
def test_damaged_word_counts_are_refused(tmp_path, text):
    (tmp_path / "counts").write_text(text)
    with pytest.raises(InputError, match="counts"):
        read_word_counts(tmp_path / "counts")
