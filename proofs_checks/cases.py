"""Cases as text, and cases with their floats made exact."""

import math
from dataclasses import fields, is_dataclass, replace
from fractions import Fraction
from typing import Any

import mpmath
import numpy as np

LONGEST_DENOMINATOR = 10**15


def describe(value: Any) -> str:
    """A case or a side of a fact as short text that is the same on every run."""
    if isinstance(value, Fraction):
        if value.denominator <= LONGEST_DENOMINATOR:
            return str(value)
        value = mpmath.mpf(value.numerator) / value.denominator
    if isinstance(value, mpmath.mpf):
        return "≈" + mpmath.nstr(value, 12)
    if is_dataclass(value) and type(value).__str__ is object.__str__:
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, dict):
        return "(" + ", ".join(f"{key}={describe(item)}" for key, item in value.items()) + ")"
    if isinstance(value, set | frozenset):
        return "{" + ", ".join(sorted(map(describe, value))) + "}"
    if isinstance(value, np.ndarray):
        return describe(value.tolist())
    if isinstance(value, tuple | list):
        return "[" + ", ".join(map(describe, value)) + "]"
    return str(value)


def made_exact(value: Any) -> Any:
    """The same case with each finite float replaced by the fraction that it stands for."""
    if isinstance(value, float | np.floating) and math.isfinite(value):
        return Fraction(float(value))
    if isinstance(value, np.ndarray):
        return np.vectorize(made_exact, otypes=[object])(value)
    if isinstance(value, dict):
        return {key: made_exact(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return getattr(type(value), "_make", type(value))(map(made_exact, value))
    if is_dataclass(value) and not isinstance(value, type):
        return replace(value, **{f.name: made_exact(getattr(value, f.name)) for f in fields(value) if f.init})
    return value
