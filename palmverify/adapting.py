"""Fits a user's problem to what the solver and the audit assume: real arrays that nobody writes to."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from palmverify.arrays import Array, Point
from palmverify.errors import InputError
from palmverify.problem import Block, Coupling, Problem
from palmverify.terms import Term, Zero


class _ReadOnly:
    """Read-only views of a point.

    They are kept, since every block's functions are first called at the start.
    """

    def __init__(self) -> None:
        self._z: Point = ()
        self._views: Point = ()

    def __call__(self, z: Point) -> Point:
        if z is not self._z:
            self._z, self._views = z, tuple(np.broadcast_to(x, x.shape) for x in z)
        return self._views


class _Guarded:
    """A function of z, which is given copies from then on if it fails on read-only arrays at first."""

    def __init__(self, read_only: Callable[[Point], Point], function: Callable[..., Any]) -> None:
        self._read_only, self._function = read_only, function
        self._writes: bool | None = None

    def __call__(self, z: Point, *others: Any) -> Any:
        if self._writes is None:
            self._writes = False
            try:
                return self._function(self._read_only(z), *others)
            except Exception:  # each library refuses in its own way, and any other error comes again below
                self._writes = True
        return self._function(tuple(x.copy() for x in z) if self._writes else z, *others)


def guarded(problem: Problem) -> Problem:
    """The problem, safe from functions that work in place on their argument."""
    # A built-in problem is safe, and its kernels would be compiled again for read-only arrays.
    if problem.accelerator is not None or isinstance(problem.f, _Guarded):
        return problem
    return _with_functions(problem, partial(_Guarded, _ReadOnly()), lambda index, block: block)


def _with_functions(
    problem: Problem, wrap: Callable[[Any], Any], finish: Callable[[int, Block], Block]
) -> Problem:
    def wrapped(owner: Any, *names: str) -> Any:
        return replace(owner, **{n: wrap(getattr(owner, n)) for n in names if callable(getattr(owner, n))})

    blocks = [
        finish(index, wrapped(block, "gradient", "lipschitz", "minimiser", "curvature"))
        for index, block in enumerate(problem.blocks)
    ]
    coupling = problem.coupling and wrapped(problem.coupling, "value")
    return replace(wrapped(problem, "f", "magnitude"), blocks=blocks, coupling=coupling)


def split(x: Any) -> Array:
    """A complex array as a real one, with its two parts along a new last axis. The precision is kept."""
    x = np.asarray(x)
    return np.stack([x.real, x.imag], axis=-1)


def join(x: Array) -> Any:
    """The inverse of `split`, as a new array."""
    return x[..., 0] + 1j * x[..., 1]


class _OnParts(Term):
    """A term of a complex block, on the block's two parts."""

    def __init__(self, term: Term) -> None:
        self._term, self.convex, self.foreign = term, term.convex, term.foreign

    def value(self, x: Array) -> float:
        return self._term.value(join(x))

    def prox(self, x: Array, step: float) -> Array:
        return split(self._term.prox(join(x), step))

    def prox_error(self, x: Array, step: float) -> float:
        return self._term.prox_error(join(x), step)


class RealView:
    """Complex blocks as real vector spaces, whose inner product is Re⟨x, y⟩.

    The gradient of such a block is ∂f/∂Re x + i ∂f/∂Im x, which is Aᴴ(Ax − b) for ‖Ax − b‖²/2.
    """

    def __init__(self, blocks: Collection[int]) -> None:
        self.blocks = blocks

    @classmethod
    def of(cls, *points: Sequence[Any]) -> "RealView":
        """The view of the blocks that are complex in any of these points."""
        return cls({i for z in points for i, x in enumerate(z) if _is_complex(x)})

    def real(self, z: Sequence[Any]) -> Point:
        return tuple(self.real_block(i, x) for i, x in enumerate(z))

    def original(self, z: Point) -> Point:
        return tuple(self.original_block(i, x) for i, x in enumerate(z))

    def real_block(self, index: int, x: Any) -> Any:
        return split(x) if index in self.blocks else x

    def original_block(self, index: int, x: Array) -> Any:
        return join(x) if index in self.blocks else x

    def problem(self, problem: Problem) -> Problem:
        """The same problem over real arrays."""
        if not self.blocks:
            return problem
        if problem.accelerator is not None:
            raise InputError("the start is complex, but this problem takes real arrays only")
        real = _with_functions(
            problem, lambda function: lambda z, *others: function(self.original(z), *others), self._block
        )
        shapes = problem.shapes and [(*s, 2) if i in self.blocks else s for i, s in enumerate(problem.shapes)]
        return replace(real, shapes=shapes, coupling=real.coupling and self._coupling(real.coupling))

    def _block(self, index: int, block: Block) -> Block:
        if index not in self.blocks:
            return block
        if block.kernel or block.curvature:
            raise InputError(f"block {index} is complex, and a kernel or a curvature needs a real block")
        gradient, minimiser = block.gradient, block.minimiser
        return replace(
            block,
            gradient=gradient and (lambda z: split(gradient(z))),
            minimiser=minimiser and (lambda z, centre, weight: split(minimiser(z, join(centre), weight))),
            term=block.term if isinstance(block.term, Zero) else _OnParts(block.term),
        )

    def _coupling(self, coupling: Coupling) -> Coupling:
        gradient = coupling.gradient

        def prox(index: int, x: Array, step: float, z: Point) -> Array:
            return self.real_block(
                index, coupling.prox(index, self.original_block(index, x), step, self.original(z))
            )

        return replace(
            coupling,
            prox=prox,
            gradient=gradient and (lambda i, z: self.real_block(i, gradient(i, self.original(z)))),
        )


def _is_complex(x: Any) -> bool:
    try:
        return bool(np.iscomplexobj(x))
    except ValueError:  # a ragged list, which `Problem.point` refuses by name
        return False
