"""Telling a file's format from its first bytes, since names mislead."""

import re
import zipfile
from enum import Enum, auto
from pathlib import Path

from palmverify.errors import InputError

_HDF5 = b"\x89HDF\r\n\x1a\n"
_OCTAVE_VARIABLE = re.compile(rb"^# name: \w+\r?\n# type: (?:global )?(?:matrix|cell|scalar|struct)", re.M)
_REFUSED = {
    (
        b"\x1f\x8b",
        b"BZh91",
        b"\xfd7zXZ",
        b"7z\xbc\xaf",
        b"Rar!\x1a",
    ): "this is a compressed file; unpack it first",
    (
        b"\x80\x02",
        b"\x80\x03",
        b"\x80\x04",
        b"\x80\x05",
    ): "this is a pickle, which can run code; use numpy.save",
    (b"Octave-1-",): "this is Octave's own binary format; save it with `save -v7`",
    (b"\xd0\xcf\x11\xe0",): "this is an .xls workbook, or one with a password; save it as .xlsx or CSV",
    (b"ARROW1",): "this is a Feather file; save it as Parquet or CSV",
}
IMAGE_SUFFIXES = frozenset(
    {".bmp", ".gif", ".jpeg", ".jpg", ".pbm", ".pgm", ".png", ".pnm", ".ppm", ".tif", ".tiff"}
)


class Format(Enum):
    """The kinds of file that can be read."""

    MAT5 = auto()
    MAT73 = auto()
    OCTAVE = auto()
    HDF5 = auto()
    NPY = auto()
    NPZ = auto()
    IMAGES = auto()
    IMAGE = auto()
    PARQUET = auto()
    WORKBOOK = auto()
    TEXT = auto()


def detect_format(file: Path) -> Format:
    """The format of an existing file or folder."""
    if file.is_dir():
        return Format.IMAGES
    with file.open("rb") as stream:
        head = stream.read(520)
    if head.startswith(_HDF5) or head[512:] == _HDF5:
        return Format.MAT73 if head.startswith(b"MATLAB") else Format.HDF5
    if head[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
        return Format.MAT5
    if head.startswith(b"\x93NUMPY"):
        return Format.NPY
    if head.startswith(b"# Created by Octave") or _OCTAVE_VARIABLE.search(head):
        return Format.OCTAVE
    if head.startswith(b"PAR1\x15"):  # the fifth byte tells it from a table whose first column is PAR1
        return Format.PARQUET
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _archive_format(file)
    for signatures, message in _REFUSED.items():
        if head.startswith(signatures):
            raise InputError(message)
    suffix = file.suffix.lower()
    if suffix == ".mat":
        raise InputError(
            "this is not a .mat file of version 5 to 7.3, or it is damaged; save it with `save -v7`"
        )
    if suffix in (".npy", ".npz", ".h5", ".hdf5", ".zip", ".parquet", ".xlsx"):
        raise InputError(f"this is not a {suffix} file, or it is damaged")
    return Format.IMAGE if suffix in IMAGE_SUFFIXES else Format.TEXT


def _archive_format(file: Path) -> Format:
    with zipfile.ZipFile(file) as archive:
        names = archive.namelist()
    if "xl/workbook.xml" in names:
        return Format.WORKBOOK
    if "[Content_Types].xml" in names or "content.xml" in names:
        raise InputError("this is an office document, but no .xlsx workbook; save it as .xlsx or CSV")
    return Format.NPZ if any(name.endswith(".npy") for name in names) else Format.IMAGES
