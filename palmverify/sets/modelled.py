"""A user's set, given as CVXPY constraints."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from palmverify.arrays import Array
from palmverify.errors import InputError
from palmverify.sets.atoms import rewritten
from palmverify.sets.base import ConvexSet, frozen
from palmverify.sets.cvxpy_solve import solve_program
from palmverify.sets.expressions import Expression, Tangent
from palmverify.sets.outer import find_slater_point, l1_radius_above
from palmverify.sets.polyhedron import Polyhedron


class CvxpySet(ConvexSet):
    """The values of one CVXPY variable that meet a list of `==`, `<=` and `>=` constraints.

    The constraints are copied, with each parameter fixed at its present value. The domains of their atoms
    are part of the set, so `cp.inv_pos(x) <= 1` is x ≥ 1. h lists the equalities and then the inequalities,
    each followed by the domains' conditions that are not already among them. PALM-I's criterion needs h
    differentiable; at a kink it uses the subgradient that CVXPY picks, and may not be met.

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

        equal, below = _sides(variable, constraints)
        self.shape = tuple(variable.shape)
        self._flat = cp.Variable(self.size, value=np.ones(self.size))
        replaced = {id(variable): cp.reshape(self._flat, self.shape, order="C")}
        self._equal, self._below = (
            [cp.vec(side.tree_copy(replaced), order="F") for side in sides] for sides in (equal, below)
        )
        if not all(side.is_convex() for side in self._below):
            raise InputError(
                "a constraint is convex only because the variable is declared nonneg or nonpos. Instead, "
                "write cp.pos(x) or -cp.neg(x) for the variable x inside that constraint"
            )
        self._add_domains()
        self.equalities = sum(side.size for side in self._equal)
        self._h = Expression(cp.hstack(self._equal + self._below))
        self._last: tuple[Array, Tangent] | None = None
        self.polyhedron: Polyhedron | None = None
        origin, k = np.zeros(self.shape), self.equalities
        if all(side.is_affine() for side in self._below):
            A, b = self.jacobian(origin), -self.constraints(origin)
            self.polyhedron = Polyhedron(A[k:], b[k:], A[:k], b[:k], shape=self.shape)
            return
        x = cp.Variable(self.size)
        status = solve_program(cp.Problem(cp.Minimize(0), self.cvxpy_constraints(x)))
        self._guess = origin if x.value is None else x.value.reshape(self.shape)
        if status in cp.settings.INF_OR_UNB and find_slater_point(self, origin) is None:
            raise InputError("the set is empty: no point meets all of its constraints")

    def constraints(self, x: Array) -> Array:
        if self.polyhedron is not None:
            return self.polyhedron.constraints(x)
        with np.errstate(all="ignore"):
            values = self._h.value(x.ravel())
        return np.where(np.isnan(values), np.inf, values)

    def minorant(self, x: Array) -> Array:
        return self._tangent(x).height.copy()

    def jacobian(self, x: Array) -> Array:
        return self._tangent(x).jacobian.toarray() if self.polyhedron is None else self.polyhedron.A

    def magnitudes(self, x: Array) -> Array:
        if self.polyhedron is not None:
            return self.polyhedron.magnitudes(x)
        return np.nan_to_num(self._tangent(x).magnitude, posinf=0.0)

    def cvxpy_constraints(self, x: Any) -> list[Any]:
        replaced = {id(self._flat): x}
        equal = [side.tree_copy(replaced) == 0 for side in self._equal]
        return equal + [side.tree_copy(replaced) <= 0 for side in self._below]

    @cached_property
    def l1_radius(self) -> float:
        import cvxpy as cp

        if self.polyhedron is not None:
            return self.polyhedron.l1_radius
        inner = find_slater_point(self, self._guess)
        centre, extremes = self._guess if inner is None else inner, []
        x, direction = cp.Variable(self.size), cp.Parameter(self.size)
        program = cp.Problem(cp.Maximize(direction @ x), self.cvxpy_constraints(x))
        for direction.value in np.vstack([np.eye(self.size), -np.eye(self.size)]):
            found = solve_program(program) in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)
            extremes.append(x.value.reshape(self.shape) if found else centre)
        return l1_radius_above(self, extremes, centre)

    def _tangent(self, x: Array) -> Tangent:
        last = self._last
        if last is None or not np.array_equal(last[0], x):
            point = frozen(x)
            with np.errstate(all="ignore"):
                last = self._last = point, self._h.tangent(point.ravel())
        return last[1]

    def _add_domains(self) -> None:
        """Append the conditions of the atoms' domains, but for affine ones that are already stated."""
        stated = {(row, True) for side in self._equal for row in self._rows(side) + self._rows(-side)}
        stated |= {(row, False) for side in self._below if side.is_affine() for row in self._rows(side)}
        conditions = [pair for side in self._below for pair in Expression(side).domain()]
        for side, vanishes in conditions:
            if side.is_affine():
                new = []
                for index, row in enumerate(self._rows(side)):
                    if (row, vanishes) not in stated and (any(row[:-1]) or row[-1] > 0):
                        stated.add((row, vanishes))
                        new.append(index)
                if not new:
                    continue
                side = side[new]
            (self._equal if vanishes else self._below).append(side)

    def _rows(self, side: Any) -> list[tuple[float, ...]]:
        """The coefficients and the constant of each entry of an affine side, at one scale."""
        tangent = Expression(side).tangent(np.zeros(self.size))
        table = np.column_stack([tangent.jacobian.toarray(), tangent.height])
        scales = np.abs(table).max(axis=1, keepdims=True)
        return [tuple(row) for row in (table / np.where(scales > 0, scales, 1.0)).tolist()]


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
        side = rewritten(constraint.expr)
        if any(other is not variable for other in constraint.variables()):
            raise InputError(f"constraint {index} uses a second variable; a set has only one")
        if any(parameter.value is None for parameter in constraint.parameters()):
            raise InputError(f"constraint {index} has a parameter without a value")
        fixed = {id(parameter): cp.Constant(parameter.value) for parameter in constraint.parameters()}
        side = side.tree_copy(fixed)
        if side.is_constant():
            side = side + 0 * cp.sum(variable)  # so that it is a row of h like any other
        (equal if isinstance(constraint, cp.constraints.Equality) else below).append(side)
    if not equal and not below:
        raise InputError("a set needs at least one constraint")
    return equal, below
