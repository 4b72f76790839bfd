"""The nonsmooth terms of the field trial, each with a prox for the solver and a term for the audit."""

from dataclasses import dataclass
from typing import Any

import numpy as np

import palmverify as pv
from benchmarks.faults.penalties import Array, Penalty


@dataclass(frozen=True)
class NonNegativeL1(Penalty):
    """`size` times the sum of the entries, on x ≥ 0."""

    def prox(self, x: Array, step: Any) -> Array:
        return np.maximum(x - step * self.size, 0)

    def stated(self, entries: int) -> pv.terms.Term:
        return pv.terms.L1(self.size, nonnegative=True)


@dataclass(frozen=True)
class RowNorms(Penalty):
    """`size` times the sum of the rows' norms: the group lasso."""

    def prox(self, x: Array, step: Any) -> Array:
        threshold = step * self.size
        return x * (1 - threshold / np.maximum(np.linalg.norm(x, axis=1, keepdims=True), threshold))

    def stated(self, entries: int) -> pv.terms.Term:
        return pv.terms.Custom(lambda x: self.size * np.linalg.norm(x, axis=1).sum(), self.prox)


@dataclass(frozen=True)
class FromPyProximal(Penalty):
    """PyProximal's operator `name`, given as it is to both the solver and the audit."""

    arguments: tuple[Any, ...] = ()

    def operator(self) -> Any:
        import pyproximal

        return getattr(pyproximal, self.name)(*self.arguments)

    def prox(self, x: Array, step: Any) -> Array:
        return self.operator().prox(x.flatten(), step).reshape(x.shape)

    def stated(self, entries: int) -> pv.terms.Term:
        return pv.terms.as_term(self.operator())
