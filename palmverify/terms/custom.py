"""Terms that users bring: a pair of functions, or a PyProximal operator."""

import copy
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from palmverify.arrays import Array, norm, real_array, real_or_complex_array
from palmverify.errors import InputError, positive
from palmverify.terms.base import Term, indicator
from palmverify.terms.convex import Zero


class Custom(Term):
    """A term given by its value and its prox.

    Parameters
    ----------
    value
        `value(x)` is g(x); infinite outside the domain.
    prox
        `prox(x, step)` minimises g(u) + ‖u − x‖² / (2 step) over u.
    convex, entrywise
        What is known of g; see `Term`.
    majoriser
        `majoriser(at)` is a `Term` above g that touches it at `at`, for the composite surrogate.
    accuracy
        For a prox that is computed iteratively: a bound on its distance from the exact one.

    Examples
    --------
    >>> ridge = Custom(lambda x: 0.5 * np.sum(x**2), lambda x, step: x / (1 + step), convex=True)
    >>> ridge.prox(np.array([3.0]), 0.5)
    array([2.])
    """

    foreign = True

    def __init__(
        self,
        value: Callable[[Array], float],
        prox: Callable[[Array, float], Array],
        convex: bool = False,
        *,
        entrywise: bool = False,
        majoriser: Callable[[Array], Term] | None = None,
        accuracy: float = 0.0,
    ) -> None:
        if not (callable(value) and callable(prox)):
            raise InputError("a custom term needs two functions: value(x) and prox(x, step)")
        self._value, self._prox, self._majoriser = value, prox, majoriser
        self._accuracy = positive(accuracy, "accuracy", or_zero=True)
        self.convex, self.entrywise = convex, entrywise

    def value(self, x: Array) -> float:
        value = self._value(np.array(real_or_complex_array(x, "x")))
        if isinstance(value, bool | np.bool_):
            raise InputError(f"a term's value is {value}; an indicator is 0 inside its set and inf outside")
        return _number(value)

    def prox(self, x: Array, step: float) -> Array:
        # Copies on both sides, since a user's prox may work in place or return a buffer that it reuses.
        result = self._prox(np.array(real_or_complex_array(x, "x")), step)
        return _result(result, x)

    def majoriser(self, at: Array) -> Term:
        return self if self._majoriser is None else self._majoriser(at)

    def prox_error(self, x: Array, step: float) -> float:
        return 2 * self._accuracy


def _result(result: Any, x: Any) -> Array:
    """A copy of what a prox gave for x. It may be complex only if x is."""
    name = "the result of a prox"
    return np.array(
        real_or_complex_array(result, name) if np.iscomplexobj(x) else real_array(result, name, finite=False)
    )


def _number(value: Any) -> float:
    if isinstance(value, float):
        return float(value)
    array = real_array(value, "a term's value", finite=False)
    if value is None or array.size != 1:
        found = "None" if value is None else f"an array of shape {array.shape}"
        raise InputError(f"a term's value must be one number, not {found}")
    return float(array.item())


_CONVEX_IN_PYPROXIMAL = frozenset(
    {"AffineSet", "Box", "Euclidean", "EuclideanBall", "HalfSpace", "Huber", "L1", "L1Ball", "L2", "L21"}
    | {"Nuclear", "NuclearBall", "Simplex"}
)


# These keep the convexity of the operators that they hold, and add or scale their values.
_WRAPPERS = frozenset({"VStack", "SumOperator", "PostcompositionOperator", "PrecompositionOperator"})


class PyProximalTerm(Term):
    """A PyProximal operator. Those act on flat vectors, and their indicators return True inside the set."""

    foreign = True

    def __init__(self, operator: Any) -> None:
        self.operator = self._valued = operator
        kind = type(operator)
        name = kind.__name__.lstrip("_") if kind.__module__.startswith("pyproximal.") else ""
        known = name in _CONVEX_IN_PYPROXIMAL
        if name == "Nuclear" and np.ndim(getattr(operator, "sigma", 1.0)):
            known = False  # with a weight for each singular value it need not be convex
        self._parts: list[PyProximalTerm] = []
        if name in _WRAPPERS:
            # A wrapper would count an indicator's True as 1, so a copy of it is given our values of its
            # parts.
            self._parts = [PyProximalTerm(part) for part in getattr(operator, "ops", None) or [operator.f]]
            self._valued = copy.copy(operator)
            self._valued.ops = [part.value for part in self._parts]
            self._valued.f = self._parts[0].value
            known = all(part.convex for part in self._parts) and getattr(operator, "sigma", 1.0) >= 0
        self.convex = bool(getattr(operator, "convex", known))

    def __repr__(self) -> str:
        return f"PyProximalTerm({type(self.operator).__name__})"

    def value(self, x: Array) -> float:
        x = real_or_complex_array(x, "x")
        value = self._valued(x.flatten())
        if not isinstance(value, bool | np.bool_):
            return _number(value)
        return 0.0 if value else indicator(norm(np.abs(self.prox(x, 1.0) - x)) - self.prox_error(x, 1.0), x)

    def prox(self, x: Array, step: float) -> Array:
        x = real_or_complex_array(x, "x")
        return _result(self.operator.prox(x.flatten(), step), x).reshape(x.shape)

    def prox_error(self, x: Array, step: float) -> float:
        # Its projections onto a simplex or an l1 ball bisect for a shift of all entries, down to `xtol`.
        holders = (self.operator, *vars(self.operator).values())
        own = 2 * math.sqrt(np.size(x)) * max(float(getattr(holder, "xtol", 0.0)) for holder in holders)
        return own + sum(part.prox_error(x, step) for part in self._parts)


def as_term(term: object) -> Term:
    """`term` itself, or the `Term` that stands for None, a PyProximal operator or a look-alike."""
    if isinstance(term, Term):
        return term
    if term is None:
        return Zero()
    if isinstance(term, type):
        raise InputError(f"the term is the class {term.__name__}; call it, as in {term.__name__}(...)")
    prox = getattr(term, "prox", None)
    if callable(prox) and callable(value := getattr(term, "value", None)):
        return Custom(value, prox, bool(getattr(term, "convex", False)))
    if callable(prox) and callable(term):
        return PyProximalTerm(term)
    raise InputError(f"{term!r} is not a term; see palmverify.terms.Custom(value, prox)")
