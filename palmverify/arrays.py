"""Array types, and the one place where users' numbers become float64."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from palmverify.errors import InputError

Array = NDArray[np.float64]
Point = tuple[Array, ...]

EPSILON = float(np.finfo(np.float64).eps)


def real_array(values: Any, name: str, *, finite: bool = True) -> Array:
    """`values` as a dense float64 array, which may share memory with the input.

    Complex input is refused, and so are NaN and infinity unless `finite` is false. A masked entry counts as
    NaN.
    """
    if not finite and type(values) is np.ndarray and values.dtype == np.float64:
        return values  # the case of every update
    if hasattr(values, "toarray"):
        values = values.toarray()
    if np.ma.isMaskedArray(values) and np.ma.is_masked(values):
        if finite:
            place = tuple(int(i) for i in np.argwhere(np.ma.getmaskarray(values))[0])
            raise InputError(f"{name} is masked at index {place}; fill its masked entries with values")
        values = np.ma.filled(values * 1.0, np.nan)
    try:
        array = np.asarray(values)
        is_complex = np.iscomplexobj(array)
        if not is_complex:
            array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not an array of real numbers: {error}") from error
    if is_complex:
        raise InputError(f"{name} is complex, where only real numbers can be used")
    if finite and not np.isfinite(array).all():
        place = tuple(int(i) for i in np.argwhere(~np.isfinite(array))[0])
        raise InputError(f"{name} holds {array[place]} at index {place}")
    return array


def real_or_complex_array(values: Any, name: str) -> Array:
    """As `real_array` with any entries, but a complex array stays complex."""
    if isinstance(values, np.ndarray) and values.dtype.kind == "c":
        return values.astype(np.complex128, copy=False)
    return real_array(values, name, finite=False)


def inner(x: Array, y: Array) -> float:
    """The Euclidean inner product of two arrays of one shape."""
    if x.flags.f_contiguous and y.flags.f_contiguous:
        return float(np.vdot(x.T, y.T))  # vdot would copy both into C order
    return float(np.vdot(x, y))


def norm(x: Array) -> float:
    """The Euclidean norm of all entries."""
    return math.sqrt(inner(x, x))


def with_block(z: Sequence[Array], index: int, value: Array) -> Point:
    """`z` with one block replaced."""
    return (*z[:index], value, *z[index + 1 :])
