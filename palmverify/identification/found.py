"""What the audit found a run to be."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np

from palmverify.arrays import Array
from palmverify.parameters.base import Method


class Family(StrEnum):
    """The kind of rule behind a run's updates."""

    PROXIMAL_GRADIENT = "proximal_gradient"
    ACCELERATED = "accelerated"  # a proximal gradient step with any inertia
    RELAXED = "relaxed"
    BLOCK_MINIMISATION = "block_minimisation"
    COORDINATE_DESCENT = "coordinate_descent"
    MULTIPLICATIVE = "multiplicative"
    UNIDENTIFIED = "unidentified"


@dataclass(frozen=True, eq=False)
class Identified:
    """The rule that gives a run's iterates. `print` says it in one sentence.

    Attributes
    ----------
    family
        The kind of rule.
    steps, weights
        The step and the inertia weight of each sweep (row) and block (column). They are NaN where the
        iterates do not tell them: to six digits in float64, and to about three in float32. Where a sweep
        updates a block several times, they are those of its last update.
    method
        Settings that can be passed back as a claim, or None if no method of this package has this rule.

    Examples
    --------
    >>> import palmverify as pv
    >>> problem = pv.Problem(lambda z: np.sum(z[0] ** 2), [pv.Block(lambda z: 2 * z[0])])
    >>> found = pv.audit(pv.Trace(problem, [np.array([1.0, 3.0]) * 0.8**k for k in range(4)])).identified
    >>> print(found.family, found.steps.ravel().round(6))
    proximal_gradient [0.1 0.1 0.1]
    """

    family: Family
    sentence: str
    steps: Array = field(repr=False)
    weights: Array = field(repr=False)
    method: Method | None = None

    def __str__(self) -> str:
        return self.sentence

    def to_dict(self) -> dict[str, Any]:
        """The finding as plain JSON values, with null for NaN."""
        return {
            "family": str(self.family),
            "sentence": self.sentence,
            "method": None if self.method is None else repr(self.method),
            "steps": np.where(np.isfinite(self.steps), self.steps.astype(object), np.array(None)).tolist(),
            "weights": np.where(
                np.isfinite(self.weights), self.weights.astype(object), np.array(None)
            ).tolist(),
        }
