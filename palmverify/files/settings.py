"""The classes that a file or a command line may name. Nothing else is ever built from outside text."""

import ast
import dataclasses
from functools import cache
from typing import Any

import numpy as np

from palmverify import subsolvers
from palmverify.errors import InputError
from palmverify.parameters import extrapolations, inexact, orders, palm, schedules, surrogates, titan, weights
from palmverify.parameters.base import Default, Method

_METHODS = (
    palm.PALM,
    palm.ForwardBackward,
    palm.ASAP,
    palm.IPALM,
    palm.FISTA,
    palm.GaussSeidel,
    palm.ProximalGaussSeidel,
    titan.TITAN,
    titan.BSUM,
    inexact.InexactPALM,
)


@cache
def settings_classes() -> dict[str, type]:
    """The methods and their parts, by their public names: `PALM`, `orders.Repeated`, ..."""
    classes: dict[str, type] = {method.__name__: method for method in _METHODS}
    for module in (extrapolations, orders, schedules, surrogates, subsolvers, weights):
        prefix = module.__name__.rpartition(".")[2]
        for name, value in vars(module).items():
            if isinstance(value, type) and dataclasses.is_dataclass(value) and not name.startswith("_"):
                classes[f"{prefix}.{name}"] = value
    return classes


def parse_method(text: str) -> Method:
    """A method from its name, or from a call as in Python. The text is parsed, never run.

    Examples
    --------
    >>> parse_method("palm(gamma=[2, 1.5])").gamma
    (2.0, 1.5)
    >>> parse_method("TITAN(extrapolation=HeavyBall(0.3))").extrapolation.weight
    0.3
    """
    try:
        method = _build(ast.parse(text.strip(), mode="eval").body)
    except (SyntaxError, TypeError, ValueError, ZeroDivisionError) as error:
        reason = error.msg if isinstance(error, SyntaxError) else error
        raise InputError(f"the method {text!r} cannot be used: {reason}") from error
    if not isinstance(method, Method):
        raise InputError(f"{text!r} is not a method; write it like 'PALM(gamma=1.1)'")
    if not isinstance(method.order, orders.Order):
        raise InputError(f"the order in {text!r} must be one of palmverify.orders, like Cyclic()")
    return method


def as_call(setting: Any) -> str:
    """The text that `parse_method` turns into these settings, with numbers to 14 digits.

    What was left at its default is left out, since a number that is written becomes a claim.

    Examples
    --------
    >>> as_call(palm.PALM(step=[0.1, 0.02], order=orders.Repeated(3)))
    'PALM(order=Repeated(counts=3), step=(0.1, 0.02))'
    """
    if isinstance(setting, tuple | list):
        return f"({', '.join(map(as_call, setting))}{',' * (len(setting) == 1)})"
    if isinstance(setting, float):  # the last digits of a fitted number are noise
        return repr(float(f"{setting:.14g}"))
    if not dataclasses.is_dataclass(setting):
        return repr(setting.item() if isinstance(setting, np.generic) else setting)
    written = (
        f"{field.name}={as_call(value)}"
        for field in dataclasses.fields(setting)
        if field.init and not _is_default(value := getattr(setting, field.name), field.default)
    )
    return f"{type(setting).__name__}({', '.join(written)})"


def _is_default(value: object, default: object) -> bool:
    if isinstance(default, Default):
        return isinstance(value, Default)
    return type(value) is type(default) and as_call(value) == as_call(default)


def _build(node: ast.expr) -> Any:
    if isinstance(node, ast.Name | ast.Attribute):
        return _class_named(ast.unparse(node))()
    if isinstance(node, ast.Call):
        keywords = {str(keyword.arg): _build(keyword.value) for keyword in node.keywords}
        return _class_named(ast.unparse(node.func))(*map(_build, node.args), **keywords)
    if isinstance(node, ast.List | ast.Tuple):
        return [_build(item) for item in node.elts]
    if isinstance(node, ast.Lambda):
        raise InputError(
            "a command runs no function: use weights such as Ramp(3) for k/(k + 3), "
            "or set the variable `method` in the problem's file"
        )
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Div):
        return _build(node.left) / _build(node.right)
    try:
        return ast.literal_eval(node)
    except ValueError as error:
        raise InputError(f"write {ast.unparse(node)} as a plain number") from error


def _class_named(name: str) -> type:
    wanted = name.rpartition(".")[2].lower()
    for public, value in settings_classes().items():
        if public.rpartition(".")[2].lower() == wanted:
            return value
    raise InputError(f"{name} is unknown; the methods are {', '.join(m.__name__ for m in _METHODS)}")
