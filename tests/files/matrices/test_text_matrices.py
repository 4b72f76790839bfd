import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy import sparse

from palmverify import InputError
from palmverify.files import TextOptions, read_matrix

M = np.array([[1.5, 0.001, 3], [4, -5.25, 6]])
CLEAN = "1.5,0.001,3\n4,-5.25,6\n"
FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "code page in a title": ("Größe\n" + CLEAN).encode("cp1252"),
    "Windows lines": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old Mac lines": CLEAN.replace("\n", "\r"),
    "decimal commas": "1,5;0,001;3\n4;-5,25;6",
    "quoted decimal commas": '"1,5","0,001",3\n4,"-5,25",6',
    "spaces and decimal commas": "  1,5  0,001 3\n  4  -5,25 6",
    "tabs": CLEAN.replace(",", "\t"),
    "Fortran": "1.5D+00 1.0D-03 3.\n4 −5.25 +6",
    "title": "Run of May, 2024\n\na,b,c\n" + CLEAN,
    "padded title": "Results,,\n,,\na,b,c\n" + CLEAN + ",,\n",
    "empty rows and comments": "# made by hand\n\n1.5,0.001,3\n\n% more\n4,-5.25,6\n\n",
    "separator at the end": "1.5,0.001,3,\n4,-5.25,6,\n",
    "spreadsheet hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "labels": ",a,b,c\nx,1.5,0.001,3\ny,4,-5.25,6",
    "labels that look like comments": "# tags\n#x,1.5,0.001,3\n# z,0,0,0\ny,4,-5.25,6",
    "a row commented out": "1.5,0.001,3\n#0,0,0\n4,-5.25,6",
    "a column called Na": "Salts\nK,Na,Ca\n" + CLEAN,
    "numbered rows": "ID,a,b,c\n1,1.5,0.001,3\n2,4,-5.25,6",
    "R": '"a" "b" "c"\n"x 1" 1.5 0.001 3\n"y" 4 -5.25 6',
    "R with numbered rows": '"V1" "V2" "V3"\n"1" 1.5 0.001 3\n"2" 4 -5.25 6',
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_result(write, form):
    np.testing.assert_array_equal(read_matrix(write(FORMS[form])), M)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("1,x,3\n4,5,6\n", "line 1: 'x' is not a number"),
        ("1,2,3\n4,,6\n", "line 2, column 2"),
        ("1,2,3\n4,5\n7,8,9\n", "line 2 has 2"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", "line 2 has more"),
        ("1,2\n3,4+2i\n", "not a real number"),
        ("1,5;2\n3.5;4\n", "decimal mark"),
        ("1,234;2\n3;4\n", "decimals or thousands"),
        ("x,1,2\ny,3,4\nTotal,4,6\n", "totals"),
        ("a,b,c\n", "no table"),
        (",a,b,Total\nx,1,2,3\ny,3,4,7\n", "last column holds totals"),
        ("country,2019,2020\nx,1,2\ny,3,4\n", "--header"),
        ("1999,2000,2005\n1,2,3\n", "--header"),
        ("a,b\n#VALUE!,#VALUE!\n1,2\n3,4\n", "line 2: '#VALUE!'"),
        ("a,b\nNA,NA\n1,2\n3,4\n", "line 2, column 1"),
        ("name,a,b\nx,1\ny,1,2\nz,3,4\n", "line 2 has 2"),
        pytest.param("1.234;2\n" * 500 + "2,5;1\n", "line 501.*'1.234' in line 1", id="a late comma"),
    ],
)
def test_doubt_is_named(write, content, cause):
    with pytest.raises(InputError, match=cause):
        read_matrix(write(content))


def test_thousands_are_read_once_the_decimal_mark_is_known(write):
    for mark, value in ((",", 1.234), (".", 1234)):
        assert read_matrix(write("1,234;2\n3;4\n"), text=TextOptions(decimal=mark))[0, 0] == value
    assert read_matrix(write("1.234;2,5\n1.000,5;4\n")).tolist() == [[1234, 2.5], [1000.5, 4]]


@pytest.mark.parametrize("index", [True, False])
def test_the_numbered_header_of_pandas_is_never_taken_for_data(tmp_path, index):
    pd.DataFrame(M).to_csv(tmp_path / "m.csv", index=index)
    if index:
        np.testing.assert_array_equal(read_matrix(tmp_path / "m.csv"), M)
    else:
        with pytest.raises(InputError, match="--header"):
            read_matrix(tmp_path / "m.csv")
    np.testing.assert_array_equal(read_matrix(tmp_path / "m.csv", text=TextOptions(header=True)), M)


@pytest.mark.parametrize("kind", [np.array, sparse.coo_array])
@pytest.mark.parametrize("matrix", [M, M.T @ M, np.triu(M.T @ M) - np.tril(M.T @ M), 0 * M])
def test_matrix_market_as_scipy_writes_it(tmp_path, kind, matrix):
    scipy.io.mmwrite(tmp_path / "m.mtx", kind(matrix))
    read = read_matrix(tmp_path / "m.mtx")
    assert sparse.issparse(read) == (kind is not np.array)
    assert abs(read - matrix).max() == 0


def test_matrix_market_spellings(write):
    head = "%%MatrixMarket matrix coordinate real general\n% note\n1 2 1\n"
    assert read_matrix(write((head + "1 2 1.5D-03").encode("utf-16"))).toarray().tolist() == [[0, 0.0015]]
    assert read_matrix(write(head.replace("real", "pattern") + "1 1")).toarray().tolist() == [[1, 0]]
    for entries, cause in (("1 2 1,5", "1,5"), ("0 1 1", "count from 1"), ("", "states 1 entries")):
        with pytest.raises(InputError, match=cause):
            read_matrix(write(head + entries))


def test_a_row_that_equals_a_header_of_numbers_is_data(write):
    path = write("0,1,2\n5,6,2\n0,1,2\n")
    assert read_matrix(path, text=TextOptions(header=True)).tolist() == [[5, 6, 2], [0, 1, 2]]
    assert len(read_matrix(path, text=TextOptions(header=False))) == 3


@pytest.mark.parametrize(
    ("body", "cause"), [("2 2 2\n1 2 3\n2 1 3\n", "one triangle"), ("3 2 1\n2 1 3\n", "square")]
)
def test_a_matrix_market_file_that_is_wrongly_called_symmetric(write, body, cause):
    with pytest.raises(InputError, match=cause):
        read_matrix(write("%%MatrixMarket matrix coordinate real symmetric\n" + body))
