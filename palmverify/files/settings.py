"""The classes that a file or a command line may name. Nothing else is ever built from outside text."""

import ast
import dataclasses
from functools import cache
from typing import Any

from palmverify import subsolvers
from palmverify.errors import InputError
from palmverify.parameters import extrapolations, inexact, orders, palm, schedules, surrogates, titan, weights
from palmverify.parameters.base import Method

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
    except (SyntaxError, TypeError, ValueError) as error:
        reason = error.msg if isinstance(error, SyntaxError) else error
        raise InputError(f"the method {text!r} cannot be used: {reason}") from error
    if not isinstance(method, Method):
        raise InputError(f"{text!r} is not a method; write it like 'PALM(gamma=1.1)'")
    if not isinstance(method.order, orders.Order):
        raise InputError(f"the order in {text!r} must be one of palmverify.orders, like Cyclic()")
    return method


def _build(node: ast.expr) -> Any:
    if isinstance(node, ast.Name | ast.Attribute):
        return _class_named(ast.unparse(node))()
    if isinstance(node, ast.Call):
        keywords = {str(keyword.arg): _build(keyword.value) for keyword in node.keywords}
        return _class_named(ast.unparse(node.func))(*map(_build, node.args), **keywords)
    if isinstance(node, ast.List | ast.Tuple):
        return [_build(item) for item in node.elts]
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
