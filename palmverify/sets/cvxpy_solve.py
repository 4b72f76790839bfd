"""Running a CVXPY problem."""

import warnings
from typing import Any

_ATTEMPTS: tuple[dict[str, Any], ...] = (
    {"solver": "CLARABEL", "tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11, "tol_feas": 1e-11},
    {"solver": "CLARABEL", "tol_gap_abs": 1e-7, "tol_gap_rel": 1e-7, "tol_feas": 1e-7},
)


def solve_program(program: Any) -> str:
    """Solve with Clarabel, tightly and then loosely. Returns CVXPY's last status.

    An inaccurate optimum is accepted without a warning, since every caller measures the error itself.
    """
    import cvxpy as cp

    status = cp.SOLVER_ERROR
    for options in _ATTEMPTS:
        for variable in program.variables():
            variable.value = None  # so that a failed solve leaves no earlier answer behind
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)
                program.solve(**options)
            status = program.status
        except cp.SolverError:
            status = cp.SOLVER_ERROR
        if status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE, cp.INFEASIBLE, cp.UNBOUNDED):
            break
    return str(status)
