"""Definitions of the KKT violation, which Hu and Liu do not define. Their curves divide it by the start's."""

from collections.abc import Sequence

import numpy as np

import palmverify as pv
from palmverify import applications
from palmverify.arrays import Array, Point
from palmverify.sets.base import require_set
from palmverify.updates import Update

ADOPTED = "Lagrangian, Euclidean norms"


def lagrangian_violation(problem: pv.Problem, z: Point, updates: Sequence[Update], order: float = 2) -> float:
    """‖∇f + ∇h λ‖ + ‖max(h, 0)‖ + ‖⟨λ, h⟩‖ over all blocks, in the norm of this order.

    λ is σ times the multiplier of a block's last projection, and zero at the start, which has no `updates`.
    """
    multipliers = {u.block: u.multiplier / u.step for u in updates if u.multiplier is not None and u.step}
    terms: list[tuple[Array, Array, Array]] = []
    for i, x in enumerate(z):
        region = require_set(problem.blocks[i].term)
        h = region.constraints(x)
        multiplier = multipliers.get(i, np.zeros_like(h))
        stationarity = problem.gradient(i, z) + region.normal(x, multiplier)
        terms.append((stationarity.ravel(), region.positive_part(h), np.array([multiplier @ h])))
    return float(sum(np.linalg.norm(np.concatenate(term), order) for term in zip(*terms, strict=True)))


class AllMeasures:
    """The histories of several common definitions along one run."""

    def __init__(self, problem: pv.Problem, start: Point) -> None:
        self._problem, self._meter = problem, applications.kkt_meter(problem)
        self.histories: dict[str, list[float]] = {}
        self.add(start, ())

    def add(self, z: Point, updates: Sequence[Update]) -> None:
        """Measure the next iterate."""
        relative = self._meter(z)
        gradients = [self._problem.gradient(i, z) for i in range(len(z))]
        scale = 1 + np.linalg.norm(z) + np.linalg.norm(gradients)
        for name, value in {
            ADOPTED: lagrangian_violation(self._problem, z, updates),
            "Lagrangian, maximum norms": lagrangian_violation(self._problem, z, updates, np.inf),
            "‖z − P(z − ∇f)‖": relative * scale,
            "‖z − P(z − ∇f)‖ / (1 + ‖z‖ + ‖∇f‖)": relative,
        }.items():
            self.histories.setdefault(name, []).append(float(value))
