"""Calls to z3, for exact points, and to Clarabel, for semidefinite programmes."""

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import clarabel
import numpy as np
import z3
from numpy.typing import NDArray
from scipy import sparse

from palmverify.proofs_checks.proving.algebra import Polynomial, Ratio
from palmverify.proofs_checks.proving.checker import Sign
from palmverify.proofs_checks.proving.finding.basics import Clock, fraction

RELATIONS = {Sign.NONNEGATIVE: ">=", Sign.POSITIVE: ">", Sign.ZERO: "="}
# z3 counts its own steps, which makes it give up at the same place on every machine.
STEPS = 150_000
Array = NDArray[np.float64]


def number(value: Fraction | int) -> str:
    text = f"(/ {abs(value.numerator)}.0 {value.denominator}.0)"
    return text if value >= 0 else f"(- {text})"


def linear(weights: Mapping[str, Fraction]) -> str:
    return f"(+ 0.0 {' '.join(f'(* {number(weight)} {name})' for name, weight in weights.items())})"


def _polynomial(polynomial: Polynomial, names: Mapping[int, str]) -> str:
    def term(powers: Sequence[Any]) -> str:
        return " ".join(names.get(i, f"x{i}") for i, power in enumerate(powers) for _ in range(power))

    return linear({term(powers): fraction(weight) for powers, weight in polynomial.terms()})


def has_sign(ratio: Ratio, sign: Sign, names: Mapping[int, str] | None = None) -> str:
    """The constraint in SMT-LIB. Variable i is xi, unless `names` has a term for it."""
    top, bottom = (_polynomial(p, names or {}) for p in (ratio.top, ratio.bottom))
    if ratio.bottom.is_one():
        return f"({RELATIONS[sign]} {top} 0.0)"
    either = (f"(and ({side} {bottom} 0.0) ({RELATIONS[sign]} {order} ))" for side, order in
              ((">", f"{top} 0.0"), ("<", f"0.0 {top}")))  # fmt: skip
    return f"(or {' '.join(either)})"


def satisfy(
    unknowns: Iterable[str], constraints: Iterable[str], clock: Clock, *, is_linear: bool = False
) -> dict[str, Any] | bool:
    """Values that meet the constraints, or else whether z3 has shown that there are none.

    A value is a fraction, or an algebraic number of z3's.
    """
    context, names = z3.Context(), list(unknowns)
    solver = z3.SimpleSolver(context) if is_linear else z3.Tactic("qfnra-nlsat", context).solver()
    solver.set(rlimit=STEPS * (20 if is_linear else 1), timeout=math.ceil(1000 * min(clock.left(), 3)))
    declarations = [f"(declare-const {name} Real)" for name in names]
    solver.from_string("\n".join([*declarations, *(f"(assert {text})" for text in constraints)]))
    if (answer := solver.check()) != z3.sat:
        return bool(answer == z3.unsat)
    model = solver.model()
    values = {name: model.eval(z3.Real(name, context), model_completion=True) for name in names}
    return {name: v.as_fraction() if z3.is_rational_value(v) else v for name, v in values.items()}


def approximate(value: Any) -> Fraction:
    return value if isinstance(value, Fraction) else value.approx(30).as_fraction()


def packed(matrices: Array) -> Array:
    """The triangle of each symmetric matrix in the last two axes, as Clarabel lists and scales it."""
    rows, columns = np.tril_indices(matrices.shape[-1])
    return matrices[..., rows, columns] * np.where(rows == columns, 1, math.sqrt(2))


def unpacked(entries: Array, size: int) -> Array:
    rows, columns = np.tril_indices(size)
    matrix = np.zeros((size, size))
    matrix[rows, columns] = matrix[columns, rows] = entries / np.where(rows == columns, 1, math.sqrt(2))
    return matrix


def minimise(cost: Array, rows: Any, equations: int, inequalities: int, sizes: Sequence[int]) -> Array | None:
    """Minimise cost·x, where rows·(1, x) is 0, then not negative, then packed semidefinite matrices."""
    rows = sparse.csc_matrix(rows)
    cones = [clarabel.ZeroConeT(equations), clarabel.NonnegativeConeT(inequalities)]
    cones += [clarabel.PSDTriangleConeT(size) for size in sizes if size]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_iter = False, 80
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-10
    offsets, nothing = rows[:, 0].toarray().ravel(), sparse.csc_matrix((len(cost), len(cost)))
    try:
        solution = clarabel.DefaultSolver(nothing, cost, -rows[:, 1:], offsets, cones, settings).solve()
    except BaseException as error:
        # A failed factorisation reaches Python as Rust's panic, which is no Exception.
        if type(error).__name__ != "PanicException":
            raise
        return None
    x = np.array(solution.x)
    return None if "Infeasible" in str(solution.status) or not np.isfinite(x).all() else x
