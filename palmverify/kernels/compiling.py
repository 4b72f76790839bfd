"""How every kernel is compiled: for one signature, without the interpreter lock, and cached on disk."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba import types
from numba.core.errors import NumbaError

# NaN and infinity keep their meaning, since the driver detects divergence by them.
REORDER_SUMS = {"reassoc", "contract", "nsz"}

# Numba notices edits of a kernel's own file only, so the files that kernels share go into the cache's name.
_SHARED_FILES = ("compiling.py", "rows.py", "selection.py", "thin.py")
_SHARED_CODE = zlib.crc32(b"".join(Path(__file__).with_name(name).read_bytes() for name in _SHARED_FILES))


def reads(dimensions: int = 1, kind: Any = types.float64) -> Any:
    """The type of a C-ordered array that a kernel only reads. It accepts read-only arrays too."""
    return types.Array(kind, dimensions, "C", readonly=True)


def writes(dimensions: int = 1) -> Any:
    """The type of a C-ordered float64 array that a kernel changes."""
    return types.Array(types.float64, dimensions, "C")


def compiled(*arguments: Any, variant: object = "") -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Compile a function for these argument types, or load it from Numba's cache. A damaged cache is rebuilt.

    A function that closes over constants names them in `variant`. Each variant then has cache files of its
    own, so processes that compile different variants at the same moment cannot mix them up.
    """

    def compile_function(function: Callable[..., Any]) -> Callable[..., Any]:
        function.__qualname__ = f"{function.__name__}{variant}_{_SHARED_CODE:x}"
        options = {"nogil": True, "fastmath": REORDER_SUMS, "error_model": "numpy"}
        try:
            return _cached(function, arguments, options)
        except (RuntimeError, OSError):  # no folder can hold the cache, or the disk is full
            return numba.njit(arguments, **options)(function)

    return compile_function


def _cached(function: Callable[..., Any], arguments: Any, options: dict[str, Any]) -> Callable[..., Any]:
    try:
        return numba.njit(arguments, cache=True, **options)(function)
    except NumbaError:
        raise
    except Exception:  # the cache is a pickle, and a damaged one raises almost any type of exception
        numba.njit(cache=True, **options)(function).recompile()  # this empties the function's cache
        return numba.njit(arguments, cache=True, **options)(function)
