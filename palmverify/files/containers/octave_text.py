"""The arrays in Octave's text format, which its `save` writes by default.

A variable is some lines `# key: value`, from `name` and `type` on, and then its numbers or its parts.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import BinaryIO

import numpy as np
from scipy import sparse

from palmverify.files.containers.variable import Variable
from palmverify.files.guards import check_sparse

_NAME = b"# name:"
_PAIRS = bytes.maketrans(b"(,)", b"   ")


def octave_variables(stream: BinaryIO) -> Iterator[Variable]:
    """The variables of an open file. Their numbers are read only when they are asked for."""
    while _skip_to_name(stream):
        yield _variable(stream)


def _skip_to_name(stream: BinaryIO) -> bool:
    while line := stream.readline():
        if line.startswith(_NAME):
            stream.seek(-len(line), 1)
            return True
    return False


def _keys(stream: BinaryIO) -> dict[str, str]:
    """The lines `# key: value` from here on, as far as they belong to one variable."""
    keys: dict[str, str] = {}
    while (line := stream.readline()).startswith(b"#") and not (keys and line.startswith(_NAME)):
        key, _, value = line[1:].decode("latin-1").partition(":")
        keys[key.strip()] = stream.readline().decode() if key.strip() == "ndims" else value.strip()
        if key.strip() == "length":  # text follows, which may begin with #
            return keys
    stream.seek(-len(line), 1)
    return keys


def _variable(stream: BinaryIO, name: str | None = None) -> Variable:
    if not _skip_to_name(stream):
        raise ValueError("a cell or a field is missing")
    keys = _keys(stream)
    name, kind = name or keys["name"], keys["type"].removeprefix("global ")
    sides = keys["ndims"].split() if "ndims" in keys else (keys.get("rows", 1), keys.get("columns", 1))
    shape = tuple(map(int, sides))
    if kind == "cell":
        cells = [_variable(stream, f"a cell of {name}") for _ in range(math.prod(shape))]
        return Variable.cell(name, cells, shape)
    if "struct" in kind:
        fields = [_variable(stream) for _ in range(int(keys["length"]))]
        return Variable.without_numbers(name, (), "struct", lambda: fields)
    if "string" in kind:
        for row in range(int(keys.get("elements", 0))):
            stream.seek(int((_keys(stream) if row else keys)["length"]) + 1, 1)
        return Variable.without_numbers(name)
    start = stream.tell()
    _skip_to_name(stream)
    end = stream.tell()
    if kind in ("function handle", "class"):  # these may own the variables that follow
        stream.seek(start)
        owned = stream.read(end - start).partition(b"# length:")[2].split()[:1]
        for _ in range(int(owned[0] if owned else keys.get("length", 0))):
            _variable(stream)
        return Variable.without_numbers(name)
    numbers = partial(_numbers, stream, start, end)
    if "range" in kind:
        base, limit, increment = numbers()
        count = max(math.floor((limit - base) / increment + 1e-9) + 1, 0) if increment else 0
        return Variable(name, (1, count), lambda: base + increment * np.arange(count)[None])
    if kind.startswith("sparse"):
        return Variable(
            name, shape, lambda: _sparse(numbers(), name, shape, int(keys["nnz"]), kind), "sparse"
        )
    if kind.endswith(("matrix", "scalar", "bool")) and kind != "permutation matrix":
        return Variable(name, shape, lambda: _dense(numbers(), shape, kind, "F" if "ndims" in keys else "C"))
    return Variable.without_numbers(name)


def _numbers(stream: BinaryIO, start: int, end: int) -> np.ndarray:
    stream.seek(start)
    text = stream.read(end - start)
    if text and not text.endswith(b"\n"):
        raise ValueError("its last line has no end")
    text = text.partition(b"#")[0]  # `save -append` repeats the file's first line
    return np.array(text.translate(_PAIRS).replace(b"NA", b"nan").split(), dtype=np.float64)


def _dense(numbers: np.ndarray, shape: tuple[int, ...], kind: str, order: str) -> np.ndarray:
    values = numbers.astype(np.float32) if "float" in kind else numbers
    if "complex" in kind:
        values = values[::2] + 1j * values[1::2]
    if "diagonal" in kind:
        return sparse.diags_array(values, offsets=0, shape=shape).toarray()
    return values.reshape(shape[::-1]).T if order == "F" else values.reshape(shape)


def _sparse(
    numbers: np.ndarray, name: str, shape: tuple[int, ...], count: int, kind: str
) -> sparse.coo_array:
    check_sparse(shape, count, name)
    entries = numbers.reshape(count, 4 if "complex" in kind else 3).T
    values = entries[2] + 1j * entries[3] if "complex" in kind else entries[2]
    return sparse.coo_array((values, tuple(entries[:2].astype(np.int64) - 1)), shape)
