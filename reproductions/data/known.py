"""The data sets, with the pinned source and checksum of each that has one."""

from dataclasses import dataclass
from typing import Literal

from palmverify.reproductions.sources import Source

FACES = "vleplat/BMMe/8ea191db670ed091d8d01b1ad56f1762ab74484d/Datasets"
ORL = "marwan-elsafty/Face-Recognition/a22d442d6709eb35c4118552dfbcbd5b12d5c761"
DOCUMENTS = "StefanoSicilia/Hadamard-Decomposition/99bf275080a9ab8e44a75bbb96f1bb2b9508e10b/datasets"
ORIGINALS = "ntyaan/some-datasets/ac28270cc96f5de53d67f22ae9547ff1a9e7c933/datasets_cluto_20171213/CLUTO"
RATINGS = "LeThiKhanhHien/TITAN/4063d509b087d82af16416361402de2b0fa8dfec/MCP/data"
CLUTO = "Zhong and Ghosh (2005), from the CLUTO collection"
GROUPLENS = "GroupLens, Harper and Konstan (2015); for research use, with their citation"


@dataclass(frozen=True)
class DataSet:
    """A data set of the paper.

    Parameters
    ----------
    patterns
        What its files are called in the data folder. The first pattern that matches is taken.
    origin
        `OWNER/REPOSITORY/COMMIT/PATH` on GitHub for a set with a checksum, else where a user gets it.
    tall
        Whether the matrix has more rows than columns. A file with the other layout is transposed.
    sides, lines
        What tells a set without a checksum from any other file of that name: the lengths that its matrix
        must have among its sides, or the lines of its text files.
    other_version
        The file name and the checksum of a copy that is known to differ from the paper's.
    """

    name: str
    title: str
    kind: Literal["faces", "documents", "ratings"]
    patterns: tuple[str, ...]
    credit: str
    origin: str
    checksum: str | None = None
    variable: str | None = None
    tall: bool = False
    sides: tuple[int, ...] = ()
    lines: int | None = None
    other_version: tuple[str, str] | None = None


def _documents(name: str, checksum: str) -> DataSet:
    return DataSet(
        name, name, "documents", (f"{name}.mat",), CLUTO, f"{DOCUMENTS}/{name}.mat", checksum, "dtm"
    )


def _original(name: str, checksum: str, trimmed: str) -> DataSet:
    """A CLUTO file. Its `.mat` copy, with the checksum `trimmed`, lacks the words of every document."""
    file = f"sparse_{name}.txt"
    return DataSet(
        name,
        name,
        "documents",
        (file,),
        "the CLUTO collection",
        f"{ORIGINALS}/{name}/{file}",
        checksum,
        "dtm",
        other_version=(f"{name}.mat", trimmed),
    )


_ALL = (
    DataSet(
        "frey",
        "Frey",
        "faces",
        ("frey.mat",),
        "Brendan Frey, distributed by Sam Roweis",
        f"{FACES}/freyDataset.mat",
        "8b7fee1603784940aed4160827ce94da9170ffb2c22f61a59f83c5b52a2d5f7a",
        variable="M",
    ),
    DataSet(
        "cbcl",
        "CBCL",
        "faces",
        ("cbcl.mat",),
        "MIT Center for Biological and Computational Learning",
        f"{FACES}/CBCL.mat",
        "96c6356a2e99f65ce2194f3ce20a97f619ac89bdaf1c102ceaa74f2f742cfc1d",
        variable="X",
    ),
    DataSet(
        "umist",
        "Umist",
        "faces",
        ("umist.mat", "Umistim.mat"),
        "the UMIST face database",
        "Datasets/Umistim.mat in the GitHub repository vleplat/BMMe",
        tall=True,
        sides=(92 * 112, 575),
    ),
    DataSet(
        "orl",
        "ORL",
        "faces",
        ("orl.zip",),
        "AT&T Laboratories Cambridge",
        f"{ORL}/att_faces.zip",
        "ab0782e7a6c40ded2e976be035e3ffaa052f248b5de0ab0ff48c0513b2401d1c",
        tall=True,
    ),
    _documents("classic", "4ea89c5511bd84de015f5cf51962938bd3b6c4e8c256d49d14f9b9370c90bc63"),
    DataSet(
        "sports",
        "sports",
        "documents",
        ("sports.mat",),
        CLUTO,
        "Datasets/sports.mat in the GitHub repository vleplat/BMMe",
        sides=(8580,),  # the documents; the versions in use differ in their words
    ),
    _documents("reviews", "ac52aacf94cde86aea026dbce726a645d1ae06a505e5a3c1211e83b1019a0ba1"),
    _documents("hitech", "728eeb48e78700afb78dcf181de549e081600ef5b15dd0bfd3c695252ac97163"),
    _original(
        "k1b",
        "6532b56dcefe39614b1ac90558b32583932744944ca9756d32bfc92a0b8a27f6",
        "c04a86e99ec6f9519567a15182a5881e2c14f7b644bbe63288844e8f7dce306c",
    ),
    _original(
        "tr11",
        "abbfd7bf61050349b1685dccfc749087240b97356a87cc4f858e607bb93fe21a",
        "891936d002e441ebcfa743f2f59505dd0ff9308b75b67761a17b45f15cf24a79",
    ),
    DataSet(
        "movielens1m",
        "MovieLens 1M",
        "ratings",
        ("movielens1m.mat",),
        GROUPLENS,
        f"{RATINGS}/movielens1m.mat",
        "5719a57633a33bd0146d100bda0bf9aa1c529efbc8b24c5fb30627e2e5792c78",
    ),
    DataSet(
        "movielens10m",
        "MovieLens 10M",
        "ratings",
        ("movielens10m.dat", "ml-10M100K/ratings.dat", "ratings.dat"),
        GROUPLENS,
        "ratings.dat of MovieLens 10M, from GroupLens",
        lines=10_000_054,
    ),
    DataSet(
        "netflix",
        "Netflix",
        "ratings",
        ("combined_data_*.txt", "netflix/combined_data_*.txt"),
        "the Netflix Prize",
        "the files combined_data_*.txt of your own copy of the Netflix Prize data",
        lines=100_480_507 + 17_770,  # a line for each rating and for each item
    ),
)
DATA_SETS = {data_set.name: data_set for data_set in _ALL}


def marked(text: str, source: Source) -> str:
    """A label, with the mark that everything measured on a stand-in or on another version carries."""
    if source.other_version:
        return f"{text} (another version)"
    return text if source.real else f"{text} (stand-in)"


def title(source: Source) -> str:
    """A data set's name as figures and tables show it."""
    return marked(DATA_SETS[source.name].title, source)
