"""Writing the factors of a fit, for NumPy or for MATLAB."""

import struct
import sys
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from palmverify.atomic import atomic_path
from palmverify.run import Run

FORMAT = 1
SUFFIXES = (".npz", ".mat")

# Codes of the MAT-file format, for types of data and for classes of arrays.
_INT8, _INT32, _UINT32, _MATRIX, _UTF16, _UTF32 = 1, 5, 6, 14, 17, 18
_CELL, _CHAR = 1, 4


def save_factors(path: Path, run: Run, row_ids: np.ndarray, column_ids: np.ndarray) -> None:
    """Write U, V, the ids of U's rows and V's columns, and the objective at each sweep."""
    content: dict[str, Any] = {
        "format": FORMAT,
        "U": run.z[0],
        "V": run.z[1],
        "objective": run.objective,
        "row_ids": row_ids,
        "column_ids": column_ids,
    }
    with atomic_path(path) as scratch, scratch.open("wb") as stream:
        if path.suffix.lower() == ".mat":
            texts = {name: v for name, v in content.items() if np.asarray(v).dtype.kind == "U"}
            scipy.io.savemat(stream, {k: v for k, v in content.items() if k not in texts}, oned_as="column")
            stream.writelines(_cell_column(name, v.tolist()) for name, v in texts.items())
        else:
            np.savez(stream, **content)


def _cell_column(name: str, texts: list[str]) -> bytes:
    """A cell array of text in a .mat file. SciPy would write UTF-8, which Octave cuts short."""
    return _array(name, _CELL, (len(texts), 1), b"".join(map(_characters, texts)))


def _characters(text: str) -> bytes:
    # Readers disagree on whether a pair of UTF-16 units is one character or two.
    code, encoding = (_UTF16, "utf-16") if max(text, default="") <= "\uffff" else (_UTF32, "utf-32")
    units = text.encode(f"{encoding}-{sys.byteorder[0]}e")
    return _array("", _CHAR, (min(len(text), 1), len(text)), _element(code, units))


def _array(name: str, array_class: int, shape: tuple[int, int], content: bytes) -> bytes:
    flags, sides = (
        _element(_UINT32, struct.pack("II", array_class, 0)),
        _element(_INT32, struct.pack("ii", *shape)),
    )
    return _element(_MATRIX, flags + sides + _element(_INT8, name.encode()) + content)


def _element(code: int, data: bytes) -> bytes:
    return struct.pack("II", code, len(data)) + data + bytes(-len(data) % 8)
