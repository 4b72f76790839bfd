"""A user's set, given as CVXPY constraints."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from palmverify.arrays import Array
from palmverify.errors import InputError
from palmverify.sets.base import ConvexSet
from palmverify.sets.polyhedron import Polyhedron
from palmverify.sets.programs import solve_program


class CvxpySet(ConvexSet):
    """The values of one CVXPY variable that meet a list of `==`, `<=` and `>=` constraints.

    The constraints are copied, with each parameter fixed at its present value. PALM-I's criterion
    needs them differentiable; at a kink it uses the subgradient that CVXPY picks, and may not be met.

    Attributes
    ----------
    polyhedron
        The same set as a `Polyhedron` if every constraint is affine, else None.

    Examples
    --------
    >>> import cvxpy as cp
    >>> from palmverify.sets import CvxpySet
    >>> x = cp.Variable(2)
    >>> half_disc = CvxpySet(x, [cp.sum_squares(x) <= 1, x[0] >= 0])
    >>> half_disc.contains([0.6, 0.8]), half_disc.contains([-0.6, 0.8])
    (True, False)
    """

    def __init__(self, variable: Any, constraints: Sequence[Any]) -> None:
        import cvxpy as cp

        self._variable, (self._equal, self._below) = variable, _sides(variable, constraints)
        self.shape = tuple(variable.shape)
        self.equalities = sum(side.size for side in self._equal)
        self._flat = cp.Variable(self.size)
        self._sides = self._on(self._flat, self._equal + self._below)
        self.polyhedron: Polyhedron | None = None
        origin, k = np.zeros(self.shape), self.equalities
        if all(side.is_affine() for side in self._sides):
            A, b = self.jacobian(origin), -self.constraints(origin)
            self.polyhedron = Polyhedron(A[k:], b[k:], A[:k], b[:k], shape=self.shape)
        else:
            feasibility = cp.Problem(cp.Minimize(0), self.cvxpy_constraints(cp.Variable(self.size)))
            if solve_program(feasibility) in cp.settings.INF_OR_UNB:
                raise InputError("the set is empty: no point meets all of its constraints")

    def constraints(self, x: Array) -> Array:
        if self.polyhedron is not None:
            return self.polyhedron.constraints(x)
        self._flat.value = x.ravel()
        with np.errstate(all="ignore"):
            values = np.concatenate([np.ravel(side.value) for side in self._sides])
        return np.where(np.isnan(values), np.inf, values)  # outside an atom's domain

    def jacobian(self, x: Array) -> Array:
        if self.polyhedron is not None:
            return self.polyhedron.A
        self._flat.value = x.ravel()
        return np.vstack([self._gradients(side) for side in self._sides])

    def magnitudes(self, x: Array) -> Array:
        if self.polyhedron is not None:
            return self.polyhedron.magnitudes(x)
        slope = np.abs(self.jacobian(x)).sum(axis=1)
        return np.nan_to_num(slope * max(np.abs(x).max(), 1.0) + np.abs(self.constraints(x)), posinf=0.0)

    def cvxpy_constraints(self, x: Any) -> list[Any]:
        equal, below = self._on(x, self._equal), self._on(x, self._below)
        return [side == 0 for side in equal] + [side <= 0 for side in below]

    @cached_property
    def l1_radius(self) -> float:
        import cvxpy as cp

        x, cost = cp.Variable(self.size), cp.Parameter(self.size)
        program = cp.Problem(cp.Minimize(cost @ x), self.cvxpy_constraints(x))
        reach = np.zeros(self.size)
        for direction in np.vstack([np.eye(self.size), -np.eye(self.size)]):
            cost.value = direction
            if solve_program(program) not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
                return math.inf
            reach = np.maximum(reach, np.abs(direction * program.value))
        return float(reach.sum()) * (1 + 1e-4)  # the solver's own tolerance, when it is inaccurate

    def _on(self, flat: Any, sides: list[Any]) -> list[Any]:
        """Each side as a vector that depends on `flat` in place of the user's variable."""
        import cvxpy as cp

        replaced = {id(self._variable): cp.reshape(flat, self.shape, order="C")}
        return [cp.vec(side.tree_copy(replaced), order="F") for side in sides]

    def _gradients(self, side: Any) -> Array:
        with np.errstate(all="ignore"):
            gradients = side.grad.get(self._flat, 0.0)
        if gradients is None:
            return np.full((side.size, self.size), np.nan)
        dense = gradients.toarray() if sparse.issparse(gradients) else np.asarray(gradients, float)
        return np.broadcast_to(dense, (self.size, side.size)).T


def _sides(variable: Any, constraints: Sequence[Any]) -> tuple[list[Any], list[Any]]:
    """The expressions that must vanish, and those that must not be positive."""
    import cvxpy as cp

    if not isinstance(variable, cp.Variable):
        raise InputError(f"the first argument must be a cvxpy.Variable, not {type(variable).__name__}")
    if extra := [name for name, on in variable.attributes.items() if on and name not in ("nonneg", "nonpos")]:
        raise InputError(f"the variable is declared {extra[0]}; use a plain variable and write constraints")
    listed = [constraints] if isinstance(constraints, cp.Constraint) else list(constraints)
    equal: list[Any] = []
    below: list[Any] = []
    for index, constraint in enumerate([*listed, *variable.domain]):
        if not isinstance(constraint, cp.constraints.Equality | cp.constraints.Inequality):
            raise InputError(
                f"constraint {index} is not an ==, <= or >=; write a cone with cp.norm or cp.lambda_min"
            )
        if not constraint.is_dcp():
            raise InputError(f"constraint {index} is not convex by CVXPY's rules")
        if any(other is not variable for other in constraint.variables()):
            raise InputError(f"constraint {index} uses a second variable; a set has only one")
        if any(parameter.value is None for parameter in constraint.parameters()):
            raise InputError(f"constraint {index} has a parameter without a value")
        fixed = {id(parameter): cp.Constant(parameter.value) for parameter in constraint.parameters()}
        side = constraint.expr.tree_copy(fixed)
        (equal if isinstance(constraint, cp.constraints.Equality) else below).append(side)
    if not equal and not below:
        raise InputError("a set needs at least one constraint")
    return equal, below
