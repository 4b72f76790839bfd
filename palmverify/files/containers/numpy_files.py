"""The arrays of .npy and .npz files, read without pickle."""

import math
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO

import numpy as np
from numpy.lib import format as npy
from scipy import sparse

from palmverify.errors import InputError
from palmverify.files.containers.variable import Variable
from palmverify.files.guards import check_bytes, check_sparse

Opener = Callable[[], IO[bytes]]


def npy_variable(name: str, opener: Opener) -> Variable:
    """The array in a .npy stream. Its kind is `text` or `pickled` if it does not hold numbers."""
    with opener() as stream:
        shape, fortran, dtype = _header(stream)
    kind = "pickled" if dtype.hasobject else "dense" if dtype.kind in "biufc" else "text"

    def pieces(piece_shape: tuple[int, ...], count: int) -> Iterator[np.ndarray]:
        if dtype.hasobject:
            raise InputError(
                f"{name} holds Python objects, which need pickle and can run code; save arrays of numbers"
            )
        size = math.prod(piece_shape) * dtype.itemsize
        check_bytes(size, name)
        with opener() as stream:
            _header(stream)
            for _ in range(count):
                data = stream.read(size)
                if len(data) != size:
                    raise ValueError(f"{name} ends early")
                yield np.frombuffer(data, dtype).reshape(piece_shape, order="F" if fortran else "C").copy("K")

    def slices() -> Iterator[np.ndarray]:
        return pieces(shape[:-1], shape[-1]) if fortran else pieces(shape[1:], shape[0])

    return Variable(name, shape, lambda: next(pieces(shape, 1)), kind, slices, -1 if fortran else 0)


def npz_variables(archive: zipfile.ZipFile) -> list[Variable]:
    """The arrays in an .npz archive, or the one matrix that `scipy.sparse.save_npz` wrote."""
    members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
    check_bytes(sum(member.file_size for member in archive.infolist()), "the unpacked archive")
    variables = [npy_variable(member.filename[:-4], partial(archive.open, member)) for member in members]
    parts = {variable.name: variable for variable in variables}
    if not ({"format", "shape", "data"} <= parts.keys() and parts["format"].kind == "text"):
        return variables
    shape = tuple(int(size) for size in parts["shape"].load())
    return [Variable("matrix", shape, partial(_sparse, parts, shape), "sparse")]


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    major, _ = npy.read_magic(stream)
    return npy.read_array_header_1_0(stream) if major == 1 else npy.read_array_header_2_0(stream)


def _sparse(parts: dict[str, Variable], shape: tuple[int, ...]) -> sparse.sparray:
    check_sparse(shape, math.prod(parts["data"].shape), "the matrix")
    layout, values = parts["format"].load().astype(str).item(), parts["data"].load()
    if layout == "coo":
        indices = parts["coords"].load() if "coords" in parts else (parts["row"].load(), parts["col"].load())
        return sparse.coo_array((values, tuple(indices)), shape)
    if layout == "dia":
        return sparse.dia_array((values, parts["offsets"].load()), shape)
    compressed = {"csr": sparse.csr_array, "csc": sparse.csc_array, "bsr": sparse.bsr_array}[layout]
    return compressed((values, parts["indices"].load(), parts["indptr"].load()), shape)
