"""What every reader shares: the size limit, and errors that name the file."""

import math
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from palmverify.errors import InputError, MissingExtraError

FilePath = str | os.PathLike[str]

DEFAULT_LIMIT_GIB = 4.0
LIMIT_VARIABLE = "PALMVERIFY_MAX_GIB"
STANDARD_INPUT = "-"


def size_limit() -> float:
    """The most bytes that a file, or the numbers in it as float64, may take."""
    setting = os.environ.get(LIMIT_VARIABLE) or str(DEFAULT_LIMIT_GIB)
    try:
        limit = float(setting)
    except ValueError:
        limit = math.nan
    if not limit > 0:
        raise InputError(f"{LIMIT_VARIABLE} must be a number above 0, not {setting!r}")
    return limit * 2**30


def check_bytes(size: int, what: str) -> None:
    """Refuse `size` bytes if they pass the limit."""
    if size > size_limit():
        raise InputError(
            f"{what} takes {size / 2**30:,.6g} GiB, past the size limit of {size_limit() / 2**30:g} GiB; "
            f"set {LIMIT_VARIABLE} to raise it"
        )


def check_dense(shape: Iterable[int], what: str) -> None:
    """Refuse a dense array from its stated shape, before any of it is read."""
    sizes = [int(size) for size in shape]
    if min(sizes, default=0) < 0:
        raise ValueError(f"{what} has a negative size")
    check_bytes(8 * math.prod(sizes), f"{what} ({describe_shape(sizes)})")


def check_sparse(shape: Iterable[int], entries: int, what: str) -> None:
    """Refuse a sparse matrix from its stated shape and number of entries."""
    sizes = [int(size) for size in shape]
    check_bytes(16 * int(entries) + 8 * sum(sizes), f"{what} (sparse, {describe_shape(sizes)})")


def describe_shape(shape: Iterable[int]) -> str:
    """A shape as `3 x 4`."""
    return " x ".join(str(size) for size in shape) or "a single number"


def natural_order(name: str) -> list[str | int]:
    """A sorting key that puts `s2` before `s10`."""
    return [int(part) if odd % 2 else part for odd, part in enumerate(re.split(r"([0-9]{1,30})", name))]


@contextmanager
def reading(path: FilePath) -> Iterator[Path]:
    """Check `path`, and turn any failure to read it into an InputError that begins with its name.

    The path `-` stands for standard input.
    """
    file, name = Path(path), source_name(path)
    cleanup = ExitStack()
    try:
        if os.fspath(path) == STANDARD_INPUT:
            file = _saved_input(Path(cleanup.enter_context(TemporaryDirectory())))
        if not file.exists():
            raise InputError("there is no such file")
        if not file.is_dir():
            if not file.is_file():
                raise InputError("this is a pipe or a device; give - as the name, and pipe its content in")
            if file.stat().st_size == 0:
                raise InputError("the file is empty")
            check_bytes(file.stat().st_size, "the file")
        yield file
    except MissingExtraError:
        raise
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    except (PermissionError, IsADirectoryError) as error:
        raise InputError(f"{name}: {error.strerror}") from error
    except MemoryError as error:
        raise InputError(f"{name}: its content does not fit in memory") from error
    # On damaged bytes zipfile, NumPy, h5py and Pillow raise almost any type of exception.
    except Exception as error:
        raise InputError(
            f"{name}: the file is damaged or cut short ({error or type(error).__name__})"
        ) from error
    finally:
        cleanup.close()


def source_name(path: FilePath) -> str:
    """What messages call an input."""
    return "standard input" if os.fspath(path) == STANDARD_INPUT else str(Path(path))


def _saved_input(folder: Path) -> Path:
    """Standard input as a file, since the readers go over it more than once."""
    file = folder / "input"
    with file.open("wb") as copy:
        while chunk := sys.stdin.buffer.read1(2**20):  # type: ignore[union-attr]
            copy.write(chunk)
            check_bytes(copy.tell(), "the input")
    return file


def nan_remark(number: int, last_iteration: int) -> str:
    """The doubt about an array that ends in NaN, which a run that broke and unused space both leave."""
    return (
        f"the last {number} are NaN, which counts as a run that broke "
        f"(if they are unused space, give --max-iterations {last_iteration})"
    )


def counted(number: int, noun: str) -> str:
    """A number with its noun, as `1 line` or `2 lines`."""
    return f"{number} {noun}{'' if number == 1 else 's'}"
