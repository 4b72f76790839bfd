"""Finding the shapes in which a problem accepts the blocks of a stored iterate."""

import math
from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np

from palmverify.adapting import RealView, guarded
from palmverify.arrays import Point
from palmverify.errors import InputError
from palmverify.files.containers.variable import squeezed
from palmverify.files.guards import describe_shape
from palmverify.problem import Problem

Shapes = tuple[tuple[int, ...], ...]

# Trying shapes runs the user's functions, and wrong shapes can make a product of factors huge.
_MOST_TRIALS = 2000
_LARGEST_PRODUCT = 2**26
_STATE_SHAPES = "state the blocks' shapes with Problem(..., shapes=[...])"


class MisfitError(Exception):
    """The variables, read in one layout, are not iterates of the problem."""


def is_flattened(stored: Sequence[int], shape: Sequence[int]) -> bool:
    """Whether a stored vector stands for an array of `shape` with more axes."""
    return squeezed(stored) == (math.prod(shape),) and len(squeezed(shape)) > 1


def shaped(blocks: Iterable[np.ndarray], shapes: Shapes, by_columns: bool) -> tuple[np.ndarray, ...]:
    """The blocks in these shapes. A flattened block is filled column by column, or else row by row."""
    return tuple(
        x.reshape(shape, order="F" if by_columns and is_flattened(x.shape, shape) else "C")
        for x, shape in zip(blocks, shapes, strict=True)
    )


def stored_shapes(start: Sequence[np.ndarray], problem: Problem) -> Shapes:
    """The stored shapes, give or take sides of length 1. MATLAB has no vectors, only n x 1 matrices."""
    flat = tuple(squeezed(x.shape) or (1,) for x in start)
    columns = tuple((*shape, 1)[:2] if len(shape) == 1 else shape for shape in flat)
    candidates = [flat, tuple(x.shape for x in start), columns]
    failures = []
    for shapes in [tuple(map(tuple, problem.shapes))] if problem.shapes else dict.fromkeys(candidates):
        if [squeezed(shape) for shape in shapes] == [squeezed(x.shape) for x in start]:
            if (failure := _failure(problem, shaped(start, shapes, False))) is None:
                return shapes
            failures.append(failure)
    raise MisfitError(failures[0] if failures else "the blocks have other shapes than the problem states")


def unflattened_shapes(start: Sequence[np.ndarray], problem: Problem, by_columns: bool) -> list[Shapes]:
    """Each way to fold the stored vectors into matrices that the problem accepts."""
    if problem.shapes:
        options = [
            [tuple(shape)] if is_flattened(x.shape, shape) or squeezed(x.shape) == squeezed(shape) else []
            for x, shape in zip(start, problem.shapes, strict=True)
        ]
    else:
        options = [_foldings(x.shape) for x in start]
    if math.prod(map(len, options)) > _MOST_TRIALS:
        return []
    return [
        shapes
        for shapes in product(*options)
        if (problem.shapes or math.prod(sorted(map(max, shapes))[-2:]) <= _LARGEST_PRODUCT)
        and _failure(problem, shaped(start, shapes, by_columns)) is None
    ]


def doubtful_shapes(accepted: list[Shapes]) -> InputError:
    """The error for flattened blocks that fit the problem in more than one way."""
    first, second = (" and ".join(map(describe_shape, shapes)) for shapes in accepted[:2])
    return InputError(f"the blocks are flattened, and may be {first}, or {second}; {_STATE_SHAPES}")


def _foldings(stored: tuple[int, ...]) -> list[tuple[int, ...]]:
    if len(squeezed(stored)) > 1:
        return [stored]
    size = math.prod(stored)
    short = [side for side in range(1, math.isqrt(size) + 1) if size % side == 0]
    return [(rows, size // rows) for rows in sorted({*short, *(size // side for side in short)})]


def over_reals(problem: Problem, blocks: tuple[np.ndarray, ...]) -> tuple[Problem, Point]:
    """The problem and an iterate as the audit takes them, with complex blocks as real ones."""
    view = RealView.of(blocks)
    real = guarded(view.problem(problem))
    return real, real.point(view.real(blocks), finite=False)


def _failure(problem: Problem, blocks: tuple[np.ndarray, ...]) -> str | None:
    """Why the problem cannot be evaluated at an iterate, if it cannot."""
    try:
        problem, z = over_reals(problem, blocks)
        problem.smooth_value(z)
        for index, block in enumerate(problem.blocks):
            if block.gradient is not None:
                problem.gradient(index, z)
    except Exception as error:  # from the user's functions, and not a sign of a damaged file
        return f"the problem fails on the first iterate ({type(error).__name__}: {error})"
    return None
