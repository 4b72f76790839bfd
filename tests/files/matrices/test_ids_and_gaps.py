import io
import sys
import zipfile

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
from scipy import sparse

import palmverify as pv
from palmverify import InputError
from palmverify.applications import Ratings
from palmverify.files import TextOptions, read_matrix, read_ratings
from palmverify.files.matrices import read_labelled_matrix
from tests.files.ratings.test_ratings import as_dict

M = np.array([[1.5, 2, 3], [0.5, 3, 1], [4, 0, 7], [2.5, 1, 9], [1, 2, 2], [0, 3, 1]])
IDS = [1004, 1001, 1007, 1002, 1010, 1003]
FRAME = pd.DataFrame(M, columns=list("abc"))


def table(name, ids, data=FRAME, place=0):
    frame = data.copy()
    frame.insert(place, name, ids)
    return frame.to_csv(index=False)


@pytest.mark.parametrize("place", [0, 3])
@pytest.mark.parametrize("name", ["sample_id", "movieId", "Patient ID", "ID", "ID_number"])
def test_a_column_that_is_called_an_id_labels_the_rows(write, name, place):
    read = read_labelled_matrix(write(table(name, IDS, place=place)))
    assert (read.values.tolist(), read.column_labels) == (M.tolist(), list("abc"))
    assert (read.row_labels, f"row ids from column {name!r}" in read.account) == (list(map(str, IDS)), True)


@pytest.mark.parametrize(
    ("content", "place"),
    [
        (table("Probe", IDS), 1),
        (table("Nr", range(1, 7), 2 * FRAME), 1),
        (table("year", [3, 5, 6, 8, 9, 12], 2 * FRAME), 1),
        (table("mouse", [3, 1, 6, 2, 9, 4], FRAME + 0.25), 1),
        (table("No.", [3, 1, 6, 2, 5, 4], 2 * FRAME), 1),
        (table("Entrez", [507, 12, 9981, 44, 310, 5], 2 * FRAME), 1),
        (table("subject", [1, 1, 2, 2, 3, 3], FRAME + 0.25), 1),
        (table("class", [0, 1, 1, 0, 2, 1], FRAME + 0.25, 3), 4),
        (table("code", [3, 1, 6, 2, 9, 4], FRAME + 0.25, 2), 3),
        (table("run", range(6), place=2), 3),
        (table("Probe", IDS).partition("\n")[2], 1),
    ],
)
def test_ids_under_any_other_name_are_asked_about(write, content, place):
    with pytest.raises(InputError, match=f"--ids {place} or --ids none"):
        read_matrix(write(content))
    assert read_matrix(write(content), text=TextOptions(ids=str(place))).shape == (6, 3)
    assert read_matrix(write(content), text=TextOptions(ids="none")).shape == (6, 4)


def test_counts_are_data_and_two_id_columns_are_asked_about(write):
    assert read_matrix(write(table("lipid", [3, 1, 6, 2, 9, 4], 2 * FRAME))).shape == (6, 4)
    with pytest.raises(InputError, match=r"'species' holds no real numbers.*--ids 4"):
        read_matrix(write(FRAME.assign(species="setosa").to_csv(index=False)))
    twice = write(FRAME.assign(gene_id=IDS).to_csv())
    with pytest.raises(InputError, match="--ids 1,5"):
        read_matrix(twice)
    read = read_labelled_matrix(twice, text=TextOptions(ids="gene_id,1"))
    assert (read.values.tolist(), read.row_labels[0]) == (M.tolist(), "1004")


TRIPLETS = np.array([[1, 10, 4], [1, 20, 0], [2, 10, 2.5], [7, 30, 1], [7, 10, 5], [2, 30, 3]])
RATED = {(int(user), int(item)): rating for user, item, rating in TRIPLETS}


@pytest.mark.parametrize("stored", [TRIPLETS, TRIPLETS.T, np.c_[TRIPLETS, np.full(6, 1e9)]])
def test_a_list_that_is_stored_as_a_matrix(tmp_path, stored):
    scipy.io.savemat(tmp_path / "r.mat", {"R": stored})
    with pytest.raises(InputError, match="--columns 1,2,3 or --grid"):
        read_ratings(tmp_path / "r.mat")
    assert as_dict(read_ratings(tmp_path / "r.mat", columns=["1", "2", "3"])) == RATED
    assert read_ratings(tmp_path / "r.mat", grid=True).shape == stored.shape
    with pytest.raises(InputError, match="3 cannot hold ids"):
        read_ratings(tmp_path / "r.mat", columns=["3", "2", "1"])


