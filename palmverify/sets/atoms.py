"""One CVXPY atom as a function of arrays: its domain, its value and its slopes.

CVXPY evaluates an atom outside its domain without complaint (`inv_pos(-3)` is −1/3), and has no gradient on
the domain's edge or at some kinks. This module supplies both, or refuses the atom.
"""

import math
from typing import Any

import numpy as np
from scipy import sparse

from palmverify.arrays import EPSILON, Array
from palmverify.errors import InputError

_OWN_TERM = "give the set's projection as a pv.terms.Custom"
_EIGENVALUES = f"bound the eigenvalues with cp.lambda_min, or {_OWN_TERM}"
# What to write in place of an atom that is refused, by the name of its class.
_INSTEAD = {
    "log_det": f"write cp.sum(cp.log(d)) for a diagonal matrix, {_EIGENVALUES}",
    "tr_inv": f"write cp.sum(cp.inv_pos(d)) for a diagonal matrix, {_EIGENVALUES}",
    "MatrixFrac": f"write cp.quad_form(x, inverse) for a constant matrix, {_EIGENVALUES}",
    "von_neumann_entr": f"write cp.sum(cp.entr(d)) for a diagonal matrix, {_EIGENVALUES}",
    "quantum_rel_entr": f"write cp.sum(cp.rel_entr(p, q)) for diagonal matrices, {_EIGENVALUES}",
    "perspective": "write it out with cp.quad_over_lin, cp.rel_entr or cp.geo_mean",
    "SuppFuncAtom": "write the support function itself, such as a dual norm or cp.max(vertices @ x)",
    "cummax": "write cp.hstack([cp.max(x[: i + 1]) for i in range(x.size)])",
    "PartialProblem": "make its inner variables entries of the set's variable, and list its constraints",
    "indicator": "list its constraints beside the others",
    "quad_over_lin": "write one cp.quad_over_lin for each row or column, without an axis",
}


def refusal(atom: Any, reason: str) -> InputError:
    """The error for an atom that a set cannot use."""
    name = type(atom).__name__
    instead = _INSTEAD.get(name, f"write it with other atoms, or {_OWN_TERM}")
    return InputError(f"a CvxpySet cannot use the atom {name}, since {reason}. Instead, {instead}")


def rewritten(expression: Any) -> Any:
    """The expression with an equal form for each atom whose gradient CVXPY lacks."""
    import cvxpy as cp

    if expression.is_complex():
        raise InputError("a constraint is complex; write its real and imaginary parts as real expressions")
    if isinstance(expression, cp.Variable) or not expression.variables():
        return expression
    name = type(expression).__name__
    if not isinstance(expression, cp.atoms.atom.Atom) or name in ("perspective", "SuppFuncAtom"):
        raise refusal(expression, "its value is itself an optimisation problem")
    args, axis = [rewritten(arg) for arg in expression.args], getattr(expression, "axis", None)
    if _is_power(expression) and expression.p.value == 1:
        return args[0]
    if name == "norm_inf":
        return cp.max(cp.abs(args[0]), axis=axis, keepdims=expression.keepdims)
    if name == "quad_over_lin" and axis is not None and args[1].is_constant():
        return cp.sum(cp.square(args[0]), axis=axis, keepdims=expression.keepdims) / args[1]
    return expression.copy(args)


def _is_power(atom: Any) -> bool:
    return type(atom).__name__ in ("power", "Power", "PowerApprox")  # the name depends on CVXPY's version


