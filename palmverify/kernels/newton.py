"""Semismooth Newton-CG on the dual of a projection onto a polytope with given marginals.

With multipliers u and v, the primal point is W = max(T − u1' − wv', 0), and the dual gradient is
(W1 − 1, W'w − w). The weights w are the masses, scaled so that the largest is near 1.
"""

import numpy as np
from numba import types

from palmverify.arrays import EPSILON, Array
from palmverify.kernels.compiling import compiled, reads, writes

# Why an iteration ended, in the order of palmverify.subsolvers.Ending.
MET, FLOOR, LIMIT = 0, 1, 2
_BOLD_STEPS = 6


@compiled(reads(2), reads(), types.boolean, reads(), writes(2), types.uint32[:, ::1])
def evaluate(target: Array, w: Array, hollow: bool, dual: Array, plan: Array, support: Array) -> tuple:
    """Fill `plan` and list its support. Returns the support's size, the gradient and its rounding error."""
    n = len(w)
    gradient, noise = np.zeros(2 * n), np.zeros(2 * n)
    v = dual[n:]
    edges = 0
    for i in range(n):
        row, line, u, weight = plan[i], target[i], dual[i], w[i]
        for j in range(n):
            row[j] = max(line[j] - u - weight * v[j], 0.0)
        if hollow:
            row[i] = 0.0
        for j in range(n):
            if row[j] > 0:
                support[edges, 0], support[edges, 1] = i, j
                edges += 1
                size = abs(u) + abs(weight * v[j]) + row[j]
                gradient[i] += row[j]
                gradient[n + j] += weight * row[j]
                noise[i] += size
                noise[n + j] += weight * size
    for i in range(n):
        gradient[i] -= 1.0
        gradient[n + i] -= w[i]
        noise[i] = EPSILON * (noise[i] + 1.0)
        noise[n + i] = EPSILON * (noise[n + i] + w[i])
    return edges, gradient, noise


@compiled(reads(), reads(2, types.uint32), reads(), types.float64, types.float64)
def direction(w: Array, support: Array, gradient: Array, damping: float, accuracy: float) -> Array:
    """Solve (H + damping · diag(1, w²)) d = gradient by diagonally preconditioned conjugate gradients."""
    n = len(w)
    diagonal = np.empty(2 * n)
    diagonal[:n], diagonal[n:] = damping, damping * w * w
    for e in range(len(support)):
        i, j = support[e, 0], support[e, 1]
        diagonal[i] += 1.0
        diagonal[n + j] += w[i] * w[i]
    step, rest, image = np.zeros(2 * n), gradient.copy(), np.empty(2 * n)
    search = rest / diagonal
    size = (rest * search).sum()
    goal = accuracy * accuracy * size
    for _ in range(8 * n):
        if size <= goal:
            break
        for i in range(2 * n):
            image[i] = diagonal[i] * search[i]
        for e in range(len(support)):
            i, j = support[e, 0], support[e, 1]
            image[i] += w[i] * search[n + j]
            image[n + j] += w[i] * search[i]
        curvature = 0.0
        for i in range(2 * n):
            curvature += search[i] * image[i]
        if not curvature > 0:
            break
        length, previous, size = size / curvature, size, 0.0
        for i in range(2 * n):
            step[i] += length * search[i]
            rest[i] -= length * image[i]
            size += rest[i] * rest[i] / diagonal[i]
        for i in range(2 * n):
            search[i] = rest[i] / diagonal[i] + size / previous * search[i]
    return step


@compiled(reads(), reads(), types.float64)
def _residual(dual: Array, gradient: Array, unit: float) -> float:
    """The r of (3.2), whose other two terms vanish by construction. `unit` undoes the scaling of w."""
    n = len(dual) // 2
    infeasibility = max(np.abs(gradient[:n]).max(), unit * np.abs(gradient[n:]).max())
    return infeasibility + max(-(dual * gradient).sum(), 0.0)


@compiled(reads(2), reads(), types.boolean, types.float64, writes(), types.float64, types.int64)
def solve(target: Array, w: Array, hollow: bool, unit: float, dual: Array, goal: float, limit: int) -> tuple:
    """Newton steps on `dual`, in place, until r ≤ goal. Returns the plan, r, the steps and why they ended."""
    n = len(w)
    plan, support = np.empty((n, n)), np.empty((n * n, 2), np.uint32)
    edges, gradient, noise = evaluate(target, w, hollow, dual, plan, support)
    residual = _residual(dual, gradient, unit)
    trust, steps, last = 0.1, 0, np.inf
    while residual > goal:
        size = max(np.abs(gradient[:n]).max(), np.abs(gradient[n:] / w).max())
        # An error in one sum moves to others along the support, so the noise is judged as a whole.
        flow = (w * np.abs(gradient[:n])).sum() + np.abs(gradient[n:]).sum()
        floor = (w * noise[:n]).sum() + noise[n:].sum()
        if flow <= floor and (flow <= floor / 8 or residual > last / 2):
            return plan, residual, steps, FLOOR
        if steps == limit or not np.isfinite(residual):
            return plan, residual, steps, LIMIT
        damping = max(trust * min(size, 1.0), min((floor / flow) ** 2, 1e-3), 1e-12)
        # Rough solves and steps that overshoot are quicker, but with very unequal masses they can cycle.
        accuracy = max(min(1e-2, size), 1e-4) if steps < _BOLD_STEPS else 1e-6
        overshoot = 0.5 if steps < 2 * _BOLD_STEPS or size < 1e-6 else 0.0
        step = direction(w, support[:edges], gradient, damping, accuracy)
        slope = (step * gradient).sum()
        start, length, full = dual.copy(), 1.0, True
        for _ in range(40):
            dual[:] = start + length * step
            edges, gradient, noise = evaluate(target, w, hollow, dual, plan, support)
            # The slope along the step does not cancel near the solution, as values of the dual would.
            reached = (step * gradient).sum()
            if reached >= -overshoot * slope - (np.abs(step) * noise).sum():
                break
            length *= min(max(slope / (slope - reached), 0.25), 0.7)
            full = False
        trust = trust / 3 if full else min(trust / length, 10.0)
        last, residual = residual, _residual(dual, gradient, unit)
        steps += 1
    return plan, residual, steps, MET


@compiled(reads(2), reads(), types.boolean)
def cold_start(target: Array, w: Array, hollow: bool) -> Array:
    """Multipliers at which each row sums to 1, after each column's mean has been taken out."""
    n = len(w)
    dual = np.zeros(2 * n)
    for i in range(n):
        for j in range(n):
            dual[n + j] += w[i] * target[i, j]
    dual[n:] = (dual[n:] - dual[n:].mean()) / (w * w).sum()
    line = np.empty(n)
    for i in range(n):
        for j in range(n):
            line[j] = target[i, j] - w[i] * dual[n + j]
        if hollow:
            line[i] = -np.inf
        # Michelot's iteration for the simplex: the level only rises, and it ends when no entry drops out.
        level, kept = line.max() - 1.0, n + 1
        while True:
            total, above = 0.0, 0
            for j in range(n):
                if line[j] > level:
                    total += line[j]
                    above += 1
            if above >= kept or above == 0:
                break
            level, kept = (total - 1.0) / above, above
        dual[i] = level
    return dual