def test_a_list_that_is_stored_as_a_sparse_matrix(tmp_path):
    scipy.io.savemat(tmp_path / "r.mat", {"R": sparse.csc_array(TRIPLETS + np.array([0, 0, 1]))})
    with pytest.raises(InputError, match="--columns 1,2,3 or --grid"):
        read_ratings(tmp_path / "r.mat")
    assert as_dict(read_ratings(tmp_path / "r.mat", columns=list("123"))) == {
        p: r + 1 for p, r in RATED.items()
    }


def test_a_pivot_table_with_numbers_for_names(write):
    listed = pd.DataFrame(TRIPLETS, columns=["buyer", "item", "rating"]).astype({"buyer": int, "item": int})
    path = write(listed.pivot(index="buyer", columns="item", values="rating").to_csv())
    with pytest.raises(InputError, match="--header"):
        read_ratings(path, grid=True)
    read = as_dict(read_ratings(path, grid=True, text=TextOptions(header=True, ids="buyer")))
    assert {(int(user), int(item)): rating for (user, item), rating in read.items()} == RATED


def test_a_list_that_is_stored_as_three_vectors(tmp_path):
    np.savez(tmp_path / "r.npz", **dict(zip("uir", TRIPLETS.T, strict=True)))
    with pytest.raises(InputError, match="--columns USER,ITEM,RATING"):
        read_ratings(tmp_path / "r.npz")
    assert as_dict(read_ratings(tmp_path / "r.npz", columns=list("uir"))) == RATED


def test_a_grid_of_two_items_is_not_taken_for_a_list(write):
    with pytest.raises(InputError, match="--grid"):
        read_ratings(write("user,film,book\nann,4,3\nbob,2,\ncat,4,1\ndan,5,5\n"))


@pytest.mark.parametrize("header", ["user,item,rating,date\n", ""])
def test_a_first_row_without_a_rating_is_no_header(write, header):
    path = write(header + "u1,a,,2024-01-13\nu2,a,3,2024-02-14\nu2,b,2.5,2024-03-01\n")
    assert as_dict(read_ratings(path)) == {("u2", "a"): 3, ("u2", "b"): 2.5}


def save(frame, path, **settings):
    getattr(frame, "to_parquet" if path.suffix == ".parquet" else "to_excel")(path, **settings)
    return path


@pytest.mark.parametrize("name", ["t.parquet", "t.xlsx"])
def test_parquet_and_workbooks_give_what_a_text_table_gives(tmp_path, name):
    path = tmp_path / name
    assert read_matrix(save(FRAME, path, index=False)).tolist() == M.tolist()
    labelled = read_labelled_matrix(save(FRAME.set_axis(["#a", 'b"', "c\td", "é", "=1", "f"]), path))
    assert (labelled.values.tolist(), labelled.row_labels[:4]) == (M.tolist(), ["#a", 'b"', "c\td", "é"])
    ratings = pd.DataFrame(TRIPLETS, columns=["user", "item", "rating"]).assign(when=pd.Timestamp(0))
    assert as_dict(read_ratings(save(ratings.astype({"item": "category"}), path))) == RATED
    grid = pd.DataFrame({"a": [1, None, None], "b": [0, None, 2]}, index=list("xyz"), dtype="Float64")
    assert as_dict(read_ratings(save(grid, path), grid=True)) == {("x", "a"): 1, ("x", "b"): 0, ("z", "b"): 2}
    with pytest.raises(InputError, match="not a finite number"):
        read_matrix(path)


def test_parquet_keeps_every_bit_and_every_row(tmp_path):
    values = np.float32([[0.1, 1e-30], [np.nan, np.nan], [3e20, 1 / 3]])
    read = read_ratings(save(pd.DataFrame(values, columns=["0", "1"]), tmp_path / "t.parquet"), grid=True)
    assert as_dict(read) == {(i + 1, str(j)): float(values[i, j]) for i in (0, 2) for j in (0, 1)}


