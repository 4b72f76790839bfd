"""A quadratic program with one ellipsoid for each block (Hu and Liu, (6.2))."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from palmverify.arrays import EPSILON, Array, Point, norm, real_array, with_block
from palmverify.errors import InputError, count
from palmverify.problem import Block, Problem
from palmverify.sets import Ellipsoid


def ellipsoid_qp(A: Any, b: Any, ellipsoids: Sequence[Ellipsoid]) -> Problem:
    """Minimise z'Az/2 + b'z, with block i of z in the i-th ellipsoid.

    A may be indefinite. Only its symmetric part (A + A')/2 matters, and that is used. `joint_lipschitz` is
    the largest spectral norm of a block of its rows, which is the least constant that holds.

    Examples
    --------
    >>> import palmverify as pv
    >>> problem = ellipsoid_qp([[0, 1], [1, 0]], [1, 0], [pv.sets.Ellipsoid([2])] * 2)
    >>> run = pv.solve(problem, ([0], [0]), pv.InexactPALM(1.1, pv.schedules.Geometric(0.1, 0.5)))
    >>> round(float(run.objective[-1]), 6)
    -2.0
    """
    if not isinstance(ellipsoids, Sequence) or {type(region) for region in ellipsoids} != {Ellipsoid}:
        raise InputError("ellipsoids must be a list of one or more palmverify.sets.Ellipsoid")
    bounds = list(accumulate((region.size for region in ellipsoids), initial=0))
    A, b, size = real_array(A, "A"), real_array(b, "b").copy(), bounds[-1]
    if A.shape != (size, size) or b.shape != (size,):
        raise InputError(f"the ellipsoids have {size} variables, but A has shape {A.shape} and b {b.shape}")
    quadratic = _Quadratic(A, b, [slice(*ends) for ends in pairwise(bounds)])
    blocks = [
        Block(partial(quadratic.gradient, i), quadratic.moduli[i], region)
        for i, region in enumerate(ellipsoids)
    ]
    return Problem(
        quadratic.value,
        blocks,
        joint_lipschitz=max(_spectral_norm(np.hstack(row)) for row in quadratic.tiles),
        magnitude=quadratic.magnitude,
        accelerator=partial(_Products, quadratic),
        shapes=[region.shape for region in ellipsoids],
    )


def random_ellipsoid_qp(blocks: int = 5, size: int = 500, seed: Any = 0) -> Problem:
    """The instance of the paper's §6.2.

    b and G are standard normal, and A = (G + G')/2, a choice that the paper leaves open. Each B is diagonal,
    with entries from 1 to 10^d in geometric progression; d runs evenly from 3 to 4 over the blocks.

    Examples
    --------
    >>> len(random_ellipsoid_qp(2, 10).blocks)
    2
    """
    total = count(blocks, "blocks", least=1) * count(size, "size", least=1)
    generator = np.random.default_rng(seed)
    A, b = generator.standard_normal((total, total)), generator.standard_normal(total)
    return ellipsoid_qp(A, b, [Ellipsoid(np.logspace(0, d, size)) for d in np.linspace(3, 4, blocks)])


def ellipsoid_start(blocks: int = 5, size: int = 500, seed: Any = 0) -> Point:
    """A start with standard normal entries, which lies far outside the ellipsoids.

    Examples
    --------
    >>> [x.shape for x in ellipsoid_start(2, 10)]
    [(10,), (10,)]
    """
    # A child stream, so that a start does not repeat the rows of the instance with the same seed.
    generator = np.random.default_rng(seed).spawn(1)[0]
    return tuple(generator.standard_normal((count(blocks, "blocks", least=1), count(size, "size", least=1))))


def _spectral_norm(rows: Array) -> float:
    largest = float(np.linalg.eigvalsh(rows @ rows.T)[-1])
    return math.sqrt(max(largest, 0.0)) * (1 + rows.shape[1] * EPSILON)


class _Quadratic:
    """z'Az/2 + b'z, with one tile of A for each pair of blocks. A tile and its transpose share memory."""

    def __init__(self, A: Array, b: Array, parts: list[slice]) -> None:
        self.tiles: list[list[Array]] = []
        for index, i in enumerate(parts):
            upper = [np.ascontiguousarray((A[i, j] + A[j, i].T) / 2) for j in parts[index:]]
            self.tiles.append([row[index].T for row in self.tiles] + upper)
        self.linear = [b[part] for part in parts]
        self._frobenius = np.array([[norm(tile) for tile in row] for row in self.tiles])
        self.moduli = [_spectral_norm(row[i]) for i, row in enumerate(self.tiles)]

    def gradient(self, i: int, z: Point) -> Array:
        return sum((tile @ x for tile, x in zip(self.tiles[i], z, strict=True)), self.linear[i])

    def value(self, z: Point) -> float:
        return sum(float(x @ (self.gradient(i, z) + self.linear[i])) for i, x in enumerate(z)) / 2

    def magnitude(self, z: Point) -> float:
        sizes = np.array([norm(x) for x in z])
        return float(sizes @ (self._frobenius @ sizes / 2 + [norm(part) for part in self.linear]))


class _Products:
    """The products A_ij x_j of one run. A sweep and its objective together read A at most once."""

    def __init__(self, quadratic: _Quadratic) -> None:
        from palmverify.kernels.symmetric import symmetric_times

        self.quadratic, self._symmetric_times = quadratic, symmetric_times
        self._known: dict[tuple[int, int], tuple[Array, Array]] = {}

    def __call__(self, i: int, z: Point) -> "_InBlock":
        return _InBlock(self, i, z)

    def product(self, i: int, j: int, x: Array) -> Array:
        """A_ij x. The driver never writes to an iterate, so the same array gives the same product."""
        known = self._known.get((i, j))
        if known is None or known[0] is not x:
            tile = self.quadratic.tiles[i][j]
            image = self._symmetric_times(tile, np.ascontiguousarray(x)) if i == j else tile.dot(x)
            known = self._known[i, j] = x, image
        return known[1]


class _InBlock:
    def __init__(self, products: _Products, i: int, z: Point) -> None:
        self._products, self._i, self._z = products, i, z

    def gradient(self, x: Array) -> Array:
        z = with_block(self._z, self._i, x)
        images = (self._products.product(self._i, j, other) for j, other in enumerate(z))
        return sum(images, self._products.quadratic.linear[self._i])

    def value(self, x: Array) -> float:
        # After a cyclic sweep the products below the diagonal are known, and the next needs the diagonal.
        z, product = with_block(self._z, self._i, x), self._products.product
        total = 0.0
        for i, (block, linear) in enumerate(zip(z, self._products.quadratic.linear, strict=True)):
            total += block.dot(linear) + block.dot(product(i, i, block)) / 2
            total += sum(block.dot(product(i, j, z[j])) for j in range(i))
        return float(total)

    def modulus(self, x: Array) -> float:
        return self._products.quadratic.moduli[self._i]
