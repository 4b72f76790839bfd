"""The arrays, cells and structs of a .mat file of version 5, 6 or 7.

`scipy.io.loadmat` trusts the type codes in a file, and one damaged byte can crash the interpreter.
This reader checks each tag, and learns an array's size before it unpacks the rest.
"""

import math
import struct
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from scipy import sparse

from palmverify.files.containers.variable import Variable
from palmverify.files.guards import check_bytes, check_dense, check_sparse, size_limit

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
_CELL, _STRUCT, _SPARSE, _SINGLE, _UINT64 = 1, 2, 5, 7, 15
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
    """The variables that may hold numbers. Text, objects and structs past the size limit are passed over."""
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
        if header is not None and header.name and (header.array_class != _STRUCT or unpacked <= size_limit()):
            yield _variable(header, partial(_body, stream, position, unpacked, header, order), order)
        position += 8 + size


def _body(stream: BinaryIO, position: int, unpacked: int, header: _Header, order: str) -> memoryview:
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
    return body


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
    if array_class not in (_CELL, _STRUCT) and not _SPARSE <= array_class <= _UINT64:
        return None
    shape = tuple(int(size) for size in _numbers(elements, order))
    name = _numbers(elements, order).tobytes().decode("latin-1")
    return _Header(name, shape, array_class, flags, capacity)


def _check_size(header: _Header) -> None:
    if header.array_class == _SPARSE:
        check_sparse(header.shape, header.capacity, header.name)
    else:
        check_dense(header.shape, header.name)


def _variable(header: _Header, body: Callable[[], memoryview], order: str) -> Variable:
    if header.array_class in (_CELL, _STRUCT):
        kind, parts = ("cell", _cells) if header.array_class == _CELL else ("struct", _fields)
        return Variable.without_numbers(
            header.name, header.shape, kind, lambda: parts(header, _content(body(), order), order)
        )
    kind = "sparse" if header.array_class == _SPARSE else "dense"
    return Variable(header.name, header.shape, lambda: _array(header, _content(body(), order), order), kind)


def _content(body: memoryview, order: str) -> _Elements:
    """The elements of an array that follow its header."""
    elements = _elements(body, order)
    _header(elements, order)
    return elements


def _part(name: str, body: memoryview, order: str) -> Variable:
    header = _header(_elements(body, order), order) if body else None
    if header is None:
        return Variable.without_numbers(name, () if body else (0, 0))
    return _variable(header._replace(name=name), lambda: body, order)


def _cells(header: _Header, elements: _Elements, order: str) -> list[Variable]:
    cells = [_part(f"a cell of {header.name}", body, order) for _, body in elements]
    if len(cells) != math.prod(header.shape):
        raise ValueError(f"{header.name} lacks cells")
    return cells


def _fields(header: _Header, elements: _Elements, order: str) -> list[Variable]:
    width, letters = int(_numbers(elements, order)[0]), _numbers(elements, order).tobytes().decode("latin-1")
    names = [letters[i : i + width].partition("\0")[0] for i in range(0, len(letters), max(width, 1))]
    bodies, count = [body for _, body in elements], math.prod(header.shape)
    if len(bodies) != len(names) * count:
        raise ValueError(f"{header.name} lacks fields")
    if count == 1:
        return [_part(name, body, order) for name, body in zip(names, bodies, strict=True)]
    return [
        Variable.cell(name, [_part(name, body, order) for body in bodies[i :: len(names)]], header.shape)
        for i, name in enumerate(names)
    ]


def _array(header: _Header, elements: _Elements, order: str) -> Any:
    _check_size(header)
    if header.array_class != _SPARSE:
        return _values(header, elements, order).reshape(header.shape, order="F")
    rows, starts = _numbers(elements, order), _numbers(elements, order)
    rows = rows[: int(starts[-1])]
    # MATLAB tags the bytes of a logical sparse matrix as doubles; they are all ones anyway.
    values = np.ones(len(rows)) if header.flags & _LOGICAL_FLAG else _values(header, elements, order)
    return sparse.csc_array(
        (values[: len(rows)], rows.astype(np.int32), starts.astype(np.int32)), header.shape
    )


def _values(header: _Header, elements: _Elements, order: str) -> np.ndarray:
    # MATLAB packs whole doubles into the smallest integer type that holds them.
    dtype = np.float32 if header.array_class == _SINGLE else np.float64
    values = _numbers(elements, order).astype(dtype)
    if header.flags & _COMPLEX_FLAG:
        imaginary: np.ndarray = _numbers(elements, order).astype(dtype)
        return values + 1j * imaginary.reshape(values.shape)
    return values