class Function:
    """An atom as a function of its arguments that are not constant. Each is a vector in Fortran order.

    Attributes
    ----------
    arguments
        Those arguments, as CVXPY expressions.
    floors
        For each of them, the least value of each entry in the atom's domain.
    is_symmetric
        Whether the domain holds symmetric matrices only.
    is_linear
        Whether the atom is affine, so that its slopes are constant.
    outside
        The value outside the domain, or None if the value on the edge extends the atom convexly.
    """

    def __init__(self, atom: Any) -> None:
        import cvxpy as cp

        self._atom, self.is_symmetric = atom, False
        self.is_linear = isinstance(atom, cp.atoms.affine.affine_atom.AffAtom)
        self._places = [i for i, arg in enumerate(atom.args) if not arg.is_constant()]
        self.arguments = [atom.args[i] for i in self._places]
        self._values = [self._constant(arg) if arg.is_constant() else None for arg in atom.args]
        self.floors = [np.full(arg.size, -np.inf) for arg in self.arguments]
        self.outside: float | None = math.inf if atom.is_atom_convex() else -math.inf
        if _is_power(atom) and atom.p.value > 1:
            self.outside = None
        self._slopes: list[Any] | None = None
        if not self.is_linear:
            self._read_domain()
        self._probe()

    def value(self, points: list[Array]) -> Array:
        """The atom's value at a point of its domain."""
        value = self._atom.numeric(self._filled(points))
        return np.ravel(value.toarray() if sparse.issparse(value) else np.asarray(value, float), order="F")

    def slopes(self, points: list[Array]) -> list[Any] | None:
        """A sparse Jacobian for each argument, or None where CVXPY gives none."""
        if self._slopes is not None:
            return self._slopes
        # The public `grad` gives up on a whole expression if one of its atoms has none.
        found = self._atom._grad(self._filled(points))
        if any(found[i] is None for i in self._places):
            return None
        slopes = [
            sparse.csr_array(
                found[i].T if sparse.issparse(found[i]) else np.reshape(found[i], (len(x), -1)).T
            )
            for i, x in zip(self._places, points, strict=True)
        ]
        self._slopes = slopes if self.is_linear else None
        return slopes

    def _filled(self, points: list[Array]) -> list[Any]:
        values = list(self._values)
        for i, arg, point in zip(self._places, self.arguments, points, strict=True):
            array = point.reshape(arg.shape, order="F")
            values[i] = (array + np.swapaxes(array, -1, -2)) / 2 if self.is_symmetric else array
        return values

    def _constant(self, arg: Any) -> Any:
        value = arg.value
        if not np.isfinite(value.data if sparse.issparse(value) else value).all():
            raise InputError("a constraint holds an infinite or NaN constant; leave out a bound that is none")
        return value.toarray() if sparse.issparse(value) and not self.is_linear else value

    def _read_domain(self) -> None:
        """Read CVXPY's own statement of the domain, on variables that hold the indices of their entries."""
        import cvxpy as cp

        if any(
            isinstance(condition, cp.constraints.PSD)
            for condition in self._atom._domain()
            if condition.variables()
        ):
            raise refusal(self._atom, "its domain is a cone of matrices")
        args, owners = list(self._atom.args), {}
        for i, floor in zip(self._places, self.floors, strict=True):
            indices = np.arange(len(floor)).reshape(args[i].shape, order="F")
            args[i] = cp.Variable(args[i].shape, value=indices)
            owners[args[i].id] = floor
        for condition in self._atom.copy(args).domain:
            if not condition.variables():
                continue
            if isinstance(condition, cp.constraints.Equality):
                self.is_symmetric = True
            elif isinstance(condition, cp.constraints.Inequality) and condition.args[0].is_constant():
                least, entries = condition.args
                owners[entries.variables()[0].id][np.ravel(entries.value).astype(int)] = least.value
            else:
                raise refusal(self._atom, "its domain is not given by lower bounds")

    def _probe(self) -> None:
        """Compare the slopes with a central difference, since every certificate rests on them."""
        generator, width = np.random.default_rng(0), 1e-6
        moves = [width * generator.uniform(-1, 1, len(floor)) for floor in self.floors]
        points = [
            np.where(floor > -np.inf, floor + 2, 0.0) + generator.uniform(-1, 1, len(floor))
            for floor in self.floors
        ]
        try:
            slopes = self.slopes(points)
        except (NotImplementedError, ValueError, IndexError):  # the last two are faults in some versions
            slopes = None
        if slopes is None:
            raise refusal(self._atom, "CVXPY gives no gradient for it")
        ahead, behind = (
            self.value([x + sign * move for x, move in zip(points, moves, strict=True)]) for sign in (1, -1)
        )
        change = sum(slope @ move for slope, move in zip(slopes, moves, strict=True))
        size = sum(abs(slope) @ np.abs(move) for slope, move in zip(slopes, moves, strict=True))
        allowed = 1e-4 * size + 1e3 * EPSILON * np.abs(ahead) + 1e-6 * width
        if np.any(np.abs((ahead - behind) / 2 - change) > allowed):
            raise refusal(self._atom, "CVXPY's gradient for it does not match its values")
