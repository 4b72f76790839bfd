"""The errors that users see."""

import importlib
import math
from collections.abc import Sequence
from numbers import Integral, Real
from types import ModuleType


class InputError(ValueError):
    """The input cannot be used. The message names the cause."""


class MissingExtraError(ImportError):
    """An optional package is not installed. The message gives the command that installs it."""


def require(module: str, extra: str) -> ModuleType:
    """Import an optional module, or say how to install the extra that holds it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f'this needs {module}, from the extra "{extra}". In the palmverify checkout, run: '
            f'python -m pip install ".[{extra}]"'
        ) from error


def positive(value: object, name: str, *, or_zero: bool = False) -> float:
    """`value` as a float, if it is a finite number above zero (or zero, where that is allowed)."""
    if not isinstance(value, Real) or not math.isfinite(value) or value < 0 or (value == 0 and not or_zero):
        bound = "at least 0" if or_zero else "above 0"
        raise InputError(f"{name} must be a finite number {bound}, not {value!r}")
    return float(value)


def fraction(value: object, name: str) -> float:
    """`value` as a float, if it lies strictly between 0 and 1."""
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(f"{name} must lie strictly between 0 and 1, not {value!r}")
    return float(value)


def listed(numbers: Sequence[int], noun: str = "", most: int = 5) -> str:
    """Numbers in words, as in "blocks 0, 2 and 3"."""
    words = [str(number) for number in numbers[:most]] + [f"{len(numbers) - most} more"] * (
        len(numbers) > most
    )
    text = " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))
    return f"{noun}{'s' * (len(numbers) > 1)} {text}" if noun else text


def count(value: object, name: str, *, least: int = 0) -> int:
    """`value` as an int, if it is a whole number of at least `least`."""
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)
