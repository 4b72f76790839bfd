"""The certified prox of a total variation.

Write the term as w‖Dx‖₁, perhaps on x ≥ 0. For a dual point p with |p| ≤ w let v = target − step · D'p, and
let u be v, or max(v, 0) under the constraint. The duality gap of a point x of the domain is

    Σ (w|Dx| − p ∘ Dx) + (‖x − u‖²/2 + ⟨x, u − v⟩) / step,

and it is at least ‖x − x̄‖² / (2 step). No term is negative. The first sum is exactly zero if x is exactly
constant between its jumps and p is ±w on them, so a polished answer has a bound of a few roundings.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse

from palmverify.arrays import EPSILON, Array, real_array
from palmverify.errors import InputError
from palmverify.reference.base import norm_above, round_up
from palmverify.sets.cvxpy_solve import solve_program
from palmverify.terms import TotalVariation

_ACTIVE_SET_STEPS = 20
# A polish ends when its bound is within this share of the size of the data.
_GOOD_ENOUGH = 1e-13


class Denoising:
    """The problem of minimising term(x) + ‖x − target‖² / (2 step). Points and duals are held flat."""

    def __init__(self, term: TotalVariation, target: Array, step: float) -> None:
        grid = term.grid(target.shape)
        images = target.size // math.prod(grid)
        self.term, self.target, self.step = term, target.ravel(), step
        self.differences = _differences(grid, images)
        self.dual_shape = (self.differences.shape[0] // images, images)

    def dual(self, given: Any) -> Array:
        """The nearest feasible dual point."""
        dual = real_array(given, "the dual")
        if dual.shape != self.dual_shape:
            raise InputError(f"the dual has shape {dual.shape}, but this target needs {self.dual_shape}")
        return np.clip(dual.ravel(), -self.term.weight, self.term.weight)

    def error_bound(self, x: Array, dual: Array) -> float:
        """An upper bound on √(2 · step · gap), and so on the distance from x to the prox."""
        D, step = self.differences, self.step
        if self.term.nonnegative and x.min() < 0:
            return math.inf
        jumps, v = D @ x, self.target - step * (D.T @ dual)
        noise = EPSILON * (np.abs(self.target) + 3 * step * (abs(D.T) @ np.abs(dual)))
        linear = step * float(np.abs(jumps) @ (self.term.weight - np.sign(jumps) * dual))
        if self.term.nonnegative:
            linear += float(x @ np.maximum(noise - v, 0.0))
            v, noise = np.maximum(v, 0.0), np.where(v + noise < 0, 0.0, noise)
        return round_up(math.hypot(norm_above(np.abs(x - v) + noise), math.sqrt(2 * linear)), 4 * len(x) + 16)

    def is_tight(self, error: float) -> bool:
        """Whether an error bound is as small as rounding lets it be."""
        return error <= _GOOD_ENOUGH * math.sqrt(len(self.target)) * float(np.abs(self.target).max()) + 1e-149

    def rough_dual(self) -> tuple[Array, str]:
        """CVXPY's dual point and status. The constraint x ≥ 0 only clips the prox, so it is left out."""
        import cvxpy as cp

        unit, D = float(np.ptp(self.target)), self.differences
        bound = self.step * self.term.weight / unit
        flow = cp.Variable(D.shape[0])
        objective = cp.sum_squares((self.target - self.target.mean()) / unit - min(bound, 1) * (D.T @ flow))
        # No flow needs to carry more than the whole target.
        reach = min(max(bound, 1), len(self.target))
        program = cp.Problem(cp.Minimize(objective / min(bound, 1)), [flow <= reach, flow >= -reach])
        status = solve_program(program)
        shares = np.zeros(D.shape[0]) if flow.value is None else np.nan_to_num(flow.value) / max(bound, 1)
        return self.term.weight * np.clip(shares, -1, 1), status

    def polish(self, dual: Array) -> tuple[float, Array, Array]:
        """The best (error bound, point, dual) that the primal-dual active set method finds from a dual."""
        D, weight = self.differences, self.term.weight
        x = self.target - self.step * (D.T @ dual)
        best = self._judge(x, dual)
        for _ in range(_ACTIVE_SET_STEPS):
            if self.is_tight(best[0]):
                break
            jumps = D @ x
            # A jump as small as a rounding may have either sign, so it is closed.
            doubtful = (jumps != 0) & (np.abs(jumps) <= 16 * EPSILON * np.abs(x).max())
            pushed = self.step * dual + jumps / 8
            full = (np.abs(pushed) >= self.step * weight) & ~doubtful
            x, dual = self._flatten(~full, np.where(full, weight * np.sign(pushed), dual))
            best = min(best, self._judge(x, np.clip(dual, -weight, weight)), key=lambda found: found[0])
        return best

    def _judge(self, x: Array, dual: Array) -> tuple[float, Array, Array]:
        x = np.maximum(x, 0.0) if self.term.nonnegative else x
        return self.error_bound(x, dual), x, dual

    def _flatten(self, free: Any, dual: Array) -> tuple[Array, Array]:
        """The point that is constant along the free pairs, and the least change of their duals to give it."""
        from scipy.sparse.csgraph import connected_components
        from scipy.sparse.linalg import splu

        links, dual = self.differences[free], dual.copy()
        laplacian = links.T @ links
        pieces = connected_components(laplacian, directed=False)[1]
        sizes, x = np.bincount(pieces), np.zeros(len(pieces))
        # Tying one entry of each piece to the ground makes the Laplacian regular.
        ground = np.zeros(len(pieces))
        ground[np.unique(pieces, return_index=True)[1]] = 1.0
        factors = splu(sparse.csc_array(laplacian + sparse.diags_array(ground)), permc_spec="MMD_AT_PLUS_A")
        for _ in range(2):
            excess = self.target - self.step * (self.differences.T @ dual) - x
            means = (np.bincount(pieces, excess) / sizes)[pieces]
            x = x + means
            dual[free] += links @ factors.solve(excess - means) / self.step
        return x, dual


@lru_cache(maxsize=8)
def _differences(grid: tuple[int, ...], images: int) -> Any:
    """D, for a block in C order."""
    height, width = (*grid, 1)[:2]

    def along(n: int) -> Any:
        identity = sparse.eye_array(n, format="csr")
        return identity[1:] - identity[:-1]

    down = sparse.kron(along(height), sparse.eye_array(width * images))
    across = sparse.kron(sparse.kron(sparse.eye_array(height), along(width)), sparse.eye_array(images))
    matrix = sparse.csr_array(sparse.vstack([down, across]))
    matrix.eliminate_zeros()
    return matrix
