import numpy as np
import pytest
import scipy.io
from scipy import sparse

from palmverify import InputError
from palmverify.files import TextOptions, read_ratings
from palmverify.files.ratings import lists

EXPECTED = {(7, 30): 4.5, (100, 30): 0.0, (7, 2): 3.0}
CLEAN = "userId,movieId,rating,timestamp\n7,30,4.5,99\n100,30,0,99\n7,2,3,99\n"
NETFLIX = "30:\n7,4.5,2005-09-06\n100,0,2005-05-13\n2:\n7,3,2004-01-01\n"
FORMS = {
    "CSV": CLEAN,
    "MovieLens": "7::30::4.5::99\n100::30::0::99\n7::2::3::99",
    "tabs": "7\t30\t4.5\t99\n100\t30\t0\t99\n7\t2\t3\t99\n",
    "spaces": " 7  30 4.5\n100 30 0\n\n7 2 3\n",
    "Netflix": NETFLIX,
    "Netflix from Windows": NETFLIX.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "title and empty rows": "Ratings\n\n" + CLEAN.replace("99\n", "99\n,,,\n\n") + "# end\n",
    "other order": 'RATING,Item ID,User\n4.5,30,"7"\n0, 30, 100 \n3,2,7\n',
    "whole ids with a point": CLEAN.replace("7,2,", "7.0,2.0,"),
    "a row commented out": CLEAN + "#8,30,1,99\n",
    "units": CLEAN.replace("timestamp\n", "timestamp\n-,-,(stars),[s]\n"),
    "not observed": CLEAN + "100,2,NaN,99\n7,30,,99\n",
    "a fence of Markdown": f"```csv\n{CLEAN}```\n",
    "two files joined": CLEAN.replace("7,2,", "userId,movieId,rating,timestamp\n7,2,"),
}


def as_dict(ratings):
    assert ratings.shape == (len(ratings.user_ids), len(ratings.item_ids))
    pairs = zip(
        ratings.user_ids[ratings.rows].tolist(), ratings.item_ids[ratings.columns].tolist(), strict=True
    )
    return dict(zip(pairs, ratings.values.tolist(), strict=True))


@pytest.mark.parametrize("chunk", [5, 2**20])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_result(write, monkeypatch, form, chunk):
    monkeypatch.setattr(lists, "CHUNK_CHARACTERS", chunk)
    ratings = read_ratings(write(FORMS[form]))
    assert as_dict(ratings) == EXPECTED
    assert ratings.user_ids.tolist() == [7, 100]


def test_a_folder_of_netflix_files(write, tmp_path):
    first, second = NETFLIX.split("2:")
    write(first, "combined_data_1.txt")
    write("2:" + second, "combined_data_2.txt")
    assert as_dict(read_ratings(tmp_path)) == EXPECTED


def test_ids_stay_as_written(write):
    ids = ["007", "7", "NA", "<b>", "=1+1", "$x_1", "Zoë", "#1", "a:b", "9" * 30]
    content = "user,item,rating\n" + "".join(f'{name},"Up, 2",{k}\n' for k, name in enumerate(ids))
    expected = {(name, "Up, 2"): k for k, name in enumerate(ids)}
    assert as_dict(read_ratings(write(content))) == expected
    with pytest.raises(InputError, match=r"line 8.*--encoding"):
        read_ratings(write(content.encode("cp1252")))
    assert as_dict(read_ratings(write(content.encode("cp1252")), text=TextOptions("cp1252"))) == expected


@pytest.mark.parametrize("chunk", [5, 2**20])
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN + "100,30,2,99\n", "user 100 rates item 30 twice"),
        (CLEAN + "\n1,1,good,99\n", "line 6: 'good'"),
        (CLEAN + "1,1,inf,99\n", "line 5.*infinite"),
        (CLEAN + "1,1,4,5,99\n", "line 5 has more"),
        (CLEAN + "Total\n", "line 5 has no item"),
        ('"two\nlines",1,4\nb,1,3\n', "line break"),
        (NETFLIX + "8\n", "line 6 is neither"),
        ("1,2,3,4,5\n5,4,3,2,1\n", "--grid"),
        ("1,1,NaN\n", "no ratings"),
        ("0,1,2\n5,6,2\n", "--header"),
        ("user,item,rating\nann,12,4,5\nbob,7,3\ncat,7,3\n", "line 2 has more"),
    ],
)
def test_doubt_is_named(write, monkeypatch, content, cause, chunk):
    monkeypatch.setattr(lists, "CHUNK_CHARACTERS", chunk)
    with pytest.raises(InputError, match=cause):
        read_ratings(write(content))


def test_columns_by_name_or_number(write):
    path = write("when,what,who,mark\n1,30,7,4.5\n1,30,100,0\n1,2,7,3\n")
    with pytest.raises(InputError, match="when, what, who, mark"):
        read_ratings(path)
    assert as_dict(read_ratings(path, columns=["WHO", "2", "mark"])) == EXPECTED


def test_matrices_with_gaps_and_stored_zeros(write, tmp_path):
    sparse.save_npz(tmp_path / "s.npz", sparse.csr_array(([0.0, 2.0], ([0, 1], [1, 0]))))
    np.save(tmp_path / "d.npy", [[np.nan, 0], [2, np.nan]])
    for name in ("s.npz", "d.npy"):
        assert as_dict(read_ratings(tmp_path / name)) == {(1, 2): 0, (2, 1): 2}
    assert as_dict(read_ratings(write(",a,b\nx,,0\ny,2,NA\n"), grid=True)) == {("x", "b"): 0, ("y", "a"): 2}
    sparse.save_npz(tmp_path / "s.npz", sparse.coo_array(([1.0, 2.0], ([1, 1], [2, 2]))))
    with pytest.raises(InputError, match="user 2 rates item 3 twice"):
        read_ratings(tmp_path / "s.npz")


def test_real_movielens(data_folder):
    ratings = read_ratings(data_folder / "movielens1m.mat")
    read = sparse.csc_array((ratings.values, (ratings.rows, ratings.columns)), ratings.shape)
    assert len(ratings.values) == 999_714
    assert abs(read - scipy.io.loadmat(data_folder / "movielens1m.mat")["data"]).max() == 0


def test_a_header_of_numbers_hides_no_rating(write):
    ratings = read_ratings(write("0,1,2\n5,6,2\n0,1,2\n"), text=TextOptions(header=True))
    assert as_dict(ratings) == {(5, 6): 2, (0, 1): 2}


def test_an_odd_first_row_is_not_taken_for_the_header(write):
    unrated = write("item,user,rating\nbook,ann,NA\nfilm,bob,3\n")
    assert as_dict(read_ratings(unrated)) == {("bob", "film"): 3}
    short = write("user,item,rating,note\nann,12,4\nbob,7,3,good\ncat,7,2,bad\n")
    assert as_dict(read_ratings(short)) == {("ann", 12): 4, ("bob", 7): 3, ("cat", 7): 2}
    grid = write(",a,b\nx,NA,NA\ny,1,2\n")
    assert as_dict(read_ratings(grid, grid=True)) == {("y", "a"): 1, ("y", "b"): 2}
