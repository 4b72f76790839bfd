"""The numeric, sparse and cell arrays of a .mat file of version 5, 6 or 7.

`scipy.io.loadmat` trusts the type codes in a file, and one damaged byte can crash the interpreter.
This reader checks each tag, and learns an array's size before it unpacks the rest.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from scipy import sparse

from palmverify.errors import InputError
from palmverify.files.containers.variable import Variable
from palmverify.files.guards import check_bytes, check_dense, check_sparse

_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
    16: "u1",
}
_MATRIX, _COMPRESSED = 14, 15
_CELL, _SPARSE, _DOUBLE, _SINGLE, _UINT64 = 1, 5, 6, 7, 15
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200
_HEADER_BYTES = 128
_DESCRIPTION_BYTES = 4096

_Elements = Iterator[tuple[int, memoryview]]


class _Header(NamedTuple):
    name: str
    shape: tuple[int, ...]
    array_class: int
    flags: int
    capacity: int


def mat5_variables(stream: BinaryIO) -> Iterator[Variable]:
    """The variables that hold numbers. Text, structs and objects are passed over."""
    order = "<" if stream.read(_HEADER_BYTES)[-2:] == b"IM" else ">"
    position, end = _HEADER_BYTES, stream.seek(0, 2)
    while position < end:
        stream.seek(position)
        code, size = struct.unpack(f"{order}II", stream.read(8))
        if code not in (_MATRIX, _COMPRESSED) or position + 8 + size > end:
            raise ValueError(f"no whole variable starts at byte {position}")
        start = stream.read(min(size, 16 * _DESCRIPTION_BYTES))
        unpacked = size
        if code == _COMPRESSED:
            start = zlib.decompressobj().decompress(start, _DESCRIPTION_BYTES)
            unpacked, start = struct.unpack_from(f"{order}I", start, 4)[0], start[8:]
        header = _header(_elements(memoryview(start), order), order)
        if header is not None and header.name:
            kind = {_CELL: "cell", _SPARSE: "sparse"}.get(header.array_class, "dense")
            read = partial(_read, stream, position, unpacked, header, order)
            yield Variable(header.name, header.shape, read, kind)
        position += 8 + size


def _read(stream: BinaryIO, position: int, unpacked: int, header: _Header, order: str) -> Any:
    check_bytes(unpacked, header.name)
    _check_size(header)
    stream.seek(position)
    code, size = struct.unpack(f"{order}II", stream.read(8))
    body = memoryview(stream.read(size))
    if code == _COMPRESSED:
        inflater = zlib.decompressobj()
        body = memoryview(inflater.decompress(body, unpacked + 16))[8:]
        if not inflater.eof:
            raise ValueError(f"{header.name} is not as long as its header says")
    return _array(body, order)


def _elements(buffer: memoryview, order: str) -> _Elements:
    position = 0
    while position < len(buffer):
        code, size = struct.unpack_from(f"{order}II", buffer, position)
        if code >> 16:  # up to four bytes of data share the tag
            code, size, start, following = code & 0xFFFF, code >> 16, position + 4, position + 8
        else:
            start, following = position + 8, position + 8 + -(-size // 8) * 8
        if start + size > min(following, len(buffer)):
            raise ValueError("an element runs past its end")
        yield code, buffer[start : start + size]
        position = following


def _numbers(elements: _Elements, order: str) -> np.ndarray:
    code, data = next(elements, (0, memoryview(b"")))
    if code not in _TYPES:
        raise ValueError(f"unknown type code {code}")
    return np.frombuffer(data, order + _TYPES[code])


def _header(elements: _Elements, order: str) -> _Header | None:
    flags, capacity = _numbers(elements, order).tolist()
    array_class = flags & 0xFF
    if array_class != _CELL and not _SPARSE <= array_class <= _UINT64:
        return None
    shape = tuple(int(size) for size in _numbers(elements, order))
    name = _numbers(elements, order).tobytes().decode("latin-1")
    return _Header(name, shape, array_class, flags, capacity)


def _check_size(header: _Header) -> None:
    if header.array_class == _SPARSE:
        check_sparse(header.shape, header.capacity, header.name)
    else:
        check_dense(header.shape, header.name)


def _array(body: memoryview, order: str) -> Any:
    elements = _elements(body, order)
    header = _header(elements, order) if body else None
    if header is None:
        raise InputError("a cell is empty, or holds something other than numbers")
    if header.flags & _COMPLEX_FLAG:
        raise InputError(
            f"{header.name or 'a cell'} is complex; save its real and imaginary parts as real arrays"
        )
    _check_size(header)
    if header.array_class == _CELL:
        cells = [_array(data, order) for _, data in elements]
        if len(cells) != math.prod(header.shape):
            raise ValueError(f"{header.name} lacks cells")
        return cells
    if header.array_class == _SPARSE:
        rows, starts = _numbers(elements, order), _numbers(elements, order)
        entries = int(starts[-1])
        # MATLAB tags the bytes of a logical sparse matrix as doubles; they are all ones anyway.
        logical = header.flags & _LOGICAL_FLAG
        values = (
            np.ones(len(rows[:entries])) if logical else _numbers(elements, order)[:entries].astype(float)
        )
        return sparse.csc_array(
            (values, rows[:entries].astype(np.int32), starts.astype(np.int32)), header.shape
        )
    # MATLAB packs whole doubles into the smallest integer type that holds them.
    dtype = np.float32 if header.array_class == _SINGLE else np.float64
    return _numbers(elements, order).astype(dtype).reshape(header.shape, order="F")
