"""The iterates of any solver, as the audit takes them."""

from collections.abc import Iterable, Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from palmverify.errors import InputError
from palmverify.parameters.base import Method, check_method
from palmverify.problem import Problem
from palmverify.run import Progress


@dataclass(frozen=True, eq=False)
class Trace:
    """A run of any solver, with its problem.

    Parameters
    ----------
    iterates
        A list, a generator or a `Recorder`. The start comes first. After it comes one iterate for each sweep,
        or one `Update` for each block update. A generator is read once, and its iterates are not kept.
    method
        The method that the solver claims to follow. Without it the audit finds the rule by itself.
    start
        The start, if `iterates` leaves it out.
    precision
        The type that the solver computed in, if the arrays do not show it, such as `numpy.float32`.

    Examples
    --------
    >>> import palmverify as pv
    >>> problem = pv.Problem(lambda z: 0.5 * np.sum(z[0] ** 2), [pv.Block(lambda z: z[0], lipschitz=1.0)])
    >>> halving = [(np.array([1.0, 2.0]) / 2**k,) for k in range(10)]
    >>> print(pv.audit(pv.Trace(problem, halving)).identified)
    Gradient descent; constant step 0.5 = 0.5/L
    >>> pv.audit(pv.Trace(problem, halving, pv.PALM(gamma=2))).ok
    True
    >>> print(pv.audit(pv.Trace(problem, halving, pv.PALM(gamma=3))).causes[0].kind)
    step
    """

    problem: Problem
    iterates: Iterable[Any]
    method: Method | None = None
    start: Any = None
    _: KW_ONLY
    precision: DTypeLike | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.problem, Problem):
            raise InputError(
                f"the first argument of Trace must be a Problem, not {type(self.problem).__name__}"
            )
        if not isinstance(self.iterates, Iterable):
            raise InputError(f"iterates must be a list or a generator, not {type(self.iterates).__name__}")
        if self.method is not None:
            check_method(self.method)
        if self.precision is not None and np.dtype(self.precision).kind != "f":
            raise InputError(f"precision must be a floating-point type, not {self.precision!r}")


class Recorder:
    """A callback that keeps copies of another library's iterates, for a `Trace`.

    It takes the blocks as separate arguments, as one tuple, or as one flat vector, and gives them the shapes
    of the start. Keywords beside them, such as an iteration count, are ignored.

    Examples
    --------
    >>> recorder = Recorder((np.zeros((2, 2)), np.zeros(1)))
    >>> recorder(np.ones(4), np.ones(1))
    >>> recorder(np.arange(5.0))
    >>> len(recorder), recorder.iterates[-1][0].shape
    (3, (2, 2))
    """

    def __init__(self, start: Any) -> None:
        blocks = start if isinstance(start, tuple | list) else (start,)
        self.iterates: list[tuple[np.ndarray, ...]] = [tuple(map(_copy, blocks))]

    def __call__(self, *blocks: Any, **keywords: Any) -> None:
        first = self.iterates[0]
        blocks = blocks or tuple(x for x in keywords.values() if isinstance(x, np.ndarray | tuple | list))
        if len(blocks) == 1 and isinstance(blocks[0], Progress):
            blocks = blocks[0].z
        elif len(blocks) == 1 and isinstance(blocks[0], tuple | list) and len(blocks[0]) == len(first):
            blocks = tuple(blocks[0])
        sizes = [x.size for x in first]
        if len(blocks) == 1 and np.size(blocks[0]) == sum(sizes):
            blocks = tuple(np.split(np.ravel(blocks[0]), np.cumsum(sizes)[:-1]))
        if [np.size(x) for x in blocks] != sizes:
            raise InputError(f"the callback got arrays of sizes {[np.size(x) for x in blocks]}, not {sizes}")
        # Only flat vectors are reshaped: a transposed matrix must reach the audit as it is, and be refused.
        self.iterates.append(
            tuple(
                _copy(x).reshape(s.shape if np.ndim(x) == 1 else np.shape(x))
                for x, s in zip(blocks, first, strict=True)
            )
        )

    def __iter__(self) -> Iterator[tuple[np.ndarray, ...]]:
        return iter(self.iterates)

    def __len__(self) -> int:
        return len(self.iterates)


def _copy(x: Any) -> np.ndarray:
    return np.array(x, subok=np.ma.isMaskedArray(x))
