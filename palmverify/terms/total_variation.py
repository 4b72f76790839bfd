"""The total variation of signals and images."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from palmverify.arrays import Array, real_array
from palmverify.errors import InputError, count, positive
from palmverify.terms.convex import NonNegative
from palmverify.terms.iterative import ApproximateProx, IterativeTerm


@dataclass(frozen=True)
class TotalVariation(IterativeTerm):
    """weight · Σ |xᵢ − xⱼ| over the pairs of neighbouring entries of a signal or an image.

    In two dimensions this is the anisotropic form: vertical and horizontal differences are added up
    separately. Nothing wraps around at the border.

    Parameters
    ----------
    shape
        By default a vector is one signal and a matrix is one image. With `shape`, each column of the block
        is a signal of shape `(n,)` or an image of shape `(height, width)`, stored row after row. For images
        stored column after column, as MATLAB does, give `(width, height)`.
    nonnegative
        Whether to add the constraint x ≥ 0.
    max_iterations
        The limit for one prox.

    Notes
    -----
    A dual point has a column for each signal or image, and a row for each pair of neighbours: first those
    of `np.diff(image, axis=0)` and then those of `np.diff(image, axis=1)`, in C order. Its entries lie in
    [−weight, weight]. Each column is solved by itself, and `iterations` is the most that one of them took.

    Examples
    --------
    >>> TotalVariation(0.5).prox(np.array([0.0, 0.0, 4.0, 4.0]), 1.0).round(9).tolist()
    [0.25, 0.25, 3.75, 3.75]
    >>> smooth_parts = TotalVariation(0.5, shape=(2, 2), nonnegative=True)
    >>> smooth_parts.value(np.array([[1, 0], [1, 0], [1, 0], [1, 3]]))
    3.0
    """

    weight: float = 1.0
    _: KW_ONLY
    shape: tuple[int, ...] | None = None
    nonnegative: bool = False
    max_iterations: int = 100_000

    def __post_init__(self) -> None:
        positive(self.weight, "the weight of TotalVariation", or_zero=True)
        count(self.max_iterations, "max_iterations", least=1)
        if self.shape is not None:
            sides = tuple(count(side, "a side of shape", least=1) for side in np.ravel(self.shape).tolist())
            if len(sides) not in (1, 2):
                raise InputError(f"shape must be (n,) or (height, width), not {self.shape}")
            object.__setattr__(self, "shape", sides)

    def grid(self, block: tuple[int, ...]) -> tuple[int, ...]:
        """The shape of each signal or image in a block of this shape."""
        if len(block) not in (1, 2) or 0 in block:
            raise InputError(f"TotalVariation takes a vector or a matrix, not an array of shape {block}")
        if self.shape is not None and block[0] != math.prod(self.shape):
            raise InputError(
                f"each column must hold the {math.prod(self.shape)} entries of shape {self.shape}, but the "
                f"block has shape {block}; leave out shape if the whole block is one image"
            )
        return self.shape or block

    def value(self, x: Array) -> float:
        x = real_array(x, "x", finite=False)
        grid = self.grid(x.shape)
        images = x.reshape(*grid, -1)
        variation = sum(float(np.abs(np.diff(images, axis=axis)).sum()) for axis in range(len(grid)))
        return self.weight * variation + (NonNegative().value(x) if self.nonnegative else 0.0)

    def approximate_prox(
        self, target: Array, step: float, gap: float, dual: Array | None = None
    ) -> ApproximateProx:
        from palmverify.kernels.total_variation import denoise

        target, step = real_array(target, "the target"), positive(step, "step")
        gap = gap if gap == math.inf else positive(gap, "gap", or_zero=True)
        grid = self.grid(target.shape)
        pairs, images = _neighbours(grid), target.reshape(math.prod(grid), -1).T
        # The kernel squares its data, so it gets them at the scale 1. A power of two does not round.
        unit = 2.0 ** (math.frexp(max(np.abs(target).max(), 1e-100 * step * self.weight))[1] - 1)
        capacity = step * self.weight / unit
        if capacity < 1e-200:
            # The prox moves nothing, and the signs of the differences are the dual.
            points = np.maximum(images, 0.0) if self.nonnegative else images.copy()
            signs = np.sign(points[:, pairs[:, 1]] - points[:, pairs[:, 0]])
            return ApproximateProx(points.T.reshape(target.shape), self.weight * signs.T, 0.0, 0, False)
        flows = capacity * self._shares(dual, (len(pairs), len(images)))
        points, goal = np.empty(images.shape), gap / unit * step / unit / len(images)
        settings = (pairs, capacity, bool(self.nonnegative), goal, self.max_iterations)
        endings = [
            denoise(image, *settings, flow, point)
            for image, flow, point in zip(np.ascontiguousarray(images) / unit, flows, points, strict=True)
        ]
        gaps, iterations, finished = zip(*endings, strict=True)
        reached = sum(gaps) * unit / step * unit
        return ApproximateProx(
            point=np.ascontiguousarray(unit * points.T).reshape(target.shape),
            dual=self.weight * (flows.T / capacity),
            gap=reached,
            iterations=max(iterations),
            at_floor=reached > gap and all(finished),
        )

    def _shares(self, dual: Array | None, shape: tuple[int, int]) -> Array:
        """The dual as shares of the weight, with a row for each image."""
        if dual is None:
            return np.zeros(shape[::-1])
        dual = real_array(dual, "the dual")
        if dual.shape != shape:
            raise InputError(f"the dual has shape {dual.shape}, but this target needs {shape}")
        return np.ascontiguousarray(np.clip(dual.T / self.weight, -1.0, 1.0))


@lru_cache(maxsize=8)
def _neighbours(grid: tuple[int, ...]) -> NDArray[np.uint32]:
    """A row (i, j) for each difference xⱼ − xᵢ."""
    index = np.arange(math.prod(grid), dtype=np.uint32).reshape(grid[0], -1)
    down = np.column_stack([index[:-1].ravel(), index[1:].ravel()])
    across = np.column_stack([index[:, :-1].ravel(), index[:, 1:].ravel()])
    return np.vstack([down, across])