def test_sheets_are_listed_and_a_wrong_size_loses_no_row(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    for row in [["Title"], [], ["a", "b", "c"], *M.tolist()]:
        (book["Data"] if "Data" in book else book.create_sheet("Data")).append(row)
    book.create_sheet("Empty")
    book.save(whole := io.BytesIO())
    with zipfile.ZipFile(whole) as source, zipfile.ZipFile(tmp_path / "t.xlsx", "w") as copy:
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(b'ref="A1:C9"', b'ref="A1:A1"'))
    with pytest.raises(InputError, match=r"--variable: Sheet, Data$"):
        read_matrix(tmp_path / "t.xlsx")
    assert read_matrix(tmp_path / "t.xlsx", "Data", text=TextOptions(decimal=",")).tolist() == M.tolist()


@pytest.mark.parametrize(("name", "module"), [("t.parquet", "pyarrow"), ("t.xlsx", "openpyxl")])
def test_a_damaged_file_and_a_missing_extra_are_named(command, tmp_path, monkeypatch, name, module):
    path = save(FRAME, tmp_path / name)
    (tmp_path / f"cut{name}").write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="damaged or cut short"):
        read_matrix(tmp_path / f"cut{name}")
    monkeypatch.setitem(sys.modules, module, None)
    assert f'pip install ".[{path.suffix[1:]}]"' in command("audit", path).err


def test_each_fit_says_what_it_read(command, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    options = ["--rank", 1, "--max-iterations", 1, "--audit-sweeps", 0]
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(f"Title\n{table('Nr', IDS)}".encode())))
    assert command("fit", "sparse-nmf", "-", "--ids", "Nr", *options).out.startswith(
        "standard input: 6 x 3 matrix; row ids from column 'Nr'; column ids from the header; 1 line skipped;"
    )
    assert np.load("input-factors.npz")["row_ids"][0] == "1004"
    ratings = write("Title\nstars,user,item\n4,a,x\n# b,y\n,b,x\n2,b,y\n")
    assert (
        "user ids from column 'user', item ids from column 'item', ratings from column 'stars'; "
        "2 lines skipped; left out 1 pair with no rating"
    ) in command("fit", "completion", ratings, *options).out


HIDDEN = np.ma.masked_equal([[1, 2], [0, -9999]], -9999)


@pytest.mark.parametrize("matrix", [HIDDEN, list(HIDDEN), pd.DataFrame([[1, 2], [0, None]], dtype="Int64")])
def test_a_masked_entry_is_never_data(matrix):
    assert Ratings.from_matrix(matrix).values.tolist() == [1, 2, 0]
    with pytest.raises(InputError, match=r"\(1, 1\)"):
        pv.applications.plain_nmf(matrix, 1)


def test_masked_ratings_are_left_out_and_masked_places_refused(tmp_path):
    assert Ratings([0, 1], [0, 1], HIDDEN[1], (2, 2)).values.tolist() == [0]
    with pytest.raises(InputError, match="rows holds nan"):
        Ratings(np.ma.masked_equal([0, 1], 1), [0, 1], [3, 4], (2, 2))
    with h5py.File(tmp_path / "netcdf.h5", "w") as file:
        file.create_dataset("M", data=HIDDEN.data).attrs["_FillValue"] = [-9999]
    assert read_ratings(tmp_path / "netcdf.h5").values.tolist() == [1, 2, 0]


@pytest.mark.parametrize("layout", ["coo", "csr", "csc", "dia", "bsr"])
def test_a_stored_zero_is_a_rating_or_else_is_asked_about(tmp_path, layout):
    matrix = sparse.coo_array(([4.0, 0.0, 5.0, 1.0], ([0, 1, 2, 3], [0, 1, 2, 3])))
    matrix = matrix.tobsr((2, 2)) if layout == "bsr" else matrix.asformat(layout)
    sparse.save_npz(tmp_path / "s.npz", matrix)
    for read in (lambda: Ratings.from_matrix(matrix), lambda: read_ratings(tmp_path / "s.npz")):
        if layout in ("dia", "bsr"):
            with pytest.raises(InputError, match="pads with zeros"):
                read()
        else:
            assert read().values.tolist() == [4, 0, 5, 1]
    assert len(Ratings.from_matrix(sparse.eye_array(3).asformat(layout))) == 3
